//! What the binary formats share: reading from any offset, and fields that may be cut short.
//!
//! No length that a file states is believed until the bytes are known to be there.

use std::io::{Cursor, Read, Seek};
use std::path::Path;

use super::findings::{Parsed, Position, position};
use crate::error::{Error, Result};
use crate::formats::scalar::field;
use crate::formats::source::{self, Source};

/// The most bytes of a file, or of one record, that are held in memory.
pub(super) const MAX_BYTES: u64 = 1 << 30;
pub(super) const TOO_LONG: &str = "it holds 1 GiB or more; clip it to the survey";
/// A shapefile marks a missing value with any number below this.
const NO_DATA: f64 = -1e38;

trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

/// The bytes of a file. Those of a pipe or a compressed file are held in memory.
pub(super) struct RandomAccess {
    reader: Box<dyn ReadSeek>,
    pub length: u64,
    /// Where `reader` stands. A seek from there keeps its buffer, and one from the start does not.
    offset: u64,
}

impl RandomAccess {
    pub fn new(path: &Path, source: Source) -> Result<Self> {
        if let Some(length) = source.length {
            return Ok(Self { reader: Box::new(source::open_at(path, 0)?), length, offset: 0 });
        }
        let mut bytes = Vec::new();
        let length = source.reader.take(MAX_BYTES).read_to_end(&mut bytes);
        match length.map_err(source::read_error(path))? as u64 {
            MAX_BYTES => Err(Error::input(path, TOO_LONG)),
            length => Ok(Self { reader: Box::new(Cursor::new(bytes)), length, offset: 0 }),
        }
    }

    pub fn read(&mut self, offset: u64, count: u64) -> Parsed<Vec<u8>> {
        if offset + count > self.length {
            return Err("the file is truncated".into());
        }
        if count >= MAX_BYTES {
            return Err(TOO_LONG.into());
        }
        let failed = |error| format!("cannot read: {error}");
        self.reader.seek_relative(offset as i64 - self.offset as i64).map_err(failed)?;
        let mut bytes = vec![0; count as usize];
        self.reader.read_exact(&mut bytes).map_err(failed)?;
        self.offset = offset + count;
        Ok(bytes)
    }
}

/// Takes fields from the front of a record.
pub(super) struct Fields<'a> {
    pub rest: &'a [u8],
    pub is_big_endian: bool,
}

impl<'a> Fields<'a> {
    pub fn little_endian(rest: &'a [u8]) -> Self {
        Self { rest, is_big_endian: false }
    }

    pub fn big_endian(rest: &'a [u8]) -> Self {
        Self { rest, is_big_endian: true }
    }

    pub fn take(&mut self, count: u64) -> Parsed<&'a [u8]> {
        let split = usize::try_from(count).ok().and_then(|count| self.rest.split_at_checked(count));
        let (taken, rest) = split.ok_or("the data is damaged: it is shorter than it states")?;
        self.rest = rest;
        Ok(taken)
    }

    /// An unsigned integer of up to eight bytes.
    pub fn integer(&mut self, size: u64) -> Parsed<u64> {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        let bytes = self.take(size)?.iter();
        Ok(if self.is_big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    pub fn float(&mut self) -> Parsed<f64> {
        let bytes = field(self.take(8)?, 0);
        Ok(if self.is_big_endian { f64::from_be_bytes(bytes) } else { f64::from_le_bytes(bytes) })
    }
}

/// As [`position`], for a z that is missing if it is NaN or the shapefile's marker. That marker
/// survives conversion to other formats.
pub(super) fn marked_position(x: f64, y: f64, z: f64) -> Parsed<Position> {
    position(x, y, (z >= NO_DATA).then_some(z))
}
