//! The polygon program as a blocked min-plus product, for faces with many chords per corner.
//!
//! The triangular table is cut into square [`tile`]s, and a [`tiling`] lists those in use. A tile
//! needs only tiles to its left and below it, so the blocks of tiles on each diagonal are filled in
//! parallel, a row of [`lanes`] at a time. Bounds skip only sums that would not be the least, and
//! every sum has the same two terms whatever the threads and vectors. So the table and the work
//! counted are the same to the last bit. [`paths`] searches the filled table.

mod lanes;
mod paths;
mod tile;
mod tiling;

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use rayon::prelude::*;

use self::lanes::Lanes;
use self::tile::{Row, SIDE, TEST_WORK, Tile, bits_of, rounded_down};
use self::tiling::{BLOCK, PAIR_WORK, Place, TILE_WORK};
pub(super) use self::tiling::{TileMasks, Tiling};
use super::chain::Chain;
use crate::simd::{self, dispatch};
use crate::solver::budget::{Allowance, Step};

/// A diagonal of blocks with fewer tiles is done before another thread would wake up.
const LEAST_PARALLEL_TILES: usize = 24;

pub(in super::super) struct DenseTable {
    tiling: Tiling,
    /// By id.
    tiles: Vec<OnceLock<Box<Tile>>>,
}

/// Two filled tiles, whose product may lower a third.
struct Pair<'a> {
    left: &'a Tile,
    below: &'a Tile,
    /// The least sum of a column potential of `left` and the same row's potential in `below`.
    between: f64,
    /// The lower bound for one chord of the third tile, by which the most promising pair goes first.
    sample: f64,
}

impl DenseTable {
    /// Fills the table, and pays for each diagonal of blocks once it is done.
    pub fn fill(chain: &Chain, tiling: Tiling, allowance: &mut Allowance) -> Step<Self> {
        let mut coordinates = vec![[[0.0; SIDE]; 2]; tiling.padding.side() as usize];
        for (corner, point) in chain.points.iter().enumerate() {
            let [xs, ys] = &mut coordinates[corner / SIDE];
            (xs[corner % SIDE], ys[corner % SIDE]) = (point.x, point.y);
        }
        let schedule = |(&Place { row, distance }, id): (&Place, u32)| {
            ((row + distance) / BLOCK - row / BLOCK, row / BLOCK, distance, id)
        };
        let mut order: Vec<_> = tiling.places.iter().zip(0..).map(schedule).collect();
        order.sort_unstable();
        let table = Self { tiles: order.iter().map(|_| OnceLock::new()).collect(), tiling };

        let level = simd::level();
        let fill_block = |block: &[(u32, u32, u32, u32)]| -> u64 {
            let mut pairs = Vec::new();
            let fill_tile = |&(.., id): &(u32, u32, u32, u32)| dispatch!(level, simd => table.fill_tile(simd, id, &coordinates, &mut pairs));
            block.iter().map(fill_tile).sum()
        };
        for diagonal in order.chunk_by(|a, b| a.0 == b.0) {
            let blocks = diagonal.chunk_by(|a, b| a.1 == b.1);
            allowance.spend(match diagonal.len() >= LEAST_PARALLEL_TILES {
                true => blocks.collect::<Vec<_>>().into_par_iter().map(fill_block).sum(),
                false => blocks.map(fill_block).sum(),
            })?;
        }
        Ok(table)
    }

    #[inline]
    pub fn weight(&self, low: u32, high: u32) -> f64 {
        let (place, row, column) = self.tiling.padding.locate(low, high);
        self.tiling.find(place).map_or(f64::INFINITY, |id| self.tile(id).weights[row][column])
    }

    /// Calls `visit` with corners, and the weight of their chords to `low` and `high`. All corners
    /// between the two for which that is finite are among them.
    pub fn each_apex(&self, low: u32, high: u32, mut visit: impl FnMut(u32, f64)) {
        let padding = self.tiling.padding;
        let (place, row, column) = padding.locate(low, high);
        self.tiling.each_pair(place, |distance, left, below| {
            let (left, below) = (self.tile(left), self.tile(below));
            for apex in bits_of(left.solvable[row]) {
                let number = padding.number((place.row + distance) * SIDE as u32 + apex as u32);
                visit(number, left.weights[row][apex] + below.weights[apex][column]);
            }
        });
    }

    #[inline(always)]
    fn tile(&self, id: u32) -> &Tile {
        let Some(tile) = self.tiles[id as usize].get() else {
            unreachable!("a tile is filled before those further from the main diagonal")
        };
        tile
    }

    /// Returns the operations taken. `coordinates` has x and y for each row of tiles, and `pairs` is
    /// scratch.
    #[inline(always)]
    fn fill_tile<'a, S: Simd>(
        &'a self,
        simd: S,
        id: u32,
        coordinates: &[[Row; 2]],
        pairs: &mut Vec<Pair<'a>>,
    ) -> u64 {
        let (place, chords) = (self.tiling.places[id as usize], &self.tiling.chords[id as usize]);
        let mut tile = Tile::unreached(simd, chords);
        let work = self.try_far_apexes(simd, id, &mut tile, pairs);

        // What remains are apexes among the tile's own rows and columns.
        let padding = self.tiling.padding;
        let tile_column = (place.row + place.distance) % padding.side();
        let ([xs, ys], [to_xs, to_ys]) =
            (&coordinates[place.row as usize], &coordinates[tile_column as usize]);
        for row in (0..SIDE).rev() {
            if chords[row] == 0 {
                tile.weights[row] = [f64::INFINITY; SIDE];
                continue;
            }
            let (mut weights, mut lengths) = (tile.weights[row], [0.0; SIDE]);
            let mut diagonal = &*tile;
            if place.distance > 0 {
                let left = self.tile(place.row);
                let least = Lanes::load(simd, &weights);
                tile.relax(simd, least, &left.weights[row], left.solvable[row]).store(&mut weights);
                diagonal = self.tile(tile_column);
            }
            let low = place.row * SIDE as u32 + row as u32;
            let (side_place, _, side_column) = padding.locate(low, low + 1);
            if side_place == place {
                weights[side_column] = 0.0;
            }
            // The same operations as in `Point::distance`.
            let dx = Lanes::load(simd, to_xs).minus(Lanes::splat(simd, xs[row]));
            let dy = Lanes::load(simd, to_ys).minus(Lanes::splat(simd, ys[row]));
            let distances = dx.times(dx).plus(dy.times(dy)).sqrt();
            distances.masked(simd, chords[row], f64::INFINITY).store(&mut lengths);
            tile.solvable[row] = diagonal.finish_row(simd, &mut weights, &lengths, chords[row]);
            tile.weights[row] = weights;
        }
        tile.fit_potentials(simd);
        self.tiles[id as usize].get_or_init(|| tile);
        TILE_WORK + work
    }

    /// Lowers `tile` by the apexes that lie between its rows and its columns. Returns the operations
    /// taken.
    #[inline(always)]
    fn try_far_apexes<'a, S: Simd>(
        &'a self,
        simd: S,
        id: u32,
        tile: &mut Tile,
        pairs: &mut Vec<Pair<'a>>,
    ) -> u64 {
        let (place, chords) = (self.tiling.places[id as usize], &self.tiling.chords[id as usize]);
        pairs.clear();
        self.tiling.each_pair(place, |distance, left, below| {
            if distance != 0 && distance != place.distance {
                let (left, below) = (self.tile(left), self.tile(below));
                pairs.push(Pair { left, below, between: 0.0, sample: 0.0 });
            }
        });
        if pairs.is_empty() {
            return 0;
        }
        // The fullest row and column see the most apexes.
        let in_column = |&column: &usize| chords.iter().map(|bits| bits >> column & 1).sum::<u32>();
        let sample_row = (0..SIDE).max_by_key(|&row| chords[row].count_ones()).unwrap_or(0);
        let sample_column = (0..SIDE).max_by_key(in_column).unwrap_or(0);
        for Pair { left, below, between, sample } in pairs.iter_mut() {
            let columns = Lanes::load(simd, &left.column_potentials);
            *between = rounded_down(columns.plus(Lanes::load(simd, &below.row_potentials)).least());
            *sample =
                left.row_potentials[sample_row] + *between + below.column_potentials[sample_column];
        }
        let mut work = PAIR_WORK * pairs.len() as u64;
        pairs.retain(|pair| pair.between.is_finite());
        pairs.sort_by(|a, b| a.sample.total_cmp(&b.sample));

        let used = (0..SIDE).fold(0, |bits, row| bits | u32::from(chords[row] != 0) << row);
        for &Pair { left, below, between, .. } in pairs.iter() {
            for row in bits_of(used) {
                let least = &mut tile.weights[row];
                let threshold = below.threshold(simd, least);
                work += TEST_WORK;
                if left.row_potentials[row] + between <= threshold {
                    work += below.relax_within(simd, least, &left.weights[row], threshold);
                }
            }
        }
        work
    }
}
