//! The tests of a polygon's file are here. Those of `read_features` have a file for each format.

mod dxf;
mod folder;
mod geopackage;
mod nesting;
mod shapefile;
mod text;

use super::file::{DrawingFile, parse};
use super::*;
use crate::error::{Error, Result};
use crate::random::SplitMix64;

const WKT: &str =
    "SRID=2154;POLYGON Z ((0 0 1, 9.5 0 2, 9.5 9 3, 0 9 4, 0 0 1), (2 2 5, 2 3 5, 3 2 5, 2 2 5))
multipoint (5 5, (6 7))  # two ways
GEOMETRYCOLLECTION (LINESTRINGM (1 8 9, 8 1.25 9), POINT EMPTY)";

const GEOJSON: &str = r#"{"type": "FeatureCollection",
"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}, "features": [
{"type": "Feature", "geometry": {"type": "Polygon", "coordinates":
  [[[0,0,1], [9.5,0,2], [9.5,9,3], [0,9,4], [0,0,1]], [[2,2,5], [2,3,5], [3,2,5], [2,2,5]]]}},
{"type": "Feature", "geometry": null},
{"type": "Feature", "geometry": {"type": "MultiPoint", "coordinates": [[5,5], [6,7]]}},
{"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[1,8], [8,1.25]]}}]}"#;

fn read(bytes: impl AsRef<[u8]>) -> Result<DrawingFile> {
    parse("in".as_ref(), bytes.as_ref(), None)
}

#[test]
fn both_formats_give_the_same_drawing_in_any_encoding() {
    let first = read(WKT).unwrap();
    assert_eq!(first.drawing.points[9..], [[5.0, 5.0], [6.0, 7.0], [1.0, 8.0], [8.0, 1.25]]);
    assert_eq!([1, 9, 12].map(|point| first.heights[point]), [Some(2.0), None, None]);
    for text in [WKT, GEOJSON] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into(), text.replace('\n', "\r").into(), marked.into_bytes(), wide] {
            let DrawingFile { drawing, heights, summary } = read(bytes).unwrap();
            let roles: Vec<_> = drawing.shapes.iter().map(|shape| shape.role).collect();
            assert_eq!(roles, [Role::Outline, Role::Hole, Role::Points, Role::Points, Role::Line]);
            assert_eq!((&drawing.points, &heights), (&first.drawing.points, &first.heights));
            assert_eq!((summary.frame().step(), summary.crs().unwrap().epsg()), (0.01, Some(2154)));
        }
    }
}

#[test]
fn faults_name_their_place() {
    let deep = "GEOMETRYCOLLECTION(".repeat(100_000);
    for (text, message) in [
        ("POLYGON ((0 0, 1 0\r\n1 1, 0 0))", "line 1, column 16: expected 2 numbers"),
        ("POLYGON ((0 0,\r\n 1 O))", "line 2, column 4: expected a number, found \"O\""),
        ("POLYGON ((0,5 0,5", "decimals take a point"),
        ("POLYGON ((0 0, 1 0", "found the end of the file"),
        ("POINT (1 NaN)", "y is NaN"),
        ("POINT (1 2, 3 4)", "more than one position"),
        ("CURVEPOLYGON EMPTY", "found \"CURVEPOLYGON\""),
        ("SRID=2154;POINT(1 1) SRID=4326;POINT(1 1)", "column 27: its coordinate system"),
        (&deep, "nested too deeply"),
        (&GEOJSON.replace("[3,2,5]", "[3]"), "feature 1, ring 2, position 3: a position has"),
        (&GEOJSON.replace("[6,7]", "[6,\"7\"]"), "feature 3, part 2: expected a number"),
        (&GEOJSON.replace("[1,8]", "[1e99,8]"), "feature 4, position 1: x is 1e99"),
        (&GEOJSON.replace("LineString", "Line"), "feature 4: the text \"Line\" is no GeoJSON type"),
        (&GEOJSON.replace("null", "nil"), "at line 5 column"),
    ] {
        let error = read(text).err().unwrap().to_string();
        assert!(error.starts_with("in: ") && error.contains(message), "{error}");
    }
}

/// Damages the two files in many ways, and checks that each is read or plainly refused. Returns those
/// that are read, with their text.
pub(crate) fn damaged_files() -> Vec<(DrawingFile, String)> {
    let (mut random, mut files) = (SplitMix64(7), Vec::new());
    for text in [WKT, GEOJSON].into_iter().cycle().take(6000) {
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..=random.below(3) {
            let [here, there] = [0; 2].map(|_| random.below(bytes.len() as u64) as usize);
            match random.below(8) {
                0 => bytes[here] = random.next_u64() as u8,
                1 => drop(bytes.remove(here)),
                2 => bytes.insert(here, bytes[there]),
                _ => {
                    let digit = bytes[here..].iter_mut().find(|byte| byte.is_ascii_digit());
                    digit.into_iter().for_each(|digit| *digit = b'0' + (there % 10) as u8);
                }
            }
        }
        let text = String::from_utf8_lossy(&bytes).into_owned();
        match read(&bytes) {
            Ok(file) => files.push((file, text)),
            Err(Error::Input { .. }) => {}
            Err(error) => panic!("{error} for {text}"),
        }
    }
    files
}

#[test]
fn geojson_is_in_degrees_unless_it_says_otherwise_or_cannot_be() {
    let point =
        |crs: &str, x: f64| format!(r#"{{{crs}"type": "Point", "coordinates": [{x}, 60]}}"#);
    let named = |name| format!(r#""crs": {{"type": "name", "properties": {{"name": "{name}"}}}},"#);
    let warns = |file: DrawingFile| format!("{:?}", file.summary.warnings()).contains("degrees");
    for (text, is_in_degrees) in [
        (point("", 10.1), true),
        (point(&named("urn:ogc:def:crs:OGC:1.3:CRS84"), 10.1), true),
        (point("", 181.0), false),
        (point(r#""crs": null,"#, 10.1), false),
        (point(&named("EPSG:2154"), 10.1), false),
        ("POINT (10.1 60)".into(), false),
    ] {
        assert_eq!(warns(read(&text).unwrap()), is_in_degrees, "{text}");
    }
    assert!(!warns(
        parse("in".as_ref(), point("", 10.1).as_bytes(), Some(Default::default())).unwrap()
    ));

    let compound = point(&named("urn:ogc:def:crs,crs:EPSG::26910,crs:EPSG::5703"), 1.0);
    assert_eq!(read(compound).unwrap().summary.crs().unwrap().to_string(), "EPSG:26910+5703");
}
