//! Binary tables: raw files, and the bodies of PLY and NumPy files.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::collector::{Collector, NO_DIGIT};
use super::options::RawType;
use super::reader::{Part, Reader, truncated};
use crate::error::{Error, Result};
use crate::formats::scalar::Scalar;
use crate::formats::source::{self, Source, read_error};
use crate::remedy::Remedy;

/// The most that is read at once, and so the longest record.
const BLOCK_BYTES: usize = 128 << 10;

/// One coordinate within a record.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub offset: usize,
    pub scalar: Scalar,
    pub big_endian: bool,
}

/// Where the coordinates are in a run of records of one size.
pub(crate) struct Records {
    /// The offset of the first record.
    pub start: u64,
    /// `None` reads to the end.
    pub count: Option<u64>,
    pub record_bytes: usize,
    /// x, y and perhaps z.
    pub fields: Vec<Field>,
    /// Whether all x come first, then all y, then all z. A record is then one number.
    pub by_column: bool,
}

/// A file of records, whose source stands at the first one.
struct BinaryTable {
    records: Records,
    source: Source,
}

impl Reader for BinaryTable {
    fn plan(self: Box<Self>, path: &Path, target_points: u64) -> Result<Vec<Part>> {
        match self.records.count(path, self.source.length)? {
            // Only a plain file can be read from the middle.
            Some(count) if self.source.length.is_some() => {
                Ok(Part::of_records(path, count, target_points))
            }
            count => Part::whole(path, count),
        }
    }

    /// `range` counts records.
    fn read(self: Box<Self>, range: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        self.records.read(self.source, range, out)
    }
}

impl Records {
    /// The reader of these records in `source`, which must stand at the first one.
    pub(super) fn reader(self, source: Source) -> Box<dyn Reader> {
        Box::new(BinaryTable { records: self, source })
    }

    /// Bare little-endian numbers, `dims` to a point.
    pub fn raw(kind: RawType, dims: u8) -> Self {
        let scalar = match kind {
            RawType::F32 => Scalar::F32,
            RawType::F64 => Scalar::F64,
            RawType::I32 => Scalar::I32,
        };
        let field = |axis| Field { offset: axis * scalar.size(), scalar, big_endian: false };
        let fields: Vec<Field> = (0..dims.into()).map(field).collect();
        let record_bytes = fields.len() * scalar.size();
        Self { start: 0, count: None, record_bytes, fields, by_column: false }
    }

    /// The number of points, where the header or the file's `length` tells, checked against both.
    fn count(&self, path: &Path, length: Option<u64>) -> Result<Option<u64>> {
        if self.record_bytes > BLOCK_BYTES {
            let cause = format!("the header claims {} bytes for each point", self.record_bytes);
            return Err(Error::input(path, cause));
        }
        let Some(length) = length else { return Ok(self.count) };
        let columns = if self.by_column { self.fields.len() } else { 1 };
        let (bytes, point_bytes) =
            (length.saturating_sub(self.start), (self.record_bytes * columns) as u64);
        match self.count {
            Some(count) if count > bytes / point_bytes => {
                Err(truncated(path, count, bytes / point_bytes))
            }
            None if bytes % point_bytes != 0 => Err(self.ragged(path)),
            count => Ok(count.or(Some(bytes / point_bytes))),
        }
    }

    /// The error for a file that ends within a record.
    fn ragged(&self, path: &Path) -> Error {
        let cause = format!(
            "the size is no multiple of {} bytes, which one point takes: the file is truncated, or \
             holds other numbers",
            self.record_bytes
        );
        Error::input(path, cause).with_remedy(Remedy::Raw)
    }

    /// Reads the points in `range`, or all. `source` stands at the first record.
    fn read(&self, source: Source, range: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        let path = out.path;
        let count = self.count(path, source.length)?;
        let Range { start: mut next, end } = range.unwrap_or(0..count.unwrap_or(u64::MAX));
        out.set_dimensions(self.fields.len());
        let mut readers = self.readers(path, source, next)?;
        let block_points = (BLOCK_BYTES / self.record_bytes.max(size_of::<[f64; 3]>())) as u64;
        let (mut block, mut points) = (Vec::with_capacity(BLOCK_BYTES), Vec::new());
        while next < end {
            let wanted = block_points.min(end - next) as usize;
            for (axis, field) in self.fields.iter().enumerate() {
                // Records have one reader, and the block that it gives for x also serves y and z.
                if let Some(reader) = readers.get_mut(axis) {
                    block.clear();
                    let mut reader = reader.take((wanted * self.record_bytes) as u64);
                    reader.read_to_end(&mut block).map_err(read_error(path))?;
                    let found = block.len() / self.record_bytes;
                    match count {
                        Some(count) if found < wanted => {
                            return Err(truncated(path, count, next + found as u64));
                        }
                        _ if block.len() % self.record_bytes != 0 => return Err(self.ragged(path)),
                        _ => points.resize(found, [0.0; 3]),
                    }
                }
                for (point, record) in points.iter_mut().zip(block.chunks_exact(self.record_bytes))
                {
                    point[axis] = field.scalar.read(&record[field.offset..], field.big_endian);
                }
            }
            for &point in &points {
                next += 1;
                let locate = |cause| Error::input(path, format!("point {next}: {cause}"));
                out.check(point).map_err(|fault| fault.into_error(locate))?;
                out.add_decimal(point, last_digit(point[0]).min(last_digit(point[1])))?;
            }
            if points.len() < wanted {
                break;
            }
        }
        Ok(())
    }

    /// One reader at point `first`, or one for each column.
    fn readers(&self, path: &Path, source: Source, first: u64) -> Result<Vec<Box<dyn Read>>> {
        if !self.by_column && first == 0 {
            return Ok(vec![source.reader]);
        }
        if source::is_stream(path) {
            return Err(Error::input(
                path,
                "an array in Fortran order cannot be piped; name its file",
            ));
        }
        let columns = if self.by_column { self.fields.len() as u64 } else { 1 };
        let open = |column: u64| -> Result<Box<dyn Read>> {
            let records = column.saturating_mul(self.count.unwrap_or(0)).saturating_add(first);
            let offset =
                records.saturating_mul(self.record_bytes as u64).saturating_add(self.start);
            if source.length.is_some() {
                return Ok(Box::new(source::open_at(path, offset)?));
            }
            let mut reader = source::open(path)?.reader;
            skip(&mut reader, offset).map_err(read_error(path))?;
            Ok(reader)
        };
        (0..columns).map(open).collect()
    }
}

/// Passes over exactly `bytes` of a reader that cannot seek.
pub(crate) fn skip(reader: &mut dyn Read, bytes: u64) -> io::Result<()> {
    let skipped = io::copy(&mut reader.take(bytes), &mut io::sink())?;
    if skipped < bytes { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
}

/// The power of ten of the last decimal in a float's exact value, and at most 0. That is the
/// exponent of its lowest set bit, since 2⁻ⁿ has n decimals. `value` is zero or a normal number.
#[inline]
fn last_digit(value: f64) -> i32 {
    let bits = value.abs().to_bits();
    // An `f64` is its 53-bit significand, whose top bit is implied, times 2^(exponent − 1075).
    let lowest_bit = (bits >> 52) as i32 - 1075 + (bits | 1 << 52).trailing_zeros() as i32;
    if bits == 0 { NO_DIGIT } else { lowest_bit.min(0) }
}
