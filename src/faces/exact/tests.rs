//! Each solver against brute force and against the others.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use super::simple::{DenseTable, SparseTable};
use super::*;
use crate::faces::Effort;
use crate::geometry::Point;
use crate::random::SplitMix64;
use crate::testing::*;

fn ample() -> Allowance<'static> {
    Allowance { work: u64::MAX, limits: limits(Effort::Unlimited) }
}

fn run(
    face: &Region,
    solver: impl Fn(&Corners, &mut Allowance) -> Step<Option<Triangles>>,
) -> Triangles {
    let triangles = solver(&Corners::new(face).unwrap(), &mut ample()).unwrap().unwrap();
    assert_triangulates(&face.points, &face.walls, &triangles);
    sorted_triangles(triangles)
}

/// The hull, with random edges as walls until everything hangs together: a polygon with
/// dangling walls and repeated vertices.
fn weakly_simple_face(points: &[Point], random: &mut SplitMix64) -> Region {
    let mut face = whole_region(points);
    loop {
        let reached: BTreeSet<u32> = face.walls.iter().map(|wall| wall[0]).collect();
        face.candidates.retain(|[a, b]| reached.contains(a) != reached.contains(b));
        if face.candidates.is_empty() {
            return region_within(points, face.walls);
        }
        let [a, b] = face.candidates[random.below(face.candidates.len() as u64) as usize];
        face.walls.extend([[a, b], [b, a]]);
        face = region_within(points, face.walls);
    }
}

/// The hull and up to `count` random edges, which may cut the face into several.
fn face_with_walls(points: &[Point], count: usize, random: &mut SplitMix64) -> Region {
    let mut face = whole_region(points);
    for _ in 0..count {
        let reached: BTreeSet<u32> = face.walls.iter().map(|wall| wall[0]).collect();
        face.candidates.retain(|[a, b]| reached.contains(a) != reached.contains(b));
        if let Some(&[a, b]) = face.candidates.get(random.below(20) as usize) {
            face.walls.extend([[a, b], [b, a]]);
        }
        face = region_within(points, face.walls);
    }
    face
}

fn by_paths(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    Ok(paths::solve_within(corners, u64::MAX, allowance)?.unwrap())
}

fn by_prices(corners: &Corners, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    Graph::with(corners, allowance, linear::solve)
}

#[test]
fn the_path_program_matches_brute_force() {
    let mut random = SplitMix64(5);
    for points in point_sets(5, 600, 3..=10) {
        let face = face_with_walls(&points, random.below(4) as usize, &mut random);
        let optimum = brute_force_within(&points, &face.walls);
        assert_eq!(run(&face, by_paths), optimum, "{face:?}");
        assert_eq!(run(&face, by_prices), optimum, "{face:?}");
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
        let optimum = brute_force_within(&points, &face.walls);
        assert_eq!(run(&face, simple::solve_with::<SparseTable>), optimum, "{face:?}");
        assert_eq!(run(&face, simple::solve_with::<DenseTable>), optimum, "{face:?}");
    }
}

#[test]
fn the_polygon_programs_agree_across_many_tiles() {
    let mut random = SplitMix64(4);
    let ragged = point_sets(4, 6, 40..=60).map(|points| weakly_simple_face(&points, &mut random));
    let round = [f64::round, |x| x].map(|round| whole_region(&regular_polygon(160, round)));
    for face in ragged.chain(round) {
        let sparse = run(&face, simple::solve_with::<SparseTable>);
        assert_eq!(run(&face, simple::solve_with::<DenseTable>), sparse);
    }
}
