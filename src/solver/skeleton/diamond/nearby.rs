//! The leaves around a *group* of sources: the 16 points of a leaf, or one point if the leaf is too
//! spread out. Their coordinates become f32 in a frame around the group, which keeps them precise.

use fearless_simd::prelude::*;

use super::boxes::{BOXES, Boxes, Gaps};
use super::reach;
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::simd::set_bits;
use crate::solver::skeleton::point_tree::{LEAF_POINTS, Node, PointTree};

/// Nearly all uniform points have their edges and blockers within this many leaves.
pub(super) const NEARBY_LEAVES: usize = BOXES;
/// This many of the nodes around them are measured from each source, not from its group.
const BORDER_NODES: usize = BOXES;
/// Bounds the work of finding them.
const MAX_NODES: usize = 512;
/// Offsets between 1/`EXTREME` and `EXTREME` keep f32 products clear of underflow and overflow.
const EXTREME: f64 = (1u64 << 50) as f64;
/// Rounding a point and a source to f32 moves their offset by 2⁻²⁴(2·length + 2·radius), where
/// radius is that of the group. Beyond radius/`CLOSEST` this is under 2⁻¹⁴ of the length.
const CLOSEST: f64 = 500.0;

/// One leaf's points in a local frame.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Columns {
    pub x: [f32; LEAF_POINTS],
    pub y: [f32; LEAF_POINTS],
}

/// Puts a group's centre at the origin, and the edge of its nearby leaves at a distance near 1.
#[derive(Clone, Copy, Default)]
pub(super) struct LocalFrame {
    origin: Point,
    pub scale: f64,
}

impl LocalFrame {
    #[inline(always)]
    pub fn offset(&self, point: Point) -> Point {
        Point::new((point.x - self.origin.x) * self.scale, (point.y - self.origin.y) * self.scale)
    }

    #[inline(always)]
    pub fn apply(&self, point: Point) -> [f32; 2] {
        let Point { x, y } = self.offset(point);
        [x as f32, y as f32]
    }

    #[inline(always)]
    pub fn columns(&self, points: &[Point; LEAF_POINTS]) -> Columns {
        let mut columns = Columns::default();
        for (lane, &point) in points.iter().enumerate() {
            [columns.x[lane], columns.y[lane]] = self.apply(point);
        }
        columns
    }

    /// Whether the box is near enough for products of its offsets to be finite in f32.
    pub fn can_hold(&self, bounds: &Rect) -> bool {
        self.held_box(bounds).is_some()
    }

    /// The box in the frame, if the frame can hold it.
    #[inline(always)]
    fn held_box(&self, bounds: &Rect) -> Option<[f32; 4]> {
        let ([min_x, min_y], [max_x, max_y]) = (self.apply(bounds.min), self.apply(bounds.max));
        let corners = [min_x, min_y, max_x, max_y];
        corners
            .iter()
            .fold(true, |all, part| all & (part.abs() < EXTREME as f32))
            .then_some(corners)
    }
}

#[derive(Default)]
pub(super) struct NearbyLeaves {
    pub frame: LocalFrame,
    pub columns: [Columns; NEARBY_LEAVES],
    pub first_ids: [VertexId; NEARBY_LEAVES],
    /// A bit for each lane that holds a point.
    pub lanes: [u16; NEARBY_LEAVES],
    /// A bit for each point whose edges are still to be listed. The tile keeps it up to date.
    pub wanted: [u16; NEARBY_LEAVES],
    /// The position of the group's own leaf. If leaves overlap a lot, it may be among the `rest`.
    pub home: Option<usize>,
    boxes: Boxes,
    /// A bit for each of the positions above that is in use.
    pub filled: u64,
    /// The nodes that cover all other points, with their squared gaps to the group.
    pub rest: Vec<(Node, f64)>,
    leaves: Vec<(Node, f64)>,
    /// In the frame: no point of `rest` is nearer than this to any source.
    covered_squared: f32,
    /// Some of the nearest nodes of `rest`, and the same bound for the others.
    border: Boxes,
    border_filled: u64,
    past_border_squared: f32,
    /// In the frame: offsets shorter than this are too inexact to use.
    pub closest_squared: f32,
}

impl NearbyLeaves {
    /// Collects the leaves nearest to `group`, which lies in a leaf with the box `home`. Returns
    /// false if the group is too spread out to share them.
    #[inline(always)]
    pub fn gather(&mut self, tree: &mut PointTree, group: &Rect, home: &Rect) -> Result<bool> {
        self.find_leaves(tree, group, home)?;
        let diagonal = |bounds: &Rect| bounds.min.distance(bounds.max);
        let (covered, radius) = (self.nearest_of_rest().sqrt(), diagonal(group) / 2.0);
        if covered < radius / 4.0 {
            return Ok(false);
        }
        let lengths = [covered, 4.0 * diagonal(home), diagonal(&tree.root().bounds)];
        let unit = lengths.into_iter().filter(|&length| length > 0.0).fold(f64::MAX, f64::min);
        let origin =
            Point::new(group.min.x.midpoint(group.max.x), group.min.y.midpoint(group.max.y));
        self.frame = LocalFrame { origin, scale: 1.0 / unit };
        let radius = diagonal(&Rect::around([origin, group.min])).max(origin.distance(group.max));
        self.closest_squared = (radius / unit / CLOSEST).max(1.0 / EXTREME).powi(2) as f32;

        let frame = self.frame;
        self.filled = 0;
        for (position, &(leaf, gap)) in self.leaves.iter().enumerate() {
            let Some(corners) = frame.held_box(&leaf.bounds) else {
                self.rest.push((leaf, gap));
                continue;
            };
            self.filled |= 1 << position;
            self.columns[position] = frame.columns(tree.leaf(leaf.index)?);
            self.first_ids[position] = leaf.ranks().start;
            self.lanes[position] = lanes(tree.leaf_len(leaf.index));
            self.boxes.set(position, corners);
        }
        // Infinity says that there are no other points. So a gap that is merely too large for f32
        // stays finite, and a source with an open direction goes on to the far search.
        let most = if self.rest.is_empty() { f32::INFINITY } else { f32::MAX };
        let in_frame = |gap_squared: f64| ((gap_squared / (unit * unit)) as f32).min(most);
        let nearest = self.nearest_of_rest();
        self.covered_squared = in_frame(nearest);
        let past_border = self.set_border((nearest.sqrt() + radius).powi(2));
        self.past_border_squared = in_frame(past_border);
        Ok(true)
    }

    /// Takes the nodes of `rest` with a squared gap below `limit`. Returns a bound for the others.
    #[inline(always)]
    fn set_border(&mut self, mut limit: f64) -> f64 {
        let mut len = 0;
        for (node, gap) in &self.rest {
            if *gap < limit {
                match self.frame.held_box(&node.bounds).filter(|_| len < BORDER_NODES) {
                    Some(corners) => {
                        self.border.set(len, corners);
                        len += 1;
                    }
                    None => limit = *gap,
                }
            }
        }
        self.border_filled = (1 << len) - 1;
        limit
    }

    /// Whether no point of `rest` is nearer to the source than this, in the frame.
    #[inline(always)]
    pub fn covers<S: Simd>(&self, simd: S, source: [f32; 2], distance_squared: f32) -> bool {
        distance_squared <= self.covered_squared
            || (distance_squared <= self.past_border_squared
                && self.border.gaps(simd, source).below(simd, distance_squared)
                    & self.border_filled
                    == 0)
    }

    /// Sets `wanted` and `home` after a gather, for the sources of the leaf at `home_id`.
    #[inline(always)]
    pub fn set_wanted(&mut self, home_id: VertexId, wanted: impl Fn(VertexId) -> u16) {
        self.home = None;
        for position in set_bits(self.filled).map(|position| position % NEARBY_LEAVES) {
            self.wanted[position] = wanted(self.first_ids[position]);
            if self.first_ids[position] == home_id {
                self.home = Some(position);
            }
        }
    }

    /// Opens the tree within a growing radius until enough leaves are found, and keeps the nearest.
    #[inline(always)]
    fn find_leaves(&mut self, tree: &mut PointTree, group: &Rect, home: &Rect) -> Result<()> {
        let Self { rest, leaves, .. } = self;
        leaves.clear();
        rest.clear();
        rest.push((tree.root(), 0.0));
        let mut limit = home.min.distance_squared(home.max);
        while leaves.len() < NEARBY_LEAVES - 4 && !rest.is_empty() {
            let (mut index, mut kept, mut nearest) = (0, 0, f64::INFINITY);
            while let Some(&(node, gap)) = rest.get(index) {
                index += 1;
                if gap > limit {
                    rest[kept] = (node, gap);
                    (kept, nearest) = (kept + 1, nearest.min(gap));
                } else if node.level == 0 {
                    leaves.push((node, gap));
                } else if rest.len() < MAX_NODES {
                    tree.for_children(&node, |child| {
                        rest.push((child, child.bounds.gap_squared(group)))
                    })?;
                } else {
                    // The leaf's box says nothing of the density around it.
                    return self.find_leaves_one_by_one(tree, group);
                }
            }
            rest.truncate(kept);
            limit = nearest.max(limit * 1.5);
        }
        if leaves.len() > NEARBY_LEAVES {
            leaves.select_nth_unstable_by_key(NEARBY_LEAVES, |&(leaf, gap)| {
                (gap.to_bits(), leaf.index)
            });
            rest.extend(leaves.drain(NEARBY_LEAVES..));
        }
        Ok(())
    }

    /// The same by a best-first search, whose work does not depend on a guess of the radius.
    #[cold]
    fn find_leaves_one_by_one(&mut self, tree: &mut PointTree, group: &Rect) -> Result<()> {
        let Self { rest, leaves, .. } = self;
        leaves.clear();
        rest.clear();
        rest.push((tree.root(), 0.0));
        let order = |&(node, gap): &(Node, f64)| (gap.to_bits(), node.level);
        while leaves.len() < NEARBY_LEAVES
            && let Some(nearest) = (0..rest.len()).min_by_key(|&index| order(&rest[index]))
        {
            match rest.swap_remove(nearest) {
                leaf if leaf.0.level == 0 => leaves.push(leaf),
                (node, _) => tree.for_children(&node, |child| {
                    rest.push((child, child.bounds.gap_squared(group)))
                })?,
            }
        }
        Ok(())
    }

    /// The nodes of the nearby leaves.
    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        set_bits(self.filled).map(|position| &self.leaves[position].0)
    }

    /// The lowest range at which any source may have a point of `rest`.
    pub fn first_uncovered(&self) -> u8 {
        reach::range_of(self.covered_squared)
    }

    fn nearest_of_rest(&self) -> f64 {
        self.rest.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min)
    }

    #[inline(always)]
    pub fn gaps<S: Simd>(&self, simd: S, source: [f32; 2]) -> Gaps {
        self.boxes.gaps(simd, source)
    }
}

/// A bit for each of the first `len` lanes of a leaf.
pub(super) fn lanes(len: usize) -> u16 {
    u16::MAX >> (LEAF_POINTS - len)
}
