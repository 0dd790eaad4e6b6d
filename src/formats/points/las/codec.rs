//! Decoding the chunks of a LAZ or COPC file.
//!
//! LASzip compresses points in chunks, each of which starts with one plain record. In point formats
//! 0 to 5 a chunk is *pointwise*: one stream of whole records. In formats 6 to 10 it is *layered*:
//! one stream for each field, so that the fields that are not needed can be passed over.
//!
//! The `laz` crate trusts the sizes that it reads, so each is checked here first.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Take};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use laz::record::{
    LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor,
};
use laz::{LazItemType, LazVlr};

use super::header::Header;
use super::points::PointReader;
use crate::error::{Error, Result};
use crate::formats::source::{self, read_error};

/// The decoder keeps a model of some kilobytes for each byte of a record.
const MAX_RECORD_BYTES: usize = 2048;
/// A layered chunk is decoded from memory. This is a hundred times the usual size.
const MAX_LAYER_BYTES: u64 = 32 << 20;
const BATCH_RECORDS: u64 = 1024;

/// The part of a record that all the formats of LAS 1.4 share.
const CORE_BYTES: usize = 30;
/// Its layers begin with x, y and returns; z; class; and flags.
const CORE_LAYERS: usize = 9;
const CLASS_LAYER: usize = 2;
const NEEDED_LAYERS: usize = 4;
/// The compressor of the first LAZ files, which are one chunk and have no table.
const UNCHUNKED: [u8; 2] = [1, 0];

/// Where a chunk is in the file, and how many points it holds.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    pub offset: u64,
    pub bytes: u64,
    pub points: u64,
}

/// How a file's points are compressed.
pub(super) struct Codec {
    vlr: LazVlr,
    pub is_chunked: bool,
    pub is_layered: bool,
    pub record_bytes: usize,
}

/// What a layered chunk starts with.
pub(super) struct Lead {
    first_record: Vec<u8>,
    pub points: u64,
    layer_bytes: Vec<u32>,
}

impl Lead {
    /// The size of the whole chunk.
    pub fn chunk_bytes(&self) -> u64 {
        let lead_bytes = self.first_record.len() + 4 + 4 * self.layer_bytes.len();
        lead_bytes as u64 + self.layer_bytes.iter().copied().map(u64::from).sum::<u64>()
    }
}

impl Codec {
    /// `laszip` is the body of the LASzip record.
    pub fn new(path: &Path, header: &Header, laszip: &[u8]) -> Result<Self> {
        let vlr = LazVlr::from_buffer(laszip).map_err(|error| read_error(path)(damage(error)))?;
        let (record_bytes, is_layered) = (header.record_bytes, header.is_extended);
        let first_item = if is_layered { LazItemType::Point14 } else { LazItemType::Point10 };
        let item_bytes: usize = vlr.items().iter().map(|item| usize::from(item.size())).sum();
        if vlr.items().first().map(|item| item.item_type()) != Some(first_item)
            || item_bytes != record_bytes
        {
            return Err(Error::input(path, "the LASzip record does not match the point format"));
        }
        if record_bytes > MAX_RECORD_BYTES && !is_layered {
            let cause = format!(
                "compressed records of {record_bytes} bytes are past the limit of {MAX_RECORD_BYTES}"
            );
            return Err(Error::input(path, cause));
        }
        Ok(Self { vlr, is_chunked: !laszip.starts_with(&UNCHUNKED), is_layered, record_bytes })
    }

    /// The points in each chunk but the last, unless the chunks vary in size.
    pub fn chunk_points(&self) -> Option<u64> {
        (!self.vlr.uses_variable_size_chunks()).then(|| self.vlr.chunk_size().into())
    }

    /// Decodes one chunk. The layer of classes is passed over unless `with_classes`.
    pub fn read_chunk(
        &self,
        path: &Path,
        chunk: Chunk,
        with_classes: bool,
        out: &mut PointReader,
    ) -> Result<()> {
        let fault = chunk_error(path, chunk.offset);
        let mut bytes = source::open_at(path, chunk.offset)?.take(chunk.bytes);
        if self.is_layered {
            let layers = self.needed_layers(&mut bytes, chunk, with_classes).map_err(&fault)?;
            let mut decoder = LayeredPointRecordDecompressor::new(Cursor::new(layers));
            let core_item = self.vlr.items()[..1].to_vec();
            decoder.set_fields_from(&core_item).map_err(|error| fault(damage(error)))?;
            return decode(&mut decoder, chunk.points, CORE_BYTES, &fault, out);
        }
        let used = self.read_pointwise(bytes, chunk.points, &fault, out)?;
        // LAZ has no checksum, but decoding uses up a sound chunk exactly.
        if used < chunk.bytes && self.is_chunked {
            return Err(fault(damage("they do not end where the point count says")));
        }
        Ok(())
    }

    /// Decodes pointwise chunks that lie back to back within `all`, each where the last one ended.
    pub fn read_unlisted(&self, path: &Path, all: Chunk, out: &mut PointReader) -> Result<()> {
        let fault = |error: io::Error| match error.raw_os_error() {
            Some(_) => read_error(path)(error),
            None => Error::input(
                path,
                format!(
                    "the file is truncated or damaged: its chunk table is missing or wrong, and \
                     its chunks do not hold the {} points that its header counts",
                    all.points
                ),
            ),
        };
        let (mut offset, end, mut left) = (all.offset, all.offset + all.bytes, all.points);
        while left > 0 {
            let points = self.chunk_points().unwrap_or(left).min(left);
            let bytes = source::open_at(path, offset)?.take(end - offset);
            offset += self.read_pointwise(bytes, points, &fault, out)?;
            left -= points;
        }
        // Sound chunks are followed by nothing, or by what is left of the table: it starts with
        // zeros, or where the offset before the chunks says.
        let read = |offset: u64, count: u64| -> Result<Vec<u8>> {
            let (mut file, mut bytes) = (source::open_at(path, offset)?.take(count), Vec::new());
            file.read_to_end(&mut bytes).map(|_| bytes).map_err(read_error(path))
        };
        let is_at_table = read(offset, (end - offset).min(4))?.iter().all(|&byte| byte == 0)
            || read(all.offset - 8, 8)? == offset.to_le_bytes();
        if is_at_table { Ok(()) } else { Err(fault(damage("more follows"))) }
    }

    /// Decodes the pointwise chunk at the start of `bytes`, and returns its size.
    fn read_pointwise(
        &self,
        mut bytes: Take<BufReader<File>>,
        points: u64,
        fault: &dyn Fn(io::Error) -> Error,
        out: &mut PointReader,
    ) -> Result<u64> {
        let available = bytes.limit();
        // No encoder starts like this, and the decoder would recurse until its stack overflowed.
        let lead = bytes.fill_buf().map_err(fault)?;
        if lead.get(self.record_bytes..).is_some_and(|code| code.starts_with(&[0xff; 4])) {
            return Err(fault(damage("they start with an impossible code")));
        }
        // The decoder reads byte by byte, which is fastest straight from a buffer.
        let mut decoder = SequentialPointRecordDecompressor::new(BufReader::new(bytes));
        guarded(|| decoder.set_fields_from(self.vlr.items()).map_err(damage)).map_err(fault)?;
        decode(&mut decoder, points, self.record_bytes, fault, out)?;
        Ok(available - decoder.get().get_ref().limit() - decoder.get().buffer().len() as u64)
    }

    /// Reads the start of a layered chunk.
    pub fn read_lead(&self, bytes: &mut impl Read) -> io::Result<Lead> {
        let layer_counts = self.vlr.items().iter().map(|item| match item.item_type() {
            LazItemType::Point14 => CORE_LAYERS,
            LazItemType::RGBNIR14 => 2,
            LazItemType::Byte14(count) => count.into(),
            _ => 1,
        });
        let (mut first_record, mut points) = (vec![0; self.record_bytes], [0; 4]);
        let mut sizes = vec![[0; 4]; layer_counts.sum()];
        bytes.read_exact(&mut first_record)?;
        bytes.read_exact(&mut points)?;
        bytes.read_exact(sizes.as_flattened_mut())?;
        let layer_bytes = sizes.into_iter().map(u32::from_le_bytes).collect();
        Ok(Lead { first_record, points: u32::from_le_bytes(points).into(), layer_bytes })
    }

    /// A layered chunk as it would be if its records held only what is needed here. The decoder
    /// takes an empty layer for a field that never changes, and spends no time on it.
    fn needed_layers(
        &self,
        bytes: &mut impl Read,
        chunk: Chunk,
        with_classes: bool,
    ) -> io::Result<Vec<u8>> {
        let lead = self.read_lead(bytes)?;
        if lead.points != chunk.points || lead.chunk_bytes() > chunk.bytes {
            return Err(damage("their sizes contradict the chunk table"));
        }
        let sizes = &lead.layer_bytes[..NEEDED_LAYERS];
        if sizes.iter().copied().map(u64::from).sum::<u64>() > MAX_LAYER_BYTES {
            return Err(damage(
                "one chunk is past the limit of 32 MiB; compress the file again with smaller chunks",
            ));
        }
        let mut slim = lead.first_record[..CORE_BYTES].to_vec();
        slim.extend((lead.points as u32).to_le_bytes());
        let sizes_start = slim.len();
        slim.resize(sizes_start + 4 * CORE_LAYERS, 0);
        for (layer, &size) in sizes.iter().enumerate() {
            let start = slim.len();
            slim.resize(start + size as usize, 0);
            bytes.read_exact(&mut slim[start..])?;
            if layer == CLASS_LAYER && !with_classes {
                slim.truncate(start);
            } else {
                slim[sizes_start + 4 * layer..][..4].copy_from_slice(&size.to_le_bytes());
            }
        }
        Ok(slim)
    }
}

/// For `map_err`: tells a damaged chunk at `offset` from a failing disk.
fn chunk_error(path: &Path, offset: u64) -> impl Fn(io::Error) -> Error {
    move |error| match error.raw_os_error() {
        Some(_) => read_error(path)(error),
        None => Error::input(
            path,
            format!("the compressed points at byte {offset} are damaged or unsupported: {error}"),
        ),
    }
}

/// Hands `points` records from the decoder to `out`, in batches.
fn decode<R>(
    decoder: &mut impl RecordDecompressor<R>,
    mut points: u64,
    record_bytes: usize,
    fault: &dyn Fn(io::Error) -> Error,
    out: &mut PointReader,
) -> Result<()> {
    let mut records = Vec::new();
    while points > 0 {
        let count = points.min(BATCH_RECORDS);
        records.resize(count as usize * record_bytes, 0);
        guarded(|| decoder.decompress_many(&mut records)).map_err(fault)?;
        out.take(&records, record_bytes)?;
        points -= count;
    }
    Ok(())
}

/// An error about the content of the file.
pub(super) fn damage(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

thread_local! {
    /// Whether this thread is inside [`guarded`].
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would come from the LAZ decoder, and be turned into an error. A
/// program's panic hook can ask this to keep quiet about it.
#[cfg(feature = "cli")]
pub(crate) fn is_decoding_laz() -> bool {
    IS_DECODING.get()
}

/// Turns a panic of the `laz` crate into an error. Sizes can be checked beforehand, but damage
/// inside a compressed stream shows only when the decoder trips over it.
pub(super) fn guarded<T>(call: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    IS_DECODING.set(true);
    // After an error the decoder is dropped, so its broken state is never seen.
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_DECODING.set(false);
    outcome.unwrap_or_else(|_| Err(damage("they cannot be decoded")))
}
