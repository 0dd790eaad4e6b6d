//! The leaves that one source has opened. Each point is held as an offset from the source, and as the
//! one-byte range and bearing by which the reach table looks it up.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*, u8x64};

use super::nearby::{Columns, NEARBY_LEAVES, NearbyLeaves};
use super::reach::{self, Reach, Shadows};
use crate::geometry::{Point, VertexId};
use crate::simd::set_bits;
use crate::solver::skeleton::point_tree::LEAF_POINTS;

/// A source that needs more leaves than this is deferred, which keeps a tile's work linear.
pub(super) const MAX_LEAVES: usize = 256;
/// Leaves are looked at in *quads* of four, so that a set of their 64 points fills a word.
const QUAD: usize = 4;
pub(super) const MAX_QUADS: usize = MAX_LEAVES / QUAD;

pub(super) struct OpenedLeaves {
    pub x: Column<f32>,
    pub y: Column<f32>,
    pub ranges: Column<u8>,
    pub bearings: Column<u8>,
    first_ids: [VertexId; MAX_LEAVES],
    /// A bit for each point but the source.
    others: [u16; MAX_LEAVES],
    /// A bit for each point whose edge to the source is to be listed.
    wanted: [u16; MAX_LEAVES],
    /// For each quad, a bit for each point that has been taken as a blocker.
    admitted: [u64; MAX_QUADS],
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

    #[inline(always)]
    pub fn quad(&self, quad: usize) -> &[T; QUAD * LEAF_POINTS] {
        &self.0.as_flattened().as_chunks().0[quad % MAX_QUADS]
    }
}

/// A point of the opened leaves: 16 · leaf + lane.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Slot(u16);

impl Slot {
    #[inline(always)]
    pub fn of(quad: usize, lane: usize) -> Self {
        Self((quad * QUAD * LEAF_POINTS + lane) as u16)
    }
}

impl OpenedLeaves {
    pub fn new() -> Self {
        Self {
            x: Column::new(),
            y: Column::new(),
            ranges: Column::new(),
            bearings: Column::new(),
            first_ids: [0; MAX_LEAVES],
            others: [0; MAX_LEAVES],
            wanted: [0; MAX_LEAVES],
            admitted: [0; MAX_QUADS],
            len: 0,
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        // Whole quads are read, so no leaf past the last may have a bit.
        self.others[..2 * NEARBY_LEAVES].fill(0);
        self.admitted[..2 * NEARBY_LEAVES / QUAD].fill(0);
        if std::mem::take(&mut self.len) > 2 * NEARBY_LEAVES {
            (self.others, self.admitted) = ([0; MAX_LEAVES], [0; MAX_QUADS]);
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
        self.set_offsets(simd, leaf, columns, source.local);
        (self.first_ids[leaf], self.others[leaf]) = (first_id, source.others(first_id, lanes));
        self.len += 1;
    }

    /// Opens the nearby leaves at these positions.
    #[inline(always)]
    pub fn push_nearby<S: Simd>(
        &mut self,
        simd: S,
        source: &Source,
        nearby: &NearbyLeaves,
        positions: u64,
    ) {
        let (first, local) = (self.len, source.local);
        for (leaf, position) in (first..).zip(set_bits(positions)) {
            let (leaf, position) = (leaf % MAX_LEAVES, position % NEARBY_LEAVES);
            self.set_offsets(simd, leaf, &nearby.columns[position], local);
            self.first_ids[leaf] = nearby.first_ids[position];
            (self.others[leaf], self.wanted[leaf]) =
                (nearby.lanes[position], nearby.wanted[position]);
        }
        self.len += positions.count_ones() as usize;
        if let Some(home) = nearby.home.filter(|&home| positions >> home & 1 != 0) {
            let leaf = first + (positions & ((1 << home) - 1)).count_ones() as usize;
            self.others[leaf] = source.others(self.first_ids[leaf], self.others[leaf]);
        }
    }

    #[inline(always)]
    fn set_offsets<S: Simd>(&mut self, simd: S, leaf: usize, columns: &Columns, source: [f32; 2]) {
        let x = f32x16::load_array_ref(simd, &columns.x) - source[0];
        let y = f32x16::load_array_ref(simd, &columns.y) - source[1];
        x.store_array(&mut self.x.0[leaf]);
        y.store_array(&mut self.y.0[leaf]);
        let (ranges, bearings) = reach::ranges_and_bearings(x, y).split();
        ranges.store_array(&mut self.ranges.0[leaf]);
        bearings.store_array(&mut self.bearings.0[leaf]);
    }

    /// Sets the wanted points of the leaves `first..`, which `push` leaves open.
    #[inline(always)]
    pub fn set_wanted(&mut self, first: usize, wanted: impl Fn(VertexId) -> u16) {
        (first..self.len).for_each(|leaf| self.wanted[leaf] = wanted(self.first_ids[leaf]));
    }

    #[inline(always)]
    pub fn id(&self, slot: Slot) -> VertexId {
        let slot = usize::from(slot.0);
        self.first_ids[slot / LEAF_POINTS % MAX_LEAVES] + (slot % LEAF_POINTS) as u64
    }

    /// A bit for each point of a quad that is within the limit.
    #[inline(always)]
    pub fn within<S: Simd>(&self, simd: S, quad: usize, limit: Limit<S>) -> u64 {
        let limits = match limit {
            Limit::Range(range) => u8x64::splat(simd, range),
            Limit::Table(table) => {
                reach::look_up(table, u8x64::load_array_ref(simd, self.bearings.quad(quad)))
            }
        };
        let others = word(self.others.as_chunks().0[quad % MAX_QUADS]);
        u8x64::load_array_ref(simd, self.ranges.quad(quad)).simd_le(limits).to_bitmask() & others
    }

    #[inline(always)]
    pub fn count_within<S: Simd>(&self, simd: S, limit: Limit<S>) -> u32 {
        let mut count = 0;
        for quad in self.quads(0) {
            count += self.within(simd, quad, limit).count_ones();
        }
        count
    }

    /// The quads that hold the leaves `first..`.
    #[inline(always)]
    pub fn quads(&self, first: usize) -> Range<usize> {
        first / QUAD..self.len.div_ceil(QUAD)
    }

    /// The points of a quad that are within the limit, and were not admitted before.
    #[inline(always)]
    pub fn admit<S: Simd>(&mut self, simd: S, quad: usize, limit: Limit<S>) -> u64 {
        let chosen = self.within(simd, quad, limit) & !self.admitted[quad % MAX_QUADS];
        self.admitted[quad % MAX_QUADS] |= chosen;
        chosen
    }

    /// Admits the points that are within the limit, and lets each shorten the reach.
    #[inline(always)]
    pub fn shorten<S: Simd>(
        &mut self,
        simd: S,
        limit: Limit<S>,
        shadows: &Shadows,
        reach: &mut Reach<S>,
    ) {
        let mut table = *reach;
        for quad in self.quads(0) {
            for lane in set_bits(self.admit(simd, quad, limit)) {
                table.add_blocker(
                    shadows,
                    self.ranges.quad(quad)[lane],
                    self.bearings.quad(quad)[lane],
                );
            }
        }
        *reach = table;
    }

    /// Forgets a point.
    #[inline(always)]
    pub fn remove(&mut self, slot: Slot) {
        let slot = usize::from(slot.0);
        self.others[slot / LEAF_POINTS % MAX_LEAVES] &= !(1 << (slot % LEAF_POINTS));
    }

    /// The index in the tree of each leaf from `first` on.
    pub fn leaves(&self, first: usize) -> impl Iterator<Item = u64> {
        self.first_ids[first.min(self.len)..self.len].iter().map(|id| id / LEAF_POINTS as u64)
    }

    #[inline(always)]
    pub fn admitted(&self, quad: usize) -> u64 {
        self.admitted[quad % MAX_QUADS]
    }

    #[inline(always)]
    pub fn wanted(&self, quad: usize) -> u64 {
        word(self.wanted.as_chunks().0[quad % MAX_QUADS])
    }

    #[inline(always)]
    pub fn offset(&self, quad: usize, lane: usize) -> (f32, f32) {
        (self.x.quad(quad)[lane], self.y.quad(quad)[lane])
    }
}

/// Whether any of the first `len` offsets is shorter than the limit. NaN must fill the last vector.
#[inline(always)]
pub(super) fn has_offset_below<S: Simd>(
    simd: S,
    [x, y]: [&[f32]; 2],
    len: usize,
    limit_squared: f32,
) -> bool {
    let mut is_near = fearless_simd::mask32x16::splat(simd, false);
    for (x, y) in x.as_chunks().0.iter().zip(y.as_chunks().0).take(len.div_ceil(16)) {
        let (x, y) = (f32x16::load_array_ref(simd, x), f32x16::load_array_ref(simd, y));
        is_near |= (x * x + y * y).simd_lt(limit_squared);
    }
    is_near.any_true()
}

#[inline(always)]
fn word(leaves: [u16; QUAD]) -> u64 {
    leaves.iter().rev().fold(0, |word, &lanes| word << LEAF_POINTS | u64::from(lanes))
}

/// The vertex whose edges are being searched for.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub id: VertexId,
    pub point: Point,
    /// In the frame of its group.
    pub local: [f32; 2],
}

impl Source {
    /// Of the `lanes` of the leaf at an id, those that are not this point.
    #[inline(always)]
    fn others(&self, first_id: VertexId, lanes: u16) -> u16 {
        let is_home = first_id == self.id - self.id % LEAF_POINTS as u64;
        if is_home { lanes & !(1 << (self.id % LEAF_POINTS as u64)) } else { lanes }
    }
}

/// Which points of the opened leaves to take.
#[derive(Clone, Copy)]
pub(super) enum Limit<S: Simd> {
    /// Those up to one range, in any direction.
    Range(u8),
    /// Those up to the range that the table has for their direction.
    Table(u8x64<S>),
}
