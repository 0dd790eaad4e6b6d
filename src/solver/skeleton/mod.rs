//! The diamond filter, the LMT loop, and what they leave undecided.

mod blocks;
mod by_length;
mod canonical;
mod certain;
mod certificate;
mod diamond;
mod enclosure;
mod graph;
mod lmt;
mod neighbours;
mod point_tree;
mod polygons;
mod residual;
mod rings;
mod segment_tree;

#[cfg(test)]
pub(crate) use blocks::root_level;
pub(crate) use blocks::{BLOCK_POINTS, FAN_OUT, PointBlocks, SliceBlocks, nodes_at};
pub(crate) use canonical::canonicalise;
pub(crate) use diamond::filter;
pub(crate) use enclosure::Faces;
pub(crate) use graph::{Graph, LocalVertex};
pub(crate) use point_tree::{POINT_TREE_BYTES, PointTree};
pub(crate) use polygons::{Polygon, finish_polygons};
pub(crate) use residual::{Hull, Residual, ResidualEdge, ResidualVertex};

use crate::error::Result;

/// Turns a linked graph into its LMT skeleton: dead edges gone, rings sorted, certain edges marked.
pub(crate) fn reduce(
    level: fearless_simd::Level,
    tree: &mut PointTree,
    graph: &mut Graph,
) -> Result<()> {
    lmt::prune(level, tree, graph, lmt::Rigour::Fast, &[])?;
    crate::simd::dispatch!(level, simd => certain::mark_quickly(simd, graph))
}
