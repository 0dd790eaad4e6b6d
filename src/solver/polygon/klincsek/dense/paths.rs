//! Lightest paths over the chords of a ring's dense table, a tile's worth of corners at a time.

use fearless_simd::prelude::*;

use super::super::chain::{Direction, Paths};
use super::DenseTable;
use super::lanes::{Lanes, Row, SIDE, bits_from_top, bits_of};
use super::square::{MOST_WEIGHT, Square, UNREACHED, UNWANTED};
use super::tile::{TEST_WORK, Tile, UNPACK_WORK, rounded_down};
use crate::simd::{self, dispatch};

/// The operations for copying and finishing a segment, and for ranking a tile that leads to it.
const SEGMENT_WORK: u64 = 200;
const RANK_WORK: u64 = 20;

/// The part of some [`Paths`] that lies in one row of tiles.
#[derive(Clone)]
struct Segment {
    weights: Row,
    lengths: Row,
    /// The corners that a path may use. Once the segment is finished, those that one reaches.
    open: u32,
}

/// A tile whose chords join a finished segment to the one in hand.
struct Link<'a> {
    tile: &'a Tile,
    source: usize,
    /// The least sum of a weight in the source and its potential in the tile.
    nearest: f64,
    /// The lower bound for one corner, by which the most promising link goes first.
    sample: f64,
}

impl DenseTable {
    /// See [`Table::extend`](super::super::Table::extend).
    pub fn extend(&self, paths: Paths, direction: Direction) -> u64 {
        let Paths { start, weights, lengths, least_high } = paths;
        let padding = self.tiling.padding;
        let (count, period) = (padding.count as usize, padding.period as usize);
        let index = |number: usize| number / count * period + number % count;
        let first = index(start as usize) / SIDE;
        // Each run of corners within one segment: where it starts in `paths` and in the segments.
        let (mut runs, mut done) = (Vec::new(), 0);
        while done < weights.len() {
            let number = start as usize + done;
            let at = index(number) - first * SIDE;
            let size = (SIDE - at % SIDE).min(count - number % count).min(weights.len() - done);
            runs.push((done..done + size, at / SIDE, at % SIDE..at % SIDE + size));
            done += size;
        }
        let closed = [f64::INFINITY; SIDE];
        let size = runs.last().map_or(0, |run| run.1 + 1);
        let mut segments = vec![Segment { weights: closed, lengths: closed, open: 0 }; size];
        for (outside, segment, inside) in runs.iter().cloned() {
            segments[segment].weights[inside.clone()].copy_from_slice(&weights[outside.clone()]);
            segments[segment].lengths[inside].copy_from_slice(&lengths[outside]);
        }
        let least_high = (index(least_high as usize) / SIDE).saturating_sub(first);
        let work = dispatch!(simd::level(), simd => {
            self.extend_segments(simd, &mut segments, first, least_high, direction)
        });
        for (outside, segment, inside) in runs {
            weights[outside].copy_from_slice(&segments[segment].weights[inside]);
        }
        work
    }

    /// `segments` start at row `first` of the tiles. No chord may end in one before `least_high`.
    #[inline(always)]
    fn extend_segments<S: Simd>(
        &self,
        simd: S,
        segments: &mut [Segment],
        first: usize,
        least_high: usize,
        direction: Direction,
    ) -> u64 {
        let (is_forward, size) = (direction == Direction::Forward, segments.len());
        let (mut links, mut work) = (Vec::new(), SEGMENT_WORK * size as u64);
        for step in 0..size {
            let target = if is_forward { step } else { size - 1 - step };
            let line = ((first + target) % self.tiling.padding.side() as usize) as u32;
            let lengths = segments[target].lengths;
            let open = Lanes::load(simd, &lengths).at_most(Lanes::splat(simd, MOST_WEIGHT));
            let mut least = [0.0; SIDE];
            let given = Lanes::load(simd, &segments[target].weights);
            given.min(Lanes::splat(simd, UNREACHED)).masked(simd, open, UNWANTED).store(&mut least);

            let lines = if is_forward { &self.tiling.columns } else { &self.tiling.rows };
            links.clear();
            for &(distance, id) in lines.of(line).iter().skip(1) {
                let distance = distance as usize;
                if distance > step || open == 0 {
                    break;
                }
                let source = if is_forward { target - distance } else { target + distance };
                if segments[source].open != 0 && source.max(target) >= least_high {
                    links.push(Link::new(simd, self.tile(id), segments, source, open, is_forward));
                }
            }
            work += RANK_WORK * links.len() as u64;
            links.sort_by(|a, b| a.sample.total_cmp(&b.sample));
            for link in &links {
                let source = &segments[link.source].weights;
                work += match direction {
                    Direction::Forward => link.relax_forward(simd, &mut least, source),
                    Direction::Backward => link.relax_backward(simd, &mut least, source),
                };
            }

            if open != 0 && target >= least_high {
                match direction {
                    Direction::Forward => {
                        self.diagonal(line).finish_row(simd, &mut least, &lengths, open);
                    }
                    Direction::Backward => {
                        least = finish_backward(simd, self.diagonal(line), &least, &lengths, open);
                    }
                }
            } else {
                Lanes::load(simd, &least).plus(Lanes::load(simd, &lengths)).store(&mut least);
            }
            let (weights, segment) = (Lanes::load(simd, &least), &mut segments[target]);
            segment.open = weights.at_most(Lanes::splat(simd, MOST_WEIGHT));
            weights.masked(simd, segment.open, f64::INFINITY).store(&mut segment.weights);
        }
        work
    }
}

impl<'a> Link<'a> {
    /// `open` has the corners of the segment in hand.
    #[inline(always)]
    fn new<S: Simd>(
        simd: S,
        tile: &'a Tile,
        segments: &[Segment],
        source: usize,
        open: u32,
        is_forward: bool,
    ) -> Self {
        let (rows, columns) = (&tile.row_potentials, &tile.column_potentials);
        let (near, far) = if is_forward { (rows, columns) } else { (columns, rows) };
        let sums = Lanes::load(simd, &segments[source].weights).plus(Lanes::load(simd, near));
        let nearest = rounded_down(sums.least());
        let sample = nearest + Lanes::load(simd, far).masked(simd, open, f64::INFINITY).least();
        Self { tile, source, nearest, sample }
    }

    /// Lowers each entry of `least` by the chords in its column of the tile, which start in `source`.
    /// Returns the operations taken.
    #[inline(always)]
    fn relax_forward<S: Simd>(&self, simd: S, least: &mut Row, source: &Row) -> u64 {
        let rows = self.tile.apexes_within(simd, source, self.tile.threshold(simd, least));
        for row in bits_of(rows) {
            for (column, weight) in self.tile.entries(row) {
                let sum = source[row] + weight;
                least[column] = if sum < least[column] { sum } else { least[column] };
            }
        }
        TEST_WORK + UNPACK_WORK * u64::from(rows.count_ones())
    }

    /// Lowers each entry of `least` by the chords in its row of the tile, which end in `source`.
    /// Returns the operations taken.
    #[inline(always)]
    fn relax_backward<S: Simd>(&self, simd: S, least: &mut Row, source: &Row) -> u64 {
        let potentials = Lanes::load(simd, &self.tile.row_potentials);
        let bounds = potentials.plus(Lanes::splat(simd, self.nearest));
        let rows = bounds.at_most(Lanes::load(simd, least));
        for row in bits_of(rows) {
            least[row] = self.tile.least_sum(row, source, least[row]);
        }
        TEST_WORK + UNPACK_WORK * u64::from(rows.count_ones())
    }
}

/// [`Square::finish_row`] for paths that run backward.
#[inline(always)]
fn finish_backward<S: Simd>(
    simd: S,
    diagonal: &Square,
    least: &Row,
    lengths: &Row,
    open: u32,
) -> Row {
    let mut weights = [f64::INFINITY; SIDE];
    for row in bits_from_top(open) {
        let sums = Lanes::load(simd, &diagonal.0[row]).plus(Lanes::load(simd, &weights));
        weights[row] = least[row].min(sums.least()) + lengths[row];
    }
    weights
}
