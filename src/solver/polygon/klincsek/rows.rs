//! Klincsek's recurrence over lists of chords, for both the exact solver and the heuristic.

use std::ops::Range;

use crate::collections::csr::Csr;
use crate::error::Result;
use crate::solver::Limits;

/// For each corner of a polygon, the chords to higher corners that cut off a part which has a
/// triangulation, and the least weight of that part. `Apex` is what is kept of its best triangle:
/// a corner, or `()` if only weights are wanted.
pub(in crate::solver) struct ChordRows<Apex> {
    /// Rows are filled from the last corner down, so row `low` starts where row `low + 1` ends.
    ends: Vec<usize>,
    highs: Vec<u32>,
    weights: Vec<f64>,
    apexes: Vec<Apex>,
}

impl<Apex: Copy> ChordRows<Apex> {
    /// `chords` lists, for each of `count` corners, the higher ones that it may be joined to, in
    /// order. Repeats do no harm. `sides` tells which of those are fixed edges, and what each weighs
    /// beyond its length. Only triangles that `admits` passes are used, and of equally light ones
    /// the one with the lowest apex.
    #[inline]
    pub fn fill<Sides: IntoIterator<Item = (u32, f64)>>(
        count: usize,
        chords: &Csr<u32>,
        sides: impl Fn(u32) -> Sides,
        length: impl Fn(u32, u32) -> f64,
        admits: impl Fn([u32; 3]) -> bool,
        record: impl Fn(u32) -> Apex,
        limits: &Limits,
    ) -> Result<Self> {
        let most = chords.items.len();
        let mut rows = Self {
            ends: vec![0; count + 1],
            highs: Vec::with_capacity(most),
            weights: Vec::with_capacity(most),
            apexes: Vec::with_capacity(most),
        };
        // The best split so far of the chord from `low` to each corner. Where there is no such
        // chord, nothing can beat it, which spares the call of `admits`.
        let no_chord = (f64::NEG_INFINITY, record(0));
        let mut best = vec![no_chord; count];
        for low in (0..count as u32 - 1).rev() {
            limits.check_stop()?;
            chords.of(low).iter().for_each(|&high| best[high as usize].0 = f64::INFINITY);
            sides(low).into_iter().for_each(|(high, weight)| best[high as usize].0 = weight);
            for &middle in chords.of(low) {
                // All lower apexes have been tried, so this chord's weight is final.
                let (inside, apex) = std::mem::replace(&mut best[middle as usize], no_chord);
                if !inside.is_finite() {
                    continue;
                }
                let (weight, onward) = (inside + length(low, middle), rows.range(middle));
                for (&high, &rest) in rows.highs[onward.clone()].iter().zip(&rows.weights[onward]) {
                    let (best, sum) = (&mut best[high as usize], weight + rest);
                    let is_better = sum < best.0 && admits([low, middle, high]);
                    *best = if is_better { (sum, record(middle)) } else { *best };
                }
                rows.highs.push(middle);
                rows.weights.push(weight);
                rows.apexes.push(apex);
            }
            rows.ends[low as usize] = rows.highs.len();
        }
        Ok(rows)
    }

    /// The higher ends of the chords from `low`, in order, with their weights.
    #[inline]
    pub fn row(&self, low: u32) -> impl ExactSizeIterator<Item = (u32, f64)> {
        let range = self.range(low);
        self.highs[range.clone()].iter().copied().zip(self.weights[range].iter().copied())
    }

    /// Includes the chord's own length. Infinite if the chord is not in the rows.
    pub fn weight(&self, low: u32, high: u32) -> f64 {
        self.position(low, high).map_or(f64::INFINITY, |chord| self.weights[chord])
    }

    /// The third corner of the best triangle on a chord. It means nothing for a side.
    pub fn apex(&self, low: u32, high: u32) -> Option<Apex> {
        self.position(low, high).map(|chord| self.apexes[chord])
    }

    fn position(&self, low: u32, high: u32) -> Option<usize> {
        let range = self.range(low);
        self.highs[range.clone()].binary_search(&high).ok().map(|offset| range.start + offset)
    }

    #[inline]
    fn range(&self, low: u32) -> Range<usize> {
        self.ends[low as usize + 1]..self.ends[low as usize]
    }
}
