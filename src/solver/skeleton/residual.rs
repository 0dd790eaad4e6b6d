//! The *residual*: what a range of vertices leaves unfinished, because it depends on other ranges or
//! on deferred vertices. Joining the residuals of neighbouring ranges gives a graph with more
//! complete vertices, on which the same steps go further.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashSet;

use super::graph::{Edge, EdgeState, Graph, LocalVertex, Status};
use crate::error::Result;
use crate::geometry::{ExactSum, Point, VertexId, convex_hull};
use crate::solver::region::PendingRegion;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ResidualVertex {
    /// Twice the id, plus one if the vertex is deferred.
    key: u64,
    pub(super) point: Point,
}

impl ResidualVertex {
    pub(super) fn id(&self) -> VertexId {
        self.key >> 1
    }

    pub(super) fn is_deferred(&self) -> bool {
        self.key & 1 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ResidualEdge {
    pub(super) ends: [LocalVertex; 2],
    pub(super) state: EdgeState,
}

impl ResidualEdge {
    fn ascending(self) -> Self {
        let [a, b] = self.ends;
        if a < b { self } else { Self { ends: [b, a], state: self.state.reversed() } }
    }
}

/// The undecided edges, the certain edges with an unfinished side, the hull edges, their ends, and
/// the deferred vertices. It grows with the perimeter of its range, and with the shores in it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Residual {
    pub ranks: Range<u64>,
    /// In rank order.
    pub vertices: Vec<ResidualVertex>,
    pub edges: Vec<ResidualEdge>,
}

/// The size of the whole input's convex hull.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Hull {
    /// Collinear ones included.
    pub vertices: u64,
    pub length: ExactSum,
}

impl Residual {
    /// What is unfinished in a graph.
    pub fn of(graph: &Graph) -> Self {
        let needed = graph.edges.iter().filter(|edge| edge.state.is_needed());
        let edges =
            needed.map(|edge| ResidualEdge { ends: edge.ends, state: edge.state }).collect();
        let vertex = |index: usize| ResidualVertex {
            key: graph.ids[index] << 1 | u64::from(graph.status[index] == Status::Deferred),
            point: graph.points[index],
        };
        let is_deferred = graph.status.iter().map(|&status| status == Status::Deferred);
        Self::compact(graph.ranks(), vertex, is_deferred.collect(), edges)
    }

    /// A region as all that is left of an input of `point_count` points.
    pub fn of_region(PendingRegion { ids, region }: &PendingRegion, point_count: u64) -> Self {
        let vertex = |index: usize| ResidualVertex {
            key: ids[index] << 1 | u64::from(!region.complete[index]),
            point: region.points[index],
        };
        let mut fixed: Vec<_> =
            region.fixed_edges.iter().map(|&[a, b]| ([a.min(b), a.max(b)], b < a)).collect();
        fixed.sort_unstable();
        let fixed = fixed.chunk_by(|a, b| a.0 == b.0).map(|sides| {
            let open = [false, true].map(|is_right| sides.iter().any(|side| side.1 == is_right));
            (sides[0].0, EdgeState::fixed(open))
        });
        let undecided = region.candidates.iter().map(|&ends| (ends, EdgeState::UNDECIDED));
        let edge =
            |(ends, state): ([u32; 2], _)| ResidualEdge { ends: ends.map(LocalVertex), state };
        Self {
            ranks: 0..point_count,
            vertices: (0..ids.len()).map(vertex).collect(),
            edges: fixed.chain(undecided).map(edge).collect(),
        }
    }

    /// A residual of `edges`, their ends, and the other vertices that are `kept`.
    pub(super) fn compact(
        ranks: Range<u64>,
        vertex: impl Fn(usize) -> ResidualVertex,
        mut kept: Vec<bool>,
        mut edges: Vec<ResidualEdge>,
    ) -> Self {
        edges.iter().flat_map(|edge| edge.ends).for_each(|end| kept[end.index()] = true);
        let mut order: Vec<_> = (0..kept.len()).filter(|&index| kept[index]).collect();
        order.sort_by_key(|&index| vertex(index).key);
        let mut renamed = vec![LocalVertex(0); kept.len()];
        (0..).zip(&order).for_each(|(position, &index)| renamed[index] = LocalVertex(position));
        edges.iter_mut().for_each(|edge| edge.ends = edge.ends.map(|end| renamed[end.index()]));
        Self { ranks, vertices: order.into_iter().map(vertex).collect(), edges }
    }

    pub(super) fn point(&self, vertex: LocalVertex) -> Point {
        self.vertices[vertex.index()].point
    }

    pub(super) fn is_foreign(&self, vertex: LocalVertex) -> bool {
        !self.ranks.contains(&self.vertices[vertex.index()].id())
    }

    /// Loads adjacent residuals into one graph. A cut edge is live only if the range of each of its
    /// complete ends lists it, since a removal is always a proof.
    pub fn join(parts: Vec<Self>, graph: &mut Graph) -> Result<()> {
        let starts = parts.iter().map(|part| part.ranks.start);
        let ends = parts.iter().map(|part| part.ranks.end);
        graph.clear(starts.min().unwrap_or(0)..ends.max().unwrap_or(0));
        let mut vertices: Vec<_> = parts.iter().flat_map(|part| &part.vertices).collect();
        // Only a vertex's own range knows that it is deferred; that entry sorts first and stays.
        vertices.sort_by_key(|vertex| vertex.key ^ 1);
        vertices.dedup_by_key(|vertex| vertex.id());
        for vertex in vertices {
            let status = match graph.ranks.contains(&vertex.id()) {
                false => Status::Foreign,
                true if vertex.is_deferred() => Status::Deferred,
                true => Status::Complete,
            };
            graph.add_vertex(vertex.id(), vertex.point, status);
        }

        let mut cut = Vec::new();
        for part in parts {
            let mut next = 0;
            let renamed: Vec<_> = (part.vertices.iter())
                .map(|vertex| {
                    next += graph.ids[next..].iter().take_while(|&&id| id < vertex.id()).count();
                    LocalVertex(next as u32)
                })
                .collect();
            for edge in &part.edges {
                let ends = edge.ends.map(|end| renamed[end.index()]);
                let is_listed_twice = (0..2).any(|end| {
                    part.is_foreign(edge.ends[end])
                        && graph.status[ends[end].index()] == Status::Complete
                });
                if is_listed_twice {
                    cut.push(ResidualEdge { ends, state: edge.state }.ascending());
                } else {
                    graph.edges.append(1)?[0] = Edge::new(ends, edge.state);
                }
            }
        }
        cut.sort_unstable_by_key(|edge| edge.ends);
        for listings in cut.chunk_by(|a, b| a.ends == b.ends) {
            if let [first, second] = listings {
                let state = first.state.joined(second.state);
                graph.edges.append(1)?[0] = Edge::new(first.ends, state);
            }
        }
        Ok(())
    }

    /// At the root, adds the hull edges between deferred vertices, so that certain edges enclose
    /// every unfinished face. None if all points are on a line.
    pub fn close_hull(&mut self) -> Option<Hull> {
        let points: Vec<_> = self.vertices.iter().map(|vertex| vertex.point).collect();
        let corners = convex_hull(&points);
        let hull_edges = self.edges.iter().filter(|edge| edge.state.is_hull());
        let known: FxHashSet<_> =
            hull_edges.map(|edge| edge.ascending().ends.map(|v| v.0)).collect();
        let mut length = ExactSum::default();
        for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            length.add(points[a as usize].distance(points[b as usize]));
            if !known.contains(&[a.min(b), a.max(b)]) {
                let mut state = EdgeState::UNDECIDED;
                state.mark_hull(1);
                self.edges.push(ResidualEdge { ends: [a, b].map(LocalVertex), state });
            }
        }
        (!corners.is_empty()).then_some(Hull { vertices: corners.len() as u64, length })
    }

    pub fn has_unfinished_side(&self) -> bool {
        let is_unfinished = |state: EdgeState| state.is_open(0) || state.is_open(1);
        self.edges.iter().any(|edge| edge.state.is_certain() && is_unfinished(edge.state))
    }

    /// Panics unless the vertices are in order, and each edge is needed and listed once.
    #[cfg(test)]
    pub fn sanity_check(&self) {
        assert!(self.vertices.is_sorted_by(|a, b| a.id() < b.id()));
        assert!(self.edges.iter().all(|edge| edge.state.is_needed()));
        let ends = self.edges.iter().map(|edge| edge.ascending().ends.map(|end| end.0));
        assert_eq!(ends.collect::<FxHashSet<_>>().len(), self.edges.len());
    }
}
