//! What every stage may use, whatever its inputs are.

use std::path::Path;

use super::plan::manifest::Manifest;
use super::plan::sort_tasks;
use super::plan::task_graph::TaskGraph;
use super::progress::Observer;
use super::task_files::layout::LAYOUT;
use super::task_files::points::{PointIndex, read_index};
use crate::error::Result;
use crate::remedy::Remedy;
use crate::store::memory::Budget;
use crate::store::{ConstraintStore, PointStore, WorkDir};

/// The plan, the work directory and the limits of one process. No stage changes it.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub manifest: &'a Manifest,
    pub directory: &'a WorkDir,
    pub budget: Budget,
    pub observer: &'a Observer,
    /// Where the tile buffers go: the work directory, unless the machine has a disk of its own.
    pub buffer_dir: &'a Path,
}

impl<'a> Context<'a> {
    pub fn new(
        manifest: &'a Manifest,
        directory: &'a WorkDir,
        observer: &'a Observer,
    ) -> Result<Self> {
        let budget = manifest.settings.budget()?;
        Ok(Self { manifest, directory, budget, observer, buffer_dir: directory.path() })
    }

    /// How many tasks of this size may run at once on the current rayon pool.
    pub fn workers(&self, task_bytes: usize) -> usize {
        self.budget.workers(rayon::current_num_threads(), task_bytes)
    }

    /// How many tasks may sort at once. The length of a run was fixed when the job began, so it
    /// may not fit the budget of a resumed job.
    pub fn sorting_workers(&self) -> Result<usize> {
        let bytes = sort_tasks::task_bytes(self.manifest.run_points);
        let admitted =
            self.budget.admit(bytes, || "the sorted runs of the job being resumed".into());
        admitted.map_err(|error| error.with_remedy(Remedy::MoreMemoryOrRestart))?;
        Ok(self.workers(bytes))
    }

    pub fn task_graph(&self, index: &PointIndex) -> TaskGraph {
        self.manifest.tiling.task_graph(index.vertex_count())
    }

    /// The index of the vertices that are triangulated.
    pub fn mesh_index(&self) -> Result<PointIndex> {
        read_index(self.directory, self.manifest.mesh_store())
    }

    /// Maps the sorted vertices, of which only a part of the budget's size stays resident. Clipped
    /// ones come with their constraints.
    pub fn open_points(&self, index: &PointIndex) -> Result<PointStore<'a>> {
        let points = PointStore::open(self.directory, index, self.budget.mapped_bytes())?;
        Ok(match index.about.clipped {
            Some(_) => points.with_constraints(ConstraintStore::open(self.directory, [LAYOUT])?),
            None => points,
        })
    }
}
