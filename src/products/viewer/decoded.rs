//! A chunk in the form in which it is cached: small, and quick to search by place.

use crate::formats::meshes::Chunk;
use crate::geometry::features::EdgeKinds;
use crate::geometry::{Point, Rect};

/// The triangles that share a box. They follow the Hilbert curve, so they lie close together.
const RUN_TRIANGLES: usize = 64;

/// Triangles and edges name their corners by index in `positions`.
pub(super) struct DecodedChunk {
    /// The chunk's own vertices, then its foreign ones.
    positions: Vec<[f64; 3]>,
    own_vertices: usize,
    first_vertex: u64,
    foreign_ids: Vec<u64>,
    triangles: Vec<[u32; 3]>,
    /// The box around each run of triangles.
    run_boxes: Vec<Rect>,
    /// Each with its lower end first.
    pub imposed_edges: Vec<([u32; 2], EdgeKinds)>,
}

impl DecodedChunk {
    pub fn new(chunk: &Chunk) -> Self {
        let imposed_edges = chunk
            .imposed_edges
            .iter()
            .map(|edge| (chunk.local_ends(edge.sorted_ends()).map(|end| end as u32), edge.kinds));
        let mut decoded = Self {
            positions: chunk.positions().collect(),
            own_vertices: chunk.vertices.len(),
            first_vertex: chunk.first_vertex,
            foreign_ids: chunk.foreign.iter().map(|&(id, _)| id).collect(),
            triangles: chunk.local_triangles().collect(),
            run_boxes: Vec::new(),
            imposed_edges: imposed_edges.collect(),
        };
        let around = |run: &[[u32; 3]]| {
            Rect::around(run.as_flattened().iter().map(|&corner| decoded.point(corner)))
        };
        decoded.run_boxes = decoded.triangles.chunks(RUN_TRIANGLES).map(around).collect();
        decoded
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.positions)
            + size_of_val(&*self.foreign_ids)
            + size_of_val(&*self.triangles)
            + size_of_val(&*self.run_boxes)
            + size_of_val(&*self.imposed_edges)
    }

    /// The chunk's own vertices, in order of id.
    pub fn vertices(&self) -> &[[f64; 3]] {
        &self.positions[..self.own_vertices]
    }

    #[inline]
    pub fn position(&self, corner: u32) -> [f64; 3] {
        self.positions[corner as usize]
    }

    #[inline]
    pub fn point(&self, corner: u32) -> Point {
        let [x, y, _] = self.position(corner);
        Point::new(x, y)
    }

    /// A corner's vertex id in the whole mesh.
    pub fn id(&self, corner: u32) -> u64 {
        match (corner as usize).checked_sub(self.own_vertices) {
            None => self.first_vertex + u64::from(corner),
            Some(foreign) => self.foreign_ids[foreign],
        }
    }

    /// Each run of triangles, with its box.
    pub fn runs(&self) -> impl Iterator<Item = (Rect, &[[u32; 3]])> {
        self.run_boxes.iter().copied().zip(self.triangles.chunks(RUN_TRIANGLES))
    }

    /// All triangles that meet `area`, and some that lie near it.
    pub fn triangles_near(&self, area: Rect) -> impl Iterator<Item = [u32; 3]> {
        let runs = self.runs().filter(move |(around, _)| around.intersects(&area));
        runs.flat_map(|(_, run)| run.iter().copied())
    }
}
