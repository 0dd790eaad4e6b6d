//! The polygon program as a blocked min-plus product, for faces with many chords per corner.
//!
//! The triangular table is cut into [`tile`]s, and a [`tiling`] lists those in use. A tile needs
//! only tiles to its left and below it, so the blocks of tiles on each diagonal are filled in
//! parallel. [`fill`] works on a tile as a whole [`square`], a row of [`lanes`] at a time. Bounds
//! skip only sums that would not be the least, and every sum has the same two terms whatever the
//! threads and vectors. So the table and the work counted are the same to the last bit. [`paths`]
//! searches the filled table.

mod fill;
mod lanes;
mod paths;
mod square;
mod tile;
mod tiling;

use std::sync::OnceLock;

use rayon::prelude::*;

use self::fill::Filler;
use self::lanes::SIDE;
use self::square::Square;
use self::tile::Tile;
use self::tiling::{BLOCK, Place};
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
    /// The tiles on the main diagonal once more, not packed, as every tile needs two of them.
    diagonal: Vec<OnceLock<Box<Square>>>,
}

impl DenseTable {
    /// Fills the table, and pays for each diagonal of blocks once it is done.
    pub(super) fn fill(chain: &Chain, tiling: Tiling, allowance: &mut Allowance) -> Step<Self> {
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
        let tiles = order.iter().map(|_| OnceLock::new()).collect();
        let diagonal = coordinates.iter().map(|_| OnceLock::new()).collect();
        let table = Self { tiling, tiles, diagonal };

        let fill_block = |block: &[(u32, u32, u32, u32)]| {
            let mut filler = Filler::new(&table, chain, &coordinates);
            for &(.., id) in block {
                dispatch!(simd::level(), simd => filler.fill(simd, id));
            }
            filler.work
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
        self.tiling.find(place).map_or(f64::INFINITY, |id| self.tile(id).weight(row, column))
    }

    /// Calls `visit` with corners, and the weight of their chords to `low` and `high`. All corners
    /// between the two for which that is finite are among them.
    pub fn each_apex(&self, low: u32, high: u32, mut visit: impl FnMut(u32, f64)) {
        let padding = self.tiling.padding;
        let (place, row, column) = padding.locate(low, high);
        self.tiling.each_pair(place, |distance, left, below| {
            let (left, below) = (self.tile(left), self.tile(below));
            for (apex, weight) in left.entries(row) {
                let number = padding.number((place.row + distance) * SIDE as u32 + apex as u32);
                visit(number, weight + below.weight(apex, column));
            }
        });
    }

    #[inline(always)]
    fn tile(&self, id: u32) -> &Tile {
        filled(&self.tiles[id as usize])
    }

    #[inline(always)]
    fn diagonal(&self, row: u32) -> &Square {
        filled(&self.diagonal[row as usize])
    }
}

#[inline(always)]
fn filled<T>(tile: &OnceLock<Box<T>>) -> &T {
    let Some(tile) = tile.get() else {
        unreachable!("a tile is filled before those further from the main diagonal")
    };
    tile
}
