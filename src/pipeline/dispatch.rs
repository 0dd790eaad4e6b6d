//! Runs given tasks of a stage: reads what the stage takes from earlier ones, calls it, and counts
//! its costs. A whole job and a single step both go through here.

use std::time::Instant;

use super::context::Context;
use super::costs::Costs;
use super::progress::Stage;
use super::report::Report;
use super::stages::{
    border, clip, encode, gather, index, layout, merge, regions, reindex, root, sort, split, tiles,
    write,
};
use super::task_files::points::{read_index, read_split};
use crate::collections::allocator::return_freed_memory;
use crate::error::Result;
use crate::store::StoreKind;

/// Runs `tasks`, which are sorted, on the current rayon pool. The last stage gives the report.
pub(super) fn run_tasks(
    context: &Context,
    stage: Stage,
    tasks: &[usize],
    costs: &mut Costs,
) -> Result<Option<Report>> {
    context.observer.check_stop()?;
    if tasks.is_empty() {
        return Ok(None);
    }
    let (directory, started) = (context.directory, Instant::now());
    let survey = || read_index(directory, StoreKind::Survey);
    let mut report = None;
    match stage {
        Stage::Sort => sort::run(context, tasks)?,
        Stage::Split => split::run(context)?,
        Stage::Gather => gather::run(context, &read_split(directory)?, tasks)?,
        Stage::Index => index::run(context, read_split(directory)?)?,
        Stage::Border => border::run(context, &survey()?, tasks)?,
        Stage::Layout => layout::run(context, &survey()?)?,
        Stage::Clip => clip::run(context, &survey()?, tasks)?,
        Stage::Reindex => reindex::run(context)?,
        Stage::Tiles | Stage::Merge => {
            let run = if stage == Stage::Tiles { tiles::run } else { merge::run };
            let buffer_bytes = run(context, &context.mesh_index()?, tasks)?;
            costs.buffer_bytes = costs.buffer_bytes.max(buffer_bytes);
        }
        Stage::Root => root::run(context, &context.mesh_index()?)?,
        Stage::Regions => regions::run(context, &context.mesh_index()?, tasks)?,
        Stage::Encode => encode::run(context, &context.mesh_index()?, tasks)?,
        Stage::Write => {
            let written = write::run(context, &context.mesh_index()?)?;
            costs.serial_seconds += written.serial_seconds;
            report = Some(written.report);
        }
    }
    return_freed_memory();
    costs.add(stage, started.elapsed().as_secs_f64());
    Ok(report)
}
