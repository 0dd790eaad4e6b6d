//! A job as steps in separate processes, for a cluster's scheduler.
//!
//! The number of a stage's tasks depends on the data, and a scheduler wants to know its jobs in
//! advance. So each stage is divided into a fixed number of *steps*, each of which runs a `share`
//! of its tasks. The command calls a step's number its "task". Steps have only finished files in
//! common, and need not know of each other.
//!
//! [`plan`] prepares the work directory, `run` runs one step, and `status` tells what is left. Each
//! step leaves a `record` of its last attempt.

mod record;
mod run;
mod share;
mod status;

pub(crate) use run::{PlannedJob, StepOptions};
pub(crate) use share::Step;
pub(crate) use status::{Status, status};

use super::plan::options::JobOptions;
use super::plan::settings::Cluster;
use super::workspace::Workspace;
use crate::error::Result;

/// Begins a job or takes it up again. Returns what is left to do, and warnings.
pub(crate) fn plan(job: &JobOptions, cluster: Cluster) -> Result<(Status, Vec<String>)> {
    let workspace = Workspace::claim(job, Some(cluster))?;
    let directory = &workspace.directory;
    workspace.remove_damaged_files(|directory, name| directory.open(name).map(drop))?;
    // A job whose output has been deleted is complete no more.
    if directory.has(record::REPORT) && !job.output.exists() {
        directory.release(record::REPORT)?;
    }
    // The steps that failed or were killed are about to run again.
    for earlier in record::read_all(directory).values() {
        if !matches!(earlier.outcome, Some(Ok(_))) {
            directory.release(record::file_name(earlier.step))?;
        }
    }
    directory.flush()?;
    Ok((status::status_of(&workspace.manifest, directory)?, workspace.warnings))
}
