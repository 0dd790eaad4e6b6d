//! The merge stage: closes the seams between the tiles, one window of the plane at a time.
//!
//! A window finishes more triangles, hands on the faces that it encloses as regions, and leaves the
//! rest to the root. One with too much in it is cut into smaller ones, so the memory is fixed.

use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::fingerprint;
use crate::pipeline::task_files::fragments::FragmentsWriter;
use crate::pipeline::task_files::node::NodeWriter;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::task_files::tile_residuals::TileResidualsSummary;
use crate::pipeline::workers;
use crate::solver::kernel::{Kernel, TileResiduals};
use crate::solver::skeleton::{Fragments, Window};
use crate::store::Kind;

/// Publishes the file and the fragments of each window among `tasks`. Returns the most that the
/// buffers have taken.
pub(crate) fn run(context: &Context, index: &PointIndex, tasks: &[usize]) -> Result<u64> {
    let (directory, graph) = (context.directory, context.task_graph(index));
    let (nodes, max_bytes) = (graph.nodes(Stage::Merge), graph.window_bytes);
    context.budget.admit(max_bytes, || "the merges of the job being resumed".into())?;
    let points_each = graph.vertices / nodes.len() as u64;
    let progress = context.observer.begin(Stage::Merge, points_each * tasks.len() as u64)?;

    let (mut stored, mut samples, mut fingerprints) = (Vec::new(), Vec::new(), Vec::new());
    for name in graph.nodes(Stage::Tiles).map(|batch| Kind::Residual.name(batch)) {
        let summary: TileResidualsSummary = directory.summary(name)?;
        stored.extend(summary.residuals.into_iter().map(|residual| (name, residual)));
        samples.extend(summary.samples);
        fingerprints.push(summary.fingerprint);
    }
    let inputs = fingerprint::extend(0, &fingerprints);
    let windows = Window::PLANE.split(&mut samples, nodes.len());
    let bounds: Vec<_> = stored.iter().map(|(_, residual)| residual.diagonal_bounds).collect();
    let read = |tile: usize| {
        context.observer.check_stop()?;
        stored[tile].1.read(&directory.open(stored[tile].0)?)
    };

    let points = context.open_points(index)?;
    let (workers, new_kernel) =
        (context.workers(max_bytes), || Kernel::new(Some(context.buffer_dir)));
    let claims = workers::map_with(tasks, workers, new_kernel, |kernel, &task| {
        let mut file = NodeWriter::create(directory, nodes.start + task)?;
        let mut fragments = FragmentsWriter::create(directory, nodes.start + task, inputs)?;
        let tiles = TileResiduals { bounds: &bounds, read: &read };
        kernel.merge_window(&points, &tiles, windows[task], max_bytes, |outcome| {
            fragments.add(Fragments::of(&file.add(outcome)?))
        })?;
        let claim = file.summary.largest_merge_bytes;
        file.publish(inputs, fragments.publish()?)?;
        progress.advance(points_each).map(|()| claim)
    })?;
    Ok(workers.min(tasks.len()) as u64 * claims.into_iter().max().unwrap_or(0))
}
