//! The convex hull.

use super::{Point, orient};

/// The indices of the distinct `points` that lie on their hull, counter-clockwise, collinear ones
/// included. Empty if all points are on one line.
pub(crate) fn convex_hull(points: &[Point]) -> Vec<u32> {
    let at = |index: u32| points[index as usize];
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    order.sort_unstable_by(|&a, &b| at(a).compare(at(b)));
    if order.windows(3).all(|run| orient(at(run[0]), at(run[1]), at(run[2])) == 0.0) {
        return Vec::new();
    }
    let mut hull = Vec::new();
    for _lower_then_upper in 0..2 {
        let chain_start = hull.len();
        for &next in &order {
            while let [.., a, b] = hull[chain_start..]
                && orient(at(a), at(b), at(next)) < 0.0
            {
                hull.pop();
            }
            hull.push(next);
        }
        hull.pop();
        order.reverse();
    }
    hull
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_keeps_its_collinear_border_and_a_line_has_no_hull() {
        let grid: Vec<_> = (0..9).map(|i| Point::new(f64::from(i % 3), f64::from(i / 3))).collect();
        assert_eq!(convex_hull(&grid), [0, 1, 2, 5, 8, 7, 6, 3]);
        assert!(convex_hull(&grid[..3]).is_empty());
    }
}
