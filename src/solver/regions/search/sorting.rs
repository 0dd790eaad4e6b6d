//! Turns the bits of the sector search, and a region's own edges, into a graph.
//!
//! Each vertex collects the edges that have a side open at both ends, and sorts them by direction.
//! In that order it can drop three more kinds: those that run through a neighbour, those that leave
//! the region, and those that a neighbour blocks from so near their line that the bins missed it.

use rayon::prelude::*;

use super::angle::{ANGLE_ERROR, BASE_ANGLE, angle};
use crate::collections::bit_matrix::BitMatrix;
use crate::collections::csr::Csr;
use crate::geometry::{Point, compare_directions, on_open_segment};
use crate::simd::set_bits;
use crate::solver::budget::{Allowance, Halt, Step};
use crate::solver::region::Region;
use crate::solver::regions::graph::{Graph, HalfEdge};
use crate::solver::regions::visibility::BASE_OVER_LEG_SQUARED;

/// The deferred vertices in a leaf.
pub(super) const LEAF: usize = 16;
/// Vertices between two looks at the memory and the stop flag.
const BATCH: usize = 1024;
/// A sort key counts angles in steps so fine that a turn fills 32 bits.
const KEYS_PER_UNIT: f64 = (1 << 24) as f64;
/// Two directions whose keys differ by less than this are within the base angle.
const BASE_KEYS: u32 = ((BASE_ANGLE - 2.0 * ANGLE_ERROR) * KEYS_PER_UNIT) as u32;
const BOTH_OPEN: u32 = HalfEdge::LEFT_OPEN | HalfEdge::RIGHT_OPEN;

/// The edges from one leaf of sources to one leaf of targets.
pub(super) struct PairBits {
    pub targets: u32,
    /// For each source, a bit for each target whose edge is open on its left, and on its right.
    pub open: [[u16; 2]; LEAF],
}

/// The half-edges of a region's fixed edges and candidates, in no order.
pub(super) fn known_half_edges(region: &Region) -> Csr<HalfEdge> {
    let fixed = region.fixed_edges.iter().flat_map(|&[a, b]| {
        [
            (a, HalfEdge(b | HalfEdge::FIXED | HalfEdge::LEFT_OPEN)),
            (b, HalfEdge(a | HalfEdge::FIXED)),
        ]
    });
    let candidates = (region.candidates.iter())
        .flat_map(|&[a, b]| [(a, HalfEdge(b | BOTH_OPEN)), (b, HalfEdge(a | BOTH_OPEN))]);
    Csr::grouped(region.points.len(), fixed.chain(candidates))
}

/// `pairs` has the bits of each leaf of `deferred`. With `known` they take `held_bytes`.
pub(super) fn build_graph<'a>(
    region: &'a Region,
    deferred: &[u32],
    known: Csr<HalfEdge>,
    pairs: Vec<Vec<PairBits>>,
    held_bytes: usize,
    allowance: &Allowance,
) -> Step<Graph<'a>> {
    let (points, count) = (&region.points[..], region.points.len());
    let sort = |ring: &mut Ring, vertex: usize| {
        ring.entries.clear();
        let centre = points[vertex];
        known.of(vertex as u32).iter().for_each(|&half_edge| ring.push(points, centre, half_edge));
        if !region.complete[vertex] {
            let source = deferred.partition_point(|&other| (other as usize) < vertex);
            ring.push_agreed(points, deferred, &pairs, source);
        }
        ring.finish(points, centre, !region.complete[vertex])
    };
    let (mut half_edges, mut dropped) = (Vec::with_capacity(count), Vec::new());
    let mut total = 0;
    for first in (0..count).step_by(BATCH) {
        let batch = (first..count.min(first + BATCH)).into_par_iter().with_min_len(64);
        let rings: Vec<_> = batch.map_init(Ring::default, sort).collect();
        for (vertex, (kept, lost)) in (first as u32..).zip(rings) {
            total += kept.len();
            half_edges.push(kept);
            dropped.extend(lost.into_iter().map(|to| [to, vertex]));
        }
        allowance.check_memory(held_bytes + 4 * total + 2 * size_of_val(&dropped[..]))?;
    }
    drop((known, pairs));

    let bytes = Graph::bytes_for(count, total);
    allowance.check_memory(bytes)?;
    let all = (0..).zip(&half_edges).flat_map(|(from, ring): (u32, &Vec<HalfEdge>)| {
        ring.iter().map(move |half_edge| [from, half_edge.to()])
    });
    let mut live = BitMatrix::new([count, count], all, allowance.limits.memory_bytes - bytes)
        .ok_or_else(Halt::out_of_memory)?;
    // What one end has dropped stays in the other's list, as a dead edge.
    dropped.into_iter().for_each(|[from, to]| live.clear(from, to));
    Ok(Graph { points, half_edges, live })
}

/// A thread's scratch space for the half-edges of one vertex.
#[derive(Default)]
struct Ring {
    /// The key of the direction, above the half-edge.
    entries: Vec<u64>,
    squares: Vec<f64>,
    /// Indices into `entries`, by rising distance.
    window: Vec<u32>,
}

fn key(entry: u64) -> u32 {
    (entry >> 32) as u32
}

fn half_edge(entry: u64) -> HalfEdge {
    HalfEdge(entry as u32)
}

impl Ring {
    #[inline]
    fn push(&mut self, points: &[Point], centre: Point, half_edge: HalfEdge) {
        let end = points[half_edge.to() as usize];
        let key = (angle(end.x - centre.x, end.y - centre.y) * KEYS_PER_UNIT) as u32;
        self.entries.push(u64::from(key) << 32 | u64::from(half_edge.0));
    }

    /// Adds the edges of `deferred[source]` that have one side open at both ends.
    fn push_agreed(
        &mut self,
        points: &[Point],
        deferred: &[u32],
        pairs: &[Vec<PairBits>],
        source: usize,
    ) {
        let (centre, lane) = (points[deferred[source] as usize], source % LEAF);
        for bits in pairs[source / LEAF].iter().filter(|bits| bits.open[lane] != [0; 2]) {
            let back = &pairs[bits.targets as usize];
            let Ok(back) = back
                .binary_search_by_key(&((source / LEAF) as u32), |bits| bits.targets)
                .map(|index| &back[index])
            else {
                continue;
            };
            // An edge's left side is its right side from the other end.
            let [mut left, mut right] = [0; 2];
            for [back_left, back_right] in back.open.iter().rev() {
                left = 2 * left + (back_right >> lane & 1);
                right = 2 * right + (back_left >> lane & 1);
            }
            let (left, right) = (left & bits.open[lane][0], right & bits.open[lane][1]);
            for target in set_bits((left | right).into()) {
                let flags = (u32::from(left >> target & 1) * HalfEdge::LEFT_OPEN)
                    | (u32::from(right >> target & 1) * HalfEdge::RIGHT_OPEN);
                let to = deferred[bits.targets as usize * LEAF + target];
                self.push(points, centre, HalfEdge(to | flags));
            }
        }
    }

    /// The half-edges that stay, counter-clockwise, and the other ends of those that do not.
    fn finish(
        &mut self,
        points: &[Point],
        centre: Point,
        is_deferred: bool,
    ) -> (Vec<HalfEdge>, Vec<u32>) {
        let mut lost = Vec::new();
        self.entries.sort_unstable();
        self.order_close_directions(points, centre, &mut lost);
        if is_deferred {
            self.squares.clear();
            let end = |&entry: &u64| points[half_edge(entry).to() as usize];
            self.squares
                .extend(self.entries.iter().map(|entry| centre.distance_squared(end(entry))));
            self.close_blocked::<true>();
            self.close_blocked::<false>();
        }
        let all = self.entries.iter().map(|&entry| half_edge(entry));
        let last_fixed = all.clone().rfind(|half_edge| half_edge.has(HalfEdge::FIXED));
        let mut is_inside = last_fixed.is_none_or(|fixed| fixed.has(HalfEdge::LEFT_OPEN));
        let mut kept = Vec::with_capacity(self.entries.len());
        for half_edge in all {
            if half_edge.has(HalfEdge::FIXED) {
                is_inside = half_edge.has(HalfEdge::LEFT_OPEN);
                kept.push(half_edge);
            } else if is_inside && half_edge.has(BOTH_OPEN) {
                kept.push(half_edge);
            } else {
                lost.push(half_edge.to());
            }
        }
        kept.shrink_to_fit();
        (kept, lost)
    }

    /// Rounding can swap only keys that differ by one, so such runs are sorted exactly. Of the
    /// half-edges in one direction the shortest stays, once.
    fn order_close_directions(&mut self, points: &[Point], centre: Point, lost: &mut Vec<u32>) {
        let are_close = |&a: &u64, &b: &u64| key(b) - key(a) <= 1;
        if !self.entries.windows(2).any(|pair| are_close(&pair[0], &pair[1])) {
            return;
        }
        let end = |entry: u64| points[half_edge(entry).to() as usize];
        let is_between = |near: u64, far: u64| on_open_segment(centre, end(far), end(near));
        for run in self.entries.chunk_by_mut(are_close).filter(|run| run.len() > 1) {
            run.sort_unstable_by(|&a, &b| {
                compare_directions(centre, end(a), end(b))
                    .then_with(|| is_between(b, a).cmp(&is_between(a, b)))
                    // Of one edge's entries, the one that is fixed and open comes first.
                    .then(b.cmp(&a))
            });
        }
        self.entries.dedup_by(|&mut far, &mut near| {
            let is_beyond = key(far).abs_diff(key(near)) <= 1 && is_between(near, far);
            lost.extend(is_beyond.then_some(half_edge(far).to()));
            is_beyond || half_edge(far).to() == half_edge(near).to()
        });
    }

    /// Closes one side of each edge that has a neighbour in that side's sector. The nearest
    /// neighbour within the base angle is a minimum over a sliding window.
    fn close_blocked<const IS_LEFT: bool>(&mut self) {
        let Self { entries, squares, window } = self;
        let count = entries.len();
        let at = |step: usize| {
            let step = if step < count { step } else { step - count };
            if IS_LEFT { step } else { count - 1 - step }
        };
        let flag = if IS_LEFT { HalfEdge::LEFT_OPEN } else { HalfEdge::RIGHT_OPEN };
        window.clear();
        let (mut front, mut end) = (0, 0);
        for step in 0..count {
            let entry = entries[at(step)];
            front += usize::from(window.get(front) == Some(&(step as u32)));
            end = end.max(step + 1);
            while end < step + count {
                let turn = key(entries[at(end)]).wrapping_sub(key(entry));
                // Close keys may be out of order by one, and wrap around.
                if (if IS_LEFT { turn } else { turn.wrapping_neg() }) >= BASE_KEYS
                    || (end >= count && turn.wrapping_add(1) <= 2)
                {
                    break;
                }
                let square = squares[at(end)];
                while window.len() > front
                    && squares[at(window[window.len() - 1] as usize)] >= square
                {
                    window.pop();
                }
                window.push(end as u32);
                end += 1;
            }
            if !half_edge(entry).has(HalfEdge::FIXED)
                && let Some(&nearest) = window.get(front)
                && squares[at(nearest as usize)] * BASE_OVER_LEG_SQUARED < squares[at(step)]
            {
                entries[at(step)] &= !u64::from(flag);
            }
        }
    }
}
