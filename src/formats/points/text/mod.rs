//! Tables of text: `.csv`, `.txt`, `.xy`, `.xyz`, `.pts` and `.instance`.

mod doubts;
mod layout;
mod names;
mod number;
mod row;
mod sample;
pub(crate) mod tsplib;

use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::{Part, ReadOptions};
use crate::error::{Error, Result};
use crate::formats::lines::{self, Lines, MAX_LINE_BYTES};
use crate::formats::source::Source;
use layout::{Fault, Layout};
pub(crate) use number::Notation;
pub(crate) use row::Row;
use sample::Sample;

/// Each part samples the top of the file again, which must stay a small share of its work.
const MIN_PART_BYTES: u64 = 1 << 20;
/// A guess at how much gzip or zstd shrinks coordinates.
const COMPRESSION_RATIO: u64 = 3;
const UNCLOSED: &str = "a quote opens and does not close";
const REMEDY: &str = "correct the line, or see --columns, --separator, --decimal and --skip-lines";

/// What a file's extension says about its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Any,
    /// x, y and z come first.
    Xyz,
    /// So they do here, and a line with a count comes before each scan.
    Pts,
    /// An index, x and y.
    Instance,
}

impl Dialect {
    /// The count on a line that announces a scan.
    fn count(self, line: &[u8]) -> Option<u64> {
        let line = str::from_utf8(Some(line).filter(|_| self == Self::Pts)?).ok()?;
        line.trim().parse().ok()
    }
}

fn survey(
    lines: &mut Lines,
    options: &ReadOptions,
    dialect: Dialect,
) -> Result<(Sample, Option<Layout>)> {
    let sample = Sample::take(lines, options.skip_lines)?;
    let layout = Layout::detect(&sample, options, dialect)
        .map_err(|(line, cause)| lines.fault_at(line, cause))?;
    Ok((sample, layout))
}

/// Cuts a plain file of numbers at line ends.
pub(crate) fn plan(
    path: &Path,
    source: Source,
    options: &ReadOptions,
    dialect: Dialect,
    target_points: u64,
) -> Result<Vec<Part>> {
    let is_utf16 = lines::utf16(&source.head).is_some();
    let plain_length = source.length;
    let stored_length = path.metadata().map_err(Error::io("open", path))?.len();
    let length = plain_length.unwrap_or(stored_length.saturating_mul(COMPRESSION_RATIO));
    let (sample, Some(layout)) = survey(&mut Lines::new(path, source)?, options, dialect)? else {
        return Ok(Vec::new());
    };
    let sample_bytes: usize = sample.lines.iter().map(|line| line.text.len() + 1).sum();
    let row_bytes =
        (sample_bytes as f64 / sample.lines.len() as f64) * if is_utf16 { 2.0 } else { 1.0 };
    let part = |bytes: u64, range| Part::new(path, (bytes as f64 / row_bytes).ceil() as u64, range);
    if plain_length.is_none() || is_utf16 || dialect == Dialect::Pts || !layout.is_all_numbers {
        return Ok(vec![part(length, None)]);
    }
    let least_bytes =
        ((target_points as f64 * row_bytes) as u64).max(MIN_PART_BYTES).max(sample.span);
    let count = (length / least_bytes).max(1);
    let (mut parts, mut start) = (Vec::new(), 0);
    for cut in 1..count {
        if let Some(end) = lines::line_start(path, length / count * cut)? {
            parts.push(part(end - start, Some(start..end)));
            start = end;
        }
    }
    parts.push(part(length - start, (start > 0).then_some(start..length)));
    Ok(parts)
}

/// Reads the lines in a range of bytes, or all.
pub(crate) fn read(
    source: Source,
    dialect: Dialect,
    range: Option<Range<u64>>,
    out: &mut Collector,
) -> Result<()> {
    let path = out.path;
    let mut lines = Lines::new(path, source)?;
    let (mut sample, Some(layout)) = survey(&mut lines, out.options, dialect)? else {
        return Ok(());
    };
    layout.warnings.iter().for_each(|warning| out.warn(warning));
    if let Some(range) = range {
        lines = Lines::within(path, range)?;
        sample.lines.clear();
    }
    let top_lines = if lines.began_at_top() { layout.top_lines } else { 0 };
    let mut rows =
        Rows { row: Row::new(layout.separator), layout, dialect, unclosed: None, announced: None };
    let mut take = |number: u64, line: &[u8]| -> Result<Option<Fault>> {
        let row_start = rows.unclosed.as_ref().map_or(number, |&(first, _)| first);
        match if number > top_lines { rows.take(number, line) } else { Ok(None) } {
            Ok(Some((point, last_digit))) => out.add_decimal(point, last_digit).map(|()| None),
            Ok(None) => Ok(None),
            Err(cause) => Ok(Some((row_start, format!("{cause}; {REMEDY}")))),
        }
    };
    for line in &sample.lines {
        if let Some((number, cause)) = take(line.number, &line.text)? {
            return Err(lines.fault_at(number, cause));
        }
    }
    let mut number = lines.count();
    while let Some(line) = lines.next()? {
        number += 1;
        if let Some((number, cause)) = take(number, line)? {
            return Err(lines.fault_at(number, cause));
        }
    }
    if let Some((number, _)) = rows.unclosed {
        return Err(lines.fault_at(number, UNCLOSED));
    }
    match (rows.announced, out.summary.read) {
        (Some(stated), found) if stated > found => {
            return Err(super::records::truncated(path, stated, found));
        }
        (Some(stated), found) if stated < found => {
            out.warn(format!("the file counts {stated} points, but {found} were there to read"))
        }
        _ => {}
    }
    Ok(())
}

/// A point and the last digit of its x and y, nothing, or what is wrong with the line.
type Taken = std::result::Result<Option<([f64; 3], i32)>, String>;

/// Turns lines into points.
struct Rows {
    layout: Layout,
    dialect: Dialect,
    row: Row,
    /// The first line's number and the text so far of a row with a line break in quotes.
    unclosed: Option<(u64, Vec<u8>)>,
    /// The sum of the scans' counts.
    announced: Option<u64>,
}

impl Rows {
    #[inline]
    fn take(&mut self, number: u64, line: &[u8]) -> Taken {
        if let Some((first, text)) = self.unclosed.take() {
            return self.continue_row(first, text, line);
        }
        if row::is_blank(line) || row::comment(line).is_some() {
            return Ok(None);
        }
        self.row.split(line);
        if self.row.is_open {
            self.unclosed = Some((number, line.to_vec()));
            return Ok(None);
        }
        self.point(line).or_else(|cause| {
            if let Some(count) = self.dialect.count(line) {
                self.announced = Some(self.announced.unwrap_or(0).saturating_add(count));
            } else if self.layout.header.as_deref() != Some(line) {
                return Err(cause);
            }
            Ok(None)
        })
    }

    #[cold]
    fn continue_row(&mut self, first: u64, mut text: Vec<u8>, line: &[u8]) -> Taken {
        // A stray quote must not swallow the rows after it.
        self.row.split(line);
        if self.point(line).is_ok() && !line.contains(&b'"') || text.len() > MAX_LINE_BYTES {
            return Err(UNCLOSED.into());
        }
        text.push(b' ');
        text.extend(line);
        if !line.contains(&b'"') {
            self.unclosed = Some((first, text));
            return Ok(None);
        }
        self.take(first, &text)
    }

    #[inline]
    fn point(&self, line: &[u8]) -> Taken {
        let Layout { least_width, full_width, notation, ref columns, .. } = self.layout;
        let point = self.row.point(line, columns, notation)?;
        if !columns.contains(&0) && names::is_total(self.row.cell(line, 0)) {
            return Err("the row's label says that it is a total, not a point".into());
        }
        let width = self.row.len();
        let has_stray = || {
            let ends_in_comment =
                (0..full_width).any(|column| self.row.cell(line, column).contains(&b'#'));
            !ends_in_comment && notation.parse(self.row.cell(line, full_width)).is_some()
        };
        if width < least_width || width > full_width && has_stray() {
            let expected = if width < least_width { least_width } else { full_width };
            return Err(format!("the row has {width} cells where {expected} are expected"));
        }
        Ok(Some(point))
    }
}
