//! Deciding whether a table writes decimals with a point or a comma.
//!
//! Most numbers can be read in one way only, like `12,5`. But `1,234` is a fraction in much of
//! Europe and a whole number elsewhere.

use super::number::Notation;
use super::sample::{lenient, most_frequent};
use super::table::{LineFault, Table};
use crate::formats::points::fault::Fault;
use crate::remedy::Remedy;

/// A coordinate's text, with the index of its line in the sample.
type Cell<'a> = (usize, &'a str);

/// The notation of the numbers in `columns`.
pub(super) fn detect(table: &Table, columns: &[usize]) -> Result<Notation, LineFault> {
    if let Some(mark) = table.options.decimal_mark {
        return Ok(lenient(mark as u8, table.separator));
    }
    let mut cells: Vec<Cell> = Vec::new();
    for (index, row) in (table.first_row..).zip(table.rows()) {
        let texts = columns.iter().filter_map(|&column| row.texts.get(column));
        cells.extend(texts.map(|text| (index, text.as_str())));
    }
    match by_majority(&cells, table.separator) {
        Some(notation) => Ok(notation),
        None => by_custom(table, &cells),
    }
}

fn reads(notation: Notation, text: &str) -> bool {
    notation.parse(text.as_bytes()).is_some()
}

/// Lets the numbers vote that only one of the two marks can read, if there are any.
fn by_majority(cells: &[Cell], separator: u8) -> Option<Notation> {
    let [point, comma] = [b'.', b','].map(|mark| lenient(mark, separator));
    let texts = || cells.iter().map(|&(_, text)| text);
    let voters = || texts().filter(|text| reads(point, text) != reads(comma, text));
    let is_point = most_frequent(voters().map(|text| reads(point, text)))?;
    let (notation, other_mark) = if is_point { (point, ',') } else { (comma, '.') };
    // Only a number like `1,234.5` shows that this file groups its thousands.
    let groups_thousands = voters().any(|text| reads(notation, text) && text.contains(other_mark));
    Some(Notation { groups_thousands, ..notation })
}

/// Every mark has three digits after it. It is a decimal mark where that is the custom with this
/// separator. Small whole numbers beside it, as in `987` and `1,234`, speak for thousands.
fn by_custom(table: &Table, cells: &[Cell]) -> Result<Notation, LineFault> {
    let ungrouped = |mark| Notation { groups_thousands: false, ..lenient(mark, table.separator) };
    let point = lenient(b'.', table.separator);
    let marked = cells.iter().find(|(_, text)| text.contains(['.', ',']) && reads(point, text));
    let Some(&(index, text)) = marked else { return Ok(ungrouped(b'.')) };
    let has_integers =
        cells.iter().any(|(_, text)| text.parse::<i16>().is_ok_and(|value| value != 0));
    match (text.contains('.'), table.separator) {
        (true, separator) if separator != b';' || !has_integers => Ok(ungrouped(b'.')),
        (false, b';' | b' ') if !has_integers => Ok(ungrouped(b',')),
        _ => {
            let fault = Fault::new(format!("{text:?} could have decimals or thousands"));
            Err(table.at(index, fault.with_remedy(Remedy::Decimal)))
        }
    }
}
