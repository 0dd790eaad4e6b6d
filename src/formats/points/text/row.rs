//! Splitting a line into cells.

use std::ops::Range;

use super::number::Notation;
use crate::formats::lines::excerpt;
use crate::formats::points::collector::{Collector, NO_DIGIT};
use crate::formats::points::fault::Fault;

/// The byte ranges of a line's cells, without their quotes and the spaces around them.
pub(crate) struct Row {
    /// A space stands for any run of spaces and tabs.
    separator: u8,
    cells: Vec<Range<usize>>,
    /// Whether the line ended inside quotes.
    pub(crate) is_open: bool,
}

impl Row {
    pub fn new(separator: u8) -> Self {
        Self { separator, cells: Vec::new(), is_open: false }
    }

    /// Finds the cells of `line`. Empty ones at the end, which spreadsheets leave, do not count.
    #[inline]
    pub fn split(&mut self, line: &[u8]) {
        let separator = self.separator;
        let is_blank = |byte: u8| byte == b' ' || byte == b'\t' && separator != b'\t';
        let ends_cell = |byte: u8| byte == separator || byte == b'\t' && separator == b' ';
        self.cells.clear();
        self.is_open = false;
        let mut at = 0;
        while at < line.len() {
            if is_blank(line[at]) {
                at += 1;
                continue;
            }
            let start = at;
            let closing = if line[at] == b'"' { closing_quote(line, at) } else { Some(at) };
            self.is_open = closing.is_none();
            at = closing.unwrap_or(line.len());
            while at < line.len() && !ends_cell(line[at]) {
                at += 1;
            }
            let mut end = at;
            while end > start && is_blank(line[end - 1]) {
                end -= 1;
            }
            let is_quoted = end > start + 1 && closing == Some(end - 1);
            self.cells.push(if is_quoted { start + 1..end - 1 } else { start..end });
            at += 1;
        }
        while self.cells.last().is_some_and(Range::is_empty) {
            self.cells.pop();
        }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The text of a cell of the `line` that was split. It is empty past the end.
    #[inline]
    pub fn cell<'a>(&self, line: &'a [u8], column: usize) -> &'a [u8] {
        self.cells.get(column).map_or(&[], |cell| &line[cell.clone()])
    }

    /// The checked point in two or three `columns`, and the last digit of its x and y.
    #[inline]
    pub fn point(
        &self,
        line: &[u8],
        columns: &[usize],
        notation: Notation,
        out: &Collector,
    ) -> Result<([f64; 3], i32), Fault> {
        let (mut point, mut last_digits) = ([0.0; 3], [NO_DIGIT; 3]);
        for (axis, &column) in columns.iter().enumerate() {
            let cell = self.cell(line, column);
            let number = notation.parse(cell).ok_or_else(|| not_a_number(axis, column, cell))?;
            (point[axis], last_digits[axis]) = (number.value, number.last_digit);
        }
        out.check(point).map(|()| (point, last_digits[0].min(last_digits[1])))
    }
}

#[cold]
fn not_a_number(axis: usize, column: usize, cell: &[u8]) -> Fault {
    let place = format!("{} in column {}", ["x", "y", "z"][axis], column + 1);
    Fault::new(match cell {
        [] => format!("{place} is missing"),
        _ => format!("{place} is {}, which is not a number", excerpt(cell)),
    })
}

/// The index of the quote that closes a cell. A doubled quote stands for a quote in its text.
fn closing_quote(line: &[u8], opening: usize) -> Option<usize> {
    let mut at = opening + 1;
    loop {
        at += memchr::memchr(b'"', &line[at..])?;
        if line.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The text after the comment mark, if the line is a comment.
#[inline]
pub(crate) fn comment(line: &[u8]) -> Option<&[u8]> {
    // What a spreadsheet writes for a failed formula is a bad cell, and must not hide its row.
    let is_failed_formula = |text: &[u8]| {
        let word = text.split(|byte| b",;|\t ".contains(byte)).next().unwrap_or_default();
        let in_capitals = word.first().is_some_and(u8::is_ascii_uppercase)
            && !word.iter().any(u8::is_ascii_lowercase);
        in_capitals && matches!(word, b"N/A" | b"NV" | [.., b'!' | b'?'])
    };
    match line.trim_ascii_start() {
        [b'#', text @ ..] if is_failed_formula(text) => None,
        [b'#' | b'%' | b'!', text @ ..] | [b'/', b'/', text @ ..] => Some(text),
        _ => None,
    }
}

/// Whether the line holds only spaces, separators, empty quotes or the end mark of DOS.
#[inline]
pub(crate) fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| matches!(byte, b' ' | b'\t' | b',' | b';' | b'|' | b'"' | 0x0c | 0x1a))
}
