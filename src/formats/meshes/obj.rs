//! Wavefront OBJ: the vertices, the faces, and a line for each imposed edge. Comments
//! hold the proof status.

use super::edge_lines::EdgeSyntax;
use super::format::{Contents, MAX_I32_INDEX, MeshFormat, Properties, Sections};
use super::mesh::Chunk;
use super::metadata;
use super::text::{push_corners, push_position};
use super::text_tables::{self, Line, Parsed, Words};
use crate::error::Result;

const LINE: EdgeSyntax = EdgeSyntax { keyword: "l", last_mark: "" };

pub(super) struct Obj;

impl MeshFormat for Obj {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "OBJ",
            extensions: &["obj"],
            max_vertices: MAX_I32_INDEX,
            typical_bytes_per_vertex: 80,
            needs_foreign: false,
            has_index: false,
            uses_prj: true,
            open: Some(|path, scratch| text_tables::open(path, scratch, parse_line, LINE)),
        }
    }

    fn header(&self, contents: &Contents) -> Vec<u8> {
        metadata::to_comments(&contents.header).into_bytes()
    }

    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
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
        Ok([vertices, faces, LINE.encode(&chunk.imposed_edges)])
    }
}

fn parse_line(words: &mut Words, _earlier_vertices: u64) -> Parsed {
    match words.next().unwrap_or_default() {
        "v" => text_tables::position(words),
        "f" => {
            let face = text_tables::corners(words)?;
            words.next().map_or(Ok(face), |_| Err("the face is not a triangle"))
        }
        _ => Ok(Line::Other),
    }
}
