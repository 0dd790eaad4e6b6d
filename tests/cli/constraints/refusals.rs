//! Vector files and flags that cannot work are refused before any point is sorted.

use super::{ring, solve, survey};
use crate::common::{Sandbox, assert_mentions};

#[test]
fn planning_finds_a_missing_damaged_or_empty_file() {
    let sandbox = Sandbox::new();
    survey(&sandbox);
    sandbox.write("cut.wkt", "LINESTRING (0 0, 5");
    sandbox.write("empty.geojson", r#"{"type": "FeatureCollection", "features": []}"#);
    let before = sandbox.list("");
    for (file, cause) in [
        ("typo.shp", "cannot open"),
        ("cut.wkt", "line 1"),
        ("empty.geojson", "no usable shape"),
        ("-", "pipe"),
    ] {
        let refusal =
            sandbox.fail(1, &format!("plan points.xyz --holes {file} -o a.ply --work-dir work"));
        assert_mentions(&refusal, &[file, cause]);
        assert_eq!(sandbox.list(""), before);
    }
}

#[test]
fn a_file_far_from_the_points_is_named_with_both_extents() {
    let sandbox = Sandbox::new();
    survey(&sandbox);
    sandbox.write("far.wkt", format!("POLYGON ({})", ring([7000.0, 7000.0, 7654.0, 7654.0], "")));
    for flag in ["breaklines", "lakes", "holes", "boundary"] {
        let refusal = sandbox.fail(1, &format!("solve points.xyz --{flag} far.wkt -o a.ply"));
        assert_mentions(&refusal, &["far.wkt", "7654", "1000"]);
        assert_eq!(sandbox.list(""), ["far.wkt", "points.xyz"]);
    }
}

/// A grid of 3 by 3 cells, with its system in a `.prj`.
fn write_grid(sandbox: &Sandbox, code: u32) {
    let header = "ncols 3\nnrows 3\nxllcenter 0\nyllcenter 0\ncellsize 10\n";
    sandbox.write("dem.asc", format!("{header}1 2 3\n4 5 6\n7 8 9\n"));
    sandbox.write("dem.prj", mintin::Crs::from_epsg(code).unwrap().to_wkt().unwrap());
}

#[test]
fn coordinate_systems_are_compared_as_between_point_files() {
    let sandbox = Sandbox::new();
    write_grid(&sandbox, 25832);
    let write_line = |code: u32| {
        let crs = format!(r#""crs": {{"type": "name", "properties": {{"name": "EPSG:{code}"}}}}"#);
        let line = r#""type": "LineString", "coordinates": [[1, 2], [19, 7]]"#;
        sandbox.write("line.geojson", format!("{{{crs}, {line}}}"));
    };
    write_line(25833);
    let refusal =
        sandbox.fail(1, "plan dem.asc --breaklines line.geojson -o a.ply --work-dir work");
    assert_mentions(&refusal, &["line.geojson", "25833", "dem.asc", "25832", "--crs"]);
    solve(&sandbox, "dem.asc --breaklines line.geojson --crs EPSG:25832");
    write_line(25832);
    assert!(!solve(&sandbox, "dem.asc --breaklines line.geojson").messages.contains("warning"));
    sandbox.write("line.wkt", "LINESTRING (1 2, 19 7)");
    let solved = solve(&sandbox, "dem.asc --breaklines line.wkt");
    assert_mentions(&solved.messages, &["line.wkt: names no coordinate system"]);
}

#[test]
fn work_is_not_resumed_with_other_files_lengths_or_sidecars() {
    let sandbox = Sandbox::new();
    write_grid(&sandbox, 25832);
    sandbox.write("a.wkt", "LINESTRING (1 2, 19 7)");
    sandbox.write("b.wkt", "LINESTRING (1 12, 19 17)");
    let plan = |flags: &str| format!("plan dem.asc -o a.ply --work-dir work {flags}");
    let both = "--breaklines a.wkt --breaklines b.wkt";
    let begin = || {
        sandbox.succeed(&plan(&format!("{both} --restart")));
        sandbox.succeed("step --work-dir work --stage sort --task 0");
    };
    begin();
    sandbox.succeed(&plan("--breaklines b.wkt --breaklines a.wkt --breaklines b.wkt"));
    let lengths = ["max-gap", "densify", "snap"].map(|flag| format!("{both} --{flag} 20"));
    for other in lengths.iter().map(String::as_str).chain(["", "--breaklines a.wkt --holes b.wkt"])
    {
        assert_mentions(&sandbox.fail(1, &plan(other)), &["another job", "--max-gap", "--restart"]);
    }
    sandbox.write("b.wkt", "LINESTRING (1 12, 19 18.5)");
    assert_mentions(&sandbox.fail(1, &plan(both)), &["b.wkt has changed"]);
    for stage in ["split", "gather", "index"] {
        sandbox.succeed(&format!("step --work-dir work --stage {stage} --task 0"));
    }
    let refusal = sandbox.fail(1, "step --work-dir work --stage layout --task 0");
    assert_mentions(&refusal, &["b.wkt", "has changed"]);

    begin();
    std::fs::remove_file(sandbox.path("dem.prj")).unwrap();
    assert_mentions(&sandbox.fail(1, &plan(both)), &["dem.prj has changed"]);
}

#[test]
fn no_output_replaces_a_vector_file_and_flags_are_checked() {
    let sandbox = Sandbox::new();
    survey(&sandbox);
    let text = r#"{"type": "LineString", "coordinates": [[1, 2], [19, 7]]}"#;
    sandbox.write("line.geojson", text);
    let line = |flags: &str| format!("solve points.xyz --breaklines line.geojson {flags}");
    assert_mentions(&sandbox.fail(1, &line("-o line.geojson")), &["would replace an input"]);
    assert_mentions(&sandbox.fail(2, &line("-o a.ply --report line.geojson")), &["also an input"]);
    assert_eq!(sandbox.read("line.geojson"), text.as_bytes());
    for (flag, value) in
        [("--max-gap", "0"), ("--densify", "inf"), ("--snap", "nan"), ("--skeleton", "a.svg")]
    {
        assert_mentions(&sandbox.fail(2, &line(&format!("-o a.ply {flag} {value}"))), &[flag]);
    }
    let job = mintin::Job::new([sandbox.path("points.xyz")], sandbox.path("a.ply"));
    assert!(matches!(job.snap(-1.0).run(), Err(mintin::Error::Usage(_))));
}
