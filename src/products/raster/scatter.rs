//! The first pass: hands each triangle of a batch to the tiles that it touches.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bins::{Bins, CellHeight, Piece, Tile};
use super::grid::Centres;
use super::triangle::Triangle;
use crate::error::Result;
use crate::formats::geotiff::TILE_SIDE;
use crate::formats::meshes::{Chunk, squared_edge_limit};
use crate::geometry::{Point, Rect};

const SIDE: u32 = TILE_SIDE as u32;
/// A triangle with up to this many centres in its box is stored as their heights. It covers about a
/// third of them, which then take as much room as it would.
const MAX_CENTRES_IN_BOX: u64 = 36;
/// A thread stores its pieces when they take this much memory.
const MAX_PENDING_BYTES: usize = 1 << 20;
/// What a piece takes beside its contents.
const PIECE_BYTES: usize = 256;

/// A vertex among the cells.
#[derive(Clone, Copy)]
struct Vertex {
    point: Point,
    height: f64,
    /// Its [`Centres::rank`] on each axis.
    ranks: [[u32; 2]; 2],
}

/// Adds the triangles of `batch` to `bins`, except those with an edge beyond `max_edge`.
pub(super) fn scatter(
    batch: &Chunk,
    centres: &Centres,
    max_edge: Option<f64>,
    bins: &Bins,
) -> Result<()> {
    let vertex = |[x, y, height]: [f64; 3]| {
        let point = centres.place(x, y);
        Vertex { point, height, ranks: [centres.rank(0, point.x), centres.rank(1, point.y)] }
    };
    let vertices: Vec<_> = batch.positions().map(vertex).collect();
    let limit = max_edge.map(|length| squared_edge_limit(length, &centres.frame));
    let mut pending = Pending { centres, bins, pieces: FxHashMap::default(), bytes: 0 };
    for corners in batch.local_triangles() {
        let [a, b, c] = corners.map(|corner| &vertices[corner as usize]);
        let in_box = |axis: usize| {
            let [a, b, c] = [a.ranks[axis], b.ranks[axis], c.ranks[axis]];
            a[0].min(b[0]).min(c[0])..a[1].max(b[1]).max(c[1])
        };
        let (columns, rows) = (in_box(0), in_box(1));
        let count = columns.len() as u64 * rows.len() as u64;
        let has_edge_beyond = |limit| {
            [(a, b), (b, c), (c, a)].iter().any(|(p, q)| p.point.distance_squared(q.point) > limit)
        };
        if count == 0 || limit.is_some_and(has_edge_beyond) {
            continue;
        }
        match Triangle::new([(a.point, a.height), (b.point, b.height), (c.point, c.height)]) {
            Some(small) if count <= MAX_CENTRES_IN_BOX => {
                pending.add_heights(&small, columns, rows)
            }
            Some(large) => pending.add_triangle(&large, columns, rows)?,
            None => {}
        }
        pending.store_if_full()?;
    }
    pending.store()
}

/// The pieces that a thread has not stored yet.
struct Pending<'a> {
    centres: &'a Centres,
    bins: &'a Bins<'a>,
    pieces: FxHashMap<Tile, Piece>,
    /// Of their contents.
    bytes: usize,
}

impl Pending<'_> {
    #[inline]
    fn add_heights(&mut self, triangle: &Triangle, columns: Range<u32>, rows: Range<u32>) {
        let [xs, ys] = &self.centres.axes;
        for row in rows {
            for column in columns.clone() {
                let centre = Point::new(xs[column as usize], ys[row as usize]);
                if let Some(height) = triangle.height_at(centre) {
                    let piece = self.pieces.entry([column / SIDE, row / SIDE]).or_default();
                    piece.heights.push(CellHeight::new(column, row, height));
                    self.bytes += size_of::<CellHeight>();
                }
            }
        }
    }

    /// A long, slanted triangle touches few of the tiles in its box, and goes only to those.
    fn add_triangle(
        &mut self,
        triangle: &Triangle,
        columns: Range<u32>,
        rows: Range<u32>,
    ) -> Result<()> {
        let [xs, ys] = &self.centres.axes;
        let tiles_of = |cells: &Range<u32>| cells.start / SIDE..cells.end.div_ceil(SIDE);
        let (across, down) = (tiles_of(&columns), tiles_of(&rows));
        for row in down {
            let centres_of_tile = |column: u32| {
                let at = |x: u32, y: u32| Point::new(xs[x as usize], ys[y as usize]);
                let last = |tile: u32, cells: &Range<u32>| cells.end.min((tile + 1) * SIDE) - 1;
                let max = at(last(column, &columns), last(row, &rows));
                Rect { min: at(column * SIDE, row * SIDE), max }
            };
            let touched = match across.len() {
                1 => across.clone(),
                _ => triangle.span(across.clone(), centres_of_tile),
            };
            for column in touched {
                self.pieces.entry([column, row]).or_default().triangles.push(*triangle);
                self.bytes += size_of::<Triangle>();
                self.store_if_full()?;
            }
        }
        Ok(())
    }

    #[inline]
    fn store_if_full(&mut self) -> Result<()> {
        let bytes = self.bytes + self.pieces.len() * PIECE_BYTES;
        if bytes > MAX_PENDING_BYTES { self.store() } else { Ok(()) }
    }

    fn store(&mut self) -> Result<()> {
        self.bytes = 0;
        self.pieces.drain().try_for_each(|(tile, piece)| self.bins.add(tile, &piece))
    }
}
