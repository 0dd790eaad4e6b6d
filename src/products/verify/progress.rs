//! Tells the caller how far a check has come, and lets it stop.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::Result;
use crate::products::Observer;

/// Counts the vertices, input points and triangles that have been read.
pub(super) struct Progress<'a> {
    observer: &'a Observer<'a>,
    done: AtomicU64,
    /// An estimate: a check may read more, and the count then stays here.
    total: u64,
}

impl<'a> Progress<'a> {
    pub fn new(observer: &'a Observer<'a>, total: u64) -> Self {
        Self { observer, done: AtomicU64::new(0), total }
    }

    /// Fails if the caller wants the check to end.
    pub fn advance(&self, items: usize) -> Result<()> {
        let done = self.done.fetch_add(items as u64, Ordering::Relaxed) + items as u64;
        (self.observer)(done.min(self.total), self.total)
    }

    /// For work that is not counted.
    pub fn check_stop(&self) -> Result<()> {
        self.advance(0)
    }

    pub fn finish(&self) -> Result<()> {
        (self.observer)(self.total, self.total)
    }
}
