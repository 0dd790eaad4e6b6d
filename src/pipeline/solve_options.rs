//! [`SolveOptions`], the public settings of a solve in memory.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::progress::{Observer, Progress};
use crate::solver::{Effort, Limits};
use crate::store::memory::Budget;

/// How [`triangulate_with`](crate::triangulate_with) is to work, and how it is watched and stopped.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// let stop = Arc::new(AtomicBool::new(false));
/// let options = mintin::SolveOptions::new()
///     .on_progress(|now| eprintln!("{}: {} of {}", now.stage, now.done, now.total))
///     .stop_flag(Arc::clone(&stop));
/// let points = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]];
/// assert_eq!(mintin::triangulate_with(&points, &options)?.weight, 12.0);
///
/// stop.store(true, Ordering::Relaxed);
/// let stopped = mintin::triangulate_with(&points, &options);
/// assert!(matches!(stopped, Err(mintin::Error::Interrupted)));
/// # Ok::<(), mintin::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct SolveOptions {
    effort: Effort,
    pub(super) observer: Observer,
}

impl SolveOptions {
    /// Normal effort, without a callback or a stop flag.
    pub fn new() -> Self {
        Self::default()
    }

    /// How much work a void or a hard face may take.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Calls `callback` from the solver's threads, one call at a time. It should be quick. The
    /// stages are `Sort`, `Tiles` with the merges, and `Regions`. Constraints add `Border`, `Layout`
    /// and `Clip`.
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer.callback = Some(Arc::new(callback));
        self
    }

    /// Once `flag` is set, the solve fails with [`Error::Interrupted`](crate::Error::Interrupted).
    /// It first finishes the sort, or the tiles and merges in hand.
    pub fn stop_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.observer.stop = flag;
        self
    }

    /// What a region may take: the effort, and the memory that a job has by default.
    pub(super) fn limits(&self) -> Limits<'_> {
        let memory_bytes = Budget::by_default().task_bytes();
        Limits { effort: self.effort, memory_bytes, stop: &self.observer.stop }
    }
}

impl fmt::Debug for SolveOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SolveOptions").field("effort", &self.effort).finish_non_exhaustive()
    }
}
