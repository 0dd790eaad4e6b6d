//! Each solver against brute force and against the others.

mod bridges;
mod holes;

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use super::*;
use crate::geometry::Point;
use crate::random::SplitMix64;
use crate::solver::{Effort, Limits};
use crate::testing::*;

fn ample() -> Allowance<'static> {
    Allowance::exactly(u64::MAX, limits(Effort::Unlimited))
}

fn run(
    face: &Region,
    solver: impl Fn(&Corners, &mut Allowance) -> Step<Option<Triangles>>,
) -> Triangles {
    let triangles = solver(&Corners::new(face).unwrap(), &mut ample()).unwrap().unwrap();
    assert_triangulates(&face.points, &face.fixed_edges, &triangles);
    sorted_triangles(triangles)
}

/// Runs `task` with the dense table, or the sparse one, whatever they cost.
fn with_table<T>(is_dense: bool, task: impl FnOnce() -> T) -> T {
    klincsek::FORCE_DENSE.set(Some(is_dense));
    let outcome = task();
    klincsek::FORCE_DENSE.set(None);
    outcome
}

/// [`run`] with either table, which must agree.
#[track_caller]
fn run_with_both_tables(
    face: &Region,
    solver: impl Fn(&Corners, &mut Allowance) -> Step<Option<Triangles>>,
) -> Triangles {
    let [sparse, dense] = [false, true].map(|is_dense| with_table(is_dense, || run(face, &solver)));
    assert_eq!(sparse, dense);
    sparse
}

/// The hull, with random edges as fixed edges until everything hangs together: a polygon with
/// dangling fixed edges and repeated vertices.
fn weakly_simple_face(points: &[Point], random: &mut SplitMix64) -> Region {
    let mut face = whole_region(points);
    loop {
        let reached: BTreeSet<u32> =
            face.fixed_edges.iter().map(|fixed_edge| fixed_edge[0]).collect();
        face.candidates.retain(|[a, b]| reached.contains(a) != reached.contains(b));
        if face.candidates.is_empty() {
            return region_within(points, face.fixed_edges);
        }
        let [a, b] = face.candidates[random.below(face.candidates.len() as u64) as usize];
        face.fixed_edges.extend([[a, b], [b, a]]);
        face = region_within(points, face.fixed_edges);
    }
}

/// The hull and up to `count` random edges, which may cut the face into several.
fn face_with_fixed_edges(points: &[Point], count: usize, random: &mut SplitMix64) -> Region {
    let mut face = whole_region(points);
    for _ in 0..count {
        let reached: BTreeSet<u32> =
            face.fixed_edges.iter().map(|fixed_edge| fixed_edge[0]).collect();
        face.candidates.retain(|[a, b]| reached.contains(a) != reached.contains(b));
        if let Some(&[a, b]) = face.candidates.get(random.below(20) as usize) {
            face.fixed_edges.extend([[a, b], [b, a]]);
        }
        face = region_within(points, face.fixed_edges);
    }
    face
}

fn by_grantson(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    Ok(grantson::solve_within(corners, u64::MAX, allowance)?.unwrap())
}

fn by_lp(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    Graph::with(corners, allowance, |graph, allowance| lp::solve(graph, 0, allowance))
}

#[test]
fn both_solvers_for_inner_points_match_brute_force() {
    let mut random = SplitMix64(5);
    for points in point_sets(5, 600, 3..=10) {
        let face = face_with_fixed_edges(&points, random.below(4) as usize, &mut random);
        let optimum = brute_force_within(&points, &face.fixed_edges);
        assert_eq!(run(&face, by_grantson), optimum, "{face:?}");
        assert_eq!(run(&face, by_lp), optimum, "{face:?}");
    }
}

fn regular_polygon(count: u32, round: fn(f64) -> f64) -> Vec<Point> {
    let corner = |i| (TAU * f64::from(i) / f64::from(count)).sin_cos();
    (0..count).map(corner).map(|(y, x)| Point::new(round(1e6 * x), round(1e6 * y))).collect()
}

#[test]
fn both_polygon_programs_match_brute_force() {
    let mut random = SplitMix64(3);
    for points in point_sets(3, 600, 3..=10) {
        let face = weakly_simple_face(&points, &mut random);
        let optimum = brute_force_within(&points, &face.fixed_edges);
        assert_eq!(run_with_both_tables(&face, klincsek::solve), optimum, "{face:?}");
    }
}

#[test]
fn the_polygon_programs_agree_across_many_tiles() {
    let mut random = SplitMix64(4);
    let ragged = point_sets(4, 6, 40..=60).map(|points| weakly_simple_face(&points, &mut random));
    let round = [f64::round, |x| x].map(|round| whole_region(&regular_polygon(160, round)));
    let lakes = [0.01, 0.1].map(|depth| {
        let mut lake =
            holes::between_rings([(300, 1.0), (0, 0.0)], holes::ragged(depth, &mut SplitMix64(7)));
        // Some chords then cut off a part that has no triangulation.
        lake.candidates.retain(|&[a, b]| b - a < 9 || (a * 7 + b * b) % 3 != 0);
        lake
    });
    for face in ragged.chain(round).chain(lakes) {
        run_with_both_tables(&face, klincsek::solve);
    }
}

/// A regular polygon around a few points near its centre. The triangle program's optimum is
/// often no triangulation there.
fn wheel_with_hub(spokes: u32, hub: usize, random: &mut SplitMix64) -> Vec<Point> {
    let mut points = regular_polygon(spokes, f64::round);
    let near_centre = |p: Point| Point::new((2e4 * p.x).round(), (2e4 * p.y).round());
    points.extend(Family::Random.points(hub, random).into_iter().map(near_centre));
    points
}

/// Makes a hole of a triangle of `triangles` that touches no fixed edge, if there is one.
fn with_island(face: &Region, triangles: &[[u32; 3]]) -> Option<(Region, Triangles)> {
    let is_free = |vertex: &u32| face.fixed_edges.iter().all(|fixed_edge| fixed_edge[0] != *vertex);
    let island = *triangles.iter().find(|triangle| triangle.iter().all(is_free))?;
    let shore = sides(island).map(|[a, b]| [b, a]);
    let rest = triangles.iter().copied().filter(|&triangle| triangle != island).collect();
    Some((region_within(&face.points, [&face.fixed_edges[..], &shore].concat()), rest))
}

#[test]
fn the_solvers_for_inner_points_agree_and_islands_change_nothing_around_them() {
    let (mut random, mut islands) = (SplitMix64(6), 0);
    let wheels: Vec<_> = (13..33).map(|spokes| wheel_with_hub(spokes, 3, &mut random)).collect();
    for points in point_sets(6, 60, 12..=18).chain(wheels) {
        let mut face = whole_region(&points);
        let optimum = run(&face, by_grantson);
        assert_eq!(run(&face, by_lp), optimum, "{points:?}");
        let mut expected = optimum;
        while let Some(holed) = with_island(&face, &expected) {
            (face, expected) = holed;
            assert_eq!(run(&face, by_lp), expected, "{face:?}");
            islands += 1;
        }
    }
    assert!(islands > 40, "{islands}");
}

#[test]
fn inner_fixed_edges_are_kept() {
    let (mut random, mut checked) = (SplitMix64(9), 0);
    for points in point_sets(9, 300, 7..=10) {
        let Region { mut fixed_edges, mut candidates, .. } = whole_region(&points);
        candidates
            .retain(|edge| fixed_edges.iter().all(|fixed_edge| !edge.contains(&fixed_edge[0])));
        if let Some(&[a, b]) = candidates.get(random.below(4) as usize) {
            fixed_edges.extend([[a, b], [b, a]]);
            let (optimum, face) =
                (brute_force_within(&points, &fixed_edges), region_within(&points, fixed_edges));
            assert_eq!([run(&face, by_grantson), run(&face, by_lp)], [optimum.clone(), optimum]);
            checked += 1;
        }
    }
    assert!(checked > 40, "{checked}");
}

#[test]
fn any_budget_gives_the_optimum_or_brackets_it() {
    let (mut random, mut brackets) = (SplitMix64(10), 0);
    let centred = [regular_polygon(30, |x| x), vec![Point::default()]].concat();
    let rims = [regular_polygon(40, |x| x), centred, wheel_with_hub(24, 6, &mut random)];
    for points in point_sets(10, 12, 15..=25).chain(rims) {
        let face = whole_region(&points);
        let mut left = ample();
        let Attempt::Proven(optimum) = solve_face(&face, &mut left).unwrap() else {
            panic!("unproven with ample work");
        };
        let (needed, weight) = (u64::MAX - left.work, inner_weight(&face, &optimum));
        for work in (0..16).map(|part| needed * part / 16) {
            let Attempt::GaveUp(shortfall) =
                solve_face(&face, &mut Allowance::exactly(work, ample().limits)).unwrap()
            else {
                panic!("proven with less work than it counted");
            };
            assert!(!shortfall.limited_by_memory && shortfall.lower_bound <= weight);
            if let Some(best) = shortfall.best {
                assert_triangulates(&points, &face.fixed_edges, &best);
                assert!(inner_weight(&face, &best) >= weight * (1.0 - 1e-12));
                brackets += usize::from(shortfall.lower_bound > 0.8 * weight);
            }
        }
        for memory_bytes in (8..22).map(|bits| 1 << bits) {
            let limits = Limits { memory_bytes, ..ample().limits };
            match solve_face(&face, &mut Allowance::exactly(u64::MAX, limits)) {
                Ok(Attempt::Proven(found)) => assert!(memory_bytes > 256 && found == optimum),
                Ok(Attempt::GaveUp(shortfall)) => {
                    assert!(shortfall.limited_by_memory && shortfall.lower_bound <= weight);
                }
                Err(error) => panic!("{error}"),
            }
        }
    }
    assert!(brackets > 20, "{brackets}");
}

#[test]
fn a_last_program_may_use_the_reserve_once() {
    for inner in [0, 9] {
        let rings = [(60, 1.0), (inner, 0.1)];
        let face = holes::between_rings(rings, holes::ragged(0.01, &mut SplitMix64(9)));
        let granted = Allowance::new(0, &limits(Effort::Low));
        let mut allowance = granted;
        let proves = |allowance: &mut Allowance| {
            matches!(solve_face(&face, allowance).unwrap(), Attempt::Proven(_))
        };
        assert!(proves(&mut allowance));
        let needed = granted.work - allowance.work;
        assert!(!proves(&mut Allowance::exactly(needed - 1, granted.limits)));

        allowance.work = 0;
        let proofs = (0..1000).take_while(|_| proves(&mut allowance)).count() as u64;
        let most = granted.work / 4 / needed;
        assert!(most > 1 && (most - 1..=most).contains(&proofs), "{proofs} of {most}");
        assert_eq!(allowance.work, 0);
    }
}

#[test]
fn threads_change_neither_the_triangles_nor_the_work() {
    let face =
        holes::between_rings([(300, 1.0), (9, 0.1)], holes::ragged(0.002, &mut SplitMix64(8)));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut allowance = ample();
        (pool.install(|| solve_face(&face, &mut allowance)).unwrap(), allowance.work)
    });
    assert!(matches!(one.0, Attempt::Proven(_)) && one == three);
}
