mod constrained;

use super::*;
use crate::geometry::in_exact_range;
use crate::random::SplitMix64;
use crate::solver::Effort;
use crate::solver::skeleton::SliceBlocks;
use crate::testing::{self, Family, in_rank_order};

/// Everything before the regions are solved.
pub(super) fn run_tiles(store: &dyn PointBlocks, tile: usize, level: Level) -> Outcome {
    let mut kernel = Kernel { level, ..Kernel::new(None) };
    let mut all = Outcome::default();
    let mut keep = |outcome: Outcome| {
        assert!(outcome.triangles.is_sorted());
        outcome.residual.sanity_check();
        all.triangles.extend(outcome.triangles);
        all.regions.extend(outcome.regions);
        all.hull = outcome.hull;
        outcome.residual
    };
    let count = store.point_count();
    let ranges = (0..count).step_by(tile).map(|start| start..count.min(start + tile as u64));
    let mut parts: Vec<_> =
        ranges.map(|ranks| keep(kernel.solve_tile(store, ranks).unwrap())).collect();
    loop {
        let merge = |group: &[Residual]| keep(kernel.merge(store, group.to_vec()).unwrap());
        parts = parts.chunks(3).map(merge).collect();
        if parts.len() == 1 {
            break;
        }
    }
    all.regions.sort_by(|a, b| a.ids.cmp(&b.ids));
    all
}

/// Proves the regions that are left, and returns all triangles in order.
pub(super) fn finish(store: &dyn PointBlocks, outcome: &Outcome) -> Vec<[u32; 3]> {
    let mut triangles = outcome.triangles.clone();
    for region in &outcome.regions {
        let outcome = solve_region(store, region, &testing::limits(Effort::Normal)).unwrap();
        assert_eq!(outcome.unproven, []);
        triangles.extend(outcome.triangles);
    }
    triangles.sort_unstable();
    triangles.iter().map(|ids| ids.map(|id| id as u32)).collect()
}

pub(super) fn solve(points: &[Point], tile: usize, level: Level) -> Vec<[u32; 3]> {
    let store = SliceBlocks::new(points);
    let outcome = run_tiles(&store, tile, level);
    let (triangles, fixed_edges) = (finish(&store, &outcome), testing::hull_edges(points));
    assert_eq!(outcome.hull.unwrap().vertices, fixed_edges.len() as u64);
    testing::assert_triangulates(points, &fixed_edges, &triangles);
    triangles
}

/// Uniform points less those in a few discs, some of which keep an island.
pub(super) fn ponds(count: usize, random: &mut SplitMix64) -> Vec<Point> {
    let anywhere = |random: &mut SplitMix64| {
        Point::new(random.below(1 << 12) as f64, random.below(1 << 12) as f64)
    };
    let discs: Vec<_> = (0..3).map(|_| (anywhere(random), 400.0 + 900.0 * random.unit())).collect();
    let is_dry = |point: &Point| {
        discs
            .iter()
            .all(|&(centre, radius)| !(radius - 950.0..radius).contains(&point.distance(centre)))
    };
    let mut points: Vec<_> =
        std::iter::repeat_with(|| anywhere(random)).filter(is_dry).take(count).collect();
    points.sort_by(|a, b| a.compare(*b));
    points.dedup();
    in_rank_order(points)
}

#[test]
fn small_sets_match_brute_force() {
    for points in testing::point_sets(1, 600, 3..=9) {
        assert_eq!(solve(&points, 16, Level::new()), testing::brute_force(&points), "{points:?}");
    }
}

#[test]
fn many_tiles_match_one_on_every_instruction_set() {
    let mut random = SplitMix64(2);
    for family in Family::ALL.into_iter().cycle().take(24) {
        let points = in_rank_order(family.points(17 + random.below(70) as usize, &mut random));
        let whole = solve(&points, 1 << 20, Level::new());
        assert_eq!(solve(&points, 16, Level::baseline()), whole, "{points:?}");
    }
    for family in [Family::Random, Family::Lattice] {
        let points = in_rank_order(family.points(3000, &mut random));
        let whole = solve(&points, 1 << 20, Level::new());
        assert_eq!(solve(&points, 16, Level::new()), whole);
        assert_eq!(solve(&points, 400, Level::baseline()), whole);
    }
}

#[test]
fn canonical_regions_do_not_depend_on_tiles_or_instruction_set() {
    let mut random = SplitMix64(3);
    let mut regions = 0;
    for _ in 0..4 {
        let points = ponds(5000, &mut random);
        let (store, limits) = (SliceBlocks::new(&points), testing::limits(Effort::Low));
        let canonical = |tile, level| {
            let form = |region| region::canonical_form(&store, region, &limits).unwrap().regions;
            let left = run_tiles(&store, tile, level).regions;
            let mut regions: Vec<_> = left.iter().flat_map(form).collect();
            regions.sort_by(|a, b| a.ids.cmp(&b.ids));
            regions
        };
        let whole = canonical(1 << 20, Level::new());
        assert!(canonical(48, Level::new()) == whole);
        assert!(canonical(1008, Level::baseline()) == whole);
        regions += whole.len();
    }
    assert!(regions >= 4);
}

#[test]
fn the_size_of_the_coordinates_does_not_matter() {
    let points = in_rank_order(Family::Lattice.points(200, &mut SplitMix64(4)));
    let expected = solve(&points, 64, Level::new());
    for scale in [2f64.powi(-125), 2f64.powi(-55), 2f64.powi(60), 2f64.powi(110)] {
        let scaled: Vec<_> = points.iter().map(|p| Point::new(p.x * scale, p.y * scale)).collect();
        assert_eq!(solve(&scaled, 64, Level::new()), expected);
    }
}

/// Clusters of whole leaves. Each is 2^`gap` times as far from the origin, and as large, as the one
/// before, and the first has a spacing of 2^`least`.
fn clusters(least: i32, gaps: &[i32], random: &mut SplitMix64) -> Vec<Point> {
    let mut points = Vec::new();
    let mut exponent = least;
    for (cluster, gap) in [0].iter().chain(gaps).enumerate() {
        exponent += gap;
        let (known, unit) = (points.len(), 2f64.powi(exponent));
        let offset = if cluster == 0 { 1.0 } else { 64.0 };
        let count = if cluster == 0 { 32 } else { [1, 2, 16][random.below(3) as usize] };
        while points.len() < known + count {
            let [x, y] = [(); 2].map(|()| (offset + random.below(60) as f64) * unit);
            points.extend(Some(Point::new(x, y)).filter(|point| !points.contains(point)));
        }
    }
    assert!(points.iter().all(|point| in_exact_range(point.x) && in_exact_range(point.y)));
    in_rank_order(points)
}

#[test]
fn clusters_at_any_gap_of_scale_match_the_solver_without_filters() {
    let mut random = SplitMix64(5);
    // Around each limit of the f32 filters, and up to the whole range of coordinates.
    let gaps = [8, 20, 24, 40, 49, 52, 60, 63, 64, 66, 75, 100, 126, 130, 190, 256];
    for (case, gap) in gaps.into_iter().cycle().take(2 * gaps.len()).enumerate() {
        let least = -132 + random.below(257 - gap as u64) as i32;
        let gaps = if case < gaps.len() { vec![gap] } else { vec![gap / 4, gap - gap / 4] };
        let points = clusters(least, &gaps, &mut random);
        let limits = testing::limits(Effort::Unlimited);
        let oracle = crate::solver::regions::solve_without_diamonds(
            &testing::whole_region(&points),
            &limits,
        )
        .unwrap();
        assert_eq!(oracle.unproven, []);
        let expected = testing::sorted_triangles(oracle.triangles);
        assert_eq!(solve(&points, 1 << 20, Level::new()), expected, "{points:?}");
        assert_eq!(solve(&points, 16, Level::baseline()), expected, "{points:?}");
    }
}

#[test]
fn points_on_a_line_are_refused_at_the_root() {
    let points: Vec<_> = (0..700).map(|n| Point::new(f64::from(n), f64::from(3 * n))).collect();
    let (store, mut kernel) = (SliceBlocks::new(&points), Kernel::new(None));
    let tile = kernel.solve_tile(&store, 0..700).unwrap();
    assert!(matches!(kernel.merge(&store, vec![tile.residual]), Err(Error::Geometry(_))));
}
