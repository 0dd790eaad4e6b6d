//! A whole job in this process: claims the work directory, runs the missing tasks stage by stage,
//! and clears the directory away.

use std::collections::BTreeSet;
use std::time::Instant;

use super::context::Context;
use super::costs::Costs;
use super::dispatch::run_tasks;
use super::pending::PendingTasks;
use super::plan::options::JobOptions;
use super::progress::Stage;
use super::report::Report;
use super::stages::index::release_runs;
use super::stages::reindex::release_survey;
use super::stages::root::release_residuals;
use super::workers;
use super::workspace::Workspace;
use crate::error::{Error, Result};
use crate::solver::skeleton::PointBlocks;
use crate::store::Kind;

/// Is shown the sorted vertices before they are triangulated.
type Inspect<'a> = &'a (dyn Fn(&dyn PointBlocks) -> Result<()> + Sync);

/// Runs a job to its end. `inspect` sees the vertices before they are triangulated.
pub(crate) fn solve(
    job: &JobOptions,
    inspect: impl Fn(&dyn PointBlocks) -> Result<()> + Sync,
) -> Result<Report> {
    let started = Instant::now();
    let mut workspace = Workspace::claim(job, None)?;
    let mut costs = Costs::default();
    costs.add_plan(started.elapsed().as_secs_f64());
    let mut warnings = std::mem::take(&mut workspace.warnings);
    let context = Context::new(&workspace.manifest, &workspace.directory, &job.observer)?;
    workspace.directory.measure();

    let pool = workers::pool(workspace.manifest.settings.threads)?;
    match pool.install(|| run_and_repair(&workspace, &context, &inspect, &mut costs)) {
        Ok((mut report, repair_warning)) => {
            warnings.extend(repair_warning);
            report.resumed = workspace.is_resumed;
            let costs = costs.with_peaks(&workspace.directory);
            let stages = workspace.manifest.identity.stages();
            warnings.extend(workspace.discard().err().map(|error| error.to_string()));
            report.warnings.extend(warnings);
            report.set_costs(&stages, &costs, started.elapsed().as_secs_f64());
            Ok(report)
        }
        Err(error) => {
            let error = workspace.manifest.identity.name_inputs_in(error);
            // The error at hand says more than any that clearing up may meet.
            let _ = workspace.directory.flush();
            if !is_worth_resuming(&workspace, &error) {
                let _ = workspace.discard();
            }
            Err(error)
        }
    }
}

/// Runs all stages, and again whenever one has failed on a damaged file, which is then made anew.
/// Returns the report, and a warning if there were such files.
fn run_and_repair(
    workspace: &Workspace,
    context: &Context,
    inspect: Inspect,
    costs: &mut Costs,
) -> Result<(Report, Option<String>)> {
    let directory = context.directory;
    let mut remade = BTreeSet::new();
    let report = loop {
        let error = match run_stages(context, inspect, costs) {
            Ok(report) => break report,
            Err(error) => error,
        };
        let damaged = directory.take_damaged();
        // A file that is damaged again means a disk that cannot be trusted.
        if damaged.is_empty()
            || !damaged.is_disjoint(&remade)
            || !context.manifest.identity.can_resume()
        {
            return Err(error);
        }
        // Where one file is damaged, others may be. Finding them now saves a round for each.
        workspace.remove_damaged_files(|directory, name| {
            context.observer.check_stop().and_then(|()| directory.open(name)?.check())
        })?;
        directory.measure();
        remade.extend(damaged.into_iter().chain(directory.take_damaged()));
    };
    let warning = remade.first().map(|first| {
        let (folder, count) = (directory.path().display(), remade.len());
        format!("{folder}: {count} damaged files, {first} among them, were made again")
    });
    Ok((report, warning))
}

fn run_stages(context: &Context, inspect: Inspect, costs: &mut Costs) -> Result<Report> {
    let Context { manifest, directory, .. } = *context;
    let run_missing = |stage, costs: &mut Costs| {
        run_tasks(
            context,
            stage,
            &PendingTasks::of_ready(stage, manifest, directory)?.missing,
            costs,
        )
    };
    for stage in [Stage::Sort, Stage::Split, Stage::Gather, Stage::Index] {
        run_missing(stage, costs)?;
    }
    // The index stage does this too, but it is skipped if an earlier run has left its file.
    release_runs(directory)?;
    if manifest.identity.constraints.any() {
        for stage in manifest.identity.stages() {
            if (Stage::Border..=Stage::Reindex).contains(&stage) {
                run_missing(stage, costs)?;
            }
        }
        // Likewise for the reindex stage.
        release_survey(directory)?;
    }
    inspect(&context.open_points(&context.mesh_index()?)?)?;
    for stage in [Stage::Tiles, Stage::Merge, Stage::Root] {
        run_missing(stage, costs)?;
    }
    // Likewise for the root stage.
    release_residuals(directory)?;
    run_missing(Stage::Regions, costs)?;
    // Encoding is left to the write stage.
    run_tasks(context, Stage::Write, &[0], costs)?
        .ok_or_else(|| Error::Internal("no report".into()))
}

/// Whether a job that has failed with `error` has left work that another run could use.
fn is_worth_resuming(Workspace { manifest, directory, .. }: &Workspace, error: &Error) -> bool {
    let would_fail_again = match error {
        Error::Input { .. } | Error::Geometry(_) | Error::Usage(_) => true,
        // Once triangles have been found, they are worth keeping for another output.
        Error::Output { .. } => !directory.has(Kind::Node.name(0)),
        _ => false,
    };
    !would_fail_again && !directory.names().is_empty() && manifest.identity.can_resume()
}
