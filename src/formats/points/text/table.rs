//! The sample of a table split into cells, and where in it the header and the rows begin.
//!
//! From the top, a file may have a title, a header that names the columns, a line of units, and then
//! the rows. A *usual* row has numbers in the same columns as most rows of the sample.

use super::dialect::Dialect;
use super::names::{self, Named};
use super::sample::{Cells, Line, Sample, most_frequent};
use crate::formats::lines::excerpt;
use crate::formats::points::fault::Fault;
use crate::formats::points::options::{ReadOptions, SEPARATORS};

/// A line number, and what is wrong there.
pub(super) type LineFault = (u64, Fault);

/// Between spaces, a line with one of these words is a sentence about x and y, not a header.
const PROSE_WORDS: [&str; 4] = ["and", "&", "of", "in"];

pub(super) struct Table<'a> {
    pub sample: &'a Sample,
    pub options: &'a ReadOptions,
    pub dialect: Dialect,
    pub separator: u8,
    /// The sample's lines, split.
    pub cells: Vec<Cells>,
    /// The most frequent number of cells in a row.
    pub width: usize,
    pub header: Option<Header>,
    /// The index in the sample of the first row.
    pub first_row: usize,
}

/// A line that names the coordinate columns.
pub(super) struct Header {
    /// Its index in the sample, unless it is a comment.
    pub index: Option<usize>,
    /// Its line number.
    pub line: u64,
    pub names: Vec<String>,
    pub named: Named,
}

impl<'a> Table<'a> {
    /// `None` if no line of the sample holds two numbers.
    pub fn find(sample: &'a Sample, options: &'a ReadOptions, dialect: Dialect) -> Option<Self> {
        let (separator, cells) = sample.split(options.separator.map(|mark| mark as u8));
        let rows = || cells.iter().filter(|cells| cells.number_count() >= 2);
        let usual: Vec<usize> =
            most_frequent(rows().map(|cells| cells.number_columns().take(3).collect()))?;
        let is_usual = |cells: &Cells| usual.iter().all(|&column| cells.is_number(column));
        let width = most_frequent(rows().map(Cells::len)).unwrap_or(0);
        let first_usual = cells.iter().position(is_usual).unwrap_or(0);
        let mut table =
            Self { sample, options, dialect, separator, cells, width, header: None, first_row: 0 };
        table.header = table.find_header(first_usual);
        table.first_row = table.find_first_row(first_usual);
        Some(table)
    }

    /// The sample from the first row on.
    pub fn rows(&self) -> &[Cells] {
        &self.cells[self.first_row..]
    }

    /// The header's index in the sample, unless there is none or it is a comment.
    pub fn header_index(&self) -> Option<usize> {
        self.header.as_ref()?.index
    }

    /// Places a fault at the sample's line with this index.
    pub fn at(&self, index: usize, fault: Fault) -> LineFault {
        (self.sample.lines[index].number, fault)
    }

    /// Whether the line above the rows has a cell for each column, like a header with other names.
    pub fn has_unknown_header(&self) -> bool {
        let above = self.sample.lines[..self.first_row].last();
        above.is_some_and(|line| header_names(&line.text, self.separator).len() == self.width)
    }

    /// The last line above the rows that names the columns, or else the last such comment.
    fn find_header(&self, first_usual: usize) -> Option<Header> {
        let lines = self.sample.lines[..first_usual].iter().enumerate().rev();
        let comments = self.sample.comments.iter().rev().map(|line| (None, line));
        let mut candidates = lines.map(|(index, line)| (Some(index), line)).chain(comments);
        candidates.find_map(|(index, line)| {
            // A header that was typed in later may have another separator than the rows.
            let mut separators = [self.separator].into_iter().chain(SEPARATORS);
            separators.find_map(|separator| self.as_header(index, line, separator))
        })
    }

    /// The line as a header, if it is one when split by `separator`. A comment has no `index`.
    fn as_header(&self, index: Option<usize>, line: &Line, separator: u8) -> Option<Header> {
        let is_comment = index.is_none();
        // A comment may have a label, as in "# columns: y x z".
        let colon = line.text.iter().position(|&byte| byte == b':').filter(|_| is_comment);
        let names = header_names(&line.text[colon.map_or(0, |colon| colon + 1)..], separator);
        let is_prose =
            separator == b' ' && names.iter().any(|word| PROSE_WORDS.contains(&word.as_str()));
        // A line that is less plainly a header must have exactly one name for each column.
        let is_plain = !is_comment && separator == self.separator;
        if is_prose || !is_plain && names.len() != self.width {
            return None;
        }
        let requests = &self.options.columns;
        let named = if requests.is_empty() {
            names::by_usual_names(&names)?
        } else if requests.iter().all(|request| request.parse::<usize>().is_ok()) {
            return None;
        } else {
            names::by_request(&names, requests)?
        };
        // "# x y coordinates" says nothing against a third column of heights.
        let says_nothing = is_comment && named.columns == [0, 1] && requests.is_empty();
        (!says_nothing).then_some(Header { index, line: line.number, names, named })
    }

    /// A line above the first usual row that may be a damaged row counts as the first row. It then
    /// gets an error, where as a title it would be dropped.
    fn find_first_row(&self, first_usual: usize) -> usize {
        let found = match self.header_index() {
            Some(header) => {
                (header + 1..first_usual).find(|&index| !names::is_units(&self.cells[index].texts))
            }
            None => (0..first_usual).find(|&index| self.may_be_row(index)),
        };
        found.unwrap_or(first_usual)
    }

    fn may_be_row(&self, index: usize) -> bool {
        let cells = &self.cells[index];
        let numbers = cells.number_count();
        if cells.len() == 1 && cells.texts[0].parse::<u64>().is_ok() {
            // A count of points. Only in a `.pts` file is it more than a title.
            self.dialect == Dialect::Pts
        } else if cells.len() == self.width {
            2 * numbers >= cells.len() || cells.is_number(0)
        } else {
            cells.is_number(0) && (numbers >= 2 || cells.len() == 1)
                || self.is_row_of_other_kind(index)
        }
    }

    /// Whether a line is all numbers under some other separator, or but for a stray quote.
    fn is_row_of_other_kind(&self, index: usize) -> bool {
        let mut line = self.sample.lines[index].text.clone();
        line.retain(|&byte| byte != b'"');
        let mut splits = SEPARATORS.into_iter().map(|separator| Cells::of(&line, separator));
        splits.any(|cells| cells.len() >= 2 && cells.number_count() == cells.len())
    }

    /// Says which lines were passed over as a title, if any were.
    pub fn title_warning(&self) -> Option<String> {
        // Where the columns are known by position, the line above the rows may be any header.
        let knows_columns = !self.options.columns.is_empty() || self.dialect == Dialect::Instance;
        let end =
            self.header_index().unwrap_or(self.first_row.saturating_sub(knows_columns.into()));
        let titles = &self.sample.lines[..end];
        let (first, last) = (titles.first()?, titles.last()?);
        Some(match titles.len() {
            1 => format!("line {} was taken as a title: {}", first.number, excerpt(&first.text)),
            _ => format!("lines {} to {} were taken as a title", first.number, last.number),
        })
    }
}

/// Splits a header. Between spaces, a unit in brackets belongs to the name before it.
fn header_names(line: &[u8], separator: u8) -> Vec<String> {
    let mut names = Cells::of(line, separator).texts;
    let is_unit =
        |name: &String| name.starts_with(['(', '[']) && names::is_units(std::slice::from_ref(name));
    names.retain(|name| separator != b' ' || !is_unit(name));
    names
}
