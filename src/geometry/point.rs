//! Points, and the range of coordinates that the exact arithmetic can take.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// A vertex's rank in the Hilbert order of the whole input.
pub(crate) type VertexId = u64;

/// The largest magnitude of a coordinate. With [`MIN_COORDINATE`] it keeps every product of four
/// coordinate differences clear of overflow and underflow, which the error bounds assume.
pub(crate) const MAX_COORDINATE: f64 = 1e40;
/// The smallest magnitude of a coordinate other than zero.
pub(crate) const MIN_COORDINATE: f64 = 1e-40;

/// Whether the exact predicates can take `coordinate`. False for NaN.
pub(crate) fn in_exact_range(coordinate: f64) -> bool {
    coordinate == 0.0 || (MIN_COORDINATE..=MAX_COORDINATE).contains(&coordinate.abs())
}

/// A point in working coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// Within a relative 4·2⁻⁵³ of the truth.
    #[inline]
    pub fn distance_squared(self, other: Self) -> f64 {
        let (dx, dy) = (other.x - self.x, other.y - self.y);
        dx * dx + dy * dy
    }

    /// Within a relative 3·2⁻⁵³ of the truth.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        self.distance_squared(other).sqrt()
    }

    /// The order of the tie rule: by x, then y.
    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        (self.x, self.y).partial_cmp(&(other.x, other.y)).unwrap_or(Ordering::Equal)
    }
}
