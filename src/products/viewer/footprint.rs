//! Which parts of its box a chunk really covers.
//!
//! One long triangle, along the hull or across a lake, stretches a chunk's box over ground that it
//! hardly touches. The footprint spares decoding the chunk again for every tile in that box.

use std::ops::RangeInclusive;

use super::decoded::DecodedChunk;
use crate::formats::meshes::rect_of;
use crate::geometry::{Point, Rect};

/// The cells along each side of the box.
const CELLS: usize = 16;
/// A cell is tested with this share of its side added all round, which is far more than rounding
/// can move a point from one cell into the next.
const OVERLAP: f64 = 0.25;

/// A bit for each cell of the box, row by row. It is set if a triangle or an edge may meet the
/// cell.
#[derive(Clone, Copy)]
pub(super) struct Footprint([u16; CELLS]);

impl Footprint {
    /// `bounds` is the chunk's box.
    pub fn of(chunk: &DecodedChunk, bounds: Rect) -> Self {
        let mut footprint = Self([0; CELLS]);
        for (around, run) in chunk.runs() {
            let (columns, rows) = cells_under(around, bounds);
            if columns.end() - columns.start() <= 1 && rows.end() - rows.start() <= 1 {
                rows.for_each(|row| footprint.0[row] |= bits(&columns));
                continue;
            }
            for triangle in run {
                footprint.add(triangle.map(|corner| chunk.point(corner)), bounds);
            }
        }
        for &([from, to], _) in &chunk.imposed_edges {
            footprint.add([from, to, to].map(|end| chunk.point(end)), bounds);
        }
        footprint
    }

    /// Whether anything of the chunk with these `bounds` may meet `area`.
    pub fn may_meet(&self, area: Rect, bounds: Rect) -> bool {
        let (columns, rows) = cells_under(area, bounds);
        self.0[rows].iter().any(|row| row & bits(&columns) != 0)
    }

    /// Sets the cells that a counter-clockwise triangle meets.
    fn add(&mut self, [a, b, c]: [Point; 3], bounds: Rect) {
        let (columns, rows) = cells_under(Rect::around([a, b, c]), bounds);
        let Rect { min, max } = bounds;
        let span = |cell: usize, low: f64, high: f64| {
            let at = |cells: f64| low + (high - low) * cells / CELLS as f64;
            [at(cell as f64 - OVERLAP), at(cell as f64 + 1.0 + OVERLAP)]
        };
        for row in rows {
            for column in columns.clone() {
                let meets = || {
                    let ([left, right], [bottom, top]) =
                        (span(column, min.x, max.x), span(row, min.y, max.y));
                    let cell = rect_of([left, bottom, right, top]);
                    [(a, b), (b, c), (c, a)]
                        .iter()
                        .all(|&(from, to)| cell.reaches_left_of(from, to))
                };
                if self.0[row] & (1 << column) == 0 && meets() {
                    self.0[row] |= 1 << column;
                }
            }
        }
    }
}

/// The columns and the rows of the cells of `bounds` that lie under `area`, or else nearest to it.
fn cells_under(area: Rect, bounds: Rect) -> (RangeInclusive<usize>, RangeInclusive<usize>) {
    let cell = |value: f64, low: f64, high: f64| {
        (((value - low) / (high - low) * CELLS as f64) as usize).min(CELLS - 1)
    };
    let Rect { min, max } = bounds;
    (
        cell(area.min.x, min.x, max.x)..=cell(area.max.x, min.x, max.x),
        cell(area.min.y, min.y, max.y)..=cell(area.max.y, min.y, max.y),
    )
}

fn bits(columns: &RangeInclusive<usize>) -> u16 {
    (u16::MAX << columns.start()) & (u16::MAX >> (CELLS - 1 - columns.end()))
}
