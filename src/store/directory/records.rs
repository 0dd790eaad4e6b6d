//! The layout of every task file: numbered records, each with a checksum of its own.
//!
//! ```text
//! magic and version | (bytes, checksum) per record | offsets, one more than records | count, checksum
//! ```
//!
//! The last record is the file's summary, in JSON. Checksums are seeded with the job, the file's
//! name and the record's number, so a record in the wrong place is as damaged as a changed one.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::TempPath;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::WorkDir;
use crate::error::{Error, Result};
use crate::store::names::Name;

/// Raised whenever the meaning of any file in a work directory changes.
pub(crate) const FORMAT_VERSION: u16 = 4;
/// The version is in the machine's byte order, like the arrays in the records.
const HEADER: [u8; 8] = {
    let [first, second] = FORMAT_VERSION.to_ne_bytes();
    [b'm', b'i', b'n', b't', b'i', b'n', first, second]
};
const WORD: u64 = 8;
const WRITE_BUFFER_BYTES: usize = 1 << 17;
const COMPRESSION_LEVEL: i32 = 1;

fn checksum(bytes: &[u8], checksum_seed: u64, record: u64) -> [u8; 8] {
    xxh3_64_with_seed(bytes, checksum_seed.wrapping_add(record)).to_le_bytes()
}

/// The end of a file: the number of its records, and a checksum of that. A cut file lacks it.
fn trailer(count: u64, checksum_seed: u64) -> [[u8; 8]; 2] {
    [count.to_le_bytes(), checksum(&count.to_le_bytes(), checksum_seed, u64::MAX)]
}

/// Where a record begins in a file whose records all hold `record_bytes`.
pub(in crate::store) const fn uniform_offset(record: usize, record_bytes: usize) -> usize {
    HEADER.len() + record * (record_bytes + WORD as usize)
}

/// An array, compressed for a record.
pub(crate) struct PackedArray(Vec<u8>);

impl PackedArray {
    pub fn new<T: Pod>(items: &[T]) -> Result<Self> {
        let packed = zstd::bulk::compress(bytemuck::cast_slice(items), COMPRESSION_LEVEL);
        packed
            .map(Self)
            .map_err(|error| Error::Memory(format!("cannot compress an array: {error}")))
    }
}

/// A task file that is being written. Dropping it leaves nothing behind.
pub(crate) struct Writer<'a> {
    directory: &'a WorkDir,
    name: Name,
    checksum_seed: u64,
    file: BufWriter<File>,
    part: TempPath,
    /// Where each record begins, and where the next one will.
    offsets: Vec<u64>,
}

impl<'a> Writer<'a> {
    pub(in crate::store) fn new(
        directory: &'a WorkDir,
        name: Name,
        file: File,
        part: TempPath,
    ) -> Result<Self> {
        let file = BufWriter::with_capacity(WRITE_BUFFER_BYTES, file);
        let offsets = vec![HEADER.len() as u64];
        let mut writer = Self {
            directory,
            name,
            checksum_seed: directory.checksum_seed(name),
            file,
            part,
            offsets,
        };
        writer.write(&HEADER)?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file
            .write_all(bytes)
            .map_err(|error| self.directory.failure("write", self.name, error))
    }

    /// The number that the next record will have.
    pub fn next_record(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Appends a record and returns its number.
    pub fn push(&mut self, bytes: &[u8]) -> Result<usize> {
        let record = self.next_record();
        self.write(bytes)?;
        self.write(&checksum(bytes, self.checksum_seed, record as u64))?;
        self.offsets.push(self.offsets[record] + bytes.len() as u64 + WORD);
        Ok(record)
    }

    /// Appends an array, compressed.
    pub fn push_array<T: Pod>(&mut self, items: &[T]) -> Result<usize> {
        self.push_packed(&PackedArray::new(items)?)
    }

    /// Like [`Self::push_array`], for an array that is compressed already.
    pub fn push_packed(&mut self, array: &PackedArray) -> Result<usize> {
        self.push(&array.0)
    }

    /// Completes the file and hands it to the directory.
    pub fn publish(mut self, summary: &impl Serialize) -> Result<()> {
        let json =
            serde_json::to_vec(summary).map_err(|error| Error::Internal(error.to_string()))?;
        let count = self.push(&json)? + 1;
        let mut table: Vec<_> = self.offsets.iter().map(|offset| offset.to_le_bytes()).collect();
        table.extend(trailer(count as u64, self.checksum_seed));
        self.write(table.as_flattened())?;
        let bytes = self.offsets[count] + WORD * table.len() as u64;
        let Self { directory, name, file, part, .. } = self;
        let file =
            file.into_inner().map_err(|e| directory.failure("write", name, e.into_error()))?;
        directory.publish(name, file, part, bytes)
    }
}

/// Where the parts of a whole file are.
#[derive(Clone, Copy)]
pub(in crate::store) struct Layout {
    checksum_seed: u64,
    /// The number of records, the summary included.
    count: usize,
    /// Where the table of offsets begins.
    table: u64,
}

impl Layout {
    /// Where the two offsets that enclose a record are.
    pub fn table_entry(&self, record: usize) -> Option<u64> {
        (record < self.count).then(|| self.table + WORD * record as u64)
    }

    /// The place of a record and its checksum, given its table entry.
    pub fn extent(&self, entry: [[u8; 8]; 2]) -> Option<Range<u64>> {
        let [start, end] = entry.map(u64::from_le_bytes);
        (start <= end && end <= self.table).then_some(start..end)
    }

    /// A record without its checksum, if that is right.
    pub fn checked<'b>(&self, record: usize, extent: &'b [u8]) -> Option<&'b [u8]> {
        let (bytes, stored) = extent.split_last_chunk()?;
        (*stored == checksum(bytes, self.checksum_seed, record as u64)).then_some(bytes)
    }
}

/// An open task file. One that proves to be damaged is deleted, so that its task is run again.
pub(crate) struct Reader<'a> {
    directory: &'a WorkDir,
    name: Name,
    pub(in crate::store) file: File,
    pub(in crate::store) layout: Layout,
}

impl<'a> Reader<'a> {
    pub(in crate::store) fn new(directory: &'a WorkDir, name: Name, file: File) -> Result<Self> {
        let length = file.metadata().map_err(|error| directory.failure("read", name, error))?.len();
        let checksum_seed = directory.checksum_seed(name);
        let mut reader =
            Self { directory, name, file, layout: Layout { checksum_seed, count: 0, table: 0 } };
        let (mut header, mut end) = ([0; 8], [[0; 8]; 2]);
        reader.read_at(0, &mut header)?;
        reader.read_at(length.saturating_sub(2 * WORD), end.as_flattened_mut())?;
        let count = u64::from_le_bytes(end[0]);
        if header != HEADER || end != trailer(count, checksum_seed) || count == 0 {
            return Err(reader.damaged());
        }
        let table = length.checked_sub(WORD * (count + 3)).ok_or_else(|| reader.damaged())?;
        reader.layout = Layout { checksum_seed, count: count as usize, table };
        Ok(reader)
    }

    /// Deletes the file, and returns the error that says so.
    fn damaged(&self) -> Error {
        self.directory.discard_damaged(self.name)
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(bytes, offset).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => self.damaged(),
            _ => self.directory.failure("read", self.name, error),
        })
    }

    /// The number of records before the summary.
    pub fn record_count(&self) -> usize {
        self.layout.count - 1
    }

    /// The bytes of a record whose checksum is right.
    pub fn read(&self, record: usize) -> Result<Vec<u8>> {
        let mut bytes = self.read_each(record..record + 1, |_, _| ())?;
        bytes.truncate(bytes.len() - WORD as usize);
        Ok(bytes)
    }

    /// Shows `look` consecutive records and their numbers, which takes two reads for all.
    /// Returns them as they lie in the file.
    pub(in crate::store) fn read_each(
        &self,
        records: Range<usize>,
        mut look: impl FnMut(usize, &[u8]),
    ) -> Result<Vec<u8>> {
        let mut offsets = vec![[0; 8]; records.len() + 1];
        let entry = self.layout.table_entry(records.start).ok_or_else(|| self.damaged())?;
        self.read_at(entry, offsets.as_flattened_mut())?;
        let all = self
            .layout
            .extent([offsets[0], offsets[records.len()]])
            .ok_or_else(|| self.damaged())?;
        let mut bytes = vec![0; (all.end - all.start) as usize];
        self.read_at(all.start, &mut bytes)?;
        for (record, ends) in records.zip(offsets.windows(2)) {
            let within = |end: [u8; 8]| u64::from_le_bytes(end).wrapping_sub(all.start) as usize;
            let extent = bytes.get(within(ends[0])..within(ends[1]));
            let checked = extent.and_then(|extent| self.layout.checked(record, extent));
            look(record, checked.ok_or_else(|| self.damaged())?);
        }
        Ok(bytes)
    }

    /// Reads what [`Writer::push_array`] wrote.
    pub fn read_array<T: Pod>(&self, record: usize) -> Result<Vec<T>> {
        let packed = self.read(record)?;
        let size = zstd::zstd_safe::get_frame_content_size(&packed).ok().flatten();
        let mut items = bytemuck::zeroed_vec(size.unwrap_or(0) as usize / size_of::<T>());
        zstd::bulk::decompress_to_buffer(&packed, bytemuck::cast_slice_mut(&mut items))
            .map_err(|_| self.damaged())?;
        Ok(items)
    }

    pub fn summary<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.read(self.record_count())?).map_err(|_| self.damaged())
    }

    /// Reads everything, to find any damage.
    pub fn check(&self) -> Result<()> {
        (0..self.layout.count).try_for_each(|record| self.read(record).map(drop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Kind;

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed_and_removes_the_file() {
        let folder = tempfile::tempdir().unwrap();
        let directory = WorkDir::new(folder.path(), 7);
        let name = Kind::Node.name(3);
        let mut writer = directory.create(name).unwrap();
        writer.push(b"first").unwrap();
        writer.push_array(&[1u32, 2, 3]).unwrap();
        writer.publish(&"summary").unwrap();
        directory.flush().unwrap();

        let reader = directory.open(name).unwrap();
        assert_eq!(reader.read(0).unwrap(), b"first");
        assert_eq!(reader.read_array::<u32>(1).unwrap(), [1, 2, 3]);
        assert_eq!(reader.summary::<String>().unwrap(), "summary");

        let path = folder.path().join(name.to_string());
        let whole = std::fs::read(&path).unwrap();
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&flipped, &whole[..at]] {
                std::fs::write(&path, damaged).unwrap();
                assert!(directory.open(name).and_then(|reader| reader.check()).is_err(), "{at}");
                assert!(!path.exists());
            }
        }
        std::fs::write(&path, whole).unwrap();
        assert!(WorkDir::new(folder.path(), 8).open(name).is_err(), "another job's file");
    }
}
