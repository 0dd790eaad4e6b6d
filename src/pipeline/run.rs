//! Runs the missing tasks of a job, stage by stage.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::ledger::Ledger;
use super::manifest::Manifest;
use super::progress::Observer;
use super::report::Tally;
use super::workspace::Workspace;
use super::{Job, Report, Stage, workers};
use crate::error::{Error, Result};
use crate::formats::points::Summary;
use crate::solver::skeleton::PointBlocks;
use crate::store::memory::{self, Budget};
use crate::store::{Index, Kind, PointStore, WorkDir};

/// One process's work on a job. The tasks are its methods, and run on the current rayon pool.
pub(super) struct Run<'a> {
    pub manifest: &'a Manifest,
    pub directory: &'a WorkDir,
    pub budget: Budget,
    pub observer: &'a Observer,
    /// For the tile buffers, instead of the work directory.
    pub local_dir: Option<&'a Path>,
    tally: Mutex<Tally>,
}

impl<'a> Run<'a> {
    pub fn new(
        manifest: &'a Manifest,
        directory: &'a WorkDir,
        observer: &'a Observer,
    ) -> Result<Self> {
        let budget = manifest.settings.budget()?;
        Ok(Self { manifest, directory, budget, observer, local_dir: None, tally: Mutex::default() })
    }

    pub fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How many tasks of this size may run at once.
    pub fn workers(&self, task_bytes: usize) -> usize {
        self.budget.workers(rayon::current_num_threads(), task_bytes)
    }

    pub fn read_index(&self) -> Result<Index<Summary>> {
        self.directory.summary(Kind::Index.name(0))
    }

    /// Runs some tasks of a stage. The last stage gives the report.
    pub fn run_tasks(&self, stage: Stage, tasks: &[usize]) -> Result<Option<Report>> {
        self.observer.check_stop()?;
        if tasks.is_empty() {
            return Ok(None);
        }
        let started = Instant::now();
        let tree =
            || self.read_index().map(|index| self.manifest.tiling.tree(index.vertex_count()));
        let mut report = None;
        match stage {
            Stage::Sort => self.sort(tasks)?,
            Stage::Split => self.split()?,
            Stage::Gather => self.gather(tasks)?,
            Stage::Index => self.index().and_then(|()| self.release_runs())?,
            Stage::Tiles | Stage::Merge | Stage::Root => {
                let tree = tree()?;
                let mut nodes = self.missing_nodes(&tree);
                nodes.retain(|&node| tree.stage(node) == stage && tasks.contains(&tree.task(node)));
                return self.solve_nodes(stage, &nodes).map(|()| None);
            }
            Stage::Regions => {
                self.solve_regions(&Ledger::of_tree(self.directory, &tree()?, 0..0)?, tasks)?
            }
            Stage::Encode => self.encode(tasks)?,
            Stage::Write => report = Some(self.write()?),
        }
        memory::return_freed_memory();
        self.tally().add(stage, started.elapsed().as_secs_f64());
        Ok(report)
    }

    fn finish_stage(&self, stage: Stage) -> Result<Option<Report>> {
        let backlog =
            self.backlog(stage)?.ok_or_else(|| Error::Internal(format!("{stage} is not ready")))?;
        self.run_tasks(stage, &backlog.missing)
    }

    fn finish_all(&self, inspect: &impl Fn(&dyn PointBlocks) -> Result<()>) -> Result<Report> {
        for stage in [Stage::Sort, Stage::Split, Stage::Gather, Stage::Index] {
            self.finish_stage(stage)?;
        }
        self.release_runs()?;
        let index = self.read_index()?;
        inspect(&PointStore::open(self.directory, &index, self.budget.mapped_bytes())?)?;
        let tree = self.manifest.tiling.tree(index.vertex_count());
        self.solve_nodes(Stage::Tiles, &self.missing_nodes(&tree))?;
        memory::return_freed_memory();
        self.finish_stage(Stage::Regions)?;
        self.run_tasks(Stage::Write, &[0])?.ok_or_else(|| Error::Internal("no report".into()))
    }

    /// Errors about the points as a whole do not know their files.
    pub fn name_the_inputs(&self, error: Error) -> Error {
        let Error::Geometry(cause) = error else { return error };
        Error::Geometry(format!("{}: {cause}", self.manifest.identity.describe_inputs()))
    }
}

/// Runs a whole job in this process. `inspect` sees the vertices before they are triangulated.
pub(crate) fn solve(
    job: &Job,
    inspect: impl Fn(&dyn PointBlocks) -> Result<()> + Sync,
) -> Result<Report> {
    let started = Instant::now();
    let mut workspace = Workspace::claim(job, None)?;
    let plan_seconds = started.elapsed().as_secs_f64();
    let mut warnings = std::mem::take(&mut workspace.warnings);
    let Workspace { manifest, directory, .. } = &workspace;
    let run = Run::new(manifest, directory, &job.observer)?;
    run.tally().add_plan(plan_seconds);
    directory.measure();

    let mut redone = BTreeSet::new();
    let outcome = workers::pool(manifest.settings.threads)?.install(|| {
        loop {
            let error = match run.finish_all(&inspect) {
                Ok(report) => return Ok(report),
                Err(error) => error,
            };
            let mut damaged = directory.take_damaged();
            // A file that is damaged again means a disk that cannot be trusted.
            if damaged.is_empty()
                || !damaged.is_disjoint(&redone)
                || !manifest.identity.can_resume()
            {
                return Err(run.name_the_inputs(error));
            }
            workspace.audit(|directory, name| {
                job.observer.check_stop().and_then(|()| directory.open(name)?.check())
            })?;
            directory.measure();
            damaged.extend(directory.take_damaged());
            redone.extend(damaged);
        }
    });

    match outcome {
        Ok(mut report) => {
            if let Some(first) = redone.first() {
                let (folder, count) = (directory.path().display(), redone.len());
                warnings.push(format!(
                    "{folder}: {count} damaged files, {first} among them, were made again"
                ));
            }
            report.resumed = workspace.is_resumed;
            let tally = run.tally().closed(directory);
            warnings.extend(workspace.discard().err().map(|error| error.to_string()));
            report.warnings.extend(warnings);
            report.account(&tally, started.elapsed().as_secs_f64());
            Ok(report)
        }
        Err(error) => {
            // The same job would only fail again.
            let is_hopeless = match error {
                Error::Input { .. } | Error::Geometry(_) | Error::Usage(_) => true,
                Error::Output { .. } => !directory.has(Kind::Node.name(0)),
                _ => false,
            };
            let _ = directory.settle();
            if is_hopeless || directory.names().is_empty() || !manifest.identity.can_resume() {
                let _ = workspace.discard();
            }
            Err(error)
        }
    }
}
