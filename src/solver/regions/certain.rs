//! Finds live edges that must be in the optimum.
//!
//! [`add_uncrossed`] is the cheap rule, for all edges. [`add_bridges`] is stronger and dearer, and
//! is tried only on edges that would connect a detached component.

use std::cell::Cell;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::BATCH;
use super::graph::{Graph, Side, is_convex, is_locally_minimal};
use super::lmt::TURN_WORK;
use crate::collections::union_find::UnionFind;
use crate::geometry::segments_cross;
use crate::solver::budget::{Allowance, Step};

/// Adds the edges that no live edge between two neighbours of one end crosses. If such an edge were
/// not in the optimum, the optimum's triangle at that end would have a side that does.
pub(super) fn add_uncrossed(
    graph: &Graph,
    certain: &mut Vec<[u32; 2]>,
    allowance: &mut Allowance,
) -> Step<()> {
    let vertices: Vec<_> = graph.vertices().collect();
    for batch in vertices.chunks(BATCH) {
        let batch = batch.par_iter().with_min_len(16);
        let outcomes: Vec<_> =
            batch.map(|&vertex| uncrossed_at(graph, vertex, allowance)).collect();
        let work = outcomes.iter().map(|outcome| outcome.1).sum();
        certain.extend(outcomes.into_iter().flat_map(|outcome| outcome.0));
        allowance.spend(work)?;
    }
    Ok(())
}

/// The certain edges among those that `vertex` owns, and the work done.
fn uncrossed_at(graph: &Graph, vertex: u32, allowance: &Allowance) -> (Vec<[u32; 2]>, u64) {
    let half_edges = graph.around(vertex);
    let steps = Cell::new(half_edges.len() as u64);
    let mut found = Vec::new();
    // An edge that crosses one half-edge mostly crosses the next too.
    let mut last: Option<[u32; 2]> = None;
    for (index, &half_edge) in half_edges.iter().enumerate() {
        let edge = [vertex, half_edge.to()];
        if graph.owns(vertex, half_edge)
            && !last.is_some_and(|last| cross(graph, edge, last))
            // An eighth for each vertex bounds how far a batch can overrun the budget.
            && !allowance.is_exhausted_by(8 * steps.get() * TURN_WORK)
        {
            last = crossing_nearby(graph, vertex, index, &steps, allowance, |_| true);
            found.extend(last.is_none().then_some(edge));
        }
    }
    (found, steps.get() * TURN_WORK)
}

fn cross(graph: &Graph, [a, b]: [u32; 2], [c, d]: [u32; 2]) -> bool {
    segments_cross(graph.at(a), graph.at(b), graph.at(c), graph.at(d))
}

/// A live edge that `counts`, joins two neighbours of `vertex`, and crosses its half-edge at
/// `index`. Once the budget is used up it returns the half-edge itself, which so stays undecided.
fn crossing_nearby(
    graph: &Graph,
    vertex: u32,
    index: usize,
    steps: &Cell<u64>,
    allowance: &Allowance,
    mut counts: impl FnMut([u32; 2]) -> bool,
) -> Option<[u32; 2]> {
    let half_edges = graph.around(vertex);
    let [lefts, rights] = Side::BOTH.map(|side| graph.beside(vertex, index, side));
    steps.set(steps.get() + (lefts.len() + rights.len()) as u64);
    let (a, b) = (graph.at(vertex), graph.at(half_edges[index].to()));
    lefts.iter().rev().find_map(|&left| {
        if allowance.is_exhausted_by(steps.get() * TURN_WORK) {
            return Some([vertex, half_edges[index].to()]);
        }
        steps.set(steps.get() + rights.len() as u64 / 2);
        let crosses = |&&right: &&u32| {
            graph.live.get(left, right)
                && is_convex(a, b, graph.at(left), graph.at(right))
                && counts([left, right])
        };
        rights.iter().rev().find(crosses).map(|&right| [left, right])
    })
}

/// Adds edges that join separate `components`, by the criterion of Cheng, Katoh and
/// Sugai. Of the optimum's edges that cross an edge, one is the shorter diagonal of a convex
/// quadrilateral. So only such *active* edges can keep an edge out of the optimum.
pub(super) fn add_bridges(
    graph: &Graph,
    components: &mut UnionFind,
    certain: &mut Vec<[u32; 2]>,
    allowance: &mut Allowance,
) -> Step<()> {
    let steps = Cell::new(0);
    let granted = *allowance;
    let mut known = FxHashMap::default();
    let mut is_active = |[c, d]: [u32; 2]| {
        // Calling an edge active is always safe, and ends a search that has outrun the budget.
        granted.is_exhausted_by(steps.get() * TURN_WORK)
            || *known
                .entry([c.min(d), c.max(d)])
                .or_insert_with(|| is_active(graph, [c, d], &steps, &granted))
    };
    for vertex in graph.vertices() {
        let mut last: Option<[u32; 2]> = None;
        for (index, &half_edge) in graph.around(vertex).iter().enumerate() {
            let edge = [vertex, half_edge.to()];
            if !graph.owns(vertex, half_edge)
                || components.find(vertex) == components.find(half_edge.to())
                || last.is_some_and(|last| cross(graph, edge, last))
            {
                continue;
            }
            last = crossing_nearby(graph, vertex, index, &steps, &granted, &mut is_active).or_else(
                || {
                    graph.vertices().find_map(|from| {
                        steps.set(steps.get() + graph.around(from).len() as u64 / 2);
                        let others =
                            graph.around(from).iter().map(|half_edge| [from, half_edge.to()]);
                        others
                            .filter(|other| other[0] < other[1])
                            .find(|&other| cross(graph, edge, other) && is_active(other))
                    })
                },
            );
            if last.is_none() {
                components.union(vertex, half_edge.to());
                certain.push(edge);
            }
            allowance.spend(steps.take() * TURN_WORK)?;
        }
    }
    Ok(())
}

/// Whether an edge is the shorter diagonal of some convex quadrilateral of live edges. Also true if
/// the budget runs out.
fn is_active(
    graph: &Graph,
    [from, to]: [u32; 2],
    steps: &Cell<u64>,
    allowance: &Allowance,
) -> bool {
    let index = graph.index_of(from, to);
    let [lefts, rights] = Side::BOTH.map(|side| {
        let apexes = graph.apexes(from, index, side, None, steps);
        apexes.map(|apex| apex.point).collect::<Vec<_>>()
    });
    let (a, b) = (graph.at(from), graph.at(to));
    lefts.iter().any(|&left| {
        steps.set(steps.get() + rights.len() as u64);
        let is_shorter =
            |&right: &_| is_convex(a, b, left, right) && is_locally_minimal(a, b, left, right);
        allowance.is_exhausted_by(steps.get() * TURN_WORK) || rights.iter().any(is_shorter)
    })
}
