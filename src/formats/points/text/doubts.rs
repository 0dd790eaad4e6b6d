//! Signs that a table without a header is not simply x, y and z.

use std::collections::BTreeSet;

use super::sample::{Cells, lenient};

/// Fewer rows than this may count upward by chance.
const MIN_NUMBERED_ROWS: usize = 4;

/// Fewer rows than this may hold a run of numbers, in some order, by chance.
const MIN_SHUFFLED_ROWS: usize = 8;
/// This many fractions in a column show that its values are not meant to be whole.
const MIN_FRACTIONS: usize = 3;

/// Whether the first of three or more `columns` of numbers may be point numbers, not x.
///
/// Surveyors number their points in any order, with gaps and repeats. What gives such a column away
/// is that x and y are alike, and it is unlike the column after it.
pub(crate) fn may_be_point_numbers(rows: &[&Cells], columns: &[usize]) -> bool {
    let [first, second, third] = [0, 1, 2].map(|index| Column::of(rows, columns[index]));
    let has_fourth = columns.len() > 3;
    if first.fractions > 0 {
        return false;
    }
    if second.fractions >= MIN_FRACTIONS || 2 * second.fractions > rows.len() {
        // A grid with half steps, listed column by column, starts with one whole x many times over.
        let is_numbering = first.is_mostly_distinct() || has_fourth && !first.has_decimal_mark;
        return is_numbering && (has_fourth || rows.len() >= MIN_FRACTIONS);
    }
    // The x of a grid counts upward too, but only beside one y.
    if rows.len() < MIN_NUMBERED_ROWS || second.distinct <= 1 || first.has_decimal_mark {
        return false;
    }
    if first.steps().all(|step| step == 1.0)
        || second.has_decimal_mark && first.steps().all(|step| step > 0.0)
    {
        return true;
    }
    // From here the first two columns are both whole, and are x and y if the third is unlike them.
    third.fractions == 0
        && first.is_mostly_distinct()
        && first.values.iter().all(|&value| value >= 0.0)
        && (has_fourth && second.is_mostly_distinct()
            || first.is_shuffled_run()
            || 10.0 * first.magnitude() < second.magnitude().min(third.magnitude()))
}

/// The numbers in one column of the sample.
struct Column {
    values: Vec<f64>,
    /// How many are not whole. `12.000` is whole.
    fractions: usize,
    has_decimal_mark: bool,
    distinct: usize,
}

impl Column {
    fn of(rows: &[&Cells], column: usize) -> Self {
        let texts = || rows.iter().filter_map(|cells| cells.texts.get(column));
        // The decimal mark is not settled yet. Of two readings of `1.234`, take the fraction.
        let read = |text: &String| {
            let readings =
                b".,".iter().filter_map(|&mark| lenient(mark, b';').parse(text.as_bytes()));
            readings.min_by_key(|number| number.last_digit)
        };
        let numbers: Vec<_> = texts().filter_map(read).collect();
        let values: Vec<f64> = numbers.iter().map(|number| number.value).collect();
        Self {
            fractions: numbers.iter().filter(|number| number.last_digit < 0).count(),
            has_decimal_mark: texts().any(|text| text.contains(['.', ','])),
            distinct: values.iter().map(|value| value.to_bits()).collect::<BTreeSet<_>>().len(),
            values,
        }
    }

    fn is_mostly_distinct(&self) -> bool {
        2 * self.distinct > self.values.len()
    }

    fn steps(&self) -> impl Iterator<Item = f64> {
        self.values.windows(2).map(|pair| pair[1] - pair[0])
    }

    fn magnitude(&self) -> f64 {
        self.values.iter().fold(0.0, |most, value| value.abs().max(most))
    }

    /// Whether no value repeats, and they fill more than half of their range.
    fn is_shuffled_run(&self) -> bool {
        let (count, least) =
            (self.values.len(), self.values.iter().copied().fold(f64::MAX, f64::min));
        count >= MIN_SHUFFLED_ROWS
            && self.distinct == count
            && self.magnitude() - least < 2.0 * count as f64
    }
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
