//! Turns a mesh with a vertex or face on each line, such as OBJ or 2DM, into binary tables.
//!
//! Text cannot be read from the middle, and faces need their vertices by number. So the text is
//! read once, and the records go to nameless files.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use super::batches::Batches;
use super::edge_lines::{EdgeGroup, EdgeSyntax};
use super::mesh::MeshHeader;
use super::metadata;
use super::records::{edge_record, face_record, vertex_record};
use super::tables::{Table, Tables};
use crate::error::{Error, Result};

/// Far more than a line of a mesh needs. It bounds the memory that a wrong file takes.
const MAX_LINE_BYTES: u64 = 4096;
/// More than mintin writes. Later comments are passed over, so that they take no memory.
const MAX_COMMENTS: usize = 1100;

/// What a line that is no comment holds.
pub(super) enum Line {
    Vertex([f64; 3]),
    /// Its corners count from zero.
    Face([u64; 3]),
    /// Anything that does not bear on the triangulation, such as a normal or a material.
    Other,
}

pub(super) type Words<'a> = std::str::SplitAsciiWhitespace<'a>;
/// A line, or what is wrong with it.
pub(super) type Parsed = std::result::Result<Line, &'static str>;

/// Reads the mesh at `path`. `parse_line` gets a line's words, and the count of vertices before it.
pub(super) fn open(
    path: &Path,
    scratch: &Path,
    parse_line: fn(&mut Words, u64) -> Parsed,
    edge_syntax: EdgeSyntax,
) -> Result<Box<dyn Batches>> {
    let mut text = BufReader::new(File::open(path).map_err(Error::io("open", path))?);
    let no_scratch = || Error::io("keep a scratch file", scratch);
    let create = || tempfile::tempfile_in(scratch).map(BufWriter::new).map_err(no_scratch());
    let (mut vertex_table, mut face_table, mut edge_table) = (create()?, create()?, create()?);
    // Lines that no comment of mintin's has announced are another program's, and are passed over.
    let (mut edge_group, mut edges) = (None, 0);
    let (mut vertices, mut triangles, mut comments) = (0, 0, Vec::new());
    let mut line = Vec::new();
    for number in 1u64.. {
        line.clear();
        let read = text.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line);
        let fault = |why: &str| Error::input(path, format!("line {number}: {why}"));
        match read.map_err(Error::io("read", path))? as u64 {
            0 => break,
            MAX_LINE_BYTES => return Err(fault("too long for a mesh")),
            _ => {}
        }
        let line = String::from_utf8_lossy(&line);
        if let Some(comment) = line.strip_prefix('#') {
            if let Some(group) = EdgeGroup::from_comment(comment).map_err(fault)? {
                edge_group = Some(group);
            } else if comments.len() < MAX_COMMENTS {
                comments.push(comment.trim().to_owned());
            }
            continue;
        }
        match parse_line(&mut line.split_ascii_whitespace(), vertices).map_err(fault)? {
            Line::Vertex(position) => {
                vertex_table.write_all(&vertex_record(&position)).map_err(no_scratch())?;
                vertices += 1;
            }
            Line::Face(triangle) => {
                face_table.write_all(&face_record(&triangle)).map_err(no_scratch())?;
                triangles += 1;
            }
            Line::Other => {
                let Some(group) = edge_group else { continue };
                if let Some(edge) = edge_syntax.parse(&line, group).map_err(fault)? {
                    edge_table.write_all(&edge_record(&edge)).map_err(no_scratch())?;
                    edges += 1;
                }
            }
        }
    }
    let table = |table: BufWriter<File>| match table.into_inner() {
        Ok(file) => Ok(Table { file, offset: 0 }),
        Err(error) => Err(no_scratch()(error.into_error())),
    };
    let described = metadata::from_lines(&comments).map_err(|cause| Error::input(path, cause))?;
    let has_imposed_edges = described.as_ref().is_some_and(|header| header.imposed_edges > 0);
    Ok(Box::new(Tables {
        path: path.to_owned(),
        vertices: table(vertex_table)?,
        faces: table(face_table)?,
        edges: has_imposed_edges.then_some((table(edge_table)?, edges)),
        is_described: described.is_some(),
        header: MeshHeader { vertices, triangles, ..described.unwrap_or_default() },
        checksum: None,
    }))
}

/// Takes x, y and z from `words`.
pub(super) fn position(words: &mut Words) -> Parsed {
    let mut next = || words.next().and_then(|word| word.parse().ok()).ok_or("expected x, y and z");
    Ok(Line::Vertex([next()?, next()?, next()?]))
}

/// Takes three vertex numbers, counted from one, from `words`.
pub(super) fn corners(words: &mut Words) -> Parsed {
    // In OBJ, a slash leads on to a texture coordinate and a normal.
    let id = |word: &str| word.split('/').next()?.parse::<u32>().ok()?.checked_sub(1);
    let mut next =
        || words.next().and_then(id).map(u64::from).ok_or("expected three vertex numbers");
    Ok(Line::Face([next()?, next()?, next()?]))
}
