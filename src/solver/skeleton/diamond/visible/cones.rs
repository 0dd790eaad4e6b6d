//! The rest of a search among constraints, for the few bins that the nearby leaves leave open.
//!
//! Those mostly run along a long constraint, where all that is in view lies in a sliver. So each bin
//! becomes a *cone* between two exact rays, and the search goes best first through the tree. A
//! visible point divides its cone, and blocks one side of each half. A hidden point shows a
//! constraint, which ends the part of the cone that it covers.

use super::occluder::{Occluder, hides};
use super::occluders::Occluders;
use super::wedge::Wedge;
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId, on_open_segment, orient};
use crate::simd::set_bits;
use crate::solver::diamond_property::{Blocked, TAN_BASE_ANGLE};
use crate::solver::skeleton::diamond::far::{NodeQueue, bins_of};
use crate::solver::skeleton::diamond::nearby::NearbyLeaves;
use crate::solver::skeleton::diamond::reach::{self, BIN_BORDERS, BINS};
use crate::solver::skeleton::point_tree::{LEAF_POINTS, Node, PointTree};

/// A source that must look at more boxes, or for the constraint before more points, is deferred.
const MAX_NODES: usize = 1024;
const MAX_SIGHTINGS: usize = 128;
/// Far more than the rounding of a unit vector or a squared length, a few 2⁻⁵³.
const ROUNDING: f64 = 1e-12;
/// A point outside all cones is worth a test of visibility if a cone reaches twice as far.
const WORTHWHILE_REACH_SQUARED: f64 = 4.0;

/// The ray from the source through a point, exactly, and its rounded unit vector.
#[derive(Clone, Copy)]
struct Ray {
    through: Point,
    direction: Point,
}

impl Ray {
    fn new(source: Point, through: Point) -> Self {
        let scale = source.distance(through).recip();
        let direction = Point::new((through.x - source.x) * scale, (through.y - source.y) * scale);
        Self { through, direction }
    }
}

/// The directions between two rays, both included. It is no wider than a bin.
#[derive(Clone, Copy)]
struct Cone {
    /// A bit for its bin, and one on each side for the rounding of a point's.
    bins: u64,
    right: Ray,
    left: Ray,
    /// The squared lengths beyond which an edge is blocked on its left, and on its right.
    sides: [f64; 2],
    /// A constraint across the whole cone, right end first, and the most its squared distance is.
    occluder: Option<[Point; 2]>,
    hidden_beyond: f64,
}

impl Cone {
    fn reach_squared(&self) -> f64 {
        self.sides[0].max(self.sides[1]).min(self.hidden_beyond)
    }

    /// False only if no edge in the cone can end in the box.
    #[inline]
    fn may_end_in(&self, source: Point, bounds: &Rect, gap_squared: f64) -> bool {
        // Whether the box may reach into the half-plane that a vector points into from the source.
        let reaches = |x: f64, y: f64| {
            let corner = bounds.corner_towards(x, y);
            let (dx, dy) = (corner.x - source.x, corner.y - source.y);
            dx * x + dy * y >= -ROUNDING * (dx.abs() + dy.abs())
        };
        let (right, left) = (self.right.direction, self.left.direction);
        (gap_squared <= self.reach_squared())
            & reaches(right.x, right.y)
            & reaches(-right.y, right.x)
            & reaches(left.y, -left.x)
            && self.occluder.is_none_or(|[right, left]| bounds.reaches_left_of(right, left))
    }

    fn may_end_at(&self, source: Point, point: Point, square: f64) -> bool {
        self.may_end_in(source, &Rect { min: point, max: point }, square)
            && !on_open_segment(source, point, self.right.through)
            && !on_open_segment(source, point, self.left.through)
    }

    /// The side that a point blocks for the whole cone, and the squared length from which on. A
    /// point at offset q is in the triangle of every edge along u longer than u·q + |u×q|·cot α, which
    /// is greatest for the ray that is further from it.
    fn blocked_by(&self, source: Point, point: Point) -> Option<(usize, f64)> {
        let (x, y) = (point.x - source.x, point.y - source.y);
        let turns = [(self.right, self.left, 1.0), (self.left, self.right, -1.0)];
        turns.into_iter().enumerate().find_map(|(side, (further, nearer, sign))| {
            let along = further.direction.x * x + further.direction.y * y;
            let across = (further.direction.x * y - further.direction.y * x).abs();
            let length = along + across * (1.0 / TAN_BASE_ANGLE);
            (across < TAN_BASE_ANGLE * along && orient(source, nearer.through, point) * sign >= 0.0)
                .then_some((side, length * length * (1.0 + ROUNDING)))
        })
    }

    /// Keeps the part right of a point that lies between its rays, and returns the other part.
    fn divide(&mut self, source: Point, point: Point) -> Option<Self> {
        let is_between = orient(source, self.right.through, point) > 0.0
            && orient(source, point, self.left.through) > 0.0;
        is_between.then(|| {
            let (whole, ray) = (*self, Ray::new(source, point));
            self.left = ray;
            Self { right: ray, ..whole }
        })
    }

    /// Ends the cone at an occluder, if that lies across all of it.
    fn end_at(&mut self, source: Point, occluder: &Occluder) {
        let ([right, left], rays) = (occluder.ends, [self.right, self.left]);
        let is_covered = |ray: &Ray| {
            orient(source, right, ray.through) >= 0.0 && orient(source, ray.through, left) >= 0.0
        };
        if rays.iter().all(is_covered) {
            let [first, second] =
                rays.map(|ray| occluder.distance_towards(ray.direction, ROUNDING));
            let square = first.max(second).powi(2) * (1.0 + ROUNDING);
            (self.occluder, self.hidden_beyond) =
                (Some([right, left]), self.hidden_beyond.min(square));
        }
    }
}

#[derive(Default)]
pub(super) struct ConeSearch {
    source: Point,
    wedge: Wedge,
    cones: Vec<Cone>,
    queue: NodeQueue,
    /// The visible points that have served as blockers, and those of them that may end an edge.
    blockers: Vec<Point>,
    candidates: Vec<(VertexId, Point)>,
    /// The constraints that have hidden a point.
    occluders: Vec<[Point; 2]>,
}

impl ConeSearch {
    /// Makes a cone of each of the `bins`, with the reach of its `sides` in a frame of this `scale`.
    pub fn begin(
        &mut self,
        source: Point,
        wedge: Wedge,
        bins: u64,
        sides: &[[u8; BINS]; 2],
        scale: f64,
    ) {
        (self.source, self.wedge) = (source, wedge);
        self.cones.clear();
        self.blockers.clear();
        self.candidates.clear();
        self.occluders.clear();
        // So far out that no vertex lies beyond, and that rounding the point does not turn the ray.
        let far = 1e6 * crate::geometry::MAX_COORDINATE;
        let border = |bin: usize| {
            let direction = BIN_BORDERS[bin % BINS];
            let through = Point::new(source.x + far * direction.x, source.y + far * direction.y);
            Ray::new(source, through)
        };
        for bin in set_bits(bins) {
            let Some([right_end, left_end]) = wedge.ends_near(bin) else { continue };
            let (mut right, mut left) = (border(bin), border(bin + 1));
            if let Some(end) = right_end.filter(|&end| orient(source, right.through, end) >= 0.0) {
                right = Ray::new(source, end);
            }
            if let Some(end) = left_end.filter(|&end| orient(source, end, left.through) >= 0.0) {
                left = Ray::new(source, end);
            }
            if orient(source, right.through, left.through) > 0.0 {
                let square =
                    |side: &[u8; BINS]| f64::from(reach::beyond(side[bin])) / (scale * scale);
                let sides = [square(&sides[0]), square(&sides[1])];
                self.cones.push(Cone {
                    bins: 0b111u64.rotate_left((bin + BINS - 1) as u32),
                    right,
                    left,
                    sides,
                    occluder: None,
                    hidden_beyond: f64::MAX,
                });
            }
        }
    }

    /// Returns whether the search came to its end within the caps.
    pub fn run(
        &mut self,
        tree: &mut PointTree,
        nearby: &NearbyLeaves,
        occluders: &mut Occluders,
    ) -> Result<bool> {
        self.queue.clear();
        nearby.leaves().for_each(|leaf| self.offer(*leaf));
        if !self.empty_queue(tree, occluders)? {
            return Ok(false);
        }
        // The nearby leaves have closed most cones, which rules out the rest without a look.
        let reach = self.reach_squared();
        let rest = nearby.rest.iter().filter(|(_, gap)| gap * (1.0 - ROUNDING) <= reach);
        self.queue.clear();
        rest.for_each(|(node, _)| self.offer(*node));
        self.empty_queue(tree, occluders)
    }

    /// Opens the nodes in the queue, nearest first. Returns false if that passes a cap.
    fn empty_queue(&mut self, tree: &mut PointTree, occluders: &mut Occluders) -> Result<bool> {
        for _ in 0..MAX_NODES {
            let Some((node, gap)) =
                self.queue.pop().filter(|&(_, gap)| gap <= self.reach_squared())
            else {
                return Ok(true);
            };
            if !self.may_end_in(&node.bounds, gap) {
                continue;
            }
            if node.level > 0 {
                tree.for_children(&node, |child| self.offer(child))?;
                continue;
            }
            self.open_leaf(tree, &node, occluders)?;
            if self.blockers.len() + self.occluders.len() > MAX_SIGHTINGS {
                break;
            }
        }
        Ok(false)
    }

    fn reach_squared(&self) -> f64 {
        self.cones.iter().map(Cone::reach_squared).fold(0.0, f64::max)
    }

    /// The far ends of the edges that were found and are not blocked.
    pub fn targets(&self) -> impl Iterator<Item = VertexId> {
        let is_blocked = |target: Point| {
            let mut blocked = Blocked::default();
            self.blockers.iter().filter(|&&point| point != target).any(|&point| {
                blocked.add(self.source, target, point);
                blocked.both()
            })
        };
        self.candidates.iter().filter(move |(_, point)| !is_blocked(*point)).map(|&(id, _)| id)
    }

    /// No more than this many are targets.
    pub fn len(&self) -> usize {
        self.candidates.len()
    }

    fn may_end_in(&self, bounds: &Rect, gap_squared: f64) -> bool {
        let bins = bins_of(bounds, self.source);
        let mut near = self.cones.iter().filter(|cone| cone.bins & bins != 0);
        near.any(|cone| cone.may_end_in(self.source, bounds, gap_squared))
    }

    fn offer(&mut self, node: Node) {
        let gap = node.bounds.gap_squared(&Rect::around([self.source])) * (1.0 - ROUNDING);
        if self.may_end_in(&node.bounds, gap) {
            self.queue.push(node, gap);
        }
    }

    fn open_leaf(
        &mut self,
        tree: &mut PointTree,
        leaf: &Node,
        occluders: &mut Occluders,
    ) -> Result<()> {
        let (source, points) = (self.source, *tree.leaf(leaf.index)?);
        // The lane takes the place of the lowest bits, which rounds a square down.
        let lanes = LEAF_POINTS as u64 - 1;
        let mut nearest_first: [_; LEAF_POINTS] = std::array::from_fn(|lane| {
            (source.distance_squared(points[lane]) * (1.0 - ROUNDING)).to_bits() & !lanes
                | lane as u64
        });
        let nearest_first = &mut nearest_first[..tree.leaf_len(leaf.index)];
        nearest_first.sort_unstable();
        let mut reach = self.reach_squared();
        for &key in &*nearest_first {
            let lane = (key & lanes) as usize;
            let (point, square) = (points[lane], f64::from_bits(key & !lanes));
            if square > reach {
                break;
            } else if point == source {
                continue;
            }
            let bin = reach::bin_of(point.x - source.x, point.y - source.y);
            let is_home =
                |cone: &Cone| cone.bins >> bin & 1 != 0 && cone.may_end_at(source, point, square);
            let home = self.cones.iter().position(is_home);
            if home.is_none() && !self.is_worthwhile(point, square)
                || !self.wedge.holds(source, bin, || Ok(point))?
            {
                continue;
            }
            let mut hiding =
                self.occluders.iter().copied().find(|&ends| hides(ends, source, point));
            if hiding.is_none() {
                hiding = occluders.find_hiding(point)?;
                self.occluders.extend(hiding);
            }
            match (hiding, home) {
                (Some(ends), Some(home)) => self.add_occluder(home, ends),
                (Some(_), None) => {}
                (None, _) => {
                    self.candidates.extend(home.map(|_| (leaf.ranks().start + lane as u64, point)));
                    self.add_blocker(home, point);
                }
            }
            reach = self.reach_squared();
        }
        Ok(())
    }

    /// Whether a point would shorten a cone by much. Without such points from beside it, the sliver
    /// between a cone's ray and the last point that has divided it would never close.
    fn is_worthwhile(&self, point: Point, square: f64) -> bool {
        let least = square * WORTHWHILE_REACH_SQUARED;
        self.cones.iter().filter(|cone| cone.reach_squared() > least).any(|cone| {
            cone.blocked_by(self.source, point).is_some_and(|(side, _)| cone.sides[side] > least)
        })
    }

    fn add_blocker(&mut self, home: Option<usize>, point: Point) {
        let left_half = home.and_then(|home| self.cones[home].divide(self.source, point));
        self.cones.extend(left_half);
        for cone in &mut self.cones {
            if let Some((side, square)) = cone.blocked_by(self.source, point) {
                cone.sides[side] = cone.sides[side].min(square);
            }
        }
        self.blockers.push(point);
    }

    fn add_occluder(&mut self, home: usize, ends: [Point; 2]) {
        let source = self.source;
        // Seen edge-on, it hides one ray alone.
        if orient(source, ends[0], ends[1]) == 0.0 {
            return;
        }
        let occluder = Occluder::new(ends, source, 1.0);
        let [right, left] = occluder.ends;
        let beyond_left = self.cones[home].divide(source, left);
        self.cones.extend(beyond_left);
        match self.cones[home].divide(source, right) {
            Some(mut covered) => {
                covered.end_at(source, &occluder);
                self.cones.push(covered);
            }
            None => self.cones[home].end_at(source, &occluder),
        }
    }
}
