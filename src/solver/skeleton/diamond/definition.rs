//! The diamond test by its definition: one edge against all points of the input, in f64.

use crate::error::Result;
use crate::geometry::{Point, Rect, segments_cross};
use crate::solver::constraints::ConstraintTree;
use crate::solver::diamond_property::{Blocked, TAN_BASE_ANGLE};
use crate::solver::skeleton::point_tree::{Node, PointTree};

/// Whether the edge passes the test against every point of the input. It must cross no constraint.
///
/// A point counts if no constraint crosses the way to it from either end. The vertex of that
/// triangle that is nearest to the edge is then visible from both.
pub(in crate::solver::skeleton) fn passes(
    tree: &mut PointTree,
    mut constraints: Option<&mut ConstraintTree>,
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
    let mut failure = Ok(());
    let fails = tree.any_point(&reach, &may_hold, &mut |_, point| {
        let mut sides = blocked.get();
        sides.add(a, b, point);
        if let Some(constraints) = constraints.as_mut().filter(|_| sides != blocked.get()) {
            for end in [a, b] {
                match constraints
                    .find_along([end, point], |[c, d]| segments_cross(end, point, c, d))
                {
                    Ok(None) => {}
                    Ok(Some(_)) => return false,
                    Err(error) => failure = Err(error),
                }
            }
        }
        blocked.set(sides);
        sides.both()
    })?;
    failure.map(|()| !fails)
}

/// False only if no point of `bounds` can block a side that is still free.
fn may_add(bounds: &Rect, a: Point, b: Point, blocked: Blocked) -> bool {
    let (edge_x, edge_y) = (b.x - a.x, b.y - a.y);
    // A slope above the test's own leaves room for the rounding here.
    let slope = TAN_BASE_ANGLE * 1.001;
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
