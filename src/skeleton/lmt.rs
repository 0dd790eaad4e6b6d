//! The LMT loop: removes edges that have no certificate, until every edge left has one.
//!
//! An edge remembers the apexes of its certificate. A vertex that loses an edge is visited again,
//! and searches anew only for those edges whose apexes are no longer its neighbours.
//! Long edges go first, since they nearly all die, and short apexes are preferred, since they last.

use std::collections::VecDeque;
use std::ops::Range;

use fearless_simd::{Level, dispatch, i32x8, prelude::*, u32x16};

use super::atlas::Atlas;
use super::certificate::{self, Finding, Lanes, MODERATE, NO_OFFSET, Offsets};
use super::graph::{EdgeId, EdgeState, Graph, LocalVertex, Status, View};
use super::neighbours::{MASKED_NEIGHBOURS, Marks};
use crate::error::Result;
use crate::geometry::orient;

/// Fresh vertices are taken in runs of this many, and each run is settled while it is in cache.
const RUN: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rigour {
    /// Tests a triangle's emptiness against neighbours only. What is left is a superset of what
    /// `Canonical` leaves, and may depend on the order of the work.
    Fast,
    /// Follows the definition, which has one fixed point.
    Canonical,
}

/// Needs the rows linked, and leaves them compact.
pub(crate) fn prune(
    level: Level,
    atlas: &mut Atlas,
    graph: &mut Graph,
    rigour: Rigour,
) -> Result<()> {
    let graph = graph.view();
    let (count, nobody, everybody) = (graph.points.len(), graph.nobody(), graph.everybody());
    for edge in graph.edges.iter_mut() {
        let is_complete = |end: &LocalVertex| graph.status[end.index()] == Status::Complete;
        let may_die = !edge.state.is_certain() && edge.ends.iter().all(is_complete);
        edge.notes = [if may_die { nobody.0 } else { everybody.0 }; 2];
    }
    // Two such numbers that differ do so by 2⁻⁴⁹ or more.
    let is_plain = |value: f64| value.abs() < 1e16 && (value.abs() >= 8.0 || value.fract() == 0.0);
    let mut state = Loop {
        is_all_moderate: graph.points.iter().all(|point| is_plain(point.x) && is_plain(point.y)),
        marks: Marks::new(&graph),
        graph,
        atlas,
        rigour,
        turns: vec![Turn::First; count],
        queue: VecDeque::new(),
        offsets: [NO_OFFSET; 256],
        vectors: [Lanes::default(); 32],
        doubted: Vec::new(),
    };
    for start in (0..count).step_by(RUN) {
        state.queue.extend((start as u32..count.min(start + RUN) as u32).map(LocalVertex));
        dispatch!(level, simd => state.drain(simd))?;
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    First,
    Queued,
    Settled,
}

struct Loop<'a, 'b> {
    graph: View<'a>,
    atlas: &'a mut Atlas<'b>,
    rigour: Rigour,
    turns: Vec<Turn>,
    queue: VecDeque<LocalVertex>,
    marks: Marks,
    /// Whether the coordinates alone show that every offset is moderate.
    is_all_moderate: bool,
    /// Of the vertex in hand.
    offsets: Offsets,
    vectors: [Lanes; 32],
    doubted: Vec<u32>,
}

impl Loop<'_, '_> {
    #[inline(always)]
    fn drain<S: Simd>(&mut self, simd: S) -> Result<()> {
        while let Some(vertex) = self.queue.pop_front() {
            self.graph.compact_row(vertex);
            if std::mem::replace(&mut self.turns[vertex.index()], Turn::Settled) == Turn::First {
                self.sort_by_length(simd, vertex);
            }
            self.visit(simd, vertex)?;
        }
        Ok(())
    }

    /// Only the speed depends on this order, so a row too long for it is left as it is.
    #[inline(always)]
    fn sort_by_length<S: Simd>(&mut self, simd: S, vertex: LocalVertex) {
        const LONGEST: usize = 64;
        let (centre, places) = (self.graph.point(vertex), self.graph.rows[vertex.index()].places());
        if places.len() > LONGEST {
            return;
        }
        let (targets, ids) =
            (&mut self.graph.targets[places.clone()], &mut self.graph.edge_ids[places]);
        let mut keys = [i32::MAX; LONGEST];
        let mut halves: [(LocalVertex, EdgeId); LONGEST] =
            [(vertex, bytemuck::Zeroable::zeroed()); LONGEST];
        for (index, half) in targets.iter().copied().zip(ids.iter().copied()).enumerate() {
            let square = centre.distance_squared(self.graph.points[half.0.index()]);
            keys[index] = (square.to_bits() >> 32) as i32 & !(LONGEST as i32 - 1) | index as i32;
            halves[index] = half;
        }
        let len = targets.len();
        for (start, eight) in (0..len).step_by(8).zip(keys.as_chunks::<8>().0) {
            let eight = i32x8::load_array_ref(simd, eight);
            let mut ranks = i32x8::splat(simd, 0);
            for others in keys[..len.next_multiple_of(8)].as_chunks::<8>().0 {
                for &other in others {
                    ranks -= eight.simd_gt(other).to_vector();
                }
            }
            for (&rank, &half) in ranks.as_slice().iter().zip(&halves[start..len]) {
                (targets[rank as usize], ids[rank as usize]) = half;
            }
        }
    }

    /// Tests the edges of `a` that have lost their certificate.
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, a: LocalVertex) -> Result<()> {
        let places = self.graph.rows[a.index()].places();
        self.marks.set(self.graph.neighbours(a));
        let doubted = self.find_doubted(places.clone());
        let is_fast = doubted > 0 && self.rigour == Rigour::Fast && self.load_offsets(a);
        for turn in (0..doubted).rev() {
            let place = self.doubted[turn] as usize;
            let index = place - places.start;
            let (b, id) = (self.graph.targets[place], self.graph.edge_ids[place]);
            let finding = if is_fast {
                self.search(simd, [a, b], index)
            } else {
                self.search_exactly([a, b])?
            };
            match finding {
                Finding::Certificate(pair) => {
                    self.graph.edges[id.index()].notes = pair.map(|v| v.0)
                }
                Finding::NoTriangleOnOneSide if self.is_hull_edge(a, b) => {
                    self.graph.edges[id.index()].notes = [self.graph.everybody().0; 2];
                }
                _ => {
                    self.graph.edges[id.index()].state = EdgeState::GONE;
                    self.marks.clear(b);
                    for place in [place, self.place_of(simd, b, a)] {
                        self.graph.targets[place] = self.graph.nobody();
                    }
                    self.enqueue(a);
                    self.enqueue(b);
                }
            }
        }
        self.marks.clear_row(&self.graph, a);
        Ok(())
    }

    /// Lists the half-edges whose certificate has lost an edge at the vertex in hand.
    #[inline(always)]
    fn find_doubted(&mut self, places: Range<usize>) -> usize {
        if self.doubted.len() < places.len() {
            self.doubted.resize(places.len(), 0);
        }
        let (doubted, edges, mut count) = (&mut self.doubted[..], &*self.graph.edges, 0);
        for (place, id) in (places.start as u32..).zip(&self.graph.edge_ids[places]) {
            let [c, d] = edges[id.index()].notes;
            doubted[count] = place;
            count += usize::from(
                !(self.marks.contains(LocalVertex(c)) & self.marks.contains(LocalVertex(d))),
            );
        }
        count
    }

    /// Returns whether the fast search can take them.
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

    /// `b` is the neighbour of `a` with this index.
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
            if vectors <= 1 {
                self.vectors[0].fill(simd, &self.offsets, next_index);
                return certificate::search(
                    simd,
                    &self.graph,
                    [a, b],
                    edge,
                    &mut self.vectors[..1],
                );
            }
            for lanes in &mut self.vectors[..vectors] {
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
        certificate::search_exactly(&self.graph, self.atlas, ends, &apexes)
    }

    /// The live edges hold a triangulation, so only a hull edge has no neighbour on one side.
    fn is_hull_edge(&self, a: LocalVertex, b: LocalVertex) -> bool {
        let (from, to) = (self.graph.point(a), self.graph.point(b));
        let (mut has_left, mut has_right) = (false, false);
        !self.graph.neighbours(a).iter().any(|&neighbour| {
            let side = if neighbour == b || neighbour == self.graph.nobody() {
                0.0
            } else {
                orient(from, to, self.graph.point(neighbour))
            };
            (has_left, has_right) = (has_left | (side > 0.0), has_right | (side < 0.0));
            has_left & has_right
        })
    }

    /// The place of a half-edge that is known to be in the row.
    #[inline(always)]
    fn place_of<S: Simd>(&self, simd: S, from: LocalVertex, to: LocalVertex) -> usize {
        let mut place = self.graph.rows[from.index()].places().start;
        loop {
            let targets: &[u32] = bytemuck::cast_slice(&self.graph.targets[place..place + 32]);
            let low = u32x16::from_slice(simd, &targets[..16]).simd_eq(to.0).to_bitmask();
            let high = u32x16::from_slice(simd, &targets[16..]).simd_eq(to.0).to_bitmask();
            if low | high != 0 {
                return place + (low | high << 16).trailing_zeros() as usize;
            }
            place += 32;
        }
    }

    #[inline(always)]
    fn enqueue(&mut self, vertex: LocalVertex) {
        if self.turns[vertex.index()] == Turn::Settled {
            self.turns[vertex.index()] = Turn::Queued;
            self.queue.push_back(vertex);
        }
    }
}
