//! One visit to a vertex: the edges that it owns and that lack a certificate are searched again.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use fearless_simd::Simd;

use super::fan::{Finding, Neighbours};
use crate::collections::bit_matrix::BitMatrix;
use crate::solver::budget::Allowance;
use crate::solver::regions::graph::{Graph, HalfEdge, STEP_WORK, Side, is_locally_minimal};

/// The highest degree at which edges are examined, since certificates hold indices as `u16`.
const MAX_DEGREE: usize = u16::MAX as usize;
/// The operations for a visit, and for checking that a certificate still stands.
const VISIT_WORK: u64 = 100;
const CHECK_WORK: u64 = 6;

/// An edge is short if its square is under the mean at its owner, divided by this.
const SHORT_SQUARE_FRACTION: f64 = 16.0;

/// How hard the loop tries.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver::regions) struct Rule {
    /// An edge with more triangles than this on both sides is kept without a certificate.
    pub patience: usize,
    /// The most passes over the vertices. Between two straight shores, deaths follow one another
    /// for thousands of them.
    pub passes: usize,
    /// LMT+: the other sides of a certificate's triangles must be locally minimal beside them too.
    pub is_plus: bool,
    /// Whether to leave out all edges but those that are short for their owner.
    pub is_short_only: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Certified,
    /// The search ran out of patience. A later call of the loop with more of it goes on.
    Provisional,
    /// Never searched, or its certificate has lost an edge.
    Uncertified,
    Dead,
}

/// An undecided edge at the vertex that examines it. Indices are into that vertex's half-edges.
#[derive(Clone, Copy)]
pub(super) struct OwnedEdge {
    index: u16,
    apexes: [u16; 2],
    state: State,
}

/// What a vertex remembers between visits.
#[derive(Clone, Default)]
pub(super) struct Record {
    edges: Vec<OwnedEdge>,
    /// The batch of its last visit, or zero if it has had none in this call of the loop.
    pub visited: u32,
}

impl Record {
    pub fn new(graph: &Graph, vertex: u32) -> Self {
        let ring = Some(graph.around(vertex)).filter(|ring| ring.len() <= MAX_DEGREE);
        let owned = (0..=u16::MAX).zip(ring.unwrap_or_default());
        let owned = owned.filter(|(_, half_edge)| graph.owns(vertex, **half_edge));
        let edge = |(index, _)| OwnedEdge { index, apexes: [0; 2], state: State::Uncertified };
        let mut edges = Vec::with_capacity(owned.clone().count());
        edges.extend(owned.map(edge));
        Self { edges, visited: 0 }
    }

    /// Takes the dead half-edges out of the vertex's `ring`, and withdraws the certificates that
    /// had one. `moves` is scratch space.
    pub fn sweep(
        &mut self,
        vertex: u32,
        ring: &mut Vec<HalfEdge>,
        live: &BitMatrix,
        moves: &mut Vec<u32>,
    ) {
        const GONE: u32 = u32::MAX;
        moves.clear();
        moves.resize(ring.len(), GONE);
        let mut kept = 0;
        for index in 0..ring.len() {
            let is_live = live.get(vertex, ring[index].to());
            moves[index] = if is_live { kept as u32 } else { GONE };
            ring[kept] = ring[index];
            kept += usize::from(is_live);
        }
        ring.truncate(kept);
        self.edges.retain_mut(|edge| {
            let index = moves[usize::from(edge.index)];
            let apexes = edge.apexes.map(|apex| moves[usize::from(apex)]);
            if apexes.contains(&GONE) {
                edge.state = State::Uncertified;
            }
            edge.index = index as u16;
            edge.apexes = apexes.map(|apex| if apex == GONE { 0 } else { apex as u16 });
            index != GONE && !ring[index as usize].has(HalfEdge::FIXED)
        });
    }

    pub fn len(&self) -> usize {
        self.edges.len()
    }
}

/// What all visits of a batch see.
pub(super) struct Batch<'a> {
    pub graph: &'a Graph<'a>,
    pub is_lattice: bool,
    pub rule: Rule,
    /// Whether `rule` has more patience than the one that left the provisional edges.
    pub is_more_patient: bool,
    /// By vertex. Only edges with an end in it are searched.
    pub focus: &'a [bool],
    /// By vertex: the batch in which it last lost an edge.
    pub losses: &'a [u32],
    /// By vertex: whether the next pass must visit it. Visits only ever set it.
    pub is_due: &'a [AtomicBool],
    pub visits: usize,
    /// As it was before the batch.
    pub allowance: Allowance<'a>,
}

/// A thread's scratch space.
#[derive(Default)]
pub(super) struct Scratch {
    neighbours: Neighbours,
    /// The edges to search, as indices into the record.
    stack: Vec<u16>,
    /// For each half-edge, its index in the record, or `u16::MAX` if the vertex does not own it.
    owned: Vec<u16>,
}

impl Batch<'_> {
    /// Returns the other ends of the edges that die, and the work done.
    #[inline(always)]
    pub fn visit<S: Simd>(
        &self,
        simd: S,
        vertex: u32,
        record: &mut Record,
        Scratch { neighbours, stack, owned }: &mut Scratch,
    ) -> (Vec<u32>, u64) {
        let (graph, ring) = (self.graph, self.graph.around(vertex));
        neighbours.work = VISIT_WORK + self.list_uncertified(vertex, record, stack);
        let mut dead = Vec::new();
        if stack.is_empty() {
            return (dead, neighbours.work);
        }
        neighbours.load(graph, vertex, self.is_lattice);
        owned.clear();
        owned.resize(ring.len(), u16::MAX);
        (0..).zip(&record.edges).for_each(|(at, edge)| owned[usize::from(edge.index)] = at);

        let square = |at: u16| neighbours.square(graph, record.edges[usize::from(at)].index.into());
        let longest = if self.rule.is_short_only {
            neighbours.mean_square(graph) / SHORT_SQUARE_FRACTION
        } else {
            f64::INFINITY
        };
        stack.retain(|&at| square(at) <= longest);
        // Long edges go first: they mostly die, and would void the certificates of shorter ones.
        stack.sort_by_cached_key(|&at| (square(at) as f32).to_bits());
        let steps = Cell::new(0);
        while let Some(at) = stack.pop() {
            // No edge is begun past four times this visit's share of the budget, which bounds how
            // far a batch can overrun it.
            let work = neighbours.work + steps.get() * STEP_WORK;
            if self.allowance.is_exhausted_by(work * self.visits.div_ceil(4) as u64) {
                break;
            }
            let edge = &mut record.edges[usize::from(at)];
            let index = usize::from(edge.index);
            let accepts = |apex, side| {
                !self.rule.is_plus || self.is_backed(vertex, index, apex, side, &steps)
            };
            let (state, apexes) =
                match neighbours.certify(simd, graph, index, self.rule.patience, &accepts) {
                    Finding::Certificate(apexes) => (State::Certified, apexes),
                    Finding::Provisional(apexes) => (State::Provisional, apexes),
                    Finding::Dead => (State::Dead, [0; 2]),
                };
            (edge.state, edge.apexes) = (state, apexes.map(|apex| apex as u16));
            if state != State::Dead {
                continue;
            }
            neighbours.remove(index);
            dead.push(ring[index].to());
            // Only the sides of the dead edge's own triangles can have it in their certificates.
            for apex in neighbours.apexes() {
                self.is_due[ring[apex].to() as usize].store(true, Ordering::Relaxed);
                if let Some(side) = record.edges.get_mut(usize::from(owned[apex]))
                    && matches!(side.state, State::Certified | State::Provisional)
                    && side.apexes.contains(&(index as u16))
                {
                    side.state = State::Uncertified;
                    stack.extend(self.is_in_focus(vertex, ring[apex]).then_some(owned[apex]));
                }
            }
        }
        record.edges.retain(|edge| edge.state != State::Dead);
        (dead, neighbours.work + steps.get() * STEP_WORK)
    }

    #[inline(always)]
    fn is_in_focus(&self, vertex: u32, half_edge: HalfEdge) -> bool {
        self.focus[vertex as usize] || self.focus[half_edge.to() as usize]
    }

    /// Withdraws the certificates that have lost an edge since the last visit, and lists the edges
    /// to search. Returns the work done.
    #[inline(always)]
    fn list_uncertified(&self, vertex: u32, record: &mut Record, stack: &mut Vec<u16>) -> u64 {
        let (live, ring) = (&self.graph.live, self.graph.around(vertex));
        let is_first = record.visited == 0;
        let mut checks = 0;
        stack.clear();
        for (at, edge) in (0..).zip(&mut record.edges) {
            let other = ring[usize::from(edge.index)];
            // The sweep before the visit has seen to the losses at this end.
            let has_lost = self.losses[other.to() as usize] >= record.visited;
            checks += u64::from(has_lost);
            let stands = |apex: u16| live.get(ring[usize::from(apex)].to(), other.to());
            if edge.state == State::Uncertified
                || (edge.state == State::Provisional && is_first && self.is_more_patient)
                || (has_lost
                    && (self.rule.is_plus || !(stands(edge.apexes[0]) & stands(edge.apexes[1]))))
            {
                edge.state = State::Uncertified;
                stack.extend(self.is_in_focus(vertex, other).then_some(at));
            }
        }
        2 * record.edges.len() as u64 + CHECK_WORK * checks
    }

    /// Whether both other edges of a triangle on one side of a half-edge can be locally minimal
    /// with it. Also true once the budget is used up.
    #[inline(never)]
    fn is_backed(
        &self,
        vertex: u32,
        index: usize,
        apex: usize,
        side: Side,
        steps: &Cell<u64>,
    ) -> bool {
        let graph = self.graph;
        let is_backed = |from: u32, index: usize, outside: Side, inner: u32| {
            let half_edge = graph.around(from)[index];
            let [a, b, inner] = [from, half_edge.to(), inner].map(|vertex| graph.at(vertex));
            half_edge.has(HalfEdge::FIXED)
                || graph.apexes(from, index, outside, steps).any(|outer| {
                    let (left, right) =
                        if outside == Side::Left { (outer, inner) } else { (inner, outer) };
                    is_locally_minimal(a, b, left, right)
                })
        };
        let [other, tip] = [index, apex].map(|index| graph.around(vertex)[index].to());
        steps.set(steps.get() + 20);
        self.allowance.is_exhausted_by(steps.get() * STEP_WORK)
            || is_backed(vertex, apex, side, other)
                && is_backed(other, graph.index_of(other, tip), side.opposite(), vertex)
    }
}
