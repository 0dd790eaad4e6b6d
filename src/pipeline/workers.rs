//! Runs tasks on the current rayon pool, no more at once than the memory budget allows.
//!
//! A *worker* is a thread of the pool that takes tasks from the list. If memory allows fewer
//! workers than there are threads, the others help with the parallel loops inside the tasks.

use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};

/// Starts the tasks in order, at most `workers` at a time, and no more after a failure. Threads
/// without a task help with the rayon work of the others.
pub(super) fn map<T: Sync, R: Send>(
    tasks: &[T],
    workers: usize,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    map_with(tasks, workers, || (), |(), task| work(task))
}

/// Also lends each worker buffers, which it keeps until there is no task left for it.
pub(super) fn map_with<T: Sync, B, R: Send>(
    tasks: &[T],
    workers: usize,
    new_buffers: impl Fn() -> B + Sync,
    work: impl Fn(&mut B, &T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(0);
    let all_started = Barrier::new(rayon::current_num_threads());
    let by_thread = rayon::broadcast(|thread| {
        // Otherwise a thread could begin its loop in the middle of helping another's task.
        all_started.wait();
        let (mut outcomes, mut buffers) = (Vec::new(), None);
        while thread.index() < workers {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(task) = tasks.get(position) else { break };
            let outcome = work(buffers.get_or_insert_with(&new_buffers), task);
            if outcome.is_err() {
                next.store(tasks.len(), Ordering::Relaxed);
            }
            outcomes.push((position, outcome));
        }
        outcomes
    });
    // The first task in the list that failed gives the error, whichever thread was faster.
    let mut outcomes: Vec<_> = by_thread.into_iter().flatten().collect();
    outcomes.sort_unstable_by_key(|(position, _)| *position);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

/// [`map`], for tasks whose results are their files.
pub(super) fn for_each<T: Sync>(
    tasks: &[T],
    workers: usize,
    work: impl Fn(&T) -> Result<()> + Sync,
) -> Result<()> {
    map(tasks, workers, work).map(drop)
}

pub(crate) fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Memory(format!("cannot start {threads} threads: {error}")))
}
