use super::folder::{Folder, angle_along_circle, assert_holds};
use crate::formats::crs::Crs;
use crate::formats::vectors::{VectorFile, arcs};

/// A drawing with these entities, whose codes and values are separated by spaces here. It also has a
/// block, whose line must not be read.
fn drawing(entities: &str) -> String {
    let groups = format!(
        "999 comment 0 SECTION 2 BLOCKS 0 BLOCK 2 ENTITIES 0 LINE 10 8 20 8 11 9 21 9 0 ENDBLK 0 ENDSEC \
         0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    );
    groups.split_whitespace().map(|word| format!("{word:>3}\r\n")).collect()
}

fn read(entities: &str) -> VectorFile {
    Folder::new().write("a", drawing(entities)).read("a")
}

const STRAIGHT: &str = "0 LINE 10 0 20 1 30 2 11 3 21 4 31 5 210 0 220 0 230 -1
    0 LINE 67 1 10 0 20 0 11 1 21 1
    0 LWPOLYLINE 90 2 70 0 38 7.5 10 1 20 2 10 3 20 4
    0 LWPOLYLINE 10 1 20 2 10 3 20 4
    0 POLYLINE 10 0 20 0 30 6 0 VERTEX 10 1 20 2 30 0 0 VERTEX 10 3 20 4 30 0 0 SEQEND
    0 POLYLINE 70 12 30 0 0 VERTEX 70 32 10 1 20 2 30 3 0 VERTEX 70 48 10 9 20 9 30 9
        0 VERTEX 70 32 10 4 20 5 30 0 0 SEQEND
    0 LINE 10 0 20 1 30 0 11 3 21 4 31 0";

const RINGS: &str = "0 LWPOLYLINE 70 1 10 1 20 1 10 2 20 1 10 1 20 2
    0 LWPOLYLINE 70 128 10 0 20 0 10 9 20 0 10 0 20 9 10 0 20 0";

#[test]
fn lines_and_polylines_have_their_heights() {
    let due = "LINESTRING (0 1 2, 3 4 5) LINESTRING (1 2 7.5, 3 4 7.5) LINESTRING (1 2, 3 4)
        LINESTRING (1 2 6, 3 4 6) LINESTRING (1 2 3, 4 5 0) LINESTRING (0 1, 3 4)";
    assert_holds(&read(STRAIGHT), due, &["z is 0 throughout 1 of its 6"]);
}

#[test]
fn closed_polylines_are_polygons_with_islands_in_any_encoding() {
    let marked = format!("\u{feff}{}", drawing(RINGS).replace('\r', ""));
    let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [drawing(RINGS).into_bytes(), marked.into_bytes(), wide] {
        let file = Folder::new().write("a", bytes).read("a");
        assert_holds(&file, "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))", &[]);
    }
}

#[test]
fn a_flat_entity_lies_in_the_plane_of_its_extrusion_direction() {
    for (groups, due) in [
        ("38 5 210 0 220 0 230 -1", "LINESTRING (-1 2 -5, -3 4 -5)"),
        ("210 0 220 0 230 -2", "LINESTRING (-1 2, -3 4)"),
        ("210 1e-17 220 0 230 1", "LINESTRING (1 2, 3 4)"),
        ("38 5 210 1 220 0 230 0", "LINESTRING (5 1 2, 5 3 4)"),
        ("210 0 220 -1 230 0", "LINESTRING (1 0 2, 3 0 4)"),
    ] {
        assert_holds(&read(&format!("0 LWPOLYLINE 10 1 20 2 10 3 20 4 {groups}")), due, &[]);
    }
}

#[test]
fn arcs_bulges_and_circles_become_chords() {
    for (entity, centre, radius, angle) in [
        ("0 ARC 10 3 20 4 40 20 50 350 51 100", [3.0, 4.0], 20.0, 110.0),
        ("0 ARC 10 3 20 4 40 2 50 10 51 300 230 -1", [-3.0, 4.0], 2.0, -290.0),
        ("0 CIRCLE 10 3 20 4 40 0.001", [3.0, 4.0], 0.001, 360.0),
        ("0 LWPOLYLINE 10 0 20 0 42 -0.41421356237309503 10 5 20 5", [5.0, 0.0], 5.0, -90.0),
        ("0 LWPOLYLINE 70 1 10 0 20 0 42 1 10 8 20 0 42 1", [4.0, 0.0], 4.0, 360.0),
    ] {
        let VectorFile { features, warnings, .. } = read(entity);
        let line = if angle == 360.0 { &features.polygons[0][0] } else { &features.lines[0] };
        assert_eq!(angle_along_circle(line, centre, radius), angle);
        assert!(warnings[0].text.contains("replaced by chords"));
    }
    let first = read("0 ARC 10 3 20 4 30 1 40 2 50 90 51 100").features.lines[0][0];
    assert_eq!(first, [3.0, 6.0, 1.0]);
    for degrees in (-400..400).map(|step| f64::from(step) * 1.1) {
        let ([cos, sin], due) = (arcs::cos_sin(degrees), degrees.to_radians().sin_cos());
        assert!((cos - due.1).hypot(sin - due.0) < 4e-15, "{degrees}");
    }
}

#[test]
fn layers_are_chosen_by_name_and_what_is_left_out_is_counted() {
    let folder = Folder::new();
    let entities =
        "0 LINE 8 Kerb 10 0 20 0 11 1 21 1 0 TEXT 8 Kerb 1 SECTION 0 POINT 8 B\\U+00E4che
        0 LINE 8 B\\U+00E4che 10 0 20 0 11 2 21 2 0 SPLINE 0 SPLINE 0 INSERT 66 1 0 ATTRIB 0 SEQEND
        0 POLYLINE 70 64 0 VERTEX 71 1 0 SEQEND";
    folder.write("a.dxf", drawing(entities));
    folder.write("a.prj", Crs::from_epsg(2154).unwrap().to_wkt().unwrap());
    assert_holds(&folder.read("a.dxf:KERB"), "LINESTRING (0 0, 1 1)", &[]);
    assert_holds(&folder.read("a.dxf:bäche"), "LINESTRING (0 0, 2 2)", &["points"]);
    let left_out = r#"1 "INSERT", 1 "POLYLINE mesh", 2 "SPLINE";"#;
    let file = folder.read("a.dxf");
    assert_holds(
        &file,
        "MULTILINESTRING ((0 0, 1 1), (0 0, 2 2))",
        &[r#""Bäche", "Kerb""#, left_out, "points"],
    );
    assert_eq!(file.crs.unwrap().epsg(), Some(2154));
    folder.assert_fails("a.dxf:road", r#"its layers are: "0", "Bäche", "Kerb""#);
}

#[test]
fn damaged_drawings_are_read_or_refused() {
    let folder = Folder::new();
    for (entities, message) in [
        ("0 LINE 10 0 20 0 11 1", "the LINE at line 30: the group 21 is missing"),
        ("0 LINE 10 1,5", "line 32: expected a number, found \"1,5\""),
        ("0 LWPOLYLINE 90 3 10 0 20 0", "states 3 vertices, and has 1"),
        ("0 LWPOLYLINE 10 0 10 1 20 1", "no y"),
        ("0 LWPOLYLINE 10 0 20 0 42 1e300 10 1 20 1", "out of range"),
        ("0 CIRCLE 10 0 20 0 40 1 230 0", "extrusion direction"),
        ("0 VERTEX", "belongs to no POLYLINE"),
    ] {
        folder.write("a", drawing(entities)).assert_fails("a", message);
    }
    let sound = drawing(&format!("{STRAIGHT} {RINGS} 0 ARC 10 3 20 4 40 2 50 10 51 30 210 1"));
    folder.write("a", &sound[..sound.rfind("ENDSEC").unwrap()]).assert_fails("a", "truncated");
    folder.write("a", sound).assert_survives_damage("a", "a");
}
