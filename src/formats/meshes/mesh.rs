//! A mesh as a header and chunks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::imposed::{self, ImposedEdge};
use crate::error::Result;
use crate::formats::crs::Crs;
use crate::geometry::frame::Frame;
use crate::geometry::{Point, Rect};
use crate::solver::constraints::ConstraintTree;

/// The vertices in each chunk but the last. Few enough that a thread's chunk takes a few megabytes
/// in any format, and enough that only a few percent of the corners lie in other chunks.
pub(crate) const CHUNK_VERTICES: u64 = 1 << 14;

/// What a mesh file says about the mesh as a whole. Lengths are in the units of the input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeshHeader {
    /// The number of vertices in the file.
    pub vertices: u64,
    /// The number of triangles in the file.
    pub triangles: u64,
    /// The vertices on the boundary of the uncut mesh, collinear ones included. For a constrained
    /// mesh, the edges of its border.
    pub hull_vertices: u64,
    /// The length of all edges of the uncut mesh, each counted once.
    pub weight: f64,
    /// No triangulation of the same points weighs less.
    pub lower_bound: f64,
    /// Whether the uncut mesh is proven to have the minimum weight.
    pub optimal: bool,
    /// Where it is not.
    pub unproven_regions: Vec<UnprovenRegion>,
    /// If set, triangles with a longer edge were left out.
    pub max_edge: Option<f64>,
    /// If set, vertices outside this box (least x and y, then greatest) were left out, with their
    /// triangles.
    pub clip: Option<[f64; 4]>,
    /// Whether this triangulates a polygon or has imposed edges, so that it need not fill the convex
    /// hull of its vertices.
    pub constrained: bool,
    /// The imposed edges of the uncut mesh, its whole border among them. Zero if the file records
    /// none, which a polygon's need not.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub imposed_edges: u64,
    /// The distinct input points that are no vertices of the uncut mesh, since they lie outside its
    /// area or in a lake.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub dropped_points: u64,
    /// The lattice on which x and y are exact, if there is one.
    #[serde(default)]
    pub(crate) frame: Frame,
    /// The coordinate system, if the input named one.
    pub crs: Option<Crs>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl MeshHeader {
    /// Whether triangles may have been left out, by `max_edge` or `clip`.
    pub fn is_cut(&self) -> bool {
        self.max_edge.is_some() || self.clip.is_some()
    }

    /// Whether a file with this header may list so many imposed edges.
    pub(crate) fn may_list(&self, imposed_edges: u64) -> bool {
        imposed_edges == self.imposed_edges || (self.is_cut() && imposed_edges < self.imposed_edges)
    }
}

/// A part of a mesh that is valid, but may be heavier than its optimum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnprovenRegion {
    /// The least x and y, then the greatest.
    pub bounds: [f64; 4],
    /// The number of its vertices.
    pub vertices: u64,
    /// How much heavier it can be.
    pub gap: f64,
    /// Whether more memory, at the same effort, would have let the proof go on.
    pub limited_by_memory: bool,
}

/// A run of consecutive vertices, and the triangles and imposed edges whose lowest vertex id is
/// among them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Chunk {
    /// The id of the first vertex.
    pub first_vertex: u64,
    /// The x, y and z of each vertex.
    pub vertices: Vec<[f64; 3]>,
    /// Vertex ids, counter-clockwise from the lowest. The list is sorted.
    pub triangles: Vec<[u64; 3]>,
    /// Sorted by their lower vertex id, and then by the higher.
    pub imposed_edges: Vec<ImposedEdge>,
    /// The *foreign* corners and ends, which belong to other chunks: ids in order, each with its
    /// position.
    pub(crate) foreign: Vec<(u64, [f64; 3])>,
}

impl Chunk {
    /// The x, y and z of one of this chunk's vertices, of a corner of its triangles, or of an end
    /// of its imposed edges.
    pub fn position(&self, id: u64) -> Option<[f64; 3]> {
        let own = self.vertices.len();
        self.local_index(id)
            .map(|i| if i < own { self.vertices[i] } else { self.foreign[i - own].1 })
    }

    /// The ids of its own vertices.
    pub(crate) fn ids(&self) -> Range<u64> {
        self.first_vertex..self.first_vertex + self.vertices.len() as u64
    }

    /// The own vertices, then the foreign ones.
    pub(crate) fn positions(&self) -> impl Iterator<Item = [f64; 3]> + Clone {
        self.vertices.iter().copied().chain(self.foreign.iter().map(|&(_, position)| position))
    }

    /// Where `id` stands in [`Chunk::positions`].
    #[inline]
    pub(crate) fn local_index(&self, id: u64) -> Option<usize> {
        let offset = id.wrapping_sub(self.first_vertex);
        if offset < self.vertices.len() as u64 {
            return Some(offset as usize);
        }
        let found = self.foreign.binary_search_by_key(&id, |&(id, _)| id);
        found.ok().map(|index| self.vertices.len() + index)
    }

    /// The triangles as indices into [`Chunk::positions`]. The foreign corners must be filled in.
    pub(crate) fn local_triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        let index = |id| self.local_index(id).expect("a chunk holds all its corners") as u32;
        self.triangles.iter().map(move |&[a, b, c]| [index(a), index(b), index(c)])
    }

    /// Takes as its imposed edges the `constraints` whose lower end is among its vertices. `id_of`
    /// gives the id of the vertex at a working point, and is asked only about other chunks' vertices.
    /// The foreign corners must be filled in afterwards.
    pub(crate) fn impose(
        &mut self,
        frame: Frame,
        constraints: &mut ConstraintTree,
        id_of: impl FnMut(Point) -> Result<u64>,
    ) -> Result<()> {
        let own: Vec<_> = self.vertices.iter().map(|&[x, y, _]| frame.to_working(x, y)).collect();
        self.imposed_edges = imposed::starting_at(&own, self.first_vertex, constraints, id_of)?;
        Ok(())
    }

    /// Where the ends of one of its imposed edges stand in [`Chunk::positions`].
    pub(crate) fn local_ends(&self, ends: [u64; 2]) -> [usize; 2] {
        ends.map(|id| self.local_index(id).expect("a chunk holds the ends of its edges"))
    }

    /// The positions of the ends of one of its imposed edges.
    pub(crate) fn end_positions(&self, ends: [u64; 2]) -> [[f64; 3]; 2] {
        ends.map(|id| self.position(id).expect("a chunk holds the ends of its edges"))
    }

    /// The corners and ends that belong to other chunks, sorted.
    pub(crate) fn foreign_ids(&self) -> Vec<u64> {
        let own = self.ids();
        let corners = self.triangles.as_flattened().iter().copied();
        let mut ids: Vec<u64> = corners.filter(|id| !own.contains(id)).collect();
        let ends = self.imposed_edges.iter().flat_map(|edge| edge.ends);
        ids.extend(ends.filter(|id| !own.contains(id)));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// Forgets the foreign corners of triangles and edges that have been removed.
    pub(crate) fn drop_unused_foreign(&mut self) {
        let used = self.foreign_ids();
        self.foreign.retain(|(id, _)| used.binary_search(id).is_ok());
    }

    /// Looks up the corners that belong to other chunks.
    pub(crate) fn fill_foreign(&mut self, mut position: impl FnMut(u64) -> [f64; 3]) {
        self.foreign = self.foreign_ids().into_iter().map(|id| (id, position(id))).collect();
    }
}

/// A box in space: the least x, y and z, then the greatest.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Extent(pub [f64; 6]);

impl Extent {
    /// Holds nothing, so its union with any box is that box.
    pub const EMPTY: Self = Self([f64::MAX, f64::MAX, f64::MAX, f64::MIN, f64::MIN, f64::MIN]);

    pub fn around(positions: impl IntoIterator<Item = [f64; 3]>) -> Self {
        positions
            .into_iter()
            .fold(Self::EMPTY, |all, [x, y, z]| all.union(Self([x, y, z, x, y, z])))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| {
            let (a, b) = (self.0[i], other.0[i]);
            if (i < 3 && b < a) || (i >= 3 && b > a) { b } else { a }
        }))
    }

    /// The box in x and y.
    pub fn rect(&self) -> Rect {
        rect_of([self.0[0], self.0[1], self.0[3], self.0[4]])
    }
}

/// The box that files and options give as four numbers.
pub(crate) fn rect_of([min_x, min_y, max_x, max_y]: [f64; 4]) -> Rect {
    Rect { min: Point::new(min_x, min_y), max: Point::new(max_x, max_y) }
}
