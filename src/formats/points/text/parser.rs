//! Turning the lines of a table into points, once its layout is known.

use super::dialect::Dialect;
use super::layout::Layout;
use super::names;
use super::row::{self, Row};
use crate::error::Result;
use crate::formats::lines::{Lines, MAX_LINE_BYTES};
use crate::formats::points::collector::Collector;
use crate::formats::points::fault::Fault;
use crate::formats::points::reader::truncated;
use crate::remedy::Remedy;

const UNCLOSED: &str = "a quote opens and does not close";

/// A point and the last digit of its x and y, or nothing if the line is no row, or what is wrong.
type Parsed = std::result::Result<Option<([f64; 3], i32)>, Fault>;

pub(super) struct Parser {
    layout: Layout,
    dialect: Dialect,
    row: Row,
    /// A row with a line break in quotes: the number of its first line, and its text so far.
    unclosed: Option<(u64, Vec<u8>)>,
    /// The sum of the counts of a `.pts` file's scans.
    announced: Option<u64>,
}

impl Parser {
    pub fn new(layout: Layout, dialect: Dialect) -> Self {
        Self { row: Row::new(layout.separator), layout, dialect, unclosed: None, announced: None }
    }

    /// Hands `out` the points of the `sampled` lines, with their numbers, and of all further `lines`.
    pub fn read<'a>(
        mut self,
        sampled: impl Iterator<Item = (u64, &'a [u8])>,
        mut lines: Lines,
        out: &mut Collector,
    ) -> Result<()> {
        out.set_dimensions(self.layout.columns.len());
        let top_lines = if lines.began_at_top() { self.layout.top_lines } else { 0 };
        let error = |lines: &Lines, (number, fault): (u64, Fault)| {
            fault.with_remedy(Remedy::TableLayout).into_error(|cause| lines.fault_at(number, cause))
        };
        for (number, line) in sampled.filter(|&(number, _)| number > top_lines) {
            if let Some(fault) = self.take(number, line, out)? {
                return Err(error(&lines, fault));
            }
        }
        let mut number = lines.count();
        while let Some(line) = lines.next()? {
            number += 1;
            if number > top_lines
                && let Some(fault) = self.take(number, line, out)?
            {
                return Err(error(&lines, fault));
            }
        }
        if let Some((number, _)) = self.unclosed {
            return Err(lines.fault_at(number, UNCLOSED));
        }
        self.check_count(out)
    }

    /// Hands on the line's point. A bad row gives its fault and the number of its first line.
    #[inline]
    fn take(
        &mut self,
        number: u64,
        line: &[u8],
        out: &mut Collector,
    ) -> Result<Option<(u64, Fault)>> {
        let row_start = self.unclosed.as_ref().map_or(number, |&(first, _)| first);
        match self.parse_line(number, line, out) {
            Ok(Some((point, last_digit))) => out.add_decimal(point, last_digit).map(|()| None),
            Ok(None) => Ok(None),
            Err(fault) => Ok(Some((row_start, fault))),
        }
    }

    #[inline]
    fn parse_line(&mut self, number: u64, line: &[u8], out: &Collector) -> Parsed {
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
        // The rare lines that are allowed among the rows are tried only after a row has failed.
        self.point(line, out).or_else(|fault| {
            if let Some(count) = self.dialect.scan_count(line) {
                self.announced = Some(self.announced.unwrap_or(0).saturating_add(count));
            } else if self.layout.header.as_deref() != Some(line) {
                return Err(fault);
            }
            Ok(None)
        })
    }

    /// Appends a line to the `text` of a row whose quote is open since line `first`.
    #[cold]
    fn continue_row(
        &mut self,
        first: u64,
        mut text: Vec<u8>,
        line: &[u8],
        out: &Collector,
    ) -> Parsed {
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
        self.parse_line(first, &text, out)
    }

    /// The point of the line that was split last, if the row as a whole is sound.
    #[inline]
    fn point(&self, line: &[u8], out: &Collector) -> Parsed {
        let Layout { least_width, full_width, notation, ref columns, .. } = self.layout;
        let point = self.row.point(line, columns, notation, out)?;
        if !columns.contains(&0) && names::is_total(self.row.cell(line, 0)) {
            return Err(Fault::new("the row's label says that it is a total, not a point"));
        }
        let width = self.row.len();
        let has_extra_number = || {
            let ends_in_comment =
                (0..full_width).any(|column| self.row.cell(line, column).contains(&b'#'));
            !ends_in_comment && notation.parse(self.row.cell(line, full_width)).is_some()
        };
        if width < least_width || width > full_width && has_extra_number() {
            let expected = if width < least_width { least_width } else { full_width };
            let cause = format!("the row has {width} cells where {expected} are expected");
            return Err(Fault::new(cause));
        }
        Ok(Some(point))
    }

    /// Compares the points read with the counts that the file has announced.
    fn check_count(&self, out: &mut Collector) -> Result<()> {
        match (self.announced, out.summary.read) {
            (Some(stated), found) if stated > found => {
                return Err(truncated(out.path, stated, found));
            }
            (Some(stated), found) if stated < found => {
                out.warn(format!("the file counts {stated} points, but {found} were there to read"))
            }
            _ => {}
        }
        Ok(())
    }
}
