//! `mintin submit`, against stand-ins for Slurm's commands.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::{finish, prepare, status, step};
use crate::common::{Sandbox, assert_mentions, expect_exit, messages};

/// Keeps what it is given in `slurm/`. It refuses the job `$REFUSE`, adds `$SUFFIX` to each id, and
/// prints no id if it is told to be quiet.
const SBATCH: &str = r#"
    id=1; while [ -e slurm/$id.sh ]; do id=$((id + 1)); done
    [ $id != "$REFUSE" ] || { echo "sbatch: error: over the limit" >&2; exit 1; }
    while IFS= read -r line; do printf '%s\n' "$line"; done >slurm/$id.sh
    printf '%s\n' "$@" >slurm/$id.args
    export -p >slurm/$id.env
    for word; do case $word in --qu*|-Q*|-[vH]Q*) exit; esac; done
    echo "$id$SUFFIX""#;
const SCONTROL: &str = "echo $* >>slurm/asked; echo 'MaxArraySize            = 2'";
const SCANCEL: &str = "echo $SCANCEL_STATE $* >slurm/cancelled";

/// A job of 1 GiB and two threads a task. `flags` may begin with variables, as in a shell.
fn submit(sandbox: &Sandbox, work_dir: &str, flags: &str) -> Command {
    if !sandbox.path("bin").exists() {
        fs::create_dir(sandbox.path("bin")).unwrap();
        for (name, script) in [("sbatch", SBATCH), ("scontrol", SCONTROL), ("scancel", SCANCEL)] {
            let name = format!("bin/{name}");
            sandbox.write(&name, format!("#!/bin/sh\n{script}\n"));
            fs::set_permissions(sandbox.path(&name), fs::Permissions::from_mode(0o755)).unwrap();
        }
    }
    let _ = fs::remove_dir_all(sandbox.path("slurm"));
    fs::create_dir(sandbox.path("slurm")).unwrap();
    let mut command =
        sandbox.command("submit points.xyz -o steps.ply --tasks 3 --memory 1G --threads 2");
    command.args(["--work-dir", work_dir]).env_clear().env("PATH", sandbox.path("bin"));
    let mut words = flags.split_whitespace().peekable();
    while let Some(variable) = words.next_if(|word| !word.starts_with('-')) {
        command.envs(variable.split_once('='));
    }
    command.args(words);
    command
}

fn text(sandbox: &Sandbox, name: &str) -> String {
    String::from_utf8(sandbox.read(name)).unwrap()
}

/// For jobs that are submitted but never run.
fn with_a_triangle() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("points.xyz", "0 0 0\n4 0 0\n0 3 0\n");
    sandbox
}

/// Submits two arrays, and has the third refused. Returns the messages.
fn submit_two(sandbox: &Sandbox, flags: &str) -> String {
    let output = expect_exit(submit(sandbox, "work", flags).env("REFUSE", "3"), 1);
    assert_mentions(&messages(&output), &["over the limit", "were cancelled"]);
    messages(&output)
}

/// Runs the tasks of a submitted array.
fn run_array(sandbox: &Sandbox, id: usize) {
    let arguments = String::from_utf8(sandbox.read(&format!("slurm/{id}.args"))).unwrap();
    let indices = arguments.lines().find_map(|line| line.strip_prefix("--array=")).unwrap();
    for index in indices.split('-') {
        let mut script = Command::new("sh");
        script.arg(sandbox.path(&format!("slurm/{id}.sh"))).current_dir("/");
        expect_exit(script.env("SLURM_ARRAY_TASK_ID", index), 0);
    }
}

#[test]
fn submitted_scripts_are_chained_keep_odd_paths_as_text_and_resume() {
    let (sandbox, reference) = prepare(2000);
    let work = "it's a \"$HOME\" `pwd` 100%j";
    let printed =
        |command: &mut Command| String::from_utf8(expect_exit(command, 0).stdout).unwrap();
    let text = |name: &str| text(&sandbox, name);

    let scripts = printed(&mut submit(&sandbox, work, "--dry-run"));
    assert_mentions(&scripts, &["--array=0-2", "afterok:SORT_JOB", "--stage write"]);
    assert_eq!(sandbox.list("slurm"), [""; 0]);

    let jobs = printed(&mut submit(&sandbox, work, "-- --time 10"));
    assert!(
        jobs.starts_with("1 sort 0\n2 split 0\n3 gather 0-1\n4 gather 2\n5 index 0\n"),
        "{jobs}"
    );
    assert_mentions(
        &text("slurm/5.args"),
        &["--dependency=afterok:3:4\n", "--time\n10\n", "100%%j/logs/index-%a.log"],
    );
    assert_mentions(
        &text("slurm/5.sh"),
        &["--mem=1024M", "--cpus-per-task=2", "--kill-on-invalid-dep=yes"],
    );
    (1..=5).for_each(|id| run_array(&sandbox, id));
    assert_mentions(&text(&format!("{work}/logs/gather-2+0.log")), &["gather 2: done"]);

    let jobs = printed(&mut submit(&sandbox, work, ""));
    assert!(
        jobs.starts_with("1 tiles 0\n") && !text("slurm/1.args").contains("--dependency"),
        "{jobs}"
    );
    (1..=jobs.lines().count()).for_each(|id| run_array(&sandbox, id));
    assert!(sandbox.read("steps.ply") == reference);
    assert_eq!(printed(&mut submit(&sandbox, work, "")), "");

    let refused = expect_exit(submit(&sandbox, "other", "").env("REFUSE", "3"), 1);
    assert_mentions(&messages(&refused), &["over the limit", "cancelled"]);
    assert_eq!(text("slurm/cancelled"), "1 2\n");
}

#[test]
fn jobs_are_cancelled_on_the_cluster_that_they_went_to() {
    let sandbox = with_a_triangle();
    for flags in [
        "-- -M far",
        "-- -Mfar",
        "-- -HMfar",
        "-- --clusters=far",
        "-- --clusters far",
        "-- --cluster=far",
        "-- --clus far",
        "-- -M near --cluster-constraint=big -M far",
        "SBATCH_CLUSTERS=far",
        "SLURM_CLUSTERS=far SCANCEL_STATE=RUNNING",
        "SBATCH_CLUSTERS=near -- -M far",
    ] {
        assert_mentions(&submit_two(&sandbox, flags), &["1, 2 on far"]);
        assert_eq!(text(&sandbox, "slurm/cancelled"), "--clusters=far 1 2\n", "{flags}");
        assert_eq!(text(&sandbox, "slurm/asked"), "--clusters=far show config\n", "{flags}");
    }
    // A wrapper may choose the cluster, and a value may look like an option.
    for (flags, cancelled) in
        [("SUFFIX=;far", "--clusters=far 1 2\n"), ("-- --comment -Mfar", "1 2\n")]
    {
        submit_two(&sandbox, flags);
        assert_eq!(text(&sandbox, "slurm/cancelled"), cancelled, "{flags}");
    }
}

#[test]
fn a_chain_stays_on_the_cluster_that_sbatch_chose_first() {
    let sandbox = with_a_triangle();
    for clusters in ["near,far", "all"] {
        submit_two(&sandbox, &format!("SUFFIX=;far -- -M {clusters}"));
        assert!(text(&sandbox, "slurm/2.args").ends_with("afterok:1\n--clusters=far\n"));
        assert_eq!(text(&sandbox, "slurm/cancelled"), "--clusters=far 1 2\n");

        let unknown = expect_exit(&mut submit(&sandbox, "work", &format!("-- -M {clusters}")), 1);
        assert_mentions(&messages(&unknown), &["which cluster", "could not be cancelled"]);
        assert!(!sandbox.path("slurm/cancelled").exists());
    }
}

#[test]
fn quiet_does_not_hide_the_job_ids() {
    let sandbox = with_a_triangle();
    for (given, passed) in [
        ("-Q", ""),
        ("--quiet --hold", "--hold"),
        ("--qui -t 5", "-t 5"),
        ("-vQ -QH", "-v -H"),
        ("-Qp Quick -JQ", "-p Quick -JQ"),
    ] {
        submit_two(&sandbox, &format!("-- {given}"));
        let arguments = text(&sandbox, "slurm/1.args");
        let ours = arguments.lines().skip(1).take_while(|word| *word != "--parsable");
        assert_eq!(ours.collect::<Vec<_>>().join(" "), passed);
    }
}

#[test]
fn a_request_for_enough_memory_replaces_that_of_the_script() {
    let sandbox = with_a_triangle();
    for flags in [
        "-- --mem 1024",
        "-- --mem=0",
        "-- --mem=1M --mem=1g",
        "-- --mem-per-cpu=512M",
        "-- --mem-per-c 256 -c4",
        "-- --mem-per-cpu=262144K --cpus-per-task 4",
        "-- --mem-per-gpu=512 --gres=nic:1,gpu:a100:2",
        "-- --mem-per-gpu=1G -G 1",
        "SBATCH_MEM_PER_NODE=1T",
        "SBATCH_MEM_PER_CPU=512",
        "SBATCH_MEM_PER_GPU=512 SBATCH_GPUS_PER_NODE=2",
    ] {
        submit_two(&sandbox, flags);
        let script = text(&sandbox, "slurm/1.sh");
        assert!(!script.contains("--mem") && script.contains("--cpus-per-task=2"), "{flags}");
    }
    submit_two(
        &sandbox,
        "SBATCH_MEM_PER_NODE=1 SBATCH_ARRAY_INX=9 SBATCH_QOS=low -- --mem-per-cpu=1G",
    );
    let inherited = text(&sandbox, "slurm/1.env");
    assert!(inherited.contains("SBATCH_QOS") && inherited.matches("SBATCH_").count() == 1);

    submit_two(&sandbox, "-- --cpus-per-gpu=2 -G1 --mem-bind=local");
    let script = text(&sandbox, "slurm/1.sh");
    assert!(script.contains("--mem=1024M") && !script.contains("--cpus-per-task"));
    assert_mentions(&submit_two(&sandbox, "-- -c 1"), &["warning", "--threads"]);
}

#[test]
fn what_slurm_would_not_grant_or_run_is_refused_before_planning() {
    let sandbox = with_a_triangle();
    for (flags, words) in [
        ("-- --mem=1023", ["--mem=1023", "lower --memory"]),
        ("-- --mem-per-cpu=500M", ["2 CPUs", "512M"]),
        ("-- --mem-per-cpu=512M -c 1", ["1 CPU,", "1024M"]),
        ("-- --mem-per-cpu=300 --cpus-per-gpu=3 -G1", ["3 CPUs", "342M"]),
        ("-- --mem-per-gpu=4G", ["--mem-per-gpu", "no GPU"]),
        ("-- --mem-per-gpu=512 --gpus=2 -N2", ["1 GPU,", "1024M"]),
        ("SBATCH_MEM_PER_NODE=100", ["SBATCH_MEM_PER_NODE=100", "1024M"]),
        ("SBATCH_MEM_PER_CPU=100", ["SBATCH_MEM_PER_CPU=100", "512M"]),
        ("SBATCH_MEM_PER_NODE=2G -- --mem=100", ["--mem=100", "1024M"]),
        ("SBATCH_MEM_PER_NODE=2G SBATCH_MEM_PER_CPU=2G", ["PER_NODE", "only one"]),
        ("-- --mem=2G --mem-per-cpu=2G", ["--mem-per-cpu", "only one"]),
        ("-- --mem=1.5G", ["--mem=1.5G", "whole number"]),
        ("-- -c0", ["--cpus-per-task=0", "CPUs"]),
        ("-- --array=0-9", ["--array", "--tasks"]),
        ("-- --arr 0-9", ["--arr", "--tasks"]),
        ("-- -Ha0-9", ["-Ha0-9", "--tasks"]),
        ("-- --wra=true", ["--wra", "script"]),
        ("-- --hold mine.sh", ["mine.sh", "script"]),
        ("-- --test-only", ["--test-only", "--dry-run"]),
        ("-- --time", ["--time", "value"]),
    ] {
        assert_mentions(&messages(&expect_exit(&mut submit(&sandbox, "work", flags), 2)), &words);
        assert!(sandbox.list("slurm").is_empty() && !sandbox.path("work").exists(), "{flags}");
    }
}

#[test]
fn each_step_looks_up_its_own_local_folder() {
    let sandbox = with_a_triangle();
    submit_two(&sandbox, "DISK=/login/node --local-dir $DISK/$(id)");
    let run_sort = |disk: &std::ffi::OsStr, code| {
        let mut script = Command::new("sh");
        script.arg(sandbox.path("slurm/1.sh")).env("SLURM_ARRAY_TASK_ID", "0").env("DISK", disk);
        expect_exit(&mut script, code);
    };
    run_sort("".as_ref(), 1);
    let failed = &status(&sandbox, "sort")["failed"][0];
    assert_mentions(failed["error"].as_str().unwrap(), &["DISK is not set", "--local-dir"]);
    run_sort(sandbox.path("node `1`").as_os_str(), 0);
    assert_eq!(sandbox.list("node `1`"), ["$(id)"]);

    finish(&sandbox, &["split", "gather", "index"]);
    let mut tiles = sandbox.command(&format!("{} --local-dir ${{DISK}}", step("tiles", 0)));
    expect_exit(tiles.env("DISK", "other"), 0);
    assert!(sandbox.path("other").is_dir());
}
