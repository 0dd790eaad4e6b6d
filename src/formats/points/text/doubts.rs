//! Signs that a table without a header is not simply x, y and z.

use super::sample::Cells;

/// Fewer rows than this may count upward by chance.
const MIN_NUMBERED_ROWS: usize = 4;

/// Whether the first of two columns numbers the rows. The x of a grid does so only beside one y.
pub(crate) fn counts_rows(rows: &[&Cells], [first, second]: [usize; 2]) -> bool {
    let integers = |column: usize| -> Option<Vec<i64>> {
        rows.iter().map(|cells| cells.texts.get(column)?.parse().ok()).collect()
    };
    let Some(numbers) = integers(first).filter(|numbers| numbers.len() >= MIN_NUMBERED_ROWS) else {
        return false;
    };
    let steps = || numbers.windows(2).map(|pair| pair[1].saturating_sub(pair[0]));
    let second_varies =
        rows.iter().any(|cells| cells.texts.get(second) != rows[0].texts.get(second));
    second_varies
        && (steps().all(|step| step == 1)
            || steps().all(|step| step > 0) && integers(second).is_none())
}

/// Whether the first row is 0, 1, 2 above fractions, as pandas heads columns without names.
pub(crate) fn is_numbered_header(rows: &[&Cells]) -> bool {
    let [first, rest @ ..] = rows else { return false };
    let counts_up = first
        .number_columns()
        .enumerate()
        .all(|(count, column)| first.texts[column] == count.to_string());
    let has_fractions = |cells: &&Cells| {
        cells.number_columns().any(|column| cells.texts[column].contains(['.', ',']))
    };
    counts_up && !rest.is_empty() && rest.iter().all(has_fractions)
}

/// Whether a line looks like `1,5, 2,25`.
pub(crate) fn is_in_pairs(line: &[u8]) -> bool {
    let line = String::from_utf8_lossy(line);
    line.contains(", ")
        && !line.contains('.')
        && line.split(", ").take(2).all(|pair| pair.matches(',').count() == 1)
}
