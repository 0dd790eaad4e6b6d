//! Brings enclosed faces to a form that depends on the points alone.
//!
//! The fast passes leave a few dead edges, and which ones depends on the tiles. That cannot change
//! an optimum, but it could change whether a region fits its budget, and what it gets if not. So
//! regions go through the rules by their definitions, which have a single fixed point.

use fearless_simd::Level;
use rayon::prelude::*;

use super::certain::mark_exactly;
use super::diamond::definition;
use super::edge_state::EdgeState;
use super::graph::{Edge, Graph, LocalVertex};
use super::lmt::{Rigour, prune};
use super::point_tree::PointTree;
use super::segment_tree::SegmentTree;
use crate::error::Result;
use crate::simd::dispatch;
use crate::solver::Limits;

const EDGES_PER_JOB: usize = 4096;

/// Leaves the rings sorted and the certain edges marked.
pub(crate) fn canonicalise(
    level: Level,
    tree: &mut PointTree,
    graph: &mut Graph,
    limits: &Limits,
) -> Result<()> {
    let mut constraints = tree.constraints();
    for Edge { ends, state, .. } in graph.edges.iter_mut() {
        limits.check_stop()?;
        let [a, b] = ends.map(|end| graph.points[end.index()]);
        if *state == EdgeState::UNDECIDED && !definition::passes(tree, constraints.as_mut(), a, b)?
        {
            *state = EdgeState::GONE;
        }
    }
    let mut earlier = vec![EdgeState::UNDECIDED; graph.edges.len()];
    let mut certificates = Vec::new();
    for round in 0.. {
        limits.check_stop()?;
        let has_become_certain = |(edge, earlier): (&Edge, &EdgeState)| {
            (edge.state.is_certain() && !earlier.is_certain()).then_some(edge.ends)
        };
        let mut fresh: Vec<_> =
            graph.edges.iter().zip(&earlier).filter_map(has_become_certain).collect();
        fresh.sort_unstable();
        let segment = |ends: [LocalVertex; 2]| ends.map(|end| graph.points[end.index()]);
        let fixed_edges = SegmentTree::new(fresh.into_iter().map(segment).collect());
        if remove_crossing(graph, &fixed_edges) || round == 0 {
            graph.link()?;
            prune(level, tree, graph, Rigour::Canonical, &certificates)?;
            certificates.clear();
            certificates.extend(graph.edges.iter().map(Edge::certificate));
        }
        let affected = near_changes(graph, &mut earlier);
        let chosen = |vertex: LocalVertex| round == 0 || affected[vertex.index()];
        let is_empty = |corners| tree.is_triangle_empty(corners);
        if !dispatch!(level, simd => mark_exactly(simd, graph, chosen, is_empty))? {
            break;
        }
    }
    Ok(())
}

/// The ends of the edges that have changed since `earlier`, and the neighbours of those that have
/// lost one. Brings `earlier` up to date.
fn near_changes(graph: &Graph, earlier: &mut [EdgeState]) -> Vec<bool> {
    let mut affected = vec![false; graph.points.len()];
    let mut has_lost_edge = affected.clone();
    for (edge, earlier) in graph.edges.iter().zip(earlier) {
        if std::mem::replace(earlier, edge.state) != edge.state {
            for end in edge.ends {
                affected[end.index()] = true;
                has_lost_edge[end.index()] |= edge.state == EdgeState::GONE;
            }
        }
    }
    for ([a, b], _) in graph.live_edges() {
        affected[a.index()] |= has_lost_edge[b.index()];
        affected[b.index()] |= has_lost_edge[a.index()];
    }
    affected
}

/// Returns whether any undecided edge crossed a fixed edge. Idle threads help.
fn remove_crossing(graph: &mut Graph, fixed_edges: &SegmentTree) -> bool {
    let remove = |Edge { ends, state, .. }: &mut Edge| {
        let [a, b] = ends.map(|end| graph.points[end.index()]);
        let is_dead = *state == EdgeState::UNDECIDED && fixed_edges.crosses(a, b);
        if is_dead {
            *state = EdgeState::GONE;
        }
        is_dead
    };
    graph
        .edges
        .par_iter_mut()
        .with_min_len(EDGES_PER_JOB)
        .map(remove)
        .reduce(|| false, |a, b| a | b)
}
