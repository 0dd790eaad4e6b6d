//! ESRI shapefiles: the shapes in `.shp`, their offsets in `.shx`, and which are deleted in `.dbf`.
//!
//! The `shapefile` crate reserves memory by the counts and offsets in a record before it has seen the
//! data. Checking those first is nearly all the work of reading a record, so it is read here.

use std::path::Path;

use super::binary::{Fields, RandomAccess, marked_position};
use super::findings::{Findings, Parsed, Part};
use super::nesting::{self, Crossing};
use super::paths::sidecar;
use super::shapes::Shapes;
use crate::error::{Error, Result};
use crate::formats::source::{self, Source};
use crate::geometry::features::Polyline;

/// The file code 9994.
pub(super) const MAGIC: &[u8] = b"\0\0\x27\x0a";
/// Of the `.shp` and the `.shx` file alike.
const HEADER_BYTES: u64 = 100;
/// A record's number and length, or its offset and length in the index.
const ENTRY_BYTES: u64 = 8;

pub(super) fn read(path: &Path, source: Source, found: &mut Findings<Shapes>) -> Result<()> {
    let fault = |cause| Error::input(path, cause);
    let mut file = RandomAccess::new(path, source)?;
    let end = stated_length(&mut file).map_err(fault)?;
    // An editor may append a changed shape and leave the old one. Only the index tells them apart.
    let index = read_sidecar(path, "shx", read_index)?;
    let deleted = read_sidecar(path, "dbf", read_deleted)?.unwrap_or_default();
    if index.is_none() && file.length >= end + ENTRY_BYTES {
        let extra = file.length - end;
        found.warnings.push(format!("the {extra} bytes after its stated end are ignored"));
    }

    let (mut next, mut unread) = (HEADER_BYTES, file.length);
    for number in 0.. {
        let offset = match &index {
            Some(offsets) => offsets.get(number).copied(),
            None => (next < end).then_some(next),
        };
        let Some(offset) = offset else { break };
        let mut read_record = || {
            let length = 2 * Fields::big_endian(&file.read(offset + 4, 4)?).integer(4)?;
            let record = file.read(offset + ENTRY_BYTES, length)?;
            next = offset + ENTRY_BYTES + length;
            unread = unread.checked_sub(next - offset).ok_or("the index lists shapes twice")?;
            match deleted.binary_search(&number) {
                Ok(_) => Ok(()),
                Err(_) => read_shape(&record, &mut found.shapes),
            }
        };
        // Some writers list a null shape at offset 0.
        if offset != 0 {
            read_record().map_err(|cause| fault(format!("shape {}: {cause}", number + 1)))?;
        }
    }
    Ok(())
}

fn read_sidecar<T>(
    path: &Path,
    extension: &str,
    parse: fn(&mut RandomAccess) -> Parsed<T>,
) -> Result<Option<T>> {
    let Some(path) = sidecar(path, extension) else { return Ok(None) };
    let parsed = parse(&mut RandomAccess::new(&path, source::open(&path)?)?);
    parsed.map(Some).map_err(|cause| {
        Error::input(&path, format!("{cause}; without this file the shapes can still be read"))
    })
}

/// Checks the header, and returns the length of the file that it states.
fn stated_length(file: &mut RandomAccess) -> Parsed<u64> {
    let header = file.read(0, HEADER_BYTES)?;
    // Lengths and offsets count pairs of bytes.
    let length = 2 * Fields::big_endian(&header[24..]).integer(4)?;
    if !header.starts_with(MAGIC) || length < HEADER_BYTES {
        return Err("the header is damaged".into());
    }
    if length > file.length {
        return Err(format!("the file is truncated: it has {} of {length} bytes", file.length));
    }
    Ok(length)
}

/// The offset of each record.
fn read_index(file: &mut RandomAccess) -> Parsed<Vec<u64>> {
    if file.length >= stated_length(file)? + ENTRY_BYTES {
        return Err("it is longer than its header states".into());
    }
    let entries = file.read(HEADER_BYTES, file.length - HEADER_BYTES)?;
    let offset = |entry| Ok(2 * Fields::big_endian(entry).integer(4)?);
    entries.chunks_exact(ENTRY_BYTES as usize).map(offset).collect()
}

/// The numbers of the rows that a dBASE table marks as deleted, in order.
fn read_deleted(file: &mut RandomAccess) -> Parsed<Vec<usize>> {
    // Some writers leave the file empty if there are no attributes.
    if file.length == 0 {
        return Ok(Vec::new());
    }
    let header = file.read(4, 8)?;
    let mut fields = Fields::little_endian(&header);
    let (rows, start, row_bytes) = (fields.integer(4)?, fields.integer(2)?, fields.integer(2)?);
    // Others state more rows than they write.
    let rows = rows.min(file.length.saturating_sub(start).checked_div(row_bytes).unwrap_or(0));
    let mut deleted = Vec::new();
    for row in 0..rows {
        if file.read(start + row * row_bytes, row_bytes)?[0] == b'*' {
            deleted.push(row as usize);
        }
    }
    Ok(deleted)
}

fn read_shape(record: &[u8], shapes: &mut Shapes) -> Parsed<()> {
    let mut fields = Fields::little_endian(record);
    // A type plus 10 has z, and plus 20 has only measures.
    match fields.integer(4)? {
        0 => Ok(()),
        1 | 11 | 21 => shapes.push(Part::Point, &[]),
        8 | 18 | 28 => {
            fields.take(32)?;
            let count = fields.integer(4)?;
            shapes.points += fields.take(16 * count)?.len() / 16;
            Ok(())
        }
        kind @ (3 | 13 | 23) => {
            let lines = read_parts(fields, kind == 13)?;
            lines.iter().try_for_each(|line| shapes.push(Part::Line, line))
        }
        kind @ (5 | 15 | 25) => {
            let rings = read_parts(fields, kind == 15)?;
            shapes.count_vertices(rings.iter().map(Vec::len).sum())?;
            nesting::add_rings(rings, Crossing::IsHoleIfReversed, shapes)
        }
        31 => Err("it is a MultiPatch, which is not read; convert it to polygons".into()),
        kind => Err(format!("the data is damaged: {kind} is no type of shape")),
    }
}

/// The lines or rings of a record that are not empty. Any measures follow them, and are not read.
fn read_parts(mut fields: Fields, has_z: bool) -> Parsed<Vec<Polyline>> {
    // The box around the shape.
    fields.take(32)?;
    let (part_count, count) = (fields.integer(4)?, fields.integer(4)?);
    let starts = fields.take(4 * part_count)?.as_chunks().0.iter();
    let mut bounds: Vec<u64> = starts.map(|start| u32::from_le_bytes(*start).into()).collect();
    bounds.push(count);
    if bounds[0] != 0 || !bounds.is_sorted() {
        return Err("the data is damaged: its parts are out of order".into());
    }
    let mut flat = Fields::little_endian(fields.take(16 * count)?);
    if has_z && count > 0 {
        // The range of z.
        fields.take(16)?;
    }
    let mut parts = Vec::new();
    for part in bounds.windows(2).filter(|part| part[0] < part[1]) {
        let mut positions = Vec::with_capacity((part[1] - part[0]) as usize);
        for _ in part[0]..part[1] {
            let z = if has_z { fields.float()? } else { f64::NAN };
            positions.push(marked_position(flat.float()?, flat.float()?, z)?);
        }
        parts.push(positions);
    }
    Ok(parts)
}
