//! An edge as one of its triangles sees it, and the exact test of whether a flip shortens it.

use bytemuck::{Pod, Zeroable};
use num_bigint::BigInt;
use num_traits::Float;

use crate::geometry::{Point, orient};

/// A vertex, with its working coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Vertex {
    pub id: u64,
    pub at: Point,
}

/// A directed edge with its triangle on the left. Its *twin* runs the other way, and belongs to the
/// triangle on the right.
#[derive(Clone, Copy, Debug)]
pub(super) struct HalfEdge {
    pub from: Vertex,
    pub to: Vertex,
    /// The triangle's third corner.
    pub apex: Point,
}

/// Whether the other diagonal of the two triangles at `half_edge` is possible and strictly shorter.
/// `right` is the apex of its twin.
#[inline]
pub(super) fn flip_shortens(half_edge: &HalfEdge, right: Point) -> bool {
    let (from, to, left) = (half_edge.from.at, half_edge.to.at, half_edge.apex);
    let (present, other) = (from.distance_squared(to), left.distance_squared(right));
    // Each square is off by at most 2·EPSILON of itself.
    let margin = 4.0 * f64::EPSILON * (present + other);
    other < present + margin
        && orient(right, left, from) > 0.0
        && orient(left, right, to) > 0.0
        && (other < present - margin || is_exactly_shorter([left, right], [from, to]))
}

/// Whether `ab` is shorter than `cd`, by their squares in integers.
fn is_exactly_shorter([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let coordinates = [a.x, b.x, a.y, b.y, c.x, d.x, c.y, d.y];
    // Integers below 10¹⁸ have squared differences that add up within an i128.
    if coordinates.iter().all(|&value| value as i64 as f64 == value && value.abs() < 1e18) {
        let values = coordinates.map(|value| value as i64);
        let square = |i: usize| i128::from(values[i] - values[i + 1]).pow(2);
        return square(0) + square(2) < square(4) + square(6);
    }
    // Any f64 is an integer times a power of two, so all are integers in the least such unit.
    let parts = coordinates.map(Float::integer_decode);
    let unit = parts.iter().filter(|part| part.0 != 0).map(|part| part.1).min().unwrap_or(0);
    let values = parts.map(|(mantissa, exponent, sign)| {
        (BigInt::from(mantissa) * sign) << (exponent - unit).max(0)
    });
    let square = |i: usize| (&values[i] - &values[i + 1]).pow(2);
    square(0) + square(2) < square(4) + square(6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flip_counts_however_little_it_saves_and_a_tie_does_not() {
        // The other diagonal is (0, n), so the squares differ by at most one in 2¹⁰⁰.
        let n = 2f64.powi(50);
        for scale in [1.0, 0.125, 2f64.powi(40)] {
            let point = |x: f64, y: f64| Point::new(x * scale, y * scale);
            let is_flippable = |rise: f64| {
                let from = Vertex { id: 0, at: point(0.0, 0.0) };
                let to = Vertex { id: 1, at: point(n, rise) };
                flip_shortens(&HalfEdge { from, to, apex: point(9.0, n - 9.0) }, point(9.0, -9.0))
            };
            assert!(is_flippable(1.0) && !is_flippable(0.0));
        }
    }
}
