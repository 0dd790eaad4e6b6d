//! A job as the caller has described it, before any file has been looked at.

use std::path::PathBuf;

use super::constraints::{Lengths, Role};
use crate::error::{Error, Result};
use crate::formats::points::ReadOptions;
use crate::pipeline::progress::Observer;
use crate::solver::Effort;
use crate::store::Duplicates;
use crate::store::memory::Budget;

/// Tiles begin at multiples of this, the number of points in a leaf of the solver's point tree.
pub(super) const TILE_GRANULE: u64 = 16;
const DEFAULT_WORK_SUFFIX: &str = ".mintin-work";

/// The methods of [`Job`](crate::Job) that set these fields say what each means.
#[derive(Clone, Default)]
pub(crate) struct JobOptions {
    pub inputs: Vec<PathBuf>,
    pub output: PathBuf,
    pub read: ReadOptions,
    pub duplicates: Duplicates,
    pub effort: Effort,
    pub max_edge: Option<f64>,
    /// Each is a file, perhaps with a colon and a layer.
    pub vectors: Vec<(Role, PathBuf)>,
    pub lengths: Lengths,
    pub memory: Option<u64>,
    pub threads: Option<usize>,
    pub work_dir: Option<PathBuf>,
    pub tile_points: Option<u64>,
    pub restart: bool,
    pub observer: Observer,
}

impl JobOptions {
    /// The work directory: the one that was chosen, or one beside the output.
    pub fn work_folder(&self) -> PathBuf {
        self.work_dir.clone().unwrap_or_else(|| {
            let mut name = self.output.clone().into_os_string();
            name.push(DEFAULT_WORK_SUFFIX);
            name.into()
        })
    }

    pub fn budget(&self) -> Result<Budget> {
        self.memory.map_or_else(|| Ok(Budget::by_default()), Budget::new)
    }

    /// Refuses options that make no sense.
    pub fn check(&self) -> Result<()> {
        if self.threads == Some(0) {
            return Err(Error::Usage("a job needs at least 1 thread".into()));
        }
        if self.tile_points.is_some_and(|points| points < TILE_GRANULE) {
            return Err(Error::Usage(format!("a tile must have at least {TILE_GRANULE} points")));
        }
        self.read.check()?;
        self.lengths.check()?;
        crate::formats::meshes::check_max_edge(self.max_edge)
    }
}
