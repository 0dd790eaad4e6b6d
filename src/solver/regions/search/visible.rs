//! Finds the possible edges of a region by visibility.
//!
//! Each vertex lists what it sees through a triangulation of the region, already in order, and tests
//! the diamond's sectors at its own end against that. No edge found crosses a fixed one.

use std::collections::VecDeque;

use rayon::prelude::*;

use crate::collections::bit_matrix::BitMatrix;
use crate::geometry::{Point, compare_directions};
use crate::solver::budget::{Allowance, Halt, Meter, Step};
use crate::solver::diamond_property::DiamondTest;
use crate::solver::region::Region;
use crate::solver::regions::BATCH;
use crate::solver::regions::candidates::CandidateEdges;
use crate::solver::regions::graph::{Graph, HalfEdge, Side};
use crate::solver::regions::mesh::Mesh;
use crate::solver::regions::visibility::{
    BASE_OVER_LEG_SQUARED, Scratch, VisibilitySearch, within_base_angle,
};

/// The triangulation, its builder and the lists' headers.
const BYTES_PER_VERTEX: usize = 400;
/// A half-edge, and later its half of a certificate.
const BYTES_PER_HALF_EDGE: usize = 8;
/// The operations for testing and storing one visible vertex.
const WORK_PER_SIGHTING: u64 = 60;

/// The memory that the search takes before it has found any edge.
pub(super) fn bytes(region: &Region) -> usize {
    region.points.len() * BYTES_PER_VERTEX + region.candidates.len() * 8
}

/// Keeps the edges that both ends found, with the same side open at both.
fn join_ends(
    points: &[Point],
    mut half_edges: Vec<Vec<HalfEdge>>,
    bytes: usize,
) -> Option<Graph<'_>> {
    fn all(half_edges: &[Vec<HalfEdge>]) -> impl Iterator<Item = (u32, HalfEdge)> + Clone {
        (0..)
            .zip(half_edges)
            .flat_map(|(from, list)| list.iter().map(move |&half_edge| (from, half_edge)))
    }
    let count = points.len();
    // An edge's left side is its right side from the other end.
    let open = all(&half_edges).flat_map(|(from, half_edge)| {
        let bit = |flag, offset| half_edge.has(flag).then_some([from, 2 * half_edge.to() + offset]);
        bit(HalfEdge::RIGHT_OPEN, 0).into_iter().chain(bit(HalfEdge::LEFT_OPEN, 1))
    });
    let open = BitMatrix::new([count, 2 * count], open, bytes)?;
    half_edges.par_iter_mut().with_min_len(BATCH).enumerate().for_each(|(from, list)| {
        list.retain(|half_edge| {
            let agrees = |flag, offset| {
                half_edge.has(flag) && open.get(half_edge.to(), 2 * from as u32 + offset)
            };
            agrees(HalfEdge::LEFT_OPEN, 0) || agrees(HalfEdge::RIGHT_OPEN, 1)
        });
        list.shrink_to_fit();
    });
    drop(open);
    let edges = all(&half_edges).map(|(from, half_edge)| [from, half_edge.to()]);
    let live = BitMatrix::new([count, count], edges, bytes)?;
    Some(Graph { points, half_edges, live })
}

/// What the searches from all vertices share.
pub(super) struct Search<'a, 'b> {
    region: &'a Region,
    test: DiamondTest,
    visibility: VisibilitySearch<'b>,
    candidates: CandidateEdges<'a>,
}

impl<'a, 'b> Search<'a, 'b> {
    /// `mesh` is a triangulation of `region`.
    pub fn new(region: &'a Region, mesh: &'b Mesh, test: DiamondTest) -> Self
    where
        'a: 'b,
    {
        let visibility = VisibilitySearch::new(&region.points, mesh, test.is_made());
        Self { region, test, visibility, candidates: CandidateEdges::new(region) }
    }

    /// The degree and the work of some sources.
    pub fn sample(&self, sources: &[u32], allowance: &mut Allowance) -> Step<Vec<(usize, u64)>> {
        let found = self.search_from(sources, allowance)?;
        Ok(found.into_iter().map(|(half_edges, work)| (half_edges.len(), work)).collect())
    }

    pub fn run(&self, allowance: &mut Allowance) -> Step<Graph<'a>> {
        let Region { points, fixed_edges, .. } = self.region;
        let mut half_edges = Vec::with_capacity(points.len());
        let mut bytes = bytes(self.region);
        for first in (0..points.len()).step_by(BATCH) {
            let batch: Vec<_> = (first as u32..points.len().min(first + BATCH) as u32).collect();
            for (found, _) in self.search_from(&batch, allowance)? {
                bytes += found.len() * BYTES_PER_HALF_EDGE;
                half_edges.push(found);
            }
            allowance.check_memory(bytes)?;
        }
        let mut graph = join_ends(points, half_edges, allowance.limits.memory_bytes - bytes)
            .ok_or_else(Halt::out_of_memory)?;
        fixed_edges.iter().for_each(|&[from, to]| graph.fix([to, from], false));
        fixed_edges.iter().for_each(|&edge| graph.fix(edge, true));
        Ok(graph)
    }

    /// Each source's half-edges, and the work that they took.
    fn search_from(
        &self,
        sources: &[u32],
        allowance: &mut Allowance,
    ) -> Step<Vec<(Vec<HalfEdge>, u64)>> {
        allowance.metered(|meter| {
            let sources = sources.par_iter().with_min_len(16);
            let search = |scratch: &mut _, &source: &u32| self.half_edges(source, scratch, meter);
            sources.map_init(Default::default, search).map(Option::unwrap_or_default).collect()
        })
    }

    /// The possible half-edges of `source`, counter-clockwise from the positive x axis, and the
    /// work that they took. `None` if the meter refuses.
    fn half_edges(
        &self,
        source: u32,
        scratch: &mut (Scratch, Vec<HalfEdge>),
        meter: &Meter,
    ) -> Option<(Vec<HalfEdge>, u64)> {
        let (trail, seen) = scratch;
        let points = &self.region.points;
        let centre = points[source as usize];
        seen.clear();
        let work = self.visibility.look(
            source,
            self.candidates.reach_squared(source),
            trail,
            meter,
            |visible| {
                let fixed_edge = if visible.is_fixed { HalfEdge::FIXED } else { 0 };
                seen.push(HalfEdge(
                    visible.vertex | fixed_edge | HalfEdge::LEFT_OPEN | HalfEdge::RIGHT_OPEN,
                ));
            },
        )?;
        let sighting_work = seen.len() as u64 * WORK_PER_SIGHTING;
        meter.charge(sighting_work)?;
        if self.test.is_made() && !self.region.complete[source as usize] {
            close_blocked(centre, points, seen, Side::Left, self.test);
            seen.reverse();
            close_blocked(centre, points, seen, Side::Right, self.test);
            seen.reverse();
        }
        let mut half_edges = seen.clone();
        half_edges.retain(|half_edge| {
            half_edge.has(HalfEdge::FIXED)
                || half_edge.has(HalfEdge::LEFT_OPEN | HalfEdge::RIGHT_OPEN)
                    && self.candidates.allows(source, half_edge.to())
        });
        let at = |half_edge: &HalfEdge| points[half_edge.to() as usize];
        if let Some(first) = half_edges.first().map(at) {
            let unwrapped =
                half_edges.partition_point(|s| compare_directions(centre, first, at(s)).is_le());
            half_edges.rotate_left(unwrapped);
        }
        half_edges.shrink_to_fit();
        Some((half_edges, work + sighting_work))
    }
}

/// Closes one side of each edge that has a visible vertex in that side's sector. The nearest vertex
/// within the base angle is a minimum over a sliding window. `seen` must turn towards `side`.
fn close_blocked(
    centre: Point,
    points: &[Point],
    seen: &mut [HalfEdge],
    side: Side,
    test: DiamondTest,
) {
    let count = seen.len();
    let at = |half_edge: HalfEdge| points[half_edge.to() as usize];
    let mut nearest: VecDeque<(usize, f64)> = VecDeque::new();
    let mut end = 0;
    for index in 0..count {
        let target = at(seen[index]);
        if nearest.front().is_some_and(|front| front.0 == index) {
            nearest.pop_front();
        }
        end = end.max(index + 1);
        loop {
            let half_edge = |index: usize| seen[if index < count { index } else { index - count }];
            // A vertex beyond one of the source's fixed edges is in another wedge.
            let is_past_wedge = test == DiamondTest::Visible
                && end > index + 1
                && half_edge(end - 1).has(HalfEdge::FIXED);
            let blocker = at(half_edge(end));
            let (right, left) =
                if side == Side::Left { (target, blocker) } else { (blocker, target) };
            if is_past_wedge || !within_base_angle(centre, right, left) {
                break;
            }
            let square = centre.distance_squared(blocker);
            while nearest.back().is_some_and(|back| back.1 >= square) {
                nearest.pop_back();
            }
            nearest.push_back((end, square));
            end += 1;
        }
        let square = centre.distance_squared(target);
        if !seen[index].has(HalfEdge::FIXED)
            && nearest.front().is_some_and(|front| front.1 * BASE_OVER_LEG_SQUARED < square)
        {
            seen[index].0 &=
                !if side == Side::Left { HalfEdge::LEFT_OPEN } else { HalfEdge::RIGHT_OPEN };
        }
    }
}
