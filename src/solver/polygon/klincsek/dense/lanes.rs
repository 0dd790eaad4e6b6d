//! One row of a tile, held in vector registers.

use fearless_simd::{f64x8, mask64x8, prelude::*};

use crate::simd::set_bits;

/// A row fills half of AVX2's registers, and three tiles fit the first-level cache.
pub(super) const SIDE: usize = 32;

pub(super) type Row = [f64; SIDE];

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(super) fn bits_of(bits: u32) -> impl Iterator<Item = usize> {
    set_bits(u64::from(bits)).map(|position| position % SIDE)
}

/// The positions of the set bits, highest first.
#[inline(always)]
pub(super) fn bits_from_top(bits: u32) -> impl Iterator<Item = usize> {
    bits_of(bits.reverse_bits()).map(|position| SIDE - 1 - position)
}

/// Evaluates an expression for each of a row's four vectors. Unlike a closure, it is sure to be
/// compiled for the caller's instruction set.
macro_rules! each_part {
    ($part:ident => $value:expr) => {
        each_part!($part => $value; 0 1 2 3)
    };
    ($part:ident => $value:expr; $($number:literal)*) => {
        [$({ let $part: usize = $number; $value }),*]
    };
}

/// Every operation gives the same bits on any instruction set, as long as no lane is NaN.
#[derive(Clone, Copy)]
pub(super) struct Lanes<S: Simd>([f64x8<S>; 4]);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn load(simd: S, row: &Row) -> Self {
        Self(each_part!(part => f64x8::from_slice(simd, &row[8 * part..8 * part + 8])))
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self([f64x8::splat(simd, value); 4])
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row) {
        let [(), (), (), ()] =
            each_part!(part => self.0[part].store_slice(&mut row[8 * part..8 * part + 8]));
    }

    /// Keeps the lanes whose bit is set, and puts `other` in the rest.
    #[inline(always)]
    pub fn masked(self, simd: S, bits: u32, other: f64) -> Self {
        Self(each_part!(part => {
            let mask = mask64x8::from_bitmask(simd, u64::from(bits >> (8 * part) & 0xff));
            mask.select(self.0[part], f64x8::splat(simd, other))
        }))
    }

    /// A bit for each lane that is at most `limit`.
    #[inline(always)]
    pub fn at_most(self, limit: Self) -> u32 {
        u32::from_le_bytes(
            each_part!(part => self.0[part].simd_le(limit.0[part]).to_bitmask() as u8),
        )
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self(each_part!(part => self.0[part] + other.0[part]))
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self(each_part!(part => self.0[part] - other.0[part]))
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self(each_part!(part => self.0[part] * other.0[part]))
    }

    #[inline(always)]
    pub fn over(self, other: Self) -> Self {
        Self(each_part!(part => self.0[part] / other.0[part]))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(each_part!(part => self.0[part].min(other.0[part])))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(each_part!(part => self.0[part].max(other.0[part])))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(each_part!(part => self.0[part].sqrt()))
    }

    #[inline(always)]
    pub fn least(self) -> f64 {
        let [a, b, c, d] = self.0;
        a.min(b).min(c.min(d)).reduce_min()
    }

    #[inline(always)]
    pub fn greatest(self) -> f64 {
        let [a, b, c, d] = self.0;
        a.max(b).max(c.max(d)).reduce_max()
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d] = self.0;
        ((a + b) + (c + d)).reduce_sum()
    }
}
