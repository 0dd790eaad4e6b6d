//! The sort stage: decodes parts of the inputs, and writes them as runs in Hilbert order.

use crate::error::{Error, Result};
use crate::formats::points::{self, Summary};
use crate::pipeline::context::Context;
use crate::pipeline::plan::identity::Identity;
use crate::pipeline::progress::{ProgressCounter, Stage};
use crate::pipeline::task_files::points::RunsSummary;
use crate::pipeline::workers;
use crate::store::sort::RunWriter;

/// Makes the cost of a message between decoder and sorter negligible.
const BATCH_POINTS: usize = 4096;

/// Publishes a file of runs for each task.
pub(crate) fn run(context: &Context, tasks: &[usize]) -> Result<()> {
    let parts = tasks.iter().flat_map(|&task| &context.manifest.sort_tasks[task]);
    let progress =
        context.observer.begin(Stage::Sort, parts.map(|(_, part)| part.estimated_points).sum())?;
    let (run_points, duplicates) =
        (context.manifest.run_points, context.manifest.identity.duplicates);
    let workers = context.sorting_workers()?;
    workers::for_each(tasks, workers, |&task| {
        let mut sorter = RunWriter::new(context.directory, task, run_points, duplicates)?;
        // A pipe or a compressed table is one task however long, and leaves threads to spare.
        let read = if 2 * tasks.len() <= workers {
            decode_ahead(context, task, &progress, &mut sorter)?
        } else {
            decode(context, task, &progress, |points| sorter.extend(points))?
        };
        let (writer, runs) = sorter.finish()?;
        writer.publish(&RunsSummary { read, runs })
    })
}

/// Hands the points of a task's parts to `sink`, and returns what the readers have counted.
fn decode(
    context: &Context,
    task: usize,
    progress: &ProgressCounter,
    mut sink: impl FnMut(&[[f64; 3]]) -> Result<()>,
) -> Result<Summary> {
    let Identity { inputs, read: options, .. } = &context.manifest.identity;
    let mut read = Summary::default();
    for (number, part) in &context.manifest.sort_tasks[task] {
        let mut part = part.clone();
        part.path = inputs[*number].path();
        inputs[*number].check_unchanged()?;
        let summary = points::read_part(&part, options, &mut |points| {
            sink(points)?;
            progress.advance(points.len() as u64)
        })?;
        inputs[*number].check_unchanged()?;
        // The points that were skipped are progress too.
        progress.advance(summary.read - summary.kept())?;
        read.merge(summary)?;
    }
    Ok(read)
}

/// Decodes on a second thread, up to half a run ahead of the sorting.
fn decode_ahead(
    context: &Context,
    task: usize,
    progress: &ProgressCounter,
    sorter: &mut RunWriter,
) -> Result<Summary> {
    let (sender, batches) =
        crossbeam_channel::bounded(context.manifest.run_points / 2 / BATCH_POINTS);
    let send = move |points: &[[f64; 3]]| {
        let sent = points.chunks(BATCH_POINTS).try_for_each(|batch| sender.send(batch.to_vec()));
        // The sorter has failed, and its error is the one that counts.
        sent.map_err(|_| Error::Interrupted)
    };
    std::thread::scope(|scope| {
        let decoder = std::thread::Builder::new()
            .spawn_scoped(scope, || decode(context, task, progress, send));
        let decoder =
            decoder.map_err(|error| Error::Memory(format!("cannot start a thread: {error}")))?;
        batches.into_iter().try_for_each(|batch| sorter.extend(&batch))?;
        decoder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
