//! Windows and the root leave the same canonical form as one tile does.

use super::*;
use crate::collections::paged::Scratch;
use crate::random::SplitMix64;
use crate::solver::Effort;
use crate::solver::kernel::tests::{ponds, run_tiles};
use crate::solver::kernel::{PendingRegion, region};
use crate::solver::skeleton::{
    Assembled, FragmentSource, Fragments, Link, PagedHull, Root, SliceBlocks,
};
use crate::testing::{self, Family, in_rank_order};

impl FragmentSource for Vec<Fragments> {
    fn links(&self, window: usize) -> Result<Vec<Link>> {
        Ok(self[window].links.clone())
    }

    fn residual(&self, window: usize, fragment: usize) -> Result<Residual> {
        Ok(self[window].residuals[fragment].clone())
    }
}

/// Everything before the regions are solved, and how often a group has had to join another.
pub(crate) fn run_windows(
    store: &dyn PointBlocks,
    tile: u64,
    window_vertices: usize,
) -> (Outcome, usize) {
    let count = store.point_count();
    let (mut kernel, mut all) = (Kernel::new(None), Outcome::default());
    let mut keep = |outcome: Outcome| {
        outcome.residual.sanity_check();
        all.triangles.extend(outcome.triangles);
        all.regions.extend(outcome.regions);
        outcome.residual
    };
    let ranges = (0..count).step_by(tile as usize).map(|start| start..count.min(start + tile));
    let parts: Vec<_> =
        ranges.map(|ranks| keep(kernel.solve_tile(store, ranks).unwrap())).collect();
    let bounds: Vec<_> = parts.iter().map(Residual::diagonal_bounds).collect();
    let tiles = TileResiduals { bounds: &bounds, read: &|tile| Ok(parts[tile].clone()) };
    let (max_bytes, mut windows) = (merge_bytes(window_vertices, 8 * window_vertices), Vec::new());
    let keep_window = |outcome: Outcome| {
        assert!(outcome.merge_bytes <= max_bytes || outcome.residual.own_vertices().count() <= 1);
        windows.push(Fragments::of(&keep(outcome)));
        Ok(())
    };
    kernel.merge_window(store, &tiles, Window::PLANE, max_bytes, keep_window).unwrap();

    let summaries = windows.iter().map(|window| window.summary.clone()).collect();
    let mut candidates = PagedHull::new(Scratch { directory: "unused".as_ref(), bytes: 1 << 20 });
    parts.iter().for_each(|part| candidates.add(&part.hull).unwrap());
    let candidates = store.constraints().is_none().then_some(candidates);
    let (root, hull) = Root::new(&windows, summaries, candidates, count).unwrap();
    let mut joins = 0;
    let regions = root.enclose(
        |_| true,
        |root, groups| {
            let all: Vec<_> =
                groups.iter().map(|group| root.assemble(group, Ok).unwrap()).collect();
            joins += all.iter().filter(|group| matches!(group, Assembled::Beside(_))).count();
            Ok(all)
        },
    );
    all.regions.extend(regions.unwrap().concat());
    (Outcome { hull: Some(hull), ..all }, joins)
}

/// The triangles and regions once each region has its canonical form.
pub(crate) fn canonical(
    store: &dyn PointBlocks,
    outcome: Outcome,
) -> (Vec<[VertexId; 3]>, Vec<PendingRegion>) {
    let limits = testing::limits(Effort::Low);
    let (mut triangles, mut regions) = (outcome.triangles, Vec::new());
    for raw in &outcome.regions {
        let form = region::canonical_form(store, raw, &limits).unwrap();
        triangles.extend(form.triangles);
        regions.extend(form.regions);
    }
    triangles.sort_unstable();
    regions.sort_by(|a, b| a.ids.cmp(&b.ids));
    (triangles, regions)
}

/// Tries each size of tile and window. Returns how often a group has had to join another.
fn assert_like_one_tile(mut points: Vec<Point>, sizes: &[(u64, usize)]) -> usize {
    points.sort_by(|a, b| a.compare(*b));
    points.dedup();
    let points = in_rank_order(points);
    let store = SliceBlocks::new(&points);
    let whole = run_tiles(&store, 1 << 20, crate::simd::level());
    let (hull, expected) = (whole.hull.clone().unwrap(), canonical(&store, whole));
    assert_eq!(hull.vertices, testing::hull_edges(&points).len() as u64);
    let joins = sizes.iter().map(|&(tile, window_vertices)| {
        let (outcome, joins) = run_windows(&store, tile, window_vertices);
        assert_eq!(outcome.hull.as_ref(), Some(&hull));
        assert!(canonical(&store, outcome) == expected, "{tile}, {window_vertices}");
        joins
    });
    joins.sum()
}

/// A lake with an island with a pond with an islet, and strays in the water, alone and in threes.
/// The water is too wide for any search to cross it.
fn nested_shores(is_lattice: bool, random: &mut SplitMix64) -> Vec<Point> {
    let mut points = Vec::new();
    for cell in 0..300 * 300 {
        let mut jitter = || if is_lattice { 0 } else { random.below(100) };
        let [x, y] = [cell % 300, cell / 300].map(|at| (100 * at + jitter()) as f64);
        let radius = Point::new(x, y).distance(Point::new(15e3, 15e3));
        let is_dry = [0.0, 6000.0, 13e3].iter().any(|&at| (at..at + 550.0).contains(&radius));
        let strays = if radius < 13e3 { [1, 3].get(random.below(20_000) as usize) } else { None };
        let count = if is_dry { 1 } else { strays.copied().unwrap_or(0) };
        let offsets = [[0.0, 0.0], [30.0, 0.0], [0.0, 30.0]].into_iter().take(count);
        points.extend(offsets.map(|[east, north]| Point::new(x + east, y + north)));
    }
    points
}

#[test]
fn small_sets_in_windows_of_a_few_vertices() {
    let mut random = SplitMix64(1);
    for family in Family::ALL.into_iter().cycle().take(18) {
        let points = family.points(17 + random.below(200) as usize, &mut random);
        assert_like_one_tile(points, &[(16, 1), (48, 60), (1 << 20, 30)]);
    }
}

#[test]
fn ponds_and_lattices_in_small_windows() {
    let mut random = SplitMix64(2);
    for points in [ponds(4000, &mut random), Family::Lattice.points(2000, &mut random)] {
        assert_like_one_tile(points, &[(64, 150), (1008, 400), (400, 1 << 20)]);
    }
}

#[test]
fn islands_and_strays_find_their_lake_across_windows() {
    let mut random = SplitMix64(3);
    let joins = [false, true].map(|is_lattice| {
        assert_like_one_tile(nested_shores(is_lattice, &mut random), &[(256, 120), (2000, 900)])
    });
    assert_ne!(joins, [0; 2]);
}

#[test]
fn hulls_of_deferred_vertices_are_closed() {
    let parabola = (-400..400).map(|x| Point::new(f64::from(x) * 400.0, f64::from(x * x)));
    let lines = (0..1200).map(|n| Point::new(f64::from(n / 2), f64::from(n % 2 * 500)));
    for points in [parabola.collect(), lines.collect()] {
        assert_like_one_tile(points, &[(64, 40), (1 << 20, 300)]);
    }
}
