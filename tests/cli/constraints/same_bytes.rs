//! A job with all the flags gives one mesh, however it is divided, ordered or interrupted.

use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mintin::{Error, Job, Progress, Stage};
use serde_json::Value;

use super::{is_within, ring, solve};
use crate::common::{Random, Sandbox, assert_mentions, messages};

const ALL_FLAGS: &str = "points.xyz --breaklines lines.wkt --lakes lakes.wkt --holes holes.wkt \
                         --boundary site.wkt --max-gap 220 --densify 150 --snap 0.5";

/// Writes the inputs, with points and shapes in an order that depends on `seed`.
fn write_site(sandbox: &Sandbox, seed: u64) {
    let mut random = Random(5);
    let mut points = random.points(500, 1000);
    points.retain(|point| !is_within([650.0, 100.0, 950.0, 400.0], point));
    let mut line = |_| {
        let [x, y, to_x, to_y] = [0; 4].map(|_| random.below(10_000) as f64 / 10.0);
        format!("LINESTRING ({x} {y}, {to_x} {to_y})")
    };
    let mut lines: Vec<_> = (0..8).map(&mut line).collect();
    lines.push("LINESTRING Z (-50 500 10, 500 520 20, 1050 500 30)".into());
    let polygon = |corners| format!("POLYGON ({})", ring(corners, ""));
    let mut order = Random(seed);
    order.shuffle(&mut points);
    sandbox.write_points("points.xyz", &points);
    for (name, mut shapes) in [
        ("lines.wkt", lines),
        (
            "lakes.wkt",
            [[100.0, 600.0, 300.0, 800.0], [250.0, 750.0, 450.0, 900.0]].map(polygon).into(),
        ),
        (
            "holes.wkt",
            [[600.0, 600.0, 700.0, 700.0], [700.0, 700.0, 800.0, 990.0]].map(polygon).into(),
        ),
        (
            "site.wkt",
            [[50.0, 50.0, 900.0, 600.0], [-20.0, 400.0, 950.0, 950.0]].map(polygon).into(),
        ),
    ] {
        order.shuffle(&mut shapes);
        sandbox.write(name, shapes.join("\n"));
    }
}

fn prepare() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    write_site(&sandbox, 1);
    let reference = solve(&sandbox, ALL_FLAGS);
    for key in ["outside", "in_water", "added_vertices"] {
        assert!(reference.report["constraints"][key].as_u64().unwrap() > 10, "{key}");
    }
    (sandbox, reference.bytes)
}

/// Runs the job of `ALL_FLAGS` until a stage begins.
fn stop_at(sandbox: &Sandbox, stage: Stage) {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stop);
    let outcome = Job::new([sandbox.path("points.xyz")], sandbox.path("out.ply"))
        .breaklines(sandbox.path("lines.wkt"))
        .lakes(sandbox.path("lakes.wkt"))
        .holes(sandbox.path("holes.wkt"))
        .boundary(sandbox.path("site.wkt"))
        .max_gap(220.0)
        .densify(150.0)
        .snap(0.5)
        .work_dir(sandbox.path("work"))
        .stop_flag(stop)
        .on_progress(move |now: Progress| flag.store(now.stage >= stage, Ordering::Relaxed))
        .run();
    assert!(matches!(outcome, Err(Error::Interrupted)), "{stage}: {outcome:?}");
}

#[test]
fn tiles_threads_and_the_order_of_shapes_change_nothing() {
    let (sandbox, reference) = prepare();
    for (seed, flags) in [(2, "--tile-points 16 --threads 3"), (3, "--tile-points 128 --threads 1")]
    {
        write_site(&sandbox, seed);
        assert!(solve(&sandbox, &format!("{ALL_FLAGS} {flags}")).bytes == reference, "{flags}");
    }
    sandbox.succeed("verify out.ply");
}

#[test]
fn a_job_stopped_in_each_stage_goes_on_and_frees_the_first_store() {
    let (sandbox, reference) = prepare();
    let has = |kind: &str| sandbox.list("work").iter().any(|name| name.starts_with(kind));
    for stage in [Stage::Border, Stage::Layout, Stage::Clip, Stage::Reindex] {
        stop_at(&sandbox, stage);
        assert!(has("segment"), "{stage}");
    }
    stop_at(&sandbox, Stage::Tiles);
    assert!(has("clipped") && !has("segment") && !has("border"));
    let solved = solve(&sandbox, &format!("{ALL_FLAGS} --work-dir work"));
    assert!(solved.bytes == reference && solved.report["resumed"] == true);
    for stage in ["sort", "gather", "border", "layout", "clip", "reindex"] {
        assert_eq!(solved.report["seconds"][stage], 0.0, "{stage}");
    }
}

#[test]
fn a_damaged_file_of_any_stage_is_made_again() {
    let (sandbox, reference) = prepare();
    for (stage, file) in [
        (Stage::Layout, "border"),
        (Stage::Clip, "segment"),
        (Stage::Tiles, "clipped"),
        (Stage::Tiles, "reindex"),
        (Stage::Write, "layout"),
    ] {
        stop_at(&sandbox, stage);
        let name = format!("work/{file}-0.mintin");
        let mut bytes = sandbox.read(&name);
        bytes[20] ^= 4;
        sandbox.write(&name, bytes);
        let solved = solve(&sandbox, &format!("{ALL_FLAGS} --work-dir work"));
        assert!(solved.bytes == reference, "{file}");
        assert_mentions(&solved.messages, &["damaged", file]);
    }
}

#[test]
fn a_killed_job_resumes() {
    let (sandbox, reference) = prepare();
    let arguments = format!("{ALL_FLAGS} --work-dir work");
    for file in ["index", "layout", "reindex"] {
        let mut command = sandbox.command(&format!("solve {arguments} -o killed.ply"));
        let mut run = command.stderr(Stdio::null()).spawn().unwrap();
        let awaited = sandbox.path(&format!("work/{file}-0.mintin"));
        while !awaited.exists() && run.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        run.kill().and_then(|()| run.wait()).unwrap();
        assert!(solve(&sandbox, &arguments).bytes == reference, "{file}");
    }
}

/// Runs each stage's steps in a random order, at once, and one of them twice.
fn run_steps(sandbox: &Sandbox, plan: &str) -> Vec<String> {
    let line = format!("plan {plan} -o steps.ply --work-dir work --tasks 3 --json");
    let status: Value = serde_json::from_str(&sandbox.succeed(&line)).unwrap();
    let (mut random, mut names) = (Random(2), Vec::new());
    for stage in status["stages"].as_array().unwrap() {
        let name = stage["stage"].as_str().unwrap();
        let mut order: Vec<_> = (0..stage["tasks"].as_u64().unwrap()).chain([0]).collect();
        random.shuffle(&mut order);
        let start = |task: &u64| {
            let line = format!("step --work-dir work --stage {name} --task {task}");
            sandbox.command(&line).stderr(Stdio::piped()).spawn().unwrap()
        };
        for child in order.iter().map(start).collect::<Vec<_>>() {
            let output = child.wait_with_output().unwrap();
            assert!(output.status.success(), "{name}: {}", messages(&output));
        }
        // A late step of an early stage finds nothing to do.
        sandbox.succeed("step --work-dir work --stage sort --task 0");
        names.push(name.to_owned());
    }
    names
}

#[test]
fn shuffled_and_doubled_steps_give_the_same_bytes() {
    let (sandbox, reference) = prepare();
    let scripts =
        sandbox.succeed(&format!("submit {ALL_FLAGS} -o steps.ply --work-dir work --dry-run"));
    assert_mentions(&scripts, &["afterok:INDEX_JOB", "--stage border", "afterok:REINDEX_JOB"]);
    let refusal = sandbox.fail(1, "step --work-dir work --stage clip --task 0");
    assert_mentions(&refusal, &["clip needs the stage sort"]);
    let stages = run_steps(&sandbox, &format!("{ALL_FLAGS} --tile-points 64"));
    assert_eq!(stages[3..9], ["index", "border", "layout", "clip", "reindex", "tiles"]);
    assert!(sandbox.read("steps.ply") == reference);
}

/// The large survey has two segments of many batches, most of which keep no point.
#[test]
fn small_plots_in_a_large_survey_are_as_with_their_own_points_alone() {
    let sandbox = Sandbox::new();
    let mut points = Random(7).points(135_000, 40_000);
    let corner = |plot: u32| [plot % 5, plot / 5].map(|step| f64::from(step * 8000 + 3000));
    let plots = (0..25).map(corner).map(|[x, y]| [x, y, x + 300.0, y + 300.0]);
    let plots: Vec<_> = plots.filter(|plot| plot[0] + plot[1] > 15_000.0).collect();
    let polygon = |&corners: &[f64; 4]| format!("POLYGON Z ({})\n", ring(corners, " 5"));
    sandbox.write("plots.wkt", plots.iter().map(polygon).collect::<String>());
    sandbox.write_points("all.xyz", &points);
    let widened = |&[x, y, right, top]: &[f64; 4]| [x - 1.0, y - 1.0, right + 1.0, top + 1.0];
    points.retain(|point| plots.iter().any(|plot| is_within(widened(plot), point)));
    sandbox.write_points("few.xyz", &points);

    let expected = solve(&sandbox, "few.xyz --boundary plots.wkt").mesh;
    assert!(!run_steps(&sandbox, "all.xyz --boundary plots.wkt").contains(&"border".into()));
    let found = super::Ply::parse(&sandbox.read("steps.ply"));
    assert!(found.vertices == expected.vertices && found.triangles == expected.triangles);
}
