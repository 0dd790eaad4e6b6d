//! The points near enough to a source to block its edges, and the diamond test against them.
//!
//! The test runs in f32 with a margin. A point within the margin of a diamond's rim is a *doubt*.
//! The quick test keeps an edge that only doubts could block, and the exact test decides them in f64.

use fearless_simd::{f32x16, prelude::*};

use super::nearby::NEARBY_LEAVES;
use super::opened::{Limit, MAX_LEAVES, OpenedLeaves, Slot, has_offset_below};
use super::reach::{self, BINS, Reach, Shadows};
use crate::error::Result;
use crate::geometry::{Point, VertexId};
use crate::simd::set_bits;
use crate::solver::diamond_property::{Blocked, TAN_BASE_ANGLE};
use crate::solver::skeleton::point_tree::{LEAF_POINTS, PointTree};

/// A source with more edges than this is deferred: the LMT loop is cubic in the degree.
pub(super) const MAX_DEGREE: usize = 96;
/// A source with more doubts than this is deferred too. On a gentle curve their number is quadratic.
const MAX_EXACT_TESTS: usize = 1024;
/// Room for all points of the nearby leaves, and as many again.
const CAPACITY: usize = 2 * NEARBY_LEAVES * LEAF_POINTS;
/// The points in a vector.
pub(super) const WIDTH: usize = 16;
/// Offsets are off by δ = 2⁻¹⁴ of their length. For a point in the diamond of an edge of length l,
/// that moves the cross product by 2δl², the scaled dot product by 2.5δl² and the height by δl².
pub(super) const TEST_ERROR: f32 = 1.0 / 2048.0;

/// The points that may end an edge of the source or block one.
pub(super) struct Blockers {
    pub opened: OpenedLeaves,
    x: [f32; CAPACITY + WIDTH],
    y: [f32; CAPACITY + WIDTH],
    slots: [Slot; CAPACITY],
    pub len: usize,
    /// How many doubts have been decided exactly.
    exact_tests: usize,
}

impl Blockers {
    pub fn new() -> Self {
        let column = [0.0; CAPACITY + WIDTH];
        Self {
            opened: OpenedLeaves::new(),
            x: column,
            y: column,
            slots: [Slot::default(); CAPACITY],
            len: 0,
            exact_tests: 0,
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.opened.clear();
        (self.len, self.exact_tests) = (0, 0);
    }

    pub fn has_room_for_a_leaf(&self) -> bool {
        self.len + LEAF_POINTS <= CAPACITY && self.opened.len < MAX_LEAVES && !self.is_overworked()
    }

    fn is_overworked(&self) -> bool {
        self.exact_tests > MAX_EXACT_TESTS
    }

    /// Gives `keep` the far end of each edge that passes the exact test. Returns their number, or
    /// nothing if a cap is passed.
    #[inline(always)]
    pub fn exact_edges<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        source: Point,
        table: &[u8; BINS],
        mut keep: impl FnMut(VertexId),
    ) -> Result<Option<usize>> {
        let mut degree = 0;
        for index in 0..self.len {
            if self.is_within(index, table)
                && !self.is_exactly_blocked(simd, tree, source, index)?
            {
                degree += 1;
                keep(self.id(index));
            }
            if degree > MAX_DEGREE || self.is_overworked() {
                return Ok(None);
            }
        }
        Ok(Some(degree))
    }

    /// Takes points from the opened leaves `first..`, and lets each shorten the reach.
    #[inline(always)]
    pub fn admit<S: Simd>(
        &mut self,
        simd: S,
        first: usize,
        limit: Limit<S>,
        shadows: &Shadows,
        reach: &mut Reach<S>,
    ) {
        let opened = &mut self.opened;
        let (mut table, mut len) = (*reach, self.len);
        for quad in opened.quads(first) {
            for lane in set_bits(opened.admit(simd, quad, limit)) {
                let (range, bearing) =
                    (opened.ranges.quad(quad)[lane], opened.bearings.quad(quad)[lane]);
                let (x, y) = opened.offset(quad, lane);
                table.add_blocker(shadows, range, bearing);
                let index = len % CAPACITY;
                (self.x[index], self.y[index], self.slots[index]) = (x, y, Slot::of(quad, lane));
                len += 1;
            }
        }
        *reach = table;
        self.set_len(len);
    }

    /// Starts the list with the points that `OpenedLeaves::shorten` has admitted. Most sources
    /// never need it.
    #[inline(always)]
    pub fn list_admitted(&mut self) {
        let mut len = 0;
        for quad in self.opened.quads(0) {
            for lane in set_bits(self.opened.admitted(quad)) {
                let index = len % CAPACITY;
                (self.x[index], self.y[index]) = self.opened.offset(quad, lane);
                self.slots[index] = Slot::of(quad, lane);
                len += 1;
            }
        }
        self.set_len(len);
    }

    /// Pads the last vector with NaN, which fails every comparison and so needs no mask.
    #[inline(always)]
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
        self.x[len..len + WIDTH].fill(f32::NAN);
        self.y[len..len + WIDTH].fill(f32::NAN);
    }

    pub fn swap_remove(&mut self, index: usize) {
        let last = self.len - 1;
        (self.x[index], self.y[index]) = (self.x[last], self.y[last]);
        self.slots[index] = self.slots[last];
        self.set_len(last);
    }

    #[inline(always)]
    pub fn slot(&self, index: usize) -> Slot {
        self.slots[index % CAPACITY]
    }

    #[inline(always)]
    pub fn id(&self, index: usize) -> VertexId {
        self.opened.id(self.slot(index))
    }

    fn is_within(&self, index: usize, table: &[u8; BINS]) -> bool {
        let slot = self.slot(index);
        self.opened.ranges.at(slot) <= table[reach::bin_at(self.opened.bearings.at(slot))]
    }

    /// The offsets, a vector at a time.
    #[inline(always)]
    pub fn vectors(&self) -> impl DoubleEndedIterator<Item = (&[f32; WIDTH], &[f32; WIDTH])> {
        let end = self.len.next_multiple_of(WIDTH);
        self.x[..end].as_chunks().0.iter().zip(self.y[..end].as_chunks().0)
    }

    #[inline(always)]
    pub fn has_point_nearer_than<S: Simd>(&self, simd: S, limit_squared: f32) -> bool {
        has_offset_below(simd, [&self.x, &self.y], self.len, limit_squared)
    }

    #[inline(always)]
    fn diamond(&self, slot: Slot) -> Diamond {
        Diamond::new(self.opened.x.at(slot), self.opened.y.at(slot))
    }

    /// The test with every doubt decided exactly. Along the hull and across voids the doubtful
    /// points are the ones that matter: they lie on the edge, or next to an end of a long one.
    #[inline(always)]
    pub fn is_exactly_blocked<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        source: Point,
        index: usize,
    ) -> Result<bool> {
        let diamond = self.diamond(self.slot(index));
        let mut blocked = Blocked::default();
        // The newest points are the ones near the far end, which block most edges that come here.
        for (x, y) in self.vectors().rev() {
            let (side, level) = diamond.locate(simd, x, y);
            let is_inside = level.simd_lt(diamond.height - diamond.error);
            blocked.left |= (is_inside & side.simd_gt(diamond.error)).any_true();
            blocked.right |= (is_inside & side.simd_lt(-diamond.error)).any_true();
            if blocked.both() {
                return Ok(true);
            }
        }
        let target = tree.point(self.id(index))?;
        let lowest = if blocked.right { -diamond.error } else { f32::MIN };
        let highest = if blocked.left { diamond.error } else { f32::MAX };
        let mut tests = 0;
        'doubts: for (vector, (x, y)) in self.vectors().enumerate() {
            let (side, level) = diamond.locate(simd, x, y);
            let may_block = level.simd_lt(diamond.height + diamond.error)
                & side.simd_ge(lowest)
                & side.simd_le(highest);
            for other in set_bits(may_block.to_bitmask()).map(|lane| WIDTH * vector + lane) {
                if other != index {
                    tests += 1;
                    blocked.add(source, target, tree.point(self.id(other))?);
                    if blocked.both() {
                        break 'doubts;
                    }
                }
            }
        }
        self.exact_tests += tests;
        Ok(blocked.both())
    }
}

/// The two triangles on the edge from the origin to (x, y), with lengths times the edge's.
struct Diamond {
    x: f32,
    y: f32,
    height: f32,
    error: f32,
}

impl Diamond {
    const SLOPE: f32 = TAN_BASE_ANGLE as f32;

    #[inline(always)]
    fn new(x: f32, y: f32) -> Self {
        let square = x * x + y * y;
        Self { x, y, height: square * (Self::SLOPE / 2.0), error: square * TEST_ERROR }
    }

    /// How far left of the edge each point is, and the height of the diamond whose rim it is on.
    #[inline(always)]
    fn locate<S: Simd>(
        &self,
        simd: S,
        x: &[f32; WIDTH],
        y: &[f32; WIDTH],
    ) -> (f32x16<S>, f32x16<S>) {
        let (x, y) = (f32x16::load_array_ref(simd, x), f32x16::load_array_ref(simd, y));
        // Nothing is fused, so that every instruction set has the same doubts and defers alike.
        let side = y * self.x - x * self.y;
        let from_middle = x * (self.x * Self::SLOPE) + (y * (self.y * Self::SLOPE) - self.height);
        (side, side.abs() + from_middle.abs())
    }
}
