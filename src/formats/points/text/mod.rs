//! Tables of text, such as `.csv`, `.txt`, `.xy`, `.xyz`, `.pts` and `.instance`.
//!
//! A table does not say how it is written, so that is worked out first:
//!
//! 1. [`sample`] takes the top lines, and finds the separator.
//! 2. [`table`] finds the title, the header and the first row among them.
//! 3. [`columns`] chooses x, y and z, with the help of [`names`] and [`doubts`].
//! 4. [`decimal_mark`] decides between point and comma.
//!
//! [`layout`] runs these steps and holds the result. [`parser`] then reads every line by it, splitting
//! with [`row`] and converting with [`number`]. Other text formats, like [`tsplib`], use those two too.

mod columns;
mod decimal_mark;
mod dialect;
mod doubts;
mod layout;
mod names;
mod number;
mod parser;
mod row;
mod sample;
mod table;
pub(super) mod tsplib;

use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::foreign;
use super::options::ReadOptions;
use super::reader::{Input, Part, Reader};
use crate::error::{Error, Result};
use crate::formats::lines::{self, Lines};
use dialect::Dialect;
use layout::Layout;
pub(crate) use number::Notation;
use parser::Parser;
pub(super) use row::Row;
use sample::Sample;

/// Each part samples the top of the file again, which must stay a small share of its work.
const MIN_PART_BYTES: u64 = 1 << 20;
/// A guess at how much gzip or zstd shrinks coordinates.
const COMPRESSION_RATIO: u64 = 3;

struct TableFile<'a> {
    input: Input<'a>,
    dialect: Dialect,
}

/// Takes any text for a table.
pub(super) fn open(input: Input<'_>) -> Box<dyn Reader + '_> {
    Box::new(TableFile { dialect: Dialect::of(&input.extension), input })
}

impl Reader for TableFile<'_> {
    /// Only a plain file of nothing but numbers is cut. Text in quotes may hold line ends, and the
    /// counts of a `.pts` file are checked against all its rows.
    fn plan(self: Box<Self>, path: &Path, target_points: u64) -> Result<Vec<Part>> {
        let Self { input: Input { source, options, .. }, dialect } = *self;
        let (is_utf16, plain_length) = (lines::utf16(&source.head).is_some(), source.length);
        let stored_length = path.metadata().map_err(Error::io("open", path))?.len();
        let length = plain_length.unwrap_or(stored_length.saturating_mul(COMPRESSION_RATIO));
        let mut lines = Lines::new(path, source)?;
        let (sample, Some(layout)) = examine(path, &mut lines, options, dialect)? else {
            return Ok(Vec::new());
        };
        let sample_bytes: usize = sample.lines.iter().map(|line| line.text.len() + 1).sum();
        let row_bytes =
            (sample_bytes as f64 / sample.lines.len() as f64) * if is_utf16 { 2.0 } else { 1.0 };
        let part =
            |bytes: u64, range| Part::new(path, (bytes as f64 / row_bytes).ceil() as u64, range);
        if plain_length.is_none() || is_utf16 || dialect == Dialect::Pts || !layout.is_all_numbers {
            return Ok(vec![part(length, None)]);
        }
        // The first part must hold the whole sample, and with it every line above the rows.
        let least_bytes =
            ((target_points as f64 * row_bytes) as u64).max(MIN_PART_BYTES).max(sample.span);
        let ranges = cut_at_line_ends(path, length, (length / least_bytes).max(1))?;
        if ranges.len() == 1 {
            return Ok(vec![part(length, None)]);
        }
        Ok(ranges.into_iter().map(|range| part(range.end - range.start, Some(range))).collect())
    }

    /// `range` is in bytes.
    fn read(self: Box<Self>, range: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        let Self { input: Input { path, source, options, .. }, dialect } = *self;
        let mut lines = Lines::new(path, source)?;
        let (mut sample, Some(layout)) = examine(path, &mut lines, options, dialect)? else {
            return Ok(());
        };
        layout.warnings.iter().cloned().for_each(|warning| out.add_warning(warning));
        // A pipe cannot be read again, so a whole file goes on from its sample.
        if let Some(range) = range {
            lines = Lines::within(path, range)?;
            sample.lines.clear();
        }
        let sampled = sample.lines.iter().map(|line| (line.number, &line.text[..]));
        Parser::new(layout, dialect).read(sampled, lines, out)
    }
}

/// Takes the sample from the top of `lines`, and works out the layout if there are rows.
fn examine(
    path: &Path,
    lines: &mut Lines,
    options: &ReadOptions,
    dialect: Dialect,
) -> Result<(Sample, Option<Layout>)> {
    let sample = Sample::take(lines, options.skip_lines)?;
    // A long header of comments may have hidden another format from the look at the first bytes.
    foreign::check_text(path, sample.lines.iter().map(|line| &line.text[..]))?;
    // Whoever describes the layout says that this is a table, whatever its name.
    if options.skip_lines == 0 && options.columns.is_empty() {
        foreign::check_name(path)?;
    }
    let layout = Layout::detect(&sample, options, dialect)
        .map_err(|(line, fault)| fault.into_error(|cause| lines.fault_at(line, cause)))?;
    Ok((sample, layout))
}

/// Up to `count` ranges of whole lines, of about equal size, that cover a file of `length` bytes.
fn cut_at_line_ends(path: &Path, length: u64, count: u64) -> Result<Vec<Range<u64>>> {
    let (mut ranges, mut start) = (Vec::new(), 0);
    for cut in 1..count {
        if let Some(end) = lines::line_start(path, length / count * cut)? {
            ranges.push(start..end);
            start = end;
        }
    }
    ranges.push(start..length);
    Ok(ranges)
}
