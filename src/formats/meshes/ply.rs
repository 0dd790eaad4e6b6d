//! Binary little-endian PLY.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{Chunk, MeshHeader, metadata};

pub(crate) const VERTEX_BYTES: usize = 24;
pub(crate) const FACE_BYTES: usize = 13;
pub(crate) const CHECKSUM_KEY: &str = "checksum-xxh3";

/// Its length depends on neither the face count nor the checksum, which are known last.
pub(crate) fn header(header: &MeshHeader, checksum: u64) -> String {
    let comments: String = metadata::to_lines(header).map(|l| format!("comment {l}\n")).collect();
    let (vertices, faces) = (header.vertices, header.triangles.to_string());
    let padding = " ".repeat(21 - faces.len());
    format!(
        "ply\nformat binary_little_endian 1.0\n{comments}comment {CHECKSUM_KEY}{padding}{checksum:016x}\n\
         element vertex {vertices}\nproperty double x\nproperty double y\nproperty double z\n\
         element face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
    )
}

pub(crate) fn encode(chunk: &Chunk) -> [Vec<u8>; 2] {
    let vertices: Vec<[u8; VERTEX_BYTES]> = chunk.vertices.iter().map(vertex_record).collect();
    [vertices.into_flattened(), faces(&chunk.triangles)]
}

pub(crate) fn faces(triangles: &[[u64; 3]]) -> Vec<u8> {
    triangles.iter().map(face_record).collect::<Vec<_>>().into_flattened()
}

#[inline]
pub(crate) fn vertex_record(position: &[f64; 3]) -> [u8; VERTEX_BYTES] {
    bytemuck::cast(position.map(f64::to_le_bytes))
}

#[inline]
pub(crate) fn face_record(triangle: &[u64; 3]) -> [u8; FACE_BYTES] {
    let mut record = [3; FACE_BYTES];
    record[1..].copy_from_slice(triangle.map(|id| (id as u32).to_le_bytes()).as_flattened());
    record
}

/// The file's checksum is a sum over records, so that any split of the file can compute it.
pub(crate) fn vertex_checksum(first_vertex: u64, vertices: &[[f64; 3]]) -> u64 {
    let hash = |(position, id)| xxh3_64_with_seed(&vertex_record(position), id);
    vertices.iter().zip(first_vertex..).map(hash).fold(0, u64::wrapping_add)
}

pub(crate) fn face_checksum(records: &[u8]) -> u64 {
    records.as_chunks::<FACE_BYTES>().0.iter().map(|face| xxh3_64(face)).fold(0, u64::wrapping_add)
}
