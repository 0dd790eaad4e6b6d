//! Where the cells lie: on the multiples of their size, in decimal arithmetic.

use crate::formats::geotiff::Size;
use crate::geometry::frame::{Decimal, Frame, Lattice, Progression};
use crate::geometry::{Point, Rect, in_exact_range};

/// The most cells along a side. Their centres are listed in memory.
const MAX_SIDE: i64 = 1 << 24;
/// The most cells between a coordinate and zero. A cell is then still hundreds of `f64` steps wide.
const MAX_INDEX: f64 = (1u64 << 44) as f64;
/// Below this many steps of a decimal lattice, a [`Frame`] finds a coordinate's index exactly.
pub(super) const MAX_LATTICE_INDEX: f64 = (1u64 << 50) as f64;

/// Why there is no grid.
pub(super) enum Unfit {
    TooFine,
    /// No cell has its centre in the box.
    TooCoarse,
}

/// A block of square cells.
pub(super) struct Grid {
    pub cell: f64,
    pub size: Size,
    /// The column and the row of the south-western cell, counted from the origin.
    first: [i64; 2],
    /// The cells' edges and centres, alternately. Index 0 is the edge at zero.
    halves: Progression,
    /// The power of ten of which each centre is a multiple.
    exponent: i32,
}

impl Grid {
    /// The cells whose centres lie in `area`, its border included.
    pub fn within(area: Rect, cell: f64) -> Result<Self, Unfit> {
        let ends = [[area.min.x, area.max.x], [area.min.y, area.max.y]];
        if ends.as_flattened().iter().any(|end| end.abs() / cell >= MAX_INDEX) {
            return Err(Unfit::TooFine);
        }
        let decimal = Decimal::shortest(cell).filter(|_| in_exact_range(cell));
        let decimal = decimal.ok_or(if cell < 1.0 { Unfit::TooFine } else { Unfit::TooCoarse })?;
        let half = Decimal::new(5 * decimal.digits(), decimal.exponent() - 1);
        let halves = Progression::new(Decimal::ZERO, half).ok_or(Unfit::TooFine)?;
        let centre = |index: i64| halves.at(2 * index + 1);
        let [columns, rows] = ends.map(|[least, greatest]| {
            let (mut first, mut last) = ((least / cell) as i64 - 2, (greatest / cell) as i64 + 2);
            while centre(first) < least {
                first += 1;
            }
            while centre(last) > greatest {
                last -= 1;
            }
            (first, last + 1 - first)
        });
        if columns.1.max(rows.1) > MAX_SIDE {
            return Err(Unfit::TooFine);
        }
        if columns.1.min(rows.1) < 1 {
            return Err(Unfit::TooCoarse);
        }
        let size = Size { columns: columns.1 as u32, rows: rows.1 as u32 };
        Ok(Self { cell, size, first: [columns.0, rows.0], halves, exponent: half.exponent() })
    }

    /// The outer edges: the least x and y, then the greatest.
    pub fn bounds(&self) -> [f64; 4] {
        let [x, y] = self.first;
        let ends = [x, y, x + i64::from(self.size.columns), y + i64::from(self.size.rows)];
        ends.map(|index| self.halves.at(2 * index))
    }

    pub fn cell_count(&self) -> f64 {
        f64::from(self.size.columns) * f64::from(self.size.rows)
    }

    /// The memory that [`Self::centres`] takes.
    pub fn centres_bytes(&self) -> u64 {
        8 * (u64::from(self.size.columns) + u64::from(self.size.rows))
    }

    /// The centres, for a mesh in `extent` whose x and y are multiples of 10^`exponent`, if that is
    /// known.
    ///
    /// In binary, a centre that lies on a slanted border in decimal terms may fall just outside it.
    /// So both are counted in steps of one decimal lattice. Where that would take too many digits,
    /// each is its nearest `f64`, so that equal decimals are still equal.
    pub fn centres(&self, extent: Rect, exponent: Option<i32>) -> Centres {
        let ends = [extent.min.x, extent.min.y, extent.max.x, extent.max.y];
        let reach = ends.into_iter().chain(self.bounds()).map(f64::abs).fold(0.0, f64::max);
        let frame = exponent
            .and_then(|exponent| Frame::on(Lattice::decimal(exponent.min(self.exponent))))
            .filter(|frame| reach / frame.step() < MAX_LATTICE_INDEX)
            .unwrap_or(Frame::IDENTITY);
        let centre =
            |axis: usize, index: u32| self.halves.at(2 * (self.first[axis] + i64::from(index)) + 1);
        let columns = (0..self.size.columns).map(|index| frame.to_working(centre(0, index), 0.0).x);
        let rows = (0..self.size.rows).map(|index| -frame.to_working(0.0, centre(1, index)).y);
        let axes = [columns.collect(), rows.rev().collect()];
        Centres { frame, axes, inverse_cell: frame.step() / self.cell }
    }
}

/// The cells' centres in *image coordinates*: the frame's working coordinates with y turned over,
/// so that they rise with the column and with the row.
pub(super) struct Centres {
    pub frame: Frame,
    /// The x of each column, and the y of each row.
    pub axes: [Vec<f64>; 2],
    inverse_cell: f64,
}

impl Centres {
    /// The image coordinates of a vertex.
    #[inline]
    pub fn place(&self, x: f64, y: f64) -> Point {
        let working = self.frame.to_working(x, y);
        Point::new(working.x, -working.y)
    }

    /// How many centres of an axis are below `value`, and how many are not above it.
    #[inline]
    pub fn rank(&self, axis: usize, value: f64) -> [u32; 2] {
        let centres = &self.axes[axis];
        let guess = ((value - centres[0]) * self.inverse_cell + 1.0) as u32;
        let mut below = centres.len().min(guess as usize);
        while below > 0 && centres[below - 1] >= value {
            below -= 1;
        }
        while below < centres.len() && centres[below] < value {
            below += 1;
        }
        [below as u32, below as u32 + u32::from(centres.get(below) == Some(&value))]
    }
}
