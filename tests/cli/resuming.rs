//! No finished work is lost, and none is reused that should not be.

use std::fs;
use std::io::Write;
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crate::common::{Random, Sandbox, assert_mentions, expect_exit, messages};
use mintin::{Error, Job, Progress, Stage};

const ARGUMENTS: &str = "points.xyz --work-dir work --tile-points 32";

/// A folder with points for three batches, three windows and a region, and the bytes of their mesh.
fn prepare() -> (Sandbox, Vec<u8>) {
    static REFERENCE: OnceLock<Vec<u8>> = OnceLock::new();
    let with_points = || {
        let sandbox = Sandbox::new();
        sandbox.write_points("points.xyz", &Random(1).shore(5500));
        sandbox
    };
    (with_points(), REFERENCE.get_or_init(|| with_points().solve("points.xyz").bytes).clone())
}

fn job(sandbox: &Sandbox) -> Job {
    let job = Job::new([sandbox.path("points.xyz")], sandbox.path("out.ply"));
    job.work_dir(sandbox.path("work")).tile_points(32).threads(1)
}

/// Runs the job until a stage has dealt with at least this many points.
fn stop_at(sandbox: &Sandbox, stage: Stage, points: u64) {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stop);
    let watch = move |now: Progress| {
        flag.store((now.stage, now.done) >= (stage, points), Ordering::Relaxed)
    };
    let outcome = job(sandbox).stop_flag(stop).on_progress(watch).run();
    assert!(matches!(outcome, Err(Error::Interrupted)), "{stage}: {outcome:?}");
}

#[test]
fn a_job_stopped_in_each_stage_goes_on_where_it_was() {
    let (sandbox, reference) = prepare();
    for (stage, points) in [(Stage::Gather, 0), (Stage::Index, 0), (Stage::Tiles, 4200)] {
        stop_at(&sandbox, stage, points);
    }
    assert!(!sandbox.path("out.ply").exists());
    assert!(!sandbox.list("work").iter().any(|name| name.starts_with("runs")), "runs are freed");

    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let resumed = job(&sandbox).threads(3).on_progress(move |now| log.lock().unwrap().push(now));
    let report = resumed.run().unwrap();
    let first = seen.lock().unwrap()[0];
    assert_eq!((first.stage, first.total), (Stage::Tiles, report.vertices - 4096));
    assert!(report.resumed && sandbox.read("out.ply") == reference);
    assert!(!sandbox.path("work").exists());
}

#[test]
fn finished_windows_are_kept_and_the_root_frees_the_residuals() {
    let (sandbox, reference) = prepare();
    let residuals = || sandbox.list("work").iter().filter(|n| n.starts_with("residual")).count();
    stop_at(&sandbox, Stage::Merge, 1);
    assert_eq!(residuals(), 3 + 1);
    stop_at(&sandbox, Stage::Regions, 0);
    assert_eq!(residuals(), 0);
    let solved = sandbox.solve(ARGUMENTS);
    assert!(solved.bytes == reference);
    assert_eq!(["tiles", "merge", "root"].map(|key| &solved.report["seconds"][key]), [0.0; 3]);
}

#[test]
fn any_damaged_or_lost_file_is_made_again() {
    let (sandbox, reference) = prepare();
    let cut: fn(&mut Vec<u8>) = |bytes| bytes.truncate(bytes.len() / 2);
    let flip: fn(&mut Vec<u8>) = |bytes| bytes[20] ^= 4;
    for (stage, points, files) in [
        (Stage::Gather, 0, &[("runs-0", flip), ("split-0", cut)][..]),
        (Stage::Tiles, 4200, &[("residual-1", flip), ("index-0", flip)]),
        (
            Stage::Write,
            0,
            &[("segment-0", flip), ("node-3", cut), ("node-0", flip), ("regions-0", cut)],
        ),
        (Stage::Root, 0, &[("residual-4", flip), ("residual-0", cut)]),
        (Stage::Tiles, 0, &[("manifest", flip)]),
    ] {
        stop_at(&sandbox, stage, points);
        for (name, damage) in files {
            let name = format!("work/{name}.mintin");
            let mut bytes = sandbox.read(&name);
            damage(&mut bytes);
            sandbox.write(&name, bytes);
        }
        if stage == Stage::Write {
            fs::remove_file(sandbox.path("work/node-1.mintin")).unwrap();
        }
        let solved = sandbox.solve(ARGUMENTS);
        assert!(solved.bytes == reference, "{stage}");
        assert_mentions(&solved.messages, &["warning", "damaged"]);
    }
}

#[test]
fn another_jobs_work_is_neither_used_nor_lost() {
    let (sandbox, reference) = prepare();
    stop_at(&sandbox, Stage::Tiles, 0);
    let files = sandbox.list("work");
    sandbox.write("other.xyz", "0 0\n1 0\n0 1\n");
    let refusal = |arguments: &str| sandbox.fail(1, &format!("solve {arguments} -o out.ply"));
    assert_mentions(&refusal("other.xyz --work-dir work"), &["points.xyz", "--restart"]);
    for (option, named) in [
        ("--duplicates highest", "--duplicates"),
        ("--effort low", "--effort"),
        ("--max-edge 5", "--max-edge"),
        ("--bounds 0,0,999,999", "reading points"),
    ] {
        assert_mentions(
            &refusal(&format!("{ARGUMENTS} {option}")),
            &["another job", named, "--restart"],
        );
    }

    // The same size and the same time of modification, but another first digit.
    let modified = fs::metadata(sandbox.path("points.xyz")).unwrap().modified().unwrap();
    let digit = if sandbox.read("points.xyz")[0] == b'1' { b"2" } else { b"1" };
    let mut file = fs::File::options().write(true).open(sandbox.path("points.xyz")).unwrap();
    file.write_all(digit).and_then(|()| file.set_modified(modified)).unwrap();
    assert_mentions(&refusal(ARGUMENTS), &["points.xyz has changed"]);
    assert_eq!(sandbox.list("work"), files);

    let restarted = sandbox.solve(&format!("{ARGUMENTS} --restart"));
    assert!(restarted.bytes != reference && restarted.report["resumed"] == false);
}

#[test]
fn other_tiles_and_another_budget_keep_the_sorted_points() {
    let (sandbox, reference) = prepare();
    stop_at(&sandbox, Stage::Write, 0);
    let solved = sandbox.solve("points.xyz --work-dir work --tile-points 800 --memory 200M");
    assert!(solved.bytes == reference);
    assert_eq!(
        [&solved.report["seconds"]["sort"], &solved.report["tile_points"]].map(|v| v.as_f64()),
        [Some(0.0), Some(800.0)]
    );
}

#[test]
fn foreign_files_and_folders_stay() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(1).points(100, 1000));
    fs::create_dir(sandbox.path("work")).unwrap();
    sandbox.solve("points.xyz --work-dir work");
    assert_eq!(sandbox.list("work"), [""; 0]);
    let foreign = ["manifest.json", "node-1.txt", "notes.mintin"];
    foreign.iter().for_each(|name| sandbox.write(&format!("work/{name}"), "mine"));
    sandbox.write("work/node-1.mintin.a1B2c3.mintin-part", "left by a killed run");
    sandbox.solve("points.xyz --work-dir work --restart");
    assert_eq!(sandbox.list("work"), foreign);
}

#[test]
fn a_full_disk_is_an_error_from_which_the_job_resumes() {
    let (sandbox, reference) = prepare();
    let line = format!("solve {ARGUMENTS} -o out.ply");
    for (blocks, file) in [(0, "manifest"), (8, "runs-0"), (100, "work")] {
        let output = expect_exit(&mut sandbox.command_with_file_limit(blocks, &line), 1);
        assert_mentions(&messages(&output), &[file, "File too large"]);
    }
    stop_at(&sandbox, Stage::Write, 0);
    let output = expect_exit(&mut sandbox.command_with_file_limit(100, &line), 1);
    assert_mentions(&messages(&output), &["out.ply", "File too large", "To resume"]);
    assert_eq!(sandbox.list(""), ["points.xyz", "work"]);
    assert!(sandbox.solve(ARGUMENTS).bytes == reference);
}

#[test]
fn a_live_run_keeps_others_out_and_a_signalled_or_killed_one_does_not() {
    let (sandbox, reference) = prepare();
    for signal in ["-INT", "-TERM", "-KILL"] {
        // It holds the directory while it waits for its input.
        let mut command = sandbox.command("solve - -o out.ply --work-dir work");
        let mut first = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut input = first.stdin.take().unwrap();
        while !sandbox.path("work/manifest.mintin").exists() {
            assert!(first.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(5));
        }
        assert_mentions(
            &sandbox.fail(1, &format!("solve {ARGUMENTS} -o out.ply")),
            &["work", "in use"],
        );

        let kill = format!("kill {signal} {}", first.id());
        expect_exit(std::process::Command::new("sh").args(["-c", &kill]), 0);
        while input.write_all(&b"1 2 3\n".repeat(1000)).is_ok() {}
        let output = first.wait_with_output().unwrap();
        if signal != "-KILL" {
            assert_eq!(output.status.code(), Some(1));
            assert_mentions(&messages(&output), &["interrupted", "resume"]);
        }
    }
    assert!(sandbox.solve(ARGUMENTS).bytes == reference);
}
