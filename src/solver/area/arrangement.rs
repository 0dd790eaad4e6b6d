//! Pieces of lines and rings, and the graph that they form.
//!
//! Pieces with the same ends make one *edge*. Half-edge `2e` leaves the lesser end of edge `e`, and
//! half-edge `2e + 1` the other.

use super::limits::Limits;
use super::path::Ends;
use crate::error::Result;
use crate::geometry::{Point, compare_directions, hilbert};

/// What a piece is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Breakline,
    Lake,
    Hole,
    Boundary,
    /// The border of the points: their hull, or the border of their gaps.
    Border,
}

impl Kind {
    /// The number of the shape that all united polygons of this kind form. Each lake is a shape of
    /// its own, from this number on.
    pub const fn shape(self) -> u32 {
        match self {
            Self::Breakline | Self::Border => 0,
            Self::Hole => 1,
            Self::Boundary => 2,
            Self::Lake => 3,
        }
    }
}

/// A straight part of a line or ring, in working coordinates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    /// The lesser end comes first.
    pub ends: Ends,
    /// NaN where none was drawn.
    pub heights: [f64; 2],
    pub kind: Kind,
    /// The number of the closed shape that it bounds.
    pub shape: u32,
    /// By how much that shape's winding number is greater on the left. Zero for a line.
    pub change: i8,
    /// Whether it is yet to be tested against the other pieces.
    pub is_new: bool,
    /// Whether it is part of a ring that was drawn at one height.
    pub is_level: bool,
}

impl Piece {
    /// Turns the piece round if need be, so that its lesser end comes first.
    pub fn new(mut ends: Ends, mut heights: [f64; 2], kind: Kind, shape: u32, change: i8) -> Self {
        let is_reversed = ends[0].compare(ends[1]).is_gt();
        if is_reversed {
            ends.reverse();
            heights.reverse();
        }
        let change = if is_reversed { -change } else { change };
        Self { ends, heights, kind, shape, change, is_new: true, is_level: false }
    }

    /// The height where the piece is nearest to `point`, or NaN.
    pub fn height_at(&self, point: Point) -> f64 {
        let ([a, b], [start, end]) = (self.ends, self.heights);
        if point == a {
            start
        } else if point == b {
            end
        } else {
            let share = advance(self.ends, point) / a.distance_squared(b);
            start + (end - start) * share.clamp(0.0, 1.0)
        }
    }

    /// Appends the pieces of a detour through `points`.
    fn cut_at(&self, points: impl Iterator<Item = Point>, pieces: &mut Vec<Self>) {
        let mut from = self.ends[0];
        for to in points.chain([self.ends[1]]) {
            if to != from {
                let heights = [from, to].map(|end| self.height_at(end));
                let part = Self::new([from, to], heights, self.kind, self.shape, self.change);
                pieces.push(Self { is_level: self.is_level, ..part });
            }
            from = to;
        }
    }
}

/// How far along the edge `point` lies, times the edge's length.
fn advance([a, b]: Ends, point: Point) -> f64 {
    (point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)
}

/// Sorts points by their edge, then along it, and removes repeats. For points exactly on the edge
/// the order is exact, because rounding is monotone and ties fall to the order of the ends.
pub(super) fn sort_along(edges: &[Ends], cuts: &mut Vec<(u32, Point)>) {
    cuts.sort_unstable_by(|&(edge, p), &(other, q)| {
        let along = |point| advance(edges[edge as usize], point) + 0.0;
        edge.cmp(&other).then_with(|| along(p).total_cmp(&along(q))).then_with(|| p.compare(q))
    });
    cuts.dedup();
}

/// Pieces, grouped into edges. The edges are sorted by their ends.
pub(super) struct Arrangement {
    pub pieces: Vec<Piece>,
    pub ends: Vec<Ends>,
    /// Where each edge's pieces start, and where the last one's end.
    starts: Vec<u32>,
}

impl Arrangement {
    pub fn new(mut pieces: Vec<Piece>) -> Self {
        // This sort is quick when only a few pieces have been appended to sorted ones.
        pieces.sort_by(|p, q| {
            p.ends[0].compare(q.ends[0]).then_with(|| p.ends[1].compare(q.ends[1]))
        });
        let mut ends = Vec::with_capacity(pieces.len());
        let mut starts = Vec::with_capacity(pieces.len() + 1);
        for (index, piece) in (0..).zip(&pieces) {
            if ends.last() != Some(&piece.ends) {
                ends.push(piece.ends);
                starts.push(index);
            }
        }
        starts.push(pieces.len() as u32);
        Self { pieces, ends, starts }
    }

    pub fn edges(&self) -> std::ops::Range<u32> {
        0..self.ends.len() as u32
    }

    pub fn pieces_of(&self, edge: u32) -> &[Piece] {
        &self.pieces[self.starts[edge as usize] as usize..self.starts[edge as usize + 1] as usize]
    }

    /// The point that a half-edge leaves.
    pub fn origin(&self, half_edge: u32) -> Point {
        self.ends.as_flattened()[half_edge as usize]
    }

    /// The pieces, after each edge has been led through its points. `cuts` has been through
    /// [`sort_along`].
    pub fn cut(self, cuts: &[(u32, Point)], limits: Limits) -> Result<Vec<Piece>> {
        let added: usize = cuts.iter().map(|&(edge, _)| self.pieces_of(edge).len()).sum();
        limits.check((self.pieces.len() + added) as u64)?;
        let Self { mut pieces, ends, starts } = self;
        drop(ends);
        let mut is_cut = vec![false; pieces.len()];
        for cuts in cuts.chunk_by(|a, b| a.0 == b.0) {
            let edge = cuts[0].0 as usize;
            let own = starts[edge] as usize..starts[edge + 1] as usize;
            is_cut[own.clone()].fill(true);
            for index in own {
                let piece = pieces[index];
                piece.cut_at(cuts.iter().map(|&(_, point)| point), &mut pieces);
            }
        }
        let mut is_cut = is_cut.into_iter();
        pieces.retain(|_| is_cut.next() != Some(true));
        Ok(pieces)
    }

    pub fn breaklines_on(&self, edge: u32) -> usize {
        self.pieces_of(edge).iter().filter(|piece| piece.kind == Kind::Breakline).count()
    }

    /// The number of pieces of breaklines that repeat another.
    pub fn repeated_breaklines(&self) -> u64 {
        self.edges().map(|edge| self.breaklines_on(edge).saturating_sub(1) as u64).sum()
    }
}

/// The vertices of an arrangement in Hilbert order, each with the half-edges that leave it.
pub(super) struct Stars {
    half_edges: Vec<u32>,
    starts: Vec<u32>,
}

impl Stars {
    pub fn new(arrangement: &Arrangement) -> Self {
        let mut order = Vec::new();
        hilbert::sort::<2>(bytemuck::cast_slice(&arrangement.ends), &mut order);
        let mut half_edges: Vec<u32> = order.iter().map(|&index| index as u32).collect();
        drop(order);
        let origin = |half_edge: u32| arrangement.origin(half_edge);
        let (mut starts, mut end) = (vec![0], 0);
        for star in half_edges.chunk_by_mut(|&a, &b| origin(a) == origin(b)) {
            let centre = origin(star[0]);
            star.sort_unstable_by(|&a, &b| {
                compare_directions(centre, origin(a ^ 1), origin(b ^ 1))
            });
            end += star.len() as u32;
            starts.push(end);
        }
        Self { half_edges, starts }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Counter-clockwise from the positive x axis.
    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.half_edges[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|vertex| self.of(vertex))
    }
}
