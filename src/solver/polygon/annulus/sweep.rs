//! Lightest paths from bridge to bridge, once around the hole.

use std::ops::Range;

use super::super::klincsek::{Direction, Paths, Table};
use super::super::traceback::{Program, Split};
use super::cover::Cover;
use crate::collections::csr::Csr;
use crate::solver::budget::{Allowance, Step};

/// The operations for a row, and for a chord of the hole, apart from their bridges.
const ROW_WORK: u64 = 30;
const CHORD_WORK: u64 = 6;
/// The bridges that take one operation to move along a chord of the hole.
const BRIDGES_PER_OPERATION: u64 = 4;
/// The operations for looking up the weight of a pocket.
const POCKET_WORK: u64 = 10;

/// The bridges, with a dense array for each row's window, and the weights of the latest sweep.
///
/// A path begins at a *start*, a bridge of row 0, and ends at the same bridge one lap on. Its first
/// triangle must leave row 0, or, around a lone point, the first lap. So a triangulation has just
/// one start: its last bridge there.
pub(super) struct Bridges<'a> {
    cover: &'a Cover<'a>,
    outer: &'a Table,
    inner: &'a Table,
    /// For each row, the lower rows that it has a pocket to, with its weight; and the higher rows.
    pockets: [Csr<(u32, f64)>; 2],
    /// Where each row's window begins in the arrays below.
    offsets: Vec<usize>,
    /// Infinite where there is no bridge. Zero for a start, which counts at the path's end.
    lengths: Vec<f64>,
    weights: Vec<f64>,
    /// The numbers of the starts, in order.
    pub starts: Vec<u32>,
    /// The start of the latest sweep, if that ran forward from just one.
    lone_start: Option<u32>,
}

/// A subproblem of the traceback.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum State {
    /// The area from a start to a later bridge.
    Bridge { start: u32, row: u32, number: u32 },
    /// The pocket behind a chord of the outer border, with the low end in the first lap.
    Outer(u32, u32),
    /// The pocket behind a chord of the hole.
    Inner(u32, u32),
}

/// What one sweep takes, apart from the moves along the outer border.
pub(super) fn work_along_hole(cover: &Cover) -> u64 {
    let window = |row: u32| &cover.windows[row as usize];
    let sides = (0..cover.last_row()).map(|row| (row, row + 1));
    let chords = cover.inner_chords.iter().copied().chain(sides);
    chords.map(|(low, high)| move_work(&common(window(low), window(high)))).sum()
}

fn move_work(numbers: &Range<u32>) -> u64 {
    CHORD_WORK + numbers.len() as u64 / BRIDGES_PER_OPERATION
}

fn common(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl<'a> Bridges<'a> {
    pub fn new(cover: &'a Cover<'a>, outer: &'a Table, inner: &'a Table) -> Self {
        let (corners, rows, last_row) = (cover.corners, cover.windows.len(), cover.last_row());
        let sides = (0..last_row).map(|row| (row, row + 1));
        let chords = cover.inner_chords.iter().copied().chain(sides);
        let weighed = chords.map(|(low, high)| (low, high, inner.weight(low, high)));
        let weighed: Vec<_> = weighed.filter(|chord| chord.2.is_finite()).collect();
        let pockets = [
            Csr::grouped(rows, weighed.iter().map(|&(low, high, weight)| (high, (low, weight)))),
            Csr::grouped(rows, weighed.iter().map(|&(low, high, weight)| (low, (high, weight)))),
        ];
        drop(weighed);
        let mut size = 0;
        let place = |window: &Range<u32>| {
            size += window.len();
            size - window.len()
        };
        let offsets = cover.windows.iter().map(place).collect();
        let (lengths, weights) = (vec![f64::INFINITY; size], vec![f64::INFINITY; size]);
        let (starts, lone_start) = (Vec::new(), None);
        let mut bridges =
            Self { cover, outer, inner, pockets, offsets, lengths, weights, starts, lone_start };
        cover.bridges().for_each(|(row, number)| {
            let length = corners.distance(cover.row_corners[row as usize], number % corners.outer);
            let mut entry = bridges.entry(row, number);
            if row == 0 {
                bridges.starts.push(number);
                bridges.lengths[entry] = 0.0;
                entry = bridges.entry(last_row, number + corners.outer);
            }
            bridges.lengths[entry] = length;
        });
        bridges.starts.sort_unstable();
        bridges
    }

    /// Finds the lightest paths that begin at any of `seeds`, which are starts in order, each with
    /// a weight to begin with. A backward path begins where a forward one ends.
    pub fn sweep(
        &mut self,
        seeds: &[(u32, f64)],
        direction: Direction,
        allowance: &mut Allowance,
    ) -> Step<()> {
        let (cover, count) = (self.cover, self.cover.corners.outer);
        let reach = seeds[0].0..seeds[seeds.len() - 1].0 + count + 1;
        let is_forward = direction == Direction::Forward;
        self.lone_start = None;
        for step in 0..=cover.last_row() {
            let row = if is_forward { step } else { cover.last_row() - step };
            let numbers = common(&cover.windows[row as usize], &reach);
            if numbers.is_empty() {
                continue;
            }
            let entries = self.entries(row, &numbers);
            self.weights[entries.clone()].fill(f64::INFINITY);
            if step == 0 {
                for &(start, weight) in seeds {
                    let entry = self.entry(row, if is_forward { start } else { start + count });
                    self.weights[entry] = weight;
                }
            }
            let mut work = ROW_WORK;
            for &(other, pocket) in self.pockets[usize::from(!is_forward)].of(row) {
                let shared = common(&numbers, &cover.windows[other as usize]);
                work += move_work(&shared);
                if !shared.is_empty() {
                    let ranges = [self.entries(other, &shared), self.entries(row, &shared)];
                    let Ok([from, to]) = self.weights.get_disjoint_mut(ranges) else {
                        unreachable!("a pocket joins two rows")
                    };
                    for (from, to) in from.iter().zip(to) {
                        *to = if from + pocket < *to { from + pocket } else { *to };
                    }
                }
            }
            if let Some(least_high) = self.least_high(row) {
                let (weights, lengths) =
                    (&mut self.weights[entries.clone()], &self.lengths[entries]);
                let paths = Paths { start: numbers.start, weights, lengths, least_high };
                work += self.outer.extend(paths, direction);
            }
            allowance.spend(work)?;
        }
        Ok(())
    }

    /// The weight that the latest sweep, which ran in `direction`, brought back to one of its seeds.
    pub fn arrival(&self, start: u32, direction: Direction) -> f64 {
        self.weights[match direction {
            Direction::Forward => {
                self.entry(self.cover.last_row(), start + self.cover.corners.outer)
            }
            Direction::Backward => self.entry(0, start),
        }]
    }

    /// The least weight of a triangulation with this start. Afterwards, [`Self::root`] can be traced
    /// back.
    pub fn solve(&mut self, start: u32, allowance: &mut Allowance) -> Step<f64> {
        if self.lone_start != Some(start) {
            self.sweep(&[(start, 0.0)], Direction::Forward, allowance)?;
            self.lone_start = Some(start);
        }
        Ok(self.arrival(start, Direction::Forward))
    }

    /// The whole face, as the area from a start to the same bridge one lap on.
    pub fn root(&self, start: u32) -> State {
        State::Bridge {
            start,
            row: self.cover.last_row(),
            number: start + self.cover.corners.outer,
        }
    }

    /// The lowest number that a move along the outer border may lead to in `row`, if any.
    fn least_high(&self, row: u32) -> Option<u32> {
        match self.cover.last_row() {
            0 => Some(self.cover.corners.outer),
            _ => (row > 0).then_some(0),
        }
    }

    #[inline]
    fn entry(&self, row: u32, number: u32) -> usize {
        self.offsets[row as usize] + (number - self.cover.windows[row as usize].start) as usize
    }

    #[inline]
    fn entries(&self, row: u32, numbers: &Range<u32>) -> Range<usize> {
        self.entry(row, numbers.start)..self.entry(row, numbers.end)
    }

    /// Lists the last triangles of the paths from `start` to a bridge, and returns the operations.
    fn last_triangles(
        &self,
        [start, row, number]: [u32; 3],
        splits: &mut Vec<Split<State>>,
    ) -> u64 {
        let (cover, count) = (self.cover, self.cover.corners.outer);
        let corner_of = |row: u32| cover.row_corners[row as usize];
        let up_to = |row: u32, number: u32| {
            ((row, number) != (0, start)).then_some(State::Bridge { start, row, number })
        };
        let mut work = 0;
        for &(lower, pocket) in self.pockets[0].of(row) {
            work += POCKET_WORK;
            if cover.windows[lower as usize].contains(&number) {
                splits.push(Split {
                    triangle: [corner_of(row), corner_of(lower), number % count],
                    parts: [
                        up_to(lower, number),
                        (row > lower + 1).then_some(State::Inner(lower, row)),
                    ],
                    weight: self.weights[self.entry(lower, number)] + pocket,
                });
            }
        }
        let lowest =
            start.max(cover.windows[row as usize].start).max(number.saturating_sub(count - 1));
        for lower in lowest..number {
            let so_far = self.weights[self.entry(row, lower)];
            work += 1;
            if so_far.is_finite() {
                let (low, high) = (lower % count, lower % count + number - lower);
                let weight = so_far + self.outer.weight(low, high);
                let parts =
                    [up_to(row, lower), (high > low + 1).then_some(State::Outer(low, high))];
                splits.push(Split {
                    triangle: [low, number % count, corner_of(row)],
                    parts,
                    weight,
                });
                work += POCKET_WORK;
            }
        }
        splits.retain(|split| split.weight.is_finite());
        work
    }
}

impl Program for Bridges<'_> {
    type State = State;

    fn splits(&self, state: State, splits: &mut Vec<Split<State>>) -> u64 {
        let count = self.cover.corners.outer;
        match state {
            State::Bridge { start, row, number } => {
                self.last_triangles([start, row, number], splits)
            }
            State::Outer(low, high) => self.outer.each_split(low, high, |split| {
                let in_first_lap = |(low, high): (u32, u32)| match low < count {
                    true => State::Outer(low, high),
                    false => State::Outer(low - count, high - count),
                };
                let triangle = split.triangle.map(|number| number % count);
                let parts = split.parts.map(|part| part.map(in_first_lap));
                splits.push(Split { triangle, parts, weight: split.weight });
            }),
            State::Inner(low, high) => self.inner.each_split(low, high, |split| {
                // The rows run against the hole's fixed edges.
                let [c, b, a] = split.triangle.map(|row| self.cover.row_corners[row as usize]);
                let parts = split.parts.map(|part| part.map(|(low, high)| State::Inner(low, high)));
                splits.push(Split { triangle: [a, b, c], parts, weight: split.weight });
            }),
        }
    }
}
