//! Klincsek's program for a face without holes or inner points.
//!
//! The weight of chord `(i, j)` is its length plus the least sum of the weights of `(i, k)` and
//! `(k, j)`, over all *apexes* `k` between them. Three chords that join three corners always bound
//! an empty triangle, even where the border touches itself, so no geometry is needed.
//!
//! The program runs over a [`chain`] of corners. A [`Plan`] chooses between two tables for its
//! weights: [`sparse`] lists of chords in [`rows`], and a [`dense`] one in vectorised tiles.

mod chain;
mod dense;
mod rows;
mod sparse;

use self::dense::{DenseTable, TileMasks, Tiling};
use self::sparse::SparseTable;
use super::Triangles;
use super::corners::Corners;
use super::traceback::{Program, Split, trace_back};
use crate::solver::budget::{Allowance, Cost, Step};

pub(super) use chain::{Chain, Direction, Paths};
pub(in crate::solver) use rows::ChordRows;

/// The operations for finding a candidate's corners, and for entering it in a plan.
pub(super) const PLAN_WORK: u64 = 8;
/// The operations for looking at one apex in the traceback.
const APEX_WORK: u64 = 8;
/// With fewer chords for each corner, tiles are not worth a thought.
const CROWDED: usize = 8;

/// The best triangulation, if the candidates hold one.
pub(super) fn solve(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let (last, candidates) = (corners.count() - 1, corners.face.candidates.len());
    allowance.pay_work(PLAN_WORK * candidates as u64)?;
    let points = (0..=last).map(|corner| corners.point(corner)).collect();
    // The fixed edge that closes the border is the root.
    let chords = corners.chords().chain([(0, last)]);
    let plan = Plan::new(Chain::open(points), chords, candidates);
    plan.with_table(allowance, |table, allowance| match table.weight(0, last).is_finite() {
        true => trace_back(table, (0, last), corners, allowance).map(Some),
        false => Ok(None),
    })
}

#[cfg(test)]
thread_local! {
    /// Makes this thread's plans choose the dense table, or the sparse one, whatever they cost.
    pub(super) static FORCE_DENSE: std::cell::Cell<Option<bool>> = const { std::cell::Cell::new(None) };
}

/// Only a test overrules the choice of table.
fn forced_dense() -> Option<bool> {
    #[cfg(test)]
    return FORCE_DENSE.get();
    #[cfg(not(test))]
    None
}

/// The cheaper table for a chain, not yet filled. The memory at hand plays no part in the choice,
/// so it has none in the work that is counted either.
pub(super) struct Plan<Chords> {
    chain: Chain,
    chords: Chords,
    /// `None` for the sparse table.
    tiling: Option<Tiling>,
    cost: Cost,
}

impl<Chords: Iterator<Item = (u32, u32)> + Clone> Plan<Chords> {
    /// `chords` leaves out the sides, and has about `chord_count` items.
    pub fn new(chain: Chain, chords: Chords, chord_count: usize) -> Self {
        let forced = forced_dense();
        let is_crowded = chord_count >= CROWDED * chain.points.len();
        let mut masks = forced.unwrap_or(is_crowded).then(|| TileMasks::new(&chain, chord_count));
        let mut degrees = vec![[0, 0]; chain.points.len()];
        chords.clone().chain(chain.sides()).for_each(|(low, high)| {
            degrees[chain.wrap(high) as usize][0] += 1;
            degrees[low as usize][1] += 1;
            if let Some(masks) = &mut masks {
                masks.insert(low, high);
            }
        });
        let sparse = SparseTable::cost(&chain, &degrees);
        let dense = masks.and_then(TileMasks::into_tiling).map(|tiling| (tiling.cost(), tiling));
        match dense.filter(|(cost, _)| forced.unwrap_or(cost.work < sparse.work)) {
            Some((cost, tiling)) => Self { chain, chords, tiling: Some(tiling), cost },
            None => Self { chain, chords, tiling: None, cost: sparse },
        }
    }

    /// Fills the table and pays for it, then runs `task` on it.
    pub fn with_table<T>(
        self,
        allowance: &mut Allowance,
        task: impl FnOnce(&Table, &mut Allowance) -> Step<T>,
    ) -> Step<T> {
        allowance.check(self.cost)?;
        let table = match self.tiling {
            Some(tiling) => Table::Dense(DenseTable::fill(&self.chain, tiling, allowance)?),
            None => {
                allowance.pay(self.cost)?;
                Table::Sparse(SparseTable::fill(&self.chain, self.chords, &allowance.limits)?)
            }
        };
        allowance.holding(self.cost.bytes, |allowance| task(&table, allowance))
    }
}

/// The weights of all chords of a chain. Every `low` must be below the chain's count.
pub(super) enum Table {
    Dense(DenseTable),
    Sparse(SparseTable),
}

impl Table {
    /// Infinite if the chord is no candidate, or what it cuts off has no triangulation.
    #[inline]
    pub fn weight(&self, low: u32, high: u32) -> f64 {
        match self {
            Self::Dense(table) => table.weight(low, high),
            Self::Sparse(table) => table.weight(low, high),
        }
    }

    /// Calls `visit` for each triangle on the chord from `low` to `high` that leaves two solvable
    /// parts. Returns the operations that this took.
    pub fn each_split(&self, low: u32, high: u32, mut visit: impl FnMut(Split<(u32, u32)>)) -> u64 {
        let mut apexes = 0;
        let weigh = |apex: u32, weight: f64| {
            apexes += 1;
            if weight.is_finite() {
                let parts = [(low, apex), (apex, high)].map(|(a, b)| (b > a + 1).then_some((a, b)));
                visit(Split { triangle: [low, apex, high], parts, weight });
            }
        };
        match self {
            Self::Dense(table) => table.each_apex(low, high, weigh),
            Self::Sparse(table) => table.each_apex(low, high, weigh),
        }
        APEX_WORK * apexes
    }

    /// Extends `paths` by any number of a ring's chords. Returns the operations that this took.
    pub fn extend(&self, paths: Paths, direction: Direction) -> u64 {
        match self {
            Self::Dense(table) => table.extend(paths, direction),
            Self::Sparse(table) => table.extend(paths, direction),
        }
    }
}

impl Program for Table {
    type State = (u32, u32);

    fn splits(&self, (low, high): (u32, u32), splits: &mut Vec<Split<(u32, u32)>>) -> u64 {
        self.each_split(low, high, |split| splits.push(split))
    }
}
