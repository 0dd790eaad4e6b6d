//! Tiles, windows and regions under constraints, against solvers that know no tiles.

use std::collections::BTreeSet;

use super::*;
use crate::geometry::{on_open_segment, segments_cross};
use crate::solver::constraints::{Constraint, ConstraintList};
use crate::solver::diamond_property::DiamondTest;
use crate::solver::kernel::windows::tests::{canonical, run_windows};
use crate::solver::region::Region;
use crate::solver::regions;
use crate::solver::skeleton::Constrained;

fn area(points: Vec<Point>, fixed_edges: Vec<[u32; 2]>) -> Region {
    Region { complete: vec![false; points.len()], points, fixed_edges, candidates: Vec::new() }
}

fn with_store<T>(area: &Region, task: impl FnOnce(&dyn PointBlocks) -> T) -> T {
    let constraints = &ConstraintList::new(Constraint::all_of(area));
    task(&Constrained { points: &SliceBlocks::new(&area.points), constraints })
}

fn in_tiles(area: &Region, tile: usize, level: Level) -> Vec<[u32; 3]> {
    let triangles = with_store(area, |store| finish(store, &run_tiles(store, tile, level)));
    testing::assert_triangulates(&area.points, &area.fixed_edges, &triangles);
    triangles
}

fn in_one_piece(area: &Region, test: DiamondTest) -> Vec<[u32; 3]> {
    let solution = regions::solve_region(area, test, &testing::limits(Effort::High)).unwrap();
    assert_eq!(solution.unproven, []);
    testing::sorted_triangles(solution.triangles)
}

/// The hull, and those of `attempts` lines between any two points that are in the way of nothing.
fn long_lines(points: &[Point], attempts: usize, random: &mut SplitMix64) -> Vec<[u32; 2]> {
    let mut edges = testing::hull_edges(points);
    let at = |index: u32| points[index as usize];
    for _ in 0..attempts {
        let [a, b] = [(); 2].map(|()| random.below(points.len() as u64) as u32);
        let is_in_the_way = |&[c, d]: &[u32; 2]| {
            [c, d] == [a, b] || [d, c] == [a, b] || segments_cross(at(a), at(b), at(c), at(d))
        };
        if a != b
            && !edges.iter().any(is_in_the_way)
            && !points.iter().any(|&point| on_open_segment(at(a), at(b), point))
        {
            edges.extend([[a, b], [b, a]]);
        }
    }
    edges
}

/// Long lines, a maze, and holes that touch each other and the outline. The maze and the holes are
/// taken from a mesh of the stretched points, so that the optimum would not have their edges.
fn constrain(points: Vec<Point>, random: &mut SplitMix64) -> Region {
    let points = in_rank_order(points);
    let mut pick = |choices: &[u64]| choices[random.below(choices.len() as u64) as usize];
    let (attempts, stretch) = (pick(&[0, 3, 30]), pick(&[1, 4, 16]) as f64);
    let (maze_percent, hole_percent, discs) =
        (pick(&[0, 3, 20, 50]), pick(&[0, 1, 15]), pick(&[0, 2]));
    let lines = long_lines(&points, attempts as usize, random);
    let stretched = points.iter().map(|point| Point::new(point.x * stretch, point.y)).collect();
    let any_mesh = area(stretched, lines.clone());
    let any_mesh =
        regions::solve_region(&any_mesh, DiamondTest::Visible, &testing::limits(Effort::Low));
    let mut triangles = testing::sorted_triangles(any_mesh.unwrap().triangles);

    let first = triangles.remove(0);
    triangles.retain(|_| random.below(100) >= hole_percent);
    for _ in 0..discs {
        let [centre, rim] = [(); 2].map(|()| points[random.below(points.len() as u64) as usize]);
        triangles.retain(|corners| {
            3.0 * points[corners[0] as usize].distance(centre) > rim.distance(centre)
        });
    }
    triangles.push(first);
    let sides: BTreeSet<_> =
        triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    let mut imposed = testing::edges_of(&triangles);
    imposed.retain(|edge| random.below(100) < maze_percent || lines.contains(edge));
    let is_fixed =
        |&[a, b]: &[u32; 2]| imposed.contains(&[a.min(b), a.max(b)]) || !sides.contains(&[b, a]);
    let used = Vec::from_iter(BTreeSet::from_iter(triangles.concat()));
    let renumber = |edge: [u32; 2]| edge.map(|end| used.binary_search(&end).unwrap() as u32);
    let fixed_edges = sides.iter().copied().filter(is_fixed).map(renumber).collect();
    area(used.iter().map(|&index| points[index as usize]).collect(), fixed_edges)
}

fn full_lattice(side: u32) -> Vec<Point> {
    (0..side * side).map(|cell| Point::new((cell % side).into(), (cell / side).into())).collect()
}

#[test]
fn small_areas_match_brute_force() {
    let mut random = SplitMix64(1);
    for points in testing::point_sets(1, 400, 3..=9) {
        let area = constrain(points, &mut random);
        let expected = testing::brute_force_within(&area.points, &area.fixed_edges);
        assert_eq!(in_tiles(&area, 16, Level::new()), expected, "{area:?}");
    }
}

#[test]
fn mazes_lattices_and_touching_rings_match_the_solver_without_diamonds() {
    let mut random = SplitMix64(2);
    for points in testing::point_sets(2, 90, 12..=90).chain([8, 11, 13].map(full_lattice)) {
        let area = constrain(points, &mut random);
        let expected = in_one_piece(&area, DiamondTest::Skipped);
        assert_eq!(in_one_piece(&area, DiamondTest::Visible), expected, "{area:?}");
        assert_eq!(in_tiles(&area, 1 << 20, Level::new()), expected, "{area:?}");
        assert_eq!(in_tiles(&area, 16, Level::baseline()), expected, "{area:?}");
    }
}

/// Larger than a source's nearby leaves, so that searches go on through the tree.
fn large_areas(seed: u64, rounds: usize) -> impl Iterator<Item = Region> {
    let mut random = SplitMix64(seed);
    (0..4 * rounds).map(move |case| {
        let points = match case % 4 {
            0 => Family::Random.points(1500, &mut random),
            1 => Family::Lattice.points(1200, &mut random),
            2 => ponds(1500, &mut random),
            _ => full_lattice(34),
        };
        constrain(points, &mut random)
    })
}

#[test]
fn constraints_across_many_tiles_and_windows_give_the_mesh_of_one_piece() {
    for (case, area) in large_areas(3, 3).enumerate() {
        let expected = in_one_piece(&area, DiamondTest::Visible);
        assert!(in_tiles(&area, 1 << 20, Level::new()) == expected, "{case}");
        let in_windows = with_store(&area, |store| finish(store, &run_windows(store, 48, 150).0));
        assert!(in_windows == expected, "{case}");
    }
}

#[test]
fn canonical_regions_do_not_depend_on_tiles_or_instruction_set() {
    for (case, area) in large_areas(4, 2).enumerate() {
        with_store(&area, |store| {
            let whole = canonical(store, run_tiles(store, 1 << 20, Level::new()));
            assert!(canonical(store, run_tiles(store, 64, Level::baseline())) == whole, "{case}");
            assert!(canonical(store, run_windows(store, 208, 100).0) == whole, "{case}");
        });
    }
}

#[test]
fn imposing_edges_of_the_optimum_gives_the_optimum_again() {
    let mut random = SplitMix64(5);
    for percent in [1, 10, 60] {
        let points = ponds(3000, &mut random);
        let optimum = solve(&points, 1 << 20, Level::new());
        let mut fixed_edges = BTreeSet::from_iter(testing::hull_edges(&points));
        for [a, b] in testing::edges_of(&optimum) {
            let is_hull = fixed_edges.contains(&[a, b]) || fixed_edges.contains(&[b, a]);
            if !is_hull && random.below(100) < percent {
                fixed_edges.extend([[a, b], [b, a]]);
            }
        }
        let area = area(points, Vec::from_iter(fixed_edges));
        assert!(in_tiles(&area, 400, Level::new()) == optimum, "{percent}");
    }
}

#[test]
fn the_size_of_the_coordinates_does_not_matter() {
    let mut random = SplitMix64(6);
    for scale in [2f64.powi(-125), 2f64.powi(-55), 2f64.powi(60), 2f64.powi(110)] {
        let mut area = constrain(Family::Lattice.points(200, &mut random), &mut random);
        let expected = in_tiles(&area, 64, Level::new());
        area.points
            .iter_mut()
            .for_each(|point| *point = Point::new(point.x * scale, point.y * scale));
        assert!(in_tiles(&area, 64, Level::new()) == expected, "{scale}");
    }
}

#[test]
fn clusters_at_any_gap_of_scale_match_the_solver_without_diamonds() {
    let mut random = SplitMix64(7);
    for gap in [8, 20, 24, 40, 49, 52, 60, 64, 75, 100, 130, 190, 250] {
        let least = -132 + random.below(253 - gap as u64) as i32;
        let area = constrain(clusters(least, &[gap / 4, gap - gap / 4], &mut random), &mut random);
        let expected = in_one_piece(&area, DiamondTest::Skipped);
        assert_eq!(in_tiles(&area, 16, Level::new()), expected, "{area:?}");
    }
}
