//! Writes a cloud-optimized GeoTIFF (COG) of one Float32 band.
//!
//! A COG holds an image and its *overviews*, which are copies at half, a quarter and so on of its
//! resolution. Each of these *levels* is cut into square tiles that are compressed apart. The
//! smallest level comes first in the file, though it is made last. So a [`CogWriter`] takes tiles in
//! any order, keeps them in a scratch file, and at the end copies them behind the [`header`].
//!
//! The `geotiff-writer` crate is not used: it keeps the whole image uncompressed in the system's
//! temporary folder, and compresses on one thread. Its lower layer, `tiff-writer`, does the encoding.

mod header;

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, PoisonError};

use tiff_core::{ByteOrder, Compression, Predictor};
use tiff_writer::compress::{BlockEncodingOptions, compress_block};

use super::meshes::AtomicFile;
use crate::error::{Error, Result};
use header::Header;
pub(crate) use header::{Image, Size, TILE_SIDE};

/// Level 1 has only fixed Huffman codes, which gain little on heights. Higher ones are slower, and
/// find few more repeats.
const DEFLATE_LEVEL: u32 = 2;
/// A tile's length comes before it and its last four bytes again after it, as GDAL expects of a COG.
const FRAMING_BYTES: u64 = 8;
/// Tiles without data may be left out, but some readers then fail. So they are stored, in about a
/// kilobyte each, unless they are more than this many and also over two thirds of all.
const FEW_EMPTY_TILES: u64 = 4096;

/// A GeoTIFF that is being written, by any number of threads.
pub(crate) struct CogWriter {
    out: AtomicFile,
    image: Image,
    scratch: File,
    /// In the order of the scratch file.
    tiles: Mutex<Vec<StoredTile>>,
}

/// A compressed tile in the scratch file.
#[derive(Clone, Copy)]
struct StoredTile {
    level: usize,
    /// Counted row by row within its level.
    number: u64,
    offset: u64,
    bytes: u64,
}

impl CogWriter {
    pub fn new(out: AtomicFile, image: Image) -> Result<Self> {
        let scratch = out.scratch().map_err(Error::io("write", out.path()))?;
        Ok(Self { out, image, scratch, tiles: Mutex::default() })
    }

    /// Compresses the tile at `[column, row]` of a level, whose cells run row by row from the north.
    /// A tile that is never added has no data.
    pub fn add_tile(&self, level: usize, [column, row]: [u32; 2], cells: &[f32]) -> Result<()> {
        let [across, _] = self.image.size.at_level(level).tiles();
        let number = u64::from(row) * across + u64::from(column);
        let add = || {
            let framed = encode(cells)?;
            let mut tiles = self.tiles.lock().unwrap_or_else(PoisonError::into_inner);
            let offset = tiles.last().map_or(0, |last| last.offset + last.bytes);
            tiles.push(StoredTile { level, number, offset, bytes: framed.len() as u64 });
            drop(tiles);
            self.scratch.write_all_at(&framed, offset)
        };
        add().map_err(Error::io("write", self.out.path()))
    }

    /// Lays out the file, and returns it for the caller to commit. It is a BigTIFF if it would have
    /// more than `classic_limit` bytes. `advance` is told each tile's share of the work.
    pub fn finish(
        self,
        classic_limit: u32,
        advance: impl Fn(f64) -> Result<()>,
    ) -> Result<AtomicFile> {
        let Self { out, image, scratch, tiles } = self;
        let failure = || Error::io("write", out.path());
        let mut tiles = tiles.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut data_bytes = tiles.last().map_or(0, |last| last.offset + last.bytes);
        let empty = encode(&vec![image.nodata; TILE_SIDE * TILE_SIDE]).map_err(failure())?;
        let all_tiles: u64 = image.size.levels().map(Size::tile_count).sum();
        let empty_tiles = all_tiles - tiles.len() as u64;
        if empty_tiles <= FEW_EMPTY_TILES.max(2 * tiles.len() as u64) {
            scratch.write_all_at(&empty, data_bytes).map_err(failure())?;
            for (level, size) in image.size.levels().enumerate() {
                let (offset, bytes) = (data_bytes, empty.len() as u64);
                let numbers = 0..size.tile_count();
                tiles.extend(numbers.map(|number| StoredTile { level, number, offset, bytes }));
            }
            data_bytes += empty_tiles * empty.len() as u64;
        }
        // The empty tile is last in the scratch file, so it stays only where there is no other.
        tiles.sort_unstable_by_key(|tile| (usize::MAX - tile.level, tile.number, tile.offset));
        tiles.dedup_by_key(|tile| (tile.level, tile.number));

        let mut header = Header::new(&image, false).map_err(failure())?;
        if header.length() + data_bytes > classic_limit.into() {
            header = Header::new(&image, true).map_err(failure())?;
        }
        header.write(out.file()).map_err(failure())?;
        let (mut end, mut framed) = (header.length(), Vec::new());
        for &StoredTile { level, number, offset, bytes } in &tiles {
            framed.resize(bytes as usize, 0);
            let mut copy = || {
                scratch.read_exact_at(&mut framed, offset)?;
                out.file().write_all_at(&framed, end)?;
                let data = end + FRAMING_BYTES / 2..end + bytes - FRAMING_BYTES / 2;
                header.enter_tile(out.file(), level, number, data)
            };
            copy().map_err(failure())?;
            end += bytes;
            advance(bytes as f64 / data_bytes as f64)?;
        }
        Ok(out)
    }
}

/// A tile as the file holds it: compressed and framed.
fn encode(cells: &[f32]) -> io::Result<Vec<u8>> {
    let options = BlockEncodingOptions {
        byte_order: ByteOrder::LittleEndian,
        compression: Compression::Deflate,
        predictor: Predictor::FloatingPoint,
        samples_per_pixel: 1,
        row_width_pixels: TILE_SIDE,
        jpeg_options: None,
        jpeg_sampling: None,
        deflate_level: Some(DEFLATE_LEVEL),
    };
    let data = compress_block(cells, options, 0).map_err(io::Error::other)?;
    Ok([&(data.len() as u32).to_le_bytes(), &data[..], &data[data.len() - 4..]].concat())
}
