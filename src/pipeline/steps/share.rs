//! Which of a stage's tasks each step runs.

use serde::{Deserialize, Serialize};

use crate::pipeline::pending::PendingTasks;
use crate::pipeline::plan::settings::Cluster;
use crate::pipeline::progress::Stage;

/// One share of one stage.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Step {
    pub stage: Stage,
    /// The number of the share, from zero.
    pub share: usize,
}

/// Into how many steps a stage is divided.
pub(super) fn count(stage: Stage, cluster: &Cluster) -> usize {
    if stage.is_serial() { 1 } else { cluster.tasks }
}

/// The share that `task` falls to. A share is consecutive tasks, since they read the same parts of
/// the point store. But regions come in order of size, so those are dealt out in turn.
pub(super) fn of_task(stage: Stage, task: usize, pending: &PendingTasks, shares: usize) -> usize {
    if stage == Stage::Regions { task % shares } else { task * shares / pending.total }
}
