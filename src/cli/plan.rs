//! `mintin plan`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::read_flags::ReadFlags;
use super::solve::flags::{JobFlags, parse_count};
use super::{note, status};
use crate::error::Result;
use crate::pipeline::steps::{self, Status};
use crate::pipeline::{Cluster, StoredPath};
use crate::store::memory::Budget;

/// The machine that plans says nothing about those that run the steps, so the defaults are fixed.
const DEFAULT_MEMORY: u64 = 2 << 30;
const DEFAULT_THREADS: usize = 1;

/// Prepare a job whose steps another scheduler will run
///
/// Reads the inputs' headers, writes the work directory's manifest, and lists the steps that are
/// missing. Run each with `mintin step`: the stages in order, and a stage's tasks in any order or
/// at once. Planning again keeps the finished work.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// List the steps as JSON, like `mintin status --json`
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    plan: PlanFlags,
}

const EXAMPLES: &str = "\
Examples:
  mintin plan survey/ -o survey.mwt --work-dir /shared/work --tasks 16 --memory 2G --threads 4
  mintin plan survey/ --breaklines roads.shp --max-gap 30 -o site.mwt --work-dir work --tasks 8";

/// The flags that `plan` and `submit` share.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
#[command(mut_arg("memory", |flag| flag.help("Bound on each task's resident memory [default: 2G]")))]
#[command(mut_arg("threads", |flag| flag.help("The threads in each task [default: 1]")))]
pub(super) struct PlanFlags {
    #[command(flatten)]
    pub job: JobFlags,
    /// The folder for scratch files, on a file system that all nodes share
    #[arg(long, value_name = "DIR")]
    pub work_dir: PathBuf,
    /// Into how many tasks each parallel stage is divided
    #[arg(long, value_name = "N", value_parser = parse_count, default_value_t = 1)]
    tasks: usize,
    #[command(flatten)]
    read: ReadFlags,
}

impl PlanFlags {
    /// The memory budget in bytes and the threads that the plan will give each task.
    pub fn task_resources(&self) -> Result<(u64, usize)> {
        let budget = Budget::new(self.job.memory.unwrap_or(DEFAULT_MEMORY))?;
        Ok((budget.bytes(), budget.threads(self.job.threads.unwrap_or(DEFAULT_THREADS))))
    }

    /// Begins the job or takes it up again, and returns what is left to do.
    pub fn plan(&self) -> Result<Status> {
        let Self { job: flags, work_dir, tasks, read } = self;
        flags.check_side_file(flags.report.as_deref())?;
        let job = flags
            .job(read)
            .work_dir(work_dir)
            .memory(flags.memory.unwrap_or(DEFAULT_MEMORY))
            .threads(flags.threads.unwrap_or(DEFAULT_THREADS));
        let report = flags.report.as_deref().map(StoredPath::absolute).transpose()?;
        let cluster = Cluster { tasks: *tasks, report, require_optimal: flags.require_optimal };
        let (status, warnings) = steps::plan(&job.options, cluster)?;
        warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
        Ok(status)
    }
}

pub(super) fn run(Args { json, plan }: Args) -> Result<ExitCode> {
    let status = plan.plan()?;
    if json || !plan.job.quiet {
        status::show(&status, json)?;
    }
    Ok(ExitCode::SUCCESS)
}
