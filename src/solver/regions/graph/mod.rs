//! The live edges of a region, which may still be in the optimum, in order around each vertex.
//!
//! A half-edge is named by its vertex and its index in that vertex's list. The order makes it cheap
//! to list the triangles beside an edge, and a bit matrix tells whether their third sides are live.

mod half_plane;

use std::cell::Cell;

pub(super) use self::half_plane::{HalfPlaneFilter, LANES};
use crate::collections::bit_matrix::BitMatrix;
use crate::geometry::{Point, Segment, compare_directions, compare_lengths, orient};

/// The half-edges in a row that give no triangle before the filter is used. Where most give one,
/// stepping is cheaper.
const MISSES_BEFORE_FILTER: u32 = 2;

/// An edge as seen from one end: the other end's number, below three flags.
#[derive(Clone, Copy, Debug)]
pub(super) struct HalfEdge(pub u32);

impl HalfEdge {
    /// The edge is known or required to be in the optimum.
    pub const FIXED: u32 = 1 << 31;
    /// The diamond's triangle on that side has no vertex near this end.
    pub const LEFT_OPEN: u32 = 1 << 30;
    pub const RIGHT_OPEN: u32 = 1 << 29;

    /// The vertex that it leads to.
    #[inline]
    pub fn to(self) -> u32 {
        self.0 & (Self::RIGHT_OPEN - 1)
    }

    #[inline]
    pub fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }
}

/// A side of an edge, as seen from the end at which it is examined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn opposite(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }

    /// The index that lies `steps` half-edges, fewer than `count`, to this side of `index`.
    #[inline]
    fn turn(self, index: usize, steps: usize, count: usize) -> usize {
        let index = if self == Self::Left { index + steps } else { index + count - steps };
        if index < count { index } else { index - count }
    }

    /// Whether `c` lies on this side of the line from `a` to `b`.
    #[inline]
    fn holds(self, a: Point, b: Point, c: Point) -> bool {
        if self == Self::Left { orient(a, b, c) > 0.0 } else { orient(a, b, c) < 0.0 }
    }
}

/// The third corner of a triangle, and its index among the half-edges of the first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Apex {
    pub index: usize,
    pub point: Point,
}

/// The possible edges of one face.
pub(super) struct Graph<'a> {
    pub points: &'a [Point],
    /// Counter-clockwise from the positive x axis. Dead edges stay until [`Graph::sweep`].
    pub half_edges: Vec<Vec<HalfEdge>>,
    /// Whether two vertices have a live or a fixed edge. Symmetric.
    pub live: BitMatrix,
}

impl Graph<'_> {
    #[inline]
    pub fn at(&self, vertex: u32) -> Point {
        self.points[vertex as usize]
    }

    /// The half-edges that leave `vertex`, counter-clockwise.
    #[inline]
    pub fn around(&self, vertex: u32) -> &[HalfEdge] {
        &self.half_edges[vertex as usize]
    }

    pub fn vertices(&self) -> std::ops::Range<u32> {
        0..self.points.len() as u32
    }

    pub fn half_edge_count(&self) -> usize {
        self.half_edges.iter().map(Vec::len).sum()
    }

    /// Whether `half_edge` is undecided and is examined from `vertex`: the end with fewer edges.
    #[inline]
    pub fn owns(&self, vertex: u32, half_edge: HalfEdge) -> bool {
        let rank = |vertex: u32| (self.around(vertex).len(), vertex);
        !half_edge.has(HalfEdge::FIXED) && rank(vertex) < rank(half_edge.to())
    }

    /// Where the edge to `to` stands among the half-edges of `from`.
    pub fn index_of(&self, from: u32, to: u32) -> usize {
        self.around(from).partition_point(|half_edge| {
            compare_directions(self.at(from), self.at(half_edge.to()), self.at(to)).is_lt()
        })
    }

    /// Forgets the dead edges.
    pub fn sweep(&mut self) {
        for (vertex, half_edges) in (0..).zip(&mut self.half_edges) {
            half_edges.retain(|half_edge| self.live.get(vertex, half_edge.to()));
        }
    }

    /// The ends of the half-edges that could share a triangle with the one at `index`, nearest
    /// first: those on one side of it, up to the first fixed edge or half a turn.
    pub fn beside(&self, vertex: u32, mut index: usize, side: Side) -> Vec<u32> {
        let half_edges = self.around(vertex);
        let (from, to) = (self.at(vertex), self.at(half_edges[index].to()));
        let mut ends = Vec::new();
        while !half_edges[index].has(HalfEdge::FIXED) {
            index = side.turn(index, 1, half_edges.len());
            if !side.holds(from, to, self.at(half_edges[index].to())) {
                break;
            }
            ends.push(half_edges[index].to());
        }
        ends
    }

    /// The apexes of all empty live triangles on one side of a half-edge that is not fixed, and of
    /// some that are not empty. Their angles at `vertex` grow, and those at the other end shrink. A
    /// `filter` of `vertex` only makes it faster.
    #[inline]
    pub fn apexes<'a>(
        &'a self,
        vertex: u32,
        index: usize,
        side: Side,
        filter: Option<&'a HalfPlaneFilter>,
        steps: &'a Cell<u64>,
    ) -> impl Iterator<Item = Apex> {
        let half_edges = self.around(vertex);
        let other = half_edges[index].to();
        let (a, b) = (self.at(vertex), self.at(other));
        let (mut turned, mut flattest) = (0, None);
        std::iter::from_fn(move || {
            let mut misses = 0;
            loop {
                turned += 1;
                if misses >= MISSES_BEFORE_FILTER
                    && turned < half_edges.len()
                    && let (Some(filter), Some(flattest)) = (filter, flattest)
                {
                    let skipped =
                        filter.skip(side.turn(index, turned, half_edges.len()), side, b, flattest);
                    steps.set(steps.get() + 2 + (skipped / (4 * LANES)) as u64);
                    turned += skipped;
                }
                if turned >= half_edges.len() {
                    return None;
                }
                steps.set(steps.get() + 1);
                let index = side.turn(index, turned, half_edges.len());
                let (half_edge, point) = (half_edges[index], self.at(half_edges[index].to()));
                let is_beside = side.holds(a, b, point);
                if !is_beside || half_edge.has(HalfEdge::FIXED) {
                    turned = half_edges.len();
                }
                misses += 1;
                if is_beside && flattest.is_none_or(|flattest| side.holds(b, flattest, point)) {
                    (flattest, misses) = (Some(point), 0);
                    if self.live.get(other, half_edge.to()) && self.live.get(vertex, half_edge.to())
                    {
                        return Some(Apex { index, point });
                    }
                }
            }
        })
    }
}

/// Whether `left` and `right`, on those sides of `ab`, could replace it by a flip.
#[inline]
pub(super) fn is_convex(a: Point, b: Point, left: Point, right: Point) -> bool {
    orient(left, right, a) < 0.0 && orient(left, right, b) > 0.0
}

/// Whether no flip to `left` and `right`, on those sides of `ab`, makes the mesh lighter.
#[inline]
pub(super) fn is_locally_minimal(a: Point, b: Point, left: Point, right: Point) -> bool {
    !is_convex(a, b, left, right)
        || compare_lengths(Segment::new(a, b), Segment::new(left, right)).is_lt()
}
