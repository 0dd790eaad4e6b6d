//! Decimal numbers as people write them.

use crate::formats::lines::decode;
use crate::formats::points::collector::NO_DIGIT;
use crate::geometry::frame::Decimal;

/// Any number of this many digits fits a `u64`.
const MAX_DIGITS: usize = 19;
/// Apostrophes and special spaces. Within a number they can only stand between thousands.
const GROUP_MARKS: [char; 5] = ['\'', '\u{2019}', '\u{a0}', '\u{202f}', '\u{2009}'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    /// The nearest `f64`.
    pub value: f64,
    /// The power of ten of the last digit that is not zero.
    pub last_digit: i32,
}

/// How a file writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Notation {
    /// `.` or `,`. The other may stand between thousands.
    pub decimal_mark: u8,
    /// Whether one such mark alone, as in `1,234`, is known to stand between thousands.
    pub groups_thousands: bool,
    /// Whether a space may stand between thousands.
    pub groups_by_space: bool,
}

impl Notation {
    pub const PLAIN: Self =
        Self { decimal_mark: b'.', groups_thousands: false, groups_by_space: false };

    /// NaN and infinity count as numbers, so that they are refused by name.
    #[inline]
    pub fn parse(self, text: &[u8]) -> Option<Number> {
        parse_plain(text, self.decimal_mark).or_else(|| self.parse_formatted(text))
    }

    /// A number with odd spaces, quotes, a typographic minus, grouped digits or a comment after it.
    #[cold]
    fn parse_formatted(self, text: &[u8]) -> Option<Number> {
        let text = decode(text);
        let text = text.split('#').next()?.split("//").next()?;
        let text = text.trim_matches(|letter: char| {
            letter.is_whitespace() || "'\u{200b}\u{feff}".contains(letter)
        });
        let text = text.replace(['\u{2212}', '\u{2013}'], "-");
        if let Some(value) = text.parse().ok().filter(|value: &f64| !value.is_finite()) {
            return Some(Number { value, last_digit: NO_DIGIT });
        }
        let other_mark = if self.decimal_mark == b'.' { ',' } else { '.' };
        let is_group_mark = |mark| {
            mark == other_mark || GROUP_MARKS.contains(&mark) || mark == ' ' && self.groups_by_space
        };
        let (whole, fraction) =
            text.split_at(text.find(char::from(self.decimal_mark)).unwrap_or(text.len()));
        let groups: Vec<&str> = whole.split(is_group_mark).collect();
        if let [first, rest @ ..] = &groups[..]
            && !rest.is_empty()
        {
            let first = first.trim_start_matches(['-', '+']);
            let could_be_decimal =
                rest.len() == 1 && fraction.is_empty() && whole.contains(other_mark);
            // Groups are one to three digits without a leading zero, and then threes.
            let in_threes = rest
                .iter()
                .all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()));
            if !in_threes
                || !(1..=3).contains(&first.len())
                || first.starts_with('0')
                || could_be_decimal && !self.groups_thousands
            {
                return None;
            }
        }
        parse_plain((groups.concat() + fraction).as_bytes(), self.decimal_mark)
    }
}

/// The fast case: a sign, digits with at most one mark, and perhaps an exponent.
#[inline]
fn parse_plain(text: &[u8], decimal_mark: u8) -> Option<Number> {
    let (negative, unsigned) = match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    };
    let mut digits = 0;
    let (whole, rest) = take_digits(unsigned, &mut digits);
    let (fraction, rest) = match rest {
        [mark, rest @ ..] if *mark == decimal_mark => take_digits(rest, &mut digits),
        _ => (&[][..], rest),
    };
    let stated_exponent: i16 = match rest {
        _ if whole.is_empty() && fraction.is_empty() => return None,
        [] => 0,
        // Fortran writes D.
        [b'e' | b'E' | b'd' | b'D', rest @ ..] => str::from_utf8(rest).ok()?.parse().ok()?,
        _ => return None,
    };
    let exponent = i32::from(stated_exponent) - fraction.len() as i32;
    let from_the_end = fraction.iter().rev().chain(whole.iter().rev());
    let Some(zeros) = from_the_end.into_iter().position(|&digit| digit != b'0') else {
        return Some(Number { value: 0.0, last_digit: NO_DIGIT });
    };
    let value = if whole.len() + fraction.len() <= MAX_DIGITS {
        Decimal::round(digits.into(), exponent)
    } else {
        format!("{}{}e{exponent}", decode(whole), decode(fraction)).parse().ok()?
    };
    // A number too small for an `f64` must not pass for zero: this value is refused as out of range.
    let value = if value == 0.0 { f64::MIN_POSITIVE } else { value };
    Some(Number {
        value: if negative { -value } else { value },
        last_digit: exponent + zeros as i32,
    })
}

/// Splits off the leading digits, and appends them to `number`, which may wrap.
#[inline]
fn take_digits<'a>(text: &'a [u8], number: &mut u64) -> (&'a [u8], &'a [u8]) {
    let mut count = 0;
    while let Some(digit @ 0..=9) = text.get(count).map(|byte| byte.wrapping_sub(b'0')) {
        *number = number.wrapping_mul(10).wrapping_add(digit.into());
        count += 1;
    }
    text.split_at(count)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// A mark between thousands, and the decimal mark that goes with it.
    const MARKS: &[(&str, char)] = &[(",", '.'), (".", ','), ("'", '.'), ("\u{a0}", ',')];

    fn digits(count: std::ops::Range<usize>) -> impl Strategy<Value = String> {
        prop::collection::vec(b'0'..=b'9', count).prop_map(|text| String::from_utf8(text).unwrap())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_number_is_rounded_as_the_standard_library_rounds_it(
            sign in prop::sample::select(&["", "-", "+"][..]),
            whole in digits(1..24),
            fraction in digits(0..24),
            exponent in -250..250,
        ) {
            let text = format!("{sign}{whole}.{fraction}e{exponent}");
            let Number { value, last_digit } = Notation::PLAIN.parse(text.as_bytes()).unwrap();
            prop_assert_eq!(value, text.parse::<f64>().unwrap());
            let significant = (whole.clone() + &fraction).trim_end_matches('0').len() as i32;
            let due = exponent + whole.len() as i32 - significant;
            prop_assert_eq!(last_digit, if value == 0.0 { NO_DIGIT } else { due });
        }

        #[test]
        fn marks_between_thousands_change_nothing(
            first in 1..1000,
            groups in prop::collection::vec(digits(3..4), 1..5),
            fraction in digits(1..8),
            (mark, decimal_mark) in prop::sample::select(MARKS),
        ) {
            let notation = Notation { decimal_mark: decimal_mark as u8, ..Notation::PLAIN };
            let grouped = format!("{first}{mark}{}{decimal_mark}{fraction}", groups.join(mark));
            let plain = format!("{first}{}.{fraction}", groups.concat());
            let plain = Notation::PLAIN.parse(plain.as_bytes());
            prop_assert!(plain.is_some());
            prop_assert_eq!(notation.parse(grouped.as_bytes()), plain);
        }
    }
}
