//! Runs given tasks of a stage: reads what the stage takes from earlier ones, calls it, and counts
//! its costs. A whole job and a single step both go through here.

use std::time::Instant;

use super::context::Context;
use super::costs::Costs;
use super::pending::missing_nodes;
use super::plan::tree::Node;
use super::progress::Stage;
use super::report::Report;
use super::result_index::ResultIndex;
use super::stages::{encode, gather, index, regions, sort, split, tree_walk, write};
use super::task_files::points::{PointIndex, read_index, read_split};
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
        Stage::Tiles | Stage::Merge | Stage::Root => {
            let index = read_index(directory)?;
            let tree = context.merge_tree(&index);
            let mut nodes = missing_nodes(&tree, directory);
            nodes.retain(|&node| tree.stage(node) == stage && tasks.contains(&tree.task(node)));
            return run_nodes(context, &index, stage, &nodes, costs).map(|()| None);
        }
        Stage::Regions => {
            let tree = context.merge_tree(&read_index(directory)?);
            regions::run(context, &ResultIndex::of_tree(directory, &tree, 0..0)?, tasks)?;
        }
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

/// Solves nodes of the merge tree, which may be of all its stages. Progress is told as `stage`.
pub(super) fn run_nodes(
    context: &Context,
    index: &PointIndex,
    stage: Stage,
    nodes: &[Node],
    costs: &mut Costs,
) -> Result<()> {
    let started = Instant::now();
    let walk = tree_walk::run(context, index, stage, nodes)?;
    costs.buffer_bytes = walk.buffer_bytes;
    costs.add_overlapping(started.elapsed().as_secs_f64(), &walk.busy_seconds);
    memory::return_freed_memory();
    Ok(())
}
