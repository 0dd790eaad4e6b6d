//! A job as steps in separate processes, for a cluster's scheduler.
//!
//! The number of a stage's tasks depends on the data, so a step takes one of a fixed number of
//! shares of them. Steps have only finished files in common, and need no lock.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::backlog::Backlog;
use super::manifest::Manifest;
pub(crate) use super::manifest::{Cluster, StoredPath};
use super::progress::Observer;
use super::report::Tally;
use super::run::Run;
use super::workspace::Workspace;
use super::{Job, Progress, Report, Stage, workers};
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::remedy::Warning;
use crate::store::{Kind, Name, WorkDir};

const REPORT: Name = Kind::Report.name(0);

/// One share of one stage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Step {
    pub stage: Stage,
    pub task: usize,
}

impl Step {
    fn note(self) -> Name {
        Kind::Step.name(self.task * Stage::ALL.len() + self.stage as usize)
    }
}

/// What a step leaves about its last attempt.
#[derive(Serialize, Deserialize)]
struct Note {
    step: Step,
    log: Option<String>,
    /// Nothing while it runs, or if it was killed.
    outcome: Option<std::result::Result<Tally, String>>,
}

impl Stage {
    fn shares(self, cluster: &Cluster) -> usize {
        if self.is_serial() { 1 } else { cluster.tasks }
    }

    /// Shares are stretches of tasks, which read the same parts of the store. Regions come in order
    /// of size, so those are dealt out.
    fn share_of(self, task: usize, backlog: &Backlog, shares: usize) -> usize {
        if self == Self::Regions { task % shares } else { task * shares / backlog.tasks }
    }
}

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

/// Begins a job or takes it up again. Returns what is left to do, and warnings.
pub(crate) fn plan(job: &Job, cluster: Cluster) -> Result<(Status, Vec<String>)> {
    let workspace = Workspace::claim(job, Some(cluster))?;
    let directory = &workspace.directory;
    workspace.audit(|directory, name| directory.open(name).map(drop))?;
    if directory.has(REPORT) && !job.output.exists() {
        directory.release(REPORT)?;
    }
    for note in notes(directory).values().filter(|note| !matches!(note.outcome, Some(Ok(_)))) {
        directory.release(note.step.note())?;
    }
    directory.settle()?;
    Ok((survey(&workspace.manifest, directory)?, workspace.warnings))
}

pub(crate) fn status(folder: &Path) -> Result<Status> {
    let (manifest, directory) = Workspace::inspect(folder)?;
    survey(&manifest, &directory)
}

/// A note that cannot be read is being replaced, and says nothing that the task files do not.
fn notes(directory: &WorkDir) -> BTreeMap<Step, Note> {
    let names = directory.names().into_iter().filter(|name| name.kind == Kind::Step);
    names
        .filter_map(|name| directory.summary(name).ok())
        .map(|note: Note| (note.step, note))
        .collect()
}

/// The shares of a stage that have work left.
fn unfinished_shares(run: &Run, stage: Stage, shares: usize) -> Result<Vec<usize>> {
    if run.directory.has(REPORT) {
        return Ok(Vec::new());
    }
    let Some(backlog) = run.backlog(stage)? else { return Ok((0..shares).collect()) };
    let mut left: Vec<_> =
        backlog.missing.iter().map(|&task| stage.share_of(task, &backlog, shares)).collect();
    left.sort_unstable();
    left.dedup();
    Ok(left)
}

fn survey(manifest: &Manifest, directory: &WorkDir) -> Result<Status> {
    let observer = Observer::default();
    let run = Run::new(manifest, directory, &observer)?;
    let notes = notes(directory);
    let of_stage = |stage: Stage| {
        let tasks = manifest.settings.cluster.as_ref().map_or(1, |cluster| stage.shares(cluster));
        let left = unfinished_shares(&run, stage, tasks)?;
        let [started, failed] = Default::default();
        let mut status = StageStatus {
            stage,
            tasks,
            done: tasks - left.len(),
            missing: Vec::new(),
            started,
            failed,
        };
        for task in left {
            match notes.get(&Step { stage, task }) {
                Some(Note { log, outcome: Some(Err(error)), .. }) => {
                    status.failed.push(Attempt {
                        task,
                        log: log.clone(),
                        error: Some(error.clone()),
                    });
                    continue;
                }
                Some(Note { log, outcome: None, .. }) => {
                    status.started.push(Attempt { task, log: log.clone(), error: None })
                }
                _ => {}
            }
            status.missing.push(task);
        }
        Ok(status)
    };
    let stages = loop {
        let stages = Stage::ALL.into_iter().map(of_stage).collect::<Result<Vec<_>>>();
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

/// How a step is to run, besides what the plan says.
pub(crate) struct Circumstances<'a> {
    pub threads: Option<usize>,
    /// Finds the folder for the tile buffers. Its failure is recorded as the step's.
    pub local_dir: &'a dyn Fn() -> Result<Option<PathBuf>>,
    /// Where the step's messages go, for `status` to tell.
    pub log: Option<String>,
    pub stop: Arc<AtomicBool>,
    pub on_progress: Arc<dyn Fn(Progress) + Send + Sync>,
    /// The front's wording of an error and of a warning, for the files that the step leaves.
    pub word_error: fn(&Error) -> String,
    pub word_warning: fn(&Warning) -> String,
}

/// The end of a job.
pub(crate) struct Finished {
    pub report: Report,
    pub output: PathBuf,
    pub require_optimal: bool,
}

/// Runs what is missing of a step. The last stage gives the result.
pub(crate) fn run(
    folder: &Path,
    step: Step,
    circumstances: Circumstances,
) -> Result<Option<Finished>> {
    let Circumstances { threads, local_dir, log, stop, on_progress, word_error, word_warning } =
        circumstances;
    let Workspace { manifest, directory, .. } = &Workspace::join(folder)?;
    let Some(cluster) = &manifest.settings.cluster else {
        return Err(Error::work_dir(
            folder,
            "the job was begun by `mintin solve`; `mintin plan` turns it into steps",
        ));
    };
    let shares = step.stage.shares(cluster);
    if step.task >= shares {
        return Err(Error::Usage(format!(
            "--task must be below {shares} for the stage {}",
            step.stage
        )));
    }
    let observer = Observer { callback: Some(on_progress), stop };
    let run = Run::new(manifest, directory, &observer)?;

    let is_done =
        || Ok::<_, Error>(!unfinished_shares(&run, step.stage, shares)?.contains(&step.task));
    let write_note =
        |outcome| directory.replace(step.note(), &Note { step, log: log.clone(), outcome });
    let attempt = || {
        if !is_done()? {
            write_note(None)?;
            let local_dir = local_dir()?;
            let mut run = Run::new(manifest, directory, &observer)?;
            run.local_dir = local_dir.as_deref();
            if let Some(folder) = &local_dir {
                std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
            }
            let threads = run.budget.threads(threads.unwrap_or(manifest.settings.threads));
            workers::pool(threads)?.install(|| run.run_share(step, cluster, word_warning))?;
            write_note(Some(Ok(run.tally().closed(directory))))?;
        }
        Ok(())
    };
    let task_files =
        || directory.names().into_iter().filter(|name| name.kind != Kind::Step).collect::<Vec<_>>();
    let mut files = task_files();
    while let Err(error) = attempt() {
        let _ = directory.settle();
        let known = directory.scan().map(|()| std::mem::replace(&mut files, task_files()));
        // A double of this step may be ahead, and have freed the files that this one was to read.
        if !(is_a_file_gone(&error) && known.is_ok_and(|known| known != files)) {
            let error = run.name_the_inputs(run.explain(step.stage, error));
            let _ = write_note(Some(Err(word_error(&error))));
            return Err(error);
        }
    }
    if step.stage != Stage::Write {
        return Ok(None);
    }
    directory.sweep(|name| name != REPORT)?;
    let (output, require_optimal) = (manifest.settings.output.to_path(), cluster.require_optimal);
    Ok(Some(Finished { report: directory.summary(REPORT)?, output, require_optimal }))
}

fn is_a_file_gone(error: &Error) -> bool {
    use std::io::ErrorKind::{NotFound, StaleNetworkFileHandle};
    matches!(error, Error::Io { source, .. } if matches!(source.kind(), NotFound | StaleNetworkFileHandle))
}

impl Run<'_> {
    fn run_share(
        &self,
        Step { stage, task }: Step,
        cluster: &Cluster,
        word_warning: fn(&Warning) -> String,
    ) -> Result<()> {
        let started = Instant::now();
        let backlog =
            self.backlog(stage)?.ok_or_else(|| Error::Internal(format!("{stage} is not ready")))?;
        let is_ours =
            |&missing: &usize| stage.share_of(missing, &backlog, stage.shares(cluster)) == task;
        let tasks: Vec<_> = backlog.missing.iter().copied().filter(is_ours).collect();
        if stage.is_serial() {
            self.directory.measure();
        }
        if let Some(mut report) = self.run_tasks(stage, &tasks)? {
            let mut tally = self.tally().closed(self.directory);
            tally.seconds[stage as usize] = started.elapsed().as_secs_f64();
            self.account_for_steps(&mut report, tally);
            report.word_remedies(word_warning);
            if let Some(path) = &cluster.report {
                AtomicFile::write(&path.to_path(), report.to_json().as_bytes())?;
            }
            self.directory.create(REPORT)?.publish(&report)?;
        }
        self.directory.settle()
    }

    /// A stage takes as long as its slowest step, and the time in the queue does not count.
    fn account_for_steps(&self, report: &mut Report, mut all: Tally) {
        for step in notes(self.directory).into_values().filter_map(|note| note.outcome?.ok()) {
            all.seconds = std::array::from_fn(|stage| all.seconds[stage].max(step.seconds[stage]));
            all.buffer_bytes = all.buffer_bytes.max(step.buffer_bytes);
            all.peak_file_bytes = all.peak_file_bytes.max(step.peak_file_bytes);
            all.peak_rss_bytes = all.peak_rss_bytes.max(step.peak_rss_bytes);
        }
        let serial = Stage::ALL.into_iter().filter(|stage| stage.is_serial());
        all.serial_seconds = serial.map(|stage| all.seconds[stage as usize]).sum();
        report.account(&all, all.seconds.iter().sum());
    }

    /// Says so if a step failed for want of an earlier one.
    fn explain(&self, stage: Stage, error: Error) -> Error {
        let is_unknown = matches!(self.backlog(stage), Ok(None));
        let has_work = |earlier: &Stage| {
            self.backlog(*earlier)
                .is_ok_and(|left| left.is_none_or(|left| !left.missing.is_empty()))
        };
        match Stage::ALL[..stage as usize].iter().find(|earlier| has_work(earlier)) {
            Some(earlier) if is_a_file_gone(&error) || is_unknown => Error::work_dir(
                self.directory.path(),
                format!(
                    "{stage} needs the stage {earlier}, which is not finished; `mintin status` says what is missing"
                ),
            ),
            _ => error,
        }
    }
}
