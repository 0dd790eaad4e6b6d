//! Divides the survey's points among the tasks of the border stage.

use std::ops::Range;

/// The points whose border edges are found at once. This bounds a worker's memory.
pub(crate) const PIECE_POINTS: u64 = 1 << 15;
/// Bounds the files of border edges.
const MAX_TASKS: u64 = 2048;

/// Each task has a range of ranks, made of whole pieces.
#[derive(Clone, Copy)]
pub(crate) struct BorderTasks {
    points: u64,
    task_points: u64,
}

impl BorderTasks {
    pub fn new(points: u64) -> Self {
        Self { points, task_points: points.div_ceil(MAX_TASKS).next_multiple_of(PIECE_POINTS) }
    }

    pub fn count(self) -> usize {
        self.points.div_ceil(self.task_points) as usize
    }

    /// The ranks of each of a task's pieces.
    pub fn pieces(self, task: usize) -> impl Iterator<Item = Range<u64>> {
        let start = task as u64 * self.task_points;
        let end = self.points.min(start + self.task_points);
        (start..end).step_by(PIECE_POINTS as usize).map(move |at| at..end.min(at + PIECE_POINTS))
    }
}
