//! Divides the regions that the nodes have left among the tasks of the regions stage.

use std::cmp::Reverse;

use super::task_files::pending_regions::{BATCH_VERTICES, RegionBatch};

/// Bounds the files of small regions.
const MAX_SMALL_TASKS: u64 = 2048;
/// A larger region is a task of its own.
const MAX_SMALL_VERTICES: u64 = 4000;

/// Either one large region, or batches of small ones.
#[derive(Default)]
pub(super) struct RegionTask {
    /// Each with the number of the node whose file holds it.
    pub batches: Vec<(usize, RegionBatch)>,
    pub vertices: u64,
}

/// Groups the batches of all nodes into tasks, with the largest regions first, so that no long task
/// begins last.
pub(super) fn plan(mut batches: Vec<(usize, RegionBatch)>) -> Vec<RegionTask> {
    batches.sort_by_key(|(_, batch)| Reverse(batch.vertices / batch.regions as u64));
    let all_vertices: u64 = batches.iter().map(|(_, batch)| batch.vertices).sum();
    let enough = BATCH_VERTICES.max(all_vertices / MAX_SMALL_TASKS);
    let (mut tasks, mut task) = (Vec::new(), RegionTask::default());
    for (node, batch) in batches {
        task.batches.push((node, batch));
        task.vertices += batch.vertices;
        if task.vertices >= enough || batch.vertices > MAX_SMALL_VERTICES {
            tasks.push(std::mem::take(&mut task));
        }
    }
    tasks.extend((task.vertices > 0).then_some(task));
    tasks
}
