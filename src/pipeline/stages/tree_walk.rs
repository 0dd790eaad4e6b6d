//! Runs nodes of the merge tree in parallel, each after its children.
//!
//! A merge is begun by the worker that finishes its last child. So tiles and merges overlap, and
//! the residuals on disk are few and short-lived.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::tree_worker::TreeWorker;
use super::{merge, tiles};
use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::plan::space;
use crate::pipeline::plan::tree::Node;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::workers::{self, Kernels};
use crate::solver::kernel;

/// What a walk has taken.
pub(crate) struct WalkCosts {
    /// The time that the workers together spent in each stage.
    pub busy_seconds: [(Stage, f64); 3],
    /// The most that the tile buffers took.
    pub buffer_bytes: u64,
}

/// Solves `nodes`, and reports their progress as that of `stage`. The children of each must be
/// among them or finished.
pub(crate) fn run(
    context: &Context,
    index: &PointIndex,
    stage: Stage,
    nodes: &[Node],
) -> Result<WalkCosts> {
    let tree = &context.merge_tree(index);
    let points_in = |node: &Node| tree.ranks(*node).end - tree.ranks(*node).start;
    let points_left = nodes.iter().filter(|node| node.level == 0).map(points_in).sum();
    if points_left == tree.vertices {
        space::check_mesh(context.manifest, context.directory.path(), tree.vertices)?;
    }

    let tile_points = tree.tile_points.min(tree.vertices);
    let tile_bytes = kernel::tile_bytes(tile_points as usize);
    context.budget.admit(tile_bytes, || format!("a tile of {tile_points} points"))?;
    let workers = context.workers(tile_bytes);
    let points = &context.open_points(index)?;
    let kernels = &Kernels::new(workers, context.budget.task_bytes(), context.buffer_dir);
    let progress = &context.observer.begin(stage, points_left)?;

    let waiting = UnfinishedChildren::of(nodes);
    let ready: Vec<Node> = nodes.iter().copied().filter(|node| waiting.is_ready(node)).collect();
    let busy = Mutex::new([Stage::Tiles, Stage::Merge, Stage::Root].map(|stage| (stage, 0.0)));
    let climb = |number, &first: &Node| {
        let worker = TreeWorker { number, context, tree, points, kernels, progress };
        let mut next = Some(first);
        while let Some(node) = next {
            let begun = Instant::now();
            if node.level == 0 {
                tiles::run(&worker, node)?
            } else {
                merge::run(&worker, node)?
            }
            let mut busy = busy.lock().unwrap_or_else(PoisonError::into_inner);
            let of_stage = busy.iter_mut().filter(|(stage, _)| *stage == tree.stage(node));
            of_stage.for_each(|(_, seconds)| *seconds += begun.elapsed().as_secs_f64());
            next = waiting.finish(node);
        }
        Ok(())
    };
    // Unmapping the buffers takes a while, and need not wait for the last merge.
    workers::for_each_then(&ready, workers, climb, |worker| kernels.release(worker))?;

    Ok(WalkCosts {
        busy_seconds: busy.into_inner().unwrap_or_else(PoisonError::into_inner),
        buffer_bytes: (workers.min(nodes.len()) * tile_bytes) as u64,
    })
}

/// For each node of a walk, how many of its children it still waits for.
struct UnfinishedChildren(HashMap<Node, AtomicUsize>);

impl UnfinishedChildren {
    fn of(nodes: &[Node]) -> Self {
        let mut counts: HashMap<_, _> =
            nodes.iter().map(|&node| (node, AtomicUsize::new(0))).collect();
        for node in nodes {
            counts.entry(node.parent()).and_modify(|children| *children.get_mut() += 1);
        }
        Self(counts)
    }

    fn is_ready(&self, node: &Node) -> bool {
        self.0[node].load(Ordering::Relaxed) == 0
    }

    /// Counts `node` as finished. Returns its parent, if that is in the walk and is now ready.
    fn finish(&self, node: Node) -> Option<Node> {
        let parent = node.parent();
        (self.0.get(&parent)?.fetch_sub(1, Ordering::AcqRel) == 1).then_some(parent)
    }
}
