//! A polygon around a single inner point, the hub: the commonest face that is not simple.
//!
//! Its triangulations are a fan around the hub, and a simple pocket behind each triangle of the
//! fan. One polygon program over the border, unrolled twice, weighs all pockets. The best fan is
//! then a shortest path from its first spoke once around. This takes the same O(n³) as the path
//! program, but in loops that vectorise.

use super::super::Triangles;
use super::super::corners::Corners;
use super::super::traceback::{Program, Split, trace_back};
use super::{DenseTable, SparseTable, Table, each_split, pay_for_table};
use crate::collections::csr::Csr;
use crate::geometry::orient;
use crate::solver::budget::{Allowance, Cost, Step};
use crate::solver::region::Region;

/// The operations for sorting one chord into the unrolled border and into the fan.
const CHORD_WORK: u64 = 80;
/// The memory for a chord: twice in the unrolled border, and once in the fan.
const CHORD_BYTES: usize = 32;

/// The best triangulation, if the candidates hold one. The hub must be the last corner.
pub(in super::super) fn solve(
    corners: &Corners,
    allowance: &mut Allowance,
) -> Step<Option<Triangles>> {
    let chords = corners.face.candidates.len() + corners.vertices.len();
    allowance.pay_work(CHORD_WORK * chords as u64)?;
    allowance.holding(CHORD_BYTES * chords, |allowance| {
        let face = unroll(corners);
        let unrolled = Corners::new(&face)?;
        let (use_dense, bytes) = pay_for_table(&unrolled, allowance)?;
        allowance.holding(bytes, |allowance| match use_dense {
            true => solve_over(corners, &face, DenseTable::fill(&unrolled, allowance)?, allowance),
            false => {
                solve_over(corners, &face, SparseTable::fill(&unrolled, allowance)?, allowance)
            }
        })
    })
}

/// The border twice over, with each chord around the side that does not hold the hub.
fn unroll(corners: &Corners) -> Region {
    let (count, hub) = (corners.outer, corners.point(corners.outer));
    // How often a way along the border passes over the hub from left to right, less the reverse.
    let passes = |from: u32, to: u32| {
        let (a, b) = (corners.point(from), corners.point(to));
        let is_over = |left, right| {
            hub.compare(left).is_gt()
                && hub.compare(right).is_lt()
                && orient(left, right, hub) < 0.0
        };
        i32::from(is_over(a, b)) - i32::from(is_over(b, a))
    };
    let mut passed = vec![0];
    (1..count)
        .for_each(|corner| passed.push(passed[corner as usize - 1] + passes(corner - 1, corner)));
    let mut candidates = Vec::with_capacity(2 * corners.face.candidates.len());
    for (low, high) in corners.chords().filter(|&(_, high)| high < count) {
        if passed[high as usize] - passed[low as usize] == passes(low, high) {
            candidates.extend([[low, high], [low + count, high + count]]);
        } else {
            candidates.push([high, low + count]);
        }
    }
    Region {
        points: (0..2 * count).map(|corner| corners.point(corner % count)).collect(),
        complete: Vec::new(),
        fixed_edges: (0..2 * count).map(|corner| [corner, (corner + 1) % (2 * count)]).collect(),
        candidates,
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum State {
    Whole,
    /// The area between two spokes, by their numbers.
    Fan(u32, u32),
    /// The area behind a chord of the unrolled border.
    Pocket(u32, u32),
}

/// The filled tables. A *spoke* is an edge from a corner of the border to the hub.
struct Fans<T> {
    hub: u32,
    pockets: T,
    /// The corners that have a spoke, in order.
    spokes: Vec<u32>,
    /// For each spoke, the earlier ones with which it bounds a triangle, and the pocket's weight.
    /// A second round of lists holds the triangles that close a fan.
    triangles: Csr<(u32, f64)>,
    /// The weight from a fan's first spoke to each spoke. Empty if no fan closes there.
    weights: Vec<Vec<f64>>,
}

/// Finds the best fan, given the weights of all `pockets` of the `unrolled` border.
fn solve_over<T: Table>(
    corners: &Corners,
    unrolled: &Region,
    pockets: T,
    allowance: &mut Allowance,
) -> Step<Option<Triangles>> {
    let hub = corners.outer;
    let mut spokes: Vec<_> =
        corners.chords().filter(|chord| chord.1 == hub).map(|chord| chord.0).collect();
    spokes.sort_unstable();
    let count = spokes.len() as u32;
    let mut numbers = vec![None; unrolled.points.len()];
    for (&corner, number) in spokes.iter().zip(0..) {
        numbers[corner as usize] = Some(number);
        numbers[(corner + hub) as usize] = Some(number + count);
    }
    let bases =
        unrolled.fixed_edges.iter().chain(&unrolled.candidates).filter(|base| base[0] < hub);
    let triangles = bases.filter_map(|&[low, high]| {
        let (from, to) = (numbers[low as usize]?, numbers[high as usize]?);
        let [a, b, c] = [low, high % hub, hub].map(|corner| corners.point(corner));
        (orient(a, b, c) > 0.0).then(|| (to, (from, pockets.weight(low, high))))
    });
    let triangles = Csr::grouped(2 * spokes.len(), triangles);

    let can_be_first = |&first: &u32| !triangles.of(first + count).is_empty();
    let firsts = (0..count).filter(can_be_first).count();
    let work = firsts as u64 * (triangles.items.len() + 4 * spokes.len()) as u64;
    let bytes = firsts * spokes.len() * size_of::<f64>();
    allowance.pay(Cost { work, bytes })?;
    let mut weights = vec![Vec::new(); spokes.len()];
    for first in (0..count).filter(can_be_first) {
        allowance.limits.check_stop()?;
        let mut row = vec![f64::INFINITY; spokes.len()];
        for spoke in first..count {
            let ways =
                triangles.of(spoke).iter().map(|&(from, pocket)| row[from as usize] + pocket);
            let start = if spoke == first { 0.0 } else { f64::INFINITY };
            let least = ways.fold(start, |least, way| if way < least { way } else { least });
            row[spoke as usize] = least + corners.distance(spokes[spoke as usize], hub);
        }
        weights[first as usize] = row;
    }

    let (fans, mut splits) = (Fans { hub, pockets, spokes, triangles, weights }, Vec::new());
    fans.splits(State::Whole, &mut splits);
    if splits.is_empty() {
        return Ok(None);
    }
    drop(splits);
    allowance
        .holding(bytes, |allowance| trace_back(&fans, State::Whole, corners, allowance).map(Some))
}

impl<T> Fans<T> {
    /// Lists the last triangles of the fans from spoke `first` to spoke `last`.
    fn last_triangles(&self, first: u32, last: u32, splits: &mut Vec<Split<State>>) {
        let (rounds, spoke) = (last / self.spokes.len() as u32, last as usize % self.spokes.len());
        let high = self.spokes[spoke] + rounds * self.hub;
        for &(from, pocket) in self.triangles.of(last) {
            let weight = self.weights[first as usize][from as usize] + pocket;
            if weight.is_finite() {
                let low = self.spokes[from as usize];
                let fan = (from != first).then_some(State::Fan(first, from));
                let parts = [fan, (high > low + 1).then_some(State::Pocket(low, high))];
                splits.push(Split { triangle: [low, high % self.hub, self.hub], parts, weight });
            }
        }
    }
}

impl<T: Table> Program for Fans<T> {
    type State = State;

    fn splits(&self, state: State, splits: &mut Vec<Split<State>>) -> u64 {
        let count = self.spokes.len() as u32;
        match state {
            State::Whole => {
                (0..count).for_each(|first| self.last_triangles(first, first + count, splits))
            }
            State::Fan(first, last) => self.last_triangles(first, last, splits),
            State::Pocket(low, high) => each_split(&self.pockets, low, high, |split| {
                let parts =
                    split.parts.map(|part| part.map(|(low, high)| State::Pocket(low, high)));
                let triangle = split.triangle.map(|corner| corner % self.hub);
                splits.push(Split { triangle, parts, weight: split.weight });
            }),
        }
        super::SPLIT_WORK * splits.len() as u64
    }
}
