//! All that is needed to read a table's rows, worked out from its sample.
//!
//! Where two readings are plausible, the table is refused, with the remedy that settles it.

use super::dialect::Dialect;
use super::number::Notation;
use super::sample::{Cells, Sample};
use super::table::{LineFault, Table};
use super::{columns, decimal_mark, names};
use crate::formats::lines::excerpt;
use crate::formats::points::fault::Fault;
use crate::formats::points::options::{ReadOptions, SEPARATORS};
use crate::remedy::{Remedy, Warning};

pub(super) struct Layout {
    pub separator: u8,
    pub notation: Notation,
    /// The columns of x, y and perhaps z, counted from 0.
    pub columns: Vec<usize>,
    /// The number of lines above the rows.
    pub top_lines: u64,
    /// The header, which comes again where files were joined.
    pub header: Option<Vec<u8>>,
    /// A row with fewer cells has lost one, so the others may have shifted.
    pub least_width: usize,
    /// A row with a number in the cell after this many has a stray separator.
    pub full_width: usize,
    /// Whether all cells are numbers, so that no row spans lines.
    pub is_all_numbers: bool,
    pub warnings: Vec<Warning>,
}

impl Layout {
    /// `None` if the table has no rows.
    pub fn detect(
        sample: &Sample,
        options: &ReadOptions,
        dialect: Dialect,
    ) -> Result<Option<Self>, LineFault> {
        let Some(table) = Table::find(sample, options, dialect) else {
            return check_is_empty_table(sample, dialect).map(|()| None);
        };
        let mut warnings = table.title_warning().map(Warning::new).into_iter().collect();
        let columns = columns::choose(&table, &mut warnings)?;
        let (least_width, full_width) = allowed_widths(&table, &columns);
        Ok(Some(Self {
            separator: table.separator,
            notation: decimal_mark::detect(&table, &columns)?,
            columns,
            top_lines: sample.lines[table.first_row].number - 1,
            header: table.header_index().map(|index| sample.lines[index].text.clone()),
            least_width,
            full_width,
            is_all_numbers: table.rows().iter().all(|cells| cells.number_count() == cells.len()),
            warnings,
        }))
    }
}

/// For a sample without rows. A header alone, or a count of zero, is an empty table. Any other text
/// is not a table.
fn check_is_empty_table(sample: &Sample, dialect: Dialect) -> Result<(), LineFault> {
    let Some(last) = sample.lines.last() else { return Ok(()) };
    let is_header =
        |&separator: &u8| names::by_usual_names(&Cells::of(&last.text, separator).texts).is_some();
    if SEPARATORS.iter().any(is_header) || dialect.scan_count(&last.text) == Some(0) {
        return Ok(());
    }
    // The line that was most likely meant as a row.
    let line =
        sample.lines.iter().find(|line| line.text.iter().any(u8::is_ascii_digit)).unwrap_or(last);
    let cause = format!(
        "no points found: {} does not hold two numbers, and nor does any line near it",
        excerpt(&line.text)
    );
    Err((line.number, Fault::new(cause).with_remedy(Remedy::TableOrRaw)))
}

/// [`Layout::least_width`] and [`Layout::full_width`].
fn allowed_widths(table: &Table, columns: &[usize]) -> (usize, usize) {
    let needed = columns.iter().max().map_or(0, |last| last + 1);
    // Columns that the user has chosen are trusted, whatever else a row holds.
    if !table.options.columns.is_empty() {
        return (needed, usize::MAX);
    }
    // A row may leave out a label at its end, but not a number that all other rows have.
    let is_numeric = |&column: &usize| {
        table.rows().iter().all(|cells| cells.is_number(column) || cells.len() != table.width)
    };
    let least = needed + (needed..table.width).take_while(is_numeric).count();
    // Free text between spaces may run to any number of cells.
    let ends_in_text = table.separator == b' ' && least < table.width;
    let full = match &table.header {
        _ if ends_in_text => usize::MAX,
        Some(header) => header.names.len(),
        None => table.width,
    };
    (least, full)
}
