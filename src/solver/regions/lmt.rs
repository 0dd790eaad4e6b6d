//! The loop that removes edges which are in no locally minimal triangulation (LMT), for dense
//! graphs.
//!
//! An edge is *locally minimal* between two triangles if flipping it would not shorten it, and
//! every edge of the optimum is. Such a pair of triangles is the edge's *certificate*. An edge
//! without one *dies*, which may void the certificates of others, so [`prune`] visits the vertices
//! in passes. Each edge is *owned*, and examined, by one of its ends. The triangles on one side of
//! an edge are its *fan*.
//!
//! Tiles have a loop of their own, for vertices with few edges. Here a vertex may have thousands.

use std::cell::{Cell, OnceCell};

use rayon::prelude::*;

use super::BATCH;
use super::graph::{Apex, Graph, HalfEdge, HalfPlaneFilter, LANES, Side, is_locally_minimal};
use crate::collections::union_find::UnionFind;
use crate::solver::budget::{Allowance, Step};

/// The highest degree at which edges are examined, since certificates hold indices as `u16`.
const MAX_DEGREE: usize = u16::MAX as usize;
/// The operations that a step around a vertex counts as.
pub(super) const TURN_WORK: u64 = 16;
/// How far around a detached component edges are examined, as a multiple of its distance to the
/// nearest other component.
const FOCUS_RADIUS: f64 = 5.0;
/// Rounding can cost the search for the farthest pair 8ε of the distance at each of its at most 16
/// levels, so a pair that it finds this close to the edge's length settles nothing.
const NEAR_TIE: f64 = 1.0 - 1e-12;

/// The indices of the left and the right apex among the owner's half-edges.
type Certificate = [u16; 2];
/// In place of a certificate: the edge must be examined.
const UNTESTED: Certificate = [u16::MAX; 2];
/// In place of a certificate: the edge is dead, fixed, or examined from its other end.
const NOT_OWNED: Certificate = [u16::MAX, 0];

/// How hard the loop tries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    /// An edge with more triangles than this on both sides is kept without a certificate.
    pub patience: usize,
    /// The most passes over the vertices. Between two straight shores, deaths follow one another
    /// for thousands of them.
    pub passes: usize,
    /// LMT+: the other sides of a certificate's triangles must be locally minimal beside them too.
    pub is_plus: bool,
}

/// What a vertex remembers between visits.
#[derive(Clone, Default)]
struct Record {
    /// By index.
    certificates: Vec<Certificate>,
    /// The batch of its last visit.
    visited: u32,
}

/// Removes edges with an end in `focus` until each has a certificate. The graph is sound wherever
/// this halts.
///
/// The vertices of a batch all see the graph as it was before the batch, so threads cannot change
/// the outcome.
pub(super) fn prune(
    graph: &mut Graph,
    rule: Rule,
    focus: &[bool],
    allowance: &mut Allowance,
) -> Step<()> {
    let mut records = vec![Record::default(); focus.len()];
    // The batch in which each vertex last lost an edge.
    let mut losses = vec![0; focus.len()];
    let mut is_due = vec![true; focus.len()];
    let mut clock = 0;
    for pass in 0..rule.passes {
        let due = graph.vertices().filter(|&v| std::mem::take(&mut is_due[v as usize]));
        let mut due: Vec<_> =
            due.filter(|&v| focus[v as usize] && graph.around(v).len() <= MAX_DEGREE).collect();
        if due.is_empty() {
            break;
        }
        // Neighbours are in consecutive batches, so deaths run along a shore within one pass.
        if pass % 2 == 1 {
            due.reverse();
        }
        let (started, batches) = (clock, due.len().div_ceil(BATCH / 4));
        for batch in 0..batches {
            clock += 1;
            let take = |&v: &u32| (v, std::mem::take(&mut records[v as usize]));
            let mut visits: Vec<_> = due[batch..].iter().step_by(batches).map(take).collect();
            let shared = Shared { graph, rule, focus, losses: &losses, allowance: *allowance };
            let outcomes: Vec<_> = (visits.par_iter_mut().with_min_len(4))
                .map(|(vertex, record)| Visit::new(&shared, *vertex).run(record))
                .collect();
            let mut work = 0;
            for ((vertex, record), (dead, spent)) in visits.into_iter().zip(outcomes) {
                records[vertex as usize] = Record { visited: clock, ..record };
                work += spent;
                for [a, b] in dead.into_iter().flat_map(|to| [[vertex, to], [to, vertex]]) {
                    graph.live.clear(a, b);
                    losses[a as usize] = clock;
                }
            }
            allowance.spend(work)?;
        }
        let mut work = 2 * focus.len();
        for vertex in graph.vertices().filter(|&vertex| losses[vertex as usize] > started) {
            is_due[vertex as usize] = true;
            graph
                .around(vertex)
                .iter()
                .for_each(|half_edge| is_due[half_edge.to() as usize] = true);
            work += graph.around(vertex).len();
        }
        allowance.spend(work as u64)?;
    }
    Ok(())
}

/// Marks the vertices around those that no fixed edges connect to the largest component. The edges
/// that keep a component detached start there: within a few times the distance to the nearest other
/// component.
pub(super) fn around_detached(graph: &Graph, components: &UnionFind) -> Vec<bool> {
    let roots: Vec<_> = graph.vertices().map(|vertex| components.find(vertex) as usize).collect();
    let neighbours = |vertex: u32| {
        let ends = graph.around(vertex).iter().map(|half_edge| half_edge.to());
        ends.map(move |to| (to as usize, graph.at(vertex).distance_squared(graph.at(to))))
    };
    let largest = components.largest().unwrap_or(0) as usize;
    let detached = graph.vertices().filter(|&vertex| roots[vertex as usize] != largest);
    let mut gaps = vec![f64::INFINITY; roots.len()];
    for vertex in detached.clone() {
        let root = roots[vertex as usize];
        let outside = neighbours(vertex).filter(|&(to, _)| roots[to] != root);
        gaps[root] = outside.map(|(_, square)| square).fold(gaps[root], f64::min);
    }
    let mut focus = vec![false; roots.len()];
    for vertex in detached {
        let reach_squared = FOCUS_RADIUS * FOCUS_RADIUS * gaps[roots[vertex as usize]];
        focus[vertex as usize] = true;
        neighbours(vertex).for_each(|(to, square)| focus[to] |= square <= reach_squared);
    }
    focus
}

/// What all visits of a batch see.
struct Shared<'a> {
    graph: &'a Graph<'a>,
    rule: Rule,
    /// By vertex: whether it is visited at all.
    focus: &'a [bool],
    /// By vertex: the batch in which it last lost an edge.
    losses: &'a [u32],
    /// As it was before the batch.
    allowance: Allowance<'a>,
}

/// The examination of the edges that one vertex owns.
struct Visit<'a> {
    shared: &'a Shared<'a>,
    vertex: u32,
    /// By index: the deaths during this visit, which the graph does not know yet.
    has_died: Vec<bool>,
    filter: OnceCell<HalfPlaneFilter>,
    steps: Cell<u64>,
}

impl<'a> Visit<'a> {
    fn new(shared: &'a Shared, vertex: u32) -> Self {
        let degree = shared.graph.around(vertex).len();
        let steps = Cell::new(10 + degree as u64 / 4);
        Self { shared, vertex, has_died: vec![false; degree], filter: OnceCell::new(), steps }
    }

    /// The other ends of the edges that die, and the work done.
    fn run(mut self, record: &mut Record) -> (Vec<u32>, u64) {
        let graph = self.shared.graph;
        let half_edges = graph.around(self.vertex);
        let mut suspects = self.suspects(record);
        let certificates = &mut record.certificates;
        let (mut dead, mut fans) = (Vec::new(), Default::default());
        // One death often brings the next, so a fan is peeled from either side in turn.
        loop {
            let earlier_deaths = dead.len();
            self.steps.set(self.steps.get() + suspects.len() as u64 / 2);
            suspects.retain(|&index| {
                if !self.needs_certificate(certificates[index]) || self.has_used_its_share() {
                    return true;
                }
                let found = self.certify(index, &mut fans);
                certificates[index] = found.map_or(NOT_OWNED, |pair| pair.map(|apex| apex as u16));
                self.has_died[index] = found.is_none();
                dead.extend(found.is_none().then_some(half_edges[index].to()));
                found.is_some()
            });
            if dead.len() == earlier_deaths {
                return (dead, self.steps.get() * TURN_WORK);
            }
            suspects.reverse();
        }
    }

    /// A visit starts no new edge past an eighth of the budget, so that its batch cannot overrun
    /// the budget more than a few times.
    fn has_used_its_share(&self) -> bool {
        self.shared.allowance.is_exhausted_by(8 * self.steps.get() * TURN_WORK)
    }

    /// Whether this visit alone has used up the budget. The edge in hand is then kept untested.
    fn is_exhausted(&self) -> bool {
        self.shared.allowance.is_exhausted_by(self.steps.get() * TURN_WORK)
    }

    /// Whether an edge of its own needs a new certificate.
    fn needs_certificate(&self, held: Certificate) -> bool {
        held == UNTESTED || held.iter().any(|&apex| self.has_died[apex as usize])
    }

    /// Withdraws the certificates that have lost an edge since the last visit. Unless there are
    /// none, returns the indices of all its own edges.
    fn suspects(&self, record: &mut Record) -> Vec<usize> {
        let Shared { graph, rule, focus, losses, .. } = *self.shared;
        let half_edges = graph.around(self.vertex);
        if record.visited == 0 {
            let is_own = |half_edge: HalfEdge| {
                !half_edge.has(HalfEdge::FIXED)
                    && (!focus[half_edge.to() as usize] || graph.owns(self.vertex, half_edge))
            };
            let start =
                |&half_edge: &HalfEdge| if is_own(half_edge) { UNTESTED } else { NOT_OWNED };
            record.certificates = half_edges.iter().map(start).collect();
        }
        let has_lost = |vertex: u32| losses[vertex as usize] >= record.visited;
        let (all_in_doubt, mut checks, mut any) = (has_lost(self.vertex), 0, false);
        for (held, half_edge) in record.certificates.iter_mut().zip(half_edges) {
            if *held != NOT_OWNED && (all_in_doubt || has_lost(half_edge.to())) {
                let stands = |apex: &u16| {
                    let apex = half_edges[*apex as usize].to();
                    graph.live.get(apex, half_edge.to()) && graph.live.get(self.vertex, apex)
                };
                checks += 1;
                if *held == UNTESTED || rule.is_plus || !held.iter().all(stands) {
                    (*held, any) = (UNTESTED, true);
                }
            }
        }
        self.steps.set(self.steps.get() + checks);
        (0..half_edges.len() * usize::from(any))
            .filter(|&index| record.certificates[index] != NOT_OWNED)
            .collect()
    }

    /// This vertex's filter, built on first use, if it has enough edges to gain from one.
    fn filter(&self) -> Option<&HalfPlaneFilter> {
        let is_worthwhile = self.has_died.len() > 2 * LANES;
        let build = || {
            self.steps.set(self.steps.get() + self.has_died.len() as u64);
            HalfPlaneFilter::new(self.shared.graph, self.vertex)
        };
        is_worthwhile.then(|| self.filter.get_or_init(build))
    }

    /// Finds a certificate for the half-edge at `index`, in time linear in the degree up to a
    /// logarithm. `fans` is scratch space.
    fn certify(&self, index: usize, fans: &mut [Vec<Apex>; 2]) -> Option<[usize; 2]> {
        let (graph, half_edges) = (self.shared.graph, self.shared.graph.around(self.vertex));
        let (a, b) = (graph.at(self.vertex), graph.at(half_edges[index].to()));
        // Mapping `Side::BOTH` would copy these large iterators.
        let apexes = |side| {
            graph.apexes(self.vertex, index, side, self.filter(), &self.steps).filter(move |apex| {
                !self.has_died[apex.index]
                    && (!self.shared.rule.is_plus || self.is_backed(index, apex.index, side))
            })
        };
        let (mut lefts, mut rights) = (apexes(Side::Left), apexes(Side::Right));
        let mut pair = [lefts.next()?, rights.next()?];
        for (fan, apex) in fans.iter_mut().zip(pair) {
            fan.clear();
            fan.push(apex);
        }
        // If any pair has a reflex angle at b, the first has; if any has one at a, the last has.
        loop {
            if is_locally_minimal(a, b, pair[0].point, pair[1].point)
                || fans.iter().all(|fan| fan.len() > self.shared.rule.patience)
            {
                return Some(pair.map(|apex| apex.index));
            }
            let further = [lefts.next(), rights.next()];
            if further.iter().all(Option::is_none) {
                break;
            }
            for (side, apex) in further.into_iter().enumerate() {
                fans[side].extend(apex);
                pair[side] = apex.unwrap_or(pair[side]);
            }
        }
        let [lefts, rights] = &*fans;
        self.steps.set(self.steps.get() + (lefts.len() + rights.len()) as u64);
        let (square, farthest) = farthest_pair(lefts, rights);
        if square < NEAR_TIE * a.distance_squared(b) {
            return None;
        }
        let pairs = lefts.iter().flat_map(|&left| rights.iter().map(move |&right| [left, right]));
        let mut pairs = std::iter::once(farthest).chain(pairs);
        let found = pairs.find(|[left, right]| {
            self.steps.set(self.steps.get() + 1);
            self.is_exhausted() || is_locally_minimal(a, b, left.point, right.point)
        });
        found.map(|pair| pair.map(|apex| apex.index))
    }

    /// Whether both other edges of a triangle on one side of a half-edge can be locally minimal
    /// with it.
    fn is_backed(&self, index: usize, apex: usize, side: Side) -> bool {
        let (graph, half_edges) = (self.shared.graph, self.shared.graph.around(self.vertex));
        let is_backed = |from: u32, index: usize, outside: Side, inner: u32| {
            let half_edges = graph.around(from);
            let filter = self.filter().filter(|_| from == self.vertex);
            let [a, b, inner] =
                [from, half_edges[index].to(), inner].map(|vertex| graph.at(vertex));
            half_edges[index].has(HalfEdge::FIXED)
                || graph.apexes(from, index, outside, filter, &self.steps).any(
                    |Apex { point: outer, .. }| {
                        let (left, right) =
                            if outside == Side::Left { (outer, inner) } else { (inner, outer) };
                        is_locally_minimal(a, b, left, right)
                    },
                )
        };
        let (other, tip) = (half_edges[index].to(), half_edges[apex].to());
        self.steps.set(self.steps.get() + 10);
        self.is_exhausted()
            || is_backed(self.vertex, apex, side, other)
                && is_backed(other, graph.index_of(other, tip), side.opposite(), self.vertex)
    }
}

/// The farthest pair of two fans whose pairs are all convex, and its square. The distances form a
/// Monge matrix (Cheng, Katoh and Sugai): a later left apex has an earlier farthest right apex.
fn farthest_pair(lefts: &[Apex], rights: &[Apex]) -> (f64, [Apex; 2]) {
    let middle = lefts.len() / 2;
    let (mut square, mut split) = (0.0, 0);
    for (index, right) in rights.iter().enumerate() {
        let candidate = lefts[middle].point.distance_squared(right.point);
        if candidate > square {
            (square, split) = (candidate, index);
        }
    }
    let mut best = (square, [lefts[middle], rights[split]]);
    for (lefts, rights) in
        [(&lefts[..middle], &rights[split..]), (&lefts[middle + 1..], &rights[..=split])]
    {
        if !lefts.is_empty() {
            let found = farthest_pair(lefts, rights);
            best = if found.0 > best.0 { found } else { best };
        }
    }
    best
}
