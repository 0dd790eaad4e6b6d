//! Turns an OBJ or 2DM mesh into tables.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use super::tables::{Table, Tables};
use crate::error::{Error, Result};
use crate::formats::meshes::ply::{face_record, vertex_record};
use crate::formats::meshes::{Format, MeshHeader, metadata};

/// Far more than a line of a mesh needs. It bounds the memory that a wrong file takes.
const MAX_LINE_BYTES: u64 = 4096;
/// More than mintin writes. Later comments are passed over, so that they take no memory.
const MAX_COMMENTS: usize = 1100;

enum Line<'a> {
    Vertex([f64; 3]),
    Face([u64; 3]),
    Comment(&'a str),
    Other,
}

pub(super) fn open(path: &Path, format: Format, scratch: &Path) -> Result<Tables> {
    let mut text = BufReader::new(File::open(path).map_err(Error::io("open", path))?);
    let no_scratch = || Error::io("keep a scratch file", scratch);
    let create = || tempfile::tempfile_in(scratch).map(BufWriter::new).map_err(no_scratch());
    let (mut vertex_table, mut face_table) = (create()?, create()?);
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
        match parse(&String::from_utf8_lossy(&line), format, vertices).map_err(fault)? {
            Line::Vertex(position) => {
                vertex_table.write_all(&vertex_record(&position)).map_err(no_scratch())?;
                vertices += 1;
            }
            Line::Face(triangle) => {
                face_table.write_all(&face_record(&triangle)).map_err(no_scratch())?;
                triangles += 1;
            }
            Line::Comment(text) if comments.len() < MAX_COMMENTS => comments.push(text.to_owned()),
            Line::Comment(_) | Line::Other => {}
        }
    }
    let table = |table: BufWriter<File>| match table.into_inner() {
        Ok(file) => Ok(Table { file, offset: 0 }),
        Err(error) => Err(no_scratch()(error.into_error())),
    };
    let described = metadata::from_lines(&comments).map_err(|cause| Error::input(path, cause))?;
    Ok(Tables {
        path: path.to_owned(),
        vertices: table(vertex_table)?,
        faces: table(face_table)?,
        is_described: described.is_some(),
        header: MeshHeader { vertices, triangles, ..described.unwrap_or_default() },
        checksum: None,
    })
}

type Parsed<T> = std::result::Result<T, &'static str>;

fn parse(line: &str, format: Format, earlier_vertices: u64) -> Parsed<Line<'_>> {
    if let Some(comment) = line.strip_prefix('#') {
        return Ok(Line::Comment(comment.trim()));
    }
    let mut words = line.split_ascii_whitespace();
    match (format, words.next().unwrap_or_default()) {
        (Format::Obj, "v") => position(&mut words),
        (Format::Obj, "f") => {
            let face = corners(&mut words)?;
            words.next().map_or(Ok(face), |_| Err("the face is not a triangle"))
        }
        (Format::TwoDm, "ND") => match words.next().map(str::parse::<u64>) {
            Some(Ok(id)) if earlier_vertices + 1 == id => position(&mut words),
            _ => Err("the nodes are not numbered 1, 2, 3 and so on"),
        },
        (Format::TwoDm, "E3T") => corners(&mut words.skip(1)),
        (Format::TwoDm, "E2L" | "E3L" | "E4Q" | "E6T" | "E8Q" | "E9Q") => {
            Err("the element is not a plain triangle")
        }
        _ => Ok(Line::Other),
    }
}

fn position<'a>(words: &mut impl Iterator<Item = &'a str>) -> Parsed<Line<'a>> {
    let mut next = || words.next().and_then(|word| word.parse().ok()).ok_or("expected x, y and z");
    Ok(Line::Vertex([next()?, next()?, next()?]))
}

fn corners<'a>(words: &mut impl Iterator<Item = &'a str>) -> Parsed<Line<'a>> {
    // In OBJ, a slash leads on to a texture coordinate and a normal.
    let id = |word: &str| word.split('/').next()?.parse::<u32>().ok()?.checked_sub(1);
    let mut next =
        || words.next().and_then(id).map(u64::from).ok_or("expected three vertex numbers");
    Ok(Line::Face([next()?, next()?, next()?]))
}
