//! Fills one tile of the dense table from the tiles to its left and below it.

use fearless_simd::prelude::*;

use super::super::chain::Chain;
use super::DenseTable;
use super::lanes::{Lanes, Row, SIDE, bits_from_top, bits_of};
use super::square::{ChordMask, MOST_WEIGHT, Square, UNREACHED, UNWANTED, used_rows};
use super::tile::{APEX_WORK, TEST_WORK, Tile, UNPACK_WORK, rounded_down};
use super::tiling::{PAIR_WORK, Place, finishing_work};

/// The most promising pairs of tiles are tried first.
const RANKED_PAIRS: usize = 4;

/// Two filled tiles, whose product may lower a third.
#[derive(Clone, Copy)]
struct Pair<'a> {
    left: &'a Tile,
    below: &'a Tile,
    /// The least sum of a column potential of `left` and the same row's potential in `below`.
    between: f64,
    /// The lower bound for one chord of the third tile, by which the pairs are ranked.
    sample: f64,
}

/// One task's scratch space.
pub(super) struct Filler<'a> {
    table: &'a DenseTable,
    chain: &'a Chain,
    /// For each row of tiles, x and y.
    coordinates: &'a [[Row; 2]],
    /// The tile in hand: least sums at first, then weights. Only rows with chords mean anything.
    square: Square,
    /// Rows of the tile below, as far as they have been needed.
    unpacked: Square,
    pairs: Vec<Pair<'a>>,
    reordered: Vec<Pair<'a>>,
    samples: Vec<f64>,
    pub work: u64,
}

impl<'a> Filler<'a> {
    pub fn new(table: &'a DenseTable, chain: &'a Chain, coordinates: &'a [[Row; 2]]) -> Self {
        Self {
            table,
            chain,
            coordinates,
            square: Square::INFINITE,
            unpacked: Square::INFINITE,
            pairs: Vec::new(),
            reordered: Vec::new(),
            samples: Vec::new(),
            work: 0,
        }
    }

    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, id: u32) {
        let DenseTable { tiling, tiles, diagonal } = self.table;
        let (place, chords) = (tiling.places[id as usize], &tiling.chords[id as usize]);
        if place.distance == 0 {
            self.square = Square::INFINITE;
        }
        for row in bits_of(used_rows(chords)) {
            let least = Lanes::splat(simd, UNREACHED).masked(simd, chords[row], UNWANTED);
            least.store(&mut self.square.0[row]);
        }
        self.rank_pairs(simd, place, chords);
        self.try_pairs(simd, chords);
        let solvable = self.finish(simd, place, chords);
        let tile = Tile::new(simd, &self.square, solvable, &mut self.unpacked);
        tiles[id as usize].get_or_init(|| tile);
        if place.distance == 0 {
            diagonal[place.row as usize].get_or_init(|| Box::new(self.square.clone()));
        }
        self.work += finishing_work(chords);
    }

    /// Lists the pairs of tiles that hold the apexes between the rows and the columns at `place`.
    #[inline(always)]
    fn rank_pairs<S: Simd>(&mut self, simd: S, place: Place, chords: &ChordMask) {
        let Self { table, pairs, .. } = self;
        let table: &'a DenseTable = table;
        pairs.clear();
        table.tiling.each_pair(place, |distance, left, below| {
            if distance != 0 && distance != place.distance {
                let (left, below) = (table.tile(left), table.tile(below));
                pairs.push(Pair { left, below, between: 0.0, sample: 0.0 });
            }
        });
        if pairs.is_empty() {
            return;
        }
        self.work += PAIR_WORK * pairs.len() as u64;
        // The fullest row and column see the most apexes.
        let (mut sample_row, mut sample_column, mut most) = (0, 0, 0);
        for index in 0..SIDE {
            if chords[index].count_ones() > chords[sample_row].count_ones() {
                sample_row = index;
            }
            let count = chords.iter().map(|bits| bits >> index & 1).sum::<u32>();
            (sample_column, most) =
                if count > most { (index, count) } else { (sample_column, most) };
        }
        for Pair { left, below, between, sample } in pairs.iter_mut() {
            let columns = Lanes::load(simd, &left.column_potentials);
            *between = rounded_down(columns.plus(Lanes::load(simd, &below.row_potentials)).least());
            *sample =
                left.row_potentials[sample_row] + *between + below.column_potentials[sample_column];
        }
        pairs.retain(|pair| pair.between.is_finite());
        self.order_pairs();
    }

    /// Puts the most promising pairs first, and the rest by their distance from the best. A corner
    /// in a nook sees only some of the apexes, and its best one is then the first that it sees.
    fn order_pairs(&mut self) {
        let Self { pairs, reordered, samples, .. } = self;
        let mut cutoff = f64::INFINITY;
        if pairs.len() > RANKED_PAIRS {
            samples.clear();
            samples.extend(pairs.iter().map(|pair| pair.sample));
            cutoff = *samples.select_nth_unstable_by(RANKED_PAIRS, f64::total_cmp).1;
        }
        let best = (0..pairs.len()).min_by(|&a, &b| pairs[a].sample.total_cmp(&pairs[b].sample));
        let (before, after) = pairs.split_at(best.unwrap_or(0));
        reordered.clear();
        reordered.extend(pairs.iter().filter(|pair| pair.sample < cutoff));
        reordered.sort_by(|a, b| a.sample.total_cmp(&b.sample));
        for step in 0..before.len().max(after.len()) {
            let sides = [after.get(step), before.iter().nth_back(step)];
            reordered.extend(sides.into_iter().flatten().filter(|pair| pair.sample >= cutoff));
        }
        std::mem::swap(pairs, reordered);
    }

    /// Lowers the least sums by the listed pairs.
    #[inline(always)]
    fn try_pairs<S: Simd>(&mut self, simd: S, chords: &ChordMask) {
        let Self { square, unpacked, pairs, work, .. } = self;
        let (used, mut to_apex) = (used_rows(chords), [0.0; SIDE]);
        for &Pair { left, below, between, .. } in pairs.iter() {
            let floors = Lanes::load(simd, &left.row_potentials).plus(Lanes::splat(simd, between));
            let rows = used & floors.at_most(Lanes::splat(simd, MOST_WEIGHT));
            *work += TEST_WORK * u64::from(rows.count_ones());
            let mut unpacked_rows = 0;
            for row in bits_of(rows) {
                let threshold = below.threshold(simd, &square.0[row]);
                if left.row_potentials[row] + between > threshold {
                    continue;
                }
                left.unpack(row, &mut to_apex);
                let apexes = below.apexes_within(simd, &to_apex, threshold);
                for apex in bits_of(apexes & !unpacked_rows) {
                    below.unpack(apex, &mut unpacked.0[apex]);
                }
                unpacked_rows |= apexes;
                unpacked.relax(simd, &mut square.0[row], &to_apex, apexes);
                *work += UNPACK_WORK + APEX_WORK * u64::from(apexes.count_ones());
            }
            *work += UNPACK_WORK * u64::from(unpacked_rows.count_ones());
        }
    }

    /// Tries the apexes among the tile's own rows and columns, and adds the chords' lengths. Returns
    /// the finite weights.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, place: Place, chords: &ChordMask) -> ChordMask {
        let (table, padding) = (self.table, self.table.tiling.padding);
        let tile_column = (place.row + place.distance) % padding.side();
        let ([xs, ys], [to_xs, to_ys]) =
            (&self.coordinates[place.row as usize], &self.coordinates[tile_column as usize]);
        let (mut solvable, used) = ([0; SIDE], used_rows(chords));
        for row in bits_from_top(used) {
            let (mut weights, mut lengths) = (self.square.0[row], [0.0; SIDE]);
            let mut diagonal = &self.square;
            if place.distance > 0 {
                let apexes = table.tile(place.row).solvable[row] & used;
                self.square.relax(simd, &mut weights, &table.diagonal(place.row).0[row], apexes);
                diagonal = table.diagonal(tile_column);
            }
            let low = place.row * SIDE as u32 + row as u32;
            for (high, weight) in self.chain.sides_from(low) {
                let (side_place, _, side_column) = padding.locate(low, high);
                if side_place == place {
                    weights[side_column] = weight;
                }
            }
            // The same operations as in `Point::distance`.
            let dx = Lanes::load(simd, to_xs).minus(Lanes::splat(simd, xs[row]));
            let dy = Lanes::load(simd, to_ys).minus(Lanes::splat(simd, ys[row]));
            let distances = dx.times(dx).plus(dy.times(dy)).sqrt();
            distances.masked(simd, chords[row], f64::INFINITY).store(&mut lengths);
            solvable[row] = diagonal.finish_row(simd, &mut weights, &lengths, chords[row]);
            self.square.0[row] = weights;
        }
        solvable
    }
}
