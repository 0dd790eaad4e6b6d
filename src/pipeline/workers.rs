//! Runs tasks on the current rayon pool.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Barrier, Mutex, PoisonError};

use crate::error::{Error, Result};

/// Starts the tasks in order, at most `workers` at a time, and no more after a failure. `work` is
/// also given its worker's number. Threads without a task help with the rayon work of the others.
pub(super) fn for_each<T: Sync>(
    tasks: &[T],
    workers: usize,
    work: impl Fn(usize, &T) -> Result<()> + Sync,
) -> Result<()> {
    for_each_then(tasks, workers, work, |_| ())
}

/// Also calls `retire` on each worker as soon as there is no task left for it.
pub(super) fn for_each_then<T: Sync>(
    tasks: &[T],
    workers: usize,
    work: impl Fn(usize, &T) -> Result<()> + Sync,
    retire: impl Fn(usize) + Sync,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let failures = Mutex::new(Vec::new());
    let all_started = Barrier::new(rayon::current_num_threads());
    rayon::broadcast(|thread| {
        // Otherwise a thread could begin its loop in the middle of helping another's task.
        all_started.wait();
        while thread.index() < workers {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(task) = tasks.get(position) else { return retire(thread.index()) };
            if let Err(error) = work(thread.index(), task) {
                next.store(tasks.len(), Ordering::Relaxed);
                failures.lock().unwrap_or_else(PoisonError::into_inner).push((position, error));
            }
        }
    });
    let failures = failures.into_inner().unwrap_or_else(PoisonError::into_inner);
    failures
        .into_iter()
        .min_by_key(|(position, _)| *position)
        .map_or(Ok(()), |(_, error)| Err(error))
}

pub(crate) fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Memory(format!("cannot start {threads} threads: {error}")))
}
