use super::*;
use crate::error::Error;
use crate::geometry::Point;
use crate::random::SplitMix64;
use crate::solver::region::Region;
use crate::testing::*;

fn ring(corners: &[(i32, i32)]) -> Vec<[f64; 2]> {
    corners.iter().map(|&(x, y)| [x.into(), y.into()]).collect()
}

fn square(low: i32, high: i32) -> Vec<[f64; 2]> {
    ring(&[(low, low), (high, low), (high, high), (low, high)])
}

#[test]
fn a_hole_and_a_line_give_the_brute_force_optimum() {
    let (mut random, mut checked) = (SplitMix64(8), 0);
    for points in point_sets(8, 1500, 6..=10) {
        let region = whole_region(&points);
        let mut any = || random.below(points.len() as u64) as u32;
        let (hole, line) = ([any(), any(), any()], [any(), any()]);
        let given = |ids: &[u32]| -> Vec<[f64; 2]> {
            ids.iter().map(|&id| bytemuck::cast(points[id as usize])).collect()
        };
        let outline: Vec<_> =
            region.fixed_edges.iter().rev().map(|fixed_edge| fixed_edge[0]).collect();
        let polygon = Polygon::new(&given(&outline)).with_hole(&given(&hole));
        let polygon = polygon.with_line(&given(&line)).with_points(bytemuck::cast_slice(&points));
        let outcome = polygon.triangulate();

        let [a, b, c] = hole;
        let [p, q, r] = hole.map(|id| points[id as usize]);
        let [a, b, c] = if crate::geometry::orient(p, q, r) > 0.0 { [c, b, a] } else { [a, b, c] };
        let has =
            |region: &Region, [s, t]: [u32; 2]| region.candidates.contains(&[s.min(t), s.max(t)]);
        let covers = |&spot: &Point| {
            let sides = [[a, b], [b, c], [c, a]].map(|side| side.map(|id| points[id as usize]));
            sides.iter().all(|&[s, t]| crate::geometry::orient(s, t, spot) < 0.0)
        };
        let sides = [[a, b], [b, c], [c, a]];
        if !sides.iter().all(|&side| has(&region, side)) || points.iter().any(covers) {
            assert!(matches!(outcome, Ok(_) | Err(Error::Geometry(_))), "{outcome:?}");
            continue;
        }
        let mut fixed_edges = [&region.fixed_edges[..], &sides].concat();
        if has(&region_within(&points, fixed_edges.clone()), line) {
            fixed_edges.extend([line, [line[1], line[0]]]);
            let id = |index: usize| {
                let spot = bytemuck::cast(polygon.points()[index]);
                points.iter().position(|&point| point == spot).unwrap() as u32
            };
            let mesh = outcome.unwrap();
            let triangles = sorted_triangles(mesh.triangles.iter().map(|t| t.map(id)).collect());
            assert_eq!(triangles, brute_force_within(&points, &fixed_edges), "{polygon:?}");
            assert!(
                mesh.optimal && (mesh.weight / weight_of(&points, &triangles) - 1.0).abs() < 1e-14
            );
            checked += 1;
        }
    }
    assert!(checked > 40, "{checked}");
}

#[test]
fn rings_and_lines_may_touch() {
    let count = |polygon: Polygon| polygon.triangulate().unwrap().triangles.len();
    let outer = || Polygon::new(&square(0, 8));
    assert_eq!(count(outer().with_hole(&square(2, 4))), 8);
    assert_eq!(count(outer().with_hole(&square(2, 4)).with_hole(&square(4, 6))), 12);
    assert_eq!(count(outer().with_hole(&ring(&[(4, 0), (5, 2), (3, 2)]))), 6);
    assert_eq!(count(outer().with_line(&ring(&[(0, 0), (8, 8)])).with_points(&square(3, 3))), 4);
    assert_eq!(count(outer().with_line(&ring(&[(2, 0), (6, 0)]))), 4);
    let keyhole = [(0, 0), (8, 0), (8, 8), (0, 8), (0, 0), (2, 2), (2, 4), (4, 4), (4, 2), (2, 2)];
    assert_eq!(count(Polygon::new(&ring(&keyhole))), 8);
}

#[test]
fn faults_name_their_place() {
    let outer = || Polygon::new(&square(0, 8));
    let holed = || outer().with_hole(&square(2, 6));
    let polygon = |corners: &[(i32, i32)]| Polygon::new(&ring(corners));
    for (polygon, message) in [
        (polygon(&[(0, 0), (3, 3), (3, 0), (0, 3)]), "the outline crosses itself at (1.5, 1.5)"),
        (polygon(&[(0, 0), (1, 1), (2, 2), (2, 0), (1, 1), (0, 2)]), "the outline crosses itself"),
        (polygon(&[(0, 0), (4, 0), (9, 9), (4, 0), (0, 4)]), "folds back on itself"),
        (polygon(&[(0, 0), (1, 1), (2, 2)]), "the outline encloses no area"),
        (polygon(&[]), "the outline encloses no area"),
        (Polygon::new(&[square(0, 8), square(0, 8)].concat()), "the outline overlaps itself"),
        (outer().with_hole(&square(6, 9)), "hole 1 crosses the outline at (6, 8)"),
        (outer().with_hole(&square(9, 12)), "hole 1 is not inside its outline"),
        (holed().with_hole(&square(3, 4)), "hole 2 is not inside its outline, or overlaps a hole"),
        (holed().with_points(&square(4, 4)), "or in a hole, at (4, 4)"),
        (outer().with_points(&square(9, 9)), "a point lies outside the polygon"),
        (holed().with_line(&ring(&[(2, 2), (6, 6)])), "required line 1 runs outside the polygon"),
        (
            outer().with_line(&ring(&[(0, 0), (8, 8)])).with_line(&ring(&[(0, 8), (8, 0)])),
            "required line 2 crosses required line 1 at (4, 4)",
        ),
        (outer().with_points(&[[f64::NAN, 0.0]]), "point 4 is [NaN, 0.0]"),
    ] {
        let error = polygon.triangulate().unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn adjoining_holes_count_as_one() {
    let solved = |polygon: Polygon| {
        let mesh = polygon.triangulate().unwrap();
        let corners = |triangle: &[usize; 3]| triangle.map(|index| polygon.points()[index]);
        (mesh.triangles.iter().map(corners).collect::<Vec<_>>(), mesh.weight)
    };
    let outer = || Polygon::new(&square(0, 9));
    let block = |x: i32, y: i32| ring(&[(x, y), (x + 2, y), (x + 2, y + 2), (x, y + 2)]);
    let holed = |blocks: &[(i32, i32)]| {
        blocks.iter().fold(outer(), |polygon, &(x, y)| polygon.with_hole(&block(x, y)))
    };
    let merged = |corners: &[(i32, i32)]| outer().with_hole(&ring(corners));
    for (adjoining, as_one) in [
        // A whole edge, part of one, and four holes around a vertex that is then left out.
        (holed(&[(2, 2), (4, 2)]), merged(&[(2, 2), (4, 2), (6, 2), (6, 4), (4, 4), (2, 4)])),
        (
            holed(&[(2, 2), (4, 3)]),
            merged(&[(2, 2), (4, 2), (4, 3), (6, 3), (6, 5), (4, 5), (4, 4), (2, 4)]),
        ),
        (
            holed(&[(2, 2), (4, 2), (2, 4), (4, 4)]),
            merged(&[(2, 2), (4, 2), (6, 2), (6, 4), (6, 6), (4, 6), (2, 6), (2, 4)]),
        ),
        // A hole in a corner of the outline.
        (holed(&[(7, 7)]), Polygon::new(&ring(&[(0, 0), (9, 0), (9, 7), (7, 7), (7, 9), (0, 9)]))),
    ] {
        assert_eq!(solved(adjoining), solved(as_one));
    }
    for (polygon, message) in [
        (outer().with_hole(&square(0, 9)), "the outline is filled by its holes"),
        (holed(&[(2, 2), (2, 2)]), "hole 2 overlaps hole 1"),
        (holed(&[(9, 2)]), "hole 1 overlaps the outline"),
        (holed(&[(2, 2), (4, 2)]).with_points(&[[4.0, 3.0]]), "in a hole, at (4, 3)"),
        (holed(&[(2, 2), (4, 2)]).with_line(&ring(&[(4, 2), (4, 4)])), "through a hole"),
    ] {
        let error = polygon.triangulate().unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
