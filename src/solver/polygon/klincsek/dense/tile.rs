//! A filled square of the dense table: its finite weights, packed, and lower bounds for them.
//!
//! Weights change smoothly along a shore, so within a tile each is close to the sum of a term for
//! its row and one for its column. A tile keeps such terms, *potentials*, whose sums are true lower
//! bounds. They show that most apexes of a long chord cannot beat the best one so far.
//!
//! The tests need no margin. Rounding keeps order, so if one rounded sum is greater than another,
//! so is the exact sum.

use fearless_simd::prelude::*;

use super::lanes::{Lanes, Row, SIDE, bits_of};
use super::square::{ChordMask, Square, used_rows};

/// The operations for testing a row against the potentials, for unpacking one, and for trying one
/// apex on a row.
pub(super) const TEST_WORK: u64 = 5;
pub(super) const UNPACK_WORK: u64 = 20;
pub(super) const APEX_WORK: u64 = 2;

pub(super) struct Tile {
    /// No weight is below the exact sum of its two potentials. They are infinite for a row or column
    /// without a finite weight.
    pub row_potentials: Row,
    pub column_potentials: Row,
    /// The chords whose weight is finite, since what they cut off has a triangulation.
    pub solvable: ChordMask,
    /// Where each row begins in `weights`. On a ragged shore, four entries in five are no chord.
    starts: [u16; SIDE],
    weights: Box<[f64]>,
}

/// No more than the exact result of the one operation that was rounded to `value`. It moves by at
/// least a unit in the last place; a sum or difference too small for that is exact.
#[inline(always)]
pub(super) fn rounded_down(value: f64) -> f64 {
    value * (1.0 - 2.0 * f64::EPSILON.copysign(value))
}

impl Tile {
    /// Packs the `solvable` entries of `square`. The others in their rows must be infinite.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        square: &Square,
        solvable: ChordMask,
        scratch: &mut Square,
    ) -> Box<Self> {
        let count = solvable.iter().map(|bits| bits.count_ones() as usize).sum();
        let mut tile = Box::new(Self {
            row_potentials: [f64::INFINITY; SIDE],
            column_potentials: [f64::INFINITY; SIDE],
            solvable,
            starts: [0; SIDE],
            weights: vec![0.0; count].into(),
        });
        let fitted = square.fit_columns(simd, &solvable, scratch);
        let (mut columns, mut start) = (Lanes::splat(simd, f64::INFINITY), 0);
        for row in bits_of(used_rows(&solvable)) {
            let weights = Lanes::load(simd, &square.0[row]);
            tile.row_potentials[row] = weights.minus(fitted).least();
            columns = columns.min(weights.minus(Lanes::splat(simd, tile.row_potentials[row])));
            tile.starts[row] = start as u16;
            let end = start + solvable[row].count_ones() as usize;
            for (weight, column) in tile.weights[start..end].iter_mut().zip(bits_of(solvable[row]))
            {
                *weight = square.0[row][column];
            }
            start = end;
        }
        columns.store(&mut tile.column_potentials);
        tile.column_potentials.iter_mut().for_each(|column| *column = rounded_down(*column));
        tile
    }

    /// Infinite unless the entry is solvable.
    #[inline(always)]
    pub fn weight(&self, row: usize, column: usize) -> f64 {
        let before = (self.solvable[row] & ((1 << column) - 1)).count_ones() as usize;
        match self.solvable[row] >> column & 1 {
            0 => f64::INFINITY,
            _ => self.weights[usize::from(self.starts[row]) + before],
        }
    }

    /// The columns and weights of a row's solvable entries.
    #[inline(always)]
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let packed = &self.weights[usize::from(self.starts[row])..];
        bits_of(self.solvable[row]).zip(packed.iter().copied())
    }

    #[inline(always)]
    pub fn unpack(&self, row: usize, weights: &mut Row) {
        if self.solvable[row] == u32::MAX {
            weights.copy_from_slice(&self.weights[usize::from(self.starts[row])..][..SIDE]);
        } else {
            *weights = [f64::INFINITY; SIDE];
            for (column, weight) in self.entries(row) {
                weights[column] = weight;
            }
        }
    }

    /// The least of `so_far`, and of each weight in `row` plus what is `onward` from its column.
    #[inline(always)]
    pub fn least_sum(&self, row: usize, onward: &Row, so_far: f64) -> f64 {
        let mut least = so_far;
        for (column, weight) in self.entries(row) {
            let sum = weight + onward[column];
            least = if sum < least { sum } else { least };
        }
        least
    }

    /// An apex whose weight so far and row potential add up to more than this lowers no entry of
    /// `least`.
    #[inline(always)]
    pub fn threshold<S: Simd>(&self, simd: S, least: &Row) -> f64 {
        Lanes::load(simd, least).minus(Lanes::load(simd, &self.column_potentials)).greatest()
    }

    /// The rows that are within `threshold`, given the weight so far for each.
    #[inline(always)]
    pub fn apexes_within<S: Simd>(&self, simd: S, to_apex: &Row, threshold: f64) -> u32 {
        let bounds = Lanes::load(simd, to_apex).plus(Lanes::load(simd, &self.row_potentials));
        bounds.at_most(Lanes::splat(simd, threshold))
    }
}
