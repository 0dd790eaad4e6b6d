//! The tiles stage: triangulates all that each tile can decide alone.
//!
//! A task is a batch of tiles. Tiny tiles are merged with their neighbours in memory, which keeps
//! the number of residuals down.

use std::ops::Range;

use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::plan::space;
use crate::pipeline::plan::task_graph::TaskGraph;
use crate::pipeline::progress::{ProgressCounter, Stage};
use crate::pipeline::task_files::node::NodeWriter;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::task_files::tile_residuals::TileResidualsWriter;
use crate::pipeline::workers;
use crate::solver::kernel::{self, Kernel, Residual};
use crate::solver::skeleton::Scope;
use crate::store::PointStore;

/// Publishes the file and the residuals of each of `batches`. Returns the most that the tile
/// buffers have taken.
pub(crate) fn run(context: &Context, index: &PointIndex, batches: &[usize]) -> Result<u64> {
    let graph = &context.task_graph(index);
    let points_in = |&batch: &usize| graph.ranks(batch).end - graph.ranks(batch).start;
    let points_left = batches.iter().map(points_in).sum();
    if points_left == graph.vertices {
        space::check_mesh(context.manifest, context.directory.path(), graph.vertices)?;
    }
    let tile_points = graph.tile_points.min(graph.vertices);
    let tile_bytes = kernel::tile_bytes(tile_points as usize);
    context.budget.admit(tile_bytes, || format!("a tile of {tile_points} points"))?;

    let points = context.open_points(index)?;
    let tiles =
        Tiles { graph, points, progress: context.observer.begin(Stage::Tiles, points_left)? };
    let (workers, new_kernel) =
        (context.workers(tile_bytes), || Kernel::new(Some(context.buffer_dir)));
    workers::map_with(batches, workers, new_kernel, |kernel, &batch| {
        let mut file = NodeWriter::create(context.directory, batch)?;
        let mut residuals = TileResidualsWriter::create(context.directory, batch)?;
        for ranks in graph.ranges(batch) {
            residuals.add(tiles.solve(kernel, ranks, &mut file)?)?;
        }
        file.publish(0, residuals.publish()?)
    })?;
    Ok((workers.min(batches.len()) * tile_bytes) as u64)
}

/// What the workers share.
struct Tiles<'a> {
    graph: &'a TaskGraph,
    points: PointStore<'a>,
    progress: ProgressCounter<'a>,
}

impl Tiles<'_> {
    /// Solves a range of whole tiles into `file`, and returns what is left of it.
    fn solve(
        &self,
        kernel: &mut Kernel,
        ranks: Range<u64>,
        file: &mut NodeWriter,
    ) -> Result<Residual> {
        let count = ranks.end - ranks.start;
        if count <= self.graph.tile_points {
            let residual = file.add(kernel.solve_tile(&self.points, ranks)?)?;
            return self.progress.advance(count).map(|()| residual);
        }
        let parts = self.graph.subranges(ranks.clone()).into_iter();
        let parts = parts.map(|part| self.solve(kernel, part, file)).collect::<Result<_>>()?;
        file.add(kernel.merge_within(&self.points, Scope::of_ranks(ranks), parts)?)
    }
}
