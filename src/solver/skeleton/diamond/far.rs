//! The rest of the search, best first through the tree, for a source that sees past its nearby
//! leaves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::{f32x16, prelude::*, u8x64};

use super::blockers::{Blockers, MAX_DEGREE, WIDTH};
use super::nearby::{NearbyLeaves, lanes};
use super::opened::{Limit, Source};
use super::reach::{self, BINS, OPEN, Reach, SHADOWS};
use crate::error::Result;
use crate::geometry::{Point, Rect, orient};
use crate::simd::set_bits;
use crate::solver::skeleton::point_tree::{LEAF_POINTS, Node, PointTree};

/// A source that must look at more boxes than this is deferred.
const MAX_NODES: usize = 2048;
/// A source that has searched this far, about 9 spacings, and still has a whole node of this level
/// in plain view, is on the shore of a void. The region solver finds its edges sooner.
const VOID_GAP_SQUARED: f64 = 2.0;
const VOID_LEVEL: u32 = 2;
/// Covers the rounding of a gap to f32, and the 2⁻¹⁴ by which an offset may be off.
const GAP_SHRINK: f64 = 0.999;
/// A point within atan(`SHADOW_SLOPE`) of an edge is in its diamond once the edge is twice as long.
const SHADOW_SLOPE: f32 = 0.8;

#[derive(Default)]
pub(super) struct FarSearch {
    queue: NodeQueue,
    /// The leaf of the last source whose search passed a cap.
    shore_leaf: Option<u64>,
}

impl FarSearch {
    /// Returns whether the search came to its end within the caps.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        source: &Source,
        nearby: &NearbyLeaves,
        blockers: &mut Blockers,
        reach: &mut Reach<S>,
    ) -> Result<bool> {
        // This source sees far, next to one that was deferred. Its search would end the same way.
        let leaf = Some(source.id / LEAF_POINTS as u64);
        if self.shore_leaf == leaf {
            return Ok(false);
        }
        let to_frame = nearby.frame.scale * nearby.frame.scale * GAP_SHRINK;
        let (interest, queue) = (reach.of_interest(), &mut self.queue);
        let limit = gap_limit(interest, to_frame);
        let mut walk =
            Walk { simd, tree, source, nearby, blockers, reach, queue, to_frame, interest, limit };
        let is_complete = walk.run()?;
        self.shore_leaf = if is_complete { self.shore_leaf } else { leaf };
        Ok(is_complete)
    }
}

/// The squared gap, in working units, from which on the table rules out every point.
#[inline(always)]
fn gap_limit<S: Simd>(interest: u8x64<S>, to_frame: f64) -> f64 {
    f64::from(reach::beyond(interest.reduce_max())) / to_frame
}

/// The state of one source's far search.
struct Walk<'a, 'b, S: Simd> {
    simd: S,
    tree: &'a mut PointTree<'b>,
    source: &'a Source,
    nearby: &'a NearbyLeaves,
    blockers: &'a mut Blockers,
    reach: &'a mut Reach<S>,
    queue: &'a mut NodeQueue,
    /// Takes a squared gap from working units to the frame, and errs low.
    to_frame: f64,
    /// `Reach::of_interest` and its `gap_limit`, as of the last new blocker.
    interest: u8x64<S>,
    limit: f64,
}

impl<S: Simd> Walk<'_, '_, S> {
    #[inline(always)]
    fn run(&mut self) -> Result<bool> {
        self.queue_the_rest();
        let Some(mut degree) = self.degree_so_far()? else { return Ok(false) };
        let mut has_checked_for_void = false;
        for _ in 0..MAX_NODES {
            let Some((node, gap)) = self.queue.pop().filter(|&(_, gap)| gap < self.limit) else {
                return Ok(true);
            };
            let gap = gap * self.to_frame;
            if gap > VOID_GAP_SQUARED
                && !std::mem::replace(&mut has_checked_for_void, true)
                && self.faces_a_void()
            {
                return Ok(false);
            }
            if self.is_ruled_out(&node, gap as f32)? {
                continue;
            }
            if node.level > 0 {
                self.queue_children(&node)?;
            } else if !self.open_leaf(&node, gap, &mut degree)? {
                return Ok(false);
            }
        }
        Ok(false)
    }

    /// Starts the queue with the nodes around the nearby leaves that the table does not rule out.
    #[inline(always)]
    fn queue_the_rest(&mut self) {
        let point = self.source.point;
        self.queue.clear();
        for (node, _) in self.nearby.rest.iter().filter(|entry| entry.1 < self.limit) {
            let gap = node.bounds.gap_squared(&Rect::around([point]));
            if gap < self.limit
                && is_in_reach(self.interest, &node.bounds, point, gap * self.to_frame)
            {
                self.queue.push(*node, gap);
            }
        }
    }

    #[inline(always)]
    fn queue_children(&mut self, node: &Node) -> Result<()> {
        let here = Rect::around([self.source.point]);
        self.tree.for_children(node, |child| {
            let gap = child.bounds.gap_squared(&here);
            if gap < self.limit {
                self.queue.push(child, gap);
            }
        })
    }

    /// Counts the edges into the nearby leaves, if there could be too many. `None` if there are.
    #[inline(always)]
    fn degree_so_far(&mut self) -> Result<Option<usize>> {
        if self.blockers.len <= 2 * MAX_DEGREE {
            return Ok(Some(0));
        }
        let table = self.reach.of_edges().to_array();
        self.blockers.exact_edges(self.simd, self.tree, self.source.point, &table, |_| {})
    }

    /// Whether a large node lies wholly in directions that nothing has closed.
    #[inline(always)]
    fn faces_a_void(&self) -> bool {
        let open = self.reach.of_edges().simd_eq(OPEN).to_bitmask();
        self.queue.iter().filter(|node| node.level >= VOID_LEVEL).any(|node| {
            let silhouette = Silhouette::of(&node.bounds, self.source.point);
            silhouette.is_some_and(|silhouette| silhouette.bins() & !open == 0)
        })
    }

    /// Whether no point of the node can end an edge. The squared gap is in the frame. If it has
    /// overflowed to infinity it has the range `OPEN`, and passes just the bins that are open.
    #[inline(always)]
    fn is_ruled_out(&mut self, node: &Node, gap: f32) -> Result<bool> {
        let Some(silhouette) = Silhouette::of(&node.bounds, self.source.point) else {
            return Ok(false);
        };
        Ok(!silhouette.is_in_reach(self.interest, gap)
            || (gap > 2.0 && silhouette.is_in_shadow(self.simd, self.tree, self.blockers, gap)?))
    }

    /// Takes blockers from a leaf, and adds to the `degree`. Returns false if that passes a cap, or
    /// if the leaf is too far or too near for the frame.
    #[inline(always)]
    fn open_leaf(&mut self, node: &Node, gap: f64, degree: &mut usize) -> Result<bool> {
        let Self { simd, source, nearby, .. } = *self;
        if !self.blockers.has_room_for_a_leaf() || !nearby.frame.can_hold(&node.bounds) {
            return Ok(false);
        }
        let (leaf, known) = (self.blockers.opened.len, self.blockers.len);
        let columns = nearby.frame.columns(self.tree.leaf(node.index)?);
        let lanes = lanes(self.tree.leaf_len(node.index));
        self.blockers.opened.push(simd, source, &columns, node.ranks().start, lanes);
        self.blockers.admit(simd, leaf, Limit::Table(self.interest), &SHADOWS, self.reach);
        if self.blockers.len == known {
            return Ok(true);
        }
        if gap < f64::from(nearby.closest_squared) {
            return Ok(false);
        }
        self.interest = self.reach.of_interest();
        self.limit = gap_limit(self.interest, self.to_frame);
        // An open bin admits whole leaves, and every later test would pay for them.
        if self.blockers.len > MAX_DEGREE {
            for index in (known..self.blockers.len).rev() {
                if self.blockers.is_exactly_blocked(simd, self.tree, source.point, index)? {
                    self.blockers.swap_remove(index);
                }
            }
            *degree += self.blockers.len - known;
        }
        Ok(*degree <= MAX_DEGREE)
    }
}

#[inline(always)]
fn is_in_reach<S: Simd>(table: u8x64<S>, bounds: &Rect, source: Point, gap_squared: f64) -> bool {
    match Silhouette::of(bounds, source) {
        Some(silhouette) => silhouette.is_in_reach(table, gap_squared as f32),
        None => true,
    }
}

/// A bit for each bin that a box is in, as seen from a source.
#[inline]
pub(super) fn bins_of(bounds: &Rect, source: Point) -> u64 {
    Silhouette::of(bounds, source).map_or(!0, |silhouette| silhouette.bins())
}

/// A queue of tree nodes, nearest first.
#[derive(Default)]
pub(super) struct NodeQueue {
    nodes: Vec<Node>,
    /// The top bits of the squared gap, which rounds it down, then the node's index in `nodes`.
    heap: BinaryHeap<Reverse<u64>>,
}

impl NodeQueue {
    const INDEX_BITS: u64 = (1 << 24) - 1;

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.heap.clear();
    }

    #[inline]
    pub fn push(&mut self, node: Node, gap_squared: f64) {
        self.heap
            .push(Reverse(gap_squared.to_bits() & !Self::INDEX_BITS | self.nodes.len() as u64));
        self.nodes.push(node);
    }

    fn iter(&self) -> impl Iterator<Item = &Node> {
        self.heap.iter().map(|key| &self.nodes[(key.0 & Self::INDEX_BITS) as usize])
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(Node, f64)> {
        let Reverse(key) = self.heap.pop()?;
        Some((
            self.nodes[(key & Self::INDEX_BITS) as usize],
            f64::from_bits(key & !Self::INDEX_BITS),
        ))
    }
}

/// A box as a source outside it sees it: the two corners between which all of it lies.
struct Silhouette {
    source: Point,
    /// The clockwise and the counter-clockwise extreme.
    right: Point,
    left: Point,
}

impl Silhouette {
    #[inline(always)]
    fn of(bounds: &Rect, source: Point) -> Option<Self> {
        let Rect { min, max } = *bounds;
        let (west, east) = (source.x < min.x, source.x > max.x);
        let (south, north) = (source.y < min.y, source.y > max.y);
        let corner = |high_x: bool, high_y: bool| {
            Point::new(if high_x { max.x } else { min.x }, if high_y { max.y } else { min.y })
        };
        let right = corner(south | (east & !north), east | (north & !west));
        let left = corner(north | (east & !south), west | (north & !east));
        (west | east | south | north).then_some(Self { source, right, left })
    }

    /// A bit for each bin that the box is in.
    #[inline(always)]
    fn bins(&self) -> u64 {
        let [first, last] = [self.right, self.left]
            .map(|p| reach::bin_of(p.x - self.source.x, p.y - self.source.y));
        (u64::MAX >> (BINS - 1 - last.wrapping_sub(first) % BINS)).rotate_left(first as u32)
    }

    #[inline(always)]
    fn is_in_reach<S: Simd>(&self, table: u8x64<S>, gap_squared: f32) -> bool {
        table.simd_ge(reach::range_of(gap_squared)).to_bitmask() & self.bins() != 0
    }

    /// Whether a blocker on each side blocks every edge into the box. Bins are too coarse
    /// for this along the hull, where all that is left in view lies in a sliver of one bin.
    #[inline(always)]
    fn is_in_shadow<S: Simd>(
        &self,
        simd: S,
        tree: &mut PointTree,
        blockers: &Blockers,
        gap_squared: f32,
    ) -> Result<bool> {
        let direction = |p: Point| {
            let (x, y) = (p.x - self.source.x, p.y - self.source.y);
            [x, y].map(|part| (part / (x.abs() + y.abs())) as f32)
        };
        'sides: for (near, far, sign) in
            [(self.left, self.right, 1.0), (self.right, self.left, -1.0)]
        {
            let ([near_x, near_y], [far_x, far_y]) = (direction(near), direction(far));
            for (vector, (x, y)) in blockers.vectors().enumerate() {
                let (x, y) = (f32x16::load_array_ref(simd, x), f32x16::load_array_ref(simd, y));
                let along = x * far_x + y * far_y;
                let outside = (y * near_x - x * near_y) * sign;
                let may_block = (x * x + y * y).simd_lt(gap_squared / 4.0)
                    & (y * far_x - x * far_y).abs().simd_lt(along * SHADOW_SLOPE)
                    & outside.simd_gt(along * -0.001);
                for lane in set_bits(may_block.to_bitmask()) {
                    // A blocker on the silhouette itself lies on the edges that it does not flank.
                    let blocker = tree.point(blockers.id(WIDTH * vector + lane))?;
                    if orient(self.source, near, blocker) * f64::from(sign) >= 0.0
                        && orient(self.source, far, blocker) * f64::from(sign) >= 0.0
                    {
                        continue 'sides;
                    }
                }
            }
            return Ok(false);
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silhouette_holds_the_whole_box_from_every_side() {
        let bounds = Rect::around([Point::new(0.0, 0.0), Point::new(2.0, 2.0)]);
        for (x, y) in (-1..=3).flat_map(|x| (-1..=3).map(move |y| (x, y))) {
            let source = Point::new(x.into(), y.into());
            let Some(Silhouette { right, left, .. }) = Silhouette::of(&bounds, source) else {
                assert!(bounds.contains(source));
                continue;
            };
            for (x, y) in [(0.0, 0.0), (2.0, 0.0), (0.0, 2.0), (2.0, 2.0)] {
                let corner = Point::new(x, y);
                assert!(
                    orient(source, right, corner) >= 0.0 && orient(source, left, corner) <= 0.0
                );
            }
        }
    }
}
