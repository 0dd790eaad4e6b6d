//! Working out a table's separator, header, columns and notation.
//!
//! Where two readings are plausible, this refuses and names the flag that settles it.

use super::Dialect;
use super::doubts::{is_in_pairs, is_numbered_header, may_be_point_numbers};
use super::names::{self, Named};
use super::number::Notation;
use super::sample::{Cells, Sample, lenient, most_frequent};
use crate::formats::lines::excerpt;
use crate::formats::points::options::SEPARATORS;
use crate::formats::points::{DEGREES_WARNING, ReadOptions};

/// A line number, and what is wrong there.
pub(crate) type Fault = (u64, String);

pub(crate) struct Layout {
    pub separator: u8,
    pub notation: Notation,
    /// x, y and perhaps z.
    pub columns: Vec<usize>,
    /// The lines above the rows.
    pub top_lines: u64,
    /// The header, which comes again where files were joined.
    pub header: Option<Vec<u8>>,
    /// A row with fewer cells has lost one, so the others may have shifted.
    pub least_width: usize,
    /// A row with a number in the cell after this many has a stray separator.
    pub full_width: usize,
    /// Whether all cells are numbers, so that no row spans lines.
    pub is_all_numbers: bool,
    pub warnings: Vec<String>,
}

struct Table<'a> {
    sample: &'a Sample,
    options: &'a ReadOptions,
    separator: u8,
    /// The sample's lines, split.
    cells: Vec<Cells>,
    /// The usual number of cells in a row.
    width: usize,
}

struct Header {
    /// Its place in the sample, unless it is a comment.
    index: Option<usize>,
    line: u64,
    names: Vec<String>,
    named: Named,
}

impl Layout {
    /// `None` if the file has no rows.
    pub fn detect(
        sample: &Sample,
        options: &ReadOptions,
        dialect: Dialect,
    ) -> Result<Option<Self>, Fault> {
        let (separator, cells) = sample.split(options.separator.map(|mark| mark as u8));
        let rows = || cells.iter().filter(|cells| cells.number_count() >= 2);
        let Some(usual) =
            most_frequent(rows().map(|cells| cells.number_columns().take(3).collect::<Vec<_>>()))
        else {
            return without_rows(sample, dialect).map(|()| None);
        };
        let is_usual = |cells: &Cells| usual.iter().all(|&column| cells.is_number(column));
        let width = most_frequent(rows().map(Cells::len)).unwrap_or(0);
        let first_usual = cells.iter().position(is_usual).unwrap_or(0);
        let table = Table { sample, options, separator, cells, width };
        let header = table.find_header(first_usual);
        let first_row = table.first_row(header.as_ref(), first_usual, dialect);
        let mut warnings =
            table.title_warning(header.as_ref(), first_row, dialect).into_iter().collect();
        let columns = match &header {
            Some(header) => table.named_columns(header, first_row, &mut warnings)?,
            None => table.unnamed_columns(first_row, dialect, &mut warnings)?,
        };
        let rows = &table.cells[first_row..];
        let (least_width, full_width) = table.widths(header.as_ref(), rows, &columns);
        Ok(Some(Self {
            separator,
            notation: table.notation(first_row, &columns)?,
            columns,
            top_lines: sample.lines[first_row].number - 1,
            header: header
                .and_then(|header| header.index)
                .map(|index| sample.lines[index].text.clone()),
            least_width,
            full_width,
            is_all_numbers: rows.iter().all(|cells| cells.number_count() == cells.len()),
            warnings,
        }))
    }
}

/// A header alone, or a count of zero, is an empty table. Anything else is not a table.
fn without_rows(sample: &Sample, dialect: Dialect) -> Result<(), Fault> {
    let Some(last) = sample.lines.last() else { return Ok(()) };
    let is_header =
        |&separator: &u8| names::by_usual_names(&Cells::of(&last.text, separator).texts).is_some();
    if SEPARATORS.iter().any(is_header) || dialect.count(&last.text) == Some(0) {
        return Ok(());
    }
    let line =
        sample.lines.iter().find(|line| line.text.iter().any(u8::is_ascii_digit)).unwrap_or(last);
    let cause = format!(
        "no points found: {} does not hold two numbers, and nor does any line near it; see --separator, --skip-lines and --raw",
        excerpt(&line.text)
    );
    Err((line.number, cause))
}

impl Table<'_> {
    fn fault<T>(&self, index: usize, cause: impl Into<String>) -> Result<T, Fault> {
        Err((self.sample.lines[index].number, cause.into()))
    }

    /// The last line above the rows that names the columns, or else the last such comment.
    fn find_header(&self, first_usual: usize) -> Option<Header> {
        let lines = self.sample.lines[..first_usual].iter().enumerate().rev();
        let mut lines = lines
            .map(|(index, line)| (Some(index), line))
            .chain(self.sample.comments.iter().rev().map(|line| (None, line)));
        lines.find_map(|(index, line)| {
            // As in "# columns: y x z".
            let label = line.text.iter().position(|&byte| byte == b':').filter(|_| index.is_none());
            let text = &line.text[label.map_or(0, |colon| colon + 1)..];
            [self.separator].into_iter().chain(SEPARATORS).find_map(|separator| {
                let names = header_names(text, separator);
                let is_prose = separator == b' '
                    && names.iter().any(|word| ["and", "&", "of", "in"].contains(&word.as_str()));
                let is_sure = index.is_some() && separator == self.separator;
                if is_prose || !is_sure && names.len() != self.width {
                    return None;
                }
                let named = match &self.options.columns[..] {
                    [] => names::by_usual_names(&names)?,
                    requests if requests.iter().all(|request| request.parse::<usize>().is_ok()) => {
                        return None;
                    }
                    requests => names::by_request(&names, requests)?,
                };
                // "# x y coordinates" says nothing against a third column of heights.
                let says_nothing =
                    index.is_none() && named.columns == [0, 1] && self.options.columns.is_empty();
                (!says_nothing).then_some(Header { index, line: line.number, names, named })
            })
        })
    }

    /// The place in the sample of the first row. A line that may be a damaged row counts as one.
    fn first_row(&self, header: Option<&Header>, first_usual: usize, dialect: Dialect) -> usize {
        let below_header = header.and_then(|header| header.index).map(|index| index + 1);
        let is_row = |&index: &usize| {
            let cells = &self.cells[index];
            let numbers = cells.number_count();
            match below_header {
                Some(_) => !names::is_units(&cells.texts),
                None if cells.len() == 1 && cells.texts[0].parse::<u64>().is_ok() => {
                    dialect == Dialect::Pts
                }
                None if cells.len() == self.width => {
                    2 * numbers >= cells.len() || cells.is_number(0)
                }
                None => {
                    cells.is_number(0) && (numbers >= 2 || cells.len() == 1)
                        || self.is_row_of_other_kind(index)
                }
            }
        };
        (below_header.unwrap_or(0)..first_usual).find(is_row).unwrap_or(first_usual)
    }

    /// Whether a line is all numbers under some other separator, or but for a stray quote.
    fn is_row_of_other_kind(&self, index: usize) -> bool {
        let mut line = self.sample.lines[index].text.clone();
        line.retain(|&byte| byte != b'"');
        let split = |separator| Cells::of(&line, separator);
        SEPARATORS
            .into_iter()
            .map(split)
            .any(|cells| cells.len() >= 2 && cells.number_count() == cells.len())
    }

    /// Says which lines were passed over, unless the user asked for that.
    fn title_warning(
        &self,
        header: Option<&Header>,
        first_row: usize,
        dialect: Dialect,
    ) -> Option<String> {
        let end = match header.and_then(|header| header.index) {
            Some(index) => index,
            None if self.options.columns.is_empty() && dialect != Dialect::Instance => first_row,
            None => first_row.saturating_sub(1),
        };
        let titles = &self.sample.lines[..end];
        let (first, last) = (titles.first()?, titles.last()?);
        Some(match titles.len() {
            1 => format!("line {} was taken as a title: {}", first.number, excerpt(&first.text)),
            _ => format!("lines {} to {} were taken as a title", first.number, last.number),
        })
    }

    fn named_columns(
        &self,
        header: &Header,
        first_row: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<usize>, Fault> {
        let Header { line, names, named, .. } = header;
        let rows = &self.cells[first_row..];
        let mut rivals = named.rivals;
        if let [_, _, z] = named.columns[..]
            && self.options.columns.is_empty()
            && let Some(other) = names::possible_heights(names)
                .find(|&column| column != z && rows.iter().any(|cells| cells.is_number(column)))
        {
            // A column called z is the coordinate, unless a GIS has filled it with one value.
            let varies = rows.iter().any(|cells| cells.texts.get(z) != rows[0].texts.get(z));
            if names::is_z(&names[z]) && varies {
                warnings.push(format!(
                    "the heights are those of column {:?}, not {:?}",
                    names[z], names[other]
                ));
            } else {
                rivals = rivals.or(Some([z.min(other), z.max(other)]));
            }
        }
        if let Some([a, b]) = rivals {
            let cause = format!(
                "columns {} ({:?}) and {} ({:?}) could be the same coordinate; choose with --columns X,Y,Z",
                a + 1,
                names[a],
                b + 1,
                names[b]
            );
            return Err((*line, cause));
        }
        // Between spaces, a name of two words looks like two names.
        if self.separator == b' ' && rows.iter().all(|cells| cells.len() < names.len()) {
            let cause = format!(
                "the header has {} names, but the rows have {} cells; give the positions with --columns X,Y,Z",
                names.len(),
                self.width
            );
            return Err((*line, cause));
        }
        if named.in_degrees {
            warnings.push(DEGREES_WARNING.into());
        }
        let is_spare =
            |column: &usize| *column > named.columns[1] && !named.columns.contains(column);
        if named.columns.len() == 2
            && self.options.columns.is_empty()
            && rows[0].number_columns().any(|column| is_spare(&column))
        {
            warnings.push(
                "no column is named as a height, so z is 0; choose one with --columns X,Y,Z".into(),
            );
        }
        let is_filled = |&column: &usize| {
            rows.iter().any(|cells| cells.texts.get(column).is_some_and(|text| !text.is_empty()))
        };
        if named.columns.len() == 3
            && self.options.columns.is_empty()
            && !is_filled(&named.columns[2])
        {
            return self.fault(
                first_row,
                "the column of heights is empty; leave it out with --columns X,Y",
            );
        }
        Ok(named.columns.clone())
    }

    fn unnamed_columns(
        &self,
        first_row: usize,
        dialect: Dialect,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<usize>, Fault> {
        let above = first_row.checked_sub(1).filter(|&index| {
            header_names(&self.sample.lines[index].text, self.separator).len() == self.width
        });
        if !self.options.columns.is_empty() {
            let named = names::by_request(&[], &self.options.columns);
            return named.map(|named| Ok(named.columns)).unwrap_or_else(|| {
                let index = first_row.saturating_sub(1);
                let (line, names) =
                    (excerpt(&self.sample.lines[index].text), self.options.columns.join(","));
                self.fault(
                    index,
                    format!("{line} is no header with the names of --columns {names}"),
                )
            });
        }
        if dialect == Dialect::Instance {
            return Ok(vec![1, 2]);
        }
        let rows: Vec<&Cells> =
            self.cells[first_row..].iter().filter(|cells| cells.number_count() >= 2).collect();
        let has_numbers = |&column: &usize| rows.iter().any(|cells| cells.is_number(column));
        let numeric: Vec<usize> = (0..self.width).filter(has_numbers).collect();
        let mut columns: Vec<usize> = numeric.iter().copied().take(3).collect();
        // A code that is a number now and then is no height.
        let is_label = |column: usize| {
            2 * rows.iter().filter(|cells| cells.is_number(column)).count() < rows.len()
        };
        if columns.len() == 3 && is_label(columns[2]) {
            columns.pop();
        }
        let is_cloud = dialect == Dialect::Pts || dialect == Dialect::Xyz && numeric.len() == 3;
        let doubt = if columns.len() < 2 {
            "the rows differ too much"
        } else if above.is_some() && numeric.len() > 3 && dialect == Dialect::Any {
            return self.fault(
                first_row - 1,
                "the header does not name x and y; choose the columns with --columns X,Y,Z",
            );
        } else if above.is_none() && is_numbered_header(&rows) {
            "this could be a header of column numbers, which --skip-lines 1 passes over"
        } else if self.separator == b','
            && self.sample.lines[first_row..].iter().all(|line| is_in_pairs(&line.text))
        {
            "the commas seem both to separate columns and to mark decimals"
        } else if numeric.len() >= 3 && !is_cloud && may_be_point_numbers(&rows, &numeric) {
            "the first column of numbers holds whole numbers, which may be point numbers"
        } else {
            if columns.iter().copied().ne(0..columns.len()) {
                let positions: Vec<String> =
                    columns.iter().map(|column| (column + 1).to_string()).collect();
                warnings.push(format!(
                    "the columns have no names; read as with --columns {}",
                    positions.join(",")
                ));
            }
            return Ok(columns);
        };
        self.fault(
            first_row,
            format!("{doubt}; say where the coordinates are with --columns X,Y,Z, counting from 1"),
        )
    }

    /// See [`Layout::least_width`] and [`Layout::full_width`].
    fn widths(&self, header: Option<&Header>, rows: &[Cells], columns: &[usize]) -> (usize, usize) {
        let needed = columns.iter().max().map_or(0, |last| last + 1);
        if !self.options.columns.is_empty() {
            return (needed, usize::MAX);
        }
        let is_numeric = |&column: &usize| {
            rows.iter().all(|cells| cells.is_number(column) || cells.len() != self.width)
        };
        let least = needed + (needed..self.width).take_while(is_numeric).count();
        // Free text between spaces may run to any number of cells.
        let ends_in_text = self.separator == b' ' && least < self.width;
        let full = match header {
            _ if ends_in_text => usize::MAX,
            Some(header) => header.names.len(),
            None => self.width,
        };
        (least, full)
    }

    fn notation(&self, first_row: usize, columns: &[usize]) -> Result<Notation, Fault> {
        let [point, comma] = [b'.', b','].map(|mark| lenient(mark, self.separator));
        match self.options.decimal_mark {
            Some('.') => return Ok(point),
            Some(_) => return Ok(comma),
            None => {}
        }
        let cells = || {
            let rows = self.cells.iter().enumerate().skip(first_row);
            rows.flat_map(|(index, cells)| {
                columns.iter().filter_map(move |&column| Some((index, cells.texts.get(column)?)))
            })
        };
        let reads = |notation: Notation, text: &str| notation.parse(text.as_bytes()).is_some();
        let strict = |notation| Notation { groups_thousands: false, ..notation };
        let proofs = || cells().filter(|(_, text)| reads(point, text) != reads(comma, text));
        if let Some(is_point) = most_frequent(proofs().map(|(_, text)| reads(point, text))) {
            let (notation, other_mark) = if is_point { (point, ',') } else { (comma, '.') };
            let groups_thousands =
                proofs().any(|(_, text)| reads(notation, text) && text.contains(other_mark));
            return Ok(Notation { groups_thousands, ..notation });
        }
        // Every mark has three digits after it, as in 1,234.
        let Some((index, text)) =
            cells().find(|(_, text)| text.contains(['.', ',']) && reads(point, text))
        else {
            return Ok(strict(point));
        };
        let has_integers =
            cells().any(|(_, text)| text.parse::<i16>().is_ok_and(|value| value != 0));
        match (text.contains('.'), self.separator) {
            (true, b';') if has_integers => {}
            (true, _) => return Ok(strict(point)),
            (false, b';' | b' ') if !has_integers => return Ok(strict(comma)),
            (false, _) => {}
        }
        self.fault(index, format!("{text:?} could have decimals or thousands; say which with --decimal point or --decimal comma"))
    }
}

/// Between spaces, a unit in brackets belongs to the name before it.
fn header_names(line: &[u8], separator: u8) -> Vec<String> {
    let mut names = Cells::of(line, separator).texts;
    let is_unit =
        |name: &String| name.starts_with(['(', '[']) && names::is_units(std::slice::from_ref(name));
    names.retain(|name| separator != b' ' || !is_unit(name));
    names
}
