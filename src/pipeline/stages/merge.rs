//! The merge and root stages: join the residuals of neighbouring ranges, and so close the seams
//! between them.
//!
//! A merge finishes more triangles, hands on the faces that it has enclosed as regions, and leaves
//! the rest to its parent. The merge of the root also closes the convex hull, and leaves nothing.

use super::tree_worker::TreeWorker;
use crate::error::Result;
use crate::pipeline::plan::tree::Node;
use crate::pipeline::task_files::node::NodeWriter;
use crate::pipeline::task_files::residual::{self, ResidualSummary};
use crate::solver::kernel::{self, Residual};
use crate::store::Kind;

/// Publishes the node's file and its residual, and deletes the residuals of its children.
pub(super) fn run(worker: &TreeWorker, node: Node) -> Result<()> {
    let (directory, tree) = (worker.context.directory, worker.tree);
    let mut file = NodeWriter::create(directory, tree.number(node))?;
    let children = tree.children(node).into_iter();
    let parts: Vec<_> = children.map(|child| Kind::Residual.name(tree.number(child))).collect();
    let sizes: Vec<ResidualSummary> =
        parts.iter().map(|&part| directory.summary(part)).collect::<Result<_>>()?;
    file.summary.fingerprints.child_residuals = sizes.iter().map(|part| part.fingerprint).collect();

    let load = || parts.iter().map(|&part| residual::read(&directory.open(part)?)).collect();
    let residual = merge_residuals(worker, &sizes, load, &mut file)?;
    file.publish((node != tree.root()).then_some(&residual))?;
    parts.into_iter().try_for_each(|part| directory.release(part))
}

/// Merges residuals of these `sizes` into `file`, and returns what is left of them. `load` is
/// called only once the budget has room for them.
pub(super) fn merge_residuals(
    worker: &TreeWorker,
    sizes: &[ResidualSummary],
    load: impl FnOnce() -> Result<Vec<Residual>>,
    file: &mut NodeWriter,
) -> Result<Residual> {
    // A merge finishes no tile, but the caller still gets a sign of life and a chance to stop.
    worker.progress.advance(0)?;
    let vertices: usize = sizes.iter().map(|size| size.vertices).sum();
    let edges: usize = sizes.iter().map(|size| size.edges).sum();
    let bytes = kernel::merge_bytes(vertices, edges);
    file.summary.largest_merge_bytes = file.summary.largest_merge_bytes.max(bytes as u64);
    let describe = || format!("a seam of {vertices} vertices and {edges} edges");
    worker.context.budget.admit(bytes, describe)?;
    worker.with_kernel(bytes, |kernel| file.add(kernel.merge(worker.points, load()?)?))
}
