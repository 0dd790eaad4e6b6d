//! The list of point formats, and the choice among them.

use std::path::Path;

use super::options::{RawType, ReadOptions};
use super::reader::{Format, Input, Reader};
use super::records::Records;
use super::{foreign, grid, las, npy, ply, text};
use crate::error::{Error, Result};
use crate::formats::{lines, source};
use crate::remedy::Remedy;

/// The first that recognises a file reads it. Text that none recognises is read as a table.
const FORMATS: &[Format] =
    &[las::FORMAT, npy::FORMAT, ply::FORMAT, grid::FORMAT, text::tsplib::FORMAT];

/// A label in a table may hold a zero byte or two. More at the top of a file mean binary data.
const MAX_STRAY_ZEROS: usize = 2;

/// Opens a file with the reader of its format.
pub(super) fn open<'a>(path: &'a Path, options: &'a ReadOptions) -> Result<Box<dyn Reader + 'a>> {
    let reader = choose_reader(path, options)?;
    if options.needs_las() && !reader.has_classes() {
        let cause = "filters by class and return need LAS or LAZ points, and these are not";
        return Err(Error::input(path, cause).with_remedy(Remedy::Filters));
    }
    Ok(reader)
}

fn choose_reader<'a>(path: &'a Path, options: &'a ReadOptions) -> Result<Box<dyn Reader + 'a>> {
    let extension = source::extension(path);
    let is_named = |format: &Format, extension: &str| format.extensions.contains(&extension);
    let has_known_name = FORMATS.iter().any(|format| is_named(format, &extension));
    let raw = options.raw.or((extension == "f64").then_some(RawType::F64));
    if let Some(kind) = raw.filter(|_| !has_known_name) {
        return open_raw(path, kind, options.dims.unwrap_or(2));
    }
    let source = source::open(path)?;
    if source.head.is_empty() && has_known_name {
        return Err(Error::input(path, "the file is empty"));
    }
    foreign::check_magic(path, &source.head)?;
    let top = lines::head_as_utf8(&source.head);
    let input = Input { path, options, source, extension, top };
    let takes =
        |format: &&Format| is_named(format, &input.extension) || (format.recognises)(&input);
    match FORMATS.iter().find(takes) {
        Some(format) => (format.open)(input),
        None => check_could_be_table(&input).map(|()| text::open(input)),
    }
}

/// Raw numbers may begin like anything, so only the name tells of compression.
fn open_raw(path: &Path, kind: RawType, dims: u8) -> Result<Box<dyn Reader>> {
    let open = if source::has_compressed_name(path) { source::open } else { source::open_plain };
    Ok(Records::raw(kind, dims).reader(open(path)?))
}

/// Fails if the first bytes show another text format, or binary data.
fn check_could_be_table(input: &Input) -> Result<()> {
    let Input { path, options, source, top, .. } = input;
    // Lines that the user skips may be anything.
    if options.skip_lines == 0 {
        foreign::check_text(path, top.split(|byte| b"\r\n".contains(byte)))?;
    }
    let zeros = source.head.iter().filter(|&&byte| byte == 0).count();
    if zeros > MAX_STRAY_ZEROS && lines::utf16(&source.head).is_none() {
        foreign::check_name(path)?;
        return Err(Error::input(path, "not text, LAS, LAZ, PLY or NumPy").with_remedy(Remedy::Raw));
    }
    Ok(())
}
