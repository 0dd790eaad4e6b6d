//! All entries of a tile, laid out for the vector kernels that fill it.

use fearless_simd::{f64x8, prelude::*};

use super::lanes::{Lanes, Row, SIDE, bits_of};

/// For each row, a bit for each column that is a chord.
pub(super) type ChordMask = [u32; SIDE];

/// What a row of least sums starts with: for a chord, and for an entry that is none, which no sum
/// lowers. Both are finite, so that no infinite potential or length makes a NaN of them.
pub(super) const UNREACHED: f64 = f64::MAX;
pub(super) const UNWANTED: f64 = -f64::MAX;
/// Any sum with [`UNREACHED`] in it is above this, and any other is far below.
pub(super) const MOST_WEIGHT: f64 = f64::MAX / 2.0;

/// How often the terms of rows and columns are fitted to each other.
const FITTING_ROUNDS: usize = 3;

/// A bit for each row that has a chord.
#[inline(always)]
pub(super) fn used_rows(chords: &ChordMask) -> u32 {
    (0..SIDE).fold(0, |bits, row| bits | u32::from(chords[row] != 0) << row)
}

#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Square(pub [Row; SIDE]);

impl Square {
    pub const INFINITE: Self = Self([[f64::INFINITY; SIDE]; SIDE]);

    /// Lowers `least` to `to_apex[k]` plus row `k`, for each bit `k` of `apexes`.
    #[inline(always)]
    pub fn relax<S: Simd>(&self, simd: S, least: &mut Row, to_apex: &Row, apexes: u32) {
        let mut lanes = Lanes::load(simd, least);
        for apex in bits_of(apexes) {
            let onward = Lanes::load(simd, &self.0[apex]);
            lanes = lanes.min(Lanes::splat(simd, to_apex[apex]).plus(onward));
        }
        lanes.store(least);
    }

    /// Turns a `row` of least sums into weights, by trying the apexes among its own columns and
    /// adding the `lengths`, which are infinite for all but its `chords`. `self` is the tile of
    /// those columns on the main diagonal. Returns the finite entries.
    #[inline(always)]
    pub fn finish_row<S: Simd>(&self, simd: S, row: &mut Row, lengths: &Row, chords: u32) -> u32 {
        // Each entry waits for those before it, which scalars pass on quicker than vectors do.
        for first in [0, 8, 16, 24] {
            if chords >> first & 0xff == 0 {
                continue;
            }
            let mut part = [0.0; 8];
            part.copy_from_slice(&row[first..first + 8]);
            for apex in 0..8 {
                part[apex] += lengths[first + apex];
                for column in apex + 1..8 {
                    let sum = part[apex] + self.0[first + apex][first + column];
                    part[column] = if sum < part[column] { sum } else { part[column] };
                }
            }
            row[first..first + 8].copy_from_slice(&part);
            for later in (first / 8 + 1..SIDE / 8).map(|part| 8 * part) {
                let mut least = f64x8::from_slice(simd, &row[later..later + 8]);
                for (weight, onward) in part.iter().zip(&self.0[first..first + 8]) {
                    let onward = f64x8::from_slice(simd, &onward[later..later + 8]);
                    least = least.min(f64x8::splat(simd, *weight) + onward);
                }
                least.store_slice(&mut row[later..later + 8]);
            }
        }
        let weights = Lanes::load(simd, row);
        let finite = chords & weights.at_most(Lanes::splat(simd, MOST_WEIGHT));
        weights.masked(simd, finite, f64::INFINITY).store(row);
        finite
    }

    /// A finite term for each column, such that each `known` entry is close to the sum of it and a
    /// term for its row. They are fitted by least squares. `factors` is scratch.
    #[inline(always)]
    pub fn fit_columns<S: Simd>(&self, simd: S, known: &ChordMask, factors: &mut Self) -> Lanes<S> {
        let (zero, one, used) =
            (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0), used_rows(known));
        // The sums that stay the same in each round, and a factor of 0 or 1 for each entry.
        let (mut row_sums, mut row_shares) = ([0.0; SIDE], [0.0; SIDE]);
        let (mut column_sums, mut counts) = (zero, zero);
        for row in bits_of(used) {
            let factor = one.masked(simd, known[row], 0.0);
            let weights = Lanes::load(simd, &self.0[row]).masked(simd, known[row], 0.0);
            factor.store(&mut factors.0[row]);
            row_sums[row] = weights.sum();
            row_shares[row] = 1.0 / f64::from(known[row].count_ones());
            (column_sums, counts) = (column_sums.plus(weights), counts.plus(factor));
        }
        let (column_shares, mut columns) = (one.over(counts.max(one)), zero);
        for _ in 0..FITTING_ROUNDS {
            let mut means = [0.0; SIDE];
            for row in bits_of(used) {
                let fitted = Lanes::load(simd, &factors.0[row]).times(columns).sum();
                means[row] = (row_sums[row] - fitted) * row_shares[row];
            }
            let mut sums = column_sums;
            for row in bits_of(used) {
                let factor = Lanes::load(simd, &factors.0[row]);
                sums = sums.minus(factor.times(Lanes::splat(simd, means[row])));
            }
            columns = sums.times(column_shares);
        }
        columns
    }
}
