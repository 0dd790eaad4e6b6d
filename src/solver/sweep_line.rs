//! The edges across a line that sweeps the plane from west to east, in a fixed amount of memory.
//!
//! The line meets vertices by x and then y, as if it leaned a little, so no edge is parallel to it.
//! The edges cut it into *intervals*, each of which has a value. Along a straight shore nearly every
//! edge may cross the line at once, so they are kept in a treap that is paged to disk.

use bytemuck::{Pod, Zeroable};

use crate::collections::paged::{PagedVec, Scratch};
use crate::error::Result;
use crate::geometry::{Point, orient};
use crate::random::SplitMix64;

const SIGN: u64 = 1 << 63;

/// Integers that sort as [`Point::compare`] does.
pub(super) fn sweep_key(point: Point) -> [u64; 2] {
    // Adding zero takes the sign off a negative zero.
    let bits = [point.x, point.y].map(|coordinate| (coordinate + 0.0).to_bits());
    bits.map(|bits| if bits & SIGN == 0 { bits | SIGN } else { !bits })
}

/// The inverse of [`sweep_key`].
pub(super) fn point_of_key(key: [u64; 2]) -> Point {
    let [x, y] = key.map(|key| f64::from_bits(if key & SIGN == 0 { !key } else { key ^ SIGN }));
    Point::new(x, y)
}

/// The empty tree. Its value is that of the interval below all edges.
const NO_NODE: usize = 0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    /// From west to east.
    ends: [Point; 2],
    /// The trees of the edges below and above.
    children: [usize; 2],
}

/// No two of its edges may cross, and no vertex may lie inside one.
pub(super) struct SweepLine<'a, V> {
    nodes: PagedVec<'a, Node>,
    /// For each node, that of the interval above its edge.
    values: PagedVec<'a, V>,
    /// The first of the unused nodes, each of which names the next as its lower child.
    unused: usize,
    /// The edges that pass below the last vertex or start at it, and those that pass above it.
    trees: [usize; 2],
}

impl<'a, V: Pod> SweepLine<'a, V> {
    /// A line without edges, whose one interval has the value `outside`.
    pub fn new(scratch: Scratch<'a>, outside: V) -> Result<Self> {
        let half = scratch.divided_by(2);
        let (mut nodes, mut values) = (PagedVec::new(half), PagedVec::new(half));
        nodes.push(Node::zeroed())?;
        values.push(outside)?;
        Ok(Self { nodes, values, unused: NO_NODE, trees: [NO_NODE; 2] })
    }

    /// Moves on to a vertex, and drops the edges that end there. Returns the values of the intervals
    /// that meet it from the west, upwards. They are one more than those edges.
    pub fn arrive(&mut self, vertex: Point) -> Result<Vec<V>> {
        let all = self.join(self.trees)?;
        let [below, rest] = self.split(all, &|[west, east]| orient(west, east, vertex) > 0.0)?;
        let [ending, above] = self.split(rest, &|[_, east]| east == vertex)?;
        self.trees = [below, above];
        let lowest = self.highest(below)?;
        let mut values = vec![self.values.get(lowest)?];
        self.release(ending, &mut values)?;
        Ok(values)
    }

    /// Adds the edges from that vertex to `ends`, and gives `values` to the intervals that leave it
    /// to the east. Both go upwards, and the values are one more.
    pub fn leave(&mut self, vertex: Point, ends: &[Point], values: &[V]) -> Result<()> {
        let lowest = self.highest(self.trees[0])?;
        *self.values.get_mut(lowest)? = values[0];
        for (&end, &value) in ends.iter().zip(&values[1..]) {
            if self.unused == NO_NODE {
                self.unused = self.nodes.len();
                self.nodes.push(Node::zeroed())?;
                self.values.push(value)?;
            }
            let (node, edge) = (self.unused, Node { ends: [vertex, end], children: [NO_NODE; 2] });
            self.unused = std::mem::replace(self.nodes.get_mut(node)?, edge).children[0];
            *self.values.get_mut(node)? = value;
            self.trees[0] = self.join([self.trees[0], node])?;
        }
        Ok(())
    }

    fn highest(&mut self, mut tree: usize) -> Result<usize> {
        loop {
            match self.nodes.get(tree)?.children[1] {
                NO_NODE => return Ok(tree),
                above => tree = above,
            }
        }
    }

    /// The lower and the upper part of a tree.
    fn split(&mut self, tree: usize, is_lower: &impl Fn([Point; 2]) -> bool) -> Result<[usize; 2]> {
        if tree == NO_NODE {
            return Ok([NO_NODE; 2]);
        }
        let Node { ends, children } = self.nodes.get(tree)?;
        let side = usize::from(is_lower(ends));
        let mut parts = self.split(children[side], is_lower)?;
        self.nodes.get_mut(tree)?.children[side] = std::mem::replace(&mut parts[1 - side], tree);
        Ok(parts)
    }

    /// The inverse of [`Self::split`]. A hash of each node's number keeps the tree balanced.
    fn join(&mut self, mut parts: [usize; 2]) -> Result<usize> {
        if parts.contains(&NO_NODE) {
            return Ok(parts[0].max(parts[1]));
        }
        let [lower, upper] = parts.map(|node| SplitMix64(node as u64).next_u64());
        let side = usize::from(lower > upper);
        let root = parts[1 - side];
        parts[1 - side] = self.nodes.get(root)?.children[side];
        let child = self.join(parts)?;
        self.nodes.get_mut(root)?.children[side] = child;
        Ok(root)
    }

    /// Frees a tree's nodes, and appends their values in order.
    fn release(&mut self, tree: usize, values: &mut Vec<V>) -> Result<()> {
        if tree == NO_NODE {
            return Ok(());
        }
        let [below, above] = self.nodes.get(tree)?.children;
        self.nodes.get_mut(tree)?.children[0] = std::mem::replace(&mut self.unused, tree);
        self.release(below, values)?;
        values.push(self.values.get(tree)?);
        self.release(above, values)
    }
}

/// Sorts the far ends of edges that all start at `vertex`, or all end there, upwards.
pub(super) fn sort_upwards(vertex: Point, ends: &mut [Point]) {
    ends.sort_unstable_by(|&a, &b| is_below(vertex, b, a).cmp(&is_below(vertex, a, b)));
}

/// For edges from `vertex` that both lead east, or both west.
pub(super) fn is_below(vertex: Point, end: Point, other_end: Point) -> bool {
    let turn = orient(vertex, end, other_end);
    if vertex.compare(end).is_lt() { turn > 0.0 } else { turn < 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_like_points_and_give_them_back() {
        let coordinates = [-1e40, -1.5, -1e-40, -0.0, 0.0, 1e-40, 2.0, 1e40];
        let points = coordinates.map(|x| coordinates.map(|y| Point::new(x, y)));
        for &a in points.as_flattened() {
            assert_eq!(point_of_key(sweep_key(a)), a);
            for &b in points.as_flattened() {
                assert_eq!(sweep_key(a).cmp(&sweep_key(b)), a.compare(b));
            }
        }
    }

    #[test]
    fn more_edges_than_fit_in_memory_keep_their_order_and_values() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = Scratch { directory: folder.path(), bytes: 1 << 15 };
        let (mut line, rows) = (SweepLine::new(scratch, -1).unwrap(), 0..2000);
        for row in rows.clone() {
            let [west, east] = [0.0, 1.0].map(|x| Point::new(x, f64::from(row)));
            assert_eq!(line.arrive(west).unwrap(), [row - 1]);
            line.leave(west, &[east], &[row - 1, row]).unwrap();
        }
        for row in rows {
            let east = Point::new(1.0, f64::from(row));
            assert_eq!(line.arrive(east).unwrap(), [-1, row]);
            line.leave(east, &[], &[-1]).unwrap();
        }
    }
}
