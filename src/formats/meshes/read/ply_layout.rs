//! Finds the two tables in a PLY mesh.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use super::tables::{Table, Tables};
use crate::error::{Error, Result};
use crate::formats::meshes::ply::{CHECKSUM_KEY, FACE_BYTES, VERTEX_BYTES};
use crate::formats::meshes::{MeshHeader, metadata};
use crate::formats::ply_header::{Encoding, Header};
use crate::formats::scalar::Scalar;

/// Whether `path` is a PLY with faces, in the layout that [`open`] reads.
pub(crate) fn is_ply_mesh(path: &Path) -> bool {
    read_header(path).is_ok_and(|(_, header)| counts(&header).is_some())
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

pub(super) fn open(path: &Path) -> Result<Tables> {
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
    Ok(Tables {
        path: path.to_owned(),
        faces: Table {
            file: file.try_clone().map_err(Error::io("open", path))?,
            offset: face_offset,
        },
        vertices: Table { file, offset: ply.bytes },
        is_described: described.is_some(),
        header: MeshHeader { vertices, triangles, ..described.unwrap_or_default() },
        checksum: checksum.map_err(|_| fault("its checksum comment is damaged".into()))?,
    })
}
