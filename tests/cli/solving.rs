//! One point set has one answer, however it is given and solved.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::common::mesh::{self, Ply};
use crate::common::{Random, Sandbox, assert_mentions};
use mintin::{Error, Job, Progress, SolveOptions, Stage};

/// Solves `points` in many ways, and demands the same bytes from all.
fn assert_canonical(mut points: Vec<[f64; 3]>, flags: &str) {
    let sandbox = Sandbox::new();
    sandbox.write_points("all.xyz", &points);
    let reference = sandbox.solve(&format!("all.xyz {flags}"));
    assert_eq!(reference.report["optimal"], true);

    Random(9).shuffle(&mut points);
    let (first, rest) = points.split_at(points.len() / 5);
    sandbox.write_points("shuffled.xyz", &points);
    sandbox.write_points("a.xyz", first);
    sandbox.write_points("b.xyz", rest);
    for arguments in [
        "all.xyz --tile-points 16 --threads 3",
        "shuffled.xyz --tile-points 1000 --threads 1",
        "b.xyz a.xyz --tile-points 100 --memory 128M",
    ] {
        let solved = sandbox.solve(&format!("{arguments} {flags}"));
        assert!(solved.bytes == reference.bytes, "{arguments}");
        assert!(solved.report["tiles"].as_u64() > Some(1));
    }
    let mut baseline = sandbox.command(&format!("solve all.xyz {flags}"));
    assert!(sandbox.solve_with(baseline.env("MINTIN_SIMD", "baseline")).bytes == reference.bytes);
    assert_eq!(
        sandbox.list(""),
        ["a.xyz", "all.xyz", "b.xyz", "out.ply", "report.json", "shuffled.xyz"]
    );
}

#[test]
fn a_lattice_of_ties_duplicates_and_lines_has_one_mesh() {
    let decimal = |[x, y, z]: [f64; 3]| [(x - 20.0) / 10.0, (y + 60_000_000.0) / 10.0, z / 100.0];
    let points = Random(1).points(4000, 45).into_iter().map(decimal).collect();
    assert_canonical(points, "--duplicates mean");
}

#[test]
fn a_shore_has_one_mesh() {
    assert_canonical(Random(2).shore(4000), "");
}

#[test]
fn clusters_far_apart_have_one_mesh() {
    let mut random = Random(3);
    let mut cluster = |x: f64, y: f64| {
        random.points(400, 3000).into_iter().map(move |p| [p[0] + x, p[1] + y, p[2]])
    };
    let points = cluster(0.0, 0.0).chain(cluster(2e14, 3e9)).chain(cluster(-1e11, 1e14));
    assert_canonical(points.collect(), "");
}

#[test]
fn each_rule_for_duplicates_picks_its_height_across_files() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xyz", "0 0 5\n4 0 1\n0 3 1\n0 0 2\n");
    sandbox.write("b.xyz", "0.0 -0 11\n");
    for (flag, height) in [("", 2.0), ("--duplicates highest", 11.0), ("--duplicates mean", 6.0)] {
        let solved = sandbox.solve(&format!("a.xyz b.xyz {flag}"));
        assert!(solved.mesh.vertices.contains(&[0.0, 0.0, height]), "{flag}");
        assert_eq!([&solved.report["points_read"], &solved.report["duplicates"]], [5, 2]);
        assert_eq!(solved.report["weight"], 12.0);
    }
}

#[test]
fn a_slice_gets_the_triangles_of_its_file() {
    let sandbox = Sandbox::new();
    let mut points = Random(4).shore(20_000);
    points.extend_from_within(..100);
    let flat: Vec<_> = points.iter().map(|&[x, y, _]| [x, y]).collect();
    sandbox.write(
        "points.f64",
        flat.as_flattened().iter().flat_map(|c| c.to_le_bytes()).collect::<Vec<_>>(),
    );
    let from_file = sandbox.solve("points.f64");

    let found = mintin::triangulate(&flat).unwrap();
    assert_eq!(mesh::check(&points, &found.triangles).0, found.hull_vertices);
    assert_eq!(from_file.report["weight"], found.weight);
    assert_eq!(from_file.report["vertices"], found.vertices);
    let Ply { vertices, triangles } = from_file.mesh;
    let corners = triangles.as_flattened().iter().map(|&corner| vertices[corner]);
    assert!(
        corners.eq(found.triangles.as_flattened().iter().map(|&i| [flat[i][0], flat[i][1], 0.0]))
    );
    assert!(found.triangles.as_flattened().iter().all(|&index| index < points.len() - 100));
}

#[test]
fn a_job_reports_its_stages_in_order_and_to_the_end() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(5).points(3000, 1 << 20));
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let job = Job::new([sandbox.path("points.xyz")], sandbox.path("out.ply")).tile_points(500);
    let report = job.on_progress(move |now| log.lock().unwrap().push(now)).run().unwrap();
    Ply::parse(&sandbox.read("out.ply"))
        .check_against(&serde_json::from_str(&report.to_json()).unwrap());

    let seen = seen.lock().unwrap();
    assert!(
        seen.is_sorted_by_key(|now| (now.stage, now.done))
            && seen.iter().all(|now| now.done <= now.total)
    );
    for stage in [Stage::Sort, Stage::Tiles, Stage::Write] {
        assert_eq!(seen.iter().rfind(|now| now.stage == stage).unwrap().done, 3000, "{stage}");
        assert!(report.seconds[&stage.to_string()] > 0.0);
    }
    assert_eq!((report.tile_points, report.tiles), (496, 7));
    assert!(report.peak_scratch_bytes > 0 && report.serial_seconds < report.seconds["total"]);
}

#[test]
fn a_slice_reports_its_stages_and_stops_in_each() {
    let points: Vec<_> = Random(8).shore(1500).iter().map(|&[x, y, _]| [x, y]).collect();
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let watched = SolveOptions::new().on_progress(move |now| log.lock().unwrap().push(now));
    let mesh = mintin::triangulate_with(&points, &watched).unwrap();
    assert_eq!(mesh, mintin::triangulate(&points).unwrap());
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted_by_key(|now| (now.stage, now.done)));

    for stage in [Stage::Sort, Stage::Tiles, Stage::Regions] {
        let last = seen.iter().rfind(|now| now.stage == stage).unwrap();
        assert!(last.done == last.total && last.total > 0, "{last:?}");

        let stop = Arc::new(AtomicBool::new(false));
        let options = SolveOptions::new().stop_flag(Arc::clone(&stop));
        let options = options.on_progress(move |now: Progress| {
            assert!(now.stage <= stage, "the solve went on to {}", now.stage);
            stop.store(now.stage == stage, Ordering::Relaxed);
        });
        assert!(matches!(mintin::triangulate_with(&points, &options), Err(Error::Interrupted)));
    }
}

#[test]
fn long_triangles_leave_the_file_but_not_the_report() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(6).shore(3000));
    let whole = sandbox.solve("points.xyz");
    sandbox.succeed("solve points.xyz -o cut.ply --max-edge 400 --report cut.json");
    let is_short = |corners: &&[usize; 3]| {
        let [a, b, c] = corners.map(|corner| whole.mesh.vertices[corner]);
        [(a, b), (b, c), (c, a)].iter().all(|(p, q)| (p[0] - q[0]).hypot(p[1] - q[1]) <= 400.0)
    };
    let cut = Ply::parse(&sandbox.read("cut.ply"));
    assert!(cut.triangles.iter().eq(whole.mesh.triangles.iter().filter(is_short)));
    let report: serde_json::Value = serde_json::from_slice(&sandbox.read("cut.json")).unwrap();
    whole.mesh.check_against(&report);
    assert_eq!(report["triangles_written"], cut.triangles.len());
    assert!((1..whole.mesh.triangles.len()).contains(&cut.triangles.len()));
}

#[test]
fn an_unproven_mesh_is_written_reported_and_the_same_for_any_tiles() {
    let sandbox = Sandbox::new();
    let on_circle = |i: i32| (f64::from(i) * std::f64::consts::TAU / 3000.0).sin_cos();
    let circle: Vec<_> = (0..3000)
        .map(on_circle)
        .map(|(y, x)| [(x * 1e9).round(), (y * 1e9).round(), 0.0])
        .collect();
    sandbox.write_points("circle.xyz", &circle);
    let solved = sandbox.solve("circle.xyz --effort low");
    assert_eq!(solved.report["optimal"], false);
    assert!(solved.report["unproven_regions"][0]["gap"].as_f64() > Some(0.0));
    assert_mentions(&solved.messages, &["lower bound", "--effort"]);

    let line = "solve circle.xyz -o strict.ply --effort low --require-optimal --tile-points 200 --threads 1";
    assert_mentions(&sandbox.fail(3, line), &["strict.ply", "not proven"]);
    assert!(sandbox.read("strict.ply") == solved.bytes);
}

#[test]
fn a_pipe_and_a_name_that_is_not_utf8_are_read_and_quiet_is_quiet() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(7).points(200, 1000));
    let solved = sandbox.solve("points.xyz --quiet --require-optimal --skeleton skeleton.svg");
    assert_eq!(solved.messages, "");
    assert_mentions(&String::from_utf8(sandbox.read("skeleton.svg")).unwrap(), &["<svg", "</svg>"]);

    let file = std::fs::File::open(sandbox.path("points.xyz")).unwrap();
    assert!(sandbox.solve_with(sandbox.command("solve -").stdin(file)).bytes == solved.bytes);
    let latin = OsStr::from_bytes(b"h\xf6he.xyz");
    std::fs::rename(sandbox.path("points.xyz"), sandbox.path("").join(latin)).unwrap();
    assert!(sandbox.solve_with(sandbox.command("solve").arg(latin)).bytes == solved.bytes);
}

#[test]
fn a_void_too_large_for_the_budget_gets_a_valid_mesh_and_a_bound() {
    let sandbox = Sandbox::new();
    let shores: Vec<_> =
        (0..120_000).map(|i| [f64::from(i % 2 * 500), f64::from(i / 2), 0.0]).collect();
    sandbox.write_points("shores.xyz", &shores);
    sandbox
        .succeed("solve shores.xyz -o shores.mwt --memory 64M --effort low --report report.json");
    let report: serde_json::Value = serde_json::from_slice(&sandbox.read("report.json")).unwrap();
    assert_eq!(report["unproven_regions"][0]["limited_by_memory"], true);
    // The optimum is a ladder: two rails, the rungs, and a diagonal between each two of those.
    let optimum = 59_999.0 * (2.0 + 500f64.hypot(1.0)) + 60_000.0 * 500.0;
    assert!(report["lower_bound"].as_f64() < Some(optimum));
    assert!(report["weight"].as_f64() > Some(optimum * (1.0 - 1e-12)));
    sandbox.succeed("verify shores.mwt --points shores.xyz");
}
