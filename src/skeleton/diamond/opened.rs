//! The leaves that one source has opened, as offsets, ranges and bearings.

use fearless_simd::{f32x16, prelude::*, u8x16};

use super::nearby::Columns;
use super::reach::{self, BINS};
use crate::geometry::{Point, VertexId};
use crate::simd::set_bits;
use crate::skeleton::atlas::LEAF_POINTS;

/// A source that needs more leaves than this is deferred, which keeps a tile's work linear.
pub(super) const MAX_LEAVES: usize = 256;

pub(super) struct Opened {
    pub x: Column<f32>,
    pub y: Column<f32>,
    pub ranges: Column<u8>,
    pub bearings: Column<u8>,
    first_ids: [VertexId; MAX_LEAVES],
    /// A bit for each point but the source, and for each of them that is not yet sighted.
    others: [u16; MAX_LEAVES],
    pub unused: [u16; MAX_LEAVES],
    pub len: usize,
}

#[repr(align(64))]
pub(super) struct Column<T>([[T; LEAF_POINTS]; MAX_LEAVES]);

impl<T: Copy + Default> Column<T> {
    fn new() -> Self {
        Self([[T::default(); LEAF_POINTS]; MAX_LEAVES])
    }

    #[inline(always)]
    pub fn at(&self, slot: Slot) -> T {
        self.0.as_flattened()[usize::from(slot.0) % (MAX_LEAVES * LEAF_POINTS)]
    }
}

/// A point of the opened leaves: 16 · leaf + lane.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Slot(pub u16);

impl Opened {
    pub fn new() -> Self {
        Self {
            x: Column::new(),
            y: Column::new(),
            ranges: Column::new(),
            bearings: Column::new(),
            first_ids: [0; MAX_LEAVES],
            others: [0; MAX_LEAVES],
            unused: [0; MAX_LEAVES],
            len: 0,
        }
    }

    #[inline(always)]
    pub fn push<S: Simd>(
        &mut self,
        simd: S,
        source: &Source,
        columns: &Columns,
        first_id: VertexId,
        lanes: u16,
    ) {
        let leaf = self.len % MAX_LEAVES;
        let x = f32x16::load_array_ref(simd, &columns.x) - source.local[0];
        let y = f32x16::load_array_ref(simd, &columns.y) - source.local[1];
        x.store_array(&mut self.x.0[leaf]);
        y.store_array(&mut self.y.0[leaf]);
        let (ranges, bearings) = reach::ranges_and_bearings(simd, x, y).split();
        ranges.store_array(&mut self.ranges.0[leaf]);
        bearings.store_array(&mut self.bearings.0[leaf]);
        self.first_ids[leaf] = first_id;
        let own_lane = source.id.wrapping_sub(first_id).min(LEAF_POINTS as u64);
        self.others[leaf] = lanes & !((1u32 << own_lane) as u16);
        self.unused[leaf] = self.others[leaf];
        self.len += 1;
    }

    #[inline(always)]
    pub fn id(&self, slot: Slot) -> VertexId {
        let slot = usize::from(slot.0);
        self.first_ids[slot / LEAF_POINTS % MAX_LEAVES] + (slot % LEAF_POINTS) as u64
    }

    /// A bit for each point of a leaf that is within the limit.
    #[inline(always)]
    pub fn lanes_within<S: Simd>(&self, simd: S, leaf: usize, within: Within) -> u16 {
        let limits = match within {
            Within::Range(range) => u8x16::splat(simd, range),
            Within::Table(table) => {
                reach::look_up(simd, table, &self.bearings.0[leaf % MAX_LEAVES])
            }
        };
        u8x16::load_array_ref(simd, &self.ranges.0[leaf % MAX_LEAVES]).simd_le(limits).to_bitmask()
            as u16
    }

    /// How many unused points have at most this range.
    #[inline(always)]
    pub fn count_within<S: Simd>(&self, simd: S, range: u8) -> u32 {
        let mut count = 0;
        for (leaf, unused) in self.unused[..self.len].iter().enumerate() {
            count += (self.lanes_within(simd, leaf, Within::Range(range)) & unused).count_ones();
        }
        count
    }

    /// Lists the points within the table, of those that `wanted` picks from the leaf at an id.
    #[inline(always)]
    pub fn candidates<S: Simd>(
        &self,
        simd: S,
        table: &[u8; BINS],
        wanted: impl Fn(VertexId) -> u16,
        slots: &mut Vec<Slot>,
    ) {
        slots.clear();
        for start in (0..self.len).step_by(4) {
            let mut chosen = 0;
            for step in 0..4 {
                let leaf = (start + step) % MAX_LEAVES;
                let lanes = wanted(self.first_ids[leaf]) & self.others[leaf];
                let lanes = lanes & self.lanes_within(simd, leaf, Within::Table(table));
                chosen |= u64::from(lanes) << (LEAF_POINTS * step);
            }
            let first = start * LEAF_POINTS;
            for bit in set_bits(chosen & self.lanes_from(start)) {
                slots.push(Slot((first + bit) as u16));
            }
        }
    }

    /// A bit for each lane of the next four leaves, as far as they are open.
    #[inline(always)]
    fn lanes_from(&self, start: usize) -> u64 {
        u64::MAX >> (LEAF_POINTS * (start + 4).saturating_sub(self.len))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Source {
    pub id: VertexId,
    pub point: Point,
    /// In the frame of its group.
    pub local: [f32; 2],
}

/// Which points of the opened leaves to take.
#[derive(Clone, Copy)]
pub(super) enum Within<'a> {
    Range(u8),
    Table(&'a [u8; BINS]),
}
