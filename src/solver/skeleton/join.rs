//! Joins residuals. That makes a graph with more complete vertices, on which the same steps go
//! further.

use super::graph::{Edge, Graph, LocalVertex, Status};
use super::residual::{HullCandidates, Residual, ResidualEdge, ResidualVertex};
use super::window::Scope;
use crate::error::Result;

/// How many edges away from a seam a merge still applies the rules. Further on they have found all
/// that they can, so a shore is not worked through again.
const SEAM_DEPTH: u8 = 3;

impl Residual {
    /// Loads the residuals of adjacent ranges into one graph.
    pub fn join(parts: Vec<Self>, graph: &mut Graph) -> Result<()> {
        let mut joined = Joined::new(Self::scope_of_all(&parts), parts);
        joined.seam_distance.fill(0);
        joined.lend_seams(graph)
    }
}

/// Residuals as one, and where they have met.
pub(crate) struct Joined {
    residual: Residual,
    status: Vec<Status>,
    /// For each vertex, the edges on the way to one that has gained a neighbour by the join.
    seam_distance: Vec<u8>,
}

impl Joined {
    /// `parts` must hold all that is left of each vertex that they name and `scope` contains. A cut
    /// edge is live only if the part of each complete end lists it, since a removal is a proof.
    pub fn new(scope: Scope, parts: Vec<Residual>) -> Self {
        let mut vertices: Vec<_> = parts.iter().flat_map(|part| &part.vertices).copied().collect();
        // The entry that knows a vertex to be deferred sorts first, and stays.
        vertices.sort_by_key(|vertex| vertex.key ^ 1);
        vertices.dedup_by_key(|vertex| vertex.id());
        let edges = Vec::with_capacity(parts.iter().map(|part| part.edges.len()).sum());
        let residual = Residual { scope, vertices, edges, hull: HullCandidates::default() };
        let (status, seam_distance) = (residual.statuses(), vec![u8::MAX; residual.vertices.len()]);
        let mut joined = Self { residual, status, seam_distance };

        let mut cut = Vec::new();
        parts.into_iter().for_each(|part| joined.add(part, &mut cut));
        cut.sort_unstable_by_key(|edge| edge.ends);
        for listings in cut.chunk_by(|a, b| a.ends == b.ends) {
            if let [first, second] = listings {
                let state = first.state.joined(second.state);
                let edge = Some(ResidualEdge { ends: first.ends, state });
                joined.residual.edges.extend(edge.filter(ResidualEdge::is_unfinished));
            }
        }
        joined.residual.hull.thin();
        joined
    }

    /// Takes a part's edges, but for those that another part must list too, which go to `cut`.
    fn add(&mut self, part: Residual, cut: &mut Vec<ResidualEdge>) {
        let Residual { vertices, edges, hull, .. } = &mut self.residual;
        let mut next = 0;
        let rename = |vertex: &ResidualVertex| {
            if vertices[next].id() != vertex.id() {
                next += vertices[next..].partition_point(|other| other.id() < vertex.id());
            }
            next += 1;
            LocalVertex(next as u32 - 1)
        };
        let renamed: Vec<_> = part.vertices.iter().map(rename).collect();
        let earlier = part.statuses();
        for edge in &part.edges {
            let ends = edge.ends.map(|end| renamed[end.index()]);
            let has_become = |status: Status| {
                (0..2).any(|end| {
                    earlier[edge.ends[end].index()] == Status::Foreign
                        && self.status[ends[end].index()] == status
                })
            };
            // A deferred vertex lists its constraints, and no other edge.
            let is_listed_twice = has_become(Status::Complete)
                || edge.state.is_imposed() && has_become(Status::Deferred);
            if is_listed_twice || has_become(Status::Deferred) {
                ends.iter().for_each(|end| self.seam_distance[end.index()] = 0);
            }
            let edge = ResidualEdge { ends, state: edge.state };
            if is_listed_twice { cut.push(edge.ascending()) } else { edges.push(edge) }
        }
        hull.0.extend(part.hull.0);
    }

    /// Moves the edges near the seams into a graph. There, a complete vertex further away counts
    /// as foreign, which is sound and costs no work.
    pub fn lend_seams(&mut self, graph: &mut Graph) -> Result<()> {
        let Self { residual, status, seam_distance } = self;
        for distance in 0..SEAM_DEPTH {
            for edge in &residual.edges {
                let [a, b] = edge.ends.map(LocalVertex::index);
                for (from, to) in [(a, b), (b, a)] {
                    if seam_distance[from] == distance && status[from] == Status::Complete {
                        seam_distance[to] = seam_distance[to].min(distance + 1);
                    }
                }
            }
        }
        graph.clear(residual.scope.ranks.clone());
        for (index, vertex) in residual.vertices.iter().enumerate() {
            let is_far = status[index] == Status::Complete && seam_distance[index] > SEAM_DEPTH;
            let status = if is_far { Status::Foreign } else { status[index] };
            graph.add_vertex(vertex.id(), vertex.point, status);
        }
        let mut kept = Vec::new();
        for edge in std::mem::take(&mut residual.edges) {
            let is_near = |end: &LocalVertex| {
                seam_distance[end.index()] <= SEAM_DEPTH && status[end.index()] != Status::Foreign
            };
            if edge.ends.iter().any(is_near) {
                graph.edges.append(1)?[0] = Edge::new(edge.ends, edge.state);
            } else {
                kept.push(edge);
            }
        }
        residual.edges = kept;
        Ok(())
    }

    /// The residual, with what is unfinished of the edges that were lent to `graph`.
    pub fn take_back(mut self, graph: &Graph) -> Residual {
        let lent =
            graph.edges.iter().map(|edge| ResidualEdge { ends: edge.ends, state: edge.state });
        self.residual.edges.extend(lent.filter(ResidualEdge::is_unfinished));
        self.into_residual()
    }

    pub(super) fn into_residual(self) -> Residual {
        self.residual.compacted()
    }
}
