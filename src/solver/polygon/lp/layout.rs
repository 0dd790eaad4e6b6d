//! Sets of empty triangles: which can be part of a triangulation, and into what faces they fall.

use std::ops::Range;

use super::super::graph::Graph;
use crate::collections::csr::Csr;
use crate::collections::union_find::UnionFind;
use crate::geometry::compare_directions;
use crate::solver::budget::{Allowance, Step};
use crate::solver::region::Region;

/// Three half-edges, counter-clockwise.
pub(super) type Triangle = [u32; 3];

/// The twin of a fixed edge.
const NONE: u32 = u32::MAX;
/// The operations for each step of the search for triangles.
const STEP_WORK: u64 = 6;

/// A face, and the numbers that its vertices have in the face that it is cut from.
pub(super) struct Part {
    pub ids: Vec<u32>,
    pub face: Region,
}

/// How the half-edges of a face lie to each other.
pub(super) struct Layout<'a> {
    pub graph: &'a Graph<'a>,
    /// The corner at which each half-edge starts.
    origins: Vec<u32>,
    twins: Vec<u32>,
    /// Each half-edge's index, if every corner's were in counter-clockwise order.
    angular_indices: Vec<u32>,
    /// The angular index of each half-edge's twin. After a fixed edge, the next fixed edge stands
    /// in for it.
    back_indices: Vec<u32>,
}

impl<'a> Layout<'a> {
    pub fn new(graph: &'a Graph<'a>) -> Self {
        let (next, targets) = (&graph.corners.next, &graph.leaving.items);
        let (mut origins, mut twins) = (Vec::new(), Vec::new());
        let mut angular_indices = vec![0; targets.len()];
        for from in 0..graph.corners.count() {
            let range = graph.leaving.range(from);
            for &to in graph.leaving.of(from) {
                let is_fixed = next[from as usize] == to;
                origins.push(from);
                twins.push(graph.half_edge(to, from).filter(|_| !is_fixed).unwrap_or(NONE));
            }
            let end = |half_edge: usize| graph.points[targets[half_edge] as usize];
            let centre = graph.points[from as usize];
            let mut fan: Vec<_> = range.clone().collect();
            fan.sort_unstable_by(|&a, &b| compare_directions(centre, end(a), end(b)));
            fan.into_iter()
                .zip(range)
                .for_each(|(half_edge, index)| angular_indices[half_edge] = index as u32);
        }
        let back_index = |(&twin, &to): (&u32, &u32)| {
            let next_fixed = graph.half_edge(to, next[to as usize]).filter(|_| twin == NONE);
            angular_indices[next_fixed.unwrap_or(twin) as usize]
        };
        let back_indices = twins.iter().zip(targets).map(back_index).collect();
        Self { graph, origins, twins, angular_indices, back_indices }
    }

    pub fn half_edges(&self) -> Range<u32> {
        0..self.twins.len() as u32
    }

    /// `None` for a fixed edge.
    #[inline]
    pub fn twin(&self, half_edge: u32) -> Option<u32> {
        Some(self.twins[half_edge as usize]).filter(|&twin| twin != NONE)
    }

    /// The corners at which a half-edge starts and ends.
    pub fn corners(&self, half_edge: u32) -> [u32; 2] {
        [self.origins[half_edge as usize], self.graph.leaving.items[half_edge as usize]]
    }

    pub fn vertices(&self, half_edge: u32) -> [u32; 2] {
        self.corners(half_edge).map(|corner| self.graph.corners.vertices[corner as usize])
    }

    /// Every empty triangle, if `bytes_each` for each of them fit.
    pub fn triangles(&self, bytes_each: usize, allowance: &mut Allowance) -> Step<Vec<Triangle>> {
        let mut triangles = Vec::new();
        for base in self.half_edges() {
            let [a, b] = self.corners(base);
            if a < b {
                let keep = |_, triangle| triangles.push(triangle);
                let steps = self.graph.triangles_on([a, b], base, a + 1..u32::MAX, keep);
                allowance.spend(STEP_WORK * steps)?;
                allowance.check_memory(bytes_each * triangles.len())?;
            }
        }
        triangles.shrink_to_fit();
        Ok(triangles)
    }

    /// How many of `triangles` lie left of each half-edge.
    pub fn uses(&self, triangles: &[Triangle]) -> Vec<u32> {
        let mut uses = vec![0; self.twins.len()];
        triangles.as_flattened().iter().for_each(|&side| uses[side as usize] += 1);
        uses
    }

    /// Drops triangles until each has a fixed edge or another triangle across every side. Returns
    /// whether every fixed edge keeps one.
    ///
    /// A walk from triangle to triangle can then follow any segment. So the triangles cover the
    /// face, and if one crosses an edge, another does so from the edge's very start.
    pub fn drop_unsupported(&self, triangles: &mut Vec<Triangle>) -> bool {
        let mut uses = self.uses(triangles);
        let faces_nothing =
            |uses: &[u32], side: u32| self.twin(side).is_some_and(|twin| uses[twin as usize] == 0);
        let is_doomed = |&side: &u32| uses[side as usize] > 0 && faces_nothing(&uses, side);
        let mut doomed: Vec<_> = self.half_edges().filter(is_doomed).collect();
        if !doomed.is_empty() {
            let sides =
                triangles.iter().zip(0..).flat_map(|(sides, index)| sides.map(|s| (s, index)));
            let users = Csr::<u32>::grouped(uses.len(), sides);
            while let Some(half_edge) = doomed.pop() {
                for &user in users.of(half_edge) {
                    let triangle = std::mem::replace(&mut triangles[user as usize], [NONE; 3]);
                    for side in triangle.into_iter().filter(|&side| side != NONE) {
                        uses[side as usize] -= 1;
                        doomed.extend(self.twin(side).filter(|_| uses[side as usize] == 0));
                    }
                }
            }
            triangles.retain(|triangle| triangle[0] != NONE);
        }
        self.half_edges().all(|side| uses[side as usize] > 0 || self.twin(side).is_some())
    }

    /// Calls `visit` with the angular indices of the half-edges that start strictly inside each
    /// angle.
    #[inline(always)]
    fn each_span(&self, [a, b, c]: Triangle, mut visit: impl FnMut(usize, usize)) {
        for [arriving, leaving] in [[c, a], [a, b], [b, c]] {
            let start = self.angular_indices[leaving as usize] as usize + 1;
            let end = self.back_indices[arriving as usize] as usize;
            if start <= end {
                visit(start, end);
            } else {
                let fan = self.graph.leaving.range(self.origins[leaving as usize]);
                visit(start, fan.end);
                visit(fan.start, end);
            }
        }
    }

    /// Those of `triangles` that leave room for `edges` at their starts. [`Self::drop_unsupported`]
    /// then drops all others that cross them.
    pub fn forcing(&self, triangles: &[Triangle], edges: &[u32]) -> Vec<Triangle> {
        let mut before = vec![0; self.twins.len() + 1];
        edges.iter().for_each(|&edge| before[self.angular_indices[edge as usize] as usize + 1] = 1);
        (1..before.len()).for_each(|index| before[index] += before[index - 1]);
        let leaves_room = |triangle: &Triangle| {
            let mut is_clear = true;
            self.each_span(*triangle, |start, end| is_clear &= before[start] == before[end]);
            is_clear
        };
        triangles.iter().copied().filter(leaves_room).collect()
    }

    /// The sides of supported `triangles`: the half-edges that are in every triangulation because
    /// none crosses them, and the other edges, each once.
    pub fn fixed_and_open(&self, triangles: &[Triangle]) -> [Vec<u32>; 2] {
        let mut depths = vec![0i64; self.twins.len() + 1];
        for &triangle in triangles {
            self.each_span(triangle, |start, end| {
                depths[start] += 1;
                depths[end] -= 1;
            });
        }
        (1..depths.len()).for_each(|index| depths[index] += depths[index - 1]);
        let uses = self.uses(triangles);
        let sides = self.half_edges().filter(|&side| uses[side as usize] > 0);
        let (fixed, mut open): (Vec<_>, Vec<_>) =
            sides.partition(|&side| depths[self.angular_indices[side as usize] as usize] == 0);
        open.retain(|&side| side < self.twins[side as usize]);
        [fixed, open]
    }

    /// The faces between the fixed edges of supported `triangles`.
    pub fn parts(&self, triangles: &[Triangle]) -> Vec<Part> {
        let [fixed, open] = self.fixed_and_open(triangles);
        let mut components = UnionFind::new(self.twins.len());
        let within = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [a, c]]);
        for [a, b] in within.chain(open.iter().map(|&edge| [edge, self.twins[edge as usize]])) {
            components.union(a, b);
        }
        let [fixed_edges, candidates] = [fixed, open].map(|half_edges| {
            let entries =
                half_edges.iter().map(|&edge| (components.find(edge), self.vertices(edge)));
            Csr::grouped(self.twins.len(), entries)
        });
        let roots = self.half_edges().filter(|&root| !fixed_edges.of(root).is_empty());
        roots.map(|root| self.part(fixed_edges.of(root), candidates.of(root))).collect()
    }

    /// The face with the given edges, with its own numbers for their ends.
    fn part(&self, fixed_edges: &[[u32; 2]], candidates: &[[u32; 2]]) -> Part {
        let mut ids = [fixed_edges, candidates].concat().into_flattened();
        ids.sort_unstable();
        ids.dedup();
        let local = |edge: &[u32; 2]| edge.map(|end| ids.partition_point(|&id| id < end) as u32);
        let face = Region {
            points: ids.iter().map(|&id| self.graph.corners.face.points[id as usize]).collect(),
            complete: vec![true; ids.len()],
            fixed_edges: fixed_edges.iter().map(local).collect(),
            candidates: candidates.iter().map(local).collect(),
        };
        Part { ids, face }
    }
}
