//! Cuts a graph into faces along its fixed edges.
//!
//! The fixed half-edges link up into *borders*, each with an unfinished face on its left. A border
//! that runs counter-clockwise is the outside of its face. Any other, and any vertex without a
//! fixed edge, is a *hole*, and belongs to the face that its live edges lead to.
//!
//! An edge goes to a face by its two ends alone, so a face may get a few that cross a fixed edge.
//! Such an edge can also tie a hole to two faces, which then come out as one.

use super::graph::{Graph, HalfEdge};
use crate::collections::csr::Csr;
use crate::collections::union_find::UnionFind;
use crate::geometry::{Point, compare_directions, orient};
use crate::solver::region::Region;

/// In place of a border, where the face is finished or outside.
const FINISHED: u32 = u32::MAX;
/// In place of a border, at a vertex whose live edges lie along several.
const SEVERAL: u32 = u32::MAX - 1;

/// A face, and the numbers that its vertices have in the region that it is cut from.
#[derive(Default)]
pub(super) struct Face {
    pub ids: Vec<u32>,
    pub region: Region,
}

impl Face {
    pub fn bytes(&self) -> usize {
        let Region { points, complete, fixed_edges, candidates } = &self.region;
        let vertices = size_of_val(&self.ids[..]) + size_of_val(&points[..]) + complete.len();
        size_of::<Self>() + vertices + size_of_val(&fixed_edges[..]) + size_of_val(&candidates[..])
    }

    /// Completes a face whose `ids` and edges are in the numbers of `parent`: gives it its own
    /// points, and turns the ends of its edges into indices of those. `local` is scratch space with
    /// an entry for each of the parent's points.
    pub fn renumber(&mut self, parent: &[Point], local: &mut [u32]) {
        let Self { ids, region } = self;
        ids.sort_unstable();
        ids.dedup();
        ids.iter().zip(0..).for_each(|(&id, number)| local[id as usize] = number);
        for end in region.fixed_edges.iter_mut().chain(&mut region.candidates).flatten() {
            *end = local[*end as usize];
        }
        region.points = ids.iter().map(|&id| parent[id as usize]).collect();
        region.complete = vec![true; ids.len()];
    }
}

/// The borders of a graph's unfinished faces.
pub(super) struct Borders {
    /// For each vertex, its fixed half-edges, counter-clockwise.
    fixed: Csr<HalfEdge>,
    /// Parallel to the items of `fixed`: the border on each one's left.
    of_fixed: Vec<u32>,
    /// For each vertex, the border that its undecided edges leave from, or `SEVERAL`.
    of_vertex: Vec<u32>,
    is_outer: Vec<bool>,
    /// The undecided edges that start from each border.
    half_edges: Vec<usize>,
}

impl Borders {
    pub fn of(graph: &Graph) -> Self {
        let fixed = graph.vertices().flat_map(|vertex| {
            let ring = graph.around(vertex).iter();
            ring.filter(|half_edge| half_edge.has(HalfEdge::FIXED)).map(move |&h| (vertex, h))
        });
        let fixed = Csr::grouped(graph.points.len(), fixed.collect::<Vec<_>>().into_iter());
        let of_fixed = vec![FINISHED; fixed.items.len()];
        let mut borders = Self {
            fixed,
            of_fixed,
            of_vertex: Vec::new(),
            is_outer: Vec::new(),
            half_edges: Vec::new(),
        };
        for vertex in graph.vertices() {
            for start in borders.fixed.range(vertex) {
                let is_open = borders.fixed.items[start].has(HalfEdge::LEFT_OPEN);
                if is_open && borders.of_fixed[start] == FINISHED {
                    borders.trace(graph, vertex, start);
                }
            }
        }
        borders.half_edges = vec![0; borders.is_outer.len()];
        for vertex in graph.vertices() {
            let mut only = FINISHED;
            // Without any edge, it was inside a face that is finished.
            if borders.fixed.of(vertex).is_empty() && graph.undecided(vertex).next().is_some() {
                only = borders.is_outer.len() as u32;
                borders.is_outer.push(false);
                borders.half_edges.push(0);
            }
            borders.of_vertex.push(only);
            let (mut is_first, mut counts) = (true, std::mem::take(&mut borders.half_edges));
            borders.each_undecided(graph, vertex, |_, border| {
                counts.get_mut(border as usize).into_iter().for_each(|count| *count += 1);
                only =
                    if std::mem::take(&mut is_first) || border == only { border } else { SEVERAL };
            });
            (borders.of_vertex[vertex as usize], borders.half_edges) = (only, counts);
        }
        borders
    }

    pub fn has_holes(&self) -> bool {
        self.is_outer.contains(&false)
    }

    /// The memory of all faces together.
    pub fn face_bytes(&self) -> usize {
        4 * self.half_edges.iter().sum::<usize>() + 40 * self.of_fixed.len()
    }

    /// The faces, each with whether it is known to be a single one.
    pub fn faces(&self, graph: &Graph) -> Vec<(Face, bool)> {
        let mut groups = UnionFind::new(self.is_outer.len());
        let is_hole = |border: u32| self.is_outer.get(border as usize) == Some(&false);
        for vertex in graph.vertices() {
            let own = self.of_vertex[vertex as usize];
            if own == SEVERAL || is_hole(own) {
                self.each_undecided(graph, vertex, |to, border| {
                    let other = self.towards(graph, to, vertex);
                    if is_hole(border) && other != border && other != FINISHED {
                        groups.union(border, other);
                    }
                });
            }
        }

        // Faces are numbered by their first border, which does not depend on the order of unions.
        let mut face_of_root = vec![FINISHED; self.is_outer.len()];
        let (mut face_of, mut sizes) = (Vec::new(), Vec::new());
        for (border, &is_outer) in (0..).zip(&self.is_outer) {
            let face = &mut face_of_root[groups.find(border) as usize];
            if *face == FINISHED {
                *face = sizes.len() as u32;
                sizes.push((0, 0));
            }
            let (outer_borders, half_edges) = &mut sizes[*face as usize];
            *outer_borders += usize::from(is_outer);
            *half_edges += self.half_edges[border as usize];
            face_of.push(*face);
        }
        let mut faces: Vec<_> = sizes.iter().map(|size| (Face::default(), size.0 == 1)).collect();
        for ((face, _), (_, half_edges)) in faces.iter_mut().zip(sizes) {
            face.region.candidates.reserve_exact(half_edges / 2);
        }
        graph.vertices().for_each(|vertex| self.hand_out(graph, vertex, &face_of, &mut faces));
        let mut local = vec![0; graph.points.len()];
        faces.iter_mut().for_each(|(face, _)| face.renumber(graph.points, &mut local));
        faces
    }

    /// Adds a vertex, its fixed edges, and its undecided edges to higher vertices to their faces.
    fn hand_out(&self, graph: &Graph, vertex: u32, face_of: &[u32], faces: &mut [(Face, bool)]) {
        let face_of = |border: u32| face_of.get(border as usize).map(|&face| face as usize);
        if self.fixed.of(vertex).is_empty()
            && let Some(face) = face_of(self.of_vertex[vertex as usize])
        {
            faces[face].0.ids.push(vertex);
        }
        for index in self.fixed.range(vertex) {
            if let Some(face) = face_of(self.of_fixed[index]) {
                faces[face].0.ids.push(vertex);
                faces[face].0.region.fixed_edges.push([vertex, self.fixed.items[index].to()]);
            }
        }
        self.each_undecided(graph, vertex, |to, border| {
            if to > vertex
                && let Some(face) = face_of(border)
                && face_of(self.towards(graph, to, vertex)) == Some(face)
            {
                faces[face].0.region.candidates.push([vertex, to]);
            }
        });
    }

    /// Follows the border on the left of the fixed half-edge `start`, which leaves `from`.
    fn trace(&mut self, graph: &Graph, mut from: u32, start: usize) {
        // A border is an outer one if it turns left each time that it passes its least point.
        let (mut least, mut is_outer, mut index) = (graph.at(from), true, start);
        while self.of_fixed[index] == FINISHED {
            self.of_fixed[index] = self.is_outer.len() as u32;
            let corner = self.fixed.items[index].to();
            index = self.clockwise_of(graph, corner, from);
            let [before, here, after] =
                [from, corner, self.fixed.items[index].to()].map(|vertex| graph.at(vertex));
            if here.compare(least).is_lt() {
                (least, is_outer) = (here, true);
            }
            is_outer &= here != least || orient(before, here, after) > 0.0;
            from = corner;
        }
        self.is_outer.push(is_outer);
    }

    /// The first fixed half-edge of `vertex` strictly clockwise of the direction to `to`.
    fn clockwise_of(&self, graph: &Graph, vertex: u32, to: u32) -> usize {
        let before = self.fixed.of(vertex).partition_point(|fixed| {
            compare_directions(graph.at(vertex), graph.at(fixed.to()), graph.at(to)).is_lt()
        });
        let range = self.fixed.range(vertex);
        if before == 0 { range.end - 1 } else { range.start + before - 1 }
    }

    /// The border from which the undecided edge from `vertex` to `to` leaves.
    #[inline]
    fn towards(&self, graph: &Graph, vertex: u32, to: u32) -> u32 {
        match self.of_vertex[vertex as usize] {
            SEVERAL => self.of_fixed[self.clockwise_of(graph, vertex, to)],
            only => only,
        }
    }

    /// Reports the other end of each undecided edge of `vertex`, and the border that it leaves from.
    #[inline]
    fn each_undecided(&self, graph: &Graph, vertex: u32, mut report: impl FnMut(u32, u32)) {
        let mut borders = self.of_fixed[self.fixed.range(vertex)].iter().copied();
        let mut border = borders.clone().next_back().unwrap_or(self.of_vertex[vertex as usize]);
        for half_edge in graph.around(vertex) {
            if half_edge.has(HalfEdge::FIXED) {
                border = borders.next().unwrap_or(FINISHED);
            } else if graph.live.get(vertex, half_edge.to()) {
                report(half_edge.to(), border);
            }
        }
    }
}
