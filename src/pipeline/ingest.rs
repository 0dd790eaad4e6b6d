//! The tasks that turn the inputs into the point store.

use std::path::PathBuf;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::manifest::{Identity, Input, NumberedPart, Settings};
use super::progress::Meter;
use super::run::Run;
use super::{Stage, workers};
use crate::error::{Error, Result};
use crate::formats::points::{self, Summary};
use crate::remedy::Remedy;
use crate::store::sort::{self, RunWriter, Split};
use crate::store::{Index, Kind};

/// What a decoder may hold besides the points that it has handed on.
const DECODER_BYTES: usize = 12 << 20;
/// Longer runs sort more slowly, out of cache, and a task should not take longer than a second.
const MAX_RUN_POINTS: usize = 1 << 21;
/// Fewer would not be worth a file.
const MIN_READING_POINTS: u64 = 1 << 16;
/// Enough to keep every thread busy to the end of the stage.
const READINGS_PER_THREAD: u64 = 8;
/// Makes the cost of a message between decoder and sorter negligible.
const BATCH_POINTS: usize = 4096;
/// Between LAZ and text. It only sizes the tasks.
const TYPICAL_BYTES_PER_POINT: u64 = 16;

/// The summary of a file of runs.
#[derive(Serialize, Deserialize)]
struct Sorted {
    read: Summary,
    runs: Vec<sort::Run>,
}

/// The summary of the split.
#[derive(Serialize, Deserialize)]
pub(super) struct Cut {
    read: Summary,
    pub split: Split,
}

fn task_bytes(run_points: usize) -> usize {
    run_points * sort::BYTES_PER_POINT + DECODER_BYTES
}

/// The longest run that every thread can sort at once.
pub(super) fn run_points(settings: &Settings) -> Result<usize> {
    let share = settings.budget()?.task_bytes() / settings.threads;
    Ok(((share - DECODER_BYTES) / sort::BYTES_PER_POINT).min(MAX_RUN_POINTS))
}

/// Cuts large inputs into parts and groups small ones, to about one run for each task.
pub(super) fn plan_readings(
    identity: &Identity,
    settings: &Settings,
    run_points: usize,
) -> Result<Vec<Vec<NumberedPart>>> {
    points::check_systems(
        &identity.inputs.iter().map(Input::path).collect::<Vec<_>>(),
        &identity.read,
    )?;
    let points = identity.inputs.iter().map(Input::bytes).sum::<u64>() / TYPICAL_BYTES_PER_POINT;
    // Parts may come out somewhat larger than asked, and should still make one run.
    let target = (points / (READINGS_PER_THREAD * settings.all_threads()))
        .clamp(MIN_READING_POINTS, run_points as u64 / 8 * 7);
    let plan = |input: &Input| points::plan_parts(&input.path(), &identity.read, target);
    let planned: Vec<_> =
        workers::pool(settings.threads)?.install(|| identity.inputs.par_iter().map(plan).collect());

    let mut readings: Vec<Vec<NumberedPart>> = Vec::new();
    let mut room = 0;
    for (number, parts) in planned.into_iter().enumerate() {
        for mut part in parts? {
            if readings.is_empty() || part.estimated_points > room {
                readings.push(Vec::new());
                room = target;
            }
            room = room.saturating_sub(part.estimated_points);
            part.path = PathBuf::new();
            let last = readings.len() - 1;
            readings[last].push((number, part));
        }
    }
    Ok(readings)
}

impl Run<'_> {
    fn sorting_workers(&self) -> Result<usize> {
        let bytes = task_bytes(self.manifest.run_points);
        let admitted =
            self.budget.admit(bytes, || "the sorted runs of the job being resumed".into());
        admitted.map_err(|error| error.with_remedy(Remedy::MoreMemoryOrRestart))?;
        Ok(self.workers(bytes))
    }

    pub fn sort(&self, tasks: &[usize]) -> Result<()> {
        let parts = tasks.iter().flat_map(|&task| &self.manifest.readings[task]);
        let meter =
            self.observer.begin(Stage::Sort, parts.map(|(_, part)| part.estimated_points).sum())?;
        let (run_points, duplicates) =
            (self.manifest.run_points, self.manifest.identity.duplicates);
        let workers = self.sorting_workers()?;
        workers::for_each(tasks, workers, |_, &task| {
            let mut sorter = RunWriter::new(self.directory, task, run_points, duplicates)?;
            // A pipe or a compressed table is one task however long, and leaves threads to spare.
            let read = if 2 * tasks.len() <= workers {
                self.decode_ahead(task, &meter, &mut sorter)?
            } else {
                self.decode(task, &meter, |points| sorter.extend(points))?
            };
            let (writer, runs) = sorter.finish()?;
            writer.publish(&Sorted { read, runs })
        })
    }

    fn decode(
        &self,
        task: usize,
        meter: &Meter,
        mut sink: impl FnMut(&[[f64; 3]]) -> Result<()>,
    ) -> Result<Summary> {
        let Identity { inputs, read: options, .. } = &self.manifest.identity;
        let mut read = Summary::default();
        for (number, part) in &self.manifest.readings[task] {
            let mut part = part.clone();
            part.path = inputs[*number].path();
            inputs[*number].check_unchanged()?;
            let summary = points::read_part(&part, options, &mut |points| {
                sink(points)?;
                meter.advance(points.len() as u64)
            })?;
            inputs[*number].check_unchanged()?;
            meter.advance(summary.read - summary.kept())?;
            read.merge(summary)?;
        }
        Ok(read)
    }

    /// Decodes on a second thread, up to half a run ahead of the sorting.
    fn decode_ahead(&self, task: usize, meter: &Meter, sorter: &mut RunWriter) -> Result<Summary> {
        let (sender, batches) =
            crossbeam_channel::bounded(self.manifest.run_points / 2 / BATCH_POINTS);
        let send = move |points: &[[f64; 3]]| {
            let sent =
                points.chunks(BATCH_POINTS).try_for_each(|batch| sender.send(batch.to_vec()));
            // The sorter has failed, and its error is the one that counts.
            sent.map_err(|_| Error::Interrupted)
        };
        std::thread::scope(|scope| {
            let decoder =
                std::thread::Builder::new().spawn_scoped(scope, || self.decode(task, meter, send));
            let decoder = decoder
                .map_err(|error| Error::Memory(format!("cannot start a thread: {error}")))?;
            batches.into_iter().try_for_each(|batch| sorter.extend(&batch))?;
            decoder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    pub fn split(&self) -> Result<()> {
        let (mut read, mut runs) = (Summary::default(), Vec::new());
        for task in 0..self.manifest.readings.len() {
            self.observer.check_stop()?;
            let sorted: Sorted = self.directory.summary(Kind::Runs.name(task))?;
            read.merge(sorted.read)?;
            runs.extend(sorted.runs);
        }
        if let Some(cause) = read.explain_empty() {
            let error = Error::Geometry(cause);
            return Err(if read.filtered > 0 { error.with_remedy(Remedy::Filters) } else { error });
        }
        let split = Split::new(self.directory, runs)?;
        self.directory.create(Kind::Split.name(0))?.publish(&Cut { read, split })
    }

    pub fn gather(&self, segments: &[usize]) -> Result<()> {
        let Cut { read, split } = self.directory.summary(Kind::Split.name(0))?;
        let points_each = read.kept() / split.segment_count() as u64;
        let meter = self.observer.begin(Stage::Gather, points_each * segments.len() as u64)?;
        let (window, duplicates) = (self.manifest.run_points, self.manifest.identity.duplicates);
        workers::for_each(segments, self.sorting_workers()?, |_, &segment| {
            split.gather(self.directory, segment, window, duplicates, || meter.advance(0))?;
            meter.advance(points_each)
        })
    }

    pub fn index(&self) -> Result<()> {
        let Cut { read, split } = self.directory.summary(Kind::Split.name(0))?;
        let index = Index::new(self.directory, split.segment_count(), read.frame(), read)?;
        require_a_triangle(index.vertex_count())?;
        let meter = self.observer.begin(Stage::Index, index.vertex_count())?;
        index.publish(self.directory, self.budget.mapped_bytes(), |points| meter.advance(points))
    }

    /// The runs are needless once every segment is there.
    pub fn release_runs(&self) -> Result<()> {
        let mut runs = self.directory.names().into_iter().filter(|name| name.kind == Kind::Runs);
        runs.try_for_each(|name| self.directory.release(name))
    }
}

pub(super) fn require_a_triangle(vertices: u64) -> Result<()> {
    if vertices < 3 {
        return Err(Error::Geometry(format!(
            "fewer than three distinct points (only {vertices}), so there is no triangle"
        )));
    }
    Ok(())
}
