use std::collections::BTreeSet;

use super::*;
use crate::geometry::Point;
use crate::random::SplitMix64;
use crate::solver::Effort;
use crate::solver::regions::mesh::Mesh;
use crate::testing::{self, Family, in_rank_order};

/// Checks the mesh, and returns it sorted. The area is listed in random order.
fn triangulate(
    points: &[Point],
    fixed_edges: &[[u32; 2]],
    piece_size: usize,
    random: &mut SplitMix64,
) -> Vec<[u32; 3]> {
    let folder = tempfile::tempdir().unwrap();
    let mut paging = Paging::new(testing::limits(Effort::Low), 0, folder.path());
    (paging.piece_size, paging.scratch.bytes) = (piece_size, 1 << (9 + random.below(16)));
    let vertex = |id: u32| Vertex { id: id.into(), point: points[id as usize] };
    let mut shuffled = |count: usize| {
        let mut order = Vec::from_iter(0..count);
        order.sort_by_cached_key(|_| random.next_u64());
        order.into_iter()
    };
    let (mut area, mut triangles) = (PagedArea::new(&paging), Vec::new());
    shuffled(points.len()).for_each(|id| area.add_vertex(vertex(id as u32)).unwrap());
    for index in shuffled(fixed_edges.len()) {
        area.fixed_edges.push(fixed_edges[index].map(vertex)).unwrap();
    }
    let mut emit = |corners: [Vertex; 3]| {
        triangles.push(corners.map(|corner| corner.id as u32));
        Ok(())
    };
    triangulate_paged(area, &paging, &mut emit).unwrap();
    testing::assert_triangulates(points, fixed_edges, &triangles);
    testing::sorted_triangles(triangles)
}

fn delaunay(points: &[Point]) -> Vec<[u32; 3]> {
    let limits = testing::limits(Effort::Low);
    Mesh::delaunay(points, &testing::hull_edges(points), &limits).unwrap().triangles
}

/// The area of a random part of a mesh, which has holes, islands and pinched borders. Some of its
/// inner edges are fixed too.
fn ragged_area(points: &[Point], random: &mut SplitMix64) -> (Vec<Point>, Vec<[u32; 2]>) {
    let (mut triangles, rarity) = (delaunay(points), 2 + random.below(30));
    triangles.retain(|_| random.below(rarity) > 0);
    let used = Vec::from_iter(BTreeSet::from_iter(triangles.iter().flatten().copied()));
    let renamed = triangles.iter().map(|ids| ids.map(|id| used.binary_search(&id).unwrap() as u32));
    let sides: BTreeSet<_> = renamed.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    let is_fixed = |&[a, b]: &[u32; 2]| !sides.contains(&[b, a]) || (a + b) % 11 == 0;
    let fixed_edges = sides.iter().copied().filter(is_fixed).collect();
    (used.iter().map(|&id| points[id as usize]).collect(), fixed_edges)
}

#[test]
fn ragged_areas_get_one_valid_mesh_for_any_order_and_memory() {
    let mut random = SplitMix64(1);
    for family in Family::ALL.into_iter().cycle().take(24) {
        let points = family.points(10 + random.below(80) as usize, &mut random);
        let (points, fixed_edges) = ragged_area(&in_rank_order(points), &mut random);
        // Pieces of no size leave everything to the sweep.
        for piece_size in [0, 20 + random.below(60) as usize] {
            let [one, other] =
                [(); 2].map(|()| triangulate(&points, &fixed_edges, piece_size, &mut random));
            assert_eq!(one, other);
        }
    }
}

#[test]
fn straight_shores_that_no_cell_spans_are_swept() {
    let mut random = SplitMix64(2);
    for [along, across] in [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 1], [1, -1]]] {
        let at =
            |n: i32| [0, 1].map(|axis| f64::from(n / 2 * along[axis] + n % 2 * 900 * across[axis]));
        let points = in_rank_order((0..400).map(at).map(|[x, y]| Point::new(x, y)).collect());
        triangulate(&points, &testing::hull_edges(&points), 40, &mut random);
    }
}

#[test]
fn land_and_open_water_get_light_meshes() {
    let mut random = SplitMix64(3);
    let circle = (0..600).map(|n| (f64::from(n) / 600.0 * std::f64::consts::TAU).sin_cos());
    let circle = circle.map(|(y, x)| Point::new(x, y)).collect();
    for points in [circle, Family::Random.points(600, &mut random)].map(in_rank_order) {
        let hull = testing::hull_edges(&points);
        let [swept, in_cells, whole] = [0, 200, 1 << 20].map(|size| {
            testing::weight_of(&points, &triangulate(&points, &hull, size, &mut random))
        });
        assert!(in_cells < 1.05 * whole && swept > 1.5 * whole, "{swept} {in_cells} {whole}");
    }
}
