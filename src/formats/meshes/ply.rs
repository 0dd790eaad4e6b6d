//! Binary little-endian PLY: the vertices, then the faces. Comments hold the proof status, the
//! coordinate system and a checksum. Only this one layout is read as a mesh.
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
use crate::formats::crs::Crs;
use crate::formats::ply_header::{Encoding, Header};
use crate::formats::scalar::Scalar;
use crate::formats::source::is_stream;
use crate::remedy::Warning;

const CHECKSUM_KEY: &str = "checksum-xxh3";
/// MDAL, the mesh reader of QGIS, takes the coordinate system from the comment with this key.
const CRS_KEY: &str = "crs:";
/// RPly, a reader that many programs embed, refuses a file with a comment of 1,024 bytes.
const MAX_CRS_BYTES: usize = 1000;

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
        let crs = header.crs.as_ref().and_then(crs_comment).map(|crs| format!("{CRS_KEY} {crs}"));
        let comments: String =
            metadata::to_lines(header).chain(crs).map(|l| format!("comment {l}\n")).collect();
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

    fn first_section_bytes(&self, header: &MeshHeader) -> Option<u64> {
        Some(header.vertices * VERTEX_BYTES as u64)
    }

    fn system_warnings(&self, crs: Option<&Crs>) -> Vec<Warning> {
        // A system without any text gets the warning about its `.prj`.
        let too_long = crs.filter(|crs| crs.to_wkt().is_some() && crs_comment(crs).is_none());
        let text = "the text of its coordinate system is too long for a PLY comment, so set the \
                    system by hand in QGIS";
        too_long.map(|_| Warning::new(text)).into_iter().collect()
    }

    fn holds_mesh(&self, path: &Path) -> bool {
        !is_stream(path) && read_header(path).is_ok_and(|(_, header)| counts(&header).is_some())
    }
}

/// The system of x and y, as a comment holds it.
pub(super) fn crs_comment(crs: &Crs) -> Option<String> {
    // Some readers end the header at any line that holds this word.
    crs.horizontal_line(MAX_CRS_BYTES).map(|line| line.replace("end_header", "end header"))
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
    let crs = ply.comments.iter().find_map(|comment| comment.strip_prefix(CRS_KEY));
    let crs = crs.and_then(Crs::from_line);
    Ok(Box::new(Tables {
        path: path.to_owned(),
        faces: Table {
            file: file.try_clone().map_err(Error::io("open", path))?,
            offset: face_offset,
        },
        vertices: Table { file, offset: ply.bytes },
        edges: None,
        is_described: described.is_some(),
        header: MeshHeader { vertices, triangles, crs, ..described.unwrap_or_default() },
        checksum: checksum.map_err(|_| fault("its checksum comment is damaged".into()))?,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::meshes::MeshFile;
    use crate::formats::meshes::sample::{Sample, assert_warnings, mutate, site_grid};
    use crate::random::SplitMix64;

    /// The `crs` comment of a mesh in this system, and the warnings.
    fn comment_of(crs: Option<Crs>) -> (Option<String>, Vec<String>) {
        let (bytes, warnings) = Sample::grid(3).written_as("mesh.ply", crs).unwrap();
        let header = Header::read(Path::new("mesh.ply"), &mut &bytes[..]).unwrap();
        assert_eq!(counts(&header), Some((9, 8)));
        let comment = header.comments.iter().find_map(|line| line.strip_prefix("crs: "));
        (comment.map(Into::into), warnings)
    }

    #[test]
    fn the_comment_has_the_code_or_else_the_text_of_x_and_y_on_one_short_line() {
        let of_text = |text: &str| comment_of(Crs::from_wkt(text)).0.unwrap();
        assert_eq!(comment_of(None).0, None);
        assert_eq!(comment_of("EPSG:26910+5703".parse().ok()).0.unwrap(), "EPSG:26910");
        let site = site_grid("my site", 1.0);
        let heights = r#"VERT_CS["h",VERT_DATUM["h",2005],UNIT["metre",1]]"#;
        assert_eq!(of_text(&format!(r#"COMPD_CS["both",{site},{heights}]"#)), site);
        assert_eq!(of_text(&site.replace(',', ",\r\n    ")), site);
        let remark = format!(r#",REMARK["{}"],UNIT["unit""#, "long ".repeat(300));
        assert_eq!(of_text(&site.replace(r#",UNIT["unit""#, &remark)), site);
        let ensemble = format!(
            r#"GEOGCRS["g",ENSEMBLE["e",{}ELLIPSOID["s",6378137,298,LENGTHUNIT["metre",1]]]]"#,
            r#"MEMBER["m"],"#.repeat(100)
        );
        let datum = r#"GEOGCRS["g",DATUM["e",ELLIPSOID["s",6378137,298,UNIT["metre",1]]]]"#;
        assert_eq!(of_text(&ensemble), datum);
        let odd = site_grid("é\nend_header\r\0", 1.0);
        assert_eq!(of_text(&odd), site_grid("??end header??", 1.0));

        let (comment, warnings) = comment_of(Crs::from_wkt(&site_grid(&"x".repeat(500), 1.0)));
        assert_eq!(comment, None);
        assert_warnings(&warnings, &["too long for a PLY comment"]);
    }

    #[test]
    fn a_comment_whose_names_were_changed_still_agrees_with_its_prj() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut sample) = (folder.path().join("mesh.ply"), Sample::grid(3));
        sample.header.crs = Crs::from_wkt(&site_grid("Système", 1.0));
        sample.write(&path);
        assert_eq!(MeshFile::open(&path, folder.path()).unwrap().crs(), (sample.header.crs, None));
    }

    #[test]
    fn no_damaged_text_breaks_out_of_the_comment() {
        let padding = format!(r#",ID["a",1],USAGE[AREA["{}"]],UNIT["#, "x".repeat(400));
        let (text, mut random) = (site_grid("é", 1.0).replace(",UNIT[", &padding), SplitMix64(1));
        let damaged = (0..1000).map(|_| mutate(text.as_bytes(), &mut random));
        let systems = damaged.filter_map(|bytes| Crs::from_line(&String::from_utf8_lossy(&bytes)));
        let comments: Vec<_> = systems.filter_map(|crs| crs_comment(&crs)).collect();
        assert!(comments.len() > 200);
        for comment in comments {
            assert!(comment.len() <= 1000 && comment.bytes().all(|b| (32..127).contains(&b)));
        }
    }
}
