//! Runs given tasks of a stage: reads what the stage takes from earlier ones, calls it, and counts
//! its costs. A whole job and a single step both go through here.

use std::time::Instant;

use super::context::Context;
use super::costs::Costs;
use super::progress::Stage;
use super::report::Report;
use super::stages::{encode, gather, index, merge, regions, root, sort, split, tiles, write};
use super::task_files::points::{read_index, read_split};
use crate::error::Result;
use crate::store::memory;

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
    let mut report = None;
    match stage {
        Stage::Sort => sort::run(context, tasks)?,
        Stage::Split => split::run(context)?,
        Stage::Gather => gather::run(context, &read_split(directory)?, tasks)?,
        Stage::Index => index::run(context, read_split(directory)?)?,
        Stage::Tiles | Stage::Merge => {
            let run = if stage == Stage::Tiles { tiles::run } else { merge::run };
            let buffer_bytes = run(context, &read_index(directory)?, tasks)?;
            costs.buffer_bytes = costs.buffer_bytes.max(buffer_bytes);
        }
        Stage::Root => root::run(context, &read_index(directory)?)?,
        Stage::Regions => regions::run(context, &read_index(directory)?, tasks)?,
        Stage::Encode => encode::run(context, &read_index(directory)?, tasks)?,
        Stage::Write => {
            let written = write::run(context, &read_index(directory)?)?;
            costs.serial_seconds += written.serial_seconds;
            report = Some(written.report);
        }
    }
    memory::return_freed_memory();
    costs.add(stage, started.elapsed().as_secs_f64());
    Ok(report)
}
