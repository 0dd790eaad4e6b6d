//! `mintin step`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use super::remedies::{explain_error, explain_warning};
use super::solve::display::Display;
use super::solve::flags::parse_count;
use super::solve::{conclude, signals};
use super::{local_dir, note};
use crate::error::{Error, Result};
use crate::pipeline::Stage;
use crate::pipeline::steps::{PlannedJob, Step, StepOptions};
use crate::store::memory;

/// Run one task of a planned job
///
/// The earlier stages must have finished. A step does only what is missing, so running it again,
/// or twice at once, is harmless.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The work directory that `mintin plan` or `mintin submit` has prepared
    #[arg(long, value_name = "DIR")]
    work_dir: PathBuf,
    /// The stage
    #[arg(long, value_name = "STAGE")]
    stage: Stage,
    /// The task, from 0; split, index, layout, reindex, root and write have only that one
    #[arg(long, value_name = "I")]
    task: usize,
    /// The most threads [default: as planned]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    threads: Option<usize>,
    /// A folder on this node's own disk, for the tile buffers; any $NAME in it is looked up [default: the work directory]
    #[arg(long, value_name = "DIR")]
    local_dir: Option<PathBuf>,
    /// The file to which the scheduler sends this step's messages, for `mintin status` to name
    #[arg(long, value_name = "FILE")]
    log_name: Option<PathBuf>,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

const EXAMPLES: &str = "\
Examples:
  mintin step --work-dir /shared/work --stage sort --task 0
  mintin step --work-dir /shared/work --stage tiles --task 15 --local-dir /scratch";

pub(super) fn run(args: Args) -> Result<ExitCode> {
    memory::limit_allocator_slack();
    let Args { work_dir, stage, task, threads, local_dir, log_name, quiet } = args;
    let started = Instant::now();
    let job = PlannedJob::open(&work_dir)?;
    if !job.stages().contains(&stage) {
        let cause = format!("--stage {stage} is not among this job's; `mintin status` lists those");
        return Err(Error::Usage(cause));
    }
    let shares = job.shares(stage);
    if task >= shares {
        return Err(Error::Usage(format!("--task must be below {shares} for the stage {stage}")));
    }
    let display = Display::new(quiet);
    let log = log_name.map(|path| path.display().to_string());
    let (stop, on_progress) = (signals::stop_flag(), Arc::new(display.callback()));
    let expand = |template| local_dir::expand(template, |name| std::env::var_os(name));
    let local_dir = &|| local_dir.as_deref().map(expand).transpose();
    let options = StepOptions {
        threads,
        local_dir,
        log,
        stop,
        on_progress,
        word_error: explain_error,
        word_warning: explain_warning,
    };
    let outcome = job.run(Step { stage, share: task }, &options);
    display.finish();
    if matches!(outcome, Err(Error::Interrupted)) {
        note("To resume, run this step again, or submit the job again.");
    }
    if let Some(end) = outcome? {
        return Ok(conclude(&end.report, &end.output, quiet, end.require_optimal));
    }
    if !quiet {
        note(&format!("{stage} {task}: done in {:.2} s", started.elapsed().as_secs_f64()));
    }
    Ok(ExitCode::SUCCESS)
}
