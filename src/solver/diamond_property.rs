//! The diamond property, which every edge of the optimum has.
//!
//! An edge's *diamond* is the two isosceles triangles that have the edge as their base, and base
//! angles of π/4.6. Drysdale, McElfresh and Snoeyink show that an edge is in no minimum-weight
//! triangulation if both triangles hold a point. Such points *block* the edge.
//!
//! Among constraints, a point blocks an edge only if both of its ends see it. `docs/proofs.md` says
//! what that *visible diamond property* rests on.

use crate::geometry::{Point, on_open_segment, orient};

/// The tangent of the base angle, 0.813560…, rounded down by 10¹⁰ times the error of any f64 test
/// that uses it. So a point that such a test finds in the diamond is in it.
pub(crate) const TAN_BASE_ANGLE: f64 = 0.8135;

/// Which points may block the edges of a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DiamondTest {
    /// All, since no constraint is near.
    Plain,
    /// Those that both ends of the edge see.
    Visible,
    /// None: the solver without the diamond test, against which the tests compare.
    #[cfg(test)]
    Skipped,
}

impl DiamondTest {
    pub fn is_made(self) -> bool {
        matches!(self, Self::Plain | Self::Visible)
    }
}

/// The sides of an edge on which a point of the diamond has been found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Blocked {
    pub left: bool,
    pub right: bool,
}

impl Blocked {
    pub fn both(self) -> bool {
        self.left & self.right
    }

    /// Takes `point` into account for the edge `ab`. A point on the edge blocks both sides.
    #[inline]
    pub fn add(&mut self, a: Point, b: Point, point: Point) {
        if within_base_angle(a, b, point) && within_base_angle(b, a, point) {
            let side = orient(a, b, point);
            let is_on_edge = side == 0.0 && on_open_segment(a, b, point);
            self.left |= side > 0.0 || is_on_edge;
            self.right |= side < 0.0 || is_on_edge;
        }
    }
}

/// Whether, seen from `from`, `point` is less than the base angle away from `to`. Both products are
/// off by under 2⁻⁵⁰ of the two lengths, so the angle is off by under 2⁻⁴⁸.
#[inline]
fn within_base_angle(from: Point, to: Point, point: Point) -> bool {
    let (edge_x, edge_y) = (to.x - from.x, to.y - from.y);
    let (x, y) = (point.x - from.x, point.y - from.y);
    (edge_x * y - edge_y * x).abs() < TAN_BASE_ANGLE * (edge_x * x + edge_y * y)
}
