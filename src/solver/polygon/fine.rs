//! Lengths to 96 bits, which tell near-ties from ties without big integers.

use crate::geometry::{Point, Rect};

/// Measures the edges of one face in units so small that none is longer than 2⁹⁶ of them. So
/// an i128 holds 2³¹ lengths.
pub(super) struct FineScale {
    units_per_length: f64,
}

impl FineScale {
    /// The most units by which a length is off: under one for each of the two parts that are
    /// truncated, and under one for the two-part root, whose relative error is below 2⁻¹⁰⁰.
    pub const ERROR: i128 = 3;

    pub fn new(points: &[Point]) -> Self {
        let bounds = Rect::around(points.iter().copied());
        let exponent = (bounds.min.distance(bounds.max).to_bits() >> 52) as i32 - 1023;
        Self { units_per_length: f64::from_bits(((94 - exponent + 1023) as u64) << 52) }
    }

    pub fn length(&self, a: Point, b: Point) -> i128 {
        let square = |from: f64, to: f64| {
            let (difference, tail) = two_sum(to, -from);
            let high = difference * difference;
            (high, difference.mul_add(difference, -high) + 2.0 * difference * tail)
        };
        let ((x_high, x_low), (y_high, y_low)) = (square(a.x, b.x), square(a.y, b.y));
        let (high, low) = two_sum(x_high, y_high);
        let root = high.sqrt();
        // One Newton step doubles the root's 52 good bits.
        let correction = (root.mul_add(-root, high) + (low + x_low + y_low)) / (2.0 * root);
        (root * self.units_per_length) as i128 + (correction * self.units_per_length) as i128
    }
}

/// The rounded sum and its exact error (Knuth).
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use num_traits::FromPrimitive;

    use super::*;
    use crate::testing::point_sets;

    #[test]
    fn lengths_are_within_the_stated_error_of_big_integer_roots() {
        const EXTRA_BITS: i32 = 200;
        for points in point_sets(2, 120, 10..=10) {
            let scale = FineScale::new(&points);
            let factor = scale.units_per_length * 2f64.powi(EXTRA_BITS);
            let big = |coordinate: f64| BigInt::from_f64(coordinate * factor).unwrap();
            for pair in points.windows(2) {
                let (a, b) = (pair[0], pair[1]);
                let square = (big(a.x) - big(b.x)).pow(2) + (big(a.y) - big(b.y)).pow(2);
                let error = square.sqrt() - (BigInt::from(scale.length(a, b)) << EXTRA_BITS);
                let bound = BigInt::from(FineScale::ERROR) << EXTRA_BITS;
                assert!(error.magnitude() < bound.magnitude());
            }
        }
    }
}
