//! The points that pass a source's reach table, and the last test of their edges.

use fearless_simd::{prelude::*, u8x64};

use super::blockers::{Blockers, MAX_DEGREE};
use super::opened::{Limit, OpenedLeaves, Slot};
use crate::geometry::VertexId;
use crate::simd::set_bits;

const CAPACITY: usize = MAX_DEGREE.next_power_of_two();

pub(super) struct Candidates {
    ids: [VertexId; CAPACITY],
    x: [f32; CAPACITY],
    y: [f32; CAPACITY],
    len: usize,
}

impl Candidates {
    pub fn new() -> Self {
        Self { ids: [0; CAPACITY], x: [0.0; CAPACITY], y: [0.0; CAPACITY], len: 0 }
    }

    /// Csr the points within the table, of those that `wanted` picks from the leaf at an id.
    /// Returns false, and the list is of no use, if more than `MAX_DEGREE` are within it at all.
    #[inline(always)]
    pub fn list<S: Simd>(
        &mut self,
        simd: S,
        opened: &OpenedLeaves,
        table: u8x64<S>,
        wanted: impl Fn(VertexId) -> u16,
    ) -> bool {
        let (mut len, mut all) = (0, 0);
        for quad in opened.quads(0) {
            let within = opened.within(simd, quad, Limit::Table(table));
            all += within.count_ones() as usize;
            for lane in set_bits(within & opened.picked(quad, &wanted)) {
                let index = len % CAPACITY;
                self.ids[index] = opened.id(Slot::of(quad, lane));
                (self.x[index], self.y[index]) = opened.offset(quad, lane);
                len += 1;
            }
        }
        self.len = len;
        all <= MAX_DEGREE
    }

    /// Appends those whose edge is not blocked beyond doubt.
    #[inline(always)]
    pub fn keep_unblocked<S: Simd>(
        &self,
        simd: S,
        blockers: &Blockers,
        targets: &mut Vec<VertexId>,
    ) {
        let width = S::f32s::LEN;
        for start in (0..self.len).step_by(width) {
            let x = S::f32s::from_slice(simd, &self.x[start..start + width]);
            let y = S::f32s::from_slice(simd, &self.y[start..start + width]);
            let filled = (1 << width.min(self.len - start)) - 1;
            for lane in set_bits(filled & !blockers.clearly_blocked(simd, x, y)) {
                targets.push(self.ids[(start + lane) % CAPACITY]);
            }
        }
    }
}
