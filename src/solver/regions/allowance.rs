//! What is left of a region's budget.

use crate::error::Error;
use crate::solver::{Effort, Limits};

/// Tasks between two looks at the budget and the stop flag. It is the same for any number of
/// threads, so that the work counted is too.
pub(super) const BATCH: usize = 128;

/// Why a proof ended early.
#[derive(Debug)]
pub(super) enum Halt {
    Work,
    Memory,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Operations, each worth about a nanosecond on one core, and bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance<'a> {
    pub work: u64,
    pub limits: Limits<'a>,
}

impl<'a> Allowance<'a> {
    /// The share per vertex keeps a long and easy region, such as a strip along the hull, provable.
    pub fn new(vertices: usize, limits: &Limits<'a>) -> Self {
        let (base, per_vertex): (u64, u64) = match limits.effort {
            Effort::Low => (20_000_000, 20_000),
            Effort::Normal => (20_000_000_000, 100_000),
            Effort::High => (1_000_000_000_000, 1_000_000),
            Effort::Unlimited => (u64::MAX, 0),
        };
        Self { work: base + per_vertex * vertices as u64, limits: *limits }
    }

    /// Books work that has been done.
    pub fn spend(&mut self, work: u64) -> Result<(), Halt> {
        self.limits.check_stop()?;
        let sufficed = self.afford(work, 0);
        self.work = self.work.saturating_sub(work);
        sufficed
    }

    /// Checks a cost before it is paid.
    pub fn afford(&self, work: u64, bytes: usize) -> Result<(), Halt> {
        if work > self.work {
            Err(Halt::Work)
        } else if bytes > self.limits.memory_bytes {
            Err(Halt::Memory)
        } else {
            Ok(())
        }
    }

    /// Runs a step that may end anywhere and still be of use, on at most `work` operations and
    /// half of what is left.
    pub fn try_with(
        &mut self,
        work: u64,
        step: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let granted = work.min(self.work / 2);
        let mut share = Self { work: granted, ..*self };
        let outcome = step(&mut share);
        self.work -= granted - share.work;
        match outcome {
            Err(Halt::Work) => Ok(()),
            other => other,
        }
    }
}
