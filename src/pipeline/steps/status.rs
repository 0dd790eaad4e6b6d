//! Which steps of a job are done, missing or failed. The fields are the keys of the command's JSON,
//! which calls each step a task.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::record::{self, REPORT, StepRecord};
use super::share::{self, Step};
use crate::error::Result;
use crate::pipeline::pending::PendingTasks;
use crate::pipeline::plan::manifest::Manifest;
use crate::pipeline::progress::Stage;
use crate::pipeline::workspace::Workspace;
use crate::store::WorkDir;

/// How far a job has come.
#[derive(Serialize)]
pub(crate) struct Status {
    pub output: String,
    pub complete: bool,
    pub memory_bytes: u64,
    pub threads: usize,
    pub stages: Vec<StageStatus>,
}

#[derive(Serialize)]
pub(crate) struct StageStatus {
    pub stage: Stage,
    pub tasks: usize,
    pub done: usize,
    /// Not begun, running, or killed.
    pub missing: Vec<usize>,
    /// Those of the missing that were begun.
    pub started: Vec<Attempt>,
    pub failed: Vec<Attempt>,
}

#[derive(Serialize)]
pub(crate) struct Attempt {
    pub task: usize,
    pub log: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl StageStatus {
    /// The missing and the failed, in order.
    pub fn unfinished(&self) -> Vec<usize> {
        let mut tasks = self.missing.clone();
        tasks.extend(self.failed.iter().map(|attempt| attempt.task));
        tasks.sort_unstable();
        tasks
    }
}

/// The status of the job in `folder`, which may be running meanwhile.
pub(crate) fn status(folder: &Path) -> Result<Status> {
    let (manifest, directory) = Workspace::inspect(folder)?;
    status_of(&manifest, &directory)
}

pub(super) fn status_of(manifest: &Manifest, directory: &WorkDir) -> Result<Status> {
    let records = record::read_all(directory);
    let of_stage = |stage| stage_status(stage, manifest, directory, &records);
    let stages = loop {
        let stages =
            manifest.identity.stages().into_iter().map(of_stage).collect::<Result<Vec<_>>>();
        // A damaged file is gone once it has been found, which changes the answer.
        if stages.is_ok() || directory.take_damaged().is_empty() {
            break stages?;
        }
    };
    Ok(Status {
        output: manifest.settings.output.to_path().display().to_string(),
        complete: directory.has(REPORT),
        memory_bytes: manifest.settings.memory,
        threads: manifest.settings.threads,
        stages,
    })
}

fn stage_status(
    stage: Stage,
    manifest: &Manifest,
    directory: &WorkDir,
    records: &BTreeMap<Step, StepRecord>,
) -> Result<StageStatus> {
    let tasks =
        manifest.settings.cluster.as_ref().map_or(1, |cluster| share::count(stage, cluster));
    let unfinished = unfinished_shares(stage, tasks, manifest, directory)?;
    let done = tasks - unfinished.len();
    let (mut missing, mut started, mut failed) = (Vec::new(), Vec::new(), Vec::new());
    for task in unfinished {
        match records.get(&Step { stage, share: task }) {
            Some(StepRecord { log, outcome: Some(Err(error)), .. }) => {
                failed.push(Attempt { task, log: log.clone(), error: Some(error.clone()) });
            }
            Some(StepRecord { log, outcome: None, .. }) => {
                started.push(Attempt { task, log: log.clone(), error: None });
                missing.push(task);
            }
            _ => missing.push(task),
        }
    }
    Ok(StageStatus { stage, tasks, done, missing, started, failed })
}

/// The shares of a stage that have work left. That is all of them while its tasks are unknown.
pub(super) fn unfinished_shares(
    stage: Stage,
    shares: usize,
    manifest: &Manifest,
    directory: &WorkDir,
) -> Result<Vec<usize>> {
    if directory.has(REPORT) {
        return Ok(Vec::new());
    }
    let Some(pending) = PendingTasks::of(stage, manifest, directory)? else {
        return Ok((0..shares).collect());
    };
    let share_of = |&task: &usize| share::of_task(stage, task, &pending, shares);
    let mut unfinished: Vec<_> = pending.missing.iter().map(share_of).collect();
    unfinished.sort_unstable();
    unfinished.dedup();
    Ok(unfinished)
}
