//! The pyramid of tiles.
//!
//! Level 0 is one square around the whole mesh, and each further level cuts every tile in four.

use crate::formats::meshes::{Extent, rect_of};
use crate::geometry::frame::Frame;
use crate::geometry::{MAX_COORDINATE, Rect};
use crate::products::render::view::View;

/// The side of a tile's picture.
pub(super) const TILE_PIXELS: usize = 256;
/// Keeps the numbers of pixels exact in an f64, here and in the browser.
const MAX_LEVEL: f64 = 40.0;
/// The blank share of the square on each side, so that the outermost edges are drawn whole.
const MARGIN: f64 = 0.01;

/// Columns count from the west, and rows from the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tile {
    pub level: u32,
    pub column: u64,
    pub row: u64,
}

impl Tile {
    pub const ROOT: Self = Self { level: 0, column: 0, row: 0 };

    /// Its quarters on the next level.
    pub fn children(self) -> [Self; 4] {
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(east, south)| Self {
            level: self.level + 1,
            column: 2 * self.column + east,
            row: 2 * self.row + south,
        })
    }

    /// The column and row of the pixel at which it starts in the picture of `ancestor`.
    pub fn offset_in(self, ancestor: Self) -> [usize; 2] {
        let depth = self.level - ancestor.level;
        [self.column - (ancestor.column << depth), self.row - (ancestor.row << depth)]
            .map(|tiles| tiles as usize * (TILE_PIXELS >> depth))
    }
}

/// Where the tiles lie on the ground.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub left: f64,
    pub top: f64,
    /// Of the tile of level 0.
    pub side: f64,
    pub max_level: u32,
}

impl Grid {
    /// `None` if the extent is empty, a point, or beyond any mesh's coordinates.
    pub fn over(extent: Extent, frame: Frame) -> Option<Self> {
        let Rect { min, max } = extent.rect();
        let longer = (max.x - min.x).max(max.y - min.y);
        let magnitude = [min.x, min.y, max.x, max.y].map(f64::abs).into_iter().fold(0.0, f64::max);
        if !(longer.is_normal() && longer > 0.0 && magnitude <= 2.0 * MAX_COORDINATE) {
            return None;
        }
        let (margin, side) = (MARGIN * longer, (1.0 + 2.0 * MARGIN) * longer);
        // The zoom ends where a step of the lattice fills a small window, or where rounding would
        // move a point by a sixteenth of a pixel.
        let by_lattice = frame.lattice().map_or(0.0, |_| frame.step().min(side / 32.0) / 512.0);
        let finest_pixel = by_lattice.max(16.0 * f64::EPSILON * magnitude);
        let max_level = (side / TILE_PIXELS as f64 / finest_pixel).log2().clamp(0.0, MAX_LEVEL);
        Some(Self { left: min.x - margin, top: max.y + margin, side, max_level: max_level as u32 })
    }

    pub fn holds(&self, Tile { level, column, row }: Tile) -> bool {
        level <= self.max_level && column.max(row) < 1 << level
    }

    /// The side of a pixel on the ground.
    pub fn pixel_size(&self, level: u32) -> f64 {
        self.side / ((TILE_PIXELS as u64) << level) as f64
    }

    /// The ground under a tile.
    pub fn area(&self, tile: Tile) -> Rect {
        self.view(tile, TILE_PIXELS, 0).area
    }

    /// A tile as a picture with a side of `pixels`, and `border` more all round.
    pub fn view(&self, tile: Tile, pixels: usize, border: usize) -> View {
        let pixel = self.side / ((pixels as u64) << tile.level) as f64;
        let size = pixels + 2 * border;
        let span = |tiles: u64| {
            let first = (tiles * pixels as u64) as f64 - border as f64;
            [first * pixel, (first + size as f64) * pixel]
        };
        let ([west, east], [north, south]) = (span(tile.column), span(tile.row));
        let area =
            rect_of([self.left + west, self.top - south, self.left + east, self.top - north]);
        View { area, scale: 1.0 / pixel, width: size, height: size }
    }
}
