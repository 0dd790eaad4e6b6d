//! The search for the edges of one source, from the nearby leaves to the last test.

use fearless_simd::prelude::*;

use super::blockers::Blockers;
use super::candidates::{Candidates, TARGETS};
use super::far::FarSearch;
use super::nearby::NearbyLeaves;
use super::opened::{Limit, Source};
use super::reach::{self, OPEN, Reach, SHADOWS, Shadows};
use crate::error::Result;
use crate::geometry::VertexId;
use crate::solver::skeleton::point_tree::{LEAF_POINTS, PointTree};

/// The table is first filled from about this many points, whatever their direction.
const FIRST_POINTS: u32 = 64;
/// The range that holds `FIRST_POINTS` uniform points.
pub(super) const FIRST_RANGE: u8 = 174;
/// Each later round looks this many ranges further, 1.4 times as far.
pub(super) const ROUND_RANGES: u8 = 16;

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
    targets: [VertexId; TARGETS],
    degree: usize,
    /// Of the leaves that the last source opened, those from this one on are not nearby.
    near_leaves: usize,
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
            targets: [0; TARGETS],
            degree: 0,
            near_leaves: 0,
        }
    }

    /// Forgets earlier sources, so that a leaf's result does not depend on where its tile began.
    pub fn begin_leaf(&mut self) {
        self.first_range = FIRST_RANGE;
    }

    /// The far ends of the edges that the last complete source listed.
    pub fn targets(&self) -> &[VertexId] {
        &self.targets[..self.degree]
    }

    /// Replaces them.
    pub fn set_targets(&mut self, targets: &[VertexId]) {
        self.targets[..targets.len()].copy_from_slice(targets);
        self.degree = targets.len();
    }

    /// The leaves beyond the nearby ones that the last source opened.
    pub fn far_leaves(&self) -> impl Iterator<Item = u64> {
        self.blockers.opened.leaves(self.near_leaves)
    }

    /// Searches the full circle, and lists the edges to those points of a leaf for which `wanted`,
    /// given the leaf's first id, has a bit. For the nearby leaves, it must agree with theirs.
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
        self.near_leaves = self.blockers.opened.len;
        let Self { far, blockers, nearby, candidates, targets, degree, .. } = self;
        let sees_further = !nearby.covers(simd, source.local, reach::beyond(longest));
        // An open bin or a crowd of candidates means many doubts, which only the exact test drops.
        let mut is_listed = !sees_further
            && longest != OPEN
            && candidates.list(simd, &blockers.opened, reach.of_edges());
        if !is_listed {
            blockers.list_admitted();
            if blockers.has_point_nearer_than(simd, nearby.closest_squared) {
                return Ok(Verdict::TooClose);
            }
        } else if candidates.has_point_nearer_than(simd, nearby.closest_squared) {
            return Ok(Verdict::TooClose);
        }
        if sees_further {
            let mut table = reach;
            let is_complete = simd.vectorize(
                #[inline(always)]
                || far.run(simd, tree, source, nearby, blockers, &mut table),
            )?;
            if !is_complete {
                return Ok(Verdict::Deferred);
            }
            blockers.opened.set_wanted(self.near_leaves, &wanted);
            (reach, longest) = (table, table.of_edges().reduce_max());
            is_listed =
                longest != OPEN && candidates.list(simd, &blockers.opened, reach.of_edges());
        }
        if is_listed {
            *degree = candidates.keep_unblocked(simd, &blockers.opened, targets);
            return Ok(Verdict::Complete);
        }

        *degree = 0;
        let keep = |id: VertexId| {
            let lane = id % LEAF_POINTS as u64;
            targets[*degree] = id;
            *degree += usize::from(wanted(id - lane) >> lane & 1);
        };
        let table = reach.of_edges().to_array();
        let all = blockers.exact_edges(simd, tree, source.point, &table, keep)?;
        Ok(all.map_or(Verdict::Deferred, |_| Verdict::Complete))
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
            blockers.opened.push_nearby(simd, source, nearby, leaves);
            if let Some(limits) = limits {
                blockers.opened.shorten(simd, Limit::Table(limits), self.shadows, reach);
            } else {
                // The first round aims at `FIRST_POINTS`, and tells the next source where to start.
                // The count doubles every 16 ranges, and a float's top bits are its logarithm.
                let count = blockers.opened.count_within(simd, Limit::Range(range)).max(1);
                let ideal = (FIRST_POINTS as f32 / count as f32).to_bits() >> 19;
                let ideal = (i32::from(range) + ideal as i32 - 127 * 16).clamp(0, 200) as u8;
                (self.first_range, range) = (ideal, range.min(ideal + 4));
                blockers.opened.shorten(simd, Limit::Range(range), self.shadows, reach);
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
