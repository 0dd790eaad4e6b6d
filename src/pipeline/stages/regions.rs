//! The regions stage: solves the voids and hard faces that the merges have left in their files.
//!
//! Small regions are solved side by side, each in a fixed part of the budget. A large one, or one
//! that needs more memory, is solved alone on all threads. So what a region gets depends on its
//! size and the budget, and never on tiles or threads.

use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::formats::meshes::CHUNK_VERTICES;
use crate::pipeline::context::Context;
use crate::pipeline::progress::{ProgressCounter, Stage};
use crate::pipeline::result_index::ResultIndex;
use crate::pipeline::task_files::points;
use crate::pipeline::task_files::solved_regions::RegionsSummary;
use crate::pipeline::workers;
use crate::solver::Limits;
use crate::solver::kernel::{self, PendingRegion, RegionOutcome};
use crate::store::triangles::TriangleSpill;
use crate::store::{Kind, PointStore, memory};

/// Proves nearly all small regions, and lets a dozen run at once in 2 GiB.
const MAX_SMALL_BYTES: usize = 128 << 20;

/// Publishes the triangles of the region tasks with these `numbers`.
pub(crate) fn run(context: &Context, results: &ResultIndex, numbers: &[usize]) -> Result<()> {
    let tasks = &results.region_tasks;
    let progress =
        context.observer.begin(Stage::Regions, numbers.iter().map(|&n| tasks[n].vertices).sum())?;
    let (large, small): (Vec<_>, Vec<_>) = numbers.iter().partition(|&&n| tasks[n].is_large());
    let store = &context.open_points(&points::read_index(context.directory)?)?;
    // Small tasks that turn out to need the whole budget join the large ones.
    let for_later = Mutex::new(large);
    workers::for_each(&small, context.workers(small_region_bytes(context)), |_, &number| {
        if !solve_task(context, store, results, number, false, &progress)? {
            for_later.lock().unwrap_or_else(PoisonError::into_inner).push(number);
        }
        Ok(())
    })?;
    for number in for_later.into_inner().unwrap_or_else(PoisonError::into_inner) {
        memory::return_freed_memory();
        solve_task(context, store, results, number, true, &progress)?;
    }
    Ok(())
}

/// What each small region may use. It must not depend on the threads, or the mesh would.
fn small_region_bytes(context: &Context) -> usize {
    MAX_SMALL_BYTES.min(context.budget.task_bytes() / 2)
}

/// Returns false, and publishes nothing, if a region needs the whole budget and the task is not
/// running alone.
fn solve_task(
    context: &Context,
    store: &PointStore,
    results: &ResultIndex,
    number: usize,
    is_alone: bool,
    progress: &ProgressCounter,
) -> Result<bool> {
    let task = &results.region_tasks[number];
    let mut writer = context.directory.create(Kind::Regions.name(number))?;
    let mut spill = TriangleSpill::new(CHUNK_VERTICES);
    let mut solved =
        RegionsSummary { fingerprint: results.fingerprint, ..RegionsSummary::default() };
    for &(node, batch) in &task.batches {
        let reader = context.directory.open(Kind::Node.name(node))?;
        for region in batch.read(&reader) {
            let region = region?;
            let as_small =
                if batch.is_large { None } else { solve_as_small(context, store, &region)? };
            let outcome = match as_small {
                Some(outcome) => outcome,
                None if is_alone => {
                    solve_within(context, store, &region, context.budget.task_bytes())?
                }
                None => return Ok(false),
            };
            spill.extend(&mut writer, &outcome.triangles)?;
            solved.totals.add_region(&outcome);
        }
    }
    solved.triangles = spill.finish(&mut writer)?;
    writer.publish(&solved)?;
    progress.advance(task.vertices).map(|()| true)
}

/// Solves a region in a small region's part of the budget. Returns nothing if more would help.
fn solve_as_small(
    context: &Context,
    store: &PointStore,
    region: &PendingRegion,
) -> Result<Option<RegionOutcome>> {
    match solve_within(context, store, region, small_region_bytes(context)) {
        Err(Error::Memory(_)) => Ok(None),
        Ok(outcome) if outcome.unproven.iter().any(|face| face.limited_by_memory) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn solve_within(
    context: &Context,
    store: &PointStore,
    region: &PendingRegion,
    bytes: usize,
) -> Result<RegionOutcome> {
    // The last eighth is for the region itself and its outcome.
    let memory_bytes = bytes / 8 * 7;
    let limits = Limits {
        effort: context.manifest.identity.effort,
        memory_bytes,
        stop: &context.observer.stop,
    };
    kernel::solve_region(store, region, &limits)
}
