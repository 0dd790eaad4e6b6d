//! The *residual*: what a set of vertices leaves unfinished, because it depends on other vertices or
//! on deferred ones. It belongs to a tile, to a range of tiles, or to a window.

use bytemuck::{Pod, Zeroable};

use super::edge_state::EdgeState;
use super::graph::{Edge, Graph, LocalVertex, Status};
use super::window::{Scope, Window, diagonal};
use crate::error::{Error, Result};
use crate::geometry::{ExactSum, Point, Rect, VertexId, convex_hull};
use crate::solver::region::PendingRegion;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ResidualVertex {
    /// Twice the id, plus one if the vertex is deferred. Only its own residual says that.
    pub(super) key: u64,
    pub(super) point: Point,
}

impl ResidualVertex {
    fn new(id: VertexId, point: Point, is_deferred: bool) -> Self {
        Self { key: id << 1 | u64::from(is_deferred), point }
    }

    pub(super) fn id(&self) -> VertexId {
        self.key >> 1
    }

    pub(super) fn is_deferred(&self) -> bool {
        self.key & 1 != 0
    }

    fn status(&self, scope: &Scope) -> Status {
        match scope.contains(self.id(), self.point) {
            false => Status::Foreign,
            true if self.is_deferred() => Status::Deferred,
            true => Status::Complete,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ResidualEdge {
    pub(super) ends: [LocalVertex; 2],
    pub(super) state: EdgeState,
}

impl ResidualEdge {
    pub(super) fn ascending(self) -> Self {
        let [a, b] = self.ends;
        if a < b { self } else { Self { ends: [b, a], state: self.state.reversed() } }
    }

    pub(super) fn is_unfinished(&self) -> bool {
        self.state.is_open(0) || self.state.is_open(1)
    }
}

/// The undecided edges, the certain edges with an unfinished side, their ends, and the deferred
/// vertices. It grows with the perimeter of its scope, and with the shores in it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Residual {
    pub scope: Scope,
    /// In rank order.
    pub vertices: Vec<ResidualVertex>,
    pub edges: Vec<ResidualEdge>,
    pub hull: HullCandidates,
}

/// Vertices, finished or not, among which are all of a scope's that are on the input's hull.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct HullCandidates(pub Vec<ResidualVertex>);

/// The size of the whole input's convex hull.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Hull {
    /// Collinear ones included.
    pub vertices: u64,
    pub length: ExactSum,
}

impl HullCandidates {
    /// Counter-clockwise. Empty if all are on a line.
    fn corners(&self) -> Vec<ResidualVertex> {
        let points: Vec<_> = self.0.iter().map(|vertex| vertex.point).collect();
        convex_hull(&points).into_iter().map(|index| self.0[index as usize]).collect()
    }

    /// Drops those that are inside the hull of the others.
    pub fn thin(&mut self) {
        let corners = self.corners();
        if !corners.is_empty() {
            self.0 = corners;
        }
    }

    /// From the candidates of all vertices: the hull, and those of its edges that no tile lists,
    /// because both ends are deferred.
    pub(super) fn close(&self) -> Result<(Hull, Vec<[ResidualVertex; 2]>)> {
        let corners = self.corners();
        if corners.is_empty() {
            return Err(Error::Geometry("all points are on one line".into()));
        }
        let (mut length, mut unlisted) = (ExactSum::default(), Vec::new());
        for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            length.add(a.point.distance(b.point));
            unlisted.extend((a.is_deferred() && b.is_deferred()).then_some([a, b]));
        }
        Ok((Hull { vertices: corners.len() as u64, length }, unlisted))
    }
}

impl Residual {
    /// What is unfinished in a graph.
    pub fn of(graph: &Graph) -> Self {
        let is_deferred = |index: usize| graph.status[index] == Status::Deferred;
        let vertex =
            |index| ResidualVertex::new(graph.ids[index], graph.points[index], is_deferred(index));
        let kept: Vec<_> = (0..graph.ids.len()).map(is_deferred).collect();
        let (mut edges, mut may_be_on_hull) = (Vec::new(), kept.clone());
        for &Edge { ends, state, .. } in graph.edges.iter().filter(|edge| edge.state.is_needed()) {
            edges.extend(Some(ResidualEdge { ends, state }).filter(ResidualEdge::is_unfinished));
            for end in ends.into_iter().filter(|_| state.is_hull()) {
                may_be_on_hull[end.index()] = graph.status[end.index()] != Status::Foreign;
            }
        }
        let candidates = (0..kept.len()).filter(|&index| may_be_on_hull[index]).map(vertex);
        let mut hull = HullCandidates(candidates.collect());
        hull.thin();
        Self { hull, ..Self::compact(Scope::of_ranks(graph.ranks()), vertex, kept, edges) }
    }

    /// A region as all that is left of an input of `point_count` points.
    pub fn of_region(PendingRegion { ids, region }: &PendingRegion, point_count: u64) -> Self {
        let vertex = |index: usize| {
            ResidualVertex::new(ids[index], region.points[index], !region.complete[index])
        };
        let fixed = region.undirected_fixed_edges().into_iter();
        let fixed = fixed.map(|(ends, open)| (ends, EdgeState::fixed(open)));
        let undecided = region.candidates.iter().map(|&ends| (ends, EdgeState::UNDECIDED));
        let edge =
            |(ends, state): ([u32; 2], _)| ResidualEdge { ends: ends.map(LocalVertex), state };
        Self {
            scope: Scope::of_ranks(0..point_count),
            vertices: (0..ids.len()).map(vertex).collect(),
            edges: fixed.chain(undecided).map(edge).collect(),
            hull: HullCandidates::default(),
        }
    }

    /// Hull edges, directed counter-clockwise, as a part to join to the others.
    pub(super) fn of_hull_edges(hull_edges: &[[ResidualVertex; 2]], point_count: u64) -> Self {
        let mut vertices = hull_edges.as_flattened().to_vec();
        vertices.sort_unstable_by_key(ResidualVertex::id);
        vertices.dedup();
        let mut state = EdgeState::UNDECIDED;
        state.mark_hull(1);
        let index = |end: ResidualVertex| vertices.partition_point(|vertex| vertex.key < end.key);
        let edge = |ends: &[_; 2]| ResidualEdge {
            ends: ends.map(|end| LocalVertex(index(end) as u32)),
            state,
        };
        let edges = hull_edges.iter().map(edge).collect();
        Self { scope: Scope::of_ranks(0..point_count), vertices, edges, ..Self::default() }
    }

    /// A residual of `edges`, their ends, and the other vertices that are `kept`.
    pub(super) fn compact(
        scope: Scope,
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
        Self { scope, vertices: order.into_iter().map(vertex).collect(), edges, ..Self::default() }
    }

    /// Drops the vertices that have no edge and are not deferred.
    pub(super) fn compacted(self) -> Self {
        let Self { scope, vertices, edges, hull } = self;
        let kept = vertices.iter().map(ResidualVertex::is_deferred).collect();
        Self { hull, ..Self::compact(scope, |index| vertices[index], kept, edges) }
    }

    pub(super) fn point(&self, vertex: LocalVertex) -> Point {
        self.vertices[vertex.index()].point
    }

    pub(super) fn statuses(&self) -> Vec<Status> {
        self.vertices.iter().map(|vertex| vertex.status(&self.scope)).collect()
    }

    pub fn own_vertices(&self) -> impl Iterator<Item = (VertexId, Point)> {
        let vertices = self.vertices.iter().map(|vertex| (vertex.id(), vertex.point));
        vertices.filter(|&(id, point)| self.scope.contains(id, point))
    }

    /// The box of its own vertices, for [`Window::meets`].
    pub fn diagonal_bounds(&self) -> Rect {
        Rect::around(self.own_vertices().map(|(_, point)| diagonal(point)))
    }

    /// The part of a range's residual that is in a window, with all of its edges.
    pub fn clipped(&self, window: Window) -> Self {
        let scope = Scope { ranks: self.scope.ranks.clone(), window };
        let status: Vec<_> = self.vertices.iter().map(|vertex| vertex.status(&scope)).collect();
        let is_own = |end: &LocalVertex| status[end.index()] != Status::Foreign;
        let edges = self.edges.iter().filter(|edge| edge.ends.iter().any(is_own));
        let kept: Vec<_> = status.iter().map(|&status| status == Status::Deferred).collect();
        let vertex = |index: usize| {
            let known = self.vertices[index];
            ResidualVertex::new(known.id(), known.point, status[index] == Status::Deferred)
        };
        Self::compact(scope, vertex, kept, edges.copied().collect())
    }

    /// For the residuals of adjacent ranges.
    pub fn scope_of_all(parts: &[Self]) -> Scope {
        let starts = parts.iter().map(|part| part.scope.ranks.start);
        let ends = parts.iter().map(|part| part.scope.ranks.end);
        Scope::of_ranks(starts.min().unwrap_or(0)..ends.max().unwrap_or(0))
    }

    /// Adds to the residuals of all vertices the hull edges between deferred ones, so that certain
    /// edges enclose every unfinished face.
    pub fn close_hull(parts: &mut Vec<Self>, point_count: u64) -> Result<Hull> {
        let candidates = parts.iter_mut().flat_map(|part| std::mem::take(&mut part.hull.0));
        let (hull, unlisted) = HullCandidates(candidates.collect()).close()?;
        parts.push(Self::of_hull_edges(&unlisted, point_count));
        Ok(hull)
    }

    pub fn has_unfinished_side(&self) -> bool {
        self.edges.iter().any(|edge| edge.state.is_certain())
    }

    /// Panics unless the vertices are in order, and each edge is unfinished and listed once.
    #[cfg(test)]
    pub fn sanity_check(&self) {
        assert!(self.vertices.is_sorted_by(|a, b| a.id() < b.id()));
        assert!(self.edges.iter().all(ResidualEdge::is_unfinished));
        let ends = self.edges.iter().map(|edge| edge.ascending().ends.map(|end| end.0));
        assert_eq!(ends.collect::<rustc_hash::FxHashSet<_>>().len(), self.edges.len());
    }
}
