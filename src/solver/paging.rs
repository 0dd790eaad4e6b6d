//! What the steps for a void that is too large for memory have in common: their limits, and the
//! form in which they keep an area on disk.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::budget::Limits;
use crate::collections::paged::{PagedVec, Scratch};
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};

/// The vertices and edges that one thread holds at once. An unproven mesh depends on this, so it is
/// the same for every budget.
const PIECE_SIZE: usize = 1 << 15;
/// The peak memory of the work on such a piece.
const PIECE_BYTES: usize = 16 << 20;
/// At most so many containers are in use at once. They share half of the memory, and the pieces
/// have the other half.
const CONTAINERS: usize = 8;
/// An area is read and written in order, so it needs little of a container's memory.
const AREAS_PER_CONTAINER: usize = 256;

/// What a region takes in memory even without a proof: the more of its unproven mesh and its
/// canonical form.
pub(crate) fn least_region_bytes(vertices: u64, edges: u64) -> u64 {
    (350 * vertices).max(180 * vertices + 56 * edges)
}

/// The limits of work that is paged through scratch files. Of these, only `region_bytes` and
/// `piece_size` have a bearing on the mesh.
#[derive(Clone, Copy)]
pub(crate) struct Paging<'a> {
    pub limits: Limits<'a>,
    /// The most that a region may take if it is to be solved in memory.
    pub region_bytes: u64,
    pub piece_size: usize,
    /// For each container.
    pub scratch: Scratch<'a>,
}

impl<'a> Paging<'a> {
    pub fn new(limits: Limits<'a>, region_bytes: usize, directory: &'a Path) -> Self {
        let scratch = Scratch { directory, bytes: limits.memory_bytes / 2 / CONTAINERS };
        Self { limits, region_bytes: region_bytes as u64, piece_size: PIECE_SIZE, scratch }
    }

    /// Whether a region of this size can be solved in memory.
    pub fn fits(&self, vertices: u64, edges: u64) -> bool {
        least_region_bytes(vertices, edges) <= self.region_bytes
    }

    /// Works on pieces side by side, on the current rayon pool, until there is no `next` one.
    /// `keep` gets the results in order, and may cause further pieces.
    pub(super) fn work_through<S, P: Send, R: Send>(
        &self,
        state: &mut S,
        mut next: impl FnMut(&mut S) -> Result<Option<P>>,
        work: impl Fn(P) -> Result<R> + Sync,
        mut keep: impl FnMut(&mut S, R) -> Result<()>,
    ) -> Result<()> {
        let workers =
            (self.limits.memory_bytes / 2 / PIECE_BYTES).clamp(1, rayon::current_num_threads());
        loop {
            self.limits.check_stop()?;
            let pieces = std::iter::from_fn(|| next(state).transpose()).take(workers);
            let pieces: Vec<_> = pieces.collect::<Result<_>>()?;
            if pieces.is_empty() {
                return Ok(());
            }
            let results: Vec<_> = pieces.into_par_iter().map(&work).collect::<Result<_>>()?;
            results.into_iter().try_for_each(|result| keep(state, result))?;
        }
    }
}

/// A vertex that needs no table to be looked up in.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vertex {
    pub id: VertexId,
    pub point: Point,
}

/// The area on the left of some fixed edges, with every vertex in it or on its border.
pub(crate) struct PagedArea<'a> {
    pub vertices: PagedVec<'a, Vertex>,
    /// As in a `Region`.
    pub fixed_edges: PagedVec<'a, [Vertex; 2]>,
    /// The tight box of the vertices.
    pub bounds: Rect,
}

impl<'a> PagedArea<'a> {
    pub fn new(paging: &Paging<'a>) -> Self {
        let scratch = paging.scratch.divided_by(AREAS_PER_CONTAINER);
        let (vertices, fixed_edges) = (PagedVec::new(scratch), PagedVec::new(scratch));
        Self { vertices, fixed_edges, bounds: Rect::EMPTY }
    }

    pub fn add_vertex(&mut self, vertex: Vertex) -> Result<()> {
        self.bounds = self.bounds.including(vertex.point);
        self.vertices.push(vertex)
    }

    /// The number of vertices and fixed edges.
    pub fn size(&self) -> usize {
        self.vertices.len() + self.fixed_edges.len()
    }
}
