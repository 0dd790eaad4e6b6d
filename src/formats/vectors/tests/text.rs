//! GeoJSON and well-known text as features, and what all formats share.

use std::io::Write;

use super::folder::{Folder, assert_holds};
use super::{GEOJSON, WKT};
use crate::formats::vectors::{files_of, split_layer};

const POINTS: &str = "only lines and polygons are used: 2";

#[test]
fn both_formats_give_the_same_features_in_any_encoding() {
    let folder = Folder::new();
    let features = folder.write("in", WKT).read("in").features;
    assert_eq!(format!("{:?}", features.lines), "[[[1.0, 8.0, NaN], [8.0, 1.25, NaN]]]");
    let hole = [[2.0, 2.0, 5.0], [2.0, 3.0, 5.0], [3.0, 2.0, 5.0], [2.0, 2.0, 5.0]];
    assert_eq!((features.polygons.len(), &features.polygons[0][1][..]), (1, &hole[..]));
    for text in [WKT, GEOJSON] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(text.as_bytes()).unwrap();
        let indented = (" ".repeat(600) + text).into();
        for bytes in [marked.into_bytes(), wide, packed.finish().unwrap(), indented] {
            let file = folder.write("in", bytes).read("in");
            assert_holds(&file, WKT, &[POINTS]);
            assert_eq!(file.crs.unwrap().epsg(), Some(2154));
        }
    }
}

#[test]
fn geojson_may_be_a_sequence_or_have_its_members_in_any_order() {
    let folder = Folder::new();
    let line = r#"{"coordinates": [[1, 2, null], [3, 4, 5, 6]], "type": "LineString"}"#;
    let feature =
        format!(r#"{{"geometry": {line}, "properties": {{"type": [1]}}, "type": "Feature"}}"#);
    for text in [
        format!("\u{1e}{feature}\n\u{1e}{line}\n"),
        format!("[{line}, {feature}]"),
        format!(
            r#"{{"features": [{feature}, {feature}], "bbox": [], "type": "FeatureCollection"}}"#
        ),
    ] {
        let file = folder.write("in", text).read("in");
        let due = ["[[1.0, 2.0, NaN], [3.0, 4.0, 5.0]]"; 2].join(", ");
        assert_eq!(format!("{:?}", file.features.lines), format!("[{due}]"));
        assert_eq!((file.crs, file.warnings), (None, Vec::new()));
    }
}

#[test]
fn a_character_or_line_end_may_straddle_two_chunks_of_a_stream() {
    let folder = Folder::new();
    for shift in 0..5 {
        let text = format!("[{}{}x", " ".repeat(shift), "\u{2003}\r\n".repeat(14_000));
        folder.write("in", text).assert_fails("in", "at line 14001 column 1");
    }
}

#[test]
fn a_height_of_zero_is_kept_in_text() {
    let level = "LINESTRING (0 0 0, 1 1 0)";
    let file = Folder::new().write("in", level).read("in");
    assert_eq!(file.features.lines, [[[0.0; 3], [1.0, 1.0, 0.0]]]);
    assert_holds(&file, level, &["every z is 0"]);
}

#[test]
fn faults_name_the_file_and_the_place() {
    let folder = Folder::new();
    for (text, message) in [
        (&GEOJSON.replace("[3,2,5]", "[3]")[..], "feature 1, ring 2, position 3: a position has"),
        (&GEOJSON[..GEOJSON.len() - 2], "EOF while parsing"),
        (&GEOJSON.replace("FeatureCollection", "Feature"), "only a FeatureCollection has"),
        (&GEOJSON.replace("\"crs\"", "\"type\""), "two members \"type\""),
        (&"[".repeat(100_000), "recursion limit"),
        ("POLYGON (EMPTY, (0 0, 1 0, 0 1))", "holes but no outline"),
        ("PK\x03\x04", "zip archive"),
        ("AutoCAD Binary DXF\r\n", "save it as text"),
        ("\u{feff}<?xml", "XML"),
    ] {
        folder.write("in", text).assert_fails("in", message);
    }
    folder.write("in", WKT).assert_fails("in:roads", "has no layers");
    folder.assert_fails("missing.gpkg:roads", "missing.gpkg: cannot open");
    let huge = std::fs::File::options().write(true).open(folder.path("in")).unwrap();
    huge.set_len(1 << 30).unwrap();
    folder.assert_fails("in", "1 GiB");
}

#[test]
fn a_file_that_has_the_whole_name_wins_over_a_layer() {
    let folder = Folder::new();
    folder.write("a.gpkg", "").write("a.gpkg:b", "");
    for (argument, file, layer) in [
        ("a.gpkg", "a.gpkg", None),
        ("a.gpkg:b", "a.gpkg:b", None),
        ("a.gpkg:b:c", "a.gpkg:b", Some("c")),
        ("a.gpkg:c:d/e", "a.gpkg", Some("c:d/e")),
        ("12:30.wkt", "12:30.wkt", None),
    ] {
        assert_eq!(
            split_layer(&folder.path(argument)),
            (folder.path(file), layer.map(String::from))
        );
    }
    folder.write("a.wkt", WKT).write("a.prj", "");
    assert_eq!(files_of(&folder.path("a.wkt")), [folder.path("a.wkt")]);
}

#[test]
fn damaged_text_is_read_or_refused() {
    for text in [WKT, GEOJSON] {
        Folder::new().write("in", text).assert_survives_damage("in", "in");
    }
}
