//! The tiles stage: triangulates all that each tile can decide alone.
//!
//! A task is a leaf of the merge tree. If tiles are small, a leaf holds several, and merges them in
//! memory, which keeps the number of files down.

use std::ops::Range;

use super::merge;
use super::tree_worker::TreeWorker;
use crate::error::Result;
use crate::pipeline::plan::tree::Node;
use crate::pipeline::task_files::node::NodeWriter;
use crate::pipeline::task_files::residual::ResidualSummary;
use crate::solver::kernel::{self, Residual};

/// Publishes the leaf's file and its residual.
pub(super) fn run(worker: &TreeWorker, leaf: Node) -> Result<()> {
    let TreeWorker { context, tree, .. } = worker;
    let mut file = NodeWriter::create(context.directory, tree.number(leaf))?;
    if leaf == tree.root() {
        // Only a merge closes the hull, so the root needs one even if it is a single tile.
        solve_and_merge_parts(worker, tree.ranks(leaf), &mut file)?;
        return file.publish(None);
    }
    let residual = solve_range(worker, tree.ranks(leaf), &mut file)?;
    file.publish(Some(&residual))
}

/// Solves a range of whole tiles into `file`, and returns what is left of it.
fn solve_range(worker: &TreeWorker, ranks: Range<u64>, file: &mut NodeWriter) -> Result<Residual> {
    let points = ranks.end - ranks.start;
    if points > worker.tree.tile_points {
        return solve_and_merge_parts(worker, ranks, file);
    }
    let bytes = kernel::tile_bytes(points as usize);
    let residual =
        worker.with_kernel(bytes, |kernel| file.add(kernel.solve_tile(worker.points, ranks)?))?;
    worker.progress.advance(points).map(|()| residual)
}

fn solve_and_merge_parts(
    worker: &TreeWorker,
    ranks: Range<u64>,
    file: &mut NodeWriter,
) -> Result<Residual> {
    let parts = worker.tree.subranges(ranks).into_iter();
    let parts = parts.map(|part| solve_range(worker, part, file)).collect::<Result<Vec<_>>>()?;
    let sizes: Vec<_> = parts.iter().map(ResidualSummary::of).collect();
    merge::merge_residuals(worker, &sizes, || Ok(parts), file)
}
