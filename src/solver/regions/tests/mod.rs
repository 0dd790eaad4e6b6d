use std::f64::consts::TAU;
use std::sync::atomic::AtomicBool;

mod budget;
mod skeleton;

use super::*;
use crate::error::Error;
use crate::geometry::{Point, Segment, compare_lengths, orient, segments_cross};
use crate::random::SplitMix64;
use crate::solver::Effort;
use crate::solver::diamond_property::DiamondTest::{Plain, Skipped};
use crate::testing::*;

/// The inside of the hull, with nothing known about its edges.
fn open_region(points: &[Point]) -> Region {
    Region {
        points: points.to_vec(),
        complete: vec![false; points.len()],
        fixed_edges: hull_edges(points),
        candidates: Vec::new(),
    }
}

/// Integer points in a ring three spacings wide, around `strays` more.
fn lake(shore: usize, strays: usize, seed: u64) -> Vec<Point> {
    let mut random = SplitMix64(seed);
    let radius = 100.0 * shore as f64 / TAU;
    let mut points: Vec<_> = (0..3 * shore + strays)
        .map(|index| {
            let (sin, cos) = (TAU * random.unit()).sin_cos();
            let depth = random.unit();
            let distance = if index < strays { radius * depth } else { radius + 300.0 * depth };
            Point::new((distance * cos).round() + 0.0, (distance * sin).round() + 0.0)
        })
        .collect();
    points.sort_by(|a, b| a.compare(*b));
    points.dedup();
    points
}

fn solve_with_work(region: &Region, work: u64) -> Solution {
    Solver::new(Plain, Allowance::exactly(work, limits(Effort::Low))).solve(region).unwrap()
}

fn total_gap(solution: &Solution) -> f64 {
    solution.unproven.iter().map(|face| face.gap).sum()
}

fn proven(region: &Region) -> Vec<[u32; 3]> {
    let solution = solve_region(region, Plain, &limits(Effort::Normal)).unwrap();
    assert_eq!(solution.unproven, []);
    sorted_triangles(solution.triangles)
}

/// The optimum by the exact solvers alone, over every edge inside the region.
fn without_skeleton(face: &Region) -> Vec<[u32; 3]> {
    match polygon::solve_face(face, &mut ample()).unwrap() {
        Attempt::Proven(triangles) => sorted_triangles(triangles),
        Attempt::GaveUp(shortfall) => panic!("{shortfall:?}"),
    }
}

fn ample() -> Allowance<'static> {
    Allowance::new(0, &limits(Effort::Unlimited))
}

#[test]
fn small_sets_match_brute_force() {
    for points in point_sets(11, 240, 3..=9) {
        let optimum = brute_force(&points);
        assert_eq!(proven(&open_region(&points)), optimum, "{points:?}");
        assert_eq!(proven(&whole_region(&points)), optimum, "{points:?}");
    }
}

/// Each set has two clusters, which are up to the whole range of coordinates apart in scale.
fn sets_with_scale_gaps(seed: u64, sizes: std::ops::RangeInclusive<usize>) -> Vec<Vec<Point>> {
    let scales =
        [[1e-39, 1e39], [1e-39, 1e-15], [1.0, 1e20], [1e10, 1e39], [1e-39, 1e-39], [1e39; 2]];
    let mut random = SplitMix64(seed);
    let sets = sizes.flat_map(|size| scales.map(|scales| (size, scales)));
    sets.map(|(size, scales)| {
        let mut draw = |index: usize| (1.0 + 8.0 * random.unit()) * scales[index % 2];
        (0..size).map(|index| Point::new(draw(index), draw(index))).collect()
    })
    .collect()
}

#[test]
fn gaps_in_scale_lose_no_edge() {
    for points in sets_with_scale_gaps(17, 4..=8) {
        assert_eq!(proven(&open_region(&points)), brute_force(&points), "{points:?}");
    }
    for points in sets_with_scale_gaps(18, 12..=14) {
        assert_eq!(proven(&open_region(&points)), without_skeleton(&whole_region(&points)));
    }
}

#[test]
fn imposed_fixed_edges_match_brute_force() {
    let (mut random, mut imposed) = (SplitMix64(12), 0);
    for points in point_sets(12, 180, 5..=9) {
        let mut region = open_region(&points);
        let edges = whole_region(&points).candidates;
        if let Some(&[a, b]) = edges.get(random.below(edges.len() as u64) as usize) {
            region.fixed_edges.extend([[a, b], [b, a]]);
            imposed += 1;
        }
        let solution = solve_without_diamonds(&region, &limits(Effort::Normal)).unwrap();
        let optimum = brute_force_within(&points, &region.fixed_edges);
        assert_eq!(sorted_triangles(solution.triangles), optimum, "{region:?}");
    }
    assert!(imposed > 100, "{imposed}");
}

#[test]
fn lakes_match_the_exact_solvers_alone() {
    for strays in 0..3 {
        let points = lake(24, strays, 4);
        assert_eq!(proven(&open_region(&points)), without_skeleton(&whole_region(&points)));
    }
}

#[test]
fn any_budget_gives_a_valid_mesh_and_a_true_bound() {
    let mut unproven = 0;
    let lakes = (0..4).map(|strays| lake(60, strays, 5));
    for points in point_sets(16, 60, 4..=40).chain(lakes) {
        let region = open_region(&points);
        let optimum = weight_of(&points, &proven(&region));
        for work_per_vertex in [0, 1500, 4000, 10_000, 30_000] {
            let solution = solve_with_work(&region, work_per_vertex * points.len() as u64);
            assert_triangulates(&points, &region.fixed_edges, &solution.triangles);
            let weight = weight_of(&points, &solution.triangles);
            let rounding = rounding_margin(weight, 3 * points.len());
            assert!(weight - total_gap(&solution) <= optimum + rounding, "{points:?}");
            assert!(optimum <= weight + rounding, "{points:?}");
            unproven += solution.unproven.len();
        }
    }
    assert!(unproven > 100, "{unproven}");
}

#[test]
fn an_unproven_lake_is_near_its_optimum_and_no_flip_improves_it() {
    let points = lake(250, 0, 6);
    let region = open_region(&points);
    let solution = solve_with_work(&region, 0);
    let (weight, optimum) =
        (weight_of(&points, &solution.triangles), weight_of(&points, &proven(&region)));
    assert!(weight < 1.001 * optimum, "{weight} against {optimum}");
    assert!(total_gap(&solution) < 0.3 * optimum, "{solution:?}");

    let mesh = Mesh::new(solution.triangles, &region.fixed_edges);
    for [edge, twin] in mesh.inner_edges() {
        let sides = [edge, twin, edge.previous(), twin.previous()];
        let [a, b, c, d] = sides.map(|side| points[mesh.origin(side) as usize]);
        let is_shorter = compare_lengths(Segment::new(a, b), Segment::new(c, d)).is_lt();
        assert!(is_shorter || !segments_cross(a, b, c, d));
    }
}

#[test]
fn an_unproven_bay_parallel_lines_and_a_circle_are_near_their_optimum() {
    let mut random = SplitMix64(10);
    let mut draw = |index: u32| {
        let (along, across) = (40_000.0 * random.unit(), 200.0 * random.unit());
        if index.is_multiple_of(2) { Point::new(along, across) } else { Point::new(across, along) }
    };
    let bay = (0..800).map(&mut draw).collect();
    let lines = (0..200).map(|i| Point::new(f64::from(i), f64::from(i % 2) * 1e5)).collect();
    let on_circle = |i| (TAU * f64::from(i) / 200.0).sin_cos();
    let circle = (0..200).map(on_circle).map(|(y, x)| Point::new(1e6 * x, 1e6 * y)).collect();
    let cases: [(Vec<_>, f64); 3] = [(bay, 0.7), (lines, 0.01), (circle, 0.35)];
    for (points, most_gap) in cases {
        let region = open_region(&points);
        let solution = solve_with_work(&region, 0);
        let [weight, optimum] =
            [&solution.triangles, &proven(&region)].map(|t| weight_of(&points, t));
        assert!(weight < 1.001 * optimum, "{weight} against {optimum}");
        assert!(weight - total_gap(&solution) <= optimum);
        assert!(total_gap(&solution) < most_gap * optimum, "{:?}", solution.unproven);
    }
}

#[test]
fn threads_change_nothing_wherever_the_budget_ends() {
    let region = open_region(&lake(120, 3, 7));
    let pools = [1, 3].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    for work in [0, 5_000_000, 15_000_000, 40_000_000] {
        let [one, three] =
            pools.each_ref().map(|pool| pool.install(|| solve_with_work(&region, work)));
        assert_eq!(one, three);
    }
}

#[test]
fn a_shortage_of_memory_is_told_from_one_of_work() {
    let region = open_region(&lake(120, 0, 8));
    let cramped = Limits { memory_bytes: 200_000, ..limits(Effort::Normal) };
    let blames_memory = |solution: Solution| solution.unproven[0].limited_by_memory;
    assert!(blames_memory(solve_region(&region, Plain, &cramped).unwrap()));
    assert!(!blames_memory(solve_with_work(&region, 0)));
    let starved = Limits { memory_bytes: 10_000, ..cramped };
    assert!(matches!(solve_region(&region, Plain, &starved), Err(Error::Memory(_))));
}

#[test]
fn the_stop_flag_interrupts() {
    let stopped = Limits { stop: &AtomicBool::new(true), ..limits(Effort::Normal) };
    let outcome = solve_region(&open_region(&lake(30, 0, 9)), Plain, &stopped);
    assert!(matches!(outcome, Err(Error::Interrupted)));
}
