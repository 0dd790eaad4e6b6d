//! Binary little-endian PLY: the vertices, then the faces. Comments hold the proof status and a
//! checksum. Only this one layout is read as a mesh.
//!
//! Imposed edges are only counted. PLY has an `edge` element, but meshio refuses a file with one.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use super::batches::Batches;
use super::format::{Contents, MAX_I32_INDEX, MeshFormat, Properties, Sections};
use super::mesh::{Chunk, MeshHeader};
use super::metadata;
use super::records::{self, FACE_BYTES, VERTEX_BYTES};
use super::tables::{Table, Tables};
use crate::error::{Error, Result};
use crate::formats::ply_header::{Encoding, Header};
use crate::formats::scalar::Scalar;
use crate::formats::source::is_stream;

const CHECKSUM_KEY: &str = "checksum-xxh3";

pub(super) struct Ply;

impl MeshFormat for Ply {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "PLY",
            extensions: &["ply"],
            max_vertices: MAX_I32_INDEX,
            typical_bytes_per_vertex: 50,
            needs_foreign: false,
            has_index: false,
            uses_prj: true,
            open: Some(open),
        }
    }

    fn header(&self, Contents { header, checksum, .. }: &Contents) -> Vec<u8> {
        let comments: String =
            metadata::to_lines(header).map(|l| format!("comment {l}\n")).collect();
        let (vertices, faces) = (header.vertices, header.triangles.to_string());
        // The face count's padding goes into a comment, where no reader minds it.
        let padding = " ".repeat(21 - faces.len());
        let text = format!(
            "ply\nformat binary_little_endian 1.0\n{comments}\
             comment {CHECKSUM_KEY}{padding}{checksum:016x}\n\
             element vertex {vertices}\nproperty double x\nproperty double y\nproperty double z\n\
             element face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
        );
        text.into_bytes()
    }

    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        let vertices: Vec<_> = chunk.vertices.iter().map(records::vertex_record).collect();
        Ok([vertices.into_flattened(), records::faces(&chunk.triangles), Vec::new()])
    }

    fn checksum(&self, chunk: &Chunk, [_, faces, _]: &Sections) -> u64 {
        records::vertex_checksum(chunk.first_vertex, &chunk.vertices)
            .wrapping_add(records::face_checksum(faces))
    }

    fn first_section_bytes(&self, vertices: u64) -> Option<u64> {
        Some(vertices * VERTEX_BYTES as u64)
    }

    fn holds_mesh(&self, path: &Path) -> bool {
        !is_stream(path) && read_header(path).is_ok_and(|(_, header)| counts(&header).is_some())
    }
}

fn read_header(path: &Path) -> Result<(File, Header)> {
    let file = File::open(path).map_err(Error::io("open", path))?;
    let header = Header::read(path, &mut BufReader::new(&file))?;
    Ok((file, header))
}

/// The numbers of vertices and faces, if the layout is the one that mintin writes.
fn counts(header: &Header) -> Option<(u64, u64)> {
    let [vertices, faces] = &header.elements[..] else { return None };
    let [list] = &faces.properties[..] else { return None };
    let columns = vertices.properties.iter().map(|p| (p.name.as_str(), p.scalar, p.list_length));
    let is_native = header.encoding == Encoding::LittleEndian
        && (vertices.name == "vertex" && faces.name == "face")
        && columns.eq(["x", "y", "z"].map(|name| (name, Scalar::F64, None)))
        && matches!((list.list_length, list.scalar), (Some(Scalar::U8), Scalar::I32 | Scalar::U32));
    is_native.then_some((vertices.count, faces.count))
}

/// Finds the two tables in the file, and checks that they fill it exactly.
fn open(path: &Path, _scratch: &Path) -> Result<Box<dyn Batches>> {
    let fault = |cause: String| Error::input(path, cause);
    let (file, ply) = read_header(path)?;
    let (vertices, triangles) = counts(&ply).ok_or_else(|| {
        let layout = "binary little-endian, with double x, y, z and faces as list uchar int";
        fault(format!("not a PLY mesh as mintin writes it: {layout}"))
    })?;
    let face_offset = vertices.saturating_mul(VERTEX_BYTES as u64).saturating_add(ply.bytes);
    let due = triangles.saturating_mul(FACE_BYTES as u64).saturating_add(face_offset);
    let size = file.metadata().map_err(Error::io("read", path))?.len();
    if size != due {
        let what = if size < due { "truncated" } else { "too long" };
        return Err(fault(format!(
            "{what}: {vertices} vertices and {triangles} triangles take {due} bytes, not {size}"
        )));
    }
    let described = metadata::from_lines(&ply.comments).map_err(fault)?;
    let checksum = ply.comments.iter().find_map(|comment| comment.strip_prefix(CHECKSUM_KEY));
    let checksum = checksum.map(|digits| u64::from_str_radix(digits.trim(), 16)).transpose();
    Ok(Box::new(Tables {
        path: path.to_owned(),
        faces: Table {
            file: file.try_clone().map_err(Error::io("open", path))?,
            offset: face_offset,
        },
        vertices: Table { file, offset: ply.bytes },
        edges: None,
        is_described: described.is_some(),
        header: MeshHeader { vertices, triangles, ..described.unwrap_or_default() },
        checksum: checksum.map_err(|_| fault("its checksum comment is damaged".into()))?,
    }))
}
