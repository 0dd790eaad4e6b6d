//! The stages, and how far a job has come.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::{cmp, fmt};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A stage of a job. Stages compare by the order in which they run.
///
/// `Border`, `Layout`, `Clip` and `Reindex` come between `Index` and `Tiles`, and only in a job with
/// constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// Decodes the inputs into sorted runs.
    Sort,
    /// Cuts the sorted order into segments.
    Split,
    /// Merges the runs into segments of distinct vertices.
    Gather,
    /// Numbers the vertices and builds their tree of boxes.
    Index,
    /// Triangulates all that each tile can decide alone.
    Tiles,
    /// Closes the seams between neighbouring tiles.
    Merge,
    /// Closes the last seams, and the hull.
    Root,
    /// Solves the voids and hard faces.
    Regions,
    /// Turns the mesh into the output's bytes. A single process does that while it writes.
    Encode,
    /// Writes the output.
    Write,
    /// Finds the border of the gaps between the points, if those are limited.
    Border,
    /// Turns lines, polygons and that border into the edges to impose.
    Layout,
    /// Drops the points outside the area or in water, and adds the vertices of the imposed edges.
    Clip,
    /// Numbers the vertices that result, and builds their tree of boxes.
    Reindex,
}

impl Stage {
    /// In the order in which they run. Callers may cast a stage to a number, so new ones are
    /// declared last.
    pub(crate) const ALL: [Self; 14] = {
        use Stage::*;
        [
            Sort, Split, Gather, Index, Border, Layout, Clip, Reindex, Tiles, Merge, Root, Regions,
            Encode, Write,
        ]
    };

    /// Whether the stage cannot be spread over processes.
    pub(crate) fn is_serial(self) -> bool {
        matches!(
            self,
            Self::Split | Self::Index | Self::Layout | Self::Reindex | Self::Root | Self::Write
        )
    }
}

impl Ord for Stage {
    fn cmp(&self, other: &Self) -> cmp::Ordering {
        let position = |stage: &Self| Self::ALL.iter().position(|each| each == stage);
        position(self).cmp(&position(other))
    }
}

impl PartialOrd for Stage {
    fn partial_cmp(&self, other: &Self) -> Option<cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How far a stage has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stage that is running.
    pub stage: Stage,
    /// The points that it has dealt with in this run.
    pub done: u64,
    /// The points that it has to deal with in this run. Only an estimate while the input is read,
    /// but never less than `done`.
    pub total: u64,
}

pub(super) type Callback = Arc<dyn Fn(Progress) + Send + Sync>;

/// The caller's view of a running job: progress goes out, and a request to stop comes in.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    pub callback: Option<Callback>,
    pub stop: Arc<AtomicBool>,
}

impl Observer {
    pub fn check_stop(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Reports that a stage begins, with `total` points to deal with.
    pub(super) fn begin(&self, stage: Stage, total: u64) -> Result<ProgressCounter<'_>> {
        let counter = ProgressCounter {
            observer: self,
            state: Mutex::new(Progress { stage, done: 0, total }),
        };
        counter.advance(0)?;
        Ok(counter)
    }
}

/// Counts the points of one stage.
pub(super) struct ProgressCounter<'a> {
    observer: &'a Observer,
    state: Mutex<Progress>,
}

impl ProgressCounter<'_> {
    /// Reports that `points` more are done. Fails if the job has been asked to stop.
    pub fn advance(&self, points: u64) -> Result<()> {
        if let Some(callback) = &self.observer.callback {
            let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
            state.done += points;
            state.total = state.total.max(state.done);
            callback(*state);
        }
        self.observer.check_stop()
    }
}
