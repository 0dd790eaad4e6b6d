//! A job as separate processes gives the bytes of `solve`.

mod slurm;

use std::fs;
use std::process::Stdio;

use crate::common::{Random, Sandbox, assert_mentions, expect_exit, messages};
use serde_json::{Value, json};

const STAGES: [&str; 10] =
    ["sort", "split", "gather", "index", "tiles", "merge", "root", "regions", "encode", "write"];

fn prepare(points: usize) -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(1).shore(points));
    let reference = sandbox.solve("points.xyz --memory 64M");
    // The program's own code takes more than the least.
    let peak = reference.report["peak_rss_bytes"].as_u64().unwrap();
    assert!((1 << 20..64 << 20).contains(&peak), "a peak of {peak} bytes");
    (sandbox, reference.bytes)
}

fn step(stage: &str, task: u64) -> String {
    format!("step --work-dir work --stage {stage} --task {task}")
}

fn status(sandbox: &Sandbox, stage: &str) -> Value {
    let all: Value = serde_json::from_str(&sandbox.succeed("status work --json")).unwrap();
    all["stages"].as_array().unwrap().iter().find(|entry| entry["stage"] == stage).unwrap().clone()
}

fn tasks(sandbox: &Sandbox, stage: &str) -> std::ops::Range<u64> {
    let count = status(sandbox, stage)["tasks"].as_u64().unwrap();
    assert!(count > 0, "{stage} has no task");
    0..count
}

fn finish(sandbox: &Sandbox, stages: &[&str]) {
    for stage in stages {
        tasks(sandbox, stage).for_each(|task| drop(sandbox.succeed(&step(stage, task))));
    }
}

#[test]
fn shuffled_doubled_and_simultaneous_steps_give_the_same_bytes() {
    let (sandbox, reference) = prepare(140_000);
    sandbox.succeed("plan points.xyz -o steps.ply --work-dir work --tasks 3 --report steps.json");
    let mut random = Random(2);
    for stage in STAGES {
        let mut order: Vec<_> = tasks(&sandbox, stage).chain([0]).collect();
        random.shuffle(&mut order);
        let start = |&task: &u64| {
            let mut command = sandbox.command(&format!("{} --local-dir local", step(stage, task)));
            command.stderr(Stdio::piped()).spawn().unwrap()
        };
        for child in order.iter().map(start).collect::<Vec<_>>() {
            let output = child.wait_with_output().unwrap();
            assert!(output.status.success(), "{stage}: {}", messages(&output));
        }
        assert_eq!(status(&sandbox, stage)["missing"], json!([]), "{stage}");
        sandbox.succeed(&step("sort", 1));
    }
    assert!(sandbox.read("steps.ply") == reference);
    // The report of `solve` has been checked against these same bytes.
    let [of_steps, of_solve]: [Value; 2] = ["steps.json", "report.json"]
        .map(|name| serde_json::from_slice(&sandbox.read(name)).unwrap());
    for key in [
        "vertices",
        "triangles",
        "hull_vertices",
        "weight",
        "lower_bound",
        "optimal",
        "unproven_regions",
    ] {
        assert!(!of_steps[key].is_null() && of_steps[key] == of_solve[key], "{key}");
    }
    assert_mentions(&sandbox.succeed("status work"), &["steps.ply: complete"]);
    assert_eq!(sandbox.list("work"), ["lock.mintin", "manifest.mintin", "report-0.mintin"]);
    assert_eq!(sandbox.list("local"), [""; 0]);
}

#[test]
fn a_full_disk_fails_each_stage_until_there_is_room() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(1).shore(35_000));
    // The coordinate system's text makes even the smallest task file outgrow the limit.
    sandbox.write("site.prj", format!(r#"PROJCS["{}",UNIT["metre",1]]"#, "site ".repeat(100)));
    sandbox.succeed("solve points.xyz --crs site.prj -o solved.mwt");
    sandbox.succeed("plan points.xyz --crs site.prj -o steps.mwt --work-dir work --tile-points 16");
    for stage in STAGES {
        let line = format!("{} --log-name {stage}.log", step(stage, 0));
        let output = expect_exit(&mut sandbox.command_with_file_limit(1, &line), 1);
        assert_mentions(&messages(&output), &["File too large"]);
        let failed = &status(&sandbox, stage)["failed"][0];
        assert_mentions(failed["error"].as_str().unwrap(), &["File too large"]);
        assert_mentions(&sandbox.succeed("status work"), &[&format!("log: {stage}.log")]);
        sandbox.succeed(&line);
        assert_eq!(status(&sandbox, stage)["done"], 1);
    }
    assert!(sandbox.read("steps.mwt") == sandbox.read("solved.mwt"));
    sandbox.succeed("verify steps.mwt --points points.xyz");
}

#[test]
fn a_step_too_early_says_what_it_needs_and_planning_again_finds_damage() {
    let (sandbox, reference) = prepare(4000);
    assert_mentions(&sandbox.fail(1, &step("sort", 0)), &["work", "holds no job"]);
    let plan = "plan points.xyz -o steps.ply --work-dir work --tasks 2 --tile-points 16";
    sandbox.succeed(plan);
    assert_mentions(&sandbox.fail(2, &step("sort", 2)), &["below 2"]);
    assert_mentions(&sandbox.fail(1, &step("tiles", 0)), &["needs the stage sort"]);
    finish(&sandbox, &STAGES[..4]);
    sandbox.succeed(&step("tiles", 1));
    assert_mentions(&sandbox.fail(1, &step("root", 0)), &["needs the stage tiles"]);

    sandbox.write("work/segment-0.mintin", "cut short");
    sandbox.succeed(plan);
    let missing = STAGES.map(|stage| status(&sandbox, stage)["missing"].clone());
    assert_eq!(missing[..5], [json!([0]), json!([]), json!([0]), json!([]), json!([0])]);
    finish(&sandbox, &STAGES);
    assert!(sandbox.read("steps.ply") == reference);

    fs::remove_file(sandbox.path("steps.ply")).unwrap();
    assert_mentions(&sandbox.succeed(plan), &["not complete"]);
}
