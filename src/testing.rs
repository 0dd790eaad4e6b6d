//! Small inputs, and slow but plain answers to test the solvers against.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::sync::atomic::AtomicBool;

use crate::geometry::{
    Point, Segment, compare_edge_sets, convex_hull, on_open_segment, orient, segments_cross,
};
use crate::random::SplitMix64;
use crate::solver::region::Region;
use crate::solver::{Effort, Limits};

/// A kind of point set. Each has its own way of upsetting a solver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    /// General position, and not integers.
    Random,
    /// Half of a small grid: collinear points and ties everywhere.
    Lattice,
    /// Nearly all on three lines.
    Collinear,
    /// Exactly on one circle, as far as its 108 lattice points go, and a few inside.
    Cocircular,
    /// A small lattice at 2⁵⁰, where a product of coordinates loses every digit.
    FarFromOrigin,
    /// A regular polygon and its centre, rounded to f64: near-ties everywhere.
    Wheel,
}

impl Family {
    pub const ALL: [Self; 6] = [
        Self::Random,
        Self::Lattice,
        Self::Collinear,
        Self::Cocircular,
        Self::FarFromOrigin,
        Self::Wheel,
    ];

    /// `count` distinct points, at least three, in random order and not all on one line.
    pub fn points(self, count: usize, random: &mut SplitMix64) -> Vec<Point> {
        loop {
            let mut points = Vec::new();
            while points.len() < count {
                let point = self.draw(count as u64, random);
                if !points.contains(&point) {
                    points.push(point);
                }
            }
            if !convex_hull(&points).is_empty() {
                return points;
            }
        }
    }

    fn draw(self, count: u64, random: &mut SplitMix64) -> Point {
        let mut below = |bound: u64| random.below(bound) as f64;
        let side = (2 * count).isqrt() + 1;
        match self {
            Self::Random => Point::new(random.unit(), random.unit()),
            Self::Lattice => Point::new(below(side), below(side)),
            Self::Collinear => match (below(8) as u8, below(2 * count)) {
                (0..3, along) => Point::new(along, 0.0),
                (3..5, along) => Point::new(along, 2.0 * along),
                (5..7, along) => Point::new(along, count as f64),
                (_, along) => Point::new(along, below(2 * count)),
            },
            Self::Cocircular if below(6) == 0.0 => {
                Point::new(below(1400) - 700.0, below(1400) - 700.0)
            }
            Self::Cocircular => loop {
                let x = below(2211) - 1105.0;
                let y = (1105.0 * 1105.0 - x * x).sqrt();
                if y.fract() == 0.0 {
                    break Point::new(x, if below(2) == 0.0 { y } else { 0.0 - y });
                }
            },
            Self::FarFromOrigin => {
                Point::new(2f64.powi(50) + below(4 * side), below(4 * side) - 2f64.powi(50))
            }
            Self::Wheel => match below(count) {
                0.0 => Point::new(0.0, 0.0),
                spoke => {
                    let (sin, cos) = (TAU * spoke / (count - 1) as f64).sin_cos();
                    Point::new(cos, sin)
                }
            },
        }
    }
}

/// `cases` point sets that take turns through the families, with sizes drawn from `sizes`.
pub(crate) fn point_sets(
    seed: u64,
    cases: usize,
    sizes: std::ops::RangeInclusive<usize>,
) -> impl Iterator<Item = Vec<Point>> {
    let mut random = SplitMix64(seed);
    Family::ALL.into_iter().cycle().take(cases).map(move |family| {
        let count = sizes.start() + random.below(sizes.clone().count() as u64) as usize;
        family.points(count, &mut random)
    })
}

/// Limits with ample memory that nobody stops.
pub(crate) fn limits(effort: Effort) -> Limits<'static> {
    static NEVER: AtomicBool = AtomicBool::new(false);
    Limits { effort, memory_bytes: 1 << 30, stop: &NEVER }
}

/// The convex hull as fixed edges.
pub(crate) fn hull_edges(points: &[Point]) -> Vec<[u32; 2]> {
    let hull = convex_hull(points);
    (0..hull.len()).map(|i| [hull[i], hull[(i + 1) % hull.len()]]).collect()
}

/// The inside of the hull, with every vertex complete and every possible edge a candidate.
pub(crate) fn whole_region(points: &[Point]) -> Region {
    region_within(points, hull_edges(points))
}

/// The area left of `fixed_edges`, with every vertex complete and every edge inside it a candidate.
pub(crate) fn region_within(points: &[Point], fixed_edges: Vec<[u32; 2]>) -> Region {
    let at = |index: u32| points[index as usize];
    let count = points.len() as u32;
    // No fixed edge meets the edge between its ends, so the turn from the nearest fixed edge at
    // either end tells whether it is inside. A vertex without fixed edges is inside itself.
    let leaves_inwards = |a: u32, b: u32| {
        let ends = fixed_edges.iter().filter_map(|&[from, to]| {
            (from == a).then_some((to, true)).or((to == a).then_some((from, false)))
        });
        let ends: Vec<_> = ends.collect();
        let in_sweep = |from: u32, other: u32| {
            let turn = |s: u32, t: u32| orient(at(a), at(s), at(t));
            let (after, before) = (turn(from, other) > 0.0, turn(other, b) > 0.0);
            other != from && if turn(from, b) > 0.0 { after && before } else { after || before }
        };
        let is_nearest = |from: u32| !ends.iter().any(|&(other, _)| in_sweep(from, other));
        ends.is_empty() || ends.iter().any(|&(end, leaves)| leaves && is_nearest(end))
    };
    let candidates = (0..count)
        .flat_map(|a| (a + 1..count).map(move |b| [a, b]))
        .filter(|&[a, b]| {
            !fixed_edges.iter().any(|&[c, d]| {
                [c.min(d), c.max(d)] == [a, b] || segments_cross(at(a), at(b), at(c), at(d))
            }) && !points.iter().any(|&p| on_open_segment(at(a), at(b), p))
                && leaves_inwards(a, b)
        })
        .collect();
    Region { points: points.to_vec(), complete: vec![true; points.len()], fixed_edges, candidates }
}

/// Each triangle from its lowest index, and the list sorted: equal meshes become equal lists.
pub(crate) fn sorted_triangles(mut triangles: Vec<[u32; 3]>) -> Vec<[u32; 3]> {
    for triangle in &mut triangles {
        let lowest = (0..3).min_by_key(|&corner| triangle[corner]).unwrap();
        triangle.rotate_left(lowest);
    }
    triangles.sort_unstable();
    triangles
}

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// The edges of `triangles`, each once, lower index first.
pub(crate) fn edges_of(triangles: &[[u32; 3]]) -> BTreeSet<[u32; 2]> {
    triangles.iter().flat_map(|&t| sides(t)).map(|[a, b]| [a.min(b), a.max(b)]).collect()
}

/// The length of all edges of `triangles`, each once.
pub(crate) fn weight_of(points: &[Point], triangles: &[[u32; 3]]) -> f64 {
    edges_of(triangles).iter().map(|&[a, b]| points[a as usize].distance(points[b as usize])).sum()
}

/// The canonical optimum as [`sorted_triangles`], by trying every triangulation. Takes about
/// a millisecond for 9 points, and five times as long for each further one.
pub(crate) fn brute_force(points: &[Point]) -> Vec<[u32; 3]> {
    brute_force_within(points, &hull_edges(points))
}

/// [`brute_force`] for the area left of `fixed_edges`.
pub(crate) fn brute_force_within(points: &[Point], fixed_edges: &[[u32; 2]]) -> Vec<[u32; 3]> {
    let segments = |triangles: &[[u32; 3]]| -> Vec<Segment> {
        let segment = |&[a, b]: &[u32; 2]| Segment::new(points[a as usize], points[b as usize]);
        edges_of(triangles).iter().map(segment).collect()
    };
    let perimeter = |&triangle: &[u32; 3]| -> f64 {
        sides(triangle).iter().map(|&[a, b]| points[a as usize].distance(points[b as usize])).sum()
    };
    let (mut best, mut least) = (Vec::new(), f64::INFINITY);
    each_triangulation(points, fixed_edges, &mut Vec::new(), &mut |triangles| {
        let sum: f64 = triangles.iter().map(perimeter).sum();
        if sum < least * (1.0 + 1e-9)
            && (best.is_empty()
                || compare_edge_sets(&mut segments(triangles), &mut segments(&best)).is_lt())
        {
            (best, least) = (triangles.to_vec(), sum);
        }
    });
    sorted_triangles(best)
}

/// Puts each possible triangle on the last edge of the `front`, which has the rest on its left.
fn each_triangulation(
    points: &[Point],
    front: &[[u32; 2]],
    placed: &mut Vec<[u32; 3]>,
    visit: &mut dyn FnMut(&[[u32; 3]]),
) {
    let Some((&[a, b], rest)) = front.split_last() else { return visit(placed) };
    let at = |index: u32| points[index as usize];
    let indices = 0..points.len() as u32;
    for c in indices.clone().filter(|&c| orient(at(a), at(b), at(c)) > 0.0) {
        let covers = |p: u32| {
            ![a, b, c].contains(&p)
                && sides([a, b, c]).iter().all(|&[s, t]| orient(at(s), at(t), at(p)) >= 0.0)
        };
        let crosses = |&[s, t]: &[u32; 2]| {
            [a, b].iter().any(|&end| segments_cross(at(end), at(c), at(s), at(t)))
        };
        if indices.clone().any(covers) || rest.iter().any(crosses) {
            continue;
        }
        let mut next = rest.to_vec();
        for [s, t] in [[b, c], [c, a]] {
            match next.iter().position(|&edge| edge == [s, t]) {
                Some(closed) => drop(next.remove(closed)),
                None => next.push([t, s]),
            }
        }
        placed.push([a, b, c]);
        each_triangulation(points, &next, placed, visit);
        placed.pop();
    }
}

/// Panics unless `triangles` tile the area left of `fixed_edges` and use every fixed edge and every
/// point.
///
/// Counter-clockwise triangles whose sides cancel down to the fixed edges cover each spot as often
/// as the fixed edges wind around it, so no test for overlap is needed.
#[track_caller]
pub(crate) fn assert_triangulates(
    points: &[Point],
    fixed_edges: &[[u32; 2]],
    triangles: &[[u32; 3]],
) {
    let mut used = BTreeSet::new();
    for &triangle in triangles {
        let [a, b, c] = triangle.map(|index| points[index as usize]);
        assert!(orient(a, b, c) > 0.0, "{triangle:?} is not counter-clockwise");
        for side in sides(triangle) {
            assert!(used.insert(side), "two triangles lie left of {side:?}");
        }
    }
    let fixed_edges: BTreeSet<_> = fixed_edges.iter().copied().collect();
    for fixed_edge in &fixed_edges {
        assert!(
            used.contains(fixed_edge),
            "no triangle lies left of the fixed edge {fixed_edge:?}"
        );
    }
    for &[a, b] in used.difference(&fixed_edges) {
        let is_shared = used.contains(&[b, a]) && !fixed_edges.contains(&[b, a]);
        assert!(is_shared, "the edge {:?} has a triangle on the wrong side only", [a, b]);
    }
    let corners: BTreeSet<_> = triangles.iter().flatten().collect();
    assert_eq!(corners.len(), points.len(), "some points are in no triangle");
}

#[test]
fn the_enumeration_counts_catalan_numbers_and_yields_valid_meshes() {
    let parabola: Vec<_> = (0..8).map(|i| Point::new(f64::from(i), f64::from(i * i))).collect();
    let mut count = 0;
    each_triangulation(&parabola, &hull_edges(&parabola), &mut Vec::new(), &mut |_| count += 1);
    assert_eq!(count, 132);
    for points in point_sets(1, 60, 3..=8) {
        let (region, optimum) = (whole_region(&points), brute_force(&points));
        assert_triangulates(&points, &region.fixed_edges, &optimum);
        let is_listed = |&[a, b]: &[u32; 2]| {
            region.candidates.contains(&[a, b])
                || region
                    .fixed_edges
                    .iter()
                    .any(|&fixed_edge| fixed_edge == [a, b] || fixed_edge == [b, a])
        };
        assert!(edges_of(&optimum).iter().all(is_listed));
    }
}

pub(crate) fn in_rank_order(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|&a, &b| crate::geometry::hilbert::compare(a, b));
    points
}
