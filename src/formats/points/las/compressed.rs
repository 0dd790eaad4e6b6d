//! The chunks of a LAZ or COPC file.
//!
//! The `laz` crate trusts the sizes that it reads, so each is checked here first.

use std::cell::Cell;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use laz::laszip::ChunkTable;
use laz::record::{
    LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor,
};
use laz::{LazItemType, LazVlr};

use super::header::Header;
use super::points::PointReader;
use crate::error::{Error, Result};
use crate::formats::points::records::truncated;
use crate::formats::scalar::field;
use crate::formats::source::{self, read_error};

/// Two hundred billion points in chunks of the usual size. It bounds the table's memory.
const MAX_CHUNKS: u64 = 1 << 22;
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

#[derive(Clone, Copy)]
pub(crate) struct Chunk {
    offset: u64,
    bytes: u64,
    pub points: u64,
}

pub(crate) struct Compressed {
    vlr: LazVlr,
    has_table: bool,
    is_layered: bool,
    record_bytes: usize,
    pub chunks: Vec<Chunk>,
}

impl Compressed {
    pub fn open(path: &Path, header: &mut Header, laszip: &[u8]) -> Result<Self> {
        let vlr = LazVlr::from_buffer(laszip).map_err(|error| read_error(path)(damage(error)))?;
        let first_item =
            if header.is_extended { LazItemType::Point14 } else { LazItemType::Point10 };
        let item_bytes: usize = vlr.items().iter().map(|item| usize::from(item.size())).sum();
        let record_bytes = header.record_bytes;
        if vlr.items().first().map(|item| item.item_type()) != Some(first_item)
            || item_bytes != record_bytes
        {
            return Err(Error::input(path, "the LASzip record does not match the point format"));
        }
        if record_bytes > MAX_RECORD_BYTES && !header.is_extended {
            let cause = format!(
                "compressed records of {record_bytes} bytes are past the limit of {MAX_RECORD_BYTES}"
            );
            return Err(Error::input(path, cause));
        }
        let has_table = !laszip.starts_with(&UNCHUNKED);
        let mut file = Self {
            vlr,
            has_table,
            is_layered: header.is_extended,
            record_bytes,
            chunks: Vec::new(),
        };
        let (start, stated) = (u64::from(header.raw.offset_to_point_data), header.stated_counts());
        if !has_table {
            file.chunks.push(Chunk {
                offset: start,
                bytes: header.file_bytes - start,
                points: stated[0],
            });
        } else {
            let mut reader = source::open_at(path, start)?;
            let table = file.read_table(&mut reader, start, header.file_bytes);
            match table.and_then(|()| file.count_last_chunk(&mut reader, stated)) {
                // Some writers give an empty tile no table.
                Err(_)
                    if stated[0] == 0 && header.file_bytes - start < (8 + record_bytes) as u64 => {}
                outcome => outcome.map_err(read_error(path))?,
            }
        }
        let count: u64 = file.chunks.iter().map(|chunk| chunk.points).sum();
        if count < stated[0] && count != stated[1] {
            return Err(truncated(path, stated[0], count));
        } else if count != stated[0] {
            header.warnings.push(format!(
                "the header counts {} points, but {count} were there to read",
                stated[0]
            ));
        }
        Ok(file)
    }

    fn read_table(
        &mut self,
        reader: &mut (impl Read + Seek),
        start: u64,
        file_bytes: u64,
    ) -> io::Result<()> {
        let mut table_start = u64::from_le_bytes(read_array(reader)?);
        let mut offset = start + 8;
        // A writer that cannot seek puts the table's offset at the end.
        if table_start == u64::MAX || table_start < offset {
            reader.seek(SeekFrom::End(-8))?;
            table_start = u64::from_le_bytes(read_array(reader)?);
        }
        if !(offset..file_bytes).contains(&table_start) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        reader.seek(SeekFrom::Start(table_start))?;
        let count = u64::from(u32::from_le_bytes(field(&read_array::<8>(reader)?, 4)));
        if count > MAX_CHUNKS.min(table_start - start) {
            return Err(damage(format!("its chunk table claims {count} chunks")));
        }
        reader.seek(SeekFrom::Start(table_start))?;
        let is_variable = self.vlr.uses_variable_size_chunks();
        for entry in &guarded(|| ChunkTable::read(reader, is_variable))? {
            let points = if is_variable { entry.point_count } else { self.vlr.chunk_size().into() };
            if entry.byte_count > table_start - offset || points > u32::MAX.into() {
                return Err(damage("its chunk table does not fit its points"));
            }
            // A writer may close with a chunk that has no room for a point.
            if points > 0 && entry.byte_count >= self.record_bytes as u64 {
                self.chunks.push(Chunk { offset, bytes: entry.byte_count, points });
            }
            offset += entry.byte_count;
        }
        Ok(())
    }

    /// A table of chunks of one size does not say how full the last one is.
    fn count_last_chunk(
        &mut self,
        reader: &mut (impl Read + Seek),
        stated: [u64; 2],
    ) -> io::Result<()> {
        let is_variable = self.vlr.uses_variable_size_chunks();
        let Some((last, full)) = self.chunks.split_last_mut().filter(|_| !is_variable) else {
            return Ok(());
        };
        let before = full.len() as u64 * last.points;
        let rest = if self.is_layered {
            reader.seek(SeekFrom::Start(last.offset + self.record_bytes as u64))?;
            [u32::from_le_bytes(read_array(reader)?).into(); 2]
        } else {
            stated.map(|count| count.saturating_sub(before))
        };
        let rest = rest.into_iter().find(|rest| (1..=last.points).contains(rest));
        last.points = rest.ok_or_else(|| {
            damage(format!("its header counts {} points, which its chunks do not hold", stated[0]))
        })?;
        Ok(())
    }

    pub fn read_chunk(
        &self,
        path: &Path,
        chunk: Chunk,
        with_classes: bool,
        out: &mut PointReader,
    ) -> Result<()> {
        let fault = |error: io::Error| match error.raw_os_error() {
            Some(_) => read_error(path)(error),
            None => Error::input(
                path,
                format!(
                    "the compressed points at byte {} are damaged or unsupported: {error}",
                    chunk.offset
                ),
            ),
        };
        let mut bytes = source::open_at(path, chunk.offset)?.into_inner().take(chunk.bytes);
        if self.is_layered {
            let layers = self.needed_layers(&mut bytes, chunk, with_classes).map_err(fault)?;
            let mut decoder = LayeredPointRecordDecompressor::new(Cursor::new(layers));
            decoder
                .set_fields_from(&self.vlr.items()[..1].to_vec())
                .map_err(|error| fault(damage(error)))?;
            return decode(&mut decoder, chunk.points, CORE_BYTES, &fault, out);
        }
        let mut bytes = BufReader::new(bytes);
        // No encoder starts like this, and the decoder would recurse until its stack overflowed.
        let lead = io::BufRead::fill_buf(&mut bytes).map_err(fault)?;
        if lead.get(self.record_bytes..).is_some_and(|code| code.starts_with(&[0xff; 4])) {
            return Err(fault(damage("they start with an impossible code")));
        }
        let mut decoder = SequentialPointRecordDecompressor::new(bytes);
        guarded(|| decoder.set_fields_from(self.vlr.items()).map_err(damage)).map_err(fault)?;
        decode(&mut decoder, chunk.points, self.record_bytes, &fault, out)?;
        // LAZ has no checksum, but decoding uses up a sound chunk exactly.
        let unused = decoder.get().buffer().len() as u64 + decoder.get().get_ref().limit();
        if unused > 0 && self.has_table {
            return Err(fault(damage("they do not end where the point count says")));
        }
        Ok(())
    }

    /// The chunk as it would be if its records held only what is needed here.
    fn needed_layers(
        &self,
        bytes: &mut impl Read,
        chunk: Chunk,
        with_classes: bool,
    ) -> io::Result<Vec<u8>> {
        let layer_count = self.vlr.items().iter().map(|item| match item.item_type() {
            LazItemType::Point14 => CORE_LAYERS,
            LazItemType::RGBNIR14 => 2,
            LazItemType::Byte14(count) => count.into(),
            _ => 1,
        });
        // The first record as it is, the point count, and each layer's size.
        let mut lead = vec![0; self.record_bytes + 4 + 4 * layer_count.sum::<usize>()];
        bytes.read_exact(&mut lead)?;
        let words = lead[self.record_bytes..].as_chunks().0;
        let mut sizes = words.iter().map(|&word| u64::from(u32::from_le_bytes(word)));
        if sizes.next() != Some(chunk.points)
            || lead.len() as u64 + sizes.clone().sum::<u64>() > chunk.bytes
        {
            return Err(damage("their sizes contradict the chunk table"));
        }
        let sizes = sizes.take(NEEDED_LAYERS);
        if sizes.clone().sum::<u64>() > MAX_LAYER_BYTES {
            return Err(damage(
                "one chunk is past the limit of 32 MiB; compress the file again with smaller chunks",
            ));
        }
        let mut slim = [&lead[..CORE_BYTES], words[..=NEEDED_LAYERS].as_flattened()].concat();
        slim.resize(CORE_BYTES + 4 + 4 * CORE_LAYERS, 0);
        for (layer, size) in sizes.enumerate() {
            let start = slim.len();
            slim.resize(start + size as usize, 0);
            bytes.read_exact(&mut slim[start..])?;
            // An empty layer means that its field never changes.
            if layer == CLASS_LAYER && !with_classes {
                slim.truncate(start);
                slim[CORE_BYTES + 4 + 4 * layer..][..4].fill(0);
            }
        }
        Ok(slim)
    }
}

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

fn read_array<const N: usize>(reader: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

fn damage(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

/// Turns a panic of the `laz` crate, which damaged data can cause, into an error, and keeps its
/// message off the terminal. Every other panic still reaches the hook that was there before.
fn guarded<T>(call: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                earlier(info);
            }
        }));
    });
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damage("they cannot be decoded")))
}
