//! The plain geometric types.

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

/// A closed axis-parallel box.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Rect {
    pub min: Point,
    pub max: Point,
}

impl Rect {
    /// Holds nothing. Its bounds are finite so that it survives a trip through JSON.
    pub const EMPTY: Self =
        Self { min: Point::new(f64::MAX, f64::MAX), max: Point::new(f64::MIN, f64::MIN) };

    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, Self::including)
    }

    /// The levels of a tree over `leaves`, from them up to the root.
    pub fn tree(leaves: Vec<Self>, branches: usize) -> Vec<Vec<Self>> {
        let join = |boxes: &[Self]| boxes.iter().copied().fold(Self::EMPTY, Self::union);
        let above = |level: &Vec<Self>| {
            (level.len() > 1).then(|| level.chunks(branches).map(join).collect())
        };
        std::iter::successors(Some(leaves), above).collect()
    }

    #[inline]
    pub fn including(self, point: Point) -> Self {
        self.union(Self { min: point, max: point })
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: Point::new(lesser(self.min.x, other.min.x), lesser(self.min.y, other.min.y)),
            max: Point::new(greater(self.max.x, other.max.x), greater(self.max.y, other.max.y)),
        }
    }

    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        self.min.x <= other.max.x
            && other.min.x <= self.max.x
            && self.min.y <= other.max.y
            && other.min.y <= self.max.y
    }

    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        self.intersects(&Self { min: point, max: point })
    }

    /// The corner that lies furthest in the direction (x, y).
    #[inline]
    pub fn corner_towards(&self, x: f64, y: f64) -> Point {
        Point::new(
            if x > 0.0 { self.max.x } else { self.min.x },
            if y > 0.0 { self.max.y } else { self.min.y },
        )
    }

    /// Whether some point of the box is on or left of the line from `a` to `b`.
    #[inline]
    pub fn reaches_left_of(&self, a: Point, b: Point) -> bool {
        super::orient(a, b, self.corner_towards(a.y - b.y, b.x - a.x)) >= 0.0
    }

    /// The square of the shortest distance between the two boxes.
    #[inline]
    pub fn gap_squared(&self, other: &Self) -> f64 {
        let dx = greater(greater(self.min.x - other.max.x, other.min.x - self.max.x), 0.0);
        let dy = greater(greater(self.min.y - other.max.y, other.min.y - self.max.y), 0.0);
        dx * dx + dy * dy
    }
}

// Coordinates are never NaN, so these spare the NaN handling of `f64::min` and `f64::max`.
#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
