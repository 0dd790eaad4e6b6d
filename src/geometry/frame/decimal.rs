//! Exact decimal numbers, and their nearest `f64` values.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The powers of ten that an `f64` holds exactly.
const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];
/// Past the range of `f64`, and far from overflow in sums of exponents.
const MAX_EXPONENT: u32 = 1000;

/// `digits` · 10^`exponent`, with no trailing zero in `digits`. It is saved as text, like `25e-5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    pub const ZERO: Self = Self { digits: 0, exponent: 0 };

    pub fn new(mut digits: i128, mut exponent: i32) -> Self {
        if digits == 0 {
            return Self::ZERO;
        }
        while digits % 10 == 0 {
            digits /= 10;
            exponent += 1;
        }
        Self { digits, exponent }
    }

    /// The shortest decimal that rounds to `value`: what its writer meant. `None` unless finite.
    pub fn shortest(value: f64) -> Option<Self> {
        format!("{value:e}").parse().ok()
    }

    pub fn digits(self) -> i128 {
        self.digits
    }

    pub fn exponent(self) -> i32 {
        self.exponent
    }

    pub fn to_f64(self) -> f64 {
        Self::round(self.digits, self.exponent)
    }

    /// The `f64` nearest to `digits` · 10^`exponent`.
    #[inline]
    pub fn round(digits: i128, exponent: i32) -> f64 {
        match POWERS_OF_TEN.get(exponent.unsigned_abs() as usize) {
            // Both operands are exact, so the one operation rounds correctly.
            Some(power) if digits.unsigned_abs() <= 1 << 53 => {
                let digits = digits as i64 as f64;
                if exponent < 0 { digits / power } else { digits * power }
            }
            _ => round_through_text(digits, exponent),
        }
    }

    /// The numbers as multiples of the largest power of ten that divides all, and its exponent.
    pub(super) fn align<const N: usize>(numbers: [Self; N]) -> Option<([i128; N], i32)> {
        let nonzero = numbers.iter().filter(|number| number.digits != 0);
        let exponent = nonzero.map(|number| number.exponent).min().unwrap_or(0);
        let mut multiples = [0; N];
        for (multiple, number) in multiples.iter_mut().zip(numbers) {
            if number.digits != 0 {
                let factor = 10i128.checked_pow(number.exponent.abs_diff(exponent))?;
                *multiple = number.digits.checked_mul(factor)?;
            }
        }
        Some((multiples, exponent))
    }
}

fn round_through_text(digits: i128, exponent: i32) -> f64 {
    let (mut text, mut length) = ([0; 64], 0);
    for piece in [itoa::Buffer::new().format(digits), "e", itoa::Buffer::new().format(exponent)] {
        text[length..length + piece.len()].copy_from_slice(piece.as_bytes());
        length += piece.len();
    }
    str::from_utf8(&text[..length]).ok().and_then(|text| text.parse().ok()).unwrap_or(f64::NAN)
}

impl fmt::Display for Decimal {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}e{}", self.digits, self.exponent)
    }
}

impl FromStr for Decimal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        match ([whole, fraction].concat().parse(), exponent.parse::<i32>()) {
            (Ok(digits), Ok(exponent))
                if exponent.unsigned_abs() as usize + fraction.len() <= MAX_EXPONENT as usize =>
            {
                Ok(Self::new(digits, exponent - fraction.len() as i32))
            }
            _ => Err("not a decimal number"),
        }
    }
}

impl TryFrom<String> for Decimal {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Decimal> for String {
    fn from(number: Decimal) -> Self {
        number.to_string()
    }
}

/// The exact numbers `offset + index · step`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Progression {
    offset: i128,
    step: i128,
    exponent: i32,
}

impl Progression {
    /// `None` if the two are too many digits apart.
    pub fn new(offset: Decimal, step: Decimal) -> Option<Self> {
        let ([offset, step], exponent) = Decimal::align([offset, step])?;
        Some(Self { offset, step, exponent })
    }

    /// `None` if the number has too many digits.
    pub fn exactly_at(&self, index: i64) -> Option<Decimal> {
        let digits = self.step.checked_mul(index.into())?.checked_add(self.offset)?;
        Some(Decimal::new(digits, self.exponent))
    }

    /// The nearest `f64`, wherever [`Self::exactly_at`] has an answer.
    #[inline]
    pub fn at(&self, index: i64) -> f64 {
        let digits = self.step.wrapping_mul(index.into()).wrapping_add(self.offset);
        Decimal::round(digits, self.exponent)
    }
}
