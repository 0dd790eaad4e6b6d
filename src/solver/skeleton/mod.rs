//! From sorted points to the LMT skeleton: the edges that are certainly in the optimum, and the few
//! undecided ones between them. LMT stands for locally minimal triangulation.
//!
//! An edge is *live* until it is proven not to be in the optimum. A vertex is *complete* when the
//! graph at hand holds all of its live edges. Each step is sound for any set of complete vertices,
//! which is why it can run on one tile at a time:
//!
//! 1. [`diamond`] finds each vertex's live edges, by searching the [`point_tree`].
//! 2. [`graph`] links them into rows of half-edges, each edge with its [`edge_state`].
//! 3. [`lmt`] removes the edges that have no [`certificate`].
//! 4. [`rings`] sorts the rows by angle, and [`certain`] marks the edges that nothing crosses.
//! 5. [`polygons`] hands each closed, simple face to the dynamic program.
//! 6. [`residual`] holds what is left, and [`join`] unites it with its neighbours', by ranks or in
//!    a [`window`].
//! 7. [`enclosure`] takes out the faces that are closed but not simple, and [`canonical`] makes them
//!    independent of the tiles.
//! 8. [`fragments`] cuts up what the windows leave, and [`root`] puts the last faces together. It
//!    closes a [`paged_hull`], and a group that is too large for memory becomes a [`paged_graph`].

mod blocks;
mod by_length;
mod canonical;
mod certain;
mod certificate;
mod diamond;
mod edge_state;
mod enclosure;
mod fragments;
mod graph;
mod join;
mod lmt;
mod nearest;
mod neighbours;
mod paged_graph;
mod paged_hull;
mod point_tree;
mod polygons;
mod residual;
mod rings;
mod root;
mod segment_tree;
mod window;

#[cfg(test)]
pub(crate) use blocks::root_level;
pub(crate) use blocks::{BLOCK_POINTS, Constrained, FAN_OUT, PointBlocks, SliceBlocks, nodes_at};
pub(crate) use canonical::canonicalise;
pub(crate) use diamond::filter;
pub(crate) use enclosure::Faces;
pub(crate) use fragments::{Fragments, Link, WindowSummary};
pub(crate) use graph::{Graph, LocalVertex};
pub(crate) use join::Joined;
pub(crate) use nearest::least_weight;
pub(crate) use paged_graph::{PagedFace, PagedGraph};
pub(crate) use paged_hull::PagedHull;
pub(super) use point_tree::Node;
pub(crate) use point_tree::{POINT_TREE_BYTES, PointTree};
pub(crate) use polygons::{Polygon, finish_polygons};
pub(crate) use residual::{Hull, HullCandidates, Residual, ResidualEdge, ResidualVertex};
#[cfg(test)]
pub(crate) use root::Assembled;
pub(crate) use root::{FragmentSource, Group, Root};
pub(crate) use window::{Scope, Window};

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
