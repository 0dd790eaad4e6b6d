//! Walks the faces of the certain edges, and hands over those that are closed and simple.

use std::ops::Range;

use super::edge_state::EdgeState;
use super::graph::{EdgeId, Graph, LocalVertex, View};
use crate::error::Result;
use crate::geometry::Point;

/// A face of complete vertices with nothing inside. A vertex may be several of its corners.
pub(crate) struct Polygon<'a> {
    pub points: &'a [Point],
    /// Counter-clockwise.
    pub corners: &'a [LocalVertex],
    /// The live edges in it, as corners i < j, sorted by rising j and then falling i.
    pub chords: &'a [[u32; 2]],
}

/// Needs sorted rings. The polygons are finished afterwards: their sides are closed and their
/// chords gone, and the rows are out of date.
pub(crate) fn finish_polygons(
    graph: &mut Graph,
    mut solve: impl FnMut(&Polygon) -> Result<()>,
) -> Result<()> {
    let mut graph = graph.view();
    let mut walk = Walk { seen: vec![0; graph.edges.len()], ..Walk::default() };
    let mut starts = Vec::new();
    for vertex in (0..graph.rows.len() as u32).map(LocalVertex) {
        // Few half-edges start a new face, and which is hard to predict, so none has a branch.
        let half_edges = graph.rows[vertex.index()].half_edges();
        if starts.len() < half_edges.len() {
            starts.resize(half_edges.len(), 0);
        }
        let mut count = 0;
        for (half_edge, id) in half_edges.clone().zip(&graph.edge_ids[half_edges]) {
            starts[count] = half_edge;
            count += usize::from(walk.is_new_face(&graph, *id, vertex));
        }
        for &half_edge in &starts[..count] {
            if let Some((corners, sides)) = triangle(&graph, vertex, half_edge) {
                solve(&Polygon { points: graph.points, corners: &corners, chords: &[] })?;
                sides.iter().for_each(|&(id, side)| graph.edges[id.index()].state.close(side));
                continue;
            }
            // A face that has this vertex for several corners is listed once for each.
            if walk.is_new_face(&graph, graph.edge_ids[half_edge], vertex)
                && walk.around_face(&mut graph, vertex, half_edge)
            {
                solve(&Polygon {
                    points: graph.points,
                    corners: &walk.corners,
                    chords: &walk.chords,
                })?;
                walk.sides.iter().for_each(|&(id, side)| graph.edges[id.index()].state.close(side));
                walk.inner.iter().for_each(|id| graph.edges[id.index()].state = EdgeState::GONE);
            }
        }
    }
    Ok(())
}

/// An edge, and which of its sides is meant.
type Side = (EdgeId, usize);

/// The corners and sides of the face on the left of a half-edge, if it is a triangle with no live
/// edge in it. Nine faces in ten are, and they need none of a walk's records.
#[inline(always)]
fn triangle(
    graph: &View,
    mut from: LocalVertex,
    start: usize,
) -> Option<([LocalVertex; 3], [Side; 3])> {
    let (mut corners, mut sides, mut half_edge) = ([from; 3], [(EdgeId(0), 0); 3], start);
    for step in 0..3 {
        let (id, to) = (graph.edge_ids[half_edge], graph.targets[half_edge]);
        let (edge, ring) = (&graph.edges[id.index()], graph.rows[to.index()].half_edges());
        // Only a complete vertex has a ring.
        if !edge.state.is_certain() || ring.is_empty() {
            return None;
        }
        let side = edge.side_left_from(from);
        (corners[step], sides[step]) = (to, (id, side));
        (from, half_edge) = (to, clockwise(&ring, edge.half_edge_from(1 - side)));
    }
    (half_edge == start).then_some((corners, sides))
}

#[inline(always)]
fn clockwise(ring: &Range<usize>, half_edge: usize) -> usize {
    std::hint::select_unpredictable(half_edge == ring.start, ring.end, half_edge) - 1
}

#[derive(Default)]
struct Walk {
    /// For a certain edge, a bit for each side that has been walked. For an undecided one, whether
    /// a walk has passed one end.
    seen: Vec<u8>,
    /// The corners of all earlier walks; it tells an edge's first corner in this walk from one in
    /// an earlier walk.
    earlier_corners: u32,
    corners: Vec<LocalVertex>,
    sides: Vec<Side>,
    chords: Vec<[u32; 2]>,
    /// The undecided edges that were passed, once for each end.
    inner: Vec<EdgeId>,
}

impl Walk {
    /// Whether a certain edge has an unfinished face on its left, seen from one end, that no walk
    /// has been in.
    #[inline(always)]
    fn is_new_face(&self, graph: &View, id: EdgeId, from: LocalVertex) -> bool {
        let edge = &graph.edges[id.index()];
        let side = edge.side_left_from(from);
        edge.state.is_certain()
            & edge.state.is_open(side)
            & (self.seen[id.index()] >> side & 1 == 0)
    }

    /// Follows the face on the left of a half-edge. True if it is a polygon: were there a vertex
    /// inside, a live edge would lead to it, and the walk would pass only one end of that edge.
    #[inline(always)]
    fn around_face(&mut self, graph: &mut View, mut from: LocalVertex, start: usize) -> bool {
        self.earlier_corners += self.corners.len() as u32;
        self.corners.clear();
        self.sides.clear();
        self.chords.clear();
        self.inner.clear();
        let mut half_edge = start;
        loop {
            let (id, to) = (graph.edge_ids[half_edge], graph.targets[half_edge]);
            let side = graph.edges[id.index()].side_left_from(from);
            let seen = &mut self.seen[id.index()];
            if *seen >> side & 1 != 0 {
                return half_edge == start && self.inner.len() == 2 * self.chords.len();
            }
            *seen |= 1 << side;
            if !graph.is_complete(to) {
                return false;
            }
            let corner = self.corners.len() as u32;
            self.corners.push(to);
            self.sides.push((id, side));

            // Turn clockwise from the way back to the next certain edge.
            let ring = graph.rows[to.index()].half_edges();
            (from, half_edge) = (to, graph.edges[id.index()].half_edge_from(1 - side));
            loop {
                half_edge = clockwise(&ring, half_edge);
                let id = graph.edge_ids[half_edge];
                let edge = &mut graph.edges[id.index()];
                if edge.state.is_certain() {
                    break;
                }
                self.inner.push(id);
                if std::mem::replace(&mut self.seen[id.index()], 1) == 0 {
                    *edge.first_corner() = self.earlier_corners + corner;
                } else if let Some(other) = edge.first_corner().checked_sub(self.earlier_corners) {
                    self.chords.push([other, corner]);
                }
            }
        }
    }
}
