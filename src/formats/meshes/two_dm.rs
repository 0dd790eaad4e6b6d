//! The 2DM mesh of SMS, which QGIS opens as a mesh layer: the triangles, which it calls elements,
//! then the vertices, which it calls nodes, and then a node string for each imposed edge.

use std::borrow::Cow;

use super::edge_lines::EdgeSyntax;
use super::format::{Contents, MAX_I32_INDEX, MeshFormat, Properties, Sections};
use super::mesh::Chunk;
use super::metadata;
use super::text::{push_corners, push_integer, push_position};
use super::text_tables::{self, Line, Parsed, Words};
use crate::error::Result;

/// A minus sign ends a node string.
const NODE_STRING: EdgeSyntax = EdgeSyntax { keyword: "NS", last_mark: "-" };

pub(super) struct TwoDm;

impl MeshFormat for TwoDm {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "2DM",
            extensions: &["2dm"],
            // It also numbers the triangles, of which there are up to two per vertex.
            max_vertices: MAX_I32_INDEX / 2,
            typical_bytes_per_vertex: 120,
            needs_foreign: false,
            has_index: false,
            uses_prj: true,
            open: Some(|path, scratch| text_tables::open(path, scratch, parse_line, NODE_STRING)),
        }
    }

    /// Only a constrained mesh gets the comments, without which it could not be verified.
    fn header(&self, Contents { header, .. }: &Contents) -> Vec<u8> {
        let comments = header.constrained.then(|| metadata::to_comments(header));
        format!("MESH2D\nNUM_MATERIALS_PER_ELEM 1\n{}", comments.unwrap_or_default()).into_bytes()
    }

    /// The element lines lack their start, since their numbers depend on all earlier chunks.
    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        let (mut elements, mut nodes) = (Vec::new(), Vec::new());
        for &triangle in &chunk.triangles {
            push_corners(&mut elements, triangle);
            // Every element is of material 1.
            elements.extend_from_slice(b" 1\n");
        }
        for (id, &position) in chunk.ids().zip(&chunk.vertices) {
            nodes.extend_from_slice(b"ND ");
            push_integer(&mut nodes, id + 1);
            nodes.push(b' ');
            push_position(&mut nodes, position, b' ');
            nodes.push(b'\n');
        }
        Ok([elements, nodes, NODE_STRING.encode(&chunk.imposed_edges)])
    }

    /// Starts each element line with its keyword and its number.
    fn complete_first_section<'a>(&self, lines: &'a [u8], earlier: &Contents) -> Cow<'a, [u8]> {
        let mut numbered = Vec::with_capacity(2 * lines.len());
        let mut start = 0;
        let numbers = earlier.header.triangles + 1..;
        for (number, end) in numbers.zip(memchr::memchr_iter(b'\n', lines)) {
            numbered.extend_from_slice(b"E3T ");
            push_integer(&mut numbered, number);
            numbered.extend_from_slice(&lines[start..=end]);
            start = end + 1;
        }
        numbered.into()
    }
}

fn parse_line(words: &mut Words, earlier_vertices: u64) -> Parsed {
    match words.next().unwrap_or_default() {
        "ND" => match words.next().map(str::parse::<u64>) {
            Some(Ok(id)) if earlier_vertices + 1 == id => text_tables::position(words),
            _ => Err("the nodes are not numbered 1, 2, 3 and so on"),
        },
        "E3T" => {
            let _element_number = words.next();
            text_tables::corners(words)
        }
        "E2L" | "E3L" | "E4Q" | "E6T" | "E8Q" | "E9Q" => Err("the element is not a plain triangle"),
        _ => Ok(Line::Other),
    }
}
