//! The diamond filter among constraints.
//!
//! There, a point blocks an edge only if the source sees it, and sees it in the same [`wedge`]
//! between its own constraints as the edge. A constraint that hides such a point from the edge's far
//! end must then end inside the diamond, so the diamond holds a vertex that both ends see.
//!
//! A source whose plain search meets no constraint keeps that result. Any other searches each wedge
//! by itself. It takes in the nearby leaves as the plain search does, less the points that
//! [`occluders`] hide among its [`sightings`]. Each [`occluder`] that is near also closes the
//! [`hidden_bins`] behind it. The few directions that stay open are followed in [`cones`].
//!
//! No listed edge crosses a constraint or leaves the area. That is decided exactly.

mod cones;
mod hidden_bins;
mod occluder;
mod occluders;
mod sightings;
mod wedge;

use fearless_simd::{Level, prelude::*, u8x64};

use self::cones::ConeSearch;
use self::occluders::Occluders;
use self::sightings::Sightings;
use self::wedge::Wedge;
use super::blockers::MAX_DEGREE;
use super::candidates::{Candidates, TARGETS};
use super::nearby::NearbyLeaves;
use super::opened::{Limit, OpenedLeaves, Source};
use super::reach::{self, OPEN, Reach, SHADOWS};
use super::search::{FIRST_RANGE, ROUND_RANGES, Search, Verdict};
use crate::error::{Error, Result};
use crate::geometry::{Point, Rect, VertexId, compare_directions};
use crate::simd::dispatch;
use crate::solver::constraints::ConstraintTree;
use crate::solver::skeleton::point_tree::{LEAF_POINTS, PointTree};

/// The nearby leaves are taken in up to this range, which is within `occluders::RADIUS`.
const LAST_RANGE: u8 = FIRST_RANGE + 2 * ROUND_RANGES;
/// A source with more constraints than this is deferred, since each wedge is a search.
const MAX_WEDGES: usize = 16;
/// A source with more bins than this that nothing nearby closes is on the shore of a void.
const MAX_OPEN_BINS: u32 = 16;

/// A constraint as seen from one of its ends.
#[derive(Clone, Copy)]
pub(super) struct HalfConstraint {
    from: VertexId,
    pub to: VertexId,
    pub point: Point,
    /// On its left, and on its right.
    pub has_area: [bool; 2],
}

pub(super) struct VisibleSearch<'a> {
    level: Level,
    occluders: Occluders<'a>,
    /// The constraints that start in the present leaf, by vertex and then counter-clockwise.
    halves: Vec<HalfConstraint>,
    /// The present group of sources and its nearby leaves, if no constraint meets their box.
    clear_box: Option<Rect>,
    opened: OpenedLeaves,
    sightings: Sightings,
    candidates: Candidates,
    cones: ConeSearch,
    near_targets: [VertexId; TARGETS],
    targets: Vec<VertexId>,
    /// Whether a source of the present leaf has looked out over a void.
    is_on_shore: bool,
}

/// How far the nearby leaves have taken the search of one wedge.
struct Remainder {
    /// The reach on the left and on the right side of each bin.
    sides: [[u8; reach::BINS]; 2],
    /// A bit for each bin that may have an edge longer than those listed.
    bins: u64,
    is_void: bool,
}

impl<'a> VisibleSearch<'a> {
    pub fn new(level: Level, constraints: ConstraintTree<'a>) -> Box<Self> {
        Box::new(Self {
            level,
            occluders: Occluders::new(constraints),
            halves: Vec::new(),
            clear_box: None,
            opened: OpenedLeaves::new(),
            sightings: Sightings::new(),
            candidates: Candidates::new(),
            cones: ConeSearch::default(),
            near_targets: [0; TARGETS],
            targets: Vec::new(),
            is_on_shore: false,
        })
    }

    /// Finds the constraints that start at a leaf's `points`, whose ids count from `first`.
    #[inline(never)]
    pub fn begin_leaf(
        &mut self,
        tree: &mut PointTree,
        first: VertexId,
        points: &[Point],
    ) -> Result<()> {
        let (halves, home) = (&mut self.halves, Rect::around(points.iter().copied()));
        self.is_on_shore = false;
        halves.clear();
        self.occluders.constraints.in_box(&home, |constraint| {
            for end in 0..2 {
                if let Some(lane) = points.iter().position(|&point| point == constraint.ends[end]) {
                    let has_area = [end, 1 - end].map(|end| constraint.has_area_left_from(end));
                    let (from, point) = (first + lane as u64, constraint.ends[1 - end]);
                    halves.push(HalfConstraint { from, to: 0, point, has_area });
                }
            }
        })?;
        for half in halves.iter_mut() {
            let is_missing = || Error::Internal("a constraint ends where no vertex is".into());
            half.to = match points.iter().position(|&point| point == half.point) {
                Some(lane) => first + lane as u64,
                None => tree.id_of(half.point)?.ok_or_else(is_missing)?,
            };
        }
        halves.sort_unstable_by(|a, b| {
            let centre = points[(a.from - first) as usize];
            a.from.cmp(&b.from).then_with(|| compare_directions(centre, a.point, b.point))
        });
        Ok(())
    }

    /// The constraints of a vertex of the present leaf, counter-clockwise.
    pub fn constraints_at(&self, vertex: VertexId) -> &[HalfConstraint] {
        let start = self.halves.partition_point(|half| half.from < vertex);
        &self.halves[start..self.halves.partition_point(|half| half.from <= vertex)]
    }

    /// Prepares for the sources in `group`, whose `nearby` leaves have just been gathered.
    #[inline(never)]
    pub fn begin_group(&mut self, nearby: &NearbyLeaves, group: &Rect) -> Result<()> {
        let bounds = nearby.leaves().fold(*group, |bounds, leaf| bounds.union(leaf.bounds));
        self.clear_box = (!self.occluders.constraints.any_in_box(&bounds)?).then_some(bounds);
        self.occluders.begin_group(group, nearby.frame);
        Ok(())
    }

    /// Whether the plain search is worth trying for the present group.
    pub fn is_clear(&self) -> bool {
        self.clear_box.is_some()
    }

    /// Replaces the targets of a source that the `plain` search has found complete, or has not
    /// tried, unless no constraint is in the way of that search.
    #[inline(never)]
    pub fn correct(
        &mut self,
        tree: &mut PointTree,
        plain: &mut Search,
        source: &Source,
        wanted: &dyn Fn(VertexId) -> u16,
    ) -> Result<Verdict> {
        if let Some(clear) = self.clear_box {
            let mut bounds = clear;
            for leaf in plain.far_leaves() {
                bounds = bounds.union(Rect::around(*tree.leaf(leaf)?));
            }
            if bounds == clear || !self.occluders.constraints.any_in_box(&bounds)? {
                return Ok(Verdict::Complete);
            }
        }
        let verdict = self.run(tree, &plain.nearby, source, wanted)?;
        if verdict == Verdict::Complete {
            plain.set_targets(&self.targets);
        }
        Ok(verdict)
    }

    /// Leaves in `targets` the far ends of the source's edges, but for its constraints.
    fn run(
        &mut self,
        tree: &mut PointTree,
        nearby: &NearbyLeaves,
        source: &Source,
        wanted: &dyn Fn(VertexId) -> u16,
    ) -> Result<Verdict> {
        let halves = self.constraints_at(source.id).to_vec();
        if halves.len() > MAX_WEDGES
            || !dispatch!(self.level, simd => self.occluders.begin_source(simd, source))?
        {
            return Ok(Verdict::Deferred);
        }
        let pairs = halves.iter().zip(halves.iter().cycle().skip(1));
        let wedges = pairs
            .filter(|(right, _)| right.has_area[0])
            .flat_map(|(right, left)| Wedge::between(source.point, right.point, left.point));
        self.targets.clear();
        // Edges that are not wanted count too, or else deferral would depend on the tile.
        let (mut degree, mut may_repeat) = (halves.len(), !halves.is_empty());
        for wedge in wedges.chain(halves.is_empty().then_some(Wedge::CIRCLE)) {
            let remainder =
                dispatch!(self.level, simd => self.look_nearby(simd, tree, nearby, source, &wedge));
            let Remainder { sides, bins, is_void } = match remainder? {
                Ok(remainder) => remainder,
                Err(verdict) => return Ok(verdict),
            };
            degree += self.candidates.len();
            if bins == 0 {
                continue;
            }
            let Self { cones, occluders, targets, .. } = self;
            cones.begin(source.point, wedge, bins, &sides, nearby.frame.scale);
            self.is_on_shore =
                self.is_on_shore || is_void || !cones.run(tree, nearby, occluders)?;
            if self.is_on_shore {
                return Ok(Verdict::Deferred);
            }
            let lane = |id: VertexId| id % LEAF_POINTS as u64;
            targets
                .extend(cones.targets().filter(|&id| wanted(id - lane(id)) >> lane(id) & 1 != 0));
            (degree, may_repeat) = (degree + cones.len(), true);
        }
        if may_repeat {
            self.targets.retain(|&id| halves.iter().all(|half| half.to != id));
            self.targets.sort_unstable();
            self.targets.dedup();
        }
        Ok(if degree > MAX_DEGREE { Verdict::Deferred } else { Verdict::Complete })
    }

    /// Takes in the nearby leaves, ring by ring, and lists the edges into them.
    #[inline(always)]
    fn look_nearby<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        nearby: &NearbyLeaves,
        source: &Source,
        wedge: &Wedge,
    ) -> Result<std::result::Result<Remainder, Verdict>> {
        let Self { occluders, opened, sightings, candidates, .. } = self;
        let (gaps, mut unopened) = (nearby.gaps(simd, source.local), nearby.filled);
        let mut reach = Reach::open(simd);
        let [left, right] = wedge.first_reach(source.point, nearby.frame.scale);
        reach.limit(u8x64::load_array(simd, left), u8x64::load_array(simd, right));
        let mut range = FIRST_RANGE;
        opened.clear();
        let is_covered = loop {
            let leaves = unopened & gaps.below(simd, reach::beyond(range));
            unopened ^= leaves;
            opened.push_nearby(simd, source, nearby, leaves);
            if !occluders.take_in(simd, reach::beyond(range), nearby.closest_squared) {
                return Ok(Err(Verdict::TooClose));
            }
            let hidden = u8x64::load_array_ref(simd, &occluders.hidden.ranges);
            reach.limit(hidden, hidden);
            // Blockers beside the wedge's own bins are of use too, and the first round takes them.
            let limits = if range == FIRST_RANGE { hidden } else { reach.of_interest() }.min(range);
            if wedge.is_circle() && !occluders.has_taken_any() {
                opened.shorten(simd, Limit::Table(limits), &SHADOWS, &mut reach);
            } else {
                let limits = (Limit::Table(limits), nearby.closest_squared);
                if !sightings.admit(simd, tree, opened, (source.point, wedge), limits)? {
                    return Ok(Err(Verdict::TooClose));
                }
                sightings.shorten(simd, tree, opened, occluders, &mut reach)?;
                if reach.of_edges().reduce_max() == OPEN {
                    let mut sides = reach.sides();
                    occluders.block_at_ends(wedge, &mut sides)?;
                    reach.limit(
                        u8x64::load_array(simd, sides[0]),
                        u8x64::load_array(simd, sides[1]),
                    );
                }
            }
            let longest = reach.of_edges().reduce_max();
            let is_covered = nearby.covers(simd, source.local, reach::beyond(range.min(longest)));
            if longest <= range || range == LAST_RANGE || !is_covered {
                break is_covered;
            }
            range = longest.min(range + ROUND_RANGES).min(LAST_RANGE);
        };

        let edges = reach.of_edges();
        if !candidates.list(simd, opened, edges.min(range)) {
            return Ok(Err(Verdict::Deferred));
        }
        if candidates.has_point_nearer_than(simd, nearby.closest_squared) {
            return Ok(Err(Verdict::TooClose));
        }
        let len = candidates.keep_unblocked(simd, opened, &mut self.near_targets);
        self.targets.extend_from_slice(&self.near_targets[..len]);
        let first_unseen = if is_covered { range + 1 } else { nearby.first_uncovered().min(range) };
        Ok(Ok(Remainder {
            sides: reach.sides(),
            bins: edges.simd_ge(first_unseen).to_bitmask() & wedge.target_bins,
            is_void: edges.simd_eq(OPEN).to_bitmask().count_ones() > MAX_OPEN_BINS,
        }))
    }
}
