//! The diamond test as it is defined, one point at a time.
//!
//! Drysdale, McElfresh and Snoeyink: an edge is in no minimum-weight triangulation if both
//! isosceles triangles on it with base angle π/4.6 hold a point.

use crate::error::Result;
use crate::geometry::{Point, Rect, on_open_segment, orient};
use crate::solver::skeleton::point_tree::{Node, PointTree};

/// tan(π/4.6) = 0.81356…, rounded down by far more than the error of the test below.
pub(super) const BASE_SLOPE: f64 = 0.8135;

/// The sides of an edge on which a point has been found.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Blocked {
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

/// Both products are off by under 2⁻⁵⁰ of the two lengths, so the angle is by under 2⁻⁴⁸.
#[inline]
fn within_base_angle(from: Point, to: Point, point: Point) -> bool {
    let (edge_x, edge_y) = (to.x - from.x, to.y - from.y);
    let (x, y) = (point.x - from.x, point.y - from.y);
    (edge_x * y - edge_y * x).abs() < BASE_SLOPE * (edge_x * x + edge_y * y)
}

/// Whether the edge passes the test against every point of the input.
pub(in crate::solver::skeleton) fn passes(
    tree: &mut PointTree,
    a: Point,
    b: Point,
) -> Result<bool> {
    // The box of the edge, widened by more than the height of the diamond.
    let (Rect { min, max }, height) = (Rect::around([a, b]), a.distance(b) / 2.0);
    let reach = Rect {
        min: Point::new(min.x - height, min.y - height),
        max: Point::new(max.x + height, max.y + height),
    };
    let blocked = std::cell::Cell::new(Blocked::default());
    let may_hold = |node: &Node| may_add(&node.bounds, a, b, blocked.get());
    let fails = tree.any_point(&reach, &may_hold, &mut |_, point| {
        let mut sides = blocked.get();
        sides.add(a, b, point);
        blocked.set(sides);
        sides.both()
    })?;
    Ok(!fails)
}

/// False only if no point of `bounds` can block a side that is still free.
fn may_add(bounds: &Rect, a: Point, b: Point, blocked: Blocked) -> bool {
    let (edge_x, edge_y) = (b.x - a.x, b.y - a.y);
    // A slope above the test's own leaves room for the rounding here.
    let slope = BASE_SLOPE * 1.001;
    let meets_wedge = |from: Point, x: f64, y: f64| {
        [1.0, -1.0].into_iter().all(|side| {
            let normal = (slope * x + side * y, slope * y - side * x);
            let corner = bounds.corner_towards(normal.0, normal.1);
            (corner.x - from.x) * normal.0 + (corner.y - from.y) * normal.1 >= 0.0
        })
    };
    meets_wedge(a, edge_x, edge_y)
        && meets_wedge(b, -edge_x, -edge_y)
        && (!blocked.right || bounds.reaches_left_of(a, b))
        && (!blocked.left || bounds.reaches_left_of(b, a))
}
