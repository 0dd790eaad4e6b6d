//! `mintin submit`: plans a job, and hands its steps to Slurm as a chain of job arrays.
//!
//! `sbatch_options` reads what the user tells sbatch, and `allocation` checks that a step fits what
//! that grants. `script` writes each array's script, and `commands` runs Slurm's programs.

mod allocation;
mod commands;
mod sbatch_options;
mod script;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use self::allocation::Allocation;
use self::commands::{DEFAULT_ARRAY_SIZE, Submission};
use self::sbatch_options::SbatchOptions;
use self::script::{Array, Site, quote_lossy};
use super::plan::PlanFlags;
use super::status::ranges;
use super::{local_dir, note, print};
use crate::error::{Error, Result};
use crate::pipeline::steps::Status;

/// Run a job on a Slurm cluster
///
/// Submits a job array for each stage, each waiting for the one before, and prints their ids.
/// Submitting again runs only what is missing. The inputs, the output, the work directory and this
/// program must have the same paths on all nodes.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A folder on each node's own disk, for the tile buffers; each step looks up any $NAME in it [default: the work directory]
    #[arg(long, value_name = "DIR")]
    local_dir: Option<PathBuf>,
    /// Plan the job and print its scripts, but submit nothing
    #[arg(long, conflicts_with = "restart")]
    dry_run: bool,
    #[command(flatten)]
    plan: PlanFlags,
    /// Further arguments for every sbatch
    #[arg(last = true, value_name = "SBATCH_ARGS", help_heading = "Arguments")]
    sbatch_args: Vec<OsString>,
}

const EXAMPLES: &str = "\
Examples:
  mintin submit survey/ -o survey.mwt --work-dir /shared/work --tasks 64 --memory 2G
  mintin submit survey/ --lakes water.gpkg --max-gap 30 -o ground.mwt --work-dir work --tasks 16
  mintin submit @tiles.txt -o ground.mwt --class 2 --work-dir work --tasks 16 --threads 4 \\
    --local-dir '$TMPDIR' -- --partition short --time 1:00:00";

/// The scripts start mintin with the words of `launcher`, or else as this process's executable.
pub(super) fn run(args: Args, launcher: Option<Vec<OsString>>) -> Result<ExitCode> {
    let Args { local_dir, dry_run, plan, sbatch_args } = args;
    // Before planning, which may discard earlier work.
    let options = SbatchOptions::parse(&sbatch_args, |name| std::env::var_os(name))?;
    let (budget, threads) = plan.task_resources()?;
    let allocation = Allocation::new(&options, budget, threads)?;
    allocation.warning.iter().for_each(|warning| note(&format!("warning: {warning}")));
    let clusters = options.get("clusters").map(|setting| setting.value.as_str());
    let mut submission = Submission::new(clusters, &allocation.overridden_variables);

    let status = plan.plan()?;
    if status.complete {
        note(&format!("{}: complete; there is nothing to submit", status.output));
        return Ok(ExitCode::SUCCESS);
    }
    let absolute = |path: &Path| std::path::absolute(path).map_err(Error::io("find", path));
    let executable = || std::env::current_exe().map(|path| vec![path.into()]);
    let site = Site {
        launcher: launcher
            .map_or_else(executable, Ok)
            .map_err(Error::io("find", "mintin".as_ref()))?,
        work_dir: absolute(&plan.work_dir)?,
        local_dir: local_dir.as_deref().map(local_dir::absolute).transpose()?,
        allocation: allocation.directives,
        sbatch_args: options.arguments,
    };
    let logs = site.log_folder();
    std::fs::create_dir_all(&logs).map_err(Error::io("create", &logs))?;

    if dry_run {
        let mut text = Vec::new();
        chain(&status, DEFAULT_ARRAY_SIZE, |array, after| {
            text.extend(site.describe(array, after));
            Ok(format!("{}_JOB", array.stage).to_uppercase())
        })?;
        // Paths need not be UTF-8. A reader that has gone is no failure.
        let _ = std::io::stdout().write_all(&text);
        return Ok(ExitCode::SUCCESS);
    }

    let mut lines = String::new();
    let outcome = chain(&status, submission.max_array_size()?, |array, after| {
        let id = submission.submit(&site.arguments(array, after), &site.script(array))?;
        lines += &format!("{id} {} {}\n", array.stage, ranges(array.tasks));
        Ok(id)
    });
    if let Err(error) = outcome {
        return Err(Error::Scheduler(format!("{error}{}", submission.cancel())));
    }
    print(&lines)?;
    if !plan.job.quiet {
        note(&format!("Follow the job with: mintin status {}", quote_lossy(&plan.work_dir)));
    }
    Ok(ExitCode::SUCCESS)
}

/// Hands `submit` the arrays of the unfinished tasks, each with the ids that it must wait for.
fn chain(
    status: &Status,
    max_array_size: usize,
    mut submit: impl FnMut(&Array, &[String]) -> Result<String>,
) -> Result<()> {
    let mut after = Vec::new();
    for stage in status.stages.iter().filter(|stage| stage.done < stage.tasks) {
        let unfinished = stage.unfinished();
        let arrays = unfinished.chunk_by(|a, b| a / max_array_size == b / max_array_size);
        let array = |tasks| Array::new(stage.stage, tasks, max_array_size);
        after = arrays.map(|tasks| submit(&array(tasks), &after)).collect::<Result<_>>()?;
    }
    Ok(())
}
