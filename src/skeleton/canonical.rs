//! Brings enclosed faces to a form that depends on the points alone.
//!
//! The fast passes leave a few dead edges, and which ones depends on the tiles. That cannot change
//! an optimum, but it could change whether a region fits its budget, and what it gets if not. So
//! regions go through the rules by their definitions, which have a single fixed point.

use fearless_simd::Level;

use super::atlas::Atlas;
use super::certain::mark_certain;
use super::diamond::definition;
use super::graph::{Edge, EdgeState, Graph};
use super::lmt::{Rigour, prune};
use super::walls::WallTree;
use crate::error::Result;
use crate::geometry::Point;

/// Leaves the rings sorted and the certain edges marked.
pub(crate) fn canonicalise(level: Level, atlas: &mut Atlas, graph: &mut Graph) -> Result<()> {
    remove_undecided(graph, |[a, b]| Ok(!definition::passes(atlas, a, b)?))?;
    let mut is_pruned = false;
    loop {
        let mut certain: Vec<_> =
            graph.live_edges().filter(|edge| edge.1).map(|edge| edge.0).collect();
        certain.sort_unstable();
        let segment = |ends: [super::LocalVertex; 2]| ends.map(|end| graph.points[end.index()]);
        let walls = WallTree::new(certain.into_iter().map(segment).collect());
        if remove_undecided(graph, |[a, b]| Ok(walls.crosses(a, b)))? || !is_pruned {
            graph.link()?;
            prune(level, atlas, graph, Rigour::Canonical)?;
            is_pruned = true;
        }
        let may_be_face = |corners: [Point; 3], is_unknown: bool| {
            let is_walled_off = is_unknown && walls.crosses(corners[1], corners[2]);
            Ok(!is_walled_off && atlas.is_triangle_empty(corners)?)
        };
        if !mark_certain(graph, may_be_face)? {
            return Ok(());
        }
    }
}

/// Returns whether any edge was dead.
fn remove_undecided(
    graph: &mut Graph,
    mut is_dead: impl FnMut([Point; 2]) -> Result<bool>,
) -> Result<bool> {
    let mut has_removed = false;
    for Edge { ends, state, .. } in graph.edges.iter_mut() {
        if *state == EdgeState::UNDECIDED && is_dead(ends.map(|end| graph.points[end.index()]))? {
            (*state, has_removed) = (EdgeState::GONE, true);
        }
    }
    Ok(has_removed)
}
