//! The diamond filter, the LMT loop, and what they leave undecided.

mod blocks;
mod region;

pub(crate) use blocks::{BLOCK_POINTS, FAN_OUT, PointBlocks, SliceBlocks, nodes_at, root_level};
pub(crate) use region::Region;
