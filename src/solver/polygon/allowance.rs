//! The work and memory left for a face, and how a solver stops without them.

use super::Shortfall;
use crate::error::Error;
use crate::solver::Limits;

/// Why a solver stopped early.
#[derive(Debug)]
pub(super) enum Halt {
    Short(Shortfall),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Step<T> = Result<T, Halt>;

/// What a solver expects to need.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub work: u64,
    pub bytes: usize,
}

pub(super) struct Allowance<'a> {
    pub work: u64,
    /// Its memory is lowered while a caller holds some.
    pub limits: Limits<'a>,
}

impl Allowance<'_> {
    /// Whether `cost` could be paid. Work is checked first, so that memory is blamed only where
    /// more of it would help.
    pub fn check(&self, cost: Cost) -> Step<()> {
        self.limits.check_stop()?;
        if cost.work > self.work || cost.bytes > self.limits.memory_bytes {
            let limited_by_memory = cost.work <= self.work;
            return Err(Halt::Short(Shortfall { limited_by_memory, ..Shortfall::default() }));
        }
        Ok(())
    }

    pub fn pay(&mut self, cost: Cost) -> Step<()> {
        self.check(cost)?;
        self.work -= cost.work;
        Ok(())
    }

    pub fn spend(&mut self, work: u64) -> Step<()> {
        self.pay(Cost { work, bytes: 0 })
    }

    /// Runs `task` with `bytes` less memory.
    pub fn holding<T>(&mut self, bytes: usize, task: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.check(Cost { work: 0, bytes })?;
        self.limits.memory_bytes -= bytes;
        let outcome = task(self);
        self.limits.memory_bytes += bytes;
        outcome
    }
}
