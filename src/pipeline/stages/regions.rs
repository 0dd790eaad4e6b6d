//! The regions stage: solves the voids and hard faces that the nodes have left in their files.
//!
//! Regions are solved side by side, the largest first, each in a worker's share of the budget. One
//! that the share would limit is solved alone instead, with all of it. So what a region gets
//! depends on the budget, and never on tiles or threads. A region that even all of the budget cannot
//! hold is finished through scratch files, as the root does with such a group.

use super::root::paging;
use crate::collections::allocator::return_freed_memory;
use crate::error::{Error, Result};
use crate::formats::meshes::CHUNK_VERTICES;
use crate::pipeline::context::Context;
use crate::pipeline::progress::{ProgressCounter, Stage};
use crate::pipeline::result_index::ResultIndex;
use crate::pipeline::task_files::pending_regions::RegionBatch;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::task_files::solved_regions::RegionsSummary;
use crate::pipeline::workers;
use crate::solver::kernel::{self, Outcome, PendingRegion, RegionOutcome};
use crate::solver::paging::least_region_bytes;
use crate::solver::{Effort, Limits, large_void};
use crate::store::triangles::TriangleSpill;
use crate::store::{Kind, PointStore};

/// A share that proves nearly all regions, and lets a dozen run at once in 2 GiB.
const ENOUGH_SHARE_BYTES: usize = 128 << 20;
/// What is kept back from a proof, if that is no more than an eighth. It doubles for large regions,
/// so the few edges by which a region differs between tilings all but never change it.
const MIN_KEPT_BYTES: usize = 32 << 20;
/// What the proof of a round lake takes, for each pair of the region's vertices.
const PROOF_BYTES_PER_PAIR: u64 = 10;

/// Publishes the triangles of the region tasks with these `numbers`.
pub(crate) fn run(context: &Context, index: &PointIndex, numbers: &[usize]) -> Result<()> {
    let results = ResultIndex::of_nodes(context.directory, &context.task_graph(index), 0..0)?;
    let tasks = &results.region_tasks;
    let progress =
        context.observer.begin(Stage::Regions, numbers.iter().map(|&n| tasks[n].vertices).sum())?;
    let store = context.open_points(index)?;
    let solver = TaskSolver { context, store, results: &results, progress };

    let all_bytes = context.budget.task_bytes();
    let workers = context.workers(ENOUGH_SHARE_BYTES.min(all_bytes / 2)).min(numbers.len());
    let (share, effort) = (all_bytes / workers, context.manifest.identity.effort);
    let is_worth_trying =
        |(_, batch): &(usize, RegionBatch)| expected_bytes(batch, effort) <= share as u64;
    let are_solved = workers::map(numbers, workers, |&number| {
        Ok(tasks[number].batches.iter().all(is_worth_trying) && solver.solve(number, share)?)
    })?;
    for (&number, _) in numbers.iter().zip(are_solved).filter(|(_, is_solved)| !is_solved) {
        return_freed_memory();
        solver.solve(number, all_bytes)?;
    }
    Ok(())
}

/// Only a guess, which changes no result. Up to normal effort a proof that runs out of memory has
/// cost seconds, so it is tried; beyond, it may have cost minutes.
fn expected_bytes(batch: &RegionBatch, effort: Effort) -> u64 {
    let pairs = if effort > Effort::Normal { batch.vertices.saturating_pow(2) } else { 0 };
    least_region_bytes(batch.vertices, batch.edges).max(pairs.saturating_mul(PROOF_BYTES_PER_PAIR))
}

struct TaskSolver<'a> {
    context: &'a Context<'a>,
    store: PointStore<'a>,
    results: &'a ResultIndex,
    progress: ProgressCounter<'a>,
}

impl TaskSolver<'_> {
    /// Returns false, and publishes nothing, if the whole budget would do more than `bytes`.
    fn solve(&self, number: usize, bytes: usize) -> Result<bool> {
        let (directory, task) = (self.context.directory, &self.results.region_tasks[number]);
        let mut writer = directory.create(Kind::Regions.name(number))?;
        let mut spill = TriangleSpill::new(CHUNK_VERTICES);
        let mut solved =
            RegionsSummary { fingerprint: self.results.fingerprint, ..RegionsSummary::default() };
        for &(node, batch) in &task.batches {
            let read = || batch.read(&directory.open(Kind::Node.name(node))?);
            let (paging, mut regions) = (paging(self.context, bytes), Vec::new());
            if batch.regions > 1 || paging.fits(batch.vertices, batch.edges) {
                regions = read()?;
            } else {
                let mut keep = |mut outcome: Outcome| {
                    solved.totals.add_outcome(&outcome);
                    regions.append(&mut outcome.regions);
                    spill.extend(&mut writer, &outcome.triangles)
                };
                let read = || Ok(read()?.swap_remove(0));
                let unproven = large_void::finish_region(&self.store, read, &paging, &mut keep)?;
                solved.totals.unproven.extend(unproven);
            }
            for region in regions {
                let Some(outcome) = self.solve_region(&region, bytes)? else { return Ok(false) };
                spill.extend(&mut writer, &outcome.triangles)?;
                solved.totals.add_region(&outcome);
            }
        }
        solved.triangles = spill.finish(&mut writer)?;
        writer.publish(&solved)?;
        self.progress.advance(task.vertices).map(|()| true)
    }

    /// Returns nothing if the whole budget would do more than `bytes`.
    fn solve_region(&self, region: &PendingRegion, bytes: usize) -> Result<Option<RegionOutcome>> {
        let Context { manifest, budget, observer, .. } = self.context;
        // Up to an eighth is kept back for the region itself and its outcome.
        let edges = region.region.fixed_edges.len() + region.region.candidates.len();
        let own_bytes = least_region_bytes(region.ids.len() as u64, edges as u64) as usize;
        let memory_bytes = bytes - own_bytes.next_power_of_two().max(MIN_KEPT_BYTES).min(bytes / 8);
        let limits =
            Limits { effort: manifest.identity.effort, memory_bytes, stop: &observer.stop };
        match kernel::solve_region(&self.store, region, &limits) {
            outcome if bytes == budget.task_bytes() => outcome.map(Some),
            Err(Error::Memory(_)) => Ok(None),
            Ok(outcome) if outcome.unproven.iter().any(|face| face.limited_by_memory) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}
