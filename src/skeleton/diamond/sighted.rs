//! The points that one source has seen, and the diamond test against them.

use fearless_simd::{f32x8, f32x16, i32x8, prelude::*, u8x16};

use super::definition::{BASE_SLOPE, Blocked};
use super::nearby::{Columns, NEARBY_LEAVES};
use super::reach::{self, BINS, Reach, Shadows};
use crate::error::Result;
use crate::geometry::{Point, VertexId};
use crate::simd::set_bits;
use crate::skeleton::atlas::{Atlas, LEAF_POINTS};

/// A source that needs more leaves than this is deferred, which keeps a tile's work linear.
pub(super) const MAX_LEAVES: usize = 256;
/// Room for all points of the nearby leaves, and as many again.
const CAPACITY: usize = 2 * NEARBY_LEAVES * LEAF_POINTS;
/// Offsets are off by δ = 2⁻¹⁴ of their length. For a point in the diamond of an edge of length l,
/// that moves the cross product by 2δl², the scaled dot product by 2.5δl² and the height by δl².
const TEST_ERROR: f32 = 1.0 / 2048.0;

/// The leaves that a source has opened, relative to it.
pub(super) struct Opened {
    x: Column<f32>,
    y: Column<f32>,
    ranges: Column<u8>,
    bearings: Column<u8>,
    first_ids: [VertexId; MAX_LEAVES],
    /// A bit for each point but the source, and for each of them that is not yet sighted.
    others: [u16; MAX_LEAVES],
    unused: [u16; MAX_LEAVES],
    pub len: usize,
}

#[repr(align(64))]
struct Column<T>([[T; LEAF_POINTS]; MAX_LEAVES]);

impl<T: Copy + Default> Column<T> {
    fn new() -> Self {
        Self([[T::default(); LEAF_POINTS]; MAX_LEAVES])
    }

    #[inline(always)]
    fn at(&self, slot: Slot) -> T {
        self.0.as_flattened()[usize::from(slot.0) % (MAX_LEAVES * LEAF_POINTS)]
    }
}

/// A point of the opened leaves: 16 · leaf + lane.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Slot(u16);

impl Opened {
    fn new() -> Self {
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
    fn lanes_within<S: Simd>(&self, simd: S, leaf: usize, within: Within) -> u16 {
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

/// The points that may end an edge of the source or block one.
pub(super) struct Sighted {
    pub opened: Opened,
    x: [f32; CAPACITY + 8],
    y: [f32; CAPACITY + 8],
    slots: [Slot; CAPACITY],
    pub len: usize,
}

impl Sighted {
    pub fn new() -> Self {
        let column = [0.0; CAPACITY + 8];
        Self { opened: Opened::new(), x: column, y: column, slots: [Slot(0); CAPACITY], len: 0 }
    }

    pub fn clear(&mut self) {
        (self.len, self.opened.len) = (0, 0);
    }

    pub fn has_room_for_a_leaf(&self) -> bool {
        self.len + LEAF_POINTS <= CAPACITY && self.opened.len < MAX_LEAVES
    }

    /// Takes points from the opened leaves `first..`, and lets each shorten the reach.
    #[inline(always)]
    pub fn admit<S: Simd>(
        &mut self,
        simd: S,
        first: usize,
        within: Within,
        shadows: &Shadows,
        reach: &mut Reach<S>,
    ) {
        let opened = &mut self.opened;
        let (mut table, mut len) = (*reach, self.len);
        // Four leaves to a word make for fewer unpredictable loop ends.
        for start in (first..opened.len).step_by(4) {
            let mut chosen = 0;
            for leaf in start..opened.len.min(start + 4) {
                let lanes =
                    opened.unused[leaf % MAX_LEAVES] & opened.lanes_within(simd, leaf, within);
                opened.unused[leaf % MAX_LEAVES] ^= lanes;
                chosen |= u64::from(lanes) << (LEAF_POINTS * (leaf - start));
            }
            for bit in set_bits(chosen) {
                let slot = Slot((start * LEAF_POINTS + bit) as u16);
                self.x[len % CAPACITY] = opened.x.at(slot);
                self.y[len % CAPACITY] = opened.y.at(slot);
                self.slots[len % CAPACITY] = slot;
                len += 1;
                table.add_blocker(shadows, opened.ranges.at(slot), opened.bearings.at(slot));
            }
        }
        *reach = table;
        self.set_len(len);
    }

    /// NaN fails every comparison, so the last vector needs no mask.
    #[inline(always)]
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
        self.x[len..len + 8].fill(f32::NAN);
        self.y[len..len + 8].fill(f32::NAN);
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

    pub fn is_within(&self, index: usize, table: &[u8; BINS]) -> bool {
        let slot = self.slot(index);
        self.opened.ranges.at(slot) <= table[reach::bin_at(self.opened.bearings.at(slot))]
    }

    /// The offsets, eight at a time.
    #[inline(always)]
    pub fn vectors(&self) -> impl DoubleEndedIterator<Item = (&[f32; 8], &[f32; 8])> {
        let end = self.len.next_multiple_of(8);
        self.x[..end].as_chunks().0.iter().zip(self.y[..end].as_chunks().0)
    }

    #[inline(always)]
    pub fn has_point_nearer_than<S: Simd>(&self, simd: S, limit_squared: f32) -> bool {
        let mut is_near = fearless_simd::mask32x8::splat(simd, false);
        for (x, y) in self.vectors() {
            let (x, y) = (f32x8::load_array_ref(simd, x), f32x8::load_array_ref(simd, y));
            is_near |= (x * x + y * y).simd_lt(limit_squared);
        }
        is_near.any_true()
    }

    /// For the edge to each slot, the sides that sighted points block beyond doubt.
    #[inline(always)]
    pub fn clearly_blocked<S: Simd>(&self, simd: S, slots: [Slot; 2]) -> [Blocked; 2] {
        let diamonds = slots.map(|slot| self.diamond(slot));
        let mut extremes = [[f32x8::splat(simd, 0.0); 2]; 2];
        for (x, y) in self.vectors() {
            for (diamond, [leftmost, rightmost]) in diamonds.iter().zip(&mut extremes) {
                let (side, level) = diamond.locate(simd, x, y);
                let is_inside = level.simd_lt(diamond.height - diamond.error).to_vector();
                let side: f32x8<S> = (is_inside & side.bitcast::<i32x8<S>>()).bitcast();
                (*leftmost, *rightmost) = (leftmost.max(side), rightmost.min(side));
            }
        }
        let mut blocked = [Blocked::default(); 2];
        for (edge, [leftmost, rightmost]) in extremes.into_iter().enumerate() {
            blocked[edge].left = leftmost.simd_gt(diamonds[edge].error).any_true();
            blocked[edge].right = rightmost.simd_lt(-diamonds[edge].error).any_true();
        }
        blocked
    }

    #[inline(always)]
    fn diamond(&self, slot: Slot) -> Diamond {
        Diamond::new(self.opened.x.at(slot), self.opened.y.at(slot))
    }

    /// The test with every doubt settled exactly. Along the hull and across voids the doubtful
    /// points are the ones that matter: they lie on the edge, or next to an end of a long one.
    #[inline(always)]
    pub fn is_exactly_blocked<S: Simd>(
        &self,
        simd: S,
        atlas: &mut Atlas,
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
        let target = atlas.point(self.id(index))?;
        let lowest = if blocked.right { -diamond.error } else { f32::MIN };
        let highest = if blocked.left { diamond.error } else { f32::MAX };
        for (vector, (x, y)) in self.vectors().enumerate() {
            let (side, level) = diamond.locate(simd, x, y);
            let may_block = level.simd_lt(diamond.height + diamond.error)
                & side.simd_ge(lowest)
                & side.simd_le(highest);
            for other in set_bits(may_block.to_bitmask()).map(|lane| 8 * vector + lane) {
                if other != index {
                    blocked.add(source, target, atlas.point(self.id(other))?);
                    if blocked.both() {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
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
    const SLOPE: f32 = BASE_SLOPE as f32;

    #[inline(always)]
    fn new(x: f32, y: f32) -> Self {
        let square = x * x + y * y;
        Self { x, y, height: square * (Self::SLOPE / 2.0), error: square * TEST_ERROR }
    }

    /// How far left of the edge each point is, and the height of the diamond whose rim it is on.
    #[inline(always)]
    fn locate<S: Simd>(&self, simd: S, x: &[f32; 8], y: &[f32; 8]) -> (f32x8<S>, f32x8<S>) {
        let (x, y) = (f32x8::load_array_ref(simd, x), f32x8::load_array_ref(simd, y));
        let side = y.mul_sub(self.x, x * self.y);
        let from_middle =
            x.mul_add(self.x * Self::SLOPE, y.mul_sub(self.y * Self::SLOPE, self.height));
        (side, side.abs() + from_middle.abs())
    }
}
