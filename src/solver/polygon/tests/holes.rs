//! The program for one hole, and what the dynamic programs make of false candidates.

use super::*;
use crate::geometry::{orient, segments_cross};

pub(super) fn by_annulus(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    Annulus::new(corners).unwrap().solve(allowance)
}

/// A face whose hole is a point or a triangle, with up to `twigs` random edges grown from it. All
/// other vertices are tied to the hull at random, so both borders wind and touch themselves.
pub(super) fn face_with_hole(
    points: &[Point],
    twigs: u64,
    random: &mut SplitMix64,
) -> Option<Region> {
    let mut face = whole_region(points);
    let mut border: BTreeSet<_> = face.fixed_edges.iter().map(|edge| edge[0]).collect();
    let inner: Vec<_> = (0..points.len() as u32).filter(|v| !border.contains(v)).collect();
    let mut hole = BTreeSet::from([*inner.first()?]);
    let at = |vertex: u32| points[vertex as usize];
    let is_island = |&triangle: &[u32; 3]| {
        let covers =
            |p: Point| sides(triangle).iter().all(|&[a, b]| orient(at(a), at(b), p) <= 0.0);
        let [a, b, c] = triangle.map(at);
        orient(a, b, c) < 0.0 && points.iter().filter(|&&p| covers(p)).count() == 3
    };
    let mut triangles = inner.iter().flat_map(|&b| inner.iter().map(move |&c| [b, c]));
    let island = triangles.find_map(|[b, c]| Some([inner[0], b, c]).filter(is_island));
    if let Some(island) = island.filter(|_| random.below(2) == 0) {
        hole.extend(island);
        face.fixed_edges.extend(sides(island));
    }
    let mut twigs = random.below(twigs + 1);
    loop {
        face = region_within(points, face.fixed_edges);
        let is_free = |vertex: &u32| !hole.contains(vertex) && !border.contains(vertex);
        let joining = |part: &BTreeSet<u32>| -> Vec<_> {
            let joins = |a, b| part.contains(a) && is_free(b);
            face.candidates.iter().filter(|[a, b]| joins(a, b) || joins(b, a)).copied().collect()
        };
        let (to_hole, to_border) = (joining(&hole), joining(&border));
        let grows_hole = !to_hole.is_empty() && (twigs > 0 || to_border.is_empty());
        let (part, edges) =
            if grows_hole { (&mut hole, to_hole) } else { (&mut border, to_border) };
        if edges.is_empty() {
            return Some(face);
        }
        let [a, b] = edges[random.below(edges.len() as u64) as usize];
        part.extend([a, b]);
        face.fixed_edges.extend([[a, b], [b, a]]);
        twigs = twigs.saturating_sub(1);
    }
}

/// The area between two rings around the origin, given by their corners and radii. A ring of one
/// corner is a lone point.
pub(super) fn between_rings(
    rings: [(u32, f64); 2],
    mut place: impl FnMut(Point) -> Point,
) -> Region {
    let (mut points, mut fixed_edges) = (Vec::new(), Vec::new());
    for ((count, radius), turn) in rings.into_iter().zip([TAU, -TAU]) {
        let first = points.len() as u32;
        let corner = |i| (turn * f64::from(i) / f64::from(count)).sin_cos();
        points
            .extend((0..count).map(corner).map(|(y, x)| place(Point::new(radius * x, radius * y))));
        fixed_edges
            .extend((0..count).filter(|_| count > 1).map(|i| [first + i, first + (i + 1) % count]));
    }
    region_within(&points, fixed_edges)
}

/// Moves a point along its radius, which keeps a ring from crossing itself.
pub(super) fn ragged(depth: f64, random: &mut SplitMix64) -> impl FnMut(Point) -> Point {
    move |p| {
        let factor = 1.0 + depth * random.unit();
        Point::new(factor * p.x, factor * p.y)
    }
}

/// Adds some of the edges that leave the face or run through a vertex.
pub(super) fn add_false_candidates(face: &mut Region, random: &mut SplitMix64) {
    let count = face.points.len() as u32;
    let odds = 1 + random.below(20);
    for edge @ [a, b] in (0..count).flat_map(|b| (0..b).map(move |a| [a, b])) {
        let is_fixed = face.fixed_edges.contains(&edge) || face.fixed_edges.contains(&[b, a]);
        if !is_fixed && !face.candidates.contains(&edge) && random.below(odds) == 0 {
            face.candidates.push(edge);
        }
    }
}

#[test]
fn one_hole_matches_brute_force_and_the_lp() {
    let (mut random, mut hole_sizes) = (SplitMix64(11), [0; 4]);
    for points in point_sets(11, 1500, 4..=10).chain(point_sets(12, 72, 15..=32)) {
        let twigs = points.len() as u64 / 3;
        let Some(face) = face_with_hole(&points, twigs, &mut random) else { continue };
        let optimum = match points.len() <= 10 {
            true => brute_force_within(&points, &face.fixed_edges),
            false => run(&face, by_lp),
        };
        assert_eq!(run_with_both_tables(&face, by_annulus), optimum, "{face:?}");
        assert!(is_easy(&face));
        let corners = Corners::new(&face).unwrap();
        hole_sizes[(corners.count() - corners.outer - 1).min(3) as usize] += 1;
    }
    assert!(hole_sizes.iter().all(|&count| count > 20), "{hole_sizes:?}");
}

#[test]
fn symmetric_rings_follow_the_tie_rule() {
    let rounded = |p: Point| Point::new(p.x.round(), p.y.round());
    let sizes =
        [(36, 1, 0.0), (41, 1, 0.0), (32, 2, 0.1), (24, 24, 0.8), (24, 8, 0.3), (25, 10, 1e-5)];
    for (outer, inner, ratio) in sizes {
        let rings = [(outer, 1e6), (inner, 1e6 * ratio)];
        for face in [between_rings(rings, rounded), between_rings(rings, |p| p)] {
            assert_eq!(run_with_both_tables(&face, by_annulus), run(&face, by_lp), "{rings:?}");
        }
    }
}

#[test]
fn the_tables_agree_around_a_hole_and_with_a_cut_along_a_bridge() {
    let mut random = SplitMix64(13);
    let cases =
        [(128, 1, 0.0, 0.01), (170, 1, 0.0, 0.1), (161, 70, 0.3, 0.03), (97, 129, 0.8, 0.1)];
    for (outer, inner, radius, depth) in cases {
        let face = between_rings([(outer, 1.0), (inner, radius)], ragged(depth, &mut random));
        let optimum = run_with_both_tables(&face, by_annulus);
        // Each triangulation has one of the bridges at the hole's rightmost corner.
        let at = |vertex: u32| face.points[vertex as usize];
        let cut_along = |&[a, b]: &[u32; 2]| {
            let mut cut = face.clone();
            cut.fixed_edges.extend([[a, b], [b, a]]);
            cut.candidates
                .retain(|&[c, d]| [c, d] != [a, b] && !segments_cross(at(a), at(b), at(c), at(d)));
            run(&cut, klincsek::solve)
        };
        let rightmost = (outer..outer + inner).max_by(|&a, &b| at(a).compare(at(b))).unwrap();
        let bridges = face.candidates.iter().filter(|&&[a, b]| a < outer && b == rightmost);
        let weight = |triangles: &Triangles| weight_of(&face.points, triangles);
        let best = bridges.map(cut_along).min_by(|a, b| weight(a).total_cmp(&weight(b)));
        assert_eq!(best, Some(optimum), "{outer} and {inner}");
    }
}

#[test]
fn false_candidates_give_the_optimum_or_a_triangle_that_does_not_turn_left() {
    let (mut random, mut outcomes) = (SplitMix64(14), [0, 0]);
    for points in point_sets(14, 240, 6..=18) {
        let holed = face_with_hole(&points, 5, &mut random);
        for mut face in holed.into_iter().chain([weakly_simple_face(&points, &mut random)]) {
            let solver =
                |corners: &Corners, allowance: &mut Allowance| solve(corners.face, 0, allowance);
            let optimum = run(&face, solver);
            add_false_candidates(&mut face, &mut random);
            assert!(is_easy(&face));
            for is_dense in [false, true] {
                let found =
                    with_table(is_dense, || solve(&face, 0, &mut ample())).unwrap().unwrap();
                let turns_left = |triangle: &[u32; 3]| {
                    let [a, b, c] = triangle.map(|vertex| points[vertex as usize]);
                    orient(a, b, c) > 0.0
                };
                let is_true = found.iter().all(turns_left);
                assert!(
                    inner_weight(&face, &found) <= inner_weight(&face, &optimum) * (1.0 + 1e-12)
                );
                assert!(!is_true || sorted_triangles(found) == optimum, "{face:?}");
                outcomes[usize::from(is_true)] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}
