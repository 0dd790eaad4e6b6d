//! Klincsek's program for a face without holes or inner points.
//!
//! The weight of chord `(i, j)` is its length plus that of the best chords between corners `i`
//! and `j`; a fixed edge weighs nothing. Three chords that join three corners always bound an empty
//! triangle, even where the border touches itself, so no geometry is needed.

mod dense;
pub(super) mod hub;
mod rows;
mod sparse;

use super::Triangles;
use super::corners::Corners;
use super::traceback::{Program, Split, trace_back};
use crate::solver::budget::{Allowance, Cost, Step};

pub(super) use dense::DenseTable;
pub(in crate::solver) use rows::ChordRows;
pub(super) use sparse::SparseTable;

/// The operations for listing one split. Only splits count, not the corners looked at, because
/// memory may choose between the tables.
const SPLIT_WORK: u64 = 20;

/// The weights of all chords.
pub(super) trait Table: Sized {
    /// Takes, for each corner, the numbers of its chords to lower and to higher corners.
    fn cost(degrees: &[[u32; 2]]) -> Cost;

    fn fill(corners: &Corners, allowance: &Allowance) -> Step<Self>;

    /// Infinite if the chord is no candidate, or what it cuts off has no triangulation.
    fn weight(&self, low: u32, high: u32) -> f64;

    /// Includes every corner between `low` and `high` that has a chord to both.
    fn apexes(&self, low: u32, high: u32) -> impl Iterator<Item = u32>;
}

/// The best triangulation, if the candidates hold one.
pub(super) fn solve(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let (use_dense, bytes) = pay_for_table(corners, allowance)?;
    allowance.holding(bytes, |allowance| match use_dense {
        true => solve_with::<DenseTable>(corners, allowance),
        false => solve_with::<SparseTable>(corners, allowance),
    })
}

/// Returns whether the dense table is the better one, and the memory that the better one takes.
fn pay_for_table(corners: &Corners, allowance: &mut Allowance) -> Step<(bool, usize)> {
    let degrees = corners.degrees();
    let (dense, sparse) = (DenseTable::cost(&degrees), SparseTable::cost(&degrees));
    let fits =
        |cost: Cost| cost.work <= allowance.work && cost.bytes <= allowance.limits.memory_bytes;
    // Paying the same for either keeps the work left for other faces independent of memory.
    let work = dense.work.min(sparse.work);
    let use_dense = if fits(dense) == fits(sparse) { dense.work == work } else { fits(dense) };
    let bytes = if use_dense { dense.bytes } else { sparse.bytes };
    allowance.pay(Cost { work, bytes })?;
    Ok((use_dense, bytes))
}

/// [`solve`] with a given kind of table, which must have been paid for.
pub(super) fn solve_with<T: Table>(
    corners: &Corners,
    allowance: &mut Allowance,
) -> Step<Option<Triangles>> {
    let (table, last) = (T::fill(corners, allowance)?, corners.count() - 1);
    if table.weight(0, last).is_infinite() {
        return Ok(None);
    }
    trace_back(&Filled(table), (0, last), corners, allowance).map(Some)
}

/// The candidates, and the fixed edge that closes the ring, which is the root.
fn chords_and_root(corners: &Corners) -> impl Iterator<Item = (u32, u32)> + Clone {
    corners.chords().chain([(0, corners.count() - 1)])
}

/// A filled table, as the traceback reads it.
struct Filled<T>(T);

impl<T: Table> Program for Filled<T> {
    type State = (u32, u32);

    fn splits(&self, (low, high): (u32, u32), splits: &mut Vec<Split<(u32, u32)>>) -> u64 {
        each_split(&self.0, low, high, |split| splits.push(split));
        SPLIT_WORK * splits.len() as u64
    }
}

/// Calls `visit` for each triangle on the chord from `low` to `high` that leaves two solvable
/// parts.
fn each_split(table: &impl Table, low: u32, high: u32, mut visit: impl FnMut(Split<(u32, u32)>)) {
    for apex in table.apexes(low, high) {
        let weight = table.weight(low, apex) + table.weight(apex, high);
        if weight.is_finite() {
            let parts = [(low, apex), (apex, high)].map(|(a, b)| (b > a + 1).then_some((a, b)));
            visit(Split { triangle: [low, apex, high], parts, weight });
        }
    }
}
