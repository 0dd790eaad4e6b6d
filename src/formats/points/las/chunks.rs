//! Finding the chunks of a LAZ or COPC file.
//!
//! The compressed points begin with the offset of the chunk table, which follows the last chunk and
//! gives each one's size. A writer that was stopped, or could not seek, leaves that table missing or
//! wrong while the points are whole. The chunks are then found in sequence.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use laz::laszip::ChunkTable;

use super::codec::{Chunk, Codec, damage, guarded};
use super::header::Header;
use crate::error::{Error, Result};
use crate::formats::points::reader::truncated;
use crate::formats::source::{self, read_error};

/// Two hundred billion points in chunks of the usual size. It bounds the table's memory.
const MAX_CHUNKS: u64 = 1 << 22;
/// The size of the table's offset.
const OFFSET_BYTES: u64 = 8;

/// Where a file's compressed points are.
pub(super) enum Chunks {
    /// By the chunk table. Each can be decoded by itself.
    Listed(Vec<Chunk>),
    /// By the sizes that layered chunks state themselves. Finding them takes a walk through the
    /// whole file, so one reader decodes them all.
    Walked(Vec<Chunk>),
    /// Pointwise chunks back to back, within these bytes. Only decoding one shows where it ends.
    Unlisted(Chunk),
}

impl Chunks {
    /// Fails unless the chunks can hold all points that the header counts.
    pub fn find(path: &Path, header: &mut Header, codec: &Codec) -> Result<Self> {
        let start = u64::from(header.raw.offset_to_point_data);
        let stated = header.stated_counts()[0];
        let bytes = header.file_bytes - start;
        if !codec.is_chunked {
            return Ok(Self::Listed(vec![Chunk { offset: start, bytes, points: stated }]));
        }
        // Some writers give an empty tile no table.
        if stated == 0 && header.points_end() - start < OFFSET_BYTES + codec.record_bytes as u64 {
            return Ok(Self::Listed(Vec::new()));
        }
        let mut finder = Finder { file: source::open_at(path, start)?, header, codec, start };
        let chunks = finder.find().map_err(read_error(path))?.ok_or_else(|| {
            let cause = format!(
                "the file is truncated or damaged: its chunk table is missing or wrong, and the \
                 {stated} points that its header counts cannot be found without it"
            );
            Error::input(path, cause)
        })?;
        if !matches!(chunks, Self::Listed(_)) {
            let warning =
                "the chunk table is missing or wrong, so the chunks were read in sequence";
            header.warnings.push(warning.into());
        }
        match chunks.points() {
            count if count < stated => return Err(truncated(path, stated, count)),
            count if count > stated => header
                .warnings
                .push(format!("the header counts {stated} points, but {count} were there to read")),
            _ => {}
        }
        Ok(chunks)
    }

    pub fn points(&self) -> u64 {
        match self {
            Self::Listed(chunks) | Self::Walked(chunks) => total_points(chunks),
            Self::Unlisted(all) => all.points,
        }
    }
}

fn total_points(chunks: &[Chunk]) -> u64 {
    chunks.iter().map(|chunk| chunk.points).sum()
}

struct Finder<'a> {
    file: BufReader<File>,
    header: &'a Header,
    codec: &'a Codec,
    /// Where the table's offset stands. The first chunk follows it.
    start: u64,
}

impl Finder<'_> {
    /// `None` if neither the table nor a walk finds the chunks.
    fn find(&mut self) -> io::Result<Option<Chunks>> {
        let stated = self.header.stated_counts()[0];
        let table_start = unless_damaged(self.table_start())?;
        let table = match table_start {
            Some(table_start) => unless_damaged(self.read_table(table_start))?,
            None => None,
        };
        if let Some(mut chunks) = table {
            self.count_last_chunk(&mut chunks)?;
            if total_points(&chunks) >= stated || !self.codec.is_layered {
                return Ok(Some(Chunks::Listed(chunks)));
            }
        }
        let end = self.end_of_chunks(table_start)?;
        if self.codec.is_layered {
            return Ok(self.walk(end)?.map(Chunks::Walked));
        }
        // Without a table, only the header and a fixed chunk size say when to stop decoding.
        let offset = self.start + OFFSET_BYTES;
        let all = Chunk { offset, bytes: end.saturating_sub(offset), points: stated };
        // Each chunk starts with one record that is not compressed.
        let most_chunks = all.bytes / self.codec.record_bytes as u64;
        let fits = |size: u64| (1..=size.saturating_mul(most_chunks)).contains(&stated);
        Ok(self.codec.chunk_points().is_some_and(fits).then_some(Chunks::Unlisted(all)))
    }

    fn read_at<const N: usize>(&mut self, offset: u64) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }

    fn table_start(&mut self) -> io::Result<u64> {
        let possible = self.start + OFFSET_BYTES..self.header.file_bytes;
        // A writer that cannot seek puts the table's offset at the end of the file.
        for place in [self.start, self.header.file_bytes - OFFSET_BYTES] {
            let offset = u64::from_le_bytes(self.read_at(place)?);
            if possible.contains(&offset) {
                return Ok(offset);
            }
        }
        Err(damage("it has no chunk table"))
    }

    /// The chunks that the table lists, if they fill the bytes before it.
    fn read_table(&mut self, table_start: u64) -> io::Result<Vec<Chunk>> {
        // The count follows a version number. The `laz` crate would allocate for any count.
        let count = u32::from_le_bytes(self.read_at(table_start + 4)?);
        if u64::from(count) > MAX_CHUNKS.min(table_start - self.start) {
            return Err(damage("its chunk table is too long"));
        }
        self.file.seek(SeekFrom::Start(table_start))?;
        let chunk_points = self.codec.chunk_points();
        let (mut chunks, mut offset) = (Vec::new(), self.start + OFFSET_BYTES);
        for entry in &guarded(|| ChunkTable::read(&mut self.file, chunk_points.is_none()))? {
            let (points, bytes) = (chunk_points.unwrap_or(entry.point_count), entry.byte_count);
            if bytes > table_start - offset || points > u32::MAX.into() {
                return Err(damage("its chunk table lists too much"));
            }
            // A writer may close with a chunk that has no room for a point.
            if points > 0 && bytes >= self.codec.record_bytes as u64 {
                chunks.push(Chunk { offset, bytes, points });
            }
            offset += bytes;
        }
        if offset < table_start {
            return Err(damage("its chunk table lists too little"));
        }
        Ok(chunks)
    }

    /// A table of chunks of one size does not say how full the last one is.
    fn count_last_chunk(&mut self, chunks: &mut [Chunk]) -> io::Result<()> {
        let (Some((last, full)), Some(size)) = (chunks.split_last_mut(), self.codec.chunk_points())
        else {
            return Ok(());
        };
        let stated = self.header.stated_counts();
        let rest = if self.codec.is_layered {
            let count = self.read_at(last.offset + self.codec.record_bytes as u64)?;
            [u32::from_le_bytes(count).into(); 2]
        } else {
            stated.map(|count| count.saturating_sub(full.len() as u64 * size))
        };
        last.points = rest.into_iter().find(|rest| (1..=size).contains(rest)).ok_or_else(|| {
            damage(format!("its header counts {} points, which its chunks do not hold", stated[0]))
        })?;
        Ok(())
    }

    /// An offset that no chunk passes. It is the table's if a table seems to start there, so that
    /// no points are made up from the table's bytes.
    fn end_of_chunks(&mut self, table_start: Option<u64>) -> io::Result<u64> {
        let end = self.header.points_end();
        let Some(table_start) = table_start.filter(|&offset| offset < end) else { return Ok(end) };
        let is_past_a_record =
            table_start >= self.start + OFFSET_BYTES + self.codec.record_bytes as u64;
        Ok(if is_past_a_record && self.starts_like_table(table_start)? { table_start } else { end })
    }

    /// A table starts with its version, which is zero.
    fn starts_like_table(&mut self, offset: u64) -> io::Result<bool> {
        Ok(unless_damaged(self.read_at(offset))? == Some([0; 4]))
    }

    /// Follows layered chunks up to `end`. `None` if they break off before all points are found.
    fn walk(&mut self, end: u64) -> io::Result<Option<Vec<Chunk>>> {
        let (mut chunks, mut offset) = (Vec::new(), self.start + OFFSET_BYTES);
        let most_points = self.codec.chunk_points().unwrap_or(u64::MAX);
        while offset < end && (chunks.len() as u64) < MAX_CHUNKS {
            self.file.seek(SeekFrom::Start(offset))?;
            let Some(lead) = unless_damaged(self.codec.read_lead(&mut self.file))? else { break };
            let (points, bytes) = (lead.points, lead.chunk_bytes());
            if !(1..=most_points).contains(&points) || bytes > end - offset {
                break;
            }
            chunks.push(Chunk { offset, bytes, points });
            offset += bytes;
        }
        let (stated, found) = (self.header.stated_counts()[0], total_points(&chunks));
        let is_whole = stated > 0 && found == stated
            || found > stated && (offset == end || self.starts_like_table(offset)?);
        Ok(is_whole.then_some(chunks))
    }
}

/// Turns an error about the file's content into `None`, and keeps one from the operating system.
fn unless_damaged<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.raw_os_error().is_none() => Ok(None),
        outcome => outcome.map(Some),
    }
}
