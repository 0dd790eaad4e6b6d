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
use super::fault::Fault;
use super::{Part, ReadOptions};
use super::{foreign, grid};
use crate::error::{Error, Result};
use crate::formats::lines::{self, Lines, MAX_LINE_BYTES};
use crate::formats::source::Source;
use crate::remedy::Remedy;
use layout::Layout;
pub(crate) use number::Notation;
pub(crate) use row::Row;
use sample::Sample;

/// Each part samples the top of the file again, which must stay a small share of its work.
const MIN_PART_BYTES: u64 = 1 << 20;
/// A guess at how much gzip or zstd shrinks coordinates.
const COMPRESSION_RATIO: u64 = 3;
const UNCLOSED: &str = "a quote opens and does not close";

/// What a file's extension says about its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Any,
    /// x and y come first, unless there are signs to the contrary.
    Xy,
    /// x, y and z come first, if there are just three columns.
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
    path: &Path,
    lines: &mut Lines,
    options: &ReadOptions,
    dialect: Dialect,
) -> Result<(Sample, Option<Layout>)> {
    let sample = Sample::take(lines, options.skip_lines)?;
    // A long header of comments may have hidden another format from the look at the first bytes.
    foreign::check_text(path, sample.lines.iter().map(|line| &line.text[..]))?;
    if let Some(line) = sample.lines.iter().find(|line| grid::is_grid(&line.text)) {
        let cause = "this is an ESRI ASCII grid, whose header must start the file";
        return Err(lines.fault_at(line.number, cause));
    }
    // Whoever describes the layout says that this is a table, whatever its name.
    if options.skip_lines == 0 && options.columns.is_empty() {
        foreign::check_name(path)?;
    }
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
    let (sample, Some(layout)) = survey(path, &mut Lines::new(path, source)?, options, dialect)?
    else {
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
    let (mut sample, Some(layout)) = survey(path, &mut lines, out.options, dialect)? else {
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
    out.set_dimensions(rows.layout.columns.len());
    let mut take = |number: u64, line: &[u8]| -> Result<Option<(u64, Fault)>> {
        let row_start = rows.unclosed.as_ref().map_or(number, |&(first, _)| first);
        match if number > top_lines { rows.take(number, line, out) } else { Ok(None) } {
            Ok(Some((point, last_digit))) => out.add_decimal(point, last_digit).map(|()| None),
            Ok(None) => Ok(None),
            Err(fault) => Ok(Some((row_start, fault.with_remedy(Remedy::TableLayout)))),
        }
    };
    for line in &sample.lines {
        if let Some((number, fault)) = take(line.number, &line.text)? {
            return Err(fault.into_error(|cause| lines.fault_at(number, cause)));
        }
    }
    let mut number = lines.count();
    while let Some(line) = lines.next()? {
        number += 1;
        if let Some((number, fault)) = take(number, line)? {
            return Err(fault.into_error(|cause| lines.fault_at(number, cause)));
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
type Taken = std::result::Result<Option<([f64; 3], i32)>, Fault>;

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
    fn take(&mut self, number: u64, line: &[u8], out: &Collector) -> Taken {
        if let Some((first, text)) = self.unclosed.take() {
            return self.continue_row(first, text, line, out);
        }
        if row::is_blank(line) || row::comment(line).is_some() {
            return Ok(None);
        }
        self.row.split(line);
        if self.row.is_open {
            self.unclosed = Some((number, line.to_vec()));
            return Ok(None);
        }
        self.point(line, out).or_else(|cause| {
            if let Some(count) = self.dialect.count(line) {
                self.announced = Some(self.announced.unwrap_or(0).saturating_add(count));
            } else if self.layout.header.as_deref() != Some(line) {
                return Err(cause);
            }
            Ok(None)
        })
    }

    #[cold]
    fn continue_row(
        &mut self,
        first: u64,
        mut text: Vec<u8>,
        line: &[u8],
        out: &Collector,
    ) -> Taken {
        // A stray quote must not swallow the rows after it.
        self.row.split(line);
        if self.point(line, out).is_ok() && !line.contains(&b'"') || text.len() > MAX_LINE_BYTES {
            return Err(Fault::new(UNCLOSED));
        }
        text.push(b' ');
        text.extend(line);
        if !line.contains(&b'"') {
            self.unclosed = Some((first, text));
            return Ok(None);
        }
        self.take(first, &text, out)
    }

    #[inline]
    fn point(&self, line: &[u8], out: &Collector) -> Taken {
        let Layout { least_width, full_width, notation, ref columns, .. } = self.layout;
        let point = self.row.point(line, columns, notation, out)?;
        if !columns.contains(&0) && names::is_total(self.row.cell(line, 0)) {
            return Err(Fault::new("the row's label says that it is a total, not a point"));
        }
        let width = self.row.len();
        let has_stray = || {
            let ends_in_comment =
                (0..full_width).any(|column| self.row.cell(line, column).contains(&b'#'));
            !ends_in_comment && notation.parse(self.row.cell(line, full_width)).is_some()
        };
        if width < least_width || width > full_width && has_stray() {
            let expected = if width < least_width { least_width } else { full_width };
            return Err(Fault::new(format!(
                "the row has {width} cells where {expected} are expected"
            )));
        }
        Ok(Some(point))
    }
}
