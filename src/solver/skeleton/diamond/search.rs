//! The search for the edges of one source, from the nearby leaves to the last test.

use fearless_simd::prelude::*;

use super::blockers::Blockers;
use super::candidates::Candidates;
use super::far::FarSearch;
use super::nearby::NearbyLeaves;
use super::opened::{Limit, Source};
use super::reach::{self, OPEN, Reach, SHADOWS, Shadows};
use crate::error::Result;
use crate::geometry::VertexId;
use crate::simd::set_bits;
use crate::solver::skeleton::point_tree::{LEAF_POINTS, PointTree};

/// The table is first filled from about this many points, whatever their direction.
const FIRST_POINTS: u32 = 32;
/// The range that holds `FIRST_POINTS` uniform points.
const FIRST_RANGE: u8 = 158;
/// Each later round looks this many ranges further, 1.8 times as far.
const ROUND_RANGES: u8 = 28;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Complete,
    Deferred,
    /// A neighbour is too close for the precision of the group's frame.
    TooClose,
}

pub(super) struct Search {
    pub nearby: NearbyLeaves,
    blockers: Box<Blockers>,
    far: FarSearch,
    shadows: &'static Shadows,
    first_range: u8,
    candidates: Box<Candidates>,
    /// The far ends of the last complete source's edges.
    pub targets: Vec<VertexId>,
}

impl Search {
    pub fn new() -> Self {
        Self {
            nearby: NearbyLeaves::default(),
            blockers: Box::new(Blockers::new()),
            far: FarSearch::default(),
            shadows: &SHADOWS,
            first_range: FIRST_RANGE,
            candidates: Box::new(Candidates::new()),
            targets: Vec::new(),
        }
    }

    /// Forgets earlier sources, so that a leaf's result does not depend on where its tile began.
    pub fn begin_leaf(&mut self) {
        self.first_range = FIRST_RANGE;
    }

    /// Searches the full circle, and lists the edges to those points of a leaf for which `wanted`,
    /// given the leaf's first id, has a bit.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        source: &Source,
        wanted: impl Fn(VertexId) -> u16,
    ) -> Result<Verdict> {
        let mut reach = Reach::open(simd);
        let mut longest = self.look_nearby(simd, source, &mut reach);
        if self.blockers.has_point_nearer_than(simd, self.nearby.closest_squared) {
            return Ok(Verdict::TooClose);
        }
        if reach::beyond(longest) > self.nearby.covered_squared {
            let Self { far, blockers, nearby, .. } = self;
            let is_complete = simd.vectorize(
                #[inline(always)]
                || far.run(simd, tree, source, nearby, blockers, &mut reach),
            )?;
            if !is_complete {
                return Ok(Verdict::Deferred);
            }
            longest = reach.of_edges().reduce_max();
        }

        let (blockers, table) = (&mut *self.blockers, reach.of_edges());
        self.targets.clear();
        // An open bin or a crowd of candidates means many doubts, which only the exact test drops.
        if longest == OPEN || !self.candidates.list(simd, &blockers.opened, table, &wanted) {
            let keep = |id: VertexId| {
                let lane = id % LEAF_POINTS as u64;
                self.targets.extend((wanted(id - lane) >> lane & 1 != 0).then_some(id));
            };
            let degree = blockers.exact_edges(simd, tree, source.point, &table.to_array(), keep)?;
            return Ok(degree.map_or(Verdict::Deferred, |_| Verdict::Complete));
        }

        self.candidates.keep_unblocked(simd, blockers, &mut self.targets);
        Ok(Verdict::Complete)
    }

    /// Takes in the nearby leaves, ring by ring. Returns the highest range that is left.
    #[inline(always)]
    fn look_nearby<S: Simd>(&mut self, simd: S, source: &Source, reach: &mut Reach<S>) -> u8 {
        let (nearby, blockers) = (&self.nearby, &mut *self.blockers);
        let gaps = nearby.gaps(simd, source.local);
        let mut unopened = nearby.filled;
        let mut range = self.first_range;
        let mut limits = None;
        blockers.clear();
        loop {
            let leaves = unopened & gaps.below(simd, reach::beyond(range));
            unopened ^= leaves;
            for position in set_bits(leaves).map(|position| position % nearby.columns.len()) {
                let (first_id, lanes) = (nearby.first_ids[position], nearby.lanes[position]);
                blockers.opened.push(simd, source, &nearby.columns[position], first_id, lanes);
            }
            if let Some(limits) = limits {
                blockers.admit(simd, 0, Limit::Table(limits), self.shadows, reach);
            } else {
                // The first round aims at `FIRST_POINTS`, and tells the next source where to start.
                // The count doubles every 16 ranges, and a float's top bits are its logarithm.
                let count = blockers.opened.count_within(simd, Limit::Range(range)).max(1);
                let ideal = (FIRST_POINTS as f32 / count as f32).to_bits() >> 19;
                let ideal = (i32::from(range) + ideal as i32 - 127 * 16).clamp(0, 200) as u8;
                (self.first_range, range) = (ideal, range.min(ideal + 4));
                blockers.admit(simd, 0, Limit::Range(range), self.shadows, reach);
            }
            let interest = reach.of_interest();
            let longest = interest.reduce_max();
            if longest <= range {
                return longest;
            }
            range = longest.min(range.saturating_add(ROUND_RANGES));
            limits = Some(interest.min(range));
        }
    }
}
