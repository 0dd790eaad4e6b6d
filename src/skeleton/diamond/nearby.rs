//! The leaves around a group of sources, as f32 columns in a frame of their own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::{f32x16, prelude::*};

use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::skeleton::atlas::{Atlas, LEAF_POINTS, Node};

/// This many leaves settle nearly all uniform points.
pub(super) const NEARBY_LEAVES: usize = 32;
/// Offsets between 1/`EXTREME` and `EXTREME` keep f32 products clear of underflow and overflow.
const EXTREME: f64 = (1u64 << 50) as f64;
/// Rounding a point and a source to f32 moves their offset by 2⁻²⁴(2·length + 2·radius), where
/// radius is that of the group. Beyond radius/`CLOSEST` this is under 2⁻¹⁴ of the length.
const CLOSEST: f64 = 500.0;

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

    pub fn can_hold(&self, bounds: &Rect) -> bool {
        let [low, high] = [bounds.min, bounds.max].map(|corner| self.apply(corner));
        low.iter().chain(&high).all(|coordinate| coordinate.abs() < EXTREME as f32)
    }
}

/// A queue of tree nodes, nearest first.
#[derive(Default)]
pub(super) struct NodeQueue {
    nodes: Vec<Node>,
    /// The top bits of the squared gap, which rounds it down, then the node's place in `nodes`.
    heap: BinaryHeap<Reverse<u64>>,
}

impl NodeQueue {
    const PLACE: u64 = (1 << 24) - 1;

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.heap.clear();
    }

    #[inline]
    pub fn push(&mut self, node: Node, gap_squared: f64) {
        self.heap.push(Reverse(gap_squared.to_bits() & !Self::PLACE | self.nodes.len() as u64));
        self.nodes.push(node);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(Node, f64)> {
        self.heap.pop().map(|key| self.entry(key))
    }

    pub fn nearest_gap_squared(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |&key| self.entry(key).1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Node, f64)> {
        self.heap.iter().map(|&key| self.entry(key))
    }

    #[inline]
    fn entry(&self, Reverse(key): Reverse<u64>) -> (Node, f64) {
        (self.nodes[(key & Self::PLACE) as usize], f64::from_bits(key & !Self::PLACE))
    }
}

#[derive(Default)]
pub(super) struct Nearby {
    pub frame: LocalFrame,
    pub columns: [Columns; NEARBY_LEAVES],
    pub first_ids: [VertexId; NEARBY_LEAVES],
    /// A bit for each lane that holds a point.
    pub lanes: [u16; NEARBY_LEAVES],
    /// The least x and y, then the greatest, of each leaf.
    boxes: [[f32; NEARBY_LEAVES]; 4],
    /// A bit for each of the places above that is in use.
    pub filled: u64,
    /// The nodes that cover all other points.
    pub rest: NodeQueue,
    /// In the frame: no point of `rest` is nearer than this to any source.
    pub covered_squared: f32,
    /// In the frame: offsets shorter than this are too inexact to use.
    pub closest_squared: f32,
}

impl Nearby {
    /// Collects the leaves nearest to `group`, which lies in a leaf with the box `home`. Returns
    /// false if the group is too spread out to share them.
    #[inline(always)]
    pub fn gather(&mut self, atlas: &mut Atlas, group: &Rect, home: &Rect) -> Result<bool> {
        let mut leaves = [atlas.root(); NEARBY_LEAVES];
        let mut count = 0;
        self.rest.clear();
        self.rest.push(atlas.root(), 0.0);
        while count < NEARBY_LEAVES
            && let Some((node, _)) = self.rest.pop()
        {
            if node.level == 0 {
                leaves[count] = node;
                count += 1;
            } else {
                let rest = &mut self.rest;
                atlas.for_children(&node, |child| {
                    rest.push(child, child.bounds.gap_squared(group))
                })?;
            }
        }

        let diagonal = |bounds: &Rect| bounds.min.distance(bounds.max);
        let (covered, radius) = (self.rest.nearest_gap_squared().sqrt(), diagonal(group) / 2.0);
        if covered < radius / 4.0 {
            return Ok(false);
        }
        let lengths = [covered, 4.0 * diagonal(home), diagonal(&atlas.root().bounds)];
        let unit = lengths.into_iter().filter(|&length| length > 0.0).fold(f64::MAX, f64::min);
        let origin =
            Point::new(group.min.x.midpoint(group.max.x), group.min.y.midpoint(group.max.y));
        self.frame = LocalFrame { origin, scale: 1.0 / unit };
        let radius = diagonal(&Rect::around([origin, group.min])).max(origin.distance(group.max));
        self.closest_squared = (radius / unit / CLOSEST).max(1.0 / EXTREME).powi(2) as f32;

        self.filled = 0;
        for (place, leaf) in leaves[..count].iter().enumerate() {
            if !self.frame.can_hold(&leaf.bounds) {
                self.rest.push(*leaf, leaf.bounds.gap_squared(group));
                continue;
            }
            self.filled |= 1 << place;
            self.columns[place] = self.frame.columns(atlas.leaf(leaf.index)?);
            self.first_ids[place] = leaf.ranks().start;
            self.lanes[place] = lanes(atlas.leaf_len(leaf.index));
            let [min_x, min_y, max_x, max_y] = &mut self.boxes;
            [min_x[place], min_y[place]] = self.frame.apply(leaf.bounds.min);
            [max_x[place], max_y[place]] = self.frame.apply(leaf.bounds.max);
        }
        self.covered_squared = (self.rest.nearest_gap_squared() / (unit * unit)) as f32;
        Ok(true)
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

pub(super) fn lanes(len: usize) -> u16 {
    u16::MAX >> (LEAF_POINTS - len)
}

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
