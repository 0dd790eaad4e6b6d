//! The live edges of a range of vertices, with half-edges in compressed sparse rows.
//!
//! An edge is stored once, in `edges`. Each complete vertex has a *row* of half-edges, one for each
//! of its edges. A half-edge is an index into two parallel arrays: `targets` has the neighbour, and
//! `edge_ids` the edge. A row that is sorted by angle is called a *ring*.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{prelude::*, u32x8};

use super::edge_state::EdgeState;
use crate::collections::buffer::Buffer;
use crate::error::{Error, Result};
use crate::geometry::{Point, VertexId};

/// A vertex's index in one graph or residual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct LocalVertex(pub u32);

impl LocalVertex {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct EdgeId(pub u32);

impl EdgeId {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How much a graph knows of a vertex's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    /// All of the vertex's live edges are here, but for those inside finished faces.
    Complete,
    /// Its search passed a cap. Only its edges to complete vertices are known.
    Deferred,
    /// It belongs to another range.
    Foreign,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Edge {
    pub ends: [LocalVertex; 2],
    pub state: EdgeState,
    /// Each phase keeps its own data here, through the methods below, so an edge stays 20 bytes.
    scratch: [u32; 2],
}

impl Edge {
    #[inline(always)]
    pub fn new(ends: [LocalVertex; 2], state: EdgeState) -> Self {
        Self { ends, state, scratch: [0; 2] }
    }

    /// After the canonical LMT loop: the apexes of the two triangles in which the edge is locally minimal.
    #[inline(always)]
    pub fn certificate(&self) -> [LocalVertex; 2] {
        self.scratch.map(LocalVertex)
    }

    #[inline(always)]
    pub fn set_certificate(&mut self, apexes: [LocalVertex; 2]) {
        self.scratch = apexes.map(|apex| apex.0);
    }

    /// Once the rings are sorted: the index of the half-edge that leaves this end.
    #[inline(always)]
    pub fn half_edge_from(&self, end: usize) -> usize {
        self.scratch[end] as usize
    }

    #[inline(always)]
    pub fn set_half_edge_from(&mut self, end: usize, half_edge: usize) {
        self.scratch[end] = half_edge as u32;
    }

    /// While faces are walked, for an undecided edge: the corner at which a walk first met it.
    #[inline(always)]
    pub fn first_corner(&mut self) -> &mut u32 {
        &mut self.scratch[0]
    }

    /// The side that is on the left as one leaves `from`, which is also the index of that end.
    #[inline(always)]
    pub fn side_left_from(&self, from: LocalVertex) -> usize {
        usize::from(self.ends[0] != from)
    }
}

/// Where one vertex's half-edges are.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub start: u32,
    pub len: u32,
}

impl Row {
    #[inline(always)]
    pub fn half_edges(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// Rows are filled up to a multiple of this with `View::no_vertex`, so scans go in whole steps.
pub(super) const ROW_STEP: usize = 8;
/// Lets a vector load run past the last row.
pub(super) const ROW_PADDING: usize = 32;

/// Room for the LMT loop's tags of one vertex: two cache lines.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct TagBytes([u8; 128]);

pub(crate) struct Graph {
    /// The vertices that are not foreign.
    pub(super) ranks: Range<u64>,
    pub(super) ids: Vec<VertexId>,
    pub(super) points: Vec<Point>,
    pub(super) status: Vec<Status>,
    pub(super) edges: Buffer<Edge>,
    /// Only complete vertices have half-edges, so every row is short.
    pub(super) rows: Vec<Row>,
    pub(super) targets: Buffer<LocalVertex>,
    pub(super) edge_ids: Buffer<EdgeId>,
    /// Kept from tile to tile, since fresh pages are costly.
    pub(super) tag_bytes: Buffer<TagBytes>,
}

/// The arrays of a graph as plain slices, for the inner loops.
pub(super) struct View<'a> {
    pub points: &'a [Point],
    pub status: &'a [Status],
    pub edges: &'a mut [Edge],
    pub rows: &'a mut [Row],
    pub targets: &'a mut [LocalVertex],
    pub edge_ids: &'a mut [EdgeId],
}

impl Graph {
    pub const BYTES_PER_VERTEX: usize =
        8 + size_of::<Point>() + 1 + size_of::<Row>() + ROW_STEP * 4 + size_of::<TagBytes>();
    pub const BYTES_PER_EDGE: usize = size_of::<Edge>() + 2 * (4 + 4);

    /// The edge arrays go to unlinked files in `scratch`, or else to plain memory.
    pub fn new(scratch: Option<&Path>) -> Self {
        Self {
            ranks: 0..0,
            ids: Vec::new(),
            points: Vec::new(),
            status: Vec::new(),
            edges: Buffer::new(scratch),
            rows: Vec::new(),
            targets: Buffer::new(scratch),
            edge_ids: Buffer::new(scratch),
            tag_bytes: Buffer::new(None),
        }
    }

    pub fn ranks(&self) -> Range<u64> {
        self.ranks.clone()
    }

    pub fn ids(&self) -> &[VertexId] {
        &self.ids
    }

    pub fn deferred_vertices(&self) -> usize {
        self.status.iter().filter(|&&status| status == Status::Deferred).count()
    }

    /// The half-edges that start at complete vertices.
    pub fn half_edges(&self) -> u64 {
        self.rows.iter().map(|row| u64::from(row.len)).sum()
    }

    /// The ends of each live edge, and whether it is certain.
    pub fn live_edges(&self) -> impl Iterator<Item = ([LocalVertex; 2], bool)> {
        let live = self.edges.iter().filter(|edge| edge.state != EdgeState::GONE);
        live.map(|edge| (edge.ends, edge.state.is_certain()))
    }

    pub(super) fn clear(&mut self, ranks: Range<u64>) {
        self.ranks = ranks;
        self.ids.clear();
        self.points.clear();
        self.status.clear();
        self.edges.clear();
    }

    #[inline]
    pub(super) fn add_vertex(&mut self, id: VertexId, point: Point, status: Status) -> LocalVertex {
        self.ids.push(id);
        self.points.push(point);
        self.status.push(status);
        LocalVertex(self.ids.len() as u32 - 1)
    }

    /// Renumbers the other edges, so the rows are out of date.
    pub(super) fn drop_gone_edges(&mut self) -> Result<()> {
        let (edges, mut len) = (&mut *self.edges, 0);
        for index in 0..edges.len() {
            let edge = edges[index];
            edges[len] = edge;
            len += usize::from(edge.state != EdgeState::GONE);
        }
        self.edges.resize(len)
    }

    /// Builds the rows from the edges that are not gone. This is a counting sort like `Csr`'s, but
    /// into two padded, disk-backed arrays that are reused from tile to tile.
    pub fn link(&mut self) -> Result<()> {
        if self.edges.len().max(self.ids.len()) > (u32::MAX / 16) as usize {
            return Err(Error::Memory(
                "a tile has more edges than it can index; use smaller tiles".into(),
            ));
        }
        self.rows.clear();
        self.rows.resize(self.ids.len(), Row::default());
        let rows = self.rows.as_mut_slice();
        for edge in self.edges.iter().filter(|edge| edge.state != EdgeState::GONE) {
            edge.ends.iter().for_each(|end| rows[end.index()].len += 1);
        }
        let mut total = 0;
        for (row, &status) in self.rows.iter_mut().zip(&self.status) {
            let len = if status == Status::Complete { row.len } else { 0 };
            *row = Row { start: total, len: 0 };
            total += len.next_multiple_of(ROW_STEP as u32);
        }
        self.targets.resize(total as usize + ROW_PADDING)?;
        self.edge_ids.resize(total as usize + ROW_PADDING)?;
        self.targets.fill(LocalVertex(self.ids.len() as u32));
        let View { status, edges, rows, targets, edge_ids, .. } = self.view();
        // Equal lengths let one bounds check serve two arrays.
        let (rows, edge_ids) = (&mut rows[..status.len()], &mut edge_ids[..targets.len()]);
        for (id, edge) in (0..).zip(&*edges).filter(|(_, edge)| edge.state != EdgeState::GONE) {
            let [a, b] = edge.ends;
            for (from, to) in [(a, b), (b, a)] {
                if status[from.index()] == Status::Complete {
                    let row = &mut rows[from.index()];
                    let half_edge = row.half_edges().end;
                    (targets[half_edge], edge_ids[half_edge]) = (to, EdgeId(id));
                    row.len += 1;
                }
            }
        }
        Ok(())
    }

    pub(super) fn view(&mut self) -> View<'_> {
        View {
            points: &self.points,
            status: &self.status,
            edges: &mut self.edges,
            rows: &mut self.rows,
            targets: &mut self.targets,
            edge_ids: &mut self.edge_ids,
        }
    }

    /// Panics unless the rows hold exactly the live edges of the complete vertices.
    #[cfg(test)]
    pub fn sanity_check(&self) {
        let is_complete = |end: &LocalVertex| self.status[end.index()] == Status::Complete;
        let ends = self.live_edges().flat_map(|(ends, _)| ends).filter(is_complete);
        assert_eq!(ends.count() as u64, self.half_edges());
        for (from, row) in (0..).map(LocalVertex).zip(&self.rows) {
            for half_edge in row.half_edges() {
                let (edge, to) =
                    (self.edges[self.edge_ids[half_edge].index()], self.targets[half_edge]);
                assert!(edge.state != EdgeState::GONE);
                assert!(edge.ends == [from, to] || edge.ends == [to, from]);
            }
        }
    }
}

impl View<'_> {
    #[inline(always)]
    pub fn point(&self, vertex: LocalVertex) -> Point {
        self.points[vertex.index()]
    }

    #[inline(always)]
    pub fn is_complete(&self, vertex: LocalVertex) -> bool {
        self.status[vertex.index()] == Status::Complete
    }

    #[inline(always)]
    pub fn neighbours(&self, vertex: LocalVertex) -> &[LocalVertex] {
        &self.targets[self.rows[vertex.index()].half_edges()]
    }

    /// An index past the real vertices, which fills the gaps in a row and is no neighbour of any.
    #[inline(always)]
    pub fn no_vertex(&self) -> LocalVertex {
        LocalVertex(self.points.len() as u32)
    }

    /// Closes the gaps in a row, and keeps its order.
    #[inline(always)]
    pub fn compact_row<S: Simd>(&mut self, simd: S, vertex: LocalVertex) {
        let (no_vertex, row) =
            (u32x8::splat(simd, self.no_vertex().0), &mut self.rows[vertex.index()]);
        let half_edges = row.start as usize..row.half_edges().end.next_multiple_of(ROW_STEP);
        let targets: &mut [u32] = bytemuck::cast_slice_mut(&mut self.targets[half_edges.clone()]);
        let ids: &mut [u32] = bytemuck::cast_slice_mut(&mut self.edge_ids[half_edges]);
        let mut len = 0;
        for step in 0..targets.len() / ROW_STEP {
            let (from, to) = (step * ROW_STEP..(step + 1) * ROW_STEP, len..len + ROW_STEP);
            let step_targets = u32x8::from_slice(simd, &targets[from.clone()]);
            let step_ids = u32x8::from_slice(simd, &ids[from.clone()]);
            let is_live = step_targets.simd_ne(no_vertex);
            no_vertex.store_slice(&mut targets[from]);
            step_targets.compress_merge(is_live, no_vertex).store_slice(&mut targets[to.clone()]);
            step_ids.compress(is_live).store_slice(&mut ids[to]);
            len += is_live.to_bitmask().count_ones() as usize;
        }
        row.len = len as u32;
    }
}
