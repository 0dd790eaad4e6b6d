//! The points that pass a source's reach table, and the last test of their edges.
//!
//! They are tested against each other only. A point that fails the table has blockers of its own,
//! nearer to the source, and those nearly always block whatever it would.

use fearless_simd::{prelude::*, u8x64};

use super::blockers::{MAX_DEGREE, TEST_ERROR};
use super::opened::{Limit, MAX_QUADS, OpenedLeaves, Slot, has_offset_below};
use crate::geometry::VertexId;
use crate::simd::set_bits;
use crate::solver::diamond_property::TAN_BASE_ANGLE;

/// With room for a vector of padding.
const CAPACITY: usize = (MAX_DEGREE + 16).next_power_of_two();
/// Room for the targets of one source, one past the cap included.
pub(super) const TARGETS: usize = CAPACITY;
/// Blockers are taken this many at a time.
const STEP: usize = 4;

/// The wanted points come first.
pub(super) struct Candidates {
    slots: [Slot; CAPACITY],
    x: [f32; CAPACITY],
    y: [f32; CAPACITY],
    /// For each quad, a bit for each point within the table.
    passing: [u64; MAX_QUADS],
    wanted: usize,
    len: usize,
}

impl Candidates {
    pub fn new() -> Self {
        let (slots, column) = ([Slot::default(); CAPACITY], [0.0; CAPACITY]);
        Self { slots, x: column, y: column, passing: [0; MAX_QUADS], wanted: 0, len: 0 }
    }

    /// Lists the points within the table. Returns false if they are more than `MAX_DEGREE`.
    #[inline(always)]
    pub fn list<S: Simd>(&mut self, simd: S, opened: &OpenedLeaves, table: u8x64<S>) -> bool {
        let (mut len, mut wanted) = (0, 0);
        for quad in opened.quads(0) {
            let within = opened.within(simd, quad, Limit::Table(table));
            self.passing[quad % MAX_QUADS] = within;
            len += within.count_ones() as usize;
            wanted += (within & opened.wanted(quad)).count_ones() as usize;
        }
        if len > MAX_DEGREE {
            return false;
        }
        (self.wanted, self.len) = (wanted, len);
        let (mut front, mut back) = (0, wanted);
        for quad in opened.quads(0) {
            let (passing, wanted) = (self.passing[quad % MAX_QUADS], opened.wanted(quad));
            for lane in set_bits(passing & wanted) {
                (self.x[front % CAPACITY], self.y[front % CAPACITY]) = opened.offset(quad, lane);
                self.slots[front % CAPACITY] = Slot::of(quad, lane);
                front += 1;
            }
            for lane in set_bits(passing & !wanted) {
                (self.x[back % CAPACITY], self.y[back % CAPACITY]) = opened.offset(quad, lane);
                back += 1;
            }
        }
        // NaN fails every comparison, and so needs no mask.
        self.x[len..len + 16].fill(f32::NAN);
        true
    }

    /// How many were listed, wanted or not.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The nearest of all points passes every table, so it is among these.
    #[inline(always)]
    pub fn has_point_nearer_than<S: Simd>(&self, simd: S, limit_squared: f32) -> bool {
        has_offset_below(simd, [&self.x, &self.y], self.len, limit_squared)
    }

    /// Writes the wanted points whose edge is not blocked beyond doubt, and returns their number.
    #[inline(always)]
    pub fn keep_unblocked<S: Simd>(
        &self,
        simd: S,
        opened: &OpenedLeaves,
        targets: &mut [VertexId; TARGETS],
    ) -> usize {
        let (width, mut len) = (S::f32s::LEN, 0);
        for start in (0..self.wanted).step_by(width) {
            let x = S::f32s::from_slice(simd, &self.x[start..start + width]);
            let y = S::f32s::from_slice(simd, &self.y[start..start + width]);
            let filled = (1 << width.min(self.wanted - start)) - 1;
            for lane in set_bits(filled & !self.clearly_blocked(simd, x, y)) {
                targets[len % TARGETS] = opened.id(self.slots[(start + lane) % CAPACITY]);
                len += 1;
            }
        }
        len
    }

    /// A bit for each edge, given by its offset, that is blocked beyond doubt. This is the
    /// arithmetic of the blockers' `Diamond`, an edge to a lane, rounded as the instruction set likes.
    #[inline(always)]
    fn clearly_blocked<S: Simd>(&self, simd: S, edge_x: S::f32s, edge_y: S::f32s) -> u64 {
        let (square, slope) = (edge_x * edge_x + edge_y * edge_y, TAN_BASE_ANGLE as f32);
        let (height, error) = (square * (slope / 2.0), square * TEST_ERROR);
        let (scaled_x, scaled_y, rim) = (edge_x * slope, edge_y * slope, height - error);
        let zero = S::f32s::splat(simd, 0.0);
        let (mut leftmost, mut rightmost) = (zero, zero);
        let steps = self.x.as_chunks::<STEP>().0.iter().zip(self.y.as_chunks::<STEP>().0);
        for (xs, ys) in steps.take(self.len.div_ceil(STEP)) {
            for (&x, &y) in xs.iter().zip(ys) {
                let (x, y) = (S::f32s::splat(simd, x), S::f32s::splat(simd, y));
                let side = y.mul_sub(edge_x, x * edge_y);
                let from_middle = x.mul_add(scaled_x, y.mul_sub(scaled_y, height));
                let is_inside = (side.abs() + from_middle.abs()).simd_lt(rim);
                let side: S::f32s = (side.bitcast::<S::i32s>() & is_inside.to_vector()).bitcast();
                (leftmost, rightmost) = (leftmost.max(side), rightmost.min(side));
            }
        }
        (leftmost.simd_gt(error) & rightmost.simd_lt(-error)).to_bitmask()
    }
}
