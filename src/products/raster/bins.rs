//! Sorts heights and triangles by tile, on disk.
//!
//! What a thread has found for one tile is a [`Piece`]. Pieces are appended to one scratch file, each
//! with the place of the same tile's previous one. So memory holds only one place for each tile that
//! has anything, in whatever order the mesh has its triangles.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::triangle::Triangle;
use crate::error::{Error, Result};
use crate::formats::geotiff::TILE_SIDE;
use crate::products::resources::scratch_beside;
use crate::store::memory::describe_bytes;

/// The memory for each tile with data: its entries here and in the writer, with its overviews'
/// share, in tables that may be half empty.
const BYTES_PER_TILE: u64 = 192;

/// A tile's column and row.
pub(super) type Tile = [u32; 2];

/// The height of one cell of a tile.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct CellHeight {
    column: u8,
    row: u8,
    /// As bytes, so that the struct needs no padding.
    height: [u8; 4],
}

const _: () = assert!(TILE_SIDE == 1 << u8::BITS);

impl CellHeight {
    /// Takes the cell's column and row in its whole level.
    #[inline]
    pub fn new(column: u32, row: u32, height: f32) -> Self {
        Self { column: column as u8, row: row as u8, height: height.to_ne_bytes() }
    }

    /// Where the cell is in its tile, counted row by row.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.row) * TILE_SIDE + usize::from(self.column)
    }

    #[inline]
    pub fn height(self) -> f32 {
        f32::from_ne_bytes(self.height)
    }
}

/// A part of what lies in a tile.
#[derive(Default)]
pub(super) struct Piece {
    pub heights: Vec<CellHeight>,
    /// Those that cover so many cells that they take less room than their heights would.
    pub triangles: Vec<Triangle>,
}

/// Where a piece is in the file, and how much it holds. All zero for no piece.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Link {
    offset: u64,
    heights: u32,
    triangles: u32,
}

/// The pieces of one level's tiles.
pub(super) struct Bins<'a> {
    file: File,
    /// The raster, which errors name.
    output: &'a Path,
    /// For the tables of tiles.
    spare_bytes: u64,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    length: u64,
    latest: FxHashMap<Tile, Link>,
}

impl<'a> Bins<'a> {
    pub fn new(output: &'a Path, spare_bytes: u64) -> Result<Self> {
        let file = tempfile::tempfile_in(scratch_beside(output));
        let file = file.map_err(Error::io("write", output))?;
        Ok(Self { file, output, spare_bytes, contents: Mutex::default() })
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Stores a piece, which must not be empty.
    pub fn add(&self, tile: Tile, Piece { heights, triangles }: &Piece) -> Result<()> {
        let body: [&[u8]; 2] = [bytemuck::cast_slice(heights), bytemuck::cast_slice(triangles)];
        let mut contents = self.contents();
        let offset = contents.length;
        contents.length += (size_of::<Link>() + body[0].len() + body[1].len()) as u64;
        let link =
            Link { offset, heights: heights.len() as u32, triangles: triangles.len() as u32 };
        let previous = contents.latest.insert(tile, link).unwrap_or_default();
        if contents.latest.len() as u64 * BYTES_PER_TILE > self.spare_bytes {
            return Err(Error::Memory(format!(
                "the list of the raster's tiles needs more than the {} that the memory budget \
                 leaves: {BYTES_PER_TILE} bytes for each {} cells",
                describe_bytes(self.spare_bytes),
                TILE_SIDE * TILE_SIDE
            )));
        }
        drop(contents);
        let record = [bytemuck::bytes_of(&previous), body[0], body[1]].concat();
        self.file.write_all_at(&record, offset).map_err(Error::io("write", self.output))
    }

    /// The tiles that have a piece, in the order in which their last ones were stored.
    pub fn tiles(&self) -> Vec<Tile> {
        let contents = self.contents();
        let mut tiles: Vec<Tile> = contents.latest.keys().copied().collect();
        tiles.sort_by_cached_key(|tile| contents.latest[tile].offset);
        tiles
    }

    /// Calls `visit` for each piece of one of the [`Self::tiles`], in no fixed order.
    pub fn read(&self, tile: Tile, mut visit: impl FnMut(&Piece) -> Result<()>) -> Result<()> {
        let mut link = self.contents().latest[&tile];
        while link != Link::default() {
            let mut piece = Piece {
                heights: bytemuck::zeroed_vec(link.heights as usize),
                triangles: bytemuck::zeroed_vec(link.triangles as usize),
            };
            let mut offset = link.offset;
            for part in [
                bytemuck::bytes_of_mut(&mut link),
                bytemuck::cast_slice_mut(&mut piece.heights),
                bytemuck::cast_slice_mut(&mut piece.triangles),
            ] {
                let read = self.file.read_exact_at(part, offset);
                read.map_err(Error::io("read its scratch file", self.output))?;
                offset += part.len() as u64;
            }
            visit(&piece)?;
        }
        Ok(())
    }
}
