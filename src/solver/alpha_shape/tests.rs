use std::cell::Cell;
use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_traits::FromPrimitive;
use spade::{DelaunayTriangulation, Point2, Triangulation};

use super::{MaxGap, border};
use crate::error::Error;
use crate::geometry::frame::{Decimal, Frame, Lattice};
use crate::geometry::{Point, convex_hull, orient};
use crate::random::SplitMix64;
use crate::solver::skeleton::SliceBlocks;
use crate::testing::{in_rank_order, point_sets};

/// The border as it is listed, found in ranges of `step` ranks.
fn found(points: &[Point], gap: &MaxGap, step: usize) -> Vec<[Point; 2]> {
    let (store, count) = (SliceBlocks::new(points), points.len());
    let ranges = (0..count).step_by(step).map(|start| start as u64..count.min(start + step) as u64);
    ranges.flat_map(|ranks| border(&store, ranks, gap, &|| Ok(())).unwrap()).collect()
}

fn distinct_in_rank_order(points: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let mut points = in_rank_order(points.into_iter().collect());
    points.dedup();
    points
}

fn grid(columns: u32, rows: u32) -> impl Iterator<Item = Point> {
    (0..columns * rows).map(move |i| Point::new(f64::from(i % columns), f64::from(i / columns)))
}

/// Counter-clockwise triangles with empty circumcircles, and those circles' diameters.
struct Delaunay {
    points: Vec<Point>,
    triangles: Vec<([usize; 3], f64)>,
}

impl Delaunay {
    /// Every such triangle, so that those of cocircular points overlap.
    fn by_definition(points: Vec<Point>) -> Self {
        let at = |index: usize| robust::Coord { x: points[index].x, y: points[index].y };
        let count = points.len();
        let triples = (0..count)
            .flat_map(|a| (a + 1..count).flat_map(move |b| (a + 1..count).map(move |c| [a, b, c])));
        let is_delaunay = |&[a, b, c]: &[usize; 3]| {
            orient(points[a], points[b], points[c]) > 0.0
                && (0..count).all(|d| robust::incircle(at(a), at(b), at(c), at(d)) <= 0.0)
        };
        let triangles = triples.filter(is_delaunay).collect();
        Self::new(points, triangles)
    }

    fn by_spade(points: Vec<Point>) -> Self {
        let mut mesh = DelaunayTriangulation::<Point2<f64>>::new();
        for point in &points {
            mesh.insert(Point2::new(point.x, point.y)).unwrap();
        }
        let corners = mesh.inner_faces().map(|face| face.vertices().map(|v| v.fix().index()));
        Self::new(points, corners.collect())
    }

    fn new(points: Vec<Point>, triangles: Vec<[usize; 3]>) -> Self {
        let measured = |corners: [usize; 3]| {
            let [a, b, c] = corners.map(|index| points[index]);
            (corners, a.distance(b) * b.distance(c) * c.distance(a) / orient(a, b, c))
        };
        let triangles = triangles.into_iter().map(measured).collect();
        Self { points, triangles }
    }

    fn border(&self, diameter: f64) -> Vec<[Point; 2]> {
        let at = |index: usize| self.points[index];
        let is_kept = |&&(corners, rounded): &&([usize; 3], f64)| {
            let is_clear = (rounded / diameter - 1.0).abs() > 0.01;
            if is_clear { rounded < diameter } else { is_within(corners.map(at), diameter) }
        };
        let kept = self.triangles.iter().filter(is_kept);
        let sides: BTreeSet<_> =
            kept.flat_map(|&([a, b, c], _)| [(a, b), (b, c), (c, a)]).collect();
        let mut edges: Vec<_> = sides.iter().filter(|&&(a, b)| !sides.contains(&(b, a))).collect();
        edges.sort_by(|s, t| s.0.cmp(&t.0).then(at(s.1).compare(at(t.1))));
        edges.into_iter().map(|&(a, b)| [at(a), at(b)]).collect()
    }

    /// Tries diameters at and next to those of random triangles, and of their sides.
    #[track_caller]
    fn check(&self, more_diameters: &[f64], random: &mut SplitMix64) {
        let mut diameters = more_diameters.to_vec();
        for _ in 0..2 {
            let ([a, b, _], circle) =
                self.triangles[random.below(self.triangles.len() as u64) as usize];
            let side = self.points[a].distance(self.points[b]);
            diameters.extend([circle.next_down(), circle, circle.next_up(), side, 3.0 * circle]);
        }
        for diameter in diameters {
            let gap = MaxGap::new(diameter, Frame::IDENTITY).unwrap();
            let step = 16 << random.below(8);
            let is_right = found(&self.points, &gap, step) == self.border(diameter);
            assert!(is_right, "D = {diameter:e}, ranges of {step}, {:?}", self.points);
        }
    }
}

/// Whether the circumcentre is at most half of `diameter` from a corner, in integers.
fn is_within([a, b, c]: [Point; 3], diameter: f64) -> bool {
    let integer = |value: f64| BigInt::from_f64(value * 2f64.powi(240)).unwrap();
    let [[bx, by], [cx, cy]] =
        [b, c].map(|point| [integer(point.x) - integer(a.x), integer(point.y) - integer(a.y)]);
    let (b_square, c_square) = (bx.pow(2) + by.pow(2), cx.pow(2) + cy.pow(2));
    let (x, y) = (&cy * &b_square - &by * &c_square, &bx * &c_square - &cx * &b_square);
    x.pow(2) + y.pow(2) <= (integer(diameter) * (bx * cy - by * cx)).pow(2)
}

#[test]
fn small_sets_of_every_family_have_the_border_of_the_definition() {
    let mut random = SplitMix64(1);
    for points in point_sets(2, 120, 3..=24) {
        let diameters = [1e-300, 1.0, 2.0, 2.5, 5.0, 2210.0, 1e18, f64::MAX];
        Delaunay::by_definition(in_rank_order(points)).check(&diameters, &mut random);
    }
}

#[test]
fn sets_of_several_leaves_match_a_delaunay_triangulation_at_any_scale() {
    let mut random = SplitMix64(3);
    for (case, points) in point_sets(4, 30, 60..=100).enumerate() {
        let scale = 2f64.powi([0, -70, 0, 80, 21][case % 5]);
        let points = points.iter().map(|point| Point::new(point.x * scale, point.y * scale));
        let diameters = [2.0 * scale, 5.0 * scale, 2210.0 * scale, 1e6 * scale, 1e300];
        Delaunay::by_spade(distinct_in_rank_order(points)).check(&diameters, &mut random);
    }
}

#[test]
fn ground_with_voids_matches_a_delaunay_triangulation() {
    let mut random = SplitMix64(5);
    for case in 0..4 {
        let voids = [(); 6].map(|()| [50.0, 50.0, 9.0].map(|most| most * random.unit()));
        let is_ground = |point: &Point| {
            voids.iter().all(|&[x, y, radius]| point.distance(Point::new(x, y)) > radius)
        };
        let place = |point: Point| match case {
            0 => point,
            1 => Point::new(3.0 * point.x - point.y, point.x + 3.0 * point.y),
            2 => Point::new(point.x + random.unit(), point.y + random.unit()),
            _ => Point::new(1.2f64.powf(point.x + random.unit()), 1.2f64.powf(point.y)),
        };
        let points = distinct_in_rank_order(grid(50, 50).filter(is_ground).map(place));
        Delaunay::by_spade(points).check(&[10.0, 17.0, 40.0, 1000.0, 1e30], &mut random);
    }
}

#[test]
fn a_stray_point_beside_a_long_slanted_side_is_seen_from_all_of_it() {
    let mut random = SplitMix64(6);
    for stray in [Point::new(700.0, 698.0), Point::new(-900.0, -901.0), Point::new(300.0, 304.0)] {
        let strip = grid(600, 2).map(|point| Point::new(point.x, point.x + point.y));
        let points = distinct_in_rank_order(strip.chain([stray]));
        Delaunay::by_spade(points).check(&[1e4, 1e5, 1e6, 1e50], &mut random);
    }
}

#[test]
fn the_hull_of_a_long_strip_takes_near_linear_work() {
    let gap = MaxGap::new(1e100, Frame::IDENTITY).unwrap();
    for slope in [0.0, 1.0] {
        // The search asks whether to stop at each node that it opens, once it has become long.
        let [short, long] = [500, 4000].map(|length| {
            let strip = grid(length, 2).map(|p| Point::new(p.x, slope * p.x + p.y));
            let (points, calls) = (distinct_in_rank_order(strip), Cell::new(0));
            let count = || {
                calls.set(calls.get() + 1);
                Ok(())
            };
            let ranks = 0..points.len() as u64;
            let edges = border(&SliceBlocks::new(&points), ranks, &gap, &count).unwrap();
            assert_eq!(edges.len(), convex_hull(&points).len());
            calls.get()
        });
        assert!(long < 24 * short, "{short} steps grew to {long} for eight times the points");
    }
}

#[test]
fn a_circle_of_exactly_the_written_decimal_counts() {
    // The circle of this right triangle is 5 steps across.
    let points =
        distinct_in_rank_order([(0., 0.), (3., 0.), (0., 4.)].map(|(x, y)| Point::new(x, y)));
    for (digits, exponent) in (1..100).flat_map(|digits| [-9, -2, 0, 25].map(|e| (digits, e))) {
        let step = Decimal::new(digits, exponent);
        let frame = Frame::on(Lattice { origin: [Decimal::ZERO; 2], step }).unwrap();
        let edges = |diameter| found(&points, &MaxGap::new(diameter, frame).unwrap(), 16).len();
        let exact = Decimal::round(5 * digits, exponent);
        let diameters = [5e-324, exact.next_down(), exact, f64::MAX];
        assert_eq!(diameters.map(edges), [0, 0, 3, 3], "step {step}");
    }
}

#[test]
fn points_without_a_triangle_have_no_border() {
    let gap = MaxGap::new(1e9, Frame::IDENTITY).unwrap();
    for count in [1, 2, 3, 100] {
        assert!(found(&distinct_in_rank_order(grid(count, 1)), &gap, 32).is_empty());
    }
}

#[test]
fn a_bad_diameter_and_a_stop_are_errors() {
    for diameter in [0.0, -0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(MaxGap::new(diameter, Frame::IDENTITY), Err(Error::Usage(_))));
    }
    let points = distinct_in_rank_order(grid(3, 3));
    let gap = MaxGap::new(2.0, Frame::IDENTITY).unwrap();
    let stopped = border(&SliceBlocks::new(&points), 0..9, &gap, &|| Err(Error::Interrupted));
    assert!(matches!(stopped, Err(Error::Interrupted)));
}
