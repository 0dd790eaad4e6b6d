//! How the solver sees the sorted points: blocks of ranks under a tree of bounding boxes.
//!
//! A point's *rank* is its position in the Hilbert order, so a range of ranks is compact in the
//! plane. The trait hides whether the blocks come from a slice or from the work directory.

use crate::error::Result;
use crate::geometry::{Point, Rect};
use crate::solver::constraints::ConstraintBlocks;

/// Block `i` holds the ranks from `i · BLOCK_POINTS` on.
pub(crate) const BLOCK_POINTS: usize = 1024;
/// Node `i` of a level covers the nodes from `i · FAN_OUT` on of the level below.
pub(crate) const FAN_OUT: u64 = 4;

/// Distinct points in Hilbert order, in working coordinates.
pub(crate) trait PointBlocks: Sync {
    fn point_count(&self) -> u64;

    /// The tight box of a tree node. Level 0 has a node per block.
    fn bounds(&self, level: u32, index: u64) -> Rect;

    /// Fills `points`, which has the block's length: `BLOCK_POINTS`, or less for the last block.
    fn read_block(&self, block: u64, points: &mut [Point]) -> Result<()>;

    /// The edges that are imposed on these points, if any.
    fn constraints(&self) -> Option<&dyn ConstraintBlocks> {
        None
    }
}

/// Points, with the edges that are imposed on them.
pub(crate) struct Constrained<'a> {
    pub points: &'a dyn PointBlocks,
    pub constraints: &'a dyn ConstraintBlocks,
}

impl PointBlocks for Constrained<'_> {
    fn point_count(&self) -> u64 {
        self.points.point_count()
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        self.points.bounds(level, index)
    }

    fn read_block(&self, block: u64, points: &mut [Point]) -> Result<()> {
        self.points.read_block(block, points)
    }

    fn constraints(&self) -> Option<&dyn ConstraintBlocks> {
        Some(self.constraints)
    }
}

pub(crate) fn nodes_at(point_count: u64, level: u32) -> u64 {
    point_count.div_ceil(BLOCK_POINTS as u64 * FAN_OUT.pow(level))
}

/// The lowest level with a single node.
pub(crate) fn root_level(point_count: u64) -> u32 {
    (0..).find(|&level| nodes_at(point_count, level) <= 1).unwrap_or(0)
}

/// Points that are already in memory.
pub(crate) struct SliceBlocks<'a> {
    points: &'a [Point],
    levels: Vec<Vec<Rect>>,
}

impl<'a> SliceBlocks<'a> {
    pub fn new(points: &'a [Point]) -> Self {
        let blocks = points.chunks(BLOCK_POINTS).map(|block| Rect::around(block.iter().copied()));
        Self { points, levels: Rect::tree(blocks.collect(), FAN_OUT as usize) }
    }
}

impl PointBlocks for SliceBlocks<'_> {
    fn point_count(&self) -> u64 {
        self.points.len() as u64
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        self.levels[level as usize][index as usize]
    }

    fn read_block(&self, block: u64, points: &mut [Point]) -> Result<()> {
        points.copy_from_slice(&self.points[block as usize * BLOCK_POINTS..][..points.len()]);
        Ok(())
    }
}
