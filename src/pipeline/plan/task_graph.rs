//! The tasks of the stages `tiles`, `merge` and `root`, which are the *nodes* of a graph.
//!
//! A vertex's *rank* is its position in Hilbert order. A task of `tiles` is a *batch* of tiles, and
//! covers a range of ranks. A task of `merge` covers a *window* of the plane, and reads what the
//! batches have left there. The root reads what all windows have left. Each node has its own file,
//! so a node is the least work that a killed job can lose.

use std::ops::Range;

use crate::pipeline::progress::Stage;
use crate::solver::kernel;

/// The most ranges that are merged at once.
const FAN_IN: u64 = 4;
/// A range with this many points, or this many tiles, is worth a residual of its own.
const ENOUGH_POINTS: u64 = 1 << 12;
const ENOUGH_TILES: u64 = 64;
/// Bounds the files in the work directory.
const MAX_BATCHES: u64 = 4096;
/// The residuals of this many tiles take about as much memory to merge as one tile took.
const BATCHES_PER_WINDOW: u64 = 4;
/// Lets the threads share even a small job's seams.
const MIN_WINDOWS: usize = 4;
/// A window has the memory of a tile, but of none smaller than this: the borders of tiny windows
/// would leave most of a seam open.
const MIN_WINDOW_TILE_POINTS: u64 = 1 << 14;

#[derive(Clone, Debug)]
pub(crate) struct TaskGraph {
    pub vertices: u64,
    pub tile_points: u64,
    /// What one merge may take. It follows from the plan alone, so that a task which is run again
    /// leaves the same work.
    pub window_bytes: usize,
    /// The points under one residual: those of a tile, or of several tiny ones.
    range_points: u64,
    batch_points: u64,
}

impl TaskGraph {
    /// The budget has room for tiles of `max_tile_points`.
    pub fn new(vertices: u64, tile_points: u64, max_tile_points: u64) -> Self {
        let range_points =
            ENOUGH_POINTS.min(ENOUGH_TILES * tile_points).next_multiple_of(tile_points);
        let batch_points = vertices.div_ceil(MAX_BATCHES).next_multiple_of(range_points);
        let like_tile = max_tile_points.min(vertices).max(MIN_WINDOW_TILE_POINTS);
        let window_bytes = kernel::tile_bytes(like_tile as usize);
        Self { vertices, tile_points, window_bytes, range_points, batch_points }
    }

    pub fn tile_count(&self) -> u64 {
        self.vertices.div_ceil(self.tile_points)
    }

    /// The nodes of a stage, by task. They are numbered stage by stage, and other stages have none.
    pub fn nodes(&self, stage: Stage) -> Range<usize> {
        let batches = self.vertices.div_ceil(self.batch_points) as usize;
        let window_points = BATCHES_PER_WINDOW * self.batch_points.max(MIN_WINDOW_TILE_POINTS);
        let windows =
            (self.vertices.div_ceil(window_points) as usize).max(batches.min(MIN_WINDOWS));
        match stage {
            Stage::Tiles => 0..batches,
            Stage::Merge => batches..batches + windows,
            Stage::Root => batches + windows..batches + windows + 1,
            _ => 0..0,
        }
    }

    pub fn root(&self) -> usize {
        self.nodes(Stage::Root).start
    }

    pub fn ranks(&self, batch: usize) -> Range<u64> {
        let start = batch as u64 * self.batch_points;
        start..self.vertices.min(start + self.batch_points)
    }

    /// Cuts a batch into the ranges that each leave a residual.
    pub fn ranges(&self, batch: usize) -> Vec<Range<u64>> {
        cut(self.ranks(batch), self.range_points)
    }

    /// Cuts a range of several tiles into at most `FAN_IN` of whole tiles.
    pub fn subranges(&self, ranks: Range<u64>) -> Vec<Range<u64>> {
        let size = (ranks.end - ranks.start).div_ceil(FAN_IN).next_multiple_of(self.tile_points);
        cut(ranks, size)
    }
}

fn cut(ranks: Range<u64>, size: u64) -> Vec<Range<u64>> {
    let end = ranks.end;
    ranks.step_by(size as usize).map(|start| start..end.min(start + size)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_of_whole_tiles_share_out_the_ranks_and_merges_do_not_grow() {
        for (vertices, tile_points) in
            [(3, 16), (16_385, 16), (999_999, 992), (100_000_000_007, 65_536)]
        {
            let graph = TaskGraph::new(vertices, tile_points, tile_points);
            let mut next = 0;
            for range in graph.nodes(Stage::Tiles).flat_map(|batch| graph.ranges(batch)) {
                assert!(range.end - range.start < ENOUGH_POINTS + tile_points);
                let parts = graph.subranges(range);
                assert!(parts.len() as u64 <= FAN_IN);
                for part in parts {
                    assert_eq!((part.start, part.start % tile_points), (next, 0));
                    next = part.end;
                }
            }
            assert_eq!(next, vertices);
            assert!(
                !graph.nodes(Stage::Merge).is_empty() && graph.root() as u64 <= 2 * MAX_BATCHES
            );
            assert!(graph.window_bytes <= kernel::tile_bytes(65_536));
        }
    }
}
