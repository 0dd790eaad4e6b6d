//! The top of a text table, from which its layout is worked out.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use super::number::Notation;
use super::row::{self, Row};
use crate::error::Result;
use crate::formats::lines::{Lines, decode};
use crate::formats::points::options::SEPARATORS;

/// Enough that the rows outnumber the lines of any title, and few enough to look at in a millisecond or two.
const MAX_LINES: usize = 200;
/// Bounds the sample's memory.
const MAX_BYTES: usize = 256 << 10;
/// A header in a comment is among the last few comments above the rows.
const MAX_COMMENTS: usize = 16;

pub(crate) struct Line {
    pub number: u64,
    pub text: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Sample {
    /// The first lines that are neither blank nor comments.
    pub lines: Vec<Line>,
    /// The last comments above the first line with two numbers, without their marks.
    pub comments: VecDeque<Line>,
    /// At least the bytes from the top of the file to the end of the sample.
    pub span: u64,
}

impl Sample {
    pub fn take(lines: &mut Lines, skip_lines: u64) -> Result<Self> {
        let (mut sample, mut bytes, mut saw_row) = (Self::default(), 0, false);
        while sample.lines.len() < MAX_LINES && bytes < MAX_BYTES {
            let number = lines.count() + 1;
            let Some(text) = lines.next()? else { break };
            // A line end and a byte-order mark take up to five bytes.
            sample.span += text.len() as u64 + 5;
            if number <= skip_lines || row::is_blank(text) {
                continue;
            }
            match row::comment(text) {
                Some(_) if saw_row => {}
                Some(comment) => {
                    if sample.comments.len() == MAX_COMMENTS {
                        sample.comments.pop_front();
                    }
                    sample.comments.push_back(Line { number, text: comment.to_vec() });
                }
                None => {
                    bytes += text.len();
                    saw_row = saw_row
                        || SEPARATORS
                            .iter()
                            .any(|&separator| Cells::of(text, separator).number_count() >= 2);
                    sample.lines.push(Line { number, text: text.to_vec() });
                }
            }
        }
        Ok(sample)
    }

    /// The separator that best explains the sample, and the sample split by it.
    pub fn split(&self, requested: Option<u8>) -> (u8, Vec<Cells>) {
        let occurs =
            |mark: &u8| *mark == b' ' || self.lines.iter().any(|line| line.text.contains(mark));
        let candidates = requested
            .map_or_else(|| SEPARATORS.into_iter().filter(occurs).collect(), |mark| vec![mark]);
        let split = |separator| {
            (
                separator,
                self.lines.iter().map(|line| Cells::of(&line.text, separator)).collect::<Vec<_>>(),
            )
        };
        // The wrong separator leaves rows without two numbers, or numbers stuck together. Ties go
        // to rows of one width, and then to the separator that is less likely there by chance.
        let rank = |(_, rows): &(u8, Vec<Cells>)| {
            let rows = rows.iter().filter(|cells| cells.number_count() >= 2);
            let stuck = rows.clone().filter(|cells| cells.has_stuck_numbers()).count();
            let width = most_frequent(rows.clone().map(Cells::len));
            let regular = rows.clone().filter(|cells| Some(cells.len()) == width).count();
            Reverse((2 * rows.count() - stuck, regular))
        };
        candidates.into_iter().map(split).min_by_key(rank).unwrap_or_default()
    }
}

/// A line's cells.
pub(crate) struct Cells {
    pub texts: Vec<String>,
    /// Whether each is a number in some notation.
    numeric: Vec<bool>,
}

impl Cells {
    pub fn of(line: &[u8], separator: u8) -> Self {
        let mut row = Row::new(separator);
        row.split(line);
        let texts: Vec<String> =
            (0..row.len()).map(|column| decode(row.cell(line, column)).into()).collect();
        let is_number = |text: &String| {
            // "1," is a number and a separator, not a number with a decimal comma.
            !text.ends_with(',')
                && b".,"
                    .iter()
                    .any(|&mark| lenient(mark, separator).parse(text.as_bytes()).is_some())
        };
        Self { numeric: texts.iter().map(is_number).collect(), texts }
    }

    pub fn len(&self) -> usize {
        self.texts.len()
    }

    pub fn is_number(&self, column: usize) -> bool {
        self.numeric.get(column) == Some(&true)
    }

    pub fn number_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&column| self.numeric[column])
    }

    pub fn number_count(&self) -> usize {
        self.number_columns().count()
    }

    /// Whether a cell that is no number is made of numbers and other separators.
    fn has_stuck_numbers(&self) -> bool {
        let is_stuck = |text: &String| {
            let is_separator =
                |mark: char| u8::try_from(mark).is_ok_and(|mark| SEPARATORS.contains(&mark));
            let mut pieces = text.split(is_separator).filter(|piece| !piece.is_empty());
            text.contains(is_separator)
                && pieces.all(|piece| Notation::PLAIN.parse(piece.as_bytes()).is_some())
        };
        self.texts.iter().zip(&self.numeric).any(|(text, &numeric)| !numeric && is_stuck(text))
    }
}

/// The notation with this decimal mark that accepts the most numbers. Spaces between thousands
/// come from the spreadsheets that separate by semicolons.
pub(crate) fn lenient(decimal_mark: u8, separator: u8) -> Notation {
    Notation { decimal_mark, groups_thousands: true, groups_by_space: separator == b';' }
}

/// The most frequent value. Of several, the one that came last, because titles come first.
pub(crate) fn most_frequent<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut tallies = BTreeMap::new();
    for (position, value) in values.enumerate() {
        let (count, last) = tallies.entry(value).or_insert((0, 0));
        (*count, *last) = (*count + 1, position);
    }
    tallies.into_iter().max_by_key(|&(_, tally)| tally).map(|(value, _)| value)
}
