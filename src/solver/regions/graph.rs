//! The live edges of a region, which may still be in the optimum, in order around each vertex.
//!
//! A half-edge is named by its vertex and its index in that vertex's list. The order makes it cheap
//! to list the triangles beside an edge, and a bit matrix tells whether their third sides are live.

use std::cell::Cell;

use crate::collections::bit_matrix::BitMatrix;
use crate::collections::union_find::UnionFind;
use crate::geometry::{Point, Segment, compare_directions, compare_lengths, orient};

/// The operations that a step from one half-edge of a vertex to the next counts as.
pub(super) const STEP_WORK: u64 = 6;

/// An edge as seen from one end: the other end's number, below three flags.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct HalfEdge(pub u32);

impl HalfEdge {
    /// The edge is known or required to be in the optimum.
    pub const FIXED: u32 = 1 << 31;
    /// During the search: the diamond's triangle on that side has no vertex near this end. On a
    /// fixed edge of a graph, `LEFT_OPEN` says instead that the face on its left is unfinished.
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
    pub fn turn(self, index: usize, steps: usize, count: usize) -> usize {
        let index = if self == Self::Left { index + steps } else { index + count - steps };
        if index < count { index } else { index - count }
    }

    /// Whether `c` lies on this side of the line from `a` to `b`.
    #[inline]
    pub fn holds(self, a: Point, b: Point, c: Point) -> bool {
        if self == Self::Left { orient(a, b, c) > 0.0 } else { orient(a, b, c) < 0.0 }
    }
}

/// The possible edges of one face.
pub(super) struct Graph<'a> {
    pub points: &'a [Point],
    /// Counter-clockwise from the positive x axis. Dead edges stay until the LMT loop next visits
    /// the vertex.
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
        !half_edge.has(HalfEdge::FIXED)
            && rank(vertex) < rank(half_edge.to())
            && self.live.get(vertex, half_edge.to())
    }

    /// Where the edge to `to` stands among the half-edges of `from`.
    pub fn index_of(&self, from: u32, to: u32) -> usize {
        self.around(from).partition_point(|half_edge| {
            compare_directions(self.at(from), self.at(half_edge.to()), self.at(to)).is_lt()
        })
    }

    /// Room for the candidates of the faces that are handed on while the LMT loop keeps its records.
    pub const SPARE_BYTES: usize = 8 << 20;

    /// The memory of a graph, its faces and the LMT loop's records, without the bit matrix.
    pub fn bytes_for(vertices: usize, half_edges: usize) -> usize {
        240 * vertices + 8 * half_edges + Self::SPARE_BYTES.min(4 * half_edges)
    }

    pub fn bytes(&self) -> usize {
        Self::bytes_for(self.points.len(), self.half_edges.iter().map(Vec::capacity).sum())
            + self.live.bytes()
    }

    /// Makes the edge from `from` to `to` a fixed one, with or without a face to finish on its left.
    pub fn fix(&mut self, [from, to]: [u32; 2], is_open: bool) {
        let (index, open) = (self.index_of(from, to), u32::from(is_open) * HalfEdge::LEFT_OPEN);
        self.half_edges[from as usize][index] = HalfEdge(to | HalfEdge::FIXED | open);
    }

    /// Removes the undecided edges that leave a vertex where no face is left to finish.
    pub fn remove_finished(&mut self) {
        for (from, ring) in (0..).zip(&self.half_edges) {
            let last_fixed = ring.iter().rfind(|half_edge| half_edge.has(HalfEdge::FIXED));
            let mut is_open = last_fixed.is_none_or(|fixed| fixed.has(HalfEdge::LEFT_OPEN));
            for half_edge in ring {
                if half_edge.has(HalfEdge::FIXED) {
                    is_open = half_edge.has(HalfEdge::LEFT_OPEN);
                } else if !is_open && self.live.get(from, half_edge.to()) {
                    self.live.clear(from, half_edge.to());
                    self.live.clear(half_edge.to(), from);
                }
            }
        }
    }

    /// The components into which the fixed edges of unfinished faces join the vertices.
    pub fn components(&self) -> UnionFind {
        let mut components = UnionFind::new(self.points.len());
        for from in self.vertices() {
            for half_edge in self.around(from) {
                if half_edge.has(HalfEdge::FIXED) && half_edge.has(HalfEdge::LEFT_OPEN) {
                    components.union(from, half_edge.to());
                }
            }
        }
        components
    }

    /// How many vertices have no fixed edge.
    pub fn free_vertices(&self) -> usize {
        let is_free =
            |ring: &&Vec<HalfEdge>| !ring.iter().any(|half_edge| half_edge.has(HalfEdge::FIXED));
        self.half_edges.iter().filter(is_free).count()
    }

    /// The other ends of the undecided edges of `vertex`.
    pub fn undecided(&self, vertex: u32) -> impl Iterator<Item = u32> {
        let ring = self.around(vertex).iter().filter(|half_edge| !half_edge.has(HalfEdge::FIXED));
        ring.map(|half_edge| half_edge.to()).filter(move |&to| self.live.get(vertex, to))
    }

    /// The ends of the live half-edges that could share a triangle with the one at `index`, nearest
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
            let end = half_edges[index].to();
            ends.extend(self.live.get(vertex, end).then_some(end));
        }
        ends
    }

    /// The apexes of all empty live triangles on one side of a half-edge that is not fixed, and of
    /// some that are not empty. Their angles at `vertex` grow, and those at the other end shrink.
    #[inline]
    pub fn apexes<'a>(
        &'a self,
        vertex: u32,
        index: usize,
        side: Side,
        steps: &'a Cell<u64>,
    ) -> impl Iterator<Item = Point> {
        let half_edges = self.around(vertex);
        let other = half_edges[index].to();
        let (a, b) = (self.at(vertex), self.at(other));
        let (mut turned, mut flattest) = (0, None);
        std::iter::from_fn(move || {
            while turned + 1 < half_edges.len() {
                turned += 1;
                steps.set(steps.get() + 1);
                let half_edge = half_edges[side.turn(index, turned, half_edges.len())];
                let (apex, point) = (half_edge.to(), self.at(half_edge.to()));
                let is_beside = side.holds(a, b, point);
                if !is_beside || half_edge.has(HalfEdge::FIXED) {
                    turned = half_edges.len();
                }
                if is_beside && flattest.is_none_or(|flattest| side.holds(b, flattest, point)) {
                    flattest = Some(point);
                    if self.live.get(other, apex) && self.live.get(vertex, apex) {
                        return Some(point);
                    }
                }
            }
            None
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
