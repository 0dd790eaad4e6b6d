use super::*;
use crate::faces::Effort;
use crate::geometry::Point;
use crate::testing::*;

/// The inside of the hull, with nothing known about its edges.
fn open_region(points: &[Point]) -> Region {
    Region {
        points: points.to_vec(),
        complete: vec![false; points.len()],
        walls: hull_walls(points),
        candidates: Vec::new(),
    }
}

#[test]
fn small_sets_match_brute_force() {
    for points in point_sets(11, 300, 3..=9) {
        let optimum = brute_force(&points);
        for solve in [solve_region, solve_constrained] {
            let solution = solve(&open_region(&points), &limits(Effort::Normal)).unwrap();
            assert_eq!(solution.unproven, []);
            assert_eq!(sorted_triangles(solution.triangles), optimum, "{points:?}");
        }
    }
}
