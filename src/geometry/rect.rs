//! Bounding boxes.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::{Point, orient};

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
        orient(a, b, self.corner_towards(a.y - b.y, b.x - a.x)) >= 0.0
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
