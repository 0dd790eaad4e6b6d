//! `mintin polygon`, from file to file.

use crate::common::mesh::Ply;
use crate::common::{Random, Sandbox, assert_mentions};
use serde_json::Value;

fn report(sandbox: &Sandbox) -> Value {
    serde_json::from_slice(&sandbox.read("report.json")).unwrap()
}

#[test]
fn both_formats_give_the_same_mesh_with_exact_decimals_and_heights() {
    let sandbox = Sandbox::new();
    // In binary, (0.1, 0.3) lies outside the edge from (0, 0) to (0.3, 0.9).
    sandbox.write("in.wkt", "POINT (0.1 0.3) POLYGON Z ((0 0 1, 0.3 0.9 2, -1 0.9 3, 0 0 1))");
    let ring = "[[-1, 0.9, 3], [0.3, 0.9, 2], [0.1, 0.3], [0, 0, 1], [-1, 0.9, 3]]";
    sandbox.write("in.json", format!(r#"{{"type": "Polygon", "coordinates": [{ring}]}}"#));
    sandbox.succeed("polygon in.wkt -o a.ply --report report.json --require-optimal");
    sandbox.succeed("polygon in.json -o b.ply");
    assert_eq!(sandbox.read("a.ply"), sandbox.read("b.ply"));

    let mesh = Ply::parse(&sandbox.read("a.ply"));
    mesh.check_against(&report(&sandbox));
    assert_eq!(mesh.triangles.len(), 2);
    assert!(mesh.vertices.contains(&[0.3, 0.9, 2.0]) && mesh.vertices.contains(&[0.1, 0.3, 0.0]));
}

#[test]
fn a_convex_outline_with_inner_points_matches_solve() {
    let sandbox = Sandbox::new();
    let mut points = Random(1).points(300, 1000);
    points.iter_mut().for_each(|point| point[2] = 0.0);
    let inner: Vec<_> = points.iter().map(|[x, y, _]| format!("{x} {y}")).collect();
    let outline = "POLYGON ((0 0, 1000 0, 1000 1000, 0 1000, 0 0))";
    sandbox.write("in.wkt", format!("{outline} MULTIPOINT ({})", inner.join(", ")));
    points.extend([[0.0, 0.0, 0.0], [1e3, 0.0, 0.0], [1e3, 1e3, 0.0], [0.0, 1e3, 0.0]]);
    sandbox.write_points("in.xyz", &points);
    let solved = sandbox.solve("in.xyz");

    sandbox.succeed("polygon in.wkt -o polygon.ply --report report.json --require-optimal");
    let mesh = Ply::parse(&sandbox.read("polygon.ply"));
    assert_eq!((mesh.vertices, mesh.triangles), (solved.mesh.vertices, solved.mesh.triangles));
    assert_eq!(report(&sandbox)["weight"], solved.report["weight"]);
}

#[test]
fn several_polygons_go_to_every_format_and_pass_verification() {
    let sandbox = Sandbox::new();
    let holed = "((0 0, 9 0, 9 9, 0 9, 0 0), (2 2, 7 2, 7 7, 2 7, 2 2))";
    let (island, neighbour) = ("((3 3, 6 3, 3 7, 3 3))", "((9 0, 12 4, 9 4, 9 0))");
    let text = format!("SRID=2154;MULTIPOLYGON ({holed}, {island}, {neighbour})");
    sandbox.write("in.wkt", text + " LINESTRING (0 0, 7 2)");
    for format in ["obj", "2dm", "geojson", "ply", "mwt"] {
        sandbox.succeed(&format!("polygon in.wkt -o out.{format} --report report.json"));
    }
    assert_eq!(report(&sandbox)["triangles"], 12);
    assert_mentions(&String::from_utf8(sandbox.read("out.geojson")).unwrap(), &["EPSG::2154"]);
    sandbox.succeed("verify out.mwt");
    sandbox.succeed("verify out.ply");
}

#[test]
fn a_polygon_past_the_budget_is_written_with_its_gap() {
    let sandbox = Sandbox::new();
    let corner = |i: i32| {
        let (y, x) = (f64::from(i) * std::f64::consts::TAU / 1400.0).sin_cos();
        format!("{:.0} {:.0}", x * 1e9, y * 1e9)
    };
    let ring: Vec<_> = (0..1400).chain([0]).map(corner).collect();
    sandbox.write("in.wkt", format!("POLYGON (({}))", ring.join(",")));
    sandbox
        .fail(3, "polygon in.wkt -o out.ply --effort low --require-optimal --report report.json");
    let rough = report(&sandbox);
    Ply::parse(&sandbox.read("out.ply")).check_against(&rough);
    sandbox.succeed("polygon in.wkt -o out.ply --require-optimal --report report.json");
    let weights =
        [&rough["lower_bound"], &report(&sandbox)["weight"], &rough["weight"]].map(Value::as_f64);
    assert!(weights.is_sorted(), "{weights:?}");
}

#[test]
fn bad_input_names_the_file_and_the_place_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("out.ply", "earlier");
    let square = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))\n";
    for (text, words) in [
        (
            "POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))".into(),
            ["line 1, column 10", "itself at (0.5, 0.5)"],
        ),
        (format!("{square}POINT (4.1 2)"), ["line 2", "outside the polygon"]),
        (format!("{square}MULTILINESTRING ((0 0, 4 4),\n(4 0, 0 4))"), ["line 3", "at (2, 2)"]),
        (format!("{square}POLYGON ((1 1, 2 1, 1 2, 1 1))"), ["line 2", "another polygon"]),
        ("POINT (1 1)".into(), ["no polygon", "solve"]),
        (String::new(), ["no polygon", "solve"]),
    ] {
        sandbox.write("in.wkt", text);
        let message = sandbox.fail(1, "polygon in.wkt -o out.ply");
        assert_mentions(&message, &["in.wkt", words[0], words[1]]);
    }
    sandbox.write("in.geojson", square);
    assert_mentions(&sandbox.fail(2, "polygon in.geojson -o in.geojson"), &["also an input"]);
    assert_eq!(sandbox.read("out.ply"), b"earlier");
    assert_eq!(sandbox.list(""), ["in.geojson", "in.wkt", "out.ply"]);
}

#[test]
fn adjoining_buildings_leave_no_unused_vertex() {
    let sandbox = Sandbox::new();
    let holes = "(2 2, 5 2, 5 3, 5 5, 2 5, 2 2), (5 2, 8 2, 8 5, 5 5, 5 2)";
    sandbox.write("in.wkt", format!("POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0), {holes})"));
    sandbox.succeed("polygon in.wkt -o out.ply --require-optimal");
    let mesh = Ply::parse(&sandbox.read("out.ply"));
    assert_eq!((mesh.vertices.len(), mesh.triangles.len()), (10, 10));
    sandbox.succeed("verify out.ply");
}
