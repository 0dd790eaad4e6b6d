//! Runs one step of a planned job.
//!
//! A scheduler may start a step twice, even at once. So a step does only what is missing, and looks
//! again if a file that it needs has vanished.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::record::{self, REPORT, StepRecord};
use super::share::{self, Step};
use super::status::unfinished_shares;
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::pipeline::context::Context;
use crate::pipeline::costs::Costs;
use crate::pipeline::dispatch::run_tasks;
use crate::pipeline::pending::PendingTasks;
use crate::pipeline::plan::settings::Cluster;
use crate::pipeline::progress::{Observer, Progress, Stage};
use crate::pipeline::report::Report;
use crate::pipeline::workers;
use crate::pipeline::workspace::Workspace;
use crate::remedy::Warning;
use crate::store::{Kind, Name, WorkDir};

/// How a step is to run, besides what the plan says.
pub(crate) struct StepOptions<'a> {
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

/// A job that was planned as steps, opened beside its other steps.
pub(crate) struct PlannedJob {
    workspace: Workspace,
    cluster: Cluster,
}

impl PlannedJob {
    pub fn open(folder: &Path) -> Result<Self> {
        let workspace = Workspace::join(folder)?;
        let cluster = workspace.manifest.settings.cluster.clone().ok_or_else(|| {
            let cause = "the job was begun by `mintin solve`; `mintin plan` turns it into steps";
            Error::work_dir(folder, cause)
        })?;
        Ok(Self { workspace, cluster })
    }

    /// The job's stages, in order.
    pub fn stages(&self) -> Vec<Stage> {
        self.workspace.manifest.identity.stages()
    }

    /// Into how many steps a stage is divided.
    pub fn shares(&self, stage: Stage) -> usize {
        share::count(stage, &self.cluster)
    }

    /// Runs what is missing of a step of one of [`Self::stages`], whose share is below
    /// [`Self::shares`]. The last stage gives the result.
    pub fn run(&self, step: Step, options: &StepOptions) -> Result<Option<Finished>> {
        let Workspace { manifest, directory, .. } = &self.workspace;
        let mut costs = Costs::default();
        let mut files = task_files(directory);
        while let Err(error) = self.attempt(step, options, &mut costs) {
            let _ = directory.flush();
            let before =
                directory.scan().map(|()| std::mem::replace(&mut files, task_files(directory)));
            // A second run of this step may be ahead, and have deleted the files that this one was
            // to read. Then the directory has changed, and another attempt finds less to do.
            if !(is_a_file_gone(&error) && before.is_ok_and(|before| before != files)) {
                let error =
                    manifest.identity.name_inputs_in(self.blame_earlier_stage(step.stage, error));
                let _ = self.record(step, options, Some(Err((options.word_error)(&error))));
                return Err(error);
            }
        }
        if step.stage != Stage::Write {
            return Ok(None);
        }
        directory.remove_files(|name| name != REPORT)?;
        Ok(Some(Finished {
            report: directory.summary(REPORT)?,
            output: manifest.settings.output.to_path(),
            require_optimal: self.cluster.require_optimal,
        }))
    }

    fn record(
        &self,
        step: Step,
        options: &StepOptions,
        outcome: Option<std::result::Result<Costs, String>>,
    ) -> Result<()> {
        let record = StepRecord { step, log: options.log.clone(), outcome };
        self.workspace.directory.replace(record::file_name(step), &record)
    }

    /// Runs the step unless it is done, and records its beginning and its success.
    fn attempt(&self, step: Step, options: &StepOptions, costs: &mut Costs) -> Result<()> {
        let Workspace { manifest, directory, .. } = &self.workspace;
        let unfinished =
            unfinished_shares(step.stage, self.shares(step.stage), manifest, directory)?;
        if !unfinished.contains(&step.share) {
            return Ok(());
        }
        self.record(step, options, None)?;

        let observer =
            Observer { callback: Some(options.on_progress.clone()), stop: options.stop.clone() };
        let local_dir = (options.local_dir)()?;
        let mut context = Context::new(manifest, directory, &observer)?;
        if let Some(folder) = &local_dir {
            std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
            context.buffer_dir = folder;
        }
        let threads = context.budget.threads(options.threads.unwrap_or(manifest.settings.threads));
        let word_warning = options.word_warning;
        workers::pool(threads)?.install(|| self.run_share(&context, step, word_warning, costs))?;
        self.record(step, options, Some(Ok(costs.with_peaks(directory))))
    }

    /// Runs the step's missing tasks. The last stage also writes the report.
    fn run_share(
        &self,
        context: &Context,
        Step { stage, share }: Step,
        word_warning: fn(&Warning) -> String,
        costs: &mut Costs,
    ) -> Result<()> {
        let (directory, started) = (context.directory, Instant::now());
        let pending = PendingTasks::of_ready(stage, context.manifest, directory)?;
        let is_ours =
            |&task: &usize| share::of_task(stage, task, &pending, self.shares(stage)) == share;
        let tasks: Vec<_> = pending.missing.iter().copied().filter(is_ours).collect();
        // Measuring looks at every file, which is too much for each of many parallel steps.
        if stage.is_serial() {
            directory.measure();
        }
        if let Some(mut report) = run_tasks(context, stage, &tasks, costs)? {
            let mut own = costs.with_peaks(directory);
            own.seconds[stage as usize] = started.elapsed().as_secs_f64();
            let all = with_other_steps(own, directory);
            report.set_costs(&context.manifest.identity.stages(), &all, all.seconds.iter().sum());
            report.word_remedies(word_warning);
            if let Some(path) = &self.cluster.report {
                AtomicFile::write(&path.to_path(), report.to_json().as_bytes())?;
            }
            directory.create(REPORT)?.publish(&report)?;
        }
        directory.flush()
    }

    /// If a step has failed for want of an earlier one, says that instead of `error`.
    fn blame_earlier_stage(&self, stage: Stage, error: Error) -> Error {
        let Workspace { manifest, directory, .. } = &self.workspace;
        let pending = |stage| PendingTasks::of(stage, manifest, directory);
        let is_unknown = matches!(pending(stage), Ok(None));
        let has_work = |earlier: &&Stage| {
            pending(**earlier).is_ok_and(|left| left.is_none_or(|left| !left.missing.is_empty()))
        };
        match manifest
            .identity
            .stages()
            .iter()
            .take_while(|earlier| **earlier < stage)
            .find(has_work)
        {
            Some(earlier) if is_a_file_gone(&error) || is_unknown => {
                let cause = format!(
                    "{stage} needs the stage {earlier}, which is not finished; `mintin status` \
                     says what is missing"
                );
                Error::work_dir(directory.path(), cause)
            }
            _ => error,
        }
    }
}

/// The costs of the whole job. A stage takes as long as its slowest step, and the time in the
/// scheduler's queue does not count.
fn with_other_steps(mut costs: Costs, directory: &WorkDir) -> Costs {
    for other in record::read_all(directory).into_values().filter_map(|record| record.outcome?.ok())
    {
        costs.add_concurrent(&other);
    }
    let serial = Stage::ALL.into_iter().filter(|stage| stage.is_serial());
    costs.serial_seconds = serial.map(|stage| costs.seconds[stage as usize]).sum();
    costs
}

fn task_files(directory: &WorkDir) -> BTreeSet<Name> {
    directory.names().into_iter().filter(|name| name.kind != Kind::Step).collect()
}

fn is_a_file_gone(error: &Error) -> bool {
    use std::io::ErrorKind::{NotFound, StaleNetworkFileHandle};
    matches!(error, Error::Io { source, .. } if matches!(source.kind(), NotFound | StaleNetworkFileHandle))
}
