//! The LMT loop for dense graphs: an edge dies when no pair of triangles makes it locally minimal.

use std::cell::Cell;

use rayon::prelude::*;

use super::allowance::{Allowance, BATCH, Halt};
use super::graph::{Graph, Side, Spoke, is_locally_minimal};
use crate::geometry::Point;

/// The highest degree at which edges are examined, since certificates hold places as `u16`.
pub(super) const MAX_DEGREE: usize = u16::MAX as usize;
/// The operations that a step around a vertex counts as.
pub(super) const TURN_WORK: u64 = 6;
/// Rounding can cost the search for the farthest pair 8ε of the distance at each of its at most 16
/// levels, so a pair that it finds this close to the edge's length settles nothing.
const NEAR_TIE: f64 = 1.0 - 1e-12;

/// The places of the left and the right apex among the owner's spokes.
type Certificate = [u16; 2];
const UNTESTED: Certificate = [u16::MAX; 2];

/// How hard the loop tries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    /// An edge whose ends both have more edges than this is kept untested.
    pub degree: usize,
    /// LMT+: the other sides of a certificate's triangles must be locally minimal beside them too.
    pub is_plus: bool,
}

/// Removes edges until each has a certificate. The graph is sound wherever this halts.
///
/// The vertices of a batch all see the graph as it was before the batch, so threads cannot change
/// the outcome.
pub(super) fn prune(graph: &mut Graph, rule: Rule, allowance: &mut Allowance) -> Result<(), Halt> {
    let is_tested = |spokes: &Vec<Spoke>| spokes.len() <= rule.degree;
    let mut certificates = vec![Vec::new(); graph.spokes.len()];
    let mut is_due = vec![true; graph.spokes.len()];
    loop {
        let due = graph.vertices().filter(|&v| std::mem::take(&mut is_due[v as usize]));
        let due: Vec<_> = due.filter(|&v| is_tested(&graph.spokes[v as usize])).collect();
        if due.is_empty() {
            return Ok(());
        }
        let mut has_lost = vec![false; is_due.len()];
        for batch in due.chunks(BATCH) {
            let take = |&v: &u32| (v, std::mem::take(&mut certificates[v as usize]));
            let mut visits: Vec<_> = batch.iter().map(take).collect();
            let most_work = allowance.work / 8;
            let outcomes: Vec<_> = (visits.par_iter_mut().with_min_len(8))
                .map(|(vertex, held)| Visit::new(graph, *vertex, rule).run(held, most_work))
                .collect();
            let mut work = is_due.len() as u64 / due.len().div_ceil(BATCH) as u64;
            for ((vertex, held), (dead, spent)) in visits.into_iter().zip(outcomes) {
                certificates[vertex as usize] = held;
                work += spent;
                for [a, b] in dead.into_iter().flat_map(|to| [[vertex, to], [to, vertex]]) {
                    graph.live.clear(a, b);
                    has_lost[a as usize] = true;
                }
            }
            allowance.spend(work)?;
        }
        for vertex in graph.vertices().filter(|&vertex| has_lost[vertex as usize]) {
            is_due[vertex as usize] = true;
            graph.around(vertex).iter().for_each(|spoke| is_due[spoke.to() as usize] = true);
        }
    }
}

/// The examination of the edges that one vertex owns.
struct Visit<'a> {
    graph: &'a Graph<'a>,
    vertex: u32,
    rule: Rule,
    /// By place. Unlike the graph, it knows of the deaths during this visit.
    is_live: Vec<bool>,
    steps: Cell<u64>,
}

impl<'a> Visit<'a> {
    fn new(graph: &'a Graph, vertex: u32, rule: Rule) -> Self {
        let is_live = graph.around(vertex).iter().map(|s| graph.live.get(vertex, s.to())).collect();
        Self { graph, vertex, rule, is_live, steps: Cell::new(0) }
    }

    /// The other ends of the edges that die, and the work done.
    fn run(mut self, certificates: &mut Vec<Certificate>, most_work: u64) -> (Vec<u32>, u64) {
        let (graph, spokes) = (self.graph, self.graph.around(self.vertex));
        if self.rule.is_plus {
            certificates.clear();
        }
        certificates.resize(spokes.len(), UNTESTED);
        let mut owned: Vec<_> = (0..spokes.len())
            .filter(|&place| self.is_live[place] && graph.owns(self.vertex, spokes[place]))
            .collect();
        self.steps.set(spokes.len() as u64);
        let (mut dead, mut fans) = (Vec::new(), Default::default());
        // One death often brings the next, so a fan is peeled from either side in turn.
        loop {
            let earlier_deaths = dead.len();
            self.steps.set(self.steps.get() + owned.len() as u64);
            owned.retain(|&place| {
                let to = spokes[place].to();
                let stands = |apex: u16| {
                    self.is_live[apex as usize] && graph.live.get(to, spokes[apex as usize].to())
                };
                let held = &mut certificates[place];
                if (*held != UNTESTED && held.iter().copied().all(stands))
                    || self.steps.get() * TURN_WORK > most_work
                {
                    return true;
                }
                match self.certify(place, &mut fans) {
                    Some(places) => *held = places.map(|place| place as u16),
                    None => {
                        self.is_live[place] = false;
                        dead.push(to);
                    }
                }
                self.is_live[place]
            });
            if dead.len() == earlier_deaths {
                return (dead, self.steps.get() * TURN_WORK);
            }
            owned.reverse();
        }
    }

    /// Finds a certificate in time linear in the degree, up to a logarithm.
    fn certify(&self, place: usize, fans: &mut [Vec<(usize, Point)>; 2]) -> Option<[usize; 2]> {
        let (graph, spokes) = (self.graph, self.graph.around(self.vertex));
        let (a, b) = (graph.at(self.vertex), graph.at(spokes[place].to()));
        let [mut lefts, mut rights] = Side::BOTH.map(|side| {
            graph
                .apexes(self.vertex, place, side, &self.steps)
                .filter(move |&apex| {
                    self.is_live[apex] && (!self.rule.is_plus || self.is_backed(place, apex, side))
                })
                .map(|apex| (apex, graph.at(spokes[apex].to())))
        });
        let mut pair = [lefts.next()?, rights.next()?];
        for (fan, apex) in fans.iter_mut().zip(pair) {
            fan.clear();
            fan.push(apex);
        }
        // If any pair has a reflex angle at b, the first has; if any has one at a, the last has.
        loop {
            if is_locally_minimal(a, b, pair[0].1, pair[1].1) {
                return Some(pair.map(|apex| apex.0));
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
            is_locally_minimal(a, b, left.1, right.1)
        });
        found.map(|pair| pair.map(|apex| apex.0))
    }

    /// Whether both other edges of a triangle on one side of a spoke can be locally minimal with it.
    fn is_backed(&self, place: usize, apex: usize, side: Side) -> bool {
        let (graph, spokes) = (self.graph, self.graph.around(self.vertex));
        let is_backed = |from: u32, place: usize, outside: Side, inner: u32| {
            let spokes = graph.around(from);
            let [a, b, inner] = [from, spokes[place].to(), inner].map(|vertex| graph.at(vertex));
            spokes[place].has(Spoke::WALL)
                || graph.apexes(from, place, outside, &self.steps).any(|outer| {
                    let outer = graph.at(spokes[outer].to());
                    let (left, right) =
                        if outside == Side::Left { (outer, inner) } else { (inner, outer) };
                    is_locally_minimal(a, b, left, right)
                })
        };
        let (other, tip) = (spokes[place].to(), spokes[apex].to());
        self.steps.set(self.steps.get() + 10);
        is_backed(self.vertex, apex, side, other)
            && is_backed(other, graph.place(other, tip), side.opposite(), self.vertex)
    }
}

/// The farthest pair of two fans whose pairs are all convex, and its square. The distances form a
/// Monge matrix (Cheng, Katoh and Sugai): a later left apex has an earlier farthest right apex.
fn farthest_pair<T: Copy>(lefts: &[(T, Point)], rights: &[(T, Point)]) -> (f64, [(T, Point); 2]) {
    let middle = lefts.len() / 2;
    let (mut square, mut split) = (0.0, 0);
    for (place, right) in rights.iter().enumerate() {
        let candidate = lefts[middle].1.distance_squared(right.1);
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
