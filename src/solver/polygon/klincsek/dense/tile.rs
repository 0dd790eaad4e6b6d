//! A square of the dense table, the bounds on its weights, and the vector kernels that read it.
//!
//! Weights change smoothly along a shore, so within a tile each is close to the sum of a term for
//! its row and one for its column. A tile keeps such terms, *potentials*, whose sums are true lower
//! bounds. They show that nearly all apexes of a long chord cannot beat the best one so far.
//!
//! The tests need no margin. Rounding keeps order, so if one rounded sum is greater than another,
//! so is the exact sum.

use fearless_simd::{f64x8, prelude::*};

use super::lanes::Lanes;
pub(super) use super::lanes::{Row, SIDE};
use crate::simd::set_bits;

/// For each row, a bit for each column that is a chord.
pub(super) type ChordMask = [u32; SIDE];

/// What a row of least sums starts with: for a chord, and for an entry that is none, which no sum
/// lowers. Both are finite, so that no infinite potential or length makes a NaN of them.
pub(super) const UNREACHED: f64 = f64::MAX;
pub(super) const UNWANTED: f64 = -f64::MAX;
/// Any sum with [`UNREACHED`] in it is above this, and any other is far below.
pub(super) const MOST_WEIGHT: f64 = f64::MAX / 2.0;

/// The operations for testing a row against the potentials, and for trying one apex on a row.
pub(super) const TEST_WORK: u64 = 5;
pub(super) const APEX_WORK: u64 = 2;
/// How often the potentials of rows and columns are fitted to each other.
const FITTING_ROUNDS: usize = 3;

#[repr(align(64))]
pub(super) struct Tile {
    /// Infinite where there is no chord, or what it cuts off has no triangulation.
    pub weights: [Row; SIDE],
    /// No weight is below the exact sum of its two potentials. They are infinite for a row or column
    /// without a finite weight.
    pub row_potentials: Row,
    pub column_potentials: Row,
    /// The finite weights.
    pub solvable: ChordMask,
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(super) fn bits_of(bits: u32) -> impl Iterator<Item = usize> {
    set_bits(u64::from(bits)).map(|position| position % SIDE)
}

/// No more than the exact result of the one operation that was rounded to `value`. It moves by at
/// least a unit in the last place; a sum or difference too small for that is exact.
#[inline(always)]
pub(super) fn rounded_down(value: f64) -> f64 {
    value * (1.0 - 2.0 * f64::EPSILON.copysign(value))
}

impl Tile {
    /// A tile in the making, whose weights are the least sums over the apexes tried so far.
    #[inline(always)]
    pub fn unreached<S: Simd>(simd: S, chords: &ChordMask) -> Box<Self> {
        let mut tile = Box::new(Self {
            weights: [[0.0; SIDE]; SIDE],
            row_potentials: [0.0; SIDE],
            column_potentials: [0.0; SIDE],
            solvable: [0; SIDE],
        });
        for (weights, &chords) in tile.weights.iter_mut().zip(chords) {
            Lanes::splat(simd, UNREACHED).masked(simd, chords, UNWANTED).store(weights);
        }
        tile
    }

    /// Sets the potentials, once the weights are final. Means fit the finite weights best, and
    /// minima then make bounds of them.
    #[inline(always)]
    pub fn fit_potentials<S: Simd>(&mut self, simd: S) {
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let used = (0..SIDE).fold(0, |bits, row| bits | u32::from(self.solvable[row] != 0) << row);
        // The sums that stay the same in each round, and a factor of 0 or 1 for each weight.
        let (mut factors, mut row_sums, mut shares) =
            ([[0.0; SIDE]; SIDE], [0.0; SIDE], [0.0; SIDE]);
        let (mut column_sums, mut counts) = (zero, zero);
        for row in bits_of(used) {
            let factor = one.masked(simd, self.solvable[row], 0.0);
            let weights =
                Lanes::load(simd, &self.weights[row]).masked(simd, self.solvable[row], 0.0);
            factor.store(&mut factors[row]);
            row_sums[row] = weights.sum();
            shares[row] = 1.0 / f64::from(self.solvable[row].count_ones());
            (column_sums, counts) = (column_sums.plus(weights), counts.plus(factor));
        }
        let mut column_shares = [0.0; SIDE];
        counts.max(one).store(&mut column_shares);
        column_shares.iter_mut().for_each(|share| *share = 1.0 / *share);
        let mut columns = zero;
        for _ in 0..FITTING_ROUNDS {
            let mut sums = column_sums;
            for row in bits_of(used) {
                let factor = Lanes::load(simd, &factors[row]);
                let mean = (row_sums[row] - factor.times(columns).sum()) * shares[row];
                sums = sums.minus(factor.times(Lanes::splat(simd, mean)));
            }
            columns = sums.times(Lanes::load(simd, &column_shares));
        }

        let mut least = Lanes::splat(simd, f64::INFINITY);
        self.row_potentials = [f64::INFINITY; SIDE];
        for row in bits_of(used) {
            let weights = Lanes::load(simd, &self.weights[row]);
            self.row_potentials[row] = weights.minus(columns).least();
            least = least.min(weights.minus(Lanes::splat(simd, self.row_potentials[row])));
        }
        least.store(&mut self.column_potentials);
        self.column_potentials.iter_mut().for_each(|column| *column = rounded_down(*column));
    }

    /// An apex whose weight so far and row potential add up to more than this lowers no entry of
    /// `least`.
    #[inline(always)]
    pub fn threshold<S: Simd>(&self, simd: S, least: &Row) -> f64 {
        Lanes::load(simd, least).minus(Lanes::load(simd, &self.column_potentials)).greatest()
    }

    /// Like [`Self::relax`], for all apexes within `threshold`. Returns the operations taken.
    #[inline(always)]
    pub fn relax_within<S: Simd>(
        &self,
        simd: S,
        least: &mut Row,
        to_apex: &Row,
        threshold: f64,
    ) -> u64 {
        let bounds = Lanes::load(simd, to_apex).plus(Lanes::load(simd, &self.row_potentials));
        let apexes = bounds.at_most(Lanes::splat(simd, threshold));
        if apexes != 0 {
            self.relax(simd, Lanes::load(simd, least), to_apex, apexes).store(least);
        }
        TEST_WORK + APEX_WORK * u64::from(apexes.count_ones())
    }

    /// Lowers `least` to `to_apex[k]` plus this tile's row `k`, for each bit `k` of `apexes`.
    #[inline(always)]
    pub fn relax<S: Simd>(
        &self,
        simd: S,
        mut least: Lanes<S>,
        to_apex: &Row,
        apexes: u32,
    ) -> Lanes<S> {
        for apex in bits_of(apexes) {
            let onward = Lanes::load(simd, &self.weights[apex]);
            least = least.min(Lanes::splat(simd, to_apex[apex]).plus(onward));
        }
        least
    }

    /// Turns a `row` of least sums into weights, by trying the apexes among its own columns and
    /// adding the `lengths`, which are infinite for all but its `chords`. `self` is the tile of
    /// those columns on the main diagonal. Returns the finite entries.
    #[inline(always)]
    pub fn finish_row<S: Simd>(&self, simd: S, row: &mut Row, lengths: &Row, chords: u32) -> u32 {
        // Each entry waits for those before it, which scalars pass on quicker than vectors do.
        for first in (0..SIDE).step_by(8).filter(|first| chords >> first & 0xff != 0) {
            let mut part = [0.0; 8];
            part.copy_from_slice(&row[first..first + 8]);
            for apex in 0..8 {
                part[apex] += lengths[first + apex];
                for column in apex + 1..8 {
                    let sum = part[apex] + self.weights[first + apex][first + column];
                    part[column] = if sum < part[column] { sum } else { part[column] };
                }
            }
            row[first..first + 8].copy_from_slice(&part);
            for later in (first + 8..SIDE).step_by(8) {
                let mut least = f64x8::from_slice(simd, &row[later..later + 8]);
                for (weight, onward) in part.iter().zip(&self.weights[first..first + 8]) {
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
}
