//! The tasks that solve the regions, which the merges have left in their files.
//!
//! Small regions are solved side by side, each in a fixed part of the budget. A large one, or one
//! that needs more memory, is solved alone on all threads. So what a region gets depends on its
//! size and the budget, and never on tiles or threads.

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::progress::Meter;
use super::run::Run;
use super::totals::Totals;
use super::{Stage, spills, workers};
use crate::error::{Error, Result};
use crate::formats::meshes::CHUNK_VERTICES;
use crate::solver::Limits;
use crate::solver::kernel::{self, PendingRegion, RegionOutcome};
use crate::store::triangles::{Filed, TriangleSpill};
use crate::store::{Kind, Writer, memory};

/// A region with more vertices keeps all threads busy by itself.
const MAX_SMALL_VERTICES: u64 = 4000;
/// Proves nearly all small regions, and lets a dozen run at once in 2 GiB.
const MAX_SMALL_BYTES: usize = 128 << 20;
/// A task with fewer vertices would not be worth its file.
const MIN_TASK_VERTICES: u64 = 500;
/// Bounds the files of small regions.
const MAX_SMALL_TASKS: u64 = 2048;

/// Consecutive regions in a node's file: small ones, or a single large one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Batch {
    first_record: usize,
    pub regions: usize,
    vertices: u64,
    is_large: bool,
}

pub(super) fn is_small(region: &PendingRegion) -> bool {
    region.ids.len() as u64 <= MAX_SMALL_VERTICES
}

/// Adds regions to a node's file.
pub(super) fn spill(
    writer: &mut Writer,
    regions: &[PendingRegion],
    batches: &mut Vec<Batch>,
) -> Result<()> {
    let known = batches.len();
    for region in regions {
        let vertices = region.ids.len() as u64;
        let is_large = !is_small(region);
        match batches[known..].last_mut() {
            Some(batch) if batch.vertices + vertices <= MIN_TASK_VERTICES => {
                batch.regions += 1;
                batch.vertices += vertices;
            }
            _ => batches.push(Batch {
                first_record: writer.next_record(),
                regions: 1,
                vertices,
                is_large,
            }),
        }
        spills::write_region(writer, region)?;
    }
    Ok(())
}

/// Batches, each with the number of its node.
#[derive(Default)]
pub(super) struct Task {
    batches: Vec<(usize, Batch)>,
    vertices: u64,
}

/// Groups the batches of all nodes into tasks, with the largest regions first.
pub(super) fn plan(mut batches: Vec<(usize, Batch)>) -> Vec<Task> {
    batches.sort_by_key(|(_, batch)| Reverse(batch.vertices / batch.regions as u64));
    let all_vertices: u64 = batches.iter().map(|(_, batch)| batch.vertices).sum();
    let enough = MIN_TASK_VERTICES.max(all_vertices / MAX_SMALL_TASKS);
    let (mut tasks, mut task) = (Vec::new(), Task::default());
    for (node, batch) in batches {
        task.batches.push((node, batch));
        task.vertices += batch.vertices;
        if batch.is_large || task.vertices >= enough {
            tasks.push(std::mem::take(&mut task));
        }
    }
    tasks.extend((task.vertices > 0).then_some(task));
    tasks
}

/// The summary of a task's file.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Solved {
    pub triangles: Vec<Filed>,
    pub totals: Totals,
    /// That of the ledger, which decides what each task holds.
    pub fingerprint: u64,
}

impl Run<'_> {
    pub fn solve_regions(&self, ledger: &Ledger, numbers: &[usize]) -> Result<()> {
        let tasks = &ledger.region_tasks;
        let meter = self
            .observer
            .begin(Stage::Regions, numbers.iter().map(|&n| tasks[n].vertices).sum())?;
        let (large, small): (Vec<_>, Vec<_>) =
            numbers.iter().partition(|&&n| tasks[n].batches[0].1.is_large);
        let for_later = Mutex::new(large);
        workers::for_each(&small, self.workers(self.small_region_bytes()), |_, &number| {
            if !self.solve_task(ledger, number, false, &meter)? {
                for_later.lock().unwrap_or_else(PoisonError::into_inner).push(number);
            }
            Ok(())
        })?;
        for number in for_later.into_inner().unwrap_or_else(PoisonError::into_inner) {
            memory::return_freed_memory();
            self.solve_task(ledger, number, true, &meter)?;
        }
        Ok(())
    }

    fn small_region_bytes(&self) -> usize {
        MAX_SMALL_BYTES.min(self.budget.task_bytes() / 2)
    }

    /// Returns false, and publishes nothing, if the task must run alone and does not.
    fn solve_task(
        &self,
        ledger: &Ledger,
        number: usize,
        is_alone: bool,
        meter: &Meter,
    ) -> Result<bool> {
        let task = &ledger.region_tasks[number];
        let mut writer = self.directory.create(Kind::Regions.name(number))?;
        let mut spill = TriangleSpill::new(CHUNK_VERTICES);
        let mut solved = Solved { fingerprint: ledger.fingerprint, ..Solved::default() };
        for &(node, batch) in &task.batches {
            let reader = self.directory.open(Kind::Node.name(node))?;
            for record in
                (batch.first_record..).step_by(spills::RECORDS_PER_REGION).take(batch.regions)
            {
                let region = spills::read_region(&reader, record)?;
                let in_little = if batch.is_large { None } else { self.solve_in_little(&region)? };
                let outcome = match in_little {
                    Some(outcome) => outcome,
                    None if is_alone => self.solve_within(&region, self.budget.task_bytes())?,
                    None => return Ok(false),
                };
                spill.extend(&mut writer, &outcome.triangles)?;
                solved.totals.add_region(&outcome);
            }
        }
        solved.triangles = spill.finish(&mut writer)?;
        writer.publish(&solved)?;
        meter.advance(task.vertices).map(|()| true)
    }

    /// Nothing if more memory would help.
    fn solve_in_little(&self, region: &PendingRegion) -> Result<Option<RegionOutcome>> {
        match self.solve_within(region, self.small_region_bytes()) {
            Err(Error::Memory(_)) => Ok(None),
            Ok(outcome) if outcome.unproven.iter().any(|face| face.limited_by_memory) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn solve_within(&self, region: &PendingRegion, bytes: usize) -> Result<RegionOutcome> {
        // The rest is for the region itself and its outcome.
        let memory_bytes = bytes / 8 * 7;
        let limits = Limits {
            effort: self.manifest.identity.effort,
            memory_bytes,
            stop: &self.observer.stop,
        };
        kernel::solve_region(region, &limits)
    }
}
