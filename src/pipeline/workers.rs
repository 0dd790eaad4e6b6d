//! Runs tasks on the current rayon pool, no more at once than the memory budget allows.
//!
//! A *worker* is a thread of the pool that takes tasks from the list. If memory allows fewer
//! workers than there are threads, the others help with the parallel loops inside the tasks.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Barrier, Mutex, MutexGuard, PoisonError, RwLock};

use crate::error::{Error, Result};
use crate::solver::kernel::Kernel;
use crate::store::memory;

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
    // The first task in the list that failed gives the error, whichever thread was faster.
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

/// A [`Kernel`] for each worker: the solver's buffers, which it reuses from tile to tile.
pub(super) struct Kernels {
    kernels: Vec<Mutex<Kernel>>,
    /// Each worker's equal part of the budget.
    share_bytes: usize,
    /// Held for writing by a task that needs more than a share, and so runs alone.
    gate: RwLock<()>,
}

impl Kernels {
    pub fn new(workers: usize, all_bytes: usize, scratch: &Path) -> Self {
        let kernels = (0..workers).map(|_| Mutex::new(Kernel::new(Some(scratch)))).collect();
        Self { kernels, share_bytes: all_bytes / workers, gate: RwLock::new(()) }
    }

    fn kernel(&self, worker: usize) -> MutexGuard<'_, Kernel> {
        self.kernels[worker].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Frees the buffers of a worker's kernel.
    pub fn release(&self, worker: usize) {
        self.kernel(worker).release();
    }

    /// Lends a worker its kernel for `work` that needs `bytes`.
    pub fn with<T>(
        &self,
        worker: usize,
        bytes: usize,
        work: impl FnOnce(&mut Kernel) -> Result<T>,
    ) -> Result<T> {
        if bytes <= self.share_bytes {
            let _beside_others = self.gate.read();
            return work(&mut self.kernel(worker));
        }
        let _alone = self.gate.write();
        (0..self.kernels.len()).for_each(|worker| self.release(worker));
        memory::return_freed_memory();
        let outcome = work(&mut self.kernel(worker));
        self.release(worker);
        memory::return_freed_memory();
        outcome
    }
}
