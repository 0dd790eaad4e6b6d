//! Walks the faces of the certain edges, and hands over those that are closed and simple.

use super::graph::{EdgeId, EdgeState, Graph, LocalVertex, View};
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
    for vertex in (0..graph.rows.len() as u32).map(LocalVertex) {
        for half_edge in graph.rows[vertex.index()].half_edges() {
            let id = graph.edge_ids[half_edge];
            let edge = &graph.edges[id.index()];
            let side = edge.side_left_from(vertex);
            let is_new = walk.seen[id.index()] >> side & 1 == 0;
            if !(edge.state.is_certain() & edge.state.is_open(side) & is_new)
                || !walk.around_face(&mut graph, vertex, half_edge)
            {
                continue;
            }
            solve(&Polygon { points: graph.points, corners: &walk.corners, chords: &walk.chords })?;
            for &(id, side) in &walk.sides {
                graph.edges[id.index()].state.close(side);
            }
            for id in &walk.inner {
                graph.edges[id.index()].state = EdgeState::GONE;
            }
        }
    }
    Ok(())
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
    sides: Vec<(EdgeId, usize)>,
    chords: Vec<[u32; 2]>,
    /// The undecided edges that were passed, once for each end.
    inner: Vec<EdgeId>,
}

impl Walk {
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

            // Visit clockwise from the way back to the next certain edge.
            let ring = graph.rows[to.index()].half_edges();
            (from, half_edge) = (to, graph.edges[id.index()].half_edge_from(1 - side));
            loop {
                half_edge = if half_edge == ring.start { ring.end } else { half_edge } - 1;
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
