//! Exact orientation, and the tests built on it.

use std::cmp::Ordering;

use super::Point;

/// Shewchuk's bound on the rounding error of the plain determinant is (3 + 16ε)ε, ε = 2⁻⁵³.
const ORIENT_ERROR: f64 = 2.0 * f64::EPSILON;

/// Positive if `c` is left of the line from `a` to `b`, negative if right, and zero if on it.
/// The sign is exact.
#[inline]
pub(crate) fn orient(a: Point, b: Point, c: Point) -> f64 {
    let left = (b.x - a.x) * (c.y - a.y);
    let right = (b.y - a.y) * (c.x - a.x);
    let determinant = left - right;
    if determinant.abs() >= ORIENT_ERROR * (left.abs() + right.abs()) {
        determinant
    } else {
        orient_adaptively(a, b, c)
    }
}

#[inline(never)]
fn orient_adaptively(a: Point, b: Point, c: Point) -> f64 {
    let coord = |p: Point| robust::Coord { x: p.x, y: p.y };
    robust::orient2d(coord(a), coord(b), coord(c))
}

/// Whether `p` lies on the segment `ab` and is neither end.
#[inline]
pub(crate) fn on_open_segment(a: Point, b: Point, p: Point) -> bool {
    let before = a.compare(p);
    before != Ordering::Equal && before == p.compare(b) && orient(a, b, p) == 0.0
}

/// Whether `ab` and `cd` meet in a single point that is interior to both.
#[inline]
pub(crate) fn segments_cross(a: Point, b: Point, c: Point, d: Point) -> bool {
    let opposite = |s: f64, t: f64| (s > 0.0 && t < 0.0) || (s < 0.0 && t > 0.0);
    opposite(orient(a, b, c), orient(a, b, d)) && opposite(orient(c, d, a), orient(c, d, b))
}

/// Orders `a` and `b` counter-clockwise around `centre`, starting at the positive x axis.
#[inline]
pub(crate) fn compare_directions(centre: Point, a: Point, b: Point) -> Ordering {
    let is_below = |p: Point| p.y < centre.y || (p.y == centre.y && p.x < centre.x);
    is_below(a)
        .cmp(&is_below(b))
        .then_with(|| 0.0.partial_cmp(&orient(centre, a, b)).unwrap_or(Ordering::Equal))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orientation_matches_integer_arithmetic_on_nearly_collinear_points() {
        let far = 1i128 << 51;
        for (dx, dy) in (-4..=4).flat_map(|dx| (-4..=4).map(move |dy| (dx, dy))) {
            let (b, c) = ((far + 1, far - 1), (2 * far + dx, 2 * far + dy));
            let point = |(x, y): (i128, i128)| Point::new(x as f64, y as f64);
            let sign = orient(point((0, 0)), point(b), point(c)).partial_cmp(&0.0);
            assert_eq!(sign, Some((b.0 * c.1 - b.1 * c.0).cmp(&0)));
        }
    }

    #[test]
    fn touching_is_not_crossing() {
        let [a, b, c, d, mid] =
            [(0., 0.), (2., 2.), (0., 2.), (2., 0.), (1., 1.)].map(|(x, y)| Point::new(x, y));
        assert!(segments_cross(a, b, c, d));
        assert!(!segments_cross(a, b, c, mid));
        assert!(on_open_segment(a, b, mid));
        assert!(!on_open_segment(a, mid, b) && !on_open_segment(a, b, b));
    }
}
