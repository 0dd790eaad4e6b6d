//! The second pass: fills one tile from its pieces, and averages it for the next overview.

use super::bins::{CellHeight, Piece, Tile};
use super::grid::Centres;
use super::triangle::Triangle;
use crate::formats::geotiff::TILE_SIDE;
use crate::geometry::{Point, Rect};

const SIDE: u32 = TILE_SIDE as u32;
/// Below every height.
const NO_HEIGHT: f32 = f32::NEG_INFINITY;
/// In a row of up to this many cells, trying each is quicker than searching for the covered ones.
const FEW_COLUMNS: usize = 16;

/// The heights of a tile's cells.
///
/// A centre on an edge or a vertex gets a height from each triangle there, and they may differ in the
/// last bit. The greatest counts, so that their order does not matter.
pub(super) struct TileHeights {
    tile: Tile,
    cells: Vec<f32>,
}

impl TileHeights {
    pub fn new(tile: Tile) -> Self {
        Self { tile, cells: vec![NO_HEIGHT; TILE_SIDE * TILE_SIDE] }
    }

    pub fn add(&mut self, piece: &Piece, centres: &Centres) {
        piece.heights.iter().for_each(|&cell| self.raise(cell));
        piece.triangles.iter().for_each(|triangle| self.fill(triangle, centres));
    }

    #[inline]
    fn raise(&mut self, cell: CellHeight) {
        let height = &mut self.cells[cell.index()];
        *height = height.max(cell.height());
    }

    fn fill(&mut self, triangle: &Triangle, centres: &Centres) {
        let Rect { min, max } = Rect::around(triangle.corners);
        let in_box = |axis: usize, least, greatest| {
            let first = self.tile[axis] * SIDE;
            first.max(centres.rank(axis, least)[0])
                ..centres.rank(axis, greatest)[1].min(first + SIDE)
        };
        let (columns, rows) = (in_box(0, min.x, max.x), in_box(1, min.y, max.y));
        let [xs, ys] = &centres.axes;
        for row in rows {
            let centre = |column: u32| Point::new(xs[column as usize], ys[row as usize]);
            let as_box = |column| Rect { min: centre(column), max: centre(column) };
            let covered = match columns.len() {
                ..=FEW_COLUMNS => columns.clone(),
                _ => triangle.span(columns.clone(), as_box),
            };
            for column in covered {
                if let Some(height) = triangle.height_at(centre(column)) {
                    self.raise(CellHeight::new(column, row, height));
                }
            }
        }
    }

    /// The number of cells that have a height.
    pub fn filled(&self) -> u64 {
        self.cells.iter().filter(|&&height| height != NO_HEIGHT).count() as u64
    }

    /// Its quarter of a tile of the next overview: for each two by two cells, the mean of those that
    /// have a height.
    pub fn halved(&self) -> (Tile, Piece) {
        let mut heights = Vec::with_capacity(self.cells.len() / 4);
        let [left, top] = self.tile.map(|index| index * (SIDE / 2));
        for (row, both) in (top..).zip(self.cells.chunks_exact(2 * TILE_SIDE)) {
            let (upper, lower) = both.as_chunks::<2>().0.split_at(TILE_SIDE / 2);
            for (column, (&[a, b], &[c, d])) in (left..).zip(upper.iter().zip(lower)) {
                let known = [a, b, c, d].into_iter().filter(|&height| height != NO_HEIGHT);
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), height| {
                    (sum + f64::from(height), count + 1.0)
                });
                if count > 0.0 {
                    heights.push(CellHeight::new(column, row, (sum / count) as f32));
                }
            }
        }
        (self.tile.map(|index| index / 2), Piece { heights, triangles: Vec::new() })
    }

    /// The cells, row by row, with `nodata` in those without a height.
    pub fn into_cells(mut self, nodata: f32) -> Vec<f32> {
        for cell in &mut self.cells {
            *cell = if *cell == NO_HEIGHT { nodata } else { *cell };
        }
        self.cells
    }
}
