//! A sum of lengths that does not depend on the order of its terms.

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

/// Bin `i` counts units of 2^(16·i + LOWEST_EXPONENT). A term adds less than 2⁶⁹ units, so a bin
/// holds 2⁵⁹ terms.
const BIN_BITS: usize = 16;
const BINS: usize = 32;
/// The last bit of a distance between points in the exact range is worth at least 2⁻²³⁸, and at
/// most 2⁸³.
const LOWEST_EXPONENT: i32 = -256;

/// The exact sum of f64 distances.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ExactSum {
    bins: [u128; BINS],
}

impl ExactSum {
    /// Adds the distance between two different points in the exact range.
    #[inline]
    pub fn add(&mut self, distance: f64) {
        let bits = distance.to_bits();
        let mantissa = (bits & ((1 << 52) - 1)) | (1 << 52);
        let position = ((bits >> 52) as i32 - 1075 - LOWEST_EXPONENT) as usize;
        self.bins[position / BIN_BITS] += u128::from(mantissa) << (position % BIN_BITS);
    }

    pub fn merge(&mut self, other: &Self) {
        for (bin, addend) in self.bins.iter_mut().zip(other.bins) {
            *bin += addend;
        }
    }

    /// The sum, rounded once.
    pub fn value(&self) -> f64 {
        let units = self.bins.iter().rev().fold(BigUint::ZERO, |sum, &bin| (sum << BIN_BITS) + bin);
        units.to_f64().unwrap_or(f64::INFINITY) * 2f64.powi(LOWEST_EXPONENT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_are_not_lost_beside_a_large_one() {
        let (mut large, mut small) = (ExactSum::default(), ExactSum::default());
        large.add(2f64.powi(60));
        (0..4096).for_each(|_| small.add(0.25));
        large.merge(&small);
        assert_eq!(large.value(), 2f64.powi(60) + 1024.0);
    }

    #[test]
    fn the_extremes_of_the_exact_range_fit() {
        for distance in [1e-40 * f64::EPSILON / 2.0, 3e40] {
            let mut sum = ExactSum::default();
            sum.add(distance);
            assert_eq!(sum.value(), distance);
        }
    }
}
