//! The diameter D, and exact comparisons with it.
//!
//! Each comparison tries f64 first. A near tie goes to integers: 128 bits where the points are close
//! on a lattice, as in a grid that is full of ties, and big integers otherwise.

use num_bigint::BigInt;
use num_traits::{Float, Num, Signed, ToPrimitive};

use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::geometry::frame::{Decimal, Frame};

/// The relative margin of every f64 test here: 512 roundings of 2⁻⁵³, where none makes over 20.
pub(super) const MARGIN: f64 = 256.0 * f64::EPSILON;
/// Coordinates are multiples of 2⁻¹⁸⁵ up to 10⁴⁰, so no two points are closer than 10⁻⁵⁶ and no
/// circle through three is wider than 10²³³. A diameter beyond these limits acts as the limit does.
const MIN_DIAMETER: f64 = 1e-60;
const MAX_DIAMETER: f64 = 1e240;
/// With offsets up to this, a product of three squared sides is at most 2¹²⁵.
const MAX_SMALL_OFFSET: f64 = (1 << 20) as f64;

/// The largest diameter of a circumcircle in the area.
#[derive(Clone, Debug)]
pub(crate) struct MaxGap {
    /// In working units, within 3 roundings.
    diameter: f64,
    /// The exact square in working units, as numerator and denominator.
    square: [BigInt; 2],
    small_square: Option<(i128, i128)>,
}

impl MaxGap {
    /// `diameter` is in input units. On a lattice it stands for its shortest decimal, as the
    /// coordinates do.
    pub fn new(diameter: f64, frame: Frame) -> Result<Self> {
        let Some(decimal) = Decimal::shortest(diameter).filter(|_| diameter > 0.0) else {
            return Err(Error::Usage(format!(
                "the largest gap must be a positive, finite length, not {diameter}"
            )));
        };
        let (rounded, digits, base, exponent) = match frame.lattice() {
            Some(lattice) => {
                let exponent = decimal.exponent() - lattice.step.exponent();
                let digits = [decimal.digits(), lattice.step.digits()];
                (Decimal::round(digits[0], exponent) / digits[1] as f64, digits, 10, exponent)
            }
            None => {
                let (mantissa, exponent) = decode(diameter);
                (diameter, [mantissa.into(), 1], 2, exponent)
            }
        };
        let mut ratio = digits.map(BigInt::from);
        ratio[usize::from(exponent < 0)] *= BigInt::from(base).pow(exponent.unsigned_abs());
        let square = ratio.map(|part| part.pow(2));
        let small_square = square[0].to_i128().zip(square[1].to_i128());
        Ok(Self { diameter: rounded.clamp(MIN_DIAMETER, MAX_DIAMETER), square, small_square })
    }

    pub(super) fn diameter(&self) -> f64 {
        self.diameter
    }

    /// False only if the distance with this rounded square is more than D.
    #[inline]
    pub(super) fn may_span(&self, square: f64) -> bool {
        square <= self.diameter * self.diameter * (1.0 + MARGIN)
    }

    /// Whether `a` and `b` are at most D apart.
    #[inline]
    pub(super) fn spans(&self, a: Point, b: Point) -> bool {
        let square = a.distance_squared(b);
        self.may_span(square)
            && (square < self.diameter * self.diameter * (1.0 - MARGIN)
                || self.holds_exactly([a, b, b]))
    }

    /// Whether the circle through three points, not on one line, is at most D across. Its diameter
    /// is the product of the sides over the cross product of two of them.
    #[inline]
    pub(super) fn holds_circle(&self, a: Point, b: Point, c: Point) -> bool {
        // The product of all three squares could underflow.
        let sides = (a.distance_squared(b) * a.distance_squared(c)).sqrt() * b.distance(c);
        let (left, right) = ((b.x - a.x) * (c.y - a.y), (b.y - a.y) * (c.x - a.x));
        // The cross product is off by 4 roundings of |left| + |right|, which is no less than itself.
        // So this error also takes in the 9 roundings of `sides`, and the 5 of D and its product.
        let (cross, error) = ((left - right).abs(), MARGIN * (left.abs() + right.abs()));
        sides <= self.diameter * (cross + error)
            && (sides < self.diameter * (cross - error) || self.holds_exactly([a, b, c]))
    }

    /// Compares D with the [`diameter_squared`] of the points.
    #[cold]
    fn holds_exactly(&self, points: [Point; 3]) -> bool {
        let with_small_integers = || {
            let (numerator, denominator) = self.small_square?;
            let [above, below] = diameter_squared(small_offsets(points)?);
            Some(above.checked_mul(denominator)? <= below.checked_mul(numerator)?)
        };
        with_small_integers().unwrap_or_else(|| {
            let (offsets, unit) = big_offsets(points);
            let mut ratio = diameter_squared(offsets);
            ratio[usize::from(unit < 0)] <<= 2 * unit.unsigned_abs();
            &ratio[0] * &self.square[1] <= &ratio[1] * &self.square[0]
        })
    }
}

/// Whether the angle at `corner` between `a` and `b` is more than a right angle. Exact.
#[inline]
pub(super) fn is_obtuse(corner: Point, a: Point, b: Point) -> bool {
    let (x, y) = ((a.x - corner.x) * (b.x - corner.x), (a.y - corner.y) * (b.y - corner.y));
    // The sum is off by 4 roundings of |x| + |y|.
    if (x + y).abs() >= MARGIN * (x.abs() + y.abs()) {
        return x + y < 0.0;
    }
    is_obtuse_exactly([corner, a, b])
}

#[cold]
fn is_obtuse_exactly(points: [Point; 3]) -> bool {
    if let Some([ax, ay, bx, by]) = small_offsets(points) {
        return ax * bx + ay * by < 0;
    }
    let [ax, ay, bx, by] = big_offsets(points).0;
    (ax * bx + ay * by).is_negative()
}

/// As numerator and denominator, for the circle through the origin, `a` and `b`. If `a` is `b`, for
/// the smallest such circle.
fn diameter_squared<T: Num + Clone>([ax, ay, bx, by]: [T; 4]) -> [T; 2] {
    let square = |value: T| value.clone() * value;
    let third_side = square(ax.clone() - bx.clone()) + square(ay.clone() - by.clone());
    let cross = ax.clone() * by.clone() - ay.clone() * bx.clone();
    let first_side = square(ax) + square(ay);
    if third_side.is_zero() {
        return [first_side, T::one()];
    }
    [first_side * (square(bx) + square(by)) * third_side, square(cross)]
}

/// The second and third point less the first, if all are integers and close together.
fn small_offsets([origin, a, b]: [Point; 3]) -> Option<[i128; 4]> {
    let is_integer = |value: f64| value as i64 as f64 == value;
    let offsets = [a.x - origin.x, a.y - origin.y, b.x - origin.x, b.y - origin.y];
    ([origin, a, b].iter().all(|point| is_integer(point.x) && is_integer(point.y))
        && offsets.iter().all(|offset| offset.abs() <= MAX_SMALL_OFFSET))
    .then(|| offsets.map(|offset| i128::from(offset as i64)))
}

/// The second and third point less the first, as multiples of a power of two, and its exponent.
fn big_offsets([origin, a, b]: [Point; 3]) -> ([BigInt; 4], i32) {
    let decoded = [origin.x, origin.y, a.x, a.y, b.x, b.y].map(decode);
    let unit = decoded.iter().map(|&(_, exponent)| exponent).min().unwrap_or(0);
    let [x, y, ax, ay, bx, by] =
        decoded.map(|(mantissa, exponent)| BigInt::from(mantissa) << (exponent - unit));
    ([ax - &x, ay - &y, bx - &x, by - &y], unit)
}

/// The shortest mantissa, and its exponent of two.
fn decode(value: f64) -> (i64, i32) {
    let (mantissa, exponent, sign) = value.integer_decode();
    if mantissa == 0 {
        return (0, 0);
    }
    let zeros = mantissa.trailing_zeros();
    (i64::from(sign) * (mantissa >> zeros) as i64, i32::from(exponent) + zeros as i32)
}
