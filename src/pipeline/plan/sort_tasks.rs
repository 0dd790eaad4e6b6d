//! Divides the inputs among the tasks of the sort stage.
//!
//! A *run* is as many points as a worker can sort in memory. Each task should read about one run.

use std::path::PathBuf;

use rayon::prelude::*;

use super::identity::Identity;
use super::input::Input;
use super::settings::Settings;
use crate::error::Result;
use crate::formats::points::{self, Part};
use crate::pipeline::workers;
use crate::store::sort;

/// What a decoder may hold besides the points that it has handed on.
const DECODER_BYTES: usize = 12 << 20;
/// Longer runs sort more slowly, out of cache, and a task should not take longer than a second.
const MAX_RUN_POINTS: usize = 1 << 21;
/// A task with fewer points would not be worth a file.
const MIN_TASK_POINTS: u64 = 1 << 16;
/// Enough to keep every thread busy to the end of the stage.
const TASKS_PER_THREAD: u64 = 8;
/// A guess between the sizes in LAZ and in text. It only sizes the tasks.
const TYPICAL_BYTES_PER_POINT: u64 = 16;

/// The number of an input, and a part of it. The part's own path is left empty, since the input
/// has it in a form that can be stored.
pub(crate) type NumberedPart = (usize, Part);

/// The memory of a worker that sorts runs of this length.
pub(crate) fn task_bytes(run_points: usize) -> usize {
    run_points * sort::BYTES_PER_POINT + DECODER_BYTES
}

/// The longest run that every thread can sort at once.
pub(crate) fn run_points(settings: &Settings) -> Result<usize> {
    let share = settings.budget()?.task_bytes() / settings.threads;
    Ok(((share - DECODER_BYTES) / sort::BYTES_PER_POINT).min(MAX_RUN_POINTS))
}

/// Cuts large inputs into parts and groups small ones, to about one run for each task.
pub(crate) fn plan(
    identity: &Identity,
    settings: &Settings,
    run_points: usize,
) -> Result<Vec<Vec<NumberedPart>>> {
    let points = identity.inputs.iter().map(Input::bytes).sum::<u64>() / TYPICAL_BYTES_PER_POINT;
    // Parts may come out somewhat larger than asked, and should still make one run.
    let target = (points / (TASKS_PER_THREAD * settings.all_threads()))
        .clamp(MIN_TASK_POINTS, run_points as u64 / 8 * 7);
    let plan = |input: &Input| points::plan_parts(&input.path(), &identity.read, target);
    let planned: Vec<_> =
        workers::pool(settings.threads)?.install(|| identity.inputs.par_iter().map(plan).collect());

    let mut tasks: Vec<Vec<NumberedPart>> = Vec::new();
    let mut room = 0;
    for (number, parts) in planned.into_iter().enumerate() {
        for mut part in parts? {
            if tasks.is_empty() || part.estimated_points > room {
                tasks.push(Vec::new());
                room = target;
            }
            room = room.saturating_sub(part.estimated_points);
            part.path = PathBuf::new();
            let last = tasks.len() - 1;
            tasks[last].push((number, part));
        }
    }
    Ok(tasks)
}
