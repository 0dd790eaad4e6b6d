//! The points of one round of a search, side by side, so that they are tested for visibility in vectors.

use fearless_simd::prelude::*;

use super::occluders::{LANES, Occluders};
use super::wedge::Wedge;
use crate::error::Result;
use crate::geometry::Point;
use crate::simd::set_bits;
use crate::solver::skeleton::diamond::nearby::NEARBY_LEAVES;
use crate::solver::skeleton::diamond::opened::{Limit, OpenedLeaves, Slot, has_offset_below};
use crate::solver::skeleton::diamond::reach::{self, Reach, SHADOWS};
use crate::solver::skeleton::point_tree::{LEAF_POINTS, PointTree};

/// All points of the nearby leaves.
const CAPACITY: usize = NEARBY_LEAVES * LEAF_POINTS;

pub(super) struct Sightings {
    x: [f32; CAPACITY + LEAF_POINTS],
    y: [f32; CAPACITY + LEAF_POINTS],
    slots: [Slot; CAPACITY],
    len: usize,
}

impl Sightings {
    pub fn new() -> Self {
        let column = [0.0; CAPACITY + LEAF_POINTS];
        Self { x: column, y: column, slots: [Slot::default(); CAPACITY], len: 0 }
    }

    /// Admits the points that are within the limit. Those outside the wedge are removed from `opened`.
    /// Returns false if one is so close that its offset is too inexact.
    #[inline(always)]
    pub fn admit<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        opened: &mut OpenedLeaves,
        (source, wedge): (Point, &Wedge),
        (limit, closest_squared): (Limit<S>, f32),
    ) -> Result<bool> {
        let mut len = 0;
        for quad in opened.quads(0) {
            for lane in set_bits(opened.admit(simd, quad, limit)) {
                let ((x, y), slot) = (opened.offset(quad, lane), Slot::of(quad, lane));
                let index = len % CAPACITY;
                (self.x[index], self.y[index], self.slots[index]) = (x, y, slot);
                let bin = reach::bin_at(opened.bearings.at(slot));
                if wedge.is_circle()
                    || x * x + y * y < closest_squared
                    || wedge.holds(source, bin, || tree.point(opened.id(slot)))?
                {
                    len += 1;
                } else {
                    opened.remove(slot);
                }
            }
        }
        self.len = len;
        self.x[len..len + LEAF_POINTS].fill(f32::NAN);
        Ok(!has_offset_below(simd, [&self.x, &self.y], len, closest_squared))
    }

    /// Lets the visible ones shorten the reach, and removes the others from `opened`.
    #[inline(always)]
    pub fn shorten<S: Simd>(
        &self,
        simd: S,
        tree: &mut PointTree,
        opened: &mut OpenedLeaves,
        occluders: &Occluders,
        reach: &mut Reach<S>,
    ) -> Result<()> {
        let (xs, ys, shadows) = (self.x.as_chunks().0, self.y.as_chunks().0, &*SHADOWS);
        for (word, slots) in self.slots[..self.len].chunks(64).enumerate() {
            let mut hidden = 0;
            for (step, slots) in slots.chunks(LANES).enumerate() {
                let vector = word * 64 / LANES + step;
                let point_at = |lane: usize| tree.point(opened.id(slots[lane]));
                hidden |=
                    occluders.hide(simd, [&xs[vector], &ys[vector]], point_at)? << (step * LANES);
            }
            set_bits(hidden).for_each(|index| opened.remove(slots[index]));
            let mut table = *reach;
            for index in set_bits(!hidden & u64::MAX >> (64 - slots.len())) {
                let slot = slots[index];
                table.add_blocker(shadows, opened.ranges.at(slot), opened.bearings.at(slot));
            }
            *reach = table;
        }
        Ok(())
    }
}
