//! An imitation of a county's ground returns, where every building and water is a void.
//!
//! The county is a square grid of tiles, less two corners and one tile, which makes its outline
//! stepped. [`landscape`] says what covers each square metre, from the smooth fields of [`noise`],
//! and a [`Tile`] scatters points over the land. Tiles are numbered column by column, until they
//! hold as many points as were asked for, so the last is cut short.
//!
//! Only arithmetic that IEEE 754 fixes to the bit is used, so every machine makes the same points.

mod landscape;
mod noise;
#[cfg(test)]
mod tests;
mod tile;

use std::ops::Range;

use rayon::prelude::*;

use super::{GeneratedPoint, PointSet, Units};
use landscape::Landscape;
use tile::{DENSITY, Tile};

/// The range of a tile's side, in metres. The grid has the fewest columns that keep within it.
const SHORTEST_TILE: u32 = 8;
const LONGEST_TILE: u32 = 250;
/// With fewer columns the outline would have no steps.
const FEWEST_COLUMNS: u32 = 4;
/// About this much of a county is land. It only sizes the grid, and an error moves the last tile.
const LAND_SHARE: f64 = 0.83;

pub(crate) struct County {
    landscape: Landscape,
    tile_side: u32,
    /// The tiles that hold points, in order.
    entries: Vec<TileEntry>,
}

/// Where a tile lies, and which of the county's points it holds.
pub(super) struct TileEntry {
    pub column: u32,
    pub row: u32,
    pub points: Range<u64>,
}

impl County {
    /// Counts the points of each tile, on all threads.
    pub fn new(count: u64, seed: u64) -> Self {
        let area = count as f64 / DENSITY / LAND_SHARE;
        let side_for = |columns: u32| {
            let tiles: u32 = (0..columns).map(|column| rows(columns, column).len() as u32).sum();
            (area / f64::from(tiles)).sqrt().ceil() as u32
        };
        let mut columns = FEWEST_COLUMNS;
        while side_for(columns) > LONGEST_TILE {
            columns += 1;
        }
        let tile_side = side_for(columns).max(SHORTEST_TILE);
        let landscape = Landscape::new(seed, columns * tile_side);

        let (mut entries, mut start, mut column) = (Vec::new(), 0, 0);
        while start < count {
            let held = |row| (row, Tile::new(&landscape, column, row, tile_side).count());
            let counts: Vec<_> = rows(columns, column).into_par_iter().map(held).collect();
            for (row, held) in counts {
                let points = start..count.min(start + held);
                start = points.end;
                entries.extend((!points.is_empty()).then_some(TileEntry { column, row, points }));
            }
            column += 1;
        }
        Self { landscape, tile_side, entries }
    }

    pub(super) fn entries(&self) -> &[TileEntry] {
        &self.entries
    }

    /// The points of one tile, numbered from zero.
    pub(super) fn tile(&self, entry: &TileEntry) -> impl PointSet {
        Tile::new(&self.landscape, entry.column, entry.row, self.tile_side)
    }
}

/// The rows that have a tile in `column`: a band along the diagonal, without its last tile. If the
/// grid has too little land, further columns repeat the last.
fn rows(columns: u32, column: u32) -> Range<u32> {
    let (last, reach) = (columns - 1, columns / 2);
    if column >= last {
        return last - reach..last;
    }
    column.saturating_sub(reach)..columns.min(column + reach + 1)
}

impl PointSet for County {
    fn points(&self, indices: Range<u64>) -> Vec<GeneratedPoint> {
        let first = self.entries.partition_point(|entry| entry.points.end <= indices.start);
        let entries = self.entries[first..].iter();
        let in_tile = |entry: &TileEntry| {
            let Range { start, end } = entry.points;
            self.tile(entry).points(indices.start.max(start) - start..indices.end.min(end) - start)
        };
        entries.take_while(|entry| entry.points.start < indices.end).flat_map(in_tile).collect()
    }

    fn units(&self) -> Units {
        Units::SURVEY
    }
}
