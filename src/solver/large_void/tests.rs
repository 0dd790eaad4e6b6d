//! Small inputs go the way of large voids here, because the limits are small too.

use std::cell::RefCell;

use super::*;
use crate::geometry::Point;
use crate::random::SplitMix64;
use crate::solver::Effort;
use crate::solver::kernel::{self, Kernel, TileResiduals};
use crate::solver::paging::least_region_bytes;
use crate::solver::region::Region;
use crate::solver::skeleton::{Assembled, Fragments, Group, PagedHull, Root, SliceBlocks, Window};
use crate::testing::{self, Family, in_rank_order};

#[derive(Clone, Copy, Debug)]
struct Sizes {
    tile: u64,
    window_vertices: usize,
    /// A group with more is paged, even if its regions would fit.
    group_vertices: usize,
    region_vertices: u64,
    piece_size: usize,
}

const IN_MEMORY: Sizes = Sizes {
    tile: 1 << 20,
    window_vertices: 1 << 20,
    group_vertices: 1 << 20,
    region_vertices: 1 << 20,
    piece_size: 400,
};

#[derive(Debug, PartialEq)]
struct Mesh {
    triangles: Vec<[u32; 3]>,
    unproven: Vec<Unproven>,
}

/// What the pipeline does. Returns a checked mesh, and how often the paged group had to join others.
fn solve(points: &[Point], sizes: Sizes) -> (Mesh, usize) {
    let (store, count) = (SliceBlocks::new(points), points.len() as u64);
    let (folder, limits) = (tempfile::tempdir().unwrap(), testing::limits(Effort::Low));
    let region_bytes = least_region_bytes(sizes.region_vertices, 0) as usize;
    let mut paging = Paging::new(limits, region_bytes, folder.path());
    (paging.piece_size, paging.scratch.bytes) = (sizes.piece_size, 1 << 14);
    let (mut kernel, all) = (Kernel::new(None), RefCell::new(Outcome::default()));
    let keep = |outcome: Outcome| {
        assert!(outcome.triangles.is_sorted());
        all.borrow_mut().triangles.extend(outcome.triangles);
        all.borrow_mut().regions.extend(outcome.regions);
        outcome.residual
    };
    let mut keep_finished = |outcome| {
        keep(outcome);
        Ok(())
    };

    let (mut parts, mut hull, mut windows) =
        (Vec::new(), PagedHull::new(paging.scratch), Vec::new());
    for start in (0..count).step_by(sizes.tile as usize) {
        let part = keep(kernel.solve_tile(&store, start..count.min(start + sizes.tile)).unwrap());
        hull.add(&part.hull).unwrap();
        parts.push(part);
    }
    let bounds: Vec<_> = parts.iter().map(Residual::diagonal_bounds).collect();
    let tiles = TileResiduals { bounds: &bounds, read: &|tile| Ok(parts[tile].clone()) };
    let max_bytes = kernel::merge_bytes(sizes.window_vertices, 8 * sizes.window_vertices);
    let keep_window = |outcome| {
        windows.push(Fragments::of(&keep(outcome)));
        Ok(())
    };
    kernel.merge_window(&store, &tiles, Window::PLANE, max_bytes, keep_window).unwrap();

    let summaries = windows.iter().map(|window| window.summary.clone()).collect();
    let (root, _) = Root::new(&windows, summaries, Some(hull), count).unwrap();
    let fits = |group: &Group| group.fits(&paging) && group.vertices <= sizes.group_vertices;
    let (mut unproven, mut joins) = (Vec::new(), 0);
    let enclosed = root.enclose(fits, |root, groups| match groups {
        [large] if !fits(large) => {
            let assembled = root.assemble_paged(large, paging, |void| {
                unproven.extend(finish(&store, void, &paging, &mut keep_finished)?);
                Ok(Vec::new())
            })?;
            joins += usize::from(matches!(assembled, Assembled::Beside(_)));
            Ok(vec![assembled])
        }
        _ => groups.iter().map(|group| root.assemble(group, Ok)).collect(),
    });
    all.borrow_mut().regions.extend(enclosed.unwrap().concat());

    let regions = std::mem::take(&mut all.borrow_mut().regions);
    for pending in regions {
        let edges = pending.region.fixed_edges.len() + pending.region.candidates.len();
        if paging.fits(pending.ids.len() as u64, edges as u64) {
            all.borrow_mut().regions.push(pending);
        } else {
            let read = || Ok(pending.clone());
            unproven.extend(finish_region(&store, read, &paging, &mut keep_finished).unwrap());
        }
    }
    let Outcome { mut triangles, regions, .. } = all.take();
    for region in &regions {
        let outcome = kernel::solve_region(&store, region, &limits).unwrap();
        triangles.extend(outcome.triangles);
        unproven.extend(outcome.unproven);
    }
    triangles.sort_unstable();
    unproven.sort_by(|a, b| a.gap.total_cmp(&b.gap));
    let triangles: Vec<_> = triangles.iter().map(|ids| ids.map(|id| id as u32)).collect();
    testing::assert_triangulates(points, &testing::hull_edges(points), &triangles);
    (Mesh { triangles, unproven }, joins)
}

/// Holds `mesh` against the `other` one, which is the optimum unless it is unproven too.
fn assert_true_bound(points: &[Point], mesh: &Mesh, other: &Mesh) {
    let [weight, other_weight] =
        [mesh, other].map(|any| testing::weight_of(points, &any.triangles));
    let gap: f64 = mesh.unproven.iter().map(|face| face.gap).sum();
    assert!(weight - gap <= other_weight * (1.0 + 1e-12), "{weight} - {gap} > {other_weight}");
    let is_unproven = |corners: &[u32; 3]| {
        let holds =
            |face: &Unproven| corners.iter().all(|&id| face.bounds.contains(points[id as usize]));
        mesh.unproven.iter().chain(&other.unproven).any(holds)
    };
    let is_shared = |corners: &[u32; 3]| other.triangles.binary_search(corners).is_ok();
    assert!(mesh.triangles.iter().all(|corners| is_shared(corners) || is_unproven(corners)));
}

/// Rings of land of this `width` in spacings, and a few stray points in the water.
fn rings(radii: &[f64], width: f64, is_lattice: bool, random: &mut SplitMix64) -> Vec<Point> {
    let (reach, mut points) = ((radii[0] + width) as i32, Vec::new());
    for (column, row) in (-reach..=reach).flat_map(|x| (-reach..=reach).map(move |y| (x, y))) {
        let radius = f64::from(column).hypot(f64::from(row));
        let is_dry = radii.iter().any(|&inner| (inner..inner + width).contains(&radius));
        if is_dry || (radius < radii[0] && random.below(3000) == 0) {
            let mut jitter = || if is_lattice { 0.0 } else { random.below(100) as f64 };
            let [x, y] = [column, row].map(|at| f64::from(100 * at) + jitter());
            points.push(Point::new(x, y));
        }
    }
    in_rank_order(points)
}

#[test]
fn paged_groups_whose_faces_fit_end_in_the_optimum() {
    let mut random = SplitMix64(1);
    for family in Family::ALL.into_iter().cycle().take(6) {
        let points = in_rank_order(family.points(17 + random.below(12) as usize, &mut random));
        let (optimum, _) = solve(&points, IN_MEMORY);
        for (window_vertices, group_vertices, piece_size) in [(1, 0, 1), (30, 10, 200)] {
            let sizes =
                Sizes { tile: 16, window_vertices, group_vertices, piece_size, ..IN_MEMORY };
            assert_eq!(solve(&points, sizes).0, optimum, "{sizes:?} {points:?}");
        }
    }
}

#[test]
fn faces_that_do_not_fit_get_a_true_bound() {
    let (mut random, mut unproven) = (SplitMix64(2), 0);
    for family in Family::ALL.into_iter().cycle().take(6) {
        let points = in_rank_order(family.points(17 + random.below(12) as usize, &mut random));
        let (region_vertices, piece_size) = (random.below(5), 1 << random.below(7));
        let sizes =
            Sizes { tile: 16, window_vertices: 1, region_vertices, piece_size, ..IN_MEMORY };
        let (mesh, _) = solve(&points, sizes);
        assert_true_bound(&points, &mesh, &solve(&points, IN_MEMORY).0);
        unproven += mesh.unproven.len();
    }
    assert!(unproven > 5);
}

const IN_WINDOWS: Sizes =
    Sizes { tile: 256, window_vertices: 200, group_vertices: 300, piece_size: 1000, ..IN_MEMORY };

fn assert_one_mesh_for_any_tiles(points: &[Point]) {
    let sizes = Sizes { region_vertices: 300, ..IN_WINDOWS };
    let (mesh, _) = solve(points, sizes);
    assert!(mesh.unproven.iter().any(|face| face.limited_by_memory && face.vertices > 300));
    assert!(solve(points, Sizes { tile: 1 << 20, window_vertices: 1 << 20, ..sizes }).0 == mesh);
}

#[test]
fn a_lake_with_an_island_gets_one_mesh_for_any_tiles() {
    assert_one_mesh_for_any_tiles(&rings(&[44.0, 5.0], 3.0, false, &mut SplitMix64(3)));
}

#[test]
fn a_lake_in_a_lattice_gets_one_mesh_for_any_tiles() {
    assert_one_mesh_for_any_tiles(&rings(&[44.0, 5.0], 3.0, true, &mut SplitMix64(3)));
}

#[test]
fn a_lake_that_fits_is_the_same_whether_or_not_its_group_is_paged() {
    let points = rings(&[44.0, 5.0], 3.0, false, &mut SplitMix64(5));
    let (in_memory, _) = solve(&points, IN_MEMORY);
    assert!(solve(&points, IN_WINDOWS).0 == in_memory);
    let (mesh, _) = solve(&points, Sizes { region_vertices: 300, ..IN_WINDOWS });
    assert_true_bound(&points, &mesh, &in_memory);
}

#[test]
fn a_paged_island_and_its_stray_join_the_small_group_around_them() {
    let lake = [(0, 0), (90, 0), (0, 90)];
    let island = [(20, 20), (20, 25), (20, 30), (30, 30), (30, 25), (30, 20)];
    // The stray goes with the vertex before it. The sweep meets it before the island, or never.
    for stray in [(10, 10), (40, 10)] {
        let points = lake.into_iter().chain(island).chain([stray]);
        let points: Vec<_> = points.map(|(x, y)| Point::new(f64::from(x), f64::from(y))).collect();
        let ring = |first: u32, len: u32| (0..len).map(move |n| [first + n, first + (n + 1) % len]);
        let fixed_edges = ring(0, 3).chain(ring(3, 6)).collect();
        let region = Region { points, complete: vec![false; 10], fixed_edges, ..Region::default() };
        let whole = PendingRegion { ids: (0..10).collect(), region };
        let windows = vec![Fragments::of(&Residual::of_region(&whole, 10))];
        let (root, _) = Root::new(&windows, vec![windows[0].summary.clone()], None, 10).unwrap();
        let paging = Paging::new(testing::limits(Effort::Low), 1 << 20, "unused".as_ref());
        let faces_of = |graph: PagedGraph| {
            let mut regions = Vec::new();
            graph.for_each_face(|face| {
                regions.extend(if let PagedFace::Small(small) = face { Some(small) } else { None });
                Ok(())
            })?;
            Ok(regions)
        };
        let mut sizes = Vec::new();
        let enclosed = root.enclose(
            |group| group.vertices <= 3,
            |root, groups| {
                sizes.extend(groups.iter().map(|group| group.vertices));
                groups.iter().map(|group| root.assemble_paged(group, paging, faces_of)).collect()
            },
        );
        assert_eq!((sizes, enclosed.unwrap().concat()), (vec![3, 7, 10], vec![whole]));
    }
}

#[test]
fn shores_of_deferred_vertices_alone_get_a_bound_above_their_border() {
    let parabola = (-200..200).map(|x| Point::new(f64::from(x) * 300.0, f64::from(x * x)));
    let lines = (0..600).map(|n| Point::new(f64::from(n % 2 * 500), f64::from(n / 2)));
    for points in [parabola.collect(), lines.collect()].map(in_rank_order) {
        let sizes = Sizes { region_vertices: 100, ..IN_MEMORY };
        let (mesh, _) = solve(&points, sizes);
        assert!(solve(&points, Sizes { tile: 64, window_vertices: 40, ..sizes }).0 == mesh);
        let length = |[a, b]: [u32; 2]| points[a as usize].distance(points[b as usize]);
        let border: f64 = testing::hull_edges(&points).into_iter().map(length).sum();
        let gap: f64 = mesh.unproven.iter().map(|face| face.gap).sum();
        assert!(gap > 0.0 && testing::weight_of(&points, &mesh.triangles) - gap > border + 500.0);
    }
}
