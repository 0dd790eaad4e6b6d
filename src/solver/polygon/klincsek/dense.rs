//! The polygon program as a blocked min-plus product, for faces with many chords per corner.
//!
//! The triangular table is cut into square tiles. A tile needs only tiles nearer the main
//! diagonal, so each diagonal of tiles is filled in parallel. Every sum has the same two terms
//! whatever the threads and vectors, so the table is the same to the last bit.

use fearless_simd::{f64x8, prelude::*};
use rayon::prelude::*;

use super::super::corners::Corners;
use super::{Table, chords_and_root};
use crate::simd::{self, dispatch};
use crate::solver::budget::{Allowance, Cost, Step};

/// A row fills half of AVX2's registers, and three tiles fit the first-level cache.
const SIDE: usize = 32;
/// The operations for adding a weight to one row of a tile and taking the minimum.
const ROW_WORK: u64 = 3;
/// The operations for entering and finishing one chord.
const CHORD_WORK: u64 = 20;
/// The operations for allocating one tile.
const TILE_WORK: u64 = 3000;

type Row = [f64; SIDE];

#[repr(align(64))]
struct Tile {
    weights: [Row; SIDE],
    /// For each row, a bit for each column that is a chord.
    chords: [u32; SIDE],
}

/// `diagonals[d][r]` is the tile in row `r` and column `r + d`, if it has any chord.
pub(in super::super) struct DenseTable {
    diagonals: Vec<Vec<Option<Box<Tile>>>>,
}

impl Table for DenseTable {
    fn cost(degrees: &[[u32; 2]]) -> Cost {
        let side = degrees.len().div_ceil(SIDE);
        let tiles = side * (side + 1) / 2;
        let chord_work = degrees.iter().enumerate().map(|(high, &[lower, _])| {
            u64::from(lower) * (CHORD_WORK + ROW_WORK * (side - high / SIDE) as u64)
        });
        Cost {
            work: chord_work.sum::<u64>() + TILE_WORK * tiles as u64,
            bytes: tiles.saturating_mul(size_of::<Tile>() + 128),
        }
    }

    fn fill(corners: &Corners, allowance: &Allowance) -> Step<Self> {
        let side = corners.vertices.len().div_ceil(SIDE);
        let mut diagonals: Vec<Vec<Option<Box<Tile>>>> =
            (0..side).map(|d| (d..side).map(|_| (d == 0).then(Tile::empty)).collect()).collect();
        let fixed_edges = (1..corners.count()).map(|high| (high - 1, high));
        chords_and_root(corners).chain(fixed_edges).for_each(|(low, high)| {
            let (low, high) = (low as usize, high as usize);
            let tile = &mut diagonals[high / SIDE - low / SIDE][low / SIDE];
            tile.get_or_insert_with(Tile::empty).chords[low % SIDE] |= 1 << (high % SIDE);
        });
        let level = simd::level();
        for distance in 0..side {
            allowance.limits.check_stop()?;
            let (done, rest) = diagonals.split_at_mut(distance);
            rest[0].par_iter_mut().enumerate().for_each(|(tile_row, tile)| {
                if let Some(tile) = tile {
                    dispatch!(level, simd => fill_tile(simd, tile, tile_row, done, corners));
                }
            });
        }
        Ok(Self { diagonals })
    }

    fn weight(&self, low: u32, high: u32) -> f64 {
        let (low, high) = (low as usize, high as usize);
        let tile = &self.diagonals[high / SIDE - low / SIDE][low / SIDE];
        tile.as_ref().map_or(f64::INFINITY, |tile| tile.weights[low % SIDE][high % SIDE])
    }

    fn apexes(&self, low: u32, high: u32) -> impl Iterator<Item = u32> {
        low + 1..high
    }
}

impl Tile {
    fn empty() -> Box<Self> {
        Box::new(Self { weights: [[f64::INFINITY; SIDE]; SIDE], chords: [0; SIDE] })
    }
}

/// Fills the tile in `tile_row` of the diagonal that follows those `done`.
#[inline(always)]
fn fill_tile<S: Simd>(
    simd: S,
    tile: &mut Tile,
    tile_row: usize,
    done: &[Vec<Option<Box<Tile>>>],
    corners: &Corners,
) {
    let distance = done.len();
    for step in 1..distance {
        let (left, below) = (&done[step][tile_row], &done[distance - step][tile_row + step]);
        let (Some(left), Some(below)) = (left, below) else { continue };
        let useful = (0..SIDE).fold(0, |bits, row| bits | u32::from(below.chords[row] != 0) << row);
        for row in 0..SIDE {
            if tile.chords[row] != 0 {
                let apexes = left.chords[row] & useful;
                relax(simd, &mut tile.weights[row], &left.weights[row], apexes, &below.weights);
            }
        }
    }

    // What remains are apexes among the tile's own rows and columns, which lie on the main
    // diagonal.
    let on_diagonal = |tile_row: usize| done.first().and_then(|main| main[tile_row].as_deref());
    for row in (0..SIDE).rev() {
        let low = tile_row * SIDE + row;
        let mut least = tile.weights[row];
        if let Some(left) = on_diagonal(tile_row) {
            relax(simd, &mut least, &left.weights[row], left.chords[row], &tile.weights);
        }
        let mut weights = [f64::INFINITY; SIDE];
        let mut chords = tile.chords[row];
        while chords != 0 {
            let column = chords.trailing_zeros() as usize;
            chords &= chords - 1;
            let high = (tile_row + distance) * SIDE + column;
            weights[column] = match high == low + 1 {
                true => 0.0,
                false => least[column] + corners.distance(low as u32, high as u32),
            };
            let below = on_diagonal(tile_row + distance).unwrap_or(tile);
            relax(simd, &mut least, &weights, 1 << column, &below.weights);
        }
        tile.weights[row] = weights;
    }
}

/// Lowers `least` to `to_apex[k] + from_apex[k]` for each bit `k` of `apexes`.
#[inline(always)]
fn relax<S: Simd>(
    simd: S,
    least: &mut Row,
    to_apex: &Row,
    mut apexes: u32,
    from_apex: &[Row; SIDE],
) {
    let mut lanes = [f64x8::splat(simd, 0.0); SIDE / 8];
    for (lane, part) in lanes.iter_mut().zip(least.chunks_exact(8)) {
        *lane = f64x8::from_slice(simd, part);
    }
    while apexes != 0 {
        let apex = apexes.trailing_zeros() as usize;
        apexes &= apexes - 1;
        let first = f64x8::splat(simd, to_apex[apex]);
        for (lane, part) in lanes.iter_mut().zip(from_apex[apex].chunks_exact(8)) {
            *lane = lane.min(first + f64x8::from_slice(simd, part));
        }
    }
    for (lane, part) in lanes.iter().zip(least.chunks_exact_mut(8)) {
        lane.store_slice(part);
    }
}
