//! Runs a long call on a thread of its own, while the calling thread waits without the GIL.
//!
//! Python handles signals only in its main thread, and only when that runs. So the caller wakes at
//! intervals to let it, and to call the progress callback. The worker never touches Python, which
//! is why it may outlive the call, or the interpreter.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use pyo3::prelude::*;

use super::errors::{catch_panic, exception};
use crate::error::{Error, Result};
use crate::pipeline::{self, Progress};

/// The end of the work wakes the caller at once, so this delays no result.
const INTERVAL: Duration = Duration::from_millis(50);
/// Work that waits for a pipe or a dead disk never sees the stop flag. After this long it is left
/// to end by itself.
const PATIENCE: Duration = Duration::from_secs(3);

/// What the caller and the worker share: progress goes one way, and a request to stop the other.
#[derive(Clone, Default)]
pub(super) struct Link {
    pub stop: Arc<AtomicBool>,
    /// The name of each stage since the caller last looked, and its latest done and total.
    news: Arc<Mutex<Vec<(String, u64, u64)>>>,
}

impl Link {
    fn tell(&self, stage: String, done: u64, total: u64) {
        let mut news = self.news.lock().unwrap_or_else(PoisonError::into_inner);
        news.pop_if(|(last, ..)| *last == stage);
        news.push((stage, done, total));
    }

    /// The callback for a job or a solve in memory.
    pub fn on_progress(&self) -> impl Fn(Progress) + Send + Sync + use<> {
        let link = self.clone();
        move |now| link.tell(now.stage.to_string(), now.done, now.total)
    }

    /// The observer for work on a mesh, which is one `stage`.
    pub fn observer(&self, stage: &'static str) -> impl Fn(u64, u64) -> Result<()> + Sync {
        // The threads report out of order.
        let most_done = Mutex::new(0);
        move |done, total| {
            let mut most_done = most_done.lock().unwrap_or_else(PoisonError::into_inner);
            *most_done = done.max(*most_done).min(total);
            self.tell(stage.into(), *most_done, total);
            self.check_stop()
        }
    }

    pub fn check_stop(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn call_back(&self, callback: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
        let news = std::mem::take(&mut *self.news.lock().unwrap_or_else(PoisonError::into_inner));
        let Some(callback) = callback else { return Ok(()) };
        news.into_iter().try_for_each(|now| callback.call1(now).map(drop))
    }
}

/// Runs `work`, and calls `progress` with a stage's name, its done and its total. An exception
/// from that or from a signal's handler stops the work, and is raised.
pub(super) fn run<T: Send + 'static>(
    py: Python<'_>,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Link) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (link, (sender, receiver)) = (Link::default(), crossbeam_channel::bounded(1));
    let workers_link = link.clone();
    let thread = std::thread::Builder::new().name("mintin".into()).spawn(move || {
        // A caller that has given up no longer listens.
        let _ = sender.send(catch_panic(|| work(&workers_link)));
    });
    if let Err(error) = thread {
        return Err(exception(py, &Error::Memory(format!("cannot start a thread: {error}"))));
    }
    let outcome = loop {
        match py.detach(|| receiver.recv_timeout(INTERVAL)) {
            Ok(outcome) => break outcome,
            Err(RecvTimeoutError::Disconnected) => break Err(Error::Internal("no result".into())),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Err(reason) = py.check_signals().and_then(|()| link.call_back(progress)) {
            link.stop.store(true, Ordering::Relaxed);
            py.detach(|| drop(receiver.recv_timeout(PATIENCE)));
            return Err(reason);
        }
    };
    let result = outcome.map_err(|error| exception(py, &error))?;
    link.call_back(progress).map(|()| result)
}

/// Runs `work` in a new rayon pool, of a thread for each core or at most `threads`.
pub(super) fn in_pool<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    pipeline::pool(pipeline::available_threads().min(threads.unwrap_or(usize::MAX)))?.install(work)
}

/// For the test that a panic becomes an exception, since no input is known to cause one.
#[pyfunction]
pub(super) fn panic_in_pool(py: Python<'_>, message: String) -> PyResult<()> {
    run(py, None, move |_| in_pool(None, || panic!("{message}")))
}
