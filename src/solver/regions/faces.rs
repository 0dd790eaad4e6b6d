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
use crate::solver::polygon;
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
        size_of::<Self>() + size_of_val(&self.ids[..]) + self.region.bytes()
    }

    /// A whole region, with its deferred vertices before the others. Nearly all edges across a void
    /// join two of those, and so lie close together in memory.
    pub fn with_deferred_first(region: &Region) -> Self {
        let mut ids: Vec<_> = (0..region.points.len() as u32).collect();
        ids.sort_by_key(|&id| region.complete[id as usize]);
        let mut local = vec![0; ids.len()];
        ids.iter().zip(0..).for_each(|(&id, number)| local[id as usize] = number);
        let renumber = |edges: &[[u32; 2]]| {
            edges.iter().map(|edge| edge.map(|end| local[end as usize])).collect()
        };
        let region = Region {
            points: ids.iter().map(|&id| region.points[id as usize]).collect(),
            complete: ids.iter().map(|&id| region.complete[id as usize]).collect(),
            fixed_edges: renumber(&region.fixed_edges),
            candidates: renumber(&region.candidates),
        };
        Self { ids, region }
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

/// The unfinished faces of a graph, by number.
pub(super) struct Faces {
    borders: Borders,
    of_border: Vec<usize>,
    sizes: Vec<Size>,
}

#[derive(Clone, Copy, Default)]
struct Size {
    outer_borders: usize,
    holes: usize,
    half_edges: usize,
}

impl Faces {
    pub fn of(graph: &Graph) -> Self {
        let borders = Borders::of(graph);
        let groups = borders.groups(graph);
        let mut of_root = vec![None; borders.is_outer.len()];
        let (mut of_border, mut sizes) = (Vec::new(), Vec::new());
        for (border, &is_outer) in borders.is_outer.iter().enumerate() {
            let face = *of_root[groups.find(border as u32) as usize].get_or_insert(sizes.len());
            sizes.resize(sizes.len().max(face + 1), Size::default());
            sizes[face].outer_borders += usize::from(is_outer);
            sizes[face].holes += usize::from(!is_outer);
            sizes[face].half_edges += borders.half_edges[border];
            of_border.push(face);
        }
        Self { borders, of_border, sizes }
    }

    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    pub fn is_simple(&self, face: usize) -> bool {
        self.sizes[face].holes == 0
    }

    /// Whether it has few enough holes for a dynamic program. False too for several faces that have
    /// come out as one.
    pub fn may_be_easy(&self, face: usize) -> bool {
        let Size { outer_borders, holes, half_edges } = self.sizes[face];
        outer_borders == 1 && polygon::may_be_easy(holes, half_edges / 2)
    }

    pub fn candidate_bytes(&self, face: usize) -> usize {
        self.sizes[face].half_edges / 2 * size_of::<[u32; 2]>()
    }

    /// The faces that are `wanted`, each with its number.
    pub fn list(&self, graph: &Graph, wanted: impl Fn(usize) -> bool) -> Vec<(usize, Face)> {
        let (mut faces, mut indices) = (Vec::new(), vec![None; self.count()]);
        for number in (0..self.count()).filter(|&face| wanted(face)) {
            let mut face = Face::default();
            face.region.candidates.reserve_exact(self.sizes[number].half_edges / 2);
            indices[number] = Some(faces.len());
            faces.push((number, face));
        }
        let borders = &self.borders;
        let index_of =
            |border: u32| self.of_border.get(border as usize).and_then(|&face| indices[face]);
        for vertex in graph.vertices() {
            let own = borders.of_vertex[vertex as usize];
            if let Some(face) = index_of(own).filter(|_| borders.fixed.of(vertex).is_empty()) {
                faces[face].1.ids.push(vertex);
            }
            for index in borders.fixed.range(vertex) {
                if let Some(face) = index_of(borders.of_fixed[index]) {
                    faces[face].1.ids.push(vertex);
                    faces[face]
                        .1
                        .region
                        .fixed_edges
                        .push([vertex, borders.fixed.items[index].to()]);
                }
            }
            if own == SEVERAL || index_of(own).is_some() {
                borders.each_undecided(graph, vertex, |to, border| {
                    if to > vertex
                        && let Some(face) = index_of(border)
                        && index_of(borders.towards(graph, to, vertex)) == Some(face)
                    {
                        faces[face].1.region.candidates.push([vertex, to]);
                    }
                });
            }
        }
        let mut local = vec![0; graph.points.len()];
        faces.iter_mut().for_each(|(_, face)| face.renumber(graph.points, &mut local));
        faces
    }
}

/// The borders of a graph's unfinished faces.
struct Borders {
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
    fn of(graph: &Graph) -> Self {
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

    /// Joins each hole to the borders that its edges lead to.
    fn groups(&self, graph: &Graph) -> UnionFind {
        let mut groups = UnionFind::new(self.is_outer.len());
        let is_hole = |border: u32| self.is_outer.get(border as usize) == Some(&false);
        if !self.is_outer.contains(&false) {
            return groups;
        }
        for vertex in graph.vertices() {
            let own = self.of_vertex[vertex as usize];
            if own == SEVERAL || is_hole(own) {
                self.each_undecided(graph, vertex, |to, border| {
                    if is_hole(border)
                        && let other = self.towards(graph, to, vertex)
                        && other != border
                        && other != FINISHED
                    {
                        groups.union(border, other);
                    }
                });
            }
        }
        groups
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
