//! The loop that removes edges which are in no locally minimal triangulation (LMT), for dense
//! graphs.
//!
//! An edge is *locally minimal* between two triangles if flipping it would not shorten it, and
//! every edge of the optimum is. Such a pair of triangles is the edge's *certificate*. An edge
//! without one *dies*, which may void the certificates of others, so [`LmtLoop`] visits the vertices
//! in passes. Each edge is *owned* by one of its ends. A [`visit`] finds those of a vertex's own edges
//! that lack a certificate, and [`fan`] searches for one.
//!
//! Tiles have a loop of their own, for vertices with few edges. Here a vertex may have thousands.

mod boxes;
mod fan;
mod visit;

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

pub(super) use self::visit::Rule;
use self::visit::{Batch, Record, Scratch};
use super::graph::Graph;
use crate::simd::{self, dispatch};
use crate::solver::budget::{Allowance, Step};

/// The visits of a batch all see the same graph, so the outcome is the same for any number of
/// threads. A pass has about this many batches, and larger ones wake the threads less often.
const BATCHES_PER_PASS: usize = 32;
const VISITS_PER_BATCH: RangeInclusive<usize> = 32..=512;
/// A batch whose vertices own fewer edges is not worth sharing among threads.
const MIN_SHARED_EDGES: usize = 1500;
/// The same for the half-edges of a sweep, and the operations for each.
const MIN_SHARED_SWEEP: usize = 6000;
const SWEEP_WORK: u64 = 3;

/// The certificates of one graph, which last from one rule to the next.
pub(super) struct LmtLoop {
    records: Vec<Record>,
    is_lattice: bool,
    /// The least patience with which an edge may have been kept.
    least_patience: usize,
}

impl LmtLoop {
    pub fn new(graph: &Graph) -> Self {
        let vertices = graph.vertices().into_par_iter().with_min_len(512);
        Self {
            records: vertices.map(|vertex| Record::new(graph, vertex)).collect(),
            is_lattice: graph.points.iter().all(|p| p.x.fract() == 0.0 && p.y.fract() == 0.0),
            least_patience: usize::MAX,
        }
    }

    /// Removes edges with an end in `focus` until each has a certificate. The graph is sound
    /// wherever this halts.
    pub fn prune(
        &mut self,
        graph: &mut Graph,
        rule: Rule,
        focus: &[bool],
        allowance: &mut Allowance,
    ) -> Step<()> {
        let is_more_patient = rule.patience > self.least_patience;
        self.least_patience = self.least_patience.min(rule.patience);
        self.records.iter_mut().for_each(|record| record.visited = 0);
        let mut is_due: Vec<_> = focus.iter().map(|_| AtomicBool::new(true)).collect();
        let (mut losses, mut clock, mut scratch) = (vec![0; focus.len()], 0, Scratch::default());
        let mut moves = Vec::new();
        for pass in 0..rule.passes {
            let due = graph.vertices().filter(|&vertex| {
                std::mem::take(is_due[vertex as usize].get_mut())
                    && self.records[vertex as usize].len() > 0
            });
            let mut due: Vec<_> = due.collect();
            allowance.spend(focus.len() as u64)?;
            if due.is_empty() {
                break;
            }
            // Neighbours are in consecutive batches, so deaths run along a shore within one pass.
            if pass % 2 == 1 {
                due.reverse();
            }
            let (least, most) = VISITS_PER_BATCH.into_inner();
            let batches = due.len().div_ceil((due.len() / BATCHES_PER_PASS).clamp(least, most));
            for first in 0..batches {
                clock += 1;
                let take = |&v: &u32| (v, std::mem::take(&mut self.records[v as usize]));
                let mut visits: Vec<_> = due[first..].iter().step_by(batches).map(take).collect();
                let mut work = sweep(graph, &mut visits, &losses, &mut moves);
                let batch = Batch {
                    graph,
                    is_lattice: self.is_lattice,
                    rule,
                    is_more_patient,
                    focus,
                    losses: &losses,
                    is_due: &is_due,
                    visits: visits.len(),
                    allowance: *allowance,
                };
                let outcomes = run_batch(&batch, &mut visits, &mut scratch);
                for ((vertex, mut record), (dead, spent)) in visits.into_iter().zip(outcomes) {
                    record.visited = clock;
                    self.records[vertex as usize] = record;
                    work += spent;
                    for [a, b] in dead.into_iter().flat_map(|to| [[vertex, to], [to, vertex]]) {
                        graph.live.clear(a, b);
                        losses[a as usize] = clock;
                        *is_due[a as usize].get_mut() = true;
                    }
                }
                allowance.spend(work)?;
            }
        }
        Ok(())
    }
}

/// Takes the dead half-edges out of the rings that are about to be visited. Returns the work done.
fn sweep(
    graph: &mut Graph,
    visits: &mut [(u32, Record)],
    losses: &[u32],
    moves: &mut Vec<u32>,
) -> u64 {
    let mut stale: Vec<_> = (visits.iter_mut())
        .filter(|(vertex, record)| losses[*vertex as usize] >= record.visited)
        .map(|(vertex, record)| {
            (*vertex, record, std::mem::take(&mut graph.half_edges[*vertex as usize]))
        })
        .collect();
    let half_edges: usize = stale.iter().map(|(.., ring)| ring.len()).sum();
    let sweep = |moves: &mut _, (vertex, record, ring): &mut (u32, &mut Record, _)| {
        record.sweep(*vertex, ring, &graph.live, moves);
    };
    if half_edges < MIN_SHARED_SWEEP {
        stale.iter_mut().for_each(|pending| sweep(moves, pending));
    } else {
        stale.par_iter_mut().with_min_len(4).for_each_init(Vec::new, sweep);
    }
    stale.into_iter().for_each(|(vertex, _, ring)| graph.half_edges[vertex as usize] = ring);
    SWEEP_WORK * half_edges as u64
}

/// For each visit, the other ends of the edges that die, and the work done.
fn run_batch(
    batch: &Batch,
    visits: &mut [(u32, Record)],
    scratch: &mut Scratch,
) -> Vec<(Vec<u32>, u64)> {
    let level = simd::level();
    let visit = |scratch: &mut Scratch, (vertex, record): &mut (u32, Record)| dispatch!(level, simd => batch.visit(simd, *vertex, record, scratch));
    let visit: &(dyn Fn(&mut _, &mut _) -> _ + Sync) = &visit;
    if visits.iter().map(|(_, record)| record.len()).sum::<usize>() < MIN_SHARED_EDGES {
        visits.iter_mut().map(|pending| visit(scratch, pending)).collect()
    } else {
        visits.par_iter_mut().with_min_len(2).map_init(Scratch::default, visit).collect()
    }
}

/// Marks the vertices around those that no fixed edges connect to the largest component. The edges
/// that keep a component detached start there: within `radius` times the distance to the nearest other
/// component.
pub(super) fn around_detached(graph: &Graph, radius: f64) -> Vec<bool> {
    let components = graph.components();
    let roots: Vec<_> = graph.vertices().map(|vertex| components.find(vertex) as usize).collect();
    let neighbours = |vertex: u32| {
        let ends = graph.undecided(vertex);
        ends.map(move |to| (to as usize, graph.at(vertex).distance_squared(graph.at(to))))
    };
    let largest = components.largest().unwrap_or(0) as usize;
    let is_unfinished = |&vertex: &u32| graph.undecided(vertex).next().is_some();
    let detached =
        graph.vertices().filter(|&vertex| roots[vertex as usize] != largest).filter(is_unfinished);
    let mut gaps = vec![f64::INFINITY; roots.len()];
    for vertex in detached.clone() {
        let root = roots[vertex as usize];
        let outside = neighbours(vertex).filter(|&(to, _)| roots[to] != root);
        gaps[root] = outside.map(|(_, square)| square).fold(gaps[root], f64::min);
    }
    let mut focus = vec![false; roots.len()];
    for vertex in detached {
        let reach_squared = radius * radius * gaps[roots[vertex as usize]];
        focus[vertex as usize] = true;
        neighbours(vertex).for_each(|(to, square)| focus[to] |= square <= reach_squared);
    }
    focus
}
