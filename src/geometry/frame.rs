//! The map between input coordinates and working coordinates.
//!
//! Rounding 0.1 to binary bends straight lines, so decimal input is solved on an integer lattice.
//! The *real* value of a coordinate is the `f64` nearest to its exact decimal value; its *working*
//! value is its index on the lattice.

mod decimal;
mod evidence;

use serde::{Deserialize, Serialize};

use super::Point;
pub(crate) use decimal::{Decimal, Progression};
pub(crate) use evidence::{Evidence, gcd};

/// Every integer below this is an `f64`, so it is its own working value.
const MAX_INTEGER: f64 = (1u64 << 53) as f64;
/// On a plain decimal lattice an index suffers three roundings of 2⁻⁵³ each: the real value, the
/// inverse step and their product. Below this they add up to 3/8, so the nearest integer is right.
const MAX_DECIMAL_INDEX: f64 = (1u64 << 50) as f64;
/// Any other lattice adds three more: the origin's subtraction, and two in the inverse step.
const MAX_GENERAL_INDEX: f64 = MAX_DECIMAL_INDEX / 2.0;

/// The points `origin + step · (i, j)` for all integers `i` and `j`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    pub origin: [Decimal; 2],
    pub step: Decimal,
}

impl Lattice {
    /// The point (0, 0) alone.
    pub const ORIGIN: Self = Self { origin: [Decimal::ZERO; 2], step: Decimal::ZERO };

    /// The multiples of 10^`exponent`.
    pub fn decimal(exponent: i32) -> Self {
        Self { origin: [Decimal::ZERO; 2], step: Decimal::new(1, exponent) }
    }

    /// Whether real values up to `magnitude` tell their indices.
    fn resolves(&self, magnitude: f64) -> bool {
        let limit = if *self == Self::decimal(0) {
            MAX_INTEGER
        } else if *self == Self::decimal(self.step.exponent()) {
            MAX_DECIMAL_INDEX
        } else {
            MAX_GENERAL_INDEX
        };
        magnitude / self.step.to_f64() < limit
    }
}

/// Maps real coordinates to working coordinates and back, without loss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Option<Lattice>", into = "Option<Lattice>")]
pub(crate) struct Frame(Option<LatticeMap>);

#[derive(Clone, Copy, Debug, PartialEq)]
struct LatticeMap {
    lattice: Lattice,
    axes: [Progression; 2],
    origin: Point,
    inverse_step: f64,
}

impl Frame {
    /// No lattice: the points are the `f64` values themselves.
    pub const IDENTITY: Self = Self(None);

    /// `None` unless the step is positive, the origin is within one step above zero, and their
    /// digits fit the arithmetic.
    pub fn on(lattice: Lattice) -> Option<Self> {
        let Lattice { origin: [x, y], step } = lattice;
        let origin = Point::new(x.to_f64(), y.to_f64());
        let within_step = |value| (0.0..=step.to_f64()).contains(&value);
        let inverse_step = Decimal::new(1, -step.exponent()).to_f64() / step.digits() as f64;
        let usable = inverse_step > 0.0 && inverse_step.is_normal();
        let axes = [Progression::new(x, step)?, Progression::new(y, step)?];
        (usable && within_step(origin.x) && within_step(origin.y))
            .then_some(Self(Some(LatticeMap { lattice, axes, origin, inverse_step })))
    }

    /// The lattice, if the points lie on one.
    pub fn lattice(&self) -> Option<Lattice> {
        self.0.as_ref().map(|map| map.lattice)
    }

    /// The length of one working unit, in input units.
    pub fn step(&self) -> f64 {
        self.lattice().map_or(1.0, |lattice| lattice.step.to_f64())
    }

    /// Exact, and so strictly monotone, for the points that the frame was made for.
    #[inline]
    pub fn to_working(self, x: f64, y: f64) -> Point {
        let Some(map) = &self.0 else { return Point::new(x, y) };
        let index = |offset: f64| nearest_integer(offset * map.inverse_step);
        Point::new(index(x - map.origin.x), index(y - map.origin.y))
    }

    /// The inverse of [`Self::to_working`], bit for bit.
    #[inline]
    pub fn to_real(self, point: Point) -> [f64; 2] {
        match &self.0 {
            Some(map) => [map.axes[0].at(point.x as i64), map.axes[1].at(point.y as i64)],
            None => [point.x, point.y],
        }
    }
}

/// Never -0.0. Baseline x86-64 has no rounding instruction, and `f64::round` would be a call.
#[inline]
fn nearest_integer(value: f64) -> f64 {
    const NO_FRACTION: f64 = (1u64 << 52) as f64;
    let shift = NO_FRACTION.copysign(value);
    if value.abs() < NO_FRACTION { (value + shift) - shift } else { value }
}

impl TryFrom<Option<Lattice>> for Frame {
    type Error = &'static str;

    fn try_from(lattice: Option<Lattice>) -> Result<Self, Self::Error> {
        lattice.map_or(Some(Self::IDENTITY), Self::on).ok_or("the lattice is invalid")
    }
}

impl From<Frame> for Option<Lattice> {
    fn from(frame: Frame) -> Self {
        frame.lattice()
    }
}
