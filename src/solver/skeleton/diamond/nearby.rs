//! The leaves around a *group* of sources: the 16 points of a leaf, or one point if the leaf is too
//! spread out. Their coordinates become f32 in a frame around the group, which keeps them precise.

use fearless_simd::{f32x16, prelude::*};

use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::solver::skeleton::point_tree::{LEAF_POINTS, Node, PointTree};

/// Nearly all uniform points have their edges and blockers within this many leaves.
pub(super) const NEARBY_LEAVES: usize = 32;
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
    pub fn apply(&self, point: Point) -> [f32; 2] {
        [point.x - self.origin.x, point.y - self.origin.y].map(|delta| (delta * self.scale) as f32)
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
        let [low, high] = [bounds.min, bounds.max].map(|corner| self.apply(corner));
        low.iter().chain(&high).all(|coordinate| coordinate.abs() < EXTREME as f32)
    }
}

#[derive(Default)]
pub(super) struct NearbyLeaves {
    pub frame: LocalFrame,
    pub columns: [Columns; NEARBY_LEAVES],
    pub first_ids: [VertexId; NEARBY_LEAVES],
    /// A bit for each lane that holds a point.
    pub lanes: [u16; NEARBY_LEAVES],
    /// The least x and y, then the greatest, of each leaf.
    boxes: [[f32; NEARBY_LEAVES]; 4],
    /// A bit for each of the positions above that is in use.
    pub filled: u64,
    /// The nodes that cover all other points, with their squared gaps to the group.
    pub rest: Vec<(Node, f64)>,
    leaves: Vec<(Node, f64)>,
    /// In the frame: no point of `rest` is nearer than this to any source.
    pub covered_squared: f32,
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

        self.filled = 0;
        for (position, &(leaf, gap)) in self.leaves.iter().enumerate() {
            if !self.frame.can_hold(&leaf.bounds) {
                self.rest.push((leaf, gap));
                continue;
            }
            self.filled |= 1 << position;
            self.columns[position] = self.frame.columns(tree.leaf(leaf.index)?);
            self.first_ids[position] = leaf.ranks().start;
            self.lanes[position] = lanes(tree.leaf_len(leaf.index));
            let [min_x, min_y, max_x, max_y] = &mut self.boxes;
            [min_x[position], min_y[position]] = self.frame.apply(leaf.bounds.min);
            [max_x[position], max_y[position]] = self.frame.apply(leaf.bounds.max);
        }
        // Infinity says that there are no other points. So a gap that is merely too large for f32
        // stays finite, and a source with an open direction goes on to the far search.
        let most = if self.rest.is_empty() { f32::INFINITY } else { f32::MAX };
        self.covered_squared = ((self.nearest_of_rest() / (unit * unit)) as f32).min(most);
        Ok(true)
    }

    /// Opens the tree within a growing radius until enough leaves are found, and keeps the nearest.
    #[inline(always)]
    fn find_leaves(&mut self, tree: &mut PointTree, group: &Rect, home: &Rect) -> Result<()> {
        let Self { rest, leaves, .. } = self;
        leaves.clear();
        rest.clear();
        rest.push((tree.root(), 0.0));
        let mut limit = home.min.distance_squared(home.max) / 2.0;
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

    fn nearest_of_rest(&self) -> f64 {
        self.rest.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min)
    }

    /// The squared distance from a source to each leaf's box. Rounding is monotone, so none is
    /// above the squared distance that the same arithmetic gives for a point of the leaf.
    #[inline(always)]
    pub fn gaps<S: Simd>(&self, simd: S, [x, y]: [f32; 2]) -> Gaps {
        let mut gaps = Gaps([0.0; NEARBY_LEAVES]);
        for start in (0..NEARBY_LEAVES).step_by(16) {
            let lanes = start..start + 16;
            let min_x = f32x16::from_slice(simd, &self.boxes[0][lanes.clone()]);
            let min_y = f32x16::from_slice(simd, &self.boxes[1][lanes.clone()]);
            let max_x = f32x16::from_slice(simd, &self.boxes[2][lanes.clone()]);
            let max_y = f32x16::from_slice(simd, &self.boxes[3][lanes.clone()]);
            let (dx, dy) = (min_x.max(x).min(max_x) - x, min_y.max(y).min(max_y) - y);
            (dx * dx + dy * dy).store_slice(&mut gaps.0[lanes]);
        }
        gaps
    }
}

/// A bit for each of the first `len` lanes of a leaf.
pub(super) fn lanes(len: usize) -> u16 {
    u16::MAX >> (LEAF_POINTS - len)
}

/// The squared distances from a source to the nearby leaves.
pub(super) struct Gaps([f32; NEARBY_LEAVES]);

impl Gaps {
    /// A bit for each leaf that is nearer than the limit.
    #[inline(always)]
    pub fn below<S: Simd>(&self, simd: S, limit_squared: f32) -> u64 {
        let mut bits = 0;
        for (index, gaps) in self.0.as_chunks::<16>().0.iter().enumerate() {
            let is_below = f32x16::load_array_ref(simd, gaps).simd_lt(limit_squared);
            bits |= is_below.to_bitmask() << (16 * index);
        }
        bits
    }
}
