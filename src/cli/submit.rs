//! `mintin submit`.

mod slurm;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use self::slurm::{Array, Site};
use super::plan::PlanFlags;
use super::status::ranges;
use super::{note, print};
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
    /// A folder on each node's own disk, for the tile buffers [default: the work directory]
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
  mintin submit @tiles.txt -o ground.mwt --class 2 --work-dir work --tasks 16 --threads 4 \\
    --local-dir /scratch -- --partition short --time 1:00:00";

pub(super) fn run(Args { local_dir, dry_run, plan, sbatch_args }: Args) -> Result<ExitCode> {
    slurm::check_arguments(&sbatch_args)?;
    let status = plan.plan()?;
    if status.complete {
        note(&format!("{}: complete; there is nothing to submit", status.output));
        return Ok(ExitCode::SUCCESS);
    }
    let absolute = |path: &Path| std::path::absolute(path).map_err(Error::io("find", path));
    let site = Site {
        program: std::env::current_exe().map_err(Error::io("find", "mintin".as_ref()))?,
        work_dir: absolute(&plan.work_dir)?,
        local_dir: local_dir.as_deref().map(absolute).transpose()?,
        memory_bytes: status.memory_bytes,
        threads: status.threads,
        sbatch_args,
    };
    let logs = site.log_folder();
    std::fs::create_dir_all(&logs).map_err(Error::io("create", &logs))?;

    if dry_run {
        let mut text = Vec::new();
        chain(&status, slurm::DEFAULT_ARRAY_SIZE, |array, after| {
            text.extend(site.describe(array, after));
            Ok(format!("{}_JOB", array.stage).to_uppercase())
        })?;
        // Paths need not be UTF-8. A reader that has gone is no failure.
        let _ = std::io::stdout().write_all(&text);
        return Ok(ExitCode::SUCCESS);
    }

    let (mut ids, mut lines) = (Vec::new(), String::new());
    let outcome = chain(&status, slurm::max_array_size()?, |array, after| {
        let id = site.submit(array, after)?;
        lines += &format!("{id} {} {}\n", array.stage, ranges(array.tasks));
        ids.push(id.clone());
        Ok(id)
    });
    if let Err(error) = outcome {
        return Err(Error::Scheduler(format!("{error}{}", slurm::cancel(&ids))));
    }
    print(&lines)?;
    if !plan.job.quiet {
        note(&format!("Follow the job with: mintin status {}", slurm::quote_lossy(&plan.work_dir)));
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
