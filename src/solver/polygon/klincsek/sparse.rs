//! The polygon program over adjacency lists, for faces with few chords per corner.

use super::chain::{Chain, Direction, Paths};
use super::rows::ChordRows;
use crate::collections::csr::Csr;
use crate::error::Result;
use crate::solver::Limits;
use crate::solver::budget::Cost;

/// The operations for listing and measuring one chord.
const CHORD_WORK: u64 = 25;
/// The operations for a corner in the search for paths, apart from its chords.
const PATH_WORK: u64 = 5;

/// The weights of the chords, by their lower corner. A ring is unrolled as far as its chords reach.
pub(in super::super) struct SparseTable {
    count: u32,
    rows: ChordRows<()>,
    /// For each corner, the lower corners that it has a chord to.
    lower: Csr<u32>,
}

impl SparseTable {
    /// Takes, for each corner, the numbers of its chords to lower and to higher corners.
    pub fn cost(chain: &Chain, degrees: &[[u32; 2]]) -> Cost {
        let chords: u64 = degrees.iter().map(|&[lower, _]| u64::from(lower)).sum();
        let pairs: u64 = degrees.iter().map(|&[a, b]| u64::from(a) * u64::from(b)).sum();
        let laps = 1 + u64::from(chain.is_ring);
        let bytes = laps as usize * (20 * chords as usize + 48 * degrees.len());
        Cost { work: laps * (CHORD_WORK * chords + pairs), bytes }
    }

    pub fn fill(
        chain: &Chain,
        chords: impl Iterator<Item = (u32, u32)>,
        limits: &Limits,
    ) -> Result<Self> {
        let count = chain.count();
        let chords: Vec<_> = chords.chain(chain.sides()).collect();
        let end = chords.iter().map(|&(_, high)| high + 1).fold(count, u32::max);
        let second_lap = chords.iter().map(|&(low, high)| (high + count, low + count));
        let reversed = chords.iter().map(|&(low, high)| (high, low));
        let lower = match chain.is_ring {
            true => Csr::grouped(end as usize, reversed.chain(second_lap.filter(|c| c.0 < end))),
            false => Csr::grouped(end as usize, reversed),
        };
        drop(chords);
        // Grouping keeps the order, so these lists come out sorted.
        let by_high = (0..end).flat_map(|high| lower.of(high).iter().map(move |&low| (low, high)));
        let higher = Csr::grouped(end as usize, by_high);
        let at = |number: u32| chain.points[chain.wrap(number) as usize];
        let length = |low, high| at(low).distance(at(high));
        let sides = |low| chain.sides_from(low);
        let rows = ChordRows::fill(end as usize, &higher, sides, length, |_| true, drop, limits)?;
        Ok(Self { count, rows, lower })
    }

    pub fn weight(&self, low: u32, high: u32) -> f64 {
        self.rows.weight(low, high)
    }

    /// Calls `visit` with corners, and the weight of their chords to `low` and `high`. All corners
    /// between the two for which that is finite are among them.
    pub fn each_apex(&self, low: u32, high: u32, mut visit: impl FnMut(u32, f64)) {
        let (above, below) = (self.rows.row(low), self.lower.of(high));
        // The shorter list keeps a fan linear.
        if above.len() <= below.len() {
            for (apex, weight) in above.take_while(|&(apex, _)| apex < high) {
                visit(apex, weight + self.weight(apex, high));
            }
        } else {
            for &apex in below.iter().filter(|&&apex| apex > low) {
                visit(apex, self.weight(low, apex) + self.weight(apex, high));
            }
        }
    }

    /// See [`Table::extend`](super::Table::extend).
    pub fn extend(&self, paths: Paths, direction: Direction) -> u64 {
        let Paths { start, weights, lengths, least_high } = paths;
        let (size, first) = (weights.len(), least_high.saturating_sub(start) as usize);
        let chords_from = |index: usize| {
            let low = (start + index as u32) % self.count;
            let row = self.rows.row(low).map(move |(high, w)| (index + (high - low) as usize, w));
            row.take_while(|&(high, _)| high < size).filter(|&(high, _)| high >= first)
        };
        let lighter = |a: f64, b: f64| if a < b { a } else { b };
        let mut work = size as u64;
        match direction {
            Direction::Forward => {
                for low in 0..size {
                    weights[low] += lengths[low];
                    let so_far = weights[low];
                    if so_far.is_finite() {
                        work += PATH_WORK;
                        for (high, weight) in chords_from(low) {
                            weights[high] = lighter(weights[high], so_far + weight);
                            work += 1;
                        }
                    }
                }
            }
            Direction::Backward => {
                for low in (0..size).rev() {
                    let mut least = weights[low];
                    if lengths[low].is_finite() {
                        work += PATH_WORK;
                        for (high, weight) in chords_from(low) {
                            least = lighter(least, weights[high] + weight);
                            work += 1;
                        }
                    }
                    weights[low] = least + lengths[low];
                }
            }
        }
        work
    }
}
