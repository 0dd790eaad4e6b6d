//! The points that one source has seen, and the diamond test against them.

use fearless_simd::{f32x8, f32x16, prelude::*, u8x16};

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

/// The leaves that a source has opened, relative to it. A slot is 16 · leaf + lane.
pub(super) struct Opened {
    offsets: [Columns; MAX_LEAVES],
    /// Ranges, then bearings.
    polar: [[[u8; LEAF_POINTS]; 2]; MAX_LEAVES],
    first_ids: [VertexId; MAX_LEAVES],
    /// A bit for each point that is not yet among the sighted.
    unused: [u16; MAX_LEAVES],
    pub len: usize,
}

impl Opened {
    pub fn new() -> Self {
        Self {
            offsets: [Columns::default(); MAX_LEAVES],
            polar: [[[0; LEAF_POINTS]; 2]; MAX_LEAVES],
            first_ids: [0; MAX_LEAVES],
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
        x.store_array(&mut self.offsets[leaf].x);
        y.store_array(&mut self.offsets[leaf].y);
        reach::ranges_and_bearings(simd, x, y).store_slice(self.polar[leaf].as_flattened_mut());
        self.first_ids[leaf] = first_id;
        let own_lane = source.id.wrapping_sub(first_id).min(LEAF_POINTS as u64);
        self.unused[leaf] = lanes & !((1u32 << own_lane) as u16);
        self.len += 1;
    }

    /// How many unused points have at most this range.
    #[inline(always)]
    pub fn count_within<S: Simd>(&self, simd: S, range: u8) -> u32 {
        let mut count = 0;
        for (polar, unused) in self.polar[..self.len].iter().zip(&self.unused) {
            count += (within_range(simd, range, polar) & unused).count_ones();
        }
        count
    }
}

#[inline(always)]
fn within_range<S: Simd>(simd: S, range: u8, polar: &[[u8; LEAF_POINTS]; 2]) -> u16 {
    u8x16::load_array_ref(simd, &polar[0]).simd_le(range).to_bitmask() as u16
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
    slots: [u16; CAPACITY],
    pub len: usize,
}

impl Sighted {
    pub fn new() -> Self {
        let column = [0.0; CAPACITY + 8];
        Self { opened: Opened::new(), x: column, y: column, slots: [0; CAPACITY], len: 0 }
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
                let polar = &opened.polar[leaf % MAX_LEAVES];
                let unused = &mut opened.unused[leaf % MAX_LEAVES];
                let lanes = *unused
                    & match within {
                        Within::Range(range) => within_range(simd, range, polar),
                        Within::Table(limits) => reach::within(simd, limits, polar),
                    };
                *unused ^= lanes;
                chosen |= u64::from(lanes) << (LEAF_POINTS * (leaf - start));
            }
            for bit in set_bits(chosen) {
                let slot = start * LEAF_POINTS + bit;
                let (leaf, lane) = split(slot);
                self.x[len % CAPACITY] = opened.offsets[leaf].x[lane];
                self.y[len % CAPACITY] = opened.offsets[leaf].y[lane];
                self.slots[len % CAPACITY] = slot as u16;
                len += 1;
                table.add_blocker(
                    shadows,
                    opened.polar[leaf][0][lane],
                    opened.polar[leaf][1][lane],
                );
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
    pub fn id(&self, index: usize) -> VertexId {
        let (leaf, lane) = split(self.slots[index % CAPACITY].into());
        self.opened.first_ids[leaf] + lane as u64
    }

    #[inline(always)]
    pub fn is_within(&self, index: usize, table: &[u8; BINS]) -> bool {
        let (leaf, lane) = split(self.slots[index % CAPACITY].into());
        let [ranges, bearings] = &self.opened.polar[leaf];
        ranges[lane] <= table[reach::bin_at(bearings[lane])]
    }

    /// The offsets, eight at a time.
    #[inline(always)]
    pub fn vectors(&self) -> impl Iterator<Item = (&[f32; 8], &[f32; 8])> {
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

    /// The sides of the edge to a sighted point that other points block beyond doubt.
    #[inline(always)]
    pub fn clearly_blocked<S: Simd>(&self, simd: S, index: usize) -> Blocked {
        let diamond = Diamond::new(self.x[index % CAPACITY], self.y[index % CAPACITY]);
        let zero = f32x8::splat(simd, 0.0);
        let (mut leftmost, mut rightmost) = (zero, zero);
        for (x, y) in self.vectors() {
            let (side, level) = diamond.locate(simd, x, y);
            let side = level.simd_lt(diamond.height - diamond.error).select(side, zero);
            (leftmost, rightmost) = (leftmost.max(side), rightmost.min(side));
        }
        Blocked {
            left: leftmost.simd_gt(diamond.error).any_true(),
            right: rightmost.simd_lt(-diamond.error).any_true(),
        }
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
        let mut blocked = self.clearly_blocked(simd, index);
        if blocked.both() {
            return Ok(true);
        }
        let diamond = Diamond::new(self.x[index], self.y[index]);
        let lowest = if blocked.right { -diamond.error } else { f32::MIN };
        let highest = if blocked.left { diamond.error } else { f32::MAX };
        for (vector, (x, y)) in self.vectors().enumerate() {
            let (side, level) = diamond.locate(simd, x, y);
            let may_block = level.simd_lt(diamond.height + diamond.error)
                & side.simd_ge(lowest)
                & side.simd_le(highest);
            for other in set_bits(may_block.to_bitmask()).map(|lane| 8 * vector + lane) {
                if other != index {
                    blocked.add(source, atlas.point(self.id(index))?, atlas.point(self.id(other))?);
                    if blocked.both() {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }
}

#[inline(always)]
fn split(slot: usize) -> (usize, usize) {
    (slot / LEAF_POINTS % MAX_LEAVES, slot % LEAF_POINTS)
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
