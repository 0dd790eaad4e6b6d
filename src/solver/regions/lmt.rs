//! The LMT loop for dense graphs: an edge dies when no pair of triangles makes it locally minimal.

use std::cell::{Cell, OnceCell};

use rayon::prelude::*;

use super::BATCH;
use super::graph::{Apex, Graph, Side, Spoke, is_locally_minimal};
use super::lists::Groups;
use super::sieve::{LANES, Sieve};
use crate::solver::budget::{Allowance, Step};

/// The highest degree at which edges are examined, since certificates hold places as `u16`.
const MAX_DEGREE: usize = u16::MAX as usize;
/// The operations that a step around a vertex counts as.
pub(super) const TURN_WORK: u64 = 16;
/// In gaps between a loose group and the next.
const FOCUS_RADIUS: f64 = 5.0;
/// Rounding can cost the search for the farthest pair 8ε of the distance at each of its at most 16
/// levels, so a pair that it finds this close to the edge's length settles nothing.
const NEAR_TIE: f64 = 1.0 - 1e-12;

/// The places of the left and the right apex among the owner's spokes.
type Certificate = [u16; 2];
const UNTESTED: Certificate = [u16::MAX; 2];
/// Dead, a wall, or examined from the other end.
const NOT_OWNED: Certificate = [u16::MAX, 0];

/// How hard the loop tries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    /// An edge with more triangles than this on both sides is kept without a certificate.
    pub patience: usize,
    /// Between two straight shores, deaths follow one another for thousands of passes.
    pub passes: usize,
    /// LMT+: the other sides of a certificate's triangles must be locally minimal beside them too.
    pub is_plus: bool,
}

/// What a vertex remembers between visits.
#[derive(Clone, Default)]
struct Record {
    /// By place.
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
            graph.around(vertex).iter().for_each(|spoke| is_due[spoke.to() as usize] = true);
            work += graph.around(vertex).len();
        }
        allowance.spend(work as u64)?;
    }
    Ok(())
}

/// Marks the vertices around those that no wall ties to the largest group. The edges that keep a
/// group loose start there: within a few times the distance to the nearest other group.
pub(super) fn around_loose_groups(graph: &Graph, groups: &Groups) -> Vec<bool> {
    let leaders: Vec<_> = graph.vertices().map(|vertex| groups.leader(vertex) as usize).collect();
    let neighbours = |vertex: u32| {
        let ends = graph.around(vertex).iter().map(|spoke| spoke.to());
        ends.map(move |to| (to as usize, graph.at(vertex).distance_squared(graph.at(to))))
    };
    let mainland = groups.largest() as usize;
    let loose = graph.vertices().filter(|&vertex| leaders[vertex as usize] != mainland);
    let mut gaps = vec![f64::INFINITY; leaders.len()];
    for vertex in loose.clone() {
        let leader = leaders[vertex as usize];
        let abroad = neighbours(vertex).filter(|&(to, _)| leaders[to] != leader);
        gaps[leader] = abroad.map(|(_, square)| square).fold(gaps[leader], f64::min);
    }
    let mut focus = vec![false; leaders.len()];
    for vertex in loose {
        let reach_squared = FOCUS_RADIUS * FOCUS_RADIUS * gaps[leaders[vertex as usize]];
        focus[vertex as usize] = true;
        neighbours(vertex).for_each(|(to, square)| focus[to] |= square <= reach_squared);
    }
    focus
}

/// What all visits of a batch see.
struct Shared<'a> {
    graph: &'a Graph<'a>,
    rule: Rule,
    focus: &'a [bool],
    losses: &'a [u32],
    /// As it was before the batch.
    allowance: Allowance<'a>,
}

/// The examination of the edges that one vertex owns.
struct Visit<'a> {
    shared: &'a Shared<'a>,
    vertex: u32,
    /// By place: the deaths during this visit, which the graph does not know yet.
    has_died: Vec<bool>,
    sieve: OnceCell<Sieve>,
    steps: Cell<u64>,
}

impl<'a> Visit<'a> {
    fn new(shared: &'a Shared, vertex: u32) -> Self {
        let degree = shared.graph.around(vertex).len();
        let steps = Cell::new(10 + degree as u64 / 4);
        Self { shared, vertex, has_died: vec![false; degree], sieve: OnceCell::new(), steps }
    }

    /// The other ends of the edges that die, and the work done.
    fn run(mut self, record: &mut Record) -> (Vec<u32>, u64) {
        let graph = self.shared.graph;
        let spokes = graph.around(self.vertex);
        let mut suspects = self.suspects(record);
        let certificates = &mut record.certificates;
        let (mut dead, mut fans) = (Vec::new(), Default::default());
        // One death often brings the next, so a fan is peeled from either side in turn.
        loop {
            let earlier_deaths = dead.len();
            self.steps.set(self.steps.get() + suspects.len() as u64 / 2);
            suspects.retain(|&place| {
                if !self.is_void(certificates[place]) || self.has_used_its_share() {
                    return true;
                }
                let found = self.certify(place, &mut fans);
                certificates[place] = found.map_or(NOT_OWNED, |pair| pair.map(|apex| apex as u16));
                self.has_died[place] = found.is_none();
                dead.extend(found.is_none().then_some(spokes[place].to()));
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
    fn is_void(&self, held: Certificate) -> bool {
        held == UNTESTED || held.iter().any(|&apex| self.has_died[apex as usize])
    }

    /// Withdraws the certificates that have lost an edge since the last visit. Unless there are
    /// none, returns the places of all its own edges.
    fn suspects(&self, record: &mut Record) -> Vec<usize> {
        let Shared { graph, rule, focus, losses, .. } = *self.shared;
        let spokes = graph.around(self.vertex);
        if record.visited == 0 {
            let is_own = |spoke: Spoke| {
                !spoke.has(Spoke::WALL)
                    && (!focus[spoke.to() as usize] || graph.owns(self.vertex, spoke))
            };
            let start = |&spoke: &Spoke| if is_own(spoke) { UNTESTED } else { NOT_OWNED };
            record.certificates = spokes.iter().map(start).collect();
        }
        let has_lost = |vertex: u32| losses[vertex as usize] >= record.visited;
        let (all_in_doubt, mut checks, mut any) = (has_lost(self.vertex), 0, false);
        for (held, spoke) in record.certificates.iter_mut().zip(spokes) {
            if *held != NOT_OWNED && (all_in_doubt || has_lost(spoke.to())) {
                let stands = |apex: &u16| {
                    let apex = spokes[*apex as usize].to();
                    graph.live.get(apex, spoke.to()) && graph.live.get(self.vertex, apex)
                };
                checks += 1;
                if *held == UNTESTED || rule.is_plus || !held.iter().all(stands) {
                    (*held, any) = (UNTESTED, true);
                }
            }
        }
        self.steps.set(self.steps.get() + checks);
        (0..spokes.len() * usize::from(any))
            .filter(|&place| record.certificates[place] != NOT_OWNED)
            .collect()
    }

    fn sieve(&self) -> Option<&Sieve> {
        let is_worthwhile = self.has_died.len() > 2 * LANES;
        let build = || {
            self.steps.set(self.steps.get() + self.has_died.len() as u64);
            Sieve::new(self.shared.graph, self.vertex)
        };
        is_worthwhile.then(|| self.sieve.get_or_init(build))
    }

    /// Finds a certificate in time linear in the degree, up to a logarithm.
    fn certify(&self, place: usize, fans: &mut [Vec<Apex>; 2]) -> Option<[usize; 2]> {
        let (graph, spokes) = (self.shared.graph, self.shared.graph.around(self.vertex));
        let (a, b) = (graph.at(self.vertex), graph.at(spokes[place].to()));
        // Mapping `Side::BOTH` would copy these large iterators.
        let apexes = |side| {
            graph.apexes(self.vertex, place, side, self.sieve(), &self.steps).filter(move |apex| {
                !self.has_died[apex.place]
                    && (!self.shared.rule.is_plus || self.is_backed(place, apex.place, side))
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
                return Some(pair.map(|apex| apex.place));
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
        found.map(|pair| pair.map(|apex| apex.place))
    }

    /// Whether both other edges of a triangle on one side of a spoke can be locally minimal with it.
    fn is_backed(&self, place: usize, apex: usize, side: Side) -> bool {
        let (graph, spokes) = (self.shared.graph, self.shared.graph.around(self.vertex));
        let is_backed = |from: u32, place: usize, outside: Side, inner: u32| {
            let spokes = graph.around(from);
            let sieve = self.sieve().filter(|_| from == self.vertex);
            let [a, b, inner] = [from, spokes[place].to(), inner].map(|vertex| graph.at(vertex));
            spokes[place].has(Spoke::WALL)
                || graph.apexes(from, place, outside, sieve, &self.steps).any(
                    |Apex { point: outer, .. }| {
                        let (left, right) =
                            if outside == Side::Left { (outer, inner) } else { (inner, outer) };
                        is_locally_minimal(a, b, left, right)
                    },
                )
        };
        let (other, tip) = (spokes[place].to(), spokes[apex].to());
        self.steps.set(self.steps.get() + 10);
        self.is_exhausted()
            || is_backed(self.vertex, apex, side, other)
                && is_backed(other, graph.place(other, tip), side.opposite(), self.vertex)
    }
}

/// The farthest pair of two fans whose pairs are all convex, and its square. The distances form a
/// Monge matrix (Cheng, Katoh and Sugai): a later left apex has an earlier farthest right apex.
fn farthest_pair(lefts: &[Apex], rights: &[Apex]) -> (f64, [Apex; 2]) {
    let middle = lefts.len() / 2;
    let (mut square, mut split) = (0.0, 0);
    for (place, right) in rights.iter().enumerate() {
        let candidate = lefts[middle].point.distance_squared(right.point);
        if candidate > square {
            (square, split) = (candidate, place);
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
