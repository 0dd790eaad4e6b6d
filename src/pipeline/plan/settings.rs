//! The resources of a job and the place of its output. They never change the mesh, unless too
//! little memory stops a proof.

use std::num::NonZeroUsize;

use serde::{Deserialize, Serialize};

use super::options::{JobOptions, TILE_GRANULE};
use super::stored_path::StoredPath;
use crate::error::Result;
use crate::store::memory::Budget;

/// What may change when a job is resumed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub output: StoredPath,
    /// The budget of each process, in bytes.
    pub memory: u64,
    pub threads: usize,
    pub tile_points: Option<u64>,
    /// For a job that runs as steps.
    pub cluster: Option<Cluster>,
}

/// What only the steps of a job need to know.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cluster {
    /// Into how many steps each stage is divided, unless it is serial.
    pub tasks: usize,
    /// Where the last step writes the report.
    pub report: Option<StoredPath>,
    pub require_optimal: bool,
}

impl Settings {
    pub fn of(job: &JobOptions, cluster: Option<Cluster>) -> Result<Self> {
        let budget = job.budget()?;
        Ok(Self {
            output: StoredPath::absolute(&job.output)?,
            memory: budget.bytes(),
            threads: budget.threads(job.threads.unwrap_or_else(available_threads)),
            tile_points: job.tile_points.map(|points| points / TILE_GRANULE * TILE_GRANULE),
            cluster,
        })
    }

    pub fn budget(&self) -> Result<Budget> {
        Budget::new(self.memory)
    }

    /// The threads of all processes together.
    pub fn all_threads(&self) -> u64 {
        (self.threads * self.cluster.as_ref().map_or(1, |cluster| cluster.tasks)) as u64
    }
}

/// The cores that the process may use, within its affinity and its control group's quota.
pub(crate) fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
