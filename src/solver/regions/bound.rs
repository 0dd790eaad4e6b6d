//! A lower bound on the weight of a face's optimum, in near-linear time.
//!
//! All triangulations of a face have the same number of edges. Two arguments each bound the length
//! of the optimum's longest edge, of its second longest, and so on; the better one counts each
//! time.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::candidates::CandidateEdges;
use super::mesh::Mesh;
use super::visibility::{Scratch, VisibilitySearch};
use crate::error::Result;
use crate::geometry::{Point, in_exact_range, orient, rounding_margin};
use crate::solver::Limits;
use crate::solver::budget::{Allowance, Halt, Meter};
use crate::solver::region::Region;

/// What the searches for short edges may take in all, which keeps them linear.
pub(super) const WORK_PER_VERTEX: u64 = 32_000;
/// Far above the few ε of rounding in each length and angle.
const SAFETY: f64 = 1.0 - 1e-12;

/// What the bound needs from a face's constrained Delaunay triangulation.
pub(super) struct Clearances {
    /// No edge inside the face is shorter.
    shortest_edge: f64,
    /// The centre of a large disc without vertices.
    emptiest_point: Option<Point>,
}

impl Clearances {
    pub fn new(points: &[Point], delaunay: &Mesh) -> Self {
        Self {
            shortest_edge: shortest_edge(points, delaunay),
            emptiest_point: emptiest_point(points, delaunay),
        }
    }

    /// The optimum of `face` has no less weight, fixed edges left out. The lighter `mesh`, the
    /// tighter.
    pub fn lower_bound(
        &self,
        face: &Region,
        mesh: &Mesh,
        has_diamonds: bool,
        limits: &Limits,
    ) -> Result<f64> {
        let mut lengths = matched_lengths(face, mesh, self.shortest_edge, has_diamonds, limits)?;
        lengths.sort_unstable_by(|a, b| b.total_cmp(a));
        if let Some(centre) = self.emptiest_point {
            raise_around(centre, face, &mut lengths);
        }
        let sum: f64 = lengths.iter().sum();
        Ok(sum * SAFETY - rounding_margin(sum, lengths.len()))
    }
}

/// No edge inside the face is shorter. One that is not a Delaunay edge makes a triangle with two
/// shorter sides, and for the shortest edge both must be fixed edges.
fn shortest_edge(points: &[Point], delaunay: &Mesh) -> f64 {
    let ears = delaunay.half_edges().filter(|&side| delaunay.twin(side).is_none()).filter_map(
        |fixed_edge| {
            let mut following = fixed_edge.next();
            while let Some(twin) = delaunay.twin(following) {
                following = twin.next();
            }
            let [a, b, c] = [fixed_edge, following, following.next()]
                .map(|side| points[delaunay.origin(side) as usize]);
            (orient(a, b, c) > 0.0).then(|| a.distance(c))
        },
    );
    delaunay
        .inner_edges()
        .map(|[edge, _]| delaunay.length(edge, points))
        .chain(ears)
        .fold(f64::MAX, f64::min)
}

/// The edges of two triangulations can be paired so that each pair crosses or is one edge
/// (Aichholzer and others). So each edge of `mesh` stands for an edge of the optimum that is no
/// shorter than itself or than the shortest possible edge across it.
fn matched_lengths(
    face: &Region,
    mesh: &Mesh,
    shortest: f64,
    has_diamonds: bool,
    limits: &Limits,
) -> Result<Vec<f64>> {
    let points = &face.points;
    let mut sorted: Vec<_> =
        mesh.inner_edges().map(|[edge, _]| mesh.length(edge, points)).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut lengths = vec![shortest; sorted.len()];
    let Some(&short) = sorted.get(sorted.len() / 4) else { return Ok(lengths) };
    let (visibility, candidates) =
        (VisibilitySearch::new(points, mesh, has_diamonds), CandidateEdges::new(face));

    // Edges up to `horizon` are searched, and all others count as that long.
    let mut horizon = 4.0 * short;
    let mut allowance = Allowance::exactly(WORK_PER_VERTEX * points.len() as u64, *limits);
    loop {
        let search =
            |meter: &Meter| shortest_across(points, mesh, &visibility, &candidates, horizon, meter);
        let across = match allowance.metered(search) {
            Ok(Some(across)) => across,
            Err(Halt::Failed(error)) => return Err(error),
            // The lengths from the last horizon are still true bounds.
            Ok(None) | Err(Halt::Short(_)) => return Ok(lengths),
        };
        for (length, [edge, twin]) in lengths.iter_mut().zip(mesh.inner_edges()) {
            let across = across[edge.index()].min(across[twin.index()]);
            *length = mesh.length(edge, points).min(across);
        }
        if !lengths.contains(&horizon) {
            return Ok(lengths);
        }
        horizon *= 8.0;
    }
}

/// For each half-edge, the length of the shortest possible edge that leaves its triangle through
/// it, or `horizon` if that is less. `None` if the work runs out.
fn shortest_across(
    points: &[Point],
    mesh: &Mesh,
    visibility: &VisibilitySearch,
    candidates: &CandidateEdges,
    horizon: f64,
    meter: &Meter,
) -> Option<Vec<f64>> {
    let (mut across, mut trail) = (vec![horizon; mesh.half_edges().len()], Scratch::default());
    for (source, &from) in (0..).zip(points) {
        let reach_squared = candidates.reach_squared(source).min(horizon * horizon);
        visibility.look(source, reach_squared, &mut trail, meter, |seen| {
            let length = from.distance(points[seen.vertex as usize]);
            if seen.vertex > source
                && length < horizon
                && candidates.allows(source, seen.vertex)
                && meter.charge(2 * seen.crossed.len() as u64).is_some()
            {
                for &side in seen.crossed {
                    across[side.index()] = across[side.index()].min(length);
                }
            }
        })?;
    }
    Some(across)
}

/// A point of the face that is far from all vertices: the centre of the largest circle of a
/// Delaunay triangle that holds its centre.
fn emptiest_point(points: &[Point], delaunay: &Mesh) -> Option<Point> {
    let circles = delaunay.triangles.iter().filter_map(|triangle| {
        let [a, b, c] = triangle.map(|corner| points[corner as usize]);
        let (to_b, to_c) = (a.distance_squared(b), a.distance_squared(c));
        let scale = 0.5 / orient(a, b, c);
        let x = a.x + ((c.y - a.y) * to_b - (b.y - a.y) * to_c) * scale;
        let y = a.y + ((b.x - a.x) * to_c - (c.x - a.x) * to_b) * scale;
        // A centre on a side would round to outside, so it moves a little towards the middle.
        let nudge = |from: f64, sum: f64| from + (sum / 3.0 - from) * 1e-6;
        let (x, y) = (nudge(x, a.x + b.x + c.x), nudge(y, a.y + b.y + c.y));
        let centre = Point::new(x, y);
        let is_inside = in_exact_range(x)
            && in_exact_range(y)
            && [(a, b), (b, c), (c, a)].iter().all(|&(from, to)| orient(from, to, centre) >= 0.0);
        is_inside.then(|| (centre.distance_squared(a), centre))
    });
    circles.max_by(|s, t| s.0.total_cmp(&t.0)).map(|circle| circle.1)
}

/// Raises the descending `lengths` to what it takes to span the empty disc around `centre`.
///
/// From the triangle that holds the centre, spread across all edges of length t or more. What is
/// reached surrounds the centre, and its sides are fixed edges or shorter than t. As their ends are
/// outside the disc, each short side takes up only a small angle. So there are many, and with k
/// sides it holds at least k − 3 of the long edges.
fn raise_around(centre: Point, face: &Region, lengths: &mut [f64]) {
    let distance = |vertex: u32| centre.distance(face.points[vertex as usize]);
    let radius = (0..face.points.len() as u32).map(distance).fold(f64::INFINITY, f64::min);
    let mut fixed_edges: Vec<_> = (face.fixed_edges.iter())
        .map(|&fixed_edge| {
            let length =
                face.points[fixed_edge[0] as usize].distance(face.points[fixed_edge[1] as usize]);
            let sine =
                (0.5 * length / distance(fixed_edge[0]).min(distance(fixed_edge[1]))).min(1.0);
            // At least twice the arcsine.
            (length, 2.0 * (sine + (FRAC_PI_2 - 1.0) * sine * sine * sine))
        })
        .collect();
    fixed_edges.sort_unstable_by(|s, t| s.0.total_cmp(&t.0).then(s.1.total_cmp(&t.1)));
    // Each subtraction rounds by at most 8ε, so this start covers 10⁸ fixed edges.
    let mut open_angle = TAU - 1e-7;
    for (rank, length) in (1..).zip(lengths) {
        let least = loop {
            let half_angle = open_angle.max(0.0) / f64::from(2 * (rank + 2));
            // At most the chord, twice the radius times the sine.
            let least = 2.0 * radius * half_angle * (1.0 - half_angle * half_angle / 6.0);
            match fixed_edges.last() {
                Some(&(fixed_edge, angle)) if fixed_edge >= least * SAFETY => open_angle -= angle,
                _ => break least,
            }
            fixed_edges.pop();
        };
        *length = length.max(least);
    }
}
