//! A failure names its file and its cause, and leaves everything as it was.

use crate::common::{Random, Sandbox, assert_mentions};

const SQUARE: &str = "0 0\n1 0\n1 1\n0 1\n";

fn assert_refused(sandbox: &Sandbox, code: i32, arguments: &str, words: &[&str]) {
    sandbox.write("out.ply", "an earlier mesh");
    let before = sandbox.list("");
    assert_mentions(&sandbox.fail(code, &format!("solve {arguments}")), words);
    assert_eq!(sandbox.read("out.ply"), b"an earlier mesh");
    assert_eq!(sandbox.list(""), before, "{arguments}");
}

#[test]
fn points_without_a_triangulation_are_refused() {
    let line: String = (0..500).map(|i| format!("{}.1 {}.3\n", i, 3 * i)).collect();
    for (text, flags, cause) in [
        ("", "", "no points"),
        ("1 2\n3 4\n1 2\n", "", "fewer than three"),
        (&line, "", "one line"),
        (&line, "--tile-points 16", "one line"),
        ("0 0\n1 0\nnan 1\n", "", "line 3"),
        ("0 0\n1 0\n1 inf\n", "", "line 3"),
        ("0 0\n1 0\n1 1e41\n", "", "1e40"),
        ("0 0\n1 0\n1 1e-41\n", "", "1e-40"),
        ("0 0\n1 0\n0 1\n1 0\n", "--duplicates error", "x = 1, y = 0; --duplicates lowest"),
        (SQUARE, "--bounds 5,5,6,6", "4"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("bad.xy", text);
        assert_refused(&sandbox, 1, &format!("bad.xy -o out.ply {flags}"), &["bad.xy", cause]);
    }
}

#[test]
fn a_cut_file_and_an_empty_class_are_refused() {
    let sandbox = Sandbox::new();
    for name in ["hills.las", "hills.laz", "hills.f64"] {
        sandbox.succeed(&format!("generate terrain -n 2000 -o {name}"));
        if name.ends_with("laz") {
            assert_refused(&sandbox, 1, "hills.laz --class 17 -o out.ply", &[name, "2000"]);
        }
        let whole = sandbox.read(name);
        sandbox.write(name, &whole[..whole.len() * 2 / 3 + 2]);
        assert_refused(&sandbox, 1, &format!("{name} -o out.ply"), &[name, "truncated"]);
    }
}

#[test]
fn places_and_budgets_that_cannot_serve_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("square.xy", SQUARE);
    for (arguments, words) in [
        ("absent.xy -o out.ply", ["absent.xy", "No such file"]),
        ("square.xy -o absent/out.ply", ["absent/out.ply", "cannot write"]),
        ("square.xy -o out.ply --report absent/r.json", ["absent/r.json", "cannot write"]),
        ("square.xy -o out.ply --work-dir square.xy/work", ["square.xy/work", "work directory"]),
        ("square.xy -o out.ply --memory 10M", ["too small", "64M"]),
        ("out.ply -o ./out.ply", ["out.ply", "replace an input"]),
    ] {
        assert_refused(&sandbox, 1, arguments, &words);
    }
}

#[test]
fn wrong_usage_exits_with_two() {
    let sandbox = Sandbox::new();
    sandbox.write("square.xy", SQUARE);
    for (flags, word) in [
        ("", "--output"),
        ("-o out.stl", ".mwt"),
        ("-o out.ply --memory lots", "--memory"),
        ("-o out.ply --threads 0", "--threads"),
        ("-o out.ply --tile-points 15", "--tile-points"),
        ("-o out.ply --max-edge 0", "--max-edge"),
        ("-o out.ply --report square.xy", "also an input"),
        ("-o out.ply --skeleton out.png", ".svg"),
    ] {
        assert_refused(&sandbox, 2, &format!("square.xy {flags}"), &[word]);
    }
}

#[test]
fn more_points_than_the_format_or_the_disk_holds_are_refused_unread() {
    let sandbox = Sandbox::new();
    let sparse = std::fs::File::create(sandbox.path("huge.f64")).unwrap();
    sparse.set_len(16 * 3_000_000_000).unwrap();
    assert_refused(&sandbox, 1, "huge.f64 -o out.ply", &["out.ply", "2147483647", ".mwt"]);
    // As GeoJSON these would take a hundred terabytes.
    sparse.set_len(16 * 250_000_000_000).unwrap();
    assert_refused(&sandbox, 1, "huge.f64 -o out.geojson", &["out.geojson", "disk space"]);
}

#[test]
fn a_tile_too_large_for_the_budget_names_one_that_serves() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(1).points(120_000, 1 << 20));
    let line = "solve points.xyz -o out.ply --memory 64M --tile-points 120000";
    assert_mentions(
        &sandbox.fail(1, line),
        &["too small for a tile", "needs --memory", "To resume"],
    );
}

#[test]
fn the_library_refuses_what_the_command_does() {
    for (points, cause) in [
        (&[][..], "fewer than three"),
        (&[[0.0, 0.0], [-0.0, 0.0], [1.0, 1.0]], "fewer than three"),
        (&[[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]], "one line"),
        (&[[0.0, 0.0], [1.0, f64::NAN], [2.0, 1.0]], "point 1"),
        (&[[0.0, 0.0], [1.0, 0.0], [2.0, 1e300]], "1e40"),
    ] {
        assert_mentions(&mintin::triangulate(points).unwrap_err().to_string(), &[cause]);
    }
}
