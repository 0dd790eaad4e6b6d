//! Vertices and faces as the fixed-size records of a binary PLY, and their checksum.
//!
//! Text meshes are turned into the same records before they are read, and their imposed edges into
//! a third kind.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::imposed::ImposedEdge;

/// x, y and z as little-endian doubles.
pub(super) const VERTEX_BYTES: usize = 24;
/// The byte 3, then three little-endian 32-bit vertex numbers.
pub(super) const FACE_BYTES: usize = 13;
/// An imposed edge's flags, then its lower and its higher vertex number as in a face.
pub(super) const EDGE_BYTES: usize = 9;

pub(super) fn edge_record(edge: &ImposedEdge) -> [u8; EDGE_BYTES] {
    let mut record = [edge.flags(); EDGE_BYTES];
    let ends = edge.sorted_ends().map(|id| (id as u32).to_le_bytes());
    record[1..].copy_from_slice(ends.as_flattened());
    record
}

pub(super) fn edge_of([flags, ends @ ..]: [u8; EDGE_BYTES]) -> Option<ImposedEdge> {
    let ends = bytemuck::cast::<_, [[u8; 4]; 2]>(ends).map(u32::from_le_bytes);
    ImposedEdge::from_flags(ends.map(u64::from), flags)
}

pub(super) fn faces(triangles: &[[u64; 3]]) -> Vec<u8> {
    triangles.iter().map(face_record).collect::<Vec<_>>().into_flattened()
}

#[inline]
pub(super) fn vertex_record(position: &[f64; 3]) -> [u8; VERTEX_BYTES] {
    bytemuck::cast(position.map(f64::to_le_bytes))
}

#[inline]
pub(super) fn face_record(triangle: &[u64; 3]) -> [u8; FACE_BYTES] {
    let mut record = [3; FACE_BYTES];
    record[1..].copy_from_slice(triangle.map(|id| (id as u32).to_le_bytes()).as_flattened());
    record
}

/// The file's checksum is a sum over records, so that any split of the file can compute it. A vertex
/// is hashed with its number, since swapping two vertices changes the mesh; swapping faces does not.
pub(super) fn vertex_checksum(first_vertex: u64, vertices: &[[f64; 3]]) -> u64 {
    let hash = |(position, id)| xxh3_64_with_seed(&vertex_record(position), id);
    vertices.iter().zip(first_vertex..).map(hash).fold(0, u64::wrapping_add)
}

pub(super) fn face_checksum(records: &[u8]) -> u64 {
    records.as_chunks::<FACE_BYTES>().0.iter().map(|face| xxh3_64(face)).fold(0, u64::wrapping_add)
}
