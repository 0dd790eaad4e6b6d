//! A residual that is too large for memory, as rows of half-edges that are paged to disk.
//!
//! It goes the way of any other, and ends in the same faces: its parts are joined here, [`labels`]
//! finds the face beside each edge, [`canonical`] makes the edges independent of the tiles, and
//! [`faces`] takes the faces out one by one.

mod canonical;
mod faces;
mod labels;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

pub(crate) use self::faces::PagedFace;
use super::edge_state::EdgeState;
use super::graph::Status;
use super::residual::{Residual, ResidualEdge, ResidualVertex};
use crate::collections::paged::PagedVec;
use crate::collections::sorter::{Sorted, Sorter};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::solver::paging::Paging;

/// A vertex begins up to three faces on average, and their labels have 32 bits.
const MAX_VERTICES: usize = 1 << 30;
/// The label of what is finished, or outside.
const NO_FACE: u32 = u32::MAX;

/// A vertex, and where its half-edges are.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    vertex: ResidualVertex,
    start: u64,
    len: u32,
    /// The label of the face just below it, which is its own if it has no certain edge.
    face: u32,
}

impl Row {
    fn half_edges(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct HalfEdge {
    /// The number of a row.
    to: u32,
    /// Side 0 is on its left.
    state: EdgeState,
    /// The label of the face on its left, where it starts.
    face: u32,
}

/// One part's word on a half-edge: its ends, its state, and 1 if another part must list it too.
type Listing = [u32; 4];

pub(crate) struct PagedGraph<'a> {
    paging: Paging<'a>,
    /// In rank order.
    rows: PagedVec<'a, Row>,
    /// Sorted by both ends. Each edge is here twice.
    half_edges: PagedVec<'a, HalfEdge>,
}

impl<'a> PagedGraph<'a> {
    /// Joins `parts` by the rules of `Joined`. They must hold all that is left of each vertex that
    /// they name. Each is read twice, and only one is held at a time.
    pub fn join(
        parts: usize,
        read: impl Fn(usize) -> Result<Residual>,
        paging: Paging<'a>,
    ) -> Result<Self> {
        let read = |part| paging.limits.check_stop().and_then(|()| read(part));
        let (rows, half_edges) = (PagedVec::new(paging.scratch), PagedVec::new(paging.scratch));
        let mut graph = Self { paging, rows, half_edges };
        let mut vertices = Sorter::<[u64; 3]>::new(paging.scratch);
        for part in 0..parts {
            for vertex in read(part)?.vertices {
                vertices.push(bytemuck::cast(vertex))?;
            }
        }
        graph.add_rows(vertices.into_sorted()?)?;
        let mut listings = Sorter::new(paging.scratch);
        for part in 0..parts {
            graph.list_edges(&read(part)?, &mut listings)?;
        }
        graph.add_half_edges(listings.into_sorted()?)?;
        Ok(graph)
    }

    fn add_rows(&mut self, mut vertices: Sorted<[u64; 3]>) -> Result<()> {
        let vertex_of = bytemuck::cast::<[u64; 3], ResidualVertex>;
        while let Some(vertex) = vertices.next().transpose()?.map(vertex_of) {
            self.paging.limits.check_stop()?;
            // The entry that knows a vertex to be deferred sorts last, and stays.
            if vertices.peek().is_none_or(|next| vertex_of(next).id() != vertex.id()) {
                self.rows.push(Row { vertex, start: 0, len: 0, face: NO_FACE })?;
            }
        }
        match self.rows.len() {
            ..=MAX_VERTICES => Ok(()),
            count => Err(Error::Geometry(format!(
                "the large voids have {count} points along their shores, but at most \
                 {MAX_VERTICES} are supported"
            ))),
        }
    }

    fn list_edges(&mut self, part: &Residual, listings: &mut Sorter<Listing>) -> Result<()> {
        // For each vertex, its row, and its status in the whole graph if another part owns it.
        let (mut renamed, mut row) = (Vec::with_capacity(part.vertices.len()), 0);
        for (vertex, status) in part.vertices.iter().zip(part.statuses()) {
            let is_before = |other: Row| other.vertex.id() < vertex.id();
            row = self.rows.partition_point(row..self.rows.len(), is_before)?;
            let is_deferred = self.rows.get(row)?.vertex.is_deferred();
            let whole = if is_deferred { Status::Deferred } else { Status::Complete };
            renamed.push((row as u32, (status == Status::Foreign).then_some(whole)));
        }
        for &ResidualEdge { ends, state } in &part.edges {
            let [(a, of_a), (b, of_b)] = ends.map(|end| renamed[end.index()]);
            // A deferred vertex lists its constraints, and no other edge.
            let lists_it = |end| end == Status::Complete || state.is_imposed();
            let is_listed_twice = [of_a, of_b].into_iter().flatten().any(lists_it);
            for (from, to, state) in [(a, b, state), (b, a, state.reversed())] {
                listings.push([from, to, bytemuck::cast(state), u32::from(is_listed_twice)])?;
            }
        }
        Ok(())
    }

    fn add_half_edges(&mut self, mut listings: Sorted<Listing>) -> Result<()> {
        while let Some([from, to, state, mut awaited]) = listings.next().transpose()? {
            self.paging.limits.check_stop()?;
            let mut state: EdgeState = bytemuck::cast(state);
            while let Some(other) = listings.next_if(|other| other[..2] == [from, to])? {
                (state, awaited) = (state.joined(bytemuck::cast(other[2])), 0);
            }
            if awaited == 0 && (state.is_open(0) || state.is_open(1)) {
                self.half_edges.push(HalfEdge { to, state, face: NO_FACE })?;
                let row = self.rows.get_mut(from as usize)?;
                row.len += 1;
                row.start = self.half_edges.len() as u64 - u64::from(row.len);
            }
        }
        Ok(())
    }

    fn vertex(&mut self, row: u32) -> Result<ResidualVertex> {
        Ok(self.rows.get(row as usize)?.vertex)
    }

    fn point(&mut self, row: u32) -> Result<Point> {
        Ok(self.vertex(row)?.point)
    }

    fn live_half_edges(&mut self, row: u32) -> Result<Vec<HalfEdge>> {
        let mut live = self.half_edges.read(self.rows.get(row as usize)?.half_edges())?;
        live.retain(|half| half.state != EdgeState::GONE);
        Ok(live)
    }

    /// Gives an undecided edge another state. Returns false if it had been decided before.
    fn decide(&mut self, [a, b]: [u32; 2], state: EdgeState) -> Result<bool> {
        for (from, to, state) in [(a, b, state), (b, a, state.reversed())] {
            let row = self.rows.get(from as usize)?.half_edges();
            let index = self.half_edges.partition_point(row, |half| half.to < to)?;
            let half = self.half_edges.get_mut(index)?;
            if half.state != EdgeState::UNDECIDED {
                return Ok(false);
            }
            half.state = state;
        }
        Ok(true)
    }
}
