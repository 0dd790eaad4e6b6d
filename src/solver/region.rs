//! A part of the plane that tiles and merges leave to the face solvers.

use crate::geometry::{Point, VertexId};

/// One connected area, enclosed by edges of the optimum, with every vertex in it or on its border.
/// Edges are pairs of indices into `points`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Region {
    /// In rank order.
    pub points: Vec<Point>,
    /// Whether all of a vertex's possible edges are listed. Any two vertices that are not complete
    /// may have an edge that is not listed; all other unlisted edges are not in the optimum.
    pub complete: Vec<bool>,
    /// Edges of the optimum, directed with the region on their left: the outer border, the borders
    /// of holes, and, in both directions, edges with the region on both sides. A vertex may lie on
    /// the border more than once.
    pub fixed_edges: Vec<[u32; 2]>,
    /// The undecided edges, each once. None has a vertex on its interior, but one may cross a fixed
    /// edge.
    pub candidates: Vec<[u32; 2]>,
}

impl Region {
    /// Each fixed edge once, from its lower end, with whether the region is on its left and its right.
    pub fn undirected_fixed_edges(&self) -> Vec<([u32; 2], [bool; 2])> {
        let mut sides: Vec<_> =
            self.fixed_edges.iter().map(|&[a, b]| ([a.min(b), a.max(b)], b < a)).collect();
        sides.sort_unstable();
        let edges = sides.chunk_by(|a, b| a.0 == b.0).map(|sides| {
            (sides[0].0, [false, true].map(|is_right| sides.iter().any(|side| side.1 == is_right)))
        });
        edges.collect()
    }

    pub fn bytes(&self) -> usize {
        let edges = self.fixed_edges.len() + self.candidates.len();
        size_of_val(&self.points[..]) + self.complete.len() + edges * size_of::<[u32; 2]>()
    }
}

/// A region, with the id of each of its points.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PendingRegion {
    pub ids: Vec<VertexId>,
    pub region: Region,
}
