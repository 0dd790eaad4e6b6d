//! Imposed edges in mesh files, from `polygon` through `export`, `info`, `verify` and `render`.

use mintin::{EdgeKinds, MwtReader};
use serde_json::{Value, json};

use crate::meshes::Folder;

/// Has the kept sample of version 2 as `site.mwt`, and the drawing that it was made from.
fn site() -> Folder {
    let folder = Folder::new();
    folder.write("site.mwt", include_bytes!("../data/version-2.mwt"));
    folder.write("site.wkt", include_bytes!("../data/version-2.wkt"));
    folder
}

#[test]
fn the_kept_version_2_file_still_reads() {
    let folder = site();
    folder.expect("verify site.mwt", 0, "valid and locally minimal");
    let info = folder.info("site.mwt");
    let facts = ["vertices", "triangles", "hull_vertices", "imposed_edges", "epsg"];
    assert_eq!(json!(facts.map(|key| &info[key])), json!([12, 16, 8, 9, 2154]));
    folder.expect("info site.mwt", 0, "imposed edges     9\n");
    assert!(!folder.run("info kept.mwt").contains("imposed"));

    let chunk = MwtReader::open(folder.path("site.mwt")).unwrap().read_chunk(0).unwrap();
    let edge = |from: [f64; 3], to: [f64; 3]| {
        let mut edges = chunk.imposed_edges.iter();
        let edge = edges.find(|e| e.ends.map(|id| chunk.position(id).unwrap()) == [from, to])?;
        Some((edge.kinds, edge.is_border))
    };
    let [origin, east, inside] = [[0.0, 0.0, 1.0], [9.0, 0.0, 2.0], [1.0, 6.5, 3.0]];
    assert_eq!(edge(origin, east), Some((EdgeKinds::BOUNDARY | EdgeKinds::BREAKLINE, true)));
    assert_eq!(edge([4.0, 2.0, 1.0], [2.0, 2.0, 1.0]), Some((EdgeKinds::HOLE, true)));
    assert_eq!(edge(east, inside).or(edge(inside, east)), Some((EdgeKinds::BREAKLINE, false)));
}

#[test]
fn a_kept_polygon_of_version_1_still_reads_and_keeps_its_version() {
    let folder = Folder::new();
    folder.write("old.mwt", include_bytes!("../data/version-1-polygon.mwt"));
    folder.run("export old.mwt -o copy.mwt");
    folder.run("export old.mwt -o copy.2dm");
    assert_eq!(folder.read("copy.mwt")[8], 1);
    for name in ["old.mwt", "copy.2dm"] {
        let said = folder.expect(&format!("verify {name}"), 0, "no fault found: 12 vertices");
        assert!(said.contains("not checked: flips"), "{said}");
    }
}

#[test]
fn export_gives_the_bytes_of_polygon_and_each_format_verifies_as_far_as_it_can() {
    let folder = site();
    for format in ["mwt", "ply", "obj", "2dm", "geojson", "xml", "glb"] {
        folder.run(&format!("polygon site.wkt -o a.{format}"));
        folder.run(&format!("export a.mwt -o b.{format}"));
        assert!(folder.read(&format!("a.{format}")) == folder.read(&format!("b.{format}")));
    }
    for name in ["a.mwt", "a.obj", "a.2dm"] {
        let said = folder.expect(&format!("verify {name}"), 0, "valid and locally minimal");
        assert!(said.contains("it lists 9 imposed edges"), "{said}");
    }
    let said = folder.expect("verify a.ply", 0, "a.ply: valid: ");
    assert!(said.contains("only counts them") && said.contains("not checked: flips"), "{said}");
    assert_eq!(folder.text("a.2dm").lines().filter(|line| line.starts_with("NS ")).count(), 9);

    for cut in ["--max-edge 5", "--bounds 0,0,6,7"] {
        for format in ["mwt", "ply", "obj", "2dm"] {
            folder.run(&format!("export site.mwt -o cut.{format} {cut}"));
            folder.expect(&format!("verify cut.{format}"), 0, "each imposed edge is present");
        }
        folder.expect("verify cut.mwt", 0, "imposed edges\n");
    }
}

#[test]
fn geojson_has_the_edges_as_lines_beside_its_triangles() {
    let folder = site();
    let exported = |flags: &str| -> Value {
        folder.run(&format!("export site.mwt -o site.geojson{flags}"));
        serde_json::from_slice(&folder.read("site.geojson")).unwrap()
    };
    let counts =
        |file: &Value| ["features", "imposed_edges"].map(|key| file[key].as_array().unwrap().len());
    let whole = exported("");
    assert_eq!(counts(&whole), [16, 9]);
    let south = json!({
        "type": "Feature",
        "properties": { "kinds": ["breakline", "boundary"], "border": true },
        "geometry": { "type": "LineString", "coordinates": [[0.0, 0.0, 1.0], [9.0, 0.0, 2.0]] },
    });
    assert!(whole["imposed_edges"].as_array().unwrap().contains(&south));
    assert_eq!(counts(&exported(" --bounds 2,2,4,4")), [0, 3]);
}

#[test]
fn render_draws_breaklines_orange_and_the_border_purple() {
    let folder = site();
    folder.run("export site.mwt -o site.obj");
    for name in ["site.mwt", "site.obj"] {
        folder.run(&format!("render {name} -o site.png --size 100 --bounds 0,0,10,10"));
        let (width, pixels) = folder.picture("site.png");
        // The middles of the breakline and of the hole's lower side.
        assert_eq!(pixels[67 * width + 50], [235, 125, 0]);
        assert_eq!(pixels[80 * width + 30], [150, 40, 180]);
    }
    folder.run("render site.mwt -o site.svg");
    let text = folder.text("site.svg");
    let strokes = |colour| {
        text.lines().filter(|path| path.contains(colour)).flat_map(|path| path.matches('Z')).count()
    };
    assert_eq!(["#eb7d00", "#9628b4"].map(strokes), [2, 7]);
}
