//! Finds live edges that must be in the optimum.
//!
//! [`add_uncrossed`] is the cheap rule, for all edges. [`add_bridges`] is stronger and dearer, and
//! is tried only on edges that would connect a detached component.

use std::cell::Cell;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::BATCH;
use super::graph::{Graph, HalfEdge, STEP_WORK, Side, is_convex, is_locally_minimal};
use crate::collections::union_find::UnionFind;
use crate::geometry::{Point, orient, segments_cross};
use crate::solver::budget::{Allowance, Meter, Step};
use crate::solver::diamond_property::Blocked;

/// If both ends of an edge that crosses `ab` are further from `a` than 1 + 1/sin α = 2.585 times the
/// length of `ab`, its diamond holds a disc around the crossing that has `a` and `b` on opposite
/// sides. This is a little over the square of that.
const BLOCKED_BEYOND_SQUARED: f64 = 6.7;
/// A vertex with very many edges reports its work after this many steps.
const STEPS_PER_CHARGE: u64 = 10_000;
/// [`Which::Shortest`] takes this many edges of each vertex.
const SHORTEST: usize = 2;

/// The edges that [`add_uncrossed`] examines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Which {
    /// Enough to join up a line of points, such as a scan line.
    Shortest,
    All,
}

/// Adds the edges that no live edge between two neighbours of one end crosses. If such an edge were
/// not in the optimum, the optimum's triangle at that end would have a side that does.
pub(super) fn add_uncrossed(
    graph: &Graph,
    which: Which,
    has_diamonds: bool,
    certain: &mut Vec<[u32; 2]>,
    allowance: &mut Allowance,
) -> Step<()> {
    for first in graph.vertices().step_by(4 * BATCH) {
        let batch = first..graph.vertices().end.min(first + 4 * BATCH as u32);
        let found: Vec<_> = allowance.metered(|meter| {
            let search = |ring: &mut Ring, vertex| {
                ring.load(graph, vertex);
                ring.uncrossed(graph, which, has_diamonds, meter).unwrap_or_default()
            };
            batch.into_par_iter().with_min_len(64).map_init(Ring::default, search).collect()
        })?;
        certain.extend(found.into_iter().flatten());
    }
    Ok(())
}

/// A thread's scratch space: the live half-edges of one vertex.
#[derive(Default)]
struct Ring {
    vertex: u32,
    /// Counter-clockwise, each with its end and its squared length.
    half_edges: Vec<(HalfEdge, Point, f64)>,
    /// The indices of those that could share a triangle with the edge in hand, on its left and on
    /// its right, in the order of turning away from it.
    beside: [Vec<usize>; 2],
}

impl Ring {
    fn load(&mut self, graph: &Graph, vertex: u32) {
        let live =
            graph.around(vertex).iter().filter(|half_edge| graph.live.get(vertex, half_edge.to()));
        let centre = graph.at(vertex);
        self.vertex = vertex;
        self.half_edges.clear();
        self.half_edges.extend(live.map(|&half_edge| {
            let end = graph.at(half_edge.to());
            (half_edge, end, centre.distance_squared(end))
        }));
    }

    /// The certain edges among those that the vertex owns. `None` if the meter refuses.
    fn uncrossed(
        &mut self,
        graph: &Graph,
        which: Which,
        has_diamonds: bool,
        meter: &Meter,
    ) -> Option<Vec<[u32; 2]>> {
        let (vertex, count, a) = (self.vertex, self.half_edges.len(), graph.at(self.vertex));
        let mut shortest = [f64::INFINITY; SHORTEST];
        for &(.., square) in self.half_edges.iter().filter(|_| which == Which::Shortest) {
            if square < shortest[SHORTEST - 1] {
                shortest[SHORTEST - 1] = square;
                shortest.sort_unstable_by(f64::total_cmp);
            }
        }
        let (mut found, mut steps) = (Vec::new(), 2 * count as u64);
        // A chord that crosses one half-edge mostly crosses the next too.
        let mut last: Option<[usize; 2]> = None;
        for index in 0..count {
            let (half_edge, b, square) = self.half_edges[index];
            last = last.filter(|&[left, _]| left != index);
            let beyond = |[left, right]: [usize; 2]| {
                orient(self.half_edges[left].1, self.half_edges[right].1, b) > 0.0
            };
            if square > shortest[SHORTEST - 1]
                || last.is_some_and(beyond)
                || !graph.owns(vertex, half_edge)
            {
                continue;
            }
            steps += self.list_beside(a, index);
            let near = if has_diamonds { square * BLOCKED_BEYOND_SQUARED } else { f64::INFINITY };
            last = self.crossing(graph, [a, b], near, &mut steps, meter)?;
            found.extend(last.is_none().then_some([vertex, half_edge.to()]));
        }
        meter.charge(steps * STEP_WORK).map(|()| found)
    }

    /// Lists the half-edges on each side, up to the first fixed one or half a turn.
    fn list_beside(&mut self, a: Point, index: usize) -> u64 {
        let (count, b) = (self.half_edges.len(), self.half_edges[index].1);
        for (side, beside) in Side::BOTH.into_iter().zip(&mut self.beside) {
            beside.clear();
            for at in (1..count).map(|steps| side.turn(index, steps, count)) {
                let (half_edge, end, _) = self.half_edges[at];
                if !side.holds(a, b, end) {
                    break;
                }
                beside.push(at);
                if half_edge.has(HalfEdge::FIXED) {
                    break;
                }
            }
        }
        (self.beside[0].len() + self.beside[1].len()) as u64
    }

    /// A live chord from the left to the right that crosses `ab`, and has an end no further from
    /// `a` than the root of `near`. It turns as far left as can be, to serve the next edges too.
    /// If `near` is finite the diamond property holds, and a chord that `a` and `b` block is dead.
    fn crossing(
        &mut self,
        graph: &Graph,
        [a, b]: [Point; 2],
        near: f64,
        steps: &mut u64,
        meter: &Meter,
    ) -> Option<Option<[usize; 2]>> {
        let Self { half_edges, beside: [lefts, rights], .. } = self;
        // Moves the near ones to the front.
        let mut near_rights = 0;
        for at in 0..rights.len() {
            if half_edges[rights[at]].2 <= near {
                rights.swap(near_rights, at);
                near_rights += 1;
            }
        }
        for &left in lefts.iter().rev() {
            let (to_left, c, square) = half_edges[left];
            let rights = if square <= near { &rights[..] } else { &rights[..near_rights] };
            *steps += 1 + rights.len() as u64 / 2;
            let crosses = |&&right: &&usize| {
                let (to_right, d, _) = half_edges[right];
                let is_blocked = || {
                    let mut blocked = Blocked::default();
                    [a, b].into_iter().for_each(|point| blocked.add(c, d, point));
                    blocked.both()
                };
                graph.live.get(to_left.to(), to_right.to())
                    && is_convex(a, b, c, d)
                    && !(near.is_finite() && is_blocked())
            };
            if let Some(&right) = rights.iter().rev().find(crosses) {
                return Some(Some([left, right]));
            }
            if *steps > STEPS_PER_CHARGE {
                meter.charge(std::mem::take(steps) * STEP_WORK)?;
            }
        }
        Some(None)
    }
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
        if allowance.is_exhausted_by(steps.get() * STEP_WORK) {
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
        granted.is_exhausted_by(steps.get() * STEP_WORK)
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
                        let others = graph.undecided(from).map(|to| [from, to]);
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
            allowance.spend(steps.take() * STEP_WORK)?;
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
    let [lefts, rights] =
        Side::BOTH.map(|side| graph.apexes(from, index, side, steps).collect::<Vec<_>>());
    let (a, b) = (graph.at(from), graph.at(to));
    lefts.iter().any(|&left| {
        steps.set(steps.get() + rights.len() as u64);
        let is_shorter =
            |&right: &_| is_convex(a, b, left, right) && is_locally_minimal(a, b, left, right);
        allowance.is_exhausted_by(steps.get() * STEP_WORK) || rights.iter().any(is_shorter)
    })
}
