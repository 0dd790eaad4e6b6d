//! The 2DM mesh of SMS, which QGIS opens as a mesh layer: the elements, then the nodes.

use super::Chunk;
use super::text::{push_corners, push_integer, push_position};

pub(crate) const HEADER: &str = "MESH2D\nNUM_MATERIALS_PER_ELEM 1\n";

/// The element lines lack their start, since their numbers depend on all earlier chunks.
pub(crate) fn encode(chunk: &Chunk) -> [Vec<u8>; 2] {
    let (mut elements, mut nodes) = (Vec::new(), Vec::new());
    for &triangle in &chunk.triangles {
        push_corners(&mut elements, triangle);
        elements.extend_from_slice(b" 1\n");
    }
    for (id, &position) in chunk.ids().zip(&chunk.vertices) {
        nodes.extend_from_slice(b"ND ");
        push_integer(&mut nodes, id + 1);
        nodes.push(b' ');
        push_position(&mut nodes, position, b' ');
        nodes.push(b'\n');
    }
    [elements, nodes]
}

/// Completes the element lines of a chunk that comes after `earlier` elements.
pub(crate) fn number_elements(lines: &[u8], earlier: u64) -> Vec<u8> {
    let mut numbered = Vec::with_capacity(2 * lines.len());
    let mut start = 0;
    for (number, end) in (earlier + 1..).zip(memchr::memchr_iter(b'\n', lines)) {
        numbered.extend_from_slice(b"E3T ");
        push_integer(&mut numbered, number);
        numbered.extend_from_slice(&lines[start..=end]);
        start = end + 1;
    }
    numbered
}
