//! The polygon program over adjacency lists, for faces with few chords per corner.

use super::super::corners::Corners;
use super::{Table, chords_and_root};
use crate::collections::csr::Csr;
use crate::solver::budget::{Allowance, Cost, Step};

/// The operations for listing and sorting one chord.
const CHORD_WORK: u64 = 40;

pub(in super::super) struct SparseTable {
    higher: Csr<u32>,
    lower: Csr<u32>,
    /// Parallel to the items of `higher`.
    weights: Vec<f64>,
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
        let lower = Csr::sorted(count as usize, chords.map(|(low, high)| (high, low)));
        let mut weights = vec![0.0; higher.items.len()];
        // The best split so far of the chord from `low` to each corner.
        let mut least = vec![f64::INFINITY; count as usize];
        for low in (0..count - 1).rev() {
            allowance.limits.check_stop()?;
            higher.of(low).iter().for_each(|&high| least[high as usize] = f64::INFINITY);
            for chord in higher.range(low) {
                let apex = higher.items[chord];
                if apex > low + 1 {
                    weights[chord] = least[apex as usize] + corners.distance(low, apex);
                }
                let weight = weights[chord];
                for (&high, &onward) in higher.of(apex).iter().zip(&weights[higher.range(apex)]) {
                    let (least, sum) = (&mut least[high as usize], weight + onward);
                    *least = if sum < *least { sum } else { *least };
                }
            }
        }
        Ok(Self { higher, lower, weights })
    }

    fn weight(&self, low: u32, high: u32) -> f64 {
        self.higher.position(low, high).map_or(f64::INFINITY, |chord| self.weights[chord])
    }

    fn apexes(&self, low: u32, high: u32) -> impl Iterator<Item = u32> {
        let (above, below) = (self.higher.of(low), self.lower.of(high));
        let above = &above[..above.partition_point(|&apex| apex < high)];
        let below = &below[below.partition_point(|&apex| apex <= low)..];
        // The shorter list keeps a fan linear.
        if above.len() < below.len() { above } else { below }.iter().copied()
    }
}
