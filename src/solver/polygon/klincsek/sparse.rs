//! The polygon program over adjacency lists, for faces with few chords per corner.

use super::super::corners::Corners;
use super::rows::ChordRows;
use super::{Table, chords_and_root};
use crate::collections::csr::Csr;
use crate::solver::budget::{Allowance, Cost, Step};

/// The operations for listing and sorting one chord.
const CHORD_WORK: u64 = 40;

/// The weights of the chords, by their lower corner.
pub(in super::super) struct SparseTable {
    rows: ChordRows<()>,
    /// For each corner, the lower corners that it has a chord to.
    lower: Csr<u32>,
}

impl Table for SparseTable {
    fn cost(degrees: &[[u32; 2]]) -> Cost {
        let chords: u64 = degrees.iter().map(|&[lower, _]| u64::from(lower)).sum();
        let pairs: u64 = degrees.iter().map(|&[a, b]| u64::from(a) * u64::from(b)).sum();
        Cost { work: CHORD_WORK * chords + pairs, bytes: 16 * chords as usize + 24 * degrees.len() }
    }

    fn fill(corners: &Corners, allowance: &Allowance) -> Step<Self> {
        let count = corners.count();
        let chords = chords_and_root(corners).chain((1..count).map(|high| (high - 1, high)));
        let higher = Csr::sorted(count as usize, chords.clone());
        let length = |low, high| if high == low + 1 { 0.0 } else { corners.distance(low, high) };
        let rows =
            ChordRows::fill(count as usize, &higher, length, |_| true, drop, &allowance.limits)?;
        drop(higher);
        let lower = Csr::sorted(count as usize, chords.map(|(low, high)| (high, low)));
        Ok(Self { rows, lower })
    }

    fn weight(&self, low: u32, high: u32) -> f64 {
        self.rows.weight(low, high)
    }

    fn apexes(&self, low: u32, high: u32) -> impl Iterator<Item = u32> {
        let (above, below) = (self.rows.highs(low), self.lower.of(high));
        let above = &above[..above.partition_point(|&apex| apex < high)];
        let below = &below[below.partition_point(|&apex| apex <= low)..];
        // The shorter list keeps a fan linear.
        if above.len() < below.len() { above } else { below }.iter().copied()
    }
}
