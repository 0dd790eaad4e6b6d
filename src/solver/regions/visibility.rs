//! Finds the vertices that a vertex sees, by triangular expansion.
//!
//! Each triangle at the source opens a cone, which is followed from triangle to triangle and
//! divided at each vertex that it meets. A cone ends at a fixed edge, or where all that lies beyond
//! is out of *reach*: too far for the caller, or sure to fail the diamond test. The source is the
//! *eye*.

use super::mesh::{HalfEdgeId, Mesh};
use crate::collections::csr::Csr;
use crate::geometry::{Point, compare_directions, orient};
use crate::solver::budget::Meter;
use crate::solver::diamond_property::TAN_BASE_ANGLE;

/// A little over the square of a triangle's base, 2·cos(π/4.6) = 1.551422… times its leg.
pub(super) const BASE_OVER_LEG_SQUARED: f64 = 2.407;
/// The areas and squared distances that a segment spans with the eye are off by a few ε of its
/// ends' squared distances.
const SLACK: f64 = 1e-13;
/// The operations that a cone's step to the next triangle counts as.
const STEP_WORK: u64 = 40;
/// One vertex's cones can take quadratically many steps, so they are charged after every so many.
const STEPS_PER_CHARGE: u64 = 1024;

/// Whether `left` lies counter-clockwise of `right` about `centre`, by less than the base angle.
#[inline]
pub(super) fn within_base_angle(centre: Point, right: Point, left: Point) -> bool {
    let across = orient(centre, right, left);
    across > 0.0 && across < TAN_BASE_ANGLE * dot(offset(centre, right), offset(centre, left))
}

#[inline]
fn offset(from: Point, to: Point) -> Point {
    Point::new(to.x - from.x, to.y - from.y)
}

#[inline]
fn dot(a: Point, b: Point) -> f64 {
    a.x * b.x + a.y * b.y
}

#[inline]
fn cross(a: Point, b: Point) -> f64 {
    a.x * b.y - a.y * b.x
}

/// A vertex in sight.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visible<'a> {
    pub vertex: u32,
    pub is_fixed: bool,
    /// The triangle in which the line of sight starts.
    pub triangle: u32,
    /// The half-edges that it crosses.
    pub crossed: &'a [HalfEdgeId],
}

/// The open cone between two vertices, about to cross the half-edge `portal`.
#[derive(Clone, Copy, Debug)]
struct Cone {
    portal: HalfEdgeId,
    right: u32,
    left: u32,
    /// How many half-edges it has crossed.
    depth: u32,
    /// Nothing farther is of interest.
    reach_squared: f64,
}

/// A thread's scratch space.
#[derive(Default)]
pub(super) struct Scratch {
    /// The left halves of divided cones, the latest last.
    postponed: Vec<Cone>,
    /// The half-edges between the eye and the present cone.
    crossed: Vec<HalfEdgeId>,
    /// Taken from the present source.
    steps: u64,
}

impl Scratch {
    /// Returns `None` if the search must end.
    #[inline]
    fn count_step(&mut self, meter: &Meter) -> Option<()> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_CHARGE) {
            meter.charge(STEPS_PER_CHARGE * STEP_WORK)?;
        }
        Some(())
    }
}

/// What all searches through one mesh share.
pub(super) struct VisibilitySearch<'a> {
    points: &'a [Point],
    mesh: &'a Mesh,
    has_diamonds: bool,
    /// Half-edges by origin, then counter-clockwise.
    outgoing: Csr<HalfEdgeId>,
}

impl<'a> VisibilitySearch<'a> {
    pub fn new(points: &'a [Point], mesh: &'a Mesh, has_diamonds: bool) -> Self {
        let pairs = mesh.half_edges().map(|side| (mesh.origin(side), side));
        let mut outgoing = Csr::grouped(points.len(), pairs);
        for (vertex, &centre) in (0..).zip(points) {
            let target = |side: HalfEdgeId| points[mesh.origin(side.next()) as usize];
            let range = outgoing.range(vertex);
            outgoing.items[range]
                .sort_unstable_by(|&s, &t| compare_directions(centre, target(s), target(t)));
        }
        Self { points, mesh, has_diamonds, outgoing }
    }

    /// Reports, counter-clockwise, the fixed edges of `source` and at least those vertices within
    /// reach to which it could have an edge. Returns the work that it has charged to `meter`, or
    /// `None` if that refused it and the report is incomplete.
    pub fn look(
        &self,
        source: u32,
        reach_squared: f64,
        trail: &mut Scratch,
        meter: &Meter,
        mut report: impl FnMut(Visible),
    ) -> Option<u64> {
        let mesh = self.mesh;
        let sides = self.outgoing.of(source);
        meter.charge(0)?;
        trail.postponed.clear();
        trail.steps = 0;
        for (index, &side) in sides.iter().enumerate() {
            let (right, left) = (mesh.origin(side.next()), mesh.origin(side.previous()));
            let visible = |vertex, is_fixed| Visible {
                vertex,
                is_fixed,
                triangle: side.triangle(),
                crossed: &[],
            };
            report(visible(right, mesh.twin(side).is_none()));
            let cone = Cone { portal: side.next(), right, left, depth: 0, reach_squared };
            self.follow(self.at(source), cone, trail, meter, |vertex, crossed| {
                report(Visible { crossed, ..visible(vertex, false) });
            })?;
            if mesh.origin(sides[(index + 1) % sides.len()].next()) != left {
                report(visible(left, true));
            }
        }
        meter.charge(trail.steps % STEPS_PER_CHARGE * STEP_WORK)?;
        Some(trail.steps * STEP_WORK)
    }

    /// Reports the vertices strictly inside `cone`, counter-clockwise, each with the half-edges
    /// crossed on the way. `None` if the meter refuses.
    fn follow(
        &self,
        eye: Point,
        mut cone: Cone,
        trail: &mut Scratch,
        meter: &Meter,
        mut report: impl FnMut(u32, &[HalfEdgeId]),
    ) -> Option<()> {
        let mesh = self.mesh;
        trail.count_step(meter)?;
        trail.crossed.clear();
        self.shorten_reach(eye, &mut cone);
        loop {
            let entry = mesh.twin(cone.portal).filter(|_| !self.is_out_of_reach(eye, &cone));
            let Some(entry) = entry else {
                // This cone ends. The next one to its left starts at a vertex that is in sight.
                let Some(postponed) = trail.postponed.pop() else { return Some(()) };
                cone = postponed;
                trail.crossed.truncate(cone.depth as usize);
                report(cone.right, &trail.crossed);
                self.shorten_reach(eye, &mut cone);
                continue;
            };
            trail.count_step(meter)?;
            trail.crossed.push(cone.portal);
            let (right_exit, left_exit) = (entry.next(), entry.previous());
            let apex = mesh.origin(left_exit);
            if orient(eye, self.at(cone.right), self.at(apex)) <= 0.0 {
                cone.portal = left_exit;
            } else if orient(eye, self.at(cone.left), self.at(apex)) >= 0.0 {
                cone.portal = right_exit;
            } else {
                // The apex divides the cone. Going right first reports vertices in order.
                let depth = trail.crossed.len() as u32;
                trail.postponed.push(Cone { portal: left_exit, right: apex, depth, ..cone });
                cone = Cone { portal: right_exit, left: apex, ..cone };
                self.shorten_reach(eye, &mut cone);
            }
        }
    }

    /// A vertex at offset q, within α to the left of a unit direction u, is in the left triangle of
    /// every edge along u longer than u·q + (u×q)·cot α. That grows with the angle between them, so
    /// in a cone narrower than α each bounding vertex is at its worst along the other.
    #[inline]
    fn shorten_reach(&self, eye: Point, cone: &mut Cone) {
        let (right, left) = (offset(eye, self.at(cone.right)), offset(eye, self.at(cone.left)));
        let (along, across) = (dot(right, left), cross(right, left));
        if self.has_diamonds && across < TAN_BASE_ANGLE * along {
            // The factor outweighs the rounding, a few ε, where `across` is too small to do so.
            let threshold = (along + across * (1.0 / TAN_BASE_ANGLE)) * (1.0 + 1e-12);
            let reach_squared = threshold * threshold / dot(right, right).min(dot(left, left));
            cone.reach_squared = cone.reach_squared.min(reach_squared);
        }
    }

    /// Whether all of the portal that lies in the cone is too far away.
    #[inline]
    fn is_out_of_reach(&self, eye: Point, cone: &Cone) -> bool {
        let ends = self.mesh.ends(cone.portal);
        let [from, to] = ends.map(|end| offset(eye, self.at(end)));
        let is_near = [from, to].map(|end| dot(end, end) <= cone.reach_squared);
        if (is_near[0] && ends[0] == cone.right) || (is_near[1] && ends[1] == cone.left) {
            return false;
        }
        let along = offset(from, to);
        let slack = SLACK * (dot(from, from) + dot(to, to));
        let (right, left) = (offset(eye, self.at(cone.right)), offset(eye, self.at(cone.left)));
        if 2.0 * cross(right, left) < dot(right, left) {
            // A ray r meets the portal's line at r·(from × to)/(r × along). Between the two rays,
            // that line comes nearer by no more than the cosine of their angle.
            let square = |value: f64| value * value;
            let cosine_squared = square(dot(right, left)) / (dot(right, right) * dot(left, left));
            let area = (cross(from, to) - slack).max(0.0);
            return [right, left].into_iter().all(|ray| {
                let slant = square(cross(ray, along)) / dot(ray, ray) + slack;
                area * area * cosine_squared > cone.reach_squared * slant
            });
        }
        let share = (-dot(from, along) / dot(along, along)).clamp(0.0, 1.0);
        let nearest = Point::new(from.x + share * along.x, from.y + share * along.y);
        // If the ends round to one offset, `share` is NaN and the cone goes on.
        dot(nearest, nearest) > cone.reach_squared + slack
    }

    #[inline]
    fn at(&self, vertex: u32) -> Point {
        self.points[vertex as usize]
    }
}
