//! Wavefront OBJ: the vertices, then the faces.

use super::text::{push_corners, push_position};
use super::{Chunk, MeshHeader, metadata};

pub(crate) fn header(header: &MeshHeader) -> String {
    metadata::to_lines(header).map(|line| format!("# {line}\n")).collect()
}

pub(crate) fn encode(chunk: &Chunk) -> [Vec<u8>; 2] {
    let (mut vertices, mut faces) = (Vec::new(), Vec::new());
    for &position in &chunk.vertices {
        vertices.extend_from_slice(b"v ");
        push_position(&mut vertices, position, b' ');
        vertices.push(b'\n');
    }
    for &triangle in &chunk.triangles {
        faces.push(b'f');
        push_corners(&mut faces, triangle);
        faces.push(b'\n');
    }
    [vertices, faces]
}
