//! The program for holes near the outer border.

use super::holes::{between_rings, ragged};
use super::*;
use crate::geometry::orient;

fn by_bridges(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    Bridged::new(corners, u32::MAX).unwrap().solve(allowance)
}

/// A ragged lake of radius 1,000 with `rocks` off its shore, each a point, an edge or a triangle.
/// Its points are rounded to multiples of `step`, which makes ties.
fn lake_with_rocks(shore: u32, rocks: u32, step: f64, random: &mut SplitMix64) -> Option<Region> {
    let round = |p: Point| Point::new((p.x / step).round(), (p.y / step).round());
    let lake = between_rings([(shore, 1000.0), (0, 0.0)], ragged(0.1, random));
    let (mut points, mut fixed_edges): (Vec<_>, _) =
        (lake.points.into_iter().map(round).collect(), lake.fixed_edges);
    for rock in 0..rocks {
        let angle = TAU * (f64::from(rock) + 0.2 * random.unit()) / f64::from(rocks);
        let (first, count) = (points.len() as u32, 1 + random.below(3) as u32);
        let (x, y) = (880.0 * angle.cos(), 880.0 * angle.sin());
        let clockwise = [(0.0, 0.0), (0.0, 45.0), (45.0, 0.0)].into_iter().take(count as usize);
        points.extend(clockwise.map(|(dx, dy)| round(Point::new(x + dx, y + dy))));
        let outline = (0..count).map(|corner| [first + corner, first + (corner + 1) % count]);
        fixed_edges.extend(outline.filter(|_| count > 1));
    }
    let face = region_within(&points, fixed_edges);
    Bridged::new(&Corners::new(&face).ok()?, u32::MAX).is_some().then_some(face)
}

#[test]
fn rocks_off_a_shore_match_the_lp() {
    let (mut random, mut solved) = (SplitMix64(21), [0; 4]);
    for round in 0..90 {
        let (rocks, step) = (1 + round % 3, [1e-3, 20.0][round as usize % 2]);
        let Some(face) = lake_with_rocks(16 * rocks, rocks, step, &mut random) else { continue };
        assert_eq!(run_with_both_tables(&face, by_bridges), run(&face, by_lp), "{face:?}");
        solved[rocks as usize] += 1;
    }
    assert!(solved[1..].iter().all(|&count| count > 10), "{solved:?}");
}

#[test]
fn one_winding_hole_matches_the_annulus_also_among_false_candidates() {
    let (mut random, mut outcomes) = (SplitMix64(22), [0; 3]);
    for points in point_sets(22, 900, 6..=20) {
        let Some(mut face) = holes::face_with_hole(&points, 3, &mut random) else { continue };
        let optimum = run(&face, holes::by_annulus);
        let is_bridged =
            |face: &Region| Bridged::new(&Corners::new(face).unwrap(), u32::MAX).is_some();
        if is_bridged(&face) {
            assert_eq!(run_with_both_tables(&face, by_bridges), optimum, "{face:?}");
            outcomes[0] += 1;
        }
        holes::add_false_candidates(&mut face, &mut random);
        if is_bridged(&face) {
            let found = by_bridges(&Corners::new(&face).unwrap(), &mut ample()).unwrap().unwrap();
            let corners = |triangle: &[u32; 3]| triangle.map(|vertex| points[vertex as usize]);
            let is_true = found.iter().map(corners).all(|[a, b, c]| orient(a, b, c) > 0.0);
            assert!(inner_weight(&face, &found) <= inner_weight(&face, &optimum) * (1.0 + 1e-12));
            assert!(!is_true || sorted_triangles(found) == optimum, "{face:?}");
            outcomes[1 + usize::from(is_true)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 10), "{outcomes:?}");
}

#[test]
fn holes_that_share_a_stretch_are_left_to_the_other_solvers() {
    let mut face = between_rings([(40, 1.0), (0, 0.0)], |p| p);
    face.points.extend([Point::new(0.9, 0.03), Point::new(0.9, -0.03)]);
    let face = region_within(&face.points, face.fixed_edges);
    assert!(Bridged::new(&Corners::new(&face).unwrap(), u32::MAX).is_none());
}
