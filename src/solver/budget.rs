//! What a region may cost, and what solving it yields.
//!
//! The caller sets [`Limits`]. Each region turns them into one [`Allowance`], which its stages draw
//! on until one of them ends with a [`Halt`]. Tasks that run side by side share it through a
//! [`Meter`]. Work is counted and never timed, so a proof ends at the same point on any machine
//! and with any number of threads.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::geometry::Rect;

/// How much work a void or a hard face may take before it is left unproven.
///
/// Work is counted in operations, never by the clock, so results are reproducible.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Effort {
    /// Near-linear in the shore: proves only small voids.
    Low,
    /// Proves ponds and ragged outlines.
    #[default]
    Normal,
    /// Proves lakes, in minutes each.
    High,
    /// Stops only for lack of memory.
    Unlimited,
}

/// What the caller grants to each region.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits<'a> {
    pub effort: Effort,
    /// What one region may allocate, over all its threads.
    pub memory_bytes: usize,
    pub stop: &'a AtomicBool,
}

impl Limits<'_> {
    pub fn check_stop(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// Why a proof ended early.
#[derive(Debug)]
pub(super) enum Halt {
    /// The work or the memory ran out. The caller falls back on an unproven triangulation.
    Short(Shortfall),
    /// The job ends too, mostly because the stop flag is set.
    Failed(Error),
}

impl Halt {
    pub fn out_of_work() -> Self {
        Self::Short(Shortfall::default())
    }

    pub fn out_of_memory() -> Self {
        Self::Short(Shortfall { limited_by_memory: true, ..Shortfall::default() })
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The outcome of a step that draws on an [`Allowance`].
pub(super) type Step<T> = std::result::Result<T, Halt>;

/// Why a face is not proven, and what is known all the same.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Shortfall {
    /// Whether the work would have sufficed to go on, had there been more memory.
    pub limited_by_memory: bool,
    /// The lightest triangulation found so far.
    pub best: Option<Vec<[u32; 3]>>,
    /// No triangulation's edges, fixed edges left out, are shorter than this in all. Zero if
    /// unknown.
    pub lower_bound: f64,
}

/// What a step expects to need.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub work: u64,
    pub bytes: usize,
}

/// A region's reserve is its work divided by this. It is never refilled.
const RESERVE_FRACTION: u64 = 4;

/// What is left of a region's budget. Each method that can fail also looks at the stop flag.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance<'a> {
    /// In operations, each worth about a nanosecond on one core.
    pub work: u64,
    /// Its memory is lowered while a caller holds some.
    pub limits: Limits<'a>,
    /// Further operations, only for the dynamic programs that end a proof.
    reserve: u64,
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
        let work = base + per_vertex * vertices as u64;
        Self { work, limits: *limits, reserve: work / RESERVE_FRACTION }
    }

    /// An allowance without a reserve.
    pub fn exactly(work: u64, limits: Limits<'a>) -> Self {
        Self { work, limits, reserve: 0 }
    }

    /// This allowance with its work and its reserve divided by `divisor`.
    pub fn divided_by(self, divisor: u64) -> Self {
        Self { work: self.work / divisor, reserve: self.reserve / divisor, ..self }
    }

    /// Checks that `cost` could be paid. Work is checked first, so that memory is blamed only where
    /// more of it would help.
    pub fn check(&self, cost: Cost) -> Step<()> {
        self.limits.check_stop()?;
        if cost.work > self.work {
            Err(Halt::out_of_work())
        } else if cost.bytes > self.limits.memory_bytes {
            Err(Halt::out_of_memory())
        } else {
            Ok(())
        }
    }

    pub fn check_memory(&self, bytes: usize) -> Step<()> {
        self.check(Cost { work: 0, bytes })
    }

    /// Pays for work before it is done. A refusal costs nothing, so other faces keep their share.
    pub fn pay(&mut self, cost: Cost) -> Step<()> {
        self.check(cost)?;
        self.work -= cost.work;
        Ok(())
    }

    /// [`Self::pay`], for work that needs no memory to speak of.
    pub fn pay_work(&mut self, work: u64) -> Step<()> {
        self.pay(Cost { work, bytes: 0 })
    }

    /// Books work that has been done. If it was too much, nothing is left.
    pub fn spend(&mut self, work: u64) -> Step<()> {
        let sufficed = self.check(Cost { work, bytes: 0 });
        self.work = self.work.saturating_sub(work);
        sufficed
    }

    /// Whether [`Self::spend`] would fail. Inner loops ask this, to end without a `Result`.
    #[inline]
    pub fn is_exhausted_by(&self, work: u64) -> bool {
        work > self.work || self.limits.stop.load(Ordering::Relaxed)
    }

    /// Runs `task` with `bytes` less memory.
    pub fn holding<T>(&mut self, bytes: usize, task: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.check_memory(bytes)?;
        self.limits.memory_bytes -= bytes;
        let outcome = task(self);
        self.limits.memory_bytes += bytes;
        outcome
    }

    /// Runs a dynamic program. If it `ends_proof`, it may go on into the reserve, so that all the
    /// work before it is not dropped for want of a little more.
    pub fn with_reserve<T>(&mut self, ends_proof: bool, program: impl FnOnce(&mut Self) -> T) -> T {
        let lent = if ends_proof { self.reserve.min(u64::MAX - self.work) } else { 0 };
        (self.work, self.reserve) = (self.work + lent, self.reserve - lent);
        let outcome = program(self);
        let unused = lent.min(self.work);
        (self.work, self.reserve) = (self.work - unused, self.reserve + unused);
        outcome
    }

    /// Runs a step that may end anywhere and still be of use, on at most `work` operations and
    /// half of what is left.
    pub fn try_with(&mut self, work: u64, step: impl FnOnce(&mut Self) -> Step<()>) -> Step<()> {
        let granted = work.min(self.work / 2);
        let mut share = Self { work: granted, ..*self };
        let outcome = step(&mut share);
        self.work -= granted - share.work;
        match outcome {
            Err(Halt::Short(shortfall)) if !shortfall.limited_by_memory => Ok(()),
            other => other,
        }
    }

    /// Runs `tasks`, and books what they charge to the meter. If that is too much, their result is
    /// dropped, so it does not matter which of them was cut short.
    pub fn metered<T>(&mut self, tasks: impl FnOnce(&Meter) -> T) -> Step<T> {
        let meter = Meter { charged: AtomicU64::new(0), allowance: *self };
        let outcome = tasks(&meter);
        self.spend(meter.charged.into_inner()).map(|()| outcome)
    }
}

/// Adds up the work of parallel tasks while they run. It refuses one of them exactly if their whole
/// work exceeds the allowance, which does not depend on their order.
pub(super) struct Meter<'a> {
    charged: AtomicU64,
    allowance: Allowance<'a>,
}

#[cfg(test)]
thread_local! {
    /// All that this thread has charged to any meter, refused or not.
    pub(super) static METERED_WORK: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

impl Meter<'_> {
    /// Books work that has been done. Returns `None` if the task must end.
    pub fn charge(&self, work: u64) -> Option<()> {
        #[cfg(test)]
        METERED_WORK.set(METERED_WORK.get() + work);
        let total = self.charged.fetch_add(work, Ordering::Relaxed) + work;
        (!self.allowance.is_exhausted_by(total)).then_some(())
    }
}

/// A valid triangulation of a region, optimal outside `unproven`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Solution {
    /// Counter-clockwise, as indices into the region's points.
    pub triangles: Vec<[u32; 3]>,
    pub unproven: Vec<Unproven>,
}

/// A face whose triangulation may be heavier than its optimum, in working units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unproven {
    pub bounds: Rect,
    pub vertices: u64,
    /// The weight less a true lower bound.
    pub gap: f64,
    /// Whether more memory, at the same effort, would have let the proof go on.
    pub limited_by_memory: bool,
}
