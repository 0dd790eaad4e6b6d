//! The rest of the search, best first through the tree, for a source that sees past its nearby
//! leaves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::{f32x16, prelude::*, u8x64};

use super::nearby::{Nearby, lanes};
use super::opened::{Limit, Source};
use super::reach::{self, BINS, OPEN, Reach, SHADOWS};
use super::sighted::{MAX_DEGREE, Sighted, WIDTH};
use crate::error::Result;
use crate::geometry::{Point, Rect, orient};
use crate::simd::set_bits;
use crate::solver::skeleton::point_tree::{Node, PointTree};

/// A source that must look at more boxes than this is deferred.
const MAX_NODES: usize = 2048;
/// A source that has searched this far, about 25 spacings, and still has a whole node of this level
/// in plain view, is on the shore of a void. It would pass a cap, so it is deferred at once.
const VOID_GAP_SQUARED: f64 = 16.0;
const VOID_LEVEL: u32 = 3;
/// Covers the rounding of a gap to f32, and the 2⁻¹⁴ by which an offset may be off.
const GAP_SHRINK: f64 = 0.999;
/// A point within atan(`SHADOW_SLOPE`) of an edge is in its diamond once the edge is twice as long.
const SHADOW_SLOPE: f32 = 0.8;

#[derive(Default)]
pub(super) struct FarSearch {
    queue: NodeQueue,
}

impl FarSearch {
    /// Returns whether the search came to its end within the caps.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        source: &Source,
        nearby: &Nearby,
        sighted: &mut Sighted,
        reach: &mut Reach<S>,
    ) -> Result<bool> {
        let here = Rect::around([source.point]);
        let to_frame = nearby.frame.scale * nearby.frame.scale * GAP_SHRINK;
        let horizon = |longest: u8| f64::from(reach::beyond(longest)) / to_frame;
        let mut interest = reach.of_interest();
        let mut limit = horizon(interest.reduce_max());
        let queue = &mut self.queue;
        queue.clear();
        for (node, _) in nearby.rest.iter().filter(|entry| entry.1 < limit) {
            let gap = node.bounds.gap_squared(&here);
            if gap < limit && is_in_reach(interest, &node.bounds, source.point, gap * to_frame) {
                queue.push(*node, gap);
            }
        }

        let (mut edges, mut has_looked_out) = (0, false);
        if sighted.len > 2 * MAX_DEGREE {
            let table = reach.of_edges().to_array();
            let Some(degree) = sighted.exact_edges(simd, tree, source.point, &table, |_| {})?
            else {
                return Ok(false);
            };
            edges = degree;
        }
        for _ in 0..MAX_NODES {
            let Some((node, gap)) = queue.pop().filter(|&(_, gap)| gap < limit) else {
                return Ok(true);
            };
            if gap * to_frame > VOID_GAP_SQUARED && !std::mem::replace(&mut has_looked_out, true) {
                let open = reach.of_edges().simd_eq(OPEN).to_bitmask();
                let is_in_plain_view = |node: &Node| {
                    let outline = Outline::of(&node.bounds, source.point);
                    outline.is_some_and(|outline| outline.bins() & !open == 0)
                };
                if queue.iter().any(|node| node.level >= VOID_LEVEL && is_in_plain_view(node)) {
                    return Ok(false);
                }
            }
            if let Some(outline) = Outline::of(&node.bounds, source.point) {
                let gap = (gap * to_frame) as f32;
                if !outline.is_in_reach(interest, gap)
                    || (gap > 2.0 && outline.is_in_shadow(simd, tree, sighted, gap)?)
                {
                    continue;
                }
            }
            if node.level > 0 {
                tree.for_children(&node, |child| {
                    let gap = child.bounds.gap_squared(&here);
                    if gap < limit {
                        queue.push(child, gap);
                    }
                })?;
                continue;
            }
            if !sighted.has_room_for_a_leaf() || !nearby.frame.can_hold(&node.bounds) {
                return Ok(false);
            }
            let (leaf, known) = (sighted.opened.len, sighted.len);
            let columns = nearby.frame.columns(tree.leaf(node.index)?);
            let lanes = lanes(tree.leaf_len(node.index));
            sighted.opened.push(simd, source, &columns, node.ranks().start, lanes);
            sighted.admit(simd, leaf, Limit::Table(interest), &SHADOWS, reach);
            if sighted.len == known {
                continue;
            }
            if gap * to_frame < f64::from(nearby.closest_squared) {
                return Ok(false);
            }
            interest = reach.of_interest();
            limit = horizon(interest.reduce_max());
            // An open bin admits whole leaves, and every later test would pay for them.
            if sighted.len > MAX_DEGREE {
                for index in (known..sighted.len).rev() {
                    if sighted.is_exactly_blocked(simd, tree, source.point, index)? {
                        sighted.swap_remove(index);
                    }
                }
                edges += sighted.len - known;
                if edges > MAX_DEGREE {
                    return Ok(false);
                }
            }
        }
        Ok(false)
    }
}

#[inline(always)]
fn is_in_reach<S: Simd>(table: u8x64<S>, bounds: &Rect, source: Point, gap_squared: f64) -> bool {
    match Outline::of(bounds, source) {
        Some(outline) => outline.is_in_reach(table, gap_squared as f32),
        None => true,
    }
}

/// A queue of tree nodes, nearest first.
#[derive(Default)]
struct NodeQueue {
    nodes: Vec<Node>,
    /// The top bits of the squared gap, which rounds it down, then the node's place in `nodes`.
    heap: BinaryHeap<Reverse<u64>>,
}

impl NodeQueue {
    const PLACE: u64 = (1 << 24) - 1;

    fn clear(&mut self) {
        self.nodes.clear();
        self.heap.clear();
    }

    #[inline]
    fn push(&mut self, node: Node, gap_squared: f64) {
        self.heap.push(Reverse(gap_squared.to_bits() & !Self::PLACE | self.nodes.len() as u64));
        self.nodes.push(node);
    }

    fn iter(&self) -> impl Iterator<Item = &Node> {
        self.heap.iter().map(|key| &self.nodes[(key.0 & Self::PLACE) as usize])
    }

    #[inline]
    fn pop(&mut self) -> Option<(Node, f64)> {
        let Reverse(key) = self.heap.pop()?;
        Some((self.nodes[(key & Self::PLACE) as usize], f64::from_bits(key & !Self::PLACE)))
    }
}

/// A box as a source outside it sees it.
struct Outline {
    source: Point,
    /// The clockwise and the counter-clockwise extreme.
    right: Point,
    left: Point,
}

impl Outline {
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

    /// Whether a sighted point on each side blocks every edge into the box. Bins are too coarse
    /// for this along the hull, where all that is left in view lies in a sliver of one bin.
    #[inline(always)]
    fn is_in_shadow<S: Simd>(
        &self,
        simd: S,
        tree: &mut PointTree,
        sighted: &Sighted,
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
            for (vector, (x, y)) in sighted.vectors().enumerate() {
                let (x, y) = (f32x16::load_array_ref(simd, x), f32x16::load_array_ref(simd, y));
                let along = x * far_x + y * far_y;
                let outside = (y * near_x - x * near_y) * sign;
                let may_block = (x * x + y * y).simd_lt(gap_squared / 4.0)
                    & (y * far_x - x * far_y).abs().simd_lt(along * SHADOW_SLOPE)
                    & outside.simd_gt(along * -0.001);
                for lane in set_bits(may_block.to_bitmask()) {
                    // A blocker on the outline itself lies on the edges that it does not flank.
                    let blocker = tree.point(sighted.id(WIDTH * vector + lane))?;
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
    fn an_outline_holds_the_whole_box_from_every_side() {
        let bounds = Rect::around([Point::new(0.0, 0.0), Point::new(2.0, 2.0)]);
        for (x, y) in (-1..=3).flat_map(|x| (-1..=3).map(move |y| (x, y))) {
            let source = Point::new(x.into(), y.into());
            let Some(Outline { right, left, .. }) = Outline::of(&bounds, source) else {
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
