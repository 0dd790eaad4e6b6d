//! What a region may cost, and what solving it yields.

use std::sync::atomic::{AtomicBool, Ordering};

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
