//! Finds the possible edges of a region: those inside it that it allows and that have the diamond
//! property.
//!
//! Each vertex lists what it sees, and tests the half of each diamond that lies at its own end. An
//! edge stays if one side of its diamond is empty at both ends. A sample of the vertices goes
//! first, so that a region far beyond the budget wastes little of it.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::BATCH;
use super::candidates::CandidateEdges;
use super::graph::{Graph, HalfEdge, Side};
use super::mesh::Mesh;
use super::visibility::{BASE_OVER_LEG_SQUARED, Scratch, VisibilitySearch, within_base_angle};
use crate::collections::bit_matrix::BitMatrix;
use crate::geometry::{Point, compare_directions};
use crate::solver::budget::{Allowance, Cost, Halt, Meter, Step};
use crate::solver::region::Region;

/// The triangulation, its builder and the lists' headers.
const BYTES_PER_VERTEX: usize = 400;
/// A half-edge, its certificate, and its half of the faces' candidate lists.
const BYTES_PER_HALF_EDGE: usize = 14;
/// The operations for a vertex in the two Delaunay triangulations: this one, and that for
/// splitting.
const WORK_PER_VERTEX: u64 = 1500;
/// The operations for testing and storing one visible vertex.
const WORK_PER_SIGHTING: u64 = 60;
/// The vertices whose edges foretell the cost of a proof.
const SAMPLE: usize = 64;
/// For a vertex with d half-edges, what follows the search takes about d² / 32 operations and as
/// much as the search itself. That errs low, since a refusal here is final.
const PAIRS_PER_OPERATION: f64 = 32.0;

/// Builds the graph of `region`. Without `has_diamonds`, every allowed edge inside it is possible.
pub(super) fn possible_edges<'a>(
    region: &'a Region,
    has_diamonds: bool,
    allowance: &mut Allowance,
) -> Step<Graph<'a>> {
    let count = region.points.len();
    let fixed_bytes = count * BYTES_PER_VERTEX + region.candidates.len() * 8;
    allowance.pay(Cost { work: count as u64 * WORK_PER_VERTEX, bytes: fixed_bytes })?;
    let mesh = Mesh::delaunay(&region.points, &region.fixed_edges, &allowance.limits)?;
    let search = Search {
        region,
        has_diamonds,
        visibility: VisibilitySearch::new(&region.points, &mesh, has_diamonds),
        candidates: CandidateEdges::new(region),
    };
    search.forecast(fixed_bytes, allowance)?;

    let mut half_edges = Vec::with_capacity(count);
    let mut bytes = fixed_bytes;
    for batch in (0..count).step_by(BATCH) {
        let batch: Vec<_> = (batch as u32..count.min(batch + BATCH) as u32).collect();
        for (found, _) in search.run(&batch, allowance)? {
            bytes += found.len() * BYTES_PER_HALF_EDGE;
            half_edges.push(found);
        }
        allowance.check_memory(bytes)?;
    }
    join_ends(&region.points, half_edges, allowance.limits.memory_bytes - bytes)
        .ok_or_else(Halt::out_of_memory)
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
struct Search<'a> {
    region: &'a Region,
    has_diamonds: bool,
    visibility: VisibilitySearch<'a>,
    candidates: CandidateEdges<'a>,
}

impl Search<'_> {
    /// Estimates the cost of a proof from a sample of the vertices, and halts if it is hopeless.
    fn forecast(&self, fixed_bytes: usize, allowance: &mut Allowance) -> Step<()> {
        let open = (0..).zip(&self.region.complete).filter(|(_, complete)| !**complete);
        let open: Vec<u32> = open.map(|(vertex, _)| vertex).collect();
        if open.len() < 8 * SAMPLE {
            return Ok(());
        }
        let sample: Vec<_> =
            (0..SAMPLE).map(|i| open[(2 * i + 1) * open.len() / (2 * SAMPLE)]).collect();
        let mut costs: Vec<_> =
            self.run(&sample, allowance)?.into_iter().map(|(s, work)| (s.len(), work)).collect();
        // The hub of a fan must not speak for the rest.
        costs.sort_unstable();
        costs.pop();
        let mean = |sum: f64| sum / costs.len() as f64;
        let degree = mean(costs.iter().map(|cost| cost.0 as f64).sum());
        let work = mean(costs.iter().map(|cost| cost.1 as f64).sum());
        let total = |each: f64| each * open.len() as f64;
        allowance.check(Cost {
            work: total(2.0 * work + degree * degree / PAIRS_PER_OPERATION) as u64,
            bytes: fixed_bytes.saturating_add(total(degree * BYTES_PER_HALF_EDGE as f64) as usize),
        })
    }

    /// Each source's half-edges, and the work that they took.
    fn run(&self, sources: &[u32], allowance: &mut Allowance) -> Step<Vec<(Vec<HalfEdge>, u64)>> {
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
        if self.has_diamonds && !self.region.complete[source as usize] {
            close_blocked(centre, points, seen, Side::Left);
            seen.reverse();
            close_blocked(centre, points, seen, Side::Right);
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

/// A triangle of the diamond is the union of two sectors, one about each end, with its leg as the
/// radius. So each end need only know the nearest vertex within the base angle of each half-edge,
/// which is a minimum over a sliding window. `seen` must turn towards `side`.
fn close_blocked(centre: Point, points: &[Point], seen: &mut [HalfEdge], side: Side) {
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
            let blocker = at(seen[if end < count { end } else { end - count }]);
            let (right, left) =
                if side == Side::Left { (target, blocker) } else { (blocker, target) };
            if !within_base_angle(centre, right, left) {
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
