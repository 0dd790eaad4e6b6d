//! Formats that are recognised only to be refused.
//!
//! The table reader takes whatever no other reader claims, and it finds numbers in nearly anything:
//! the faces of an OBJ file would become points. So these are refused by name, with a way to
//! convert them. They are known by content, since a pipe has no name.

use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::{lines, source};

const WITH_PDAL: &str = "convert it to LAZ, as with `pdal translate IN out.laz` or CloudCompare";
const WITH_GDAL: &str =
    "convert it to an ESRI ASCII grid, as with `gdal_translate -of AAIGrid IN out.asc`";
const WITH_OGR: &str = "convert its points to a table, as with `ogr2ogr -lco GEOMETRY=AS_XYZ \
    -explodecollections out.csv IN`";
const WITH_MESHLAB: &str = "convert it to PLY, as with MeshLab, and its vertices are read";
const WITH_EXPORT: &str = "convert it to PLY, as with `mintin export`, and its vertices are read";
const UNPACK: &str = "unpack it and name the files in it; only gzip and zstd are read directly";
const SAVE_AS_CSV: &str = "save its points as CSV";

/// A format that is not read.
struct Foreign {
    name: &'static str,
    advice: &'static str,
    extensions: &'static [&'static str],
    signature: Signature,
}

enum Signature {
    /// The file starts with one of these.
    Magic(&'static [&'static [u8]]),
    /// A test of the file's first bytes.
    Bytes(fn(&[u8]) -> bool),
    /// A test of the first lines that are not blank or comments, each split into words.
    Text(fn(&Words) -> bool),
}

type Words<'a> = [Vec<&'a str>];

const fn foreign(
    name: &'static str,
    advice: &'static str,
    extensions: &'static [&'static str],
    signature: Signature,
) -> Foreign {
    Foreign { name, advice, extensions, signature }
}

#[rustfmt::skip]
const FOREIGN: &[Foreign] = {
    use Signature::{Bytes, Magic, Text};
    &[
        foreign("an E57 scan", WITH_PDAL, &["e57"], Magic(&[b"ASTM-E57"])),
        foreign("a PCD point cloud", WITH_PDAL, &["pcd"], Text(is_pcd)),
        foreign("a PTX scan", WITH_PDAL, &["ptx"], Text(is_ptx)),

        foreign("a TIFF or GeoTIFF image", WITH_GDAL, &["tif", "tiff"], Magic(&[b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"])),
        foreign("a PNG or JPEG image", WITH_GDAL, &[], Magic(&[b"\x89PNG", b"\xff\xd8\xff"])),
        foreign("a netCDF or HDF5 file", WITH_GDAL, &["nc", "h5"], Magic(&[b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"])),
        foreign("an ESRI ASCII grid with other text above its header", "remove that text", &[], Text(|text| has_lines(text, &["ncols", "nrows"]))),
        foreign("a Surfer grid", WITH_GDAL, &[], Bytes(is_surfer_grid)),
        foreign("a GRASS ASCII grid", WITH_GDAL, &[], Text(|text| has_lines(text, &["north:", "south:", "rows:", "cols:"]))),
        foreign("a ZMap grid", WITH_GDAL, &[], Text(is_zmap)),

        foreign("a shapefile", WITH_OGR, &["shp", "shx", "dbf"], Bytes(is_shapefile)),
        foreign("a GeoPackage or other SQLite database", WITH_OGR, &["gpkg"], Magic(&[b"SQLite format 3\0"])),
        foreign("a FlatGeobuf file", WITH_OGR, &["fgb"], Magic(&[b"fgb\x03"])),
        foreign("a Parquet table", SAVE_AS_CSV, &["parquet"], Magic(&[b"PAR1\x15"])),
        foreign("GeoJSON or other JSON", WITH_OGR, &["geojson", "json"], Text(is_json)),
        foreign("XML, such as KML, GPX or LandXML", SAVE_AS_CSV, &["xml", "kml", "gpx", "gml"], Text(is_xml)),
        foreign("well-known text (WKT)", SAVE_AS_CSV, &["wkt"], Text(is_wkt)),
        foreign("a DXF drawing", WITH_OGR, &["dxf"], Text(|text| has_lines(text, &["0", "section", "2"]))),

        foreign("an OBJ mesh", WITH_MESHLAB, &["obj"], Text(is_obj)),
        foreign("a 2DM mesh", WITH_EXPORT, &["2dm"], Text(is_2dm)),
        foreign("a mintin mesh", WITH_EXPORT, &["mwt"], Magic(&[b"\x89MWT"])),
        foreign("a binary glTF model", WITH_MESHLAB, &["glb"], Magic(&[b"glTF\x02\0"])),
        foreign("an OFF mesh", WITH_MESHLAB, &["off"], Text(|text| starts_with(text, &["off", "coff", "noff", "cnoff"]) && text[0][1..].iter().all(|word| is_count(word)))),
        foreign("an STL mesh", WITH_MESHLAB, &["stl"], Text(|text| has_lines(text, &["facet", "outer", "vertex"]))),
        foreign("a VTK file", "convert it to PLY, as with ParaView", &["vtk"], Text(|text| has_lines(text, &["ascii", "dataset"]))),
        foreign("a Gmsh mesh", "convert it to PLY, as with meshio", &["msh"], Text(|text| starts_with(text, &["$meshformat"]))),
        foreign("PLY with a header that is not plain ASCII", "save it again as PLY", &[], Text(|text| has_lines(text, &["ply", "format", "element"]))),

        foreign("a zip archive, such as .zip, .xlsx or .npz", "unpack it and name the files in it, or save a spreadsheet as CSV", &["zip", "xlsx", "ods", "npz", "kmz"], Magic(&[b"PK\x03\x04", b"PK\x05\x06"])),
        foreign("an Excel workbook or other Office file", SAVE_AS_CSV, &[], Magic(&[b"\xd0\xcf\x11\xe0"])),
        foreign("a PDF document", SAVE_AS_CSV, &["pdf"], Magic(&[b"%PDF-"])),
        foreign("a tar archive", UNPACK, &["tar", "tgz"], Bytes(|head| head.get(257..).is_some_and(|rest| rest.starts_with(b"ustar")))),
        foreign("a 7z or RAR archive", UNPACK, &["7z", "rar"], Magic(&[b"7z\xbc\xaf", b"Rar!\x1a"])),
        foreign("compressed with xz, bzip2 or LZ4", UNPACK, &[], Bytes(is_other_compression)),
    ]
};

impl Foreign {
    fn refusal(&self, path: &Path, verb: &str) -> Error {
        let Self { name, advice, .. } = self;
        Error::input(path, format!("{verb} {name}, which is not read as points; {advice}"))
    }
}

/// Fails if the first bytes of a file are those of a foreign binary format.
pub(crate) fn check_magic(path: &Path, head: &[u8]) -> Result<()> {
    refuse_first(path, "this is", |format| match format.signature {
        Signature::Magic(starts) => starts.iter().any(|start| head.starts_with(start)),
        Signature::Bytes(test) => test(head),
        Signature::Text(_) => false,
    })
}

/// Fails if the first lines of a file are those of a foreign text format.
pub(crate) fn check_text<'a>(path: &Path, top: impl Iterator<Item = &'a [u8]>) -> Result<()> {
    let top: Vec<String> = top.map(|line| lines::decode(line).to_lowercase()).collect();
    let words = top.iter().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let text: Vec<_> =
        words.filter(|words| words.first().is_some_and(|word| !word.starts_with('#'))).collect();
    refuse_first(
        path,
        "this is",
        |format| matches!(format.signature, Signature::Text(test) if !text.is_empty() && test(&text)),
    )
}

/// Fails if the extension is that of a foreign format. It catches what the signatures miss.
pub(crate) fn check_name(path: &Path) -> Result<()> {
    let extension = source::extension(path);
    refuse_first(path, "by its name this is", |format| format.extensions.contains(&&*extension))
}

fn refuse_first(path: &Path, verb: &str, test: impl Fn(&Foreign) -> bool) -> Result<()> {
    let found = FOREIGN.iter().find(|format| test(format));
    found.map_or(Ok(()), |format| Err(format.refusal(path, verb)))
}

/// The file code 9994, then unused zeros.
fn is_shapefile(head: &[u8]) -> bool {
    head.starts_with(b"\0\0\x27\x0a\0\0\0\0")
}

fn is_surfer_grid(head: &[u8]) -> bool {
    matches!(head, [b'D', b'S', b'A', b'A', b'\r' | b'\n' | b' ', ..])
        || head.starts_with(b"DSBB")
        || head.starts_with(b"DSRB")
}

fn is_other_compression(head: &[u8]) -> bool {
    head.starts_with(b"\xfd7zXZ")
        || head.starts_with(b"\x04\x22\x4d\x18")
        || matches!(head, [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..])
}

/// Whether the first word of the text is one of these.
fn starts_with(text: &Words, keywords: &[&str]) -> bool {
    keywords.contains(&text[0][0])
}

/// Whether each of these words starts some line.
fn has_lines(text: &Words, keywords: &[&str]) -> bool {
    keywords.iter().all(|keyword| text.iter().any(|line| line[0] == *keyword))
}

/// Whether more than half of the lines start with one of these words.
fn mostly_starts_with(text: &Words, keywords: &[&str]) -> bool {
    2 * text.iter().filter(|line| keywords.contains(&line[0])).count() > text.len()
}

fn is_count(word: &str) -> bool {
    word.parse::<u64>().is_ok()
}

fn is_pcd(text: &Words) -> bool {
    has_lines(text, &["fields", "size", "type"])
}

/// The scan's columns and rows, the scanner's position and three axes, and a 4 × 4 matrix.
fn is_ptx(text: &Words) -> bool {
    const WIDTHS: [usize; 10] = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4];
    text.iter().map(Vec::len).take(WIDTHS.len()).eq(WIDTHS)
        && is_count(text[0][0])
        && is_count(text[1][0])
}

fn is_zmap(text: &Words) -> bool {
    text.iter().any(|line| line[0].starts_with('@') && line.concat().contains(",grid,"))
}

/// A title may start with a bracket too, so what follows it must fit JSON.
fn is_json(text: &Words) -> bool {
    let start = text.iter().take(2).flatten().copied().collect::<String>();
    // A sequence of GeoJSON texts puts a record separator before each.
    match start.trim_start_matches('\u{1e}').as_bytes() {
        [b'{', b'"', ..] | [b'[', b'[' | b'{', ..] => true,
        [b'[', ..] => text[0].concat().bytes().all(|byte| b"[]0123456789+-.,e".contains(&byte)),
        _ => false,
    }
}

fn is_xml(text: &Words) -> bool {
    const STARTS: [&str; 7] = ["<?xml", "<!", "<kml", "<gpx", "<landxml", "<html", "<svg"];
    STARTS.iter().any(|start| text[0][0].starts_with(start))
}

/// A geometry's name, its brackets and then a number. "Point (m)" is a table's header.
fn is_wkt(text: &Words) -> bool {
    const NAMES: [&str; 4] = ["point", "linestring", "polygon", "geometrycollection"];
    let start = text.iter().take(3).flatten().copied().collect::<String>();
    let Some((name, rest)) = start.split_once('(') else { return false };
    let name = name.rsplit(';').next().unwrap_or(name);
    let name = name.trim_start_matches("multi").trim_end_matches(['z', 'm']);
    let starts_number = |letter: char| letter.is_ascii_digit() || letter == '-';
    NAMES.contains(&name)
        && (name == NAMES[3] || rest.trim_start_matches('(').starts_with(starts_number))
}

fn is_obj(text: &Words) -> bool {
    const KEYWORDS: [&str; 11] =
        ["v", "vn", "vt", "f", "l", "p", "o", "g", "s", "usemtl", "mtllib"];
    // A table may label its rows with such letters, but it does not start with three vertices.
    let kinds = text.iter().map(|line| line[0]).filter(|word| !KEYWORDS[6..].contains(word));
    mostly_starts_with(text, &KEYWORDS)
        && kinds.filter(|word| !["vn", "vt"].contains(word)).take(3).eq(["v"; 3])
}

fn is_2dm(text: &Words) -> bool {
    starts_with(text, &["mesh2d"])
        || mostly_starts_with(text, &["nd", "e3t", "e4q", "e6t", "e8q", "e9q"])
}
