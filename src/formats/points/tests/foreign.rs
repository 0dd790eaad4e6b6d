//! Other formats never pass as tables.

use super::*;

const ROWS: &str = "1.5 2.5 3\n4.5 5.5 6\n7.5 9.5 9\n";

#[test]
fn text_formats_are_refused_by_name_whatever_the_file_is_called() {
    let obj = "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
    let matrix = "1 0 0 0\n0 1 0 0\n0 0 1 0\n10 20 1 1\n";
    for (name, text) in [
        ("OBJ", obj.to_owned()),
        ("OBJ", "# a long preamble\n".repeat(100) + obj),
        ("2DM", "MESH2D\nE3T 1 1 2 3 1\nND 1 0 0 0\nND 2 1 0 0\nND 3 0 1 0\n".into()),
        ("PTX", format!("1\n3\n10 20 1\n1 0 0\n0 1 0\n0 0 1\n{matrix}{ROWS}")),
        ("PCD", format!("# .PCD\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nDATA ascii\n{ROWS}")),
        (
            "GeoJSON",
            "{\n \"type\": \"MultiPoint\", \"coordinates\": [\n[ 1, 2, 3 ],\n[ 4, 5, 6 ]]}".into(),
        ),
        ("GeoJSON", format!("{{\"coordinates\":[{}[0,0]]}}", "[1,2],".repeat(11_000))),
        ("JSON", "[1, 2, 3, 4]\n[5, 6, 7, 8]\n".into()),
        ("XML", format!("<?xml version=\"1.0\"?>\n<a>\n{ROWS}</a>")),
        ("WKT", "MULTIPOINT Z (\n1 2 3 ,\n4 5 6 )".into()),
        ("OFF", format!("OFF\n3 1 0\n{ROWS}3 0 1 2\n")),
        ("STL", "solid a\nfacet normal 0 0 1\nouter loop\nvertex 1 2 3\nvertex 4 5 6\n".into()),
        ("VTK", format!("# vtk DataFile\na\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n{ROWS}")),
        ("DXF", "  0\nSECTION\n  2\nENTITIES\n".into()),
        ("GRASS", format!("north: 3\nsouth: 0\neast: 3\nwest: 0\nrows: 3\ncols: 3\n{ROWS}")),
    ] {
        for bytes in tables::encodings(&text) {
            assert_refused(read("a.txt", bytes), &["a.txt", name, "is not read as points; "]);
        }
    }
}

#[test]
fn binary_formats_are_refused_by_name_even_if_rows_follow() {
    let tar = [&[b' '; 257][..], b"ustar"].concat();
    for (name, magic) in [
        ("E57", &b"ASTM-E57"[..]),
        ("zip", b"PK\x03\x04"),
        ("shapefile", b"\0\0\x27\x0a\0\0\0\0"),
        ("TIFF", b"II*\0"),
        ("TIFF", b"MM\0+"),
        ("Surfer", b"DSAA"),
        ("tar", &tar),
        ("PCD", b"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nDATA binary\n\0\0\0\0"),
    ] {
        let bytes = [magic, b"\n", ROWS.as_bytes()].concat();
        assert_refused(read("a.xyz", &bytes), &[name, "is not read as points; "]);
        assert_refused(read("a", gzip(&bytes)), &[name]);
    }
}

#[test]
fn a_foreign_name_is_refused_unless_the_layout_is_given() {
    assert_refused(read("a.PTX", ROWS), &["by its name", "PTX"]);
    let pcd = format!("FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\n{ROWS}");
    let options = ReadOptions { skip_lines: 3, ..ReadOptions::default() };
    assert_eq!(read_with("a.pcd", pcd, &options).unwrap().0.len(), 3);
}

#[test]
fn titles_that_resemble_other_formats_are_still_titles() {
    for title in ["[Survey 2024]", "{draft}", "Point (m)", "Off the north road", "<x> <y> <z>"] {
        assert_eq!(read("a.txt", format!("{title}\n{ROWS}")).unwrap().0.len(), 3, "{title}");
    }
}
