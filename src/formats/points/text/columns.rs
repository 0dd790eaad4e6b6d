//! Choosing the columns of x, y and z: by the header's names, or else by where the numbers are.

use super::dialect::Dialect;
use super::doubts::{is_in_pairs, is_numbered_header, may_be_point_numbers};
use super::names;
use super::sample::Cells;
use super::table::{Header, LineFault, Table};
use crate::formats::lines::excerpt;
use crate::formats::points::fault::Fault;
use crate::formats::points::summary::DEGREES_WARNING;
use crate::remedy::{Remedy, Warning};

/// The columns of x, y and perhaps z, counted from 0.
pub(super) fn choose(table: &Table, warnings: &mut Vec<Warning>) -> Result<Vec<usize>, LineFault> {
    match &table.header {
        Some(header) => by_names(table, header, warnings),
        None if !table.options.columns.is_empty() => by_requested_positions(table),
        None if table.dialect == Dialect::Instance => Ok(vec![1, 2]),
        None => by_numbers(table, warnings),
    }
}

/// A fault that naming the columns would settle.
fn unclear(cause: impl Into<String>) -> Fault {
    Fault::new(cause).with_remedy(Remedy::Columns)
}

fn by_names(
    table: &Table,
    header: &Header,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>, LineFault> {
    let Header { line, names, named, .. } = header;
    let is_requested = !table.options.columns.is_empty();
    let heights = if is_requested { None } else { rival_heights(table, header, warnings) };
    if let Some(rivals) = named.rivals.or(heights) {
        let [a, b] = rivals.map(|column| format!("{} ({:?})", column + 1, names[column]));
        return Err((*line, unclear(format!("columns {a} and {b} could be the same coordinate"))));
    }
    // Between spaces, a name of two words looks like two names, and shifts those after it.
    if table.separator == b' ' && table.rows().iter().all(|cells| cells.len() < names.len()) {
        let (names, width) = (names.len(), table.width);
        let cause = format!(
            "the header has {names} names, but the rows have {width} cells, so only positions can \
             tell the columns"
        );
        return Err((*line, unclear(cause)));
    }
    if named.in_degrees {
        warnings.push(Warning::new(DEGREES_WARNING));
    }
    if !is_requested {
        check_heights(table, &named.columns, warnings)?;
    }
    Ok(named.columns.clone())
}

/// The column named as the height and another that may be the height as well, if there is one.
fn rival_heights(
    table: &Table,
    header: &Header,
    warnings: &mut Vec<Warning>,
) -> Option<[usize; 2]> {
    let (rows, names, z) = (table.rows(), &header.names, *header.named.columns.get(2)?);
    let has_numbers = |column: usize| rows.iter().any(|cells| cells.is_number(column));
    let other =
        names::possible_heights(names).find(|&column| column != z && has_numbers(column))?;
    // A column called z is the coordinate, unless a GIS has filled it with one value.
    let varies = rows.iter().any(|cells| cells.texts.get(z) != rows[0].texts.get(z));
    if names::is_z(&names[z]) && varies {
        let text =
            format!("the heights are those of column {:?}, not {:?}", names[z], names[other]);
        warnings.push(Warning::new(text).with_remedy(Remedy::Columns));
        return None;
    }
    Some([z.min(other), z.max(other)])
}

/// Warns of heights under an unknown name, and refuses a named column that has none.
fn check_heights(
    table: &Table,
    columns: &[usize],
    warnings: &mut Vec<Warning>,
) -> Result<(), LineFault> {
    let rows = table.rows();
    let is_filled = |column: usize| {
        rows.iter().any(|cells| cells.texts.get(column).is_some_and(|text| !text.is_empty()))
    };
    match *columns {
        [x, y] if rows[0].number_columns().any(|column| column > y && column != x) => {
            let warning = Warning::new("no column is named as a height, so z is 0");
            warnings.push(warning.with_remedy(Remedy::Columns));
        }
        [_, _, z] if !is_filled(z) => {
            let fault = Fault::new("the column of heights is empty");
            return Err(table.at(table.first_row, fault.with_remedy(Remedy::ColumnsWithoutHeight)));
        }
        _ => {}
    }
    Ok(())
}

/// No header has matched the user's columns, so they must all be positions.
fn by_requested_positions(table: &Table) -> Result<Vec<usize>, LineFault> {
    let requests = &table.options.columns;
    names::by_request(&[], requests).map(|named| named.columns).ok_or_else(|| {
        let above = table.first_row.saturating_sub(1);
        let (line, names) = (excerpt(&table.sample.lines[above].text), requests.join(","));
        table.at(above, unclear(format!("{line} is no header with the names {names}")))
    })
}

/// Takes the first two or three columns of numbers, unless something speaks against them.
fn by_numbers(table: &Table, warnings: &mut Vec<Warning>) -> Result<Vec<usize>, LineFault> {
    let rows: Vec<&Cells> = table.rows().iter().filter(|cells| cells.number_count() >= 2).collect();
    let count_numbers = |column: usize| rows.iter().filter(|cells| cells.is_number(column)).count();
    let numeric: Vec<usize> =
        (0..table.width).filter(|&column| count_numbers(column) > 0).collect();
    if let Some(doubt) = find_doubt(table, &rows, &numeric) {
        return Err(doubt);
    }
    let mut columns: Vec<usize> = numeric.into_iter().take(3).collect();
    // A code that is a number now and then is no height.
    if columns.len() == 3 && 2 * count_numbers(columns[2]) < rows.len() {
        columns.pop();
    }
    if columns.iter().copied().ne(0..columns.len()) {
        let positions: Vec<String> =
            columns.iter().map(|column| (column + 1).to_string()).collect();
        let text = format!("the columns have no names, and {} are read", positions.join(","));
        warnings.push(Warning::new(text).with_remedy(Remedy::Columns));
    }
    Ok(columns)
}

/// A reason not to take the first of the `numeric` columns for x, y and z.
fn find_doubt(table: &Table, rows: &[&Cells], numeric: &[usize]) -> Option<LineFault> {
    let (dialect, first_row) = (table.dialect, table.first_row);
    let starts_with_x = dialect == Dialect::Pts || dialect == Dialect::Xyz && numeric.len() == 3;
    let lines = &table.sample.lines[first_row..];
    let fault = if numeric.len() < 2 {
        unclear("the rows differ too much")
    } else if table.has_unknown_header() && numeric.len() > 3 && dialect == Dialect::Any {
        return Some(table.at(first_row - 1, unclear("the header does not name x and y")));
    } else if !table.has_unknown_header() && is_numbered_header(rows) {
        Fault::new("this could be a header of column numbers").with_remedy(Remedy::SkipFirstLine)
    } else if table.separator == b',' && lines.iter().all(|line| is_in_pairs(&line.text)) {
        unclear("the commas seem both to separate columns and to mark decimals")
    } else if numeric.len() >= 3 && !starts_with_x && may_be_point_numbers(rows, numeric) {
        unclear("the first column of numbers holds whole numbers, which may be point numbers")
    } else {
        return None;
    };
    Some(table.at(first_row, fault))
}
