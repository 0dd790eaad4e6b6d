//! What a worker has at hand while it solves a node of the merge tree.

use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::plan::tree::Tree;
use crate::pipeline::progress::ProgressCounter;
use crate::pipeline::workers::Kernels;
use crate::solver::kernel::Kernel;
use crate::store::PointStore;

/// All but the `number` is shared with the other workers.
pub(super) struct TreeWorker<'a> {
    pub number: usize,
    pub context: &'a Context<'a>,
    pub tree: &'a Tree,
    pub points: &'a PointStore<'a>,
    pub kernels: &'a Kernels,
    /// Counts the points of the finished tiles.
    pub progress: &'a ProgressCounter<'a>,
}

impl TreeWorker<'_> {
    /// Lends this worker's kernel to `work` that needs `bytes`, as soon as the budget has room.
    pub fn with_kernel<T>(
        &self,
        bytes: usize,
        work: impl FnOnce(&mut Kernel) -> Result<T>,
    ) -> Result<T> {
        self.kernels.with(self.number, bytes, work)
    }
}
