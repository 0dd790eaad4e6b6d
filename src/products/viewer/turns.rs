//! Bounds how many requests are worked on at once, and so their memory and their share of the
//! machine.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::IsDropped;
use crate::error::{Error, Result};

/// How often a waiting thread looks again.
const PAUSE: Duration = Duration::from_millis(10);

/// A channel that holds one message for each request at work.
pub(super) struct Turns {
    begin: Sender<()>,
    end: Receiver<()>,
}

/// Ends a turn when it is dropped.
pub(super) struct Turn<'a>(&'a Receiver<()>);

impl Turns {
    pub fn new(at_once: usize) -> Self {
        let (begin, end) = crossbeam_channel::bounded(at_once);
        Self { begin, end }
    }

    /// Waits for a turn, unless the browser stops waiting first.
    pub fn take(&self, is_dropped: &IsDropped) -> Result<Turn<'_>> {
        while !is_dropped() {
            if self.begin.send_timeout((), PAUSE).is_ok() {
                return Ok(Turn(&self.end));
            }
        }
        Err(Error::Interrupted)
    }

    /// Lets work in the background give way to requests.
    pub fn wait_until_idle(&self) {
        while !self.begin.is_empty() {
            std::thread::sleep(PAUSE);
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let _ = self.0.recv();
    }
}
