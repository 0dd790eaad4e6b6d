//! The LMT (locally minimal triangulation) loop, for graphs with short rows.
//!
//! Every edge of the optimum that is not on the hull has a *certificate*: two empty triangles of live
//! edges in which no flip would shorten it. The loop removes edges that have none, until every edge
//! left has one.
//!
//! An edge remembers the apexes of its certificate. A vertex that loses an edge is visited again,
//! and searches anew only for those edges whose apexes are no longer its neighbours.
//!
//! The order matters. Long edges go first, since they nearly all die, and their deaths leave the
//! short ones few apexes. Short apexes are preferred, since they last. Searching many edges at once,
//! one to a vector lane, gives up that order, and is no faster.

use std::collections::VecDeque;
use std::ops::Range;

use fearless_simd::{Level, prelude::*, u32x16};

use super::by_length::LengthSort;
use super::certificate::{self, Finding, Lanes, MODERATE, NO_OFFSET, Offsets};
use super::graph::{EdgeState, Graph, LocalVertex, Status, View};
use super::neighbours::{MASKED_NEIGHBOURS, Marks};
use super::point_tree::PointTree;
use crate::error::Result;
use crate::geometry::orient;
use crate::simd::dispatch;

/// Fresh vertices are taken in runs of this many, and the loop finishes with each run while it
/// is in the cache.
const RUN: usize = 1024;

/// How a certificate's triangles are tested for emptiness.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rigour {
    /// Tests a triangle's emptiness against neighbours only. What is left is a superset of what
    /// `Canonical` leaves, and may depend on the order of the work.
    Fast,
    /// Follows the definition, which has one fixed point.
    Canonical,
}

/// Runs the loop on a linked graph, and leaves its rows compact and a certificate in each edge.
/// `known` is empty, or has the certificates from an earlier call on the same edges.
pub(crate) fn prune(
    level: Level,
    tree: &mut PointTree,
    graph: &mut Graph,
    rigour: Rigour,
    known: &[[LocalVertex; 2]],
) -> Result<()> {
    let graph = graph.view();
    let (count, no_vertex, any_vertex) =
        (graph.points.len(), graph.no_vertex(), graph.any_vertex());
    for (index, edge) in graph.edges.iter_mut().enumerate() {
        let is_complete = |end: &LocalVertex| graph.status[end.index()] == Status::Complete;
        let may_die = !edge.state.is_certain() && edge.ends.iter().all(is_complete);
        let certificate = known.get(index).copied().unwrap_or([no_vertex; 2]);
        edge.set_certificate(if may_die { certificate } else { [any_vertex; 2] });
    }
    // Two plain coordinates that differ do so by 2⁻⁴⁹ or more, and by under 2·10¹⁶. So if all are
    // plain, every offset is in the range of the f32 search, and no visit has to check that.
    let is_plain = |value: f64| value.abs() < 1e16 && (value.abs() >= 8.0 || value.fract() == 0.0);
    let mut state = LmtLoop {
        is_all_moderate: graph.points.iter().all(|point| is_plain(point.x) && is_plain(point.y)),
        marks: Marks::new(&graph),
        graph,
        tree,
        rigour,
        visits: vec![Visit::First; count],
        queue: VecDeque::new(),
        offsets: [NO_OFFSET; 256],
        vectors: [Lanes::default(); 32],
        by_length: LengthSort::new(),
    };
    for start in (0..count).step_by(RUN) {
        state.queue.extend((start as u32..count.min(start + RUN) as u32).map(LocalVertex));
        dispatch!(level, simd => state.drain(simd))?;
    }
    Ok(())
}

/// Where a vertex stands in the loop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    First,
    Queued,
    Done,
}

struct LmtLoop<'a, 'b> {
    graph: View<'a>,
    tree: &'a mut PointTree<'b>,
    rigour: Rigour,
    visits: Vec<Visit>,
    queue: VecDeque<LocalVertex>,
    marks: Marks,
    /// Whether the coordinates alone show that every offset is moderate.
    is_all_moderate: bool,
    /// The offsets of the neighbours of the vertex that is being visited.
    offsets: Offsets,
    vectors: [Lanes; 32],
    by_length: LengthSort,
}

impl LmtLoop<'_, '_> {
    #[inline(always)]
    fn drain<S: Simd>(&mut self, simd: S) -> Result<()> {
        while let Some(vertex) = self.queue.pop_front() {
            self.graph.compact_row(simd, vertex);
            if std::mem::replace(&mut self.visits[vertex.index()], Visit::Done) == Visit::First {
                self.by_length.sort(simd, &mut self.graph, vertex);
            }
            self.visit(simd, vertex)?;
        }
        Ok(())
    }

    /// Tests the edges of `a` that have lost their certificate.
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, a: LocalVertex) -> Result<()> {
        let half_edges = self.graph.rows[a.index()].half_edges();
        self.marks.set(self.graph.neighbours(a));
        let mut is_fast = None;
        for word in (0..half_edges.len().div_ceil(64)).rev() {
            let first = half_edges.start + 64 * word;
            let mut uncertified = self.without_certificate(first..half_edges.end.min(first + 64));
            if uncertified != 0 && is_fast.is_none() {
                is_fast = Some(self.rigour == Rigour::Fast && self.load_offsets(a));
            }
            while let Some(bit) = uncertified.checked_ilog2() {
                uncertified ^= 1 << bit;
                let half_edge = first + bit as usize;
                let ends = [a, self.graph.targets[half_edge]];
                let finding = if is_fast == Some(true) {
                    self.search(simd, ends, half_edge - half_edges.start)
                } else {
                    self.search_exactly(ends)?
                };
                self.act_on(simd, finding, ends, half_edge);
            }
        }
        self.marks.clear_row(&self.graph, a);
        Ok(())
    }

    /// Stores a certificate, or removes the edge and queues both of its ends for another visit.
    #[inline(always)]
    fn act_on<S: Simd>(
        &mut self,
        simd: S,
        finding: Finding,
        [a, b]: [LocalVertex; 2],
        half_edge: usize,
    ) {
        let id = self.graph.edge_ids[half_edge];
        match finding {
            Finding::Certificate(pair) => self.graph.edges[id.index()].set_certificate(pair),
            Finding::NoTriangleOnOneSide if self.is_hull_edge(a, b) => {
                let any_vertex = self.graph.any_vertex();
                self.graph.edges[id.index()].set_certificate([any_vertex; 2]);
            }
            _ => {
                let twin = self.half_edge_to(simd, b, a);
                self.enqueue(a);
                self.enqueue(b);
                self.graph.edges[id.index()].state = EdgeState::GONE;
                self.marks.clear(b);
                let no_vertex = self.graph.no_vertex();
                (self.graph.targets[half_edge], self.graph.targets[twin]) = (no_vertex, no_vertex);
            }
        }
    }

    /// A bit for each of at most 64 half-edges whose certificate has lost an edge at their start.
    #[inline(always)]
    fn without_certificate(&self, half_edges: Range<usize>) -> u64 {
        let (edges, are_neighbours) = (&*self.graph.edges, self.marks.pair_test());
        self.graph.edge_ids[half_edges].iter().rev().fold(0, |uncertified, id| {
            2 * uncertified + u64::from(!are_neighbours(edges[id.index()].certificate()))
        })
    }

    /// Loads the neighbours' offsets as f32. Returns false if they are too many, or too large or
    /// small for the f32 search.
    #[inline(always)]
    fn load_offsets(&mut self, a: LocalVertex) -> bool {
        let (centre, neighbours) = (self.graph.point(a), self.graph.neighbours(a));
        for (offset, &neighbour) in self.offsets.iter_mut().zip(neighbours) {
            let point = self.graph.point(neighbour);
            *offset = [(point.x - centre.x) as f32, (point.y - centre.y) as f32];
        }
        if neighbours.len() >= self.offsets.len() {
            return false;
        }
        self.offsets[neighbours.len().max(MASKED_NEIGHBOURS)] = NO_OFFSET;
        let is_moderate = |&[x, y]: &[f32; 2]| MODERATE.contains(&(x * x + y * y));
        self.is_all_moderate || self.offsets[..neighbours.len()].iter().all(is_moderate)
    }

    /// The f32 search for a certificate of `ab`, where `b` is the neighbour of `a` with this index.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, [a, b]: [LocalVertex; 2], index: usize) -> Finding {
        let (edge, degree) = (self.offsets[index], self.graph.rows[a.index()].len as usize);
        let vectors;
        if degree <= MASKED_NEIGHBOURS {
            let mut shared = self.marks.shared_with(&self.graph, b);
            vectors = (shared.count_ones() as usize).div_ceil(8);
            // Once the bits run out, the count of zeros is 64.
            let mut next_index = || {
                let index = shared.trailing_zeros() as u8;
                shared &= shared.wrapping_sub(1);
                index
            };
            self.vectors[0].fill(simd, &self.offsets, &mut next_index);
            // A point in a triangle is nearer to `a` than some corner, so a short edge can try its
            // nearest apexes alone.
            if vectors <= 1 || self.vectors[0].reaches_past(index) {
                let nearest = &mut self.vectors[..1];
                let finding = certificate::search(simd, &self.graph, [a, b], edge, nearest);
                if vectors <= 1 || matches!(finding, Finding::Certificate(_)) {
                    return finding;
                }
            }
            for lanes in &mut self.vectors[1..vectors] {
                lanes.fill(simd, &self.offsets, &mut next_index);
            }
        } else {
            let (mut indices, mut count) = ([degree as u8; 256], 0u8);
            for &vertex in self.graph.neighbours(b) {
                let index = self.marks.index_of(vertex, degree);
                indices[usize::from(count)] = index.unwrap_or(degree) as u8;
                count += u8::from(index.is_some());
            }
            vectors = usize::from(count).div_ceil(8);
            let mut indices = indices.iter();
            for lanes in &mut self.vectors[..vectors] {
                lanes.fill(simd, &self.offsets, || indices.next().map_or(0, |&index| index));
            }
        }
        certificate::search(simd, &self.graph, [a, b], edge, &mut self.vectors[..vectors])
    }

    fn search_exactly(&mut self, ends: [LocalVertex; 2]) -> Result<Finding> {
        let neighbours = self.graph.neighbours(ends[1]).iter().copied();
        let apexes: Vec<_> = neighbours.filter(|&vertex| self.marks.contains(vertex)).collect();
        certificate::search_exactly(&self.graph, self.tree, ends, &apexes)
    }

    /// The live edges hold a triangulation, so only a hull edge has no neighbour on one side.
    fn is_hull_edge(&self, a: LocalVertex, b: LocalVertex) -> bool {
        let (from, to) = (self.graph.point(a), self.graph.point(b));
        let (mut has_left, mut has_right) = (false, false);
        !self.graph.neighbours(a).iter().any(|&neighbour| {
            let side = if neighbour == b || neighbour == self.graph.no_vertex() {
                0.0
            } else {
                orient(from, to, self.graph.point(neighbour))
            };
            (has_left, has_right) = (has_left | (side > 0.0), has_right | (side < 0.0));
            has_left & has_right
        })
    }

    /// Finds a half-edge that is known to be in the row of `from`.
    #[inline(always)]
    fn half_edge_to<S: Simd>(&self, simd: S, from: LocalVertex, to: LocalVertex) -> usize {
        let mut half_edge = self.graph.rows[from.index()].half_edges().start;
        loop {
            let targets: &[u32] =
                bytemuck::cast_slice(&self.graph.targets[half_edge..half_edge + 32]);
            let low = u32x16::from_slice(simd, &targets[..16]).simd_eq(to.0).to_bitmask();
            let high = u32x16::from_slice(simd, &targets[16..]).simd_eq(to.0).to_bitmask();
            if low | high != 0 {
                return half_edge + (low | high << 16).trailing_zeros() as usize;
            }
            half_edge += 32;
        }
    }

    #[inline(always)]
    fn enqueue(&mut self, vertex: LocalVertex) {
        if self.visits[vertex.index()] == Visit::Done {
            self.visits[vertex.index()] = Visit::Queued;
            self.queue.push_back(vertex);
        }
    }
}
