//! What a readable mesh format must provide.

use super::mesh::{Chunk, Extent, MeshHeader};
use crate::error::Result;

/// An open mesh file, which any number of threads read in batches of a few megabytes.
///
/// A batch is a [`Chunk`] with fewer promises: its triangles are as the file has them, so they may
/// be unsorted, or not valid at all.
pub(crate) trait Batches: Send + Sync {
    /// Only the counts are known unless [`Self::is_described`].
    fn header(&self) -> &MeshHeader;

    /// Whether the file holds mintin's metadata. Other programs' files do not, and a 2DM only if
    /// the mesh is constrained.
    fn is_described(&self) -> bool;

    fn vertex_batches(&self) -> usize;

    /// The batches hold every vertex once, in order, and no triangles.
    fn vertex_batch(&self, index: usize) -> Result<Chunk>;

    fn triangle_batches(&self) -> usize;

    /// The batches hold every triangle once, with the positions of its corners.
    fn triangle_batch(&self, index: usize) -> Result<Chunk>;

    /// How many imposed edges the file lists. `None` if the format has no list of them, or the mesh
    /// has none.
    fn listed_edges(&self) -> Option<u64>;

    fn edge_batches(&self) -> usize;

    /// The batches hold every imposed edge that is listed, in the order of the file, with the
    /// positions of its ends.
    fn edge_batch(&self, index: usize) -> Result<Chunk>;

    /// The most triangles and imposed edges that a batch may have.
    fn largest_batch(&self) -> u64;

    /// The box and the vertex count of a batch of any kind, if the file has an index.
    fn indexed(&self, _index: usize) -> Option<(Extent, u64)> {
        None
    }

    /// Whether the file stores a corner again in each batch that uses it, so that a damaged file
    /// could give one vertex two positions.
    fn repeats_vertices(&self) -> bool {
        false
    }

    /// Whether reading a batch tests a checksum of it.
    fn checks_each_batch(&self) -> bool {
        false
    }

    /// The checksum over all vertex and face records, if the file states one. It is the reader's
    /// caller who adds up the batches and compares.
    fn stated_checksum(&self) -> Option<u64> {
        None
    }
}
