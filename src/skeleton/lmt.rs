//! The LMT loop: removes edges that have no certificate, until every edge left has one.
//!
//! An edge remembers the apexes of its certificate. A vertex that loses an edge is visited again,
//! and searches anew only for those edges whose apexes are no longer its neighbours.

use std::collections::VecDeque;

use fearless_simd::{Level, dispatch, prelude::*, u32x16};

use super::atlas::Atlas;
use super::certificate::{Apexes, Finding, Offset};
use super::graph::{EdgeState, Graph, LocalVertex, Status, View};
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

/// Needs the rows linked, and leaves them in no particular order.
pub(crate) fn prune(
    level: Level,
    atlas: &mut Atlas,
    graph: &mut Graph,
    rigour: Rigour,
) -> Result<()> {
    let graph = graph.view();
    // Two vertices past the real ones serve as apexes: one is nobody's neighbour, one everybody's.
    let count = graph.points.len();
    let (missing, lasting) = (count as u32, count as u32 + 1);
    let mut offsets = vec![Offset::NONE; count + 2];
    offsets[lasting as usize] = Offset::between(Default::default(), Default::default()).0;
    for edge in graph.edges.iter_mut() {
        let is_complete = |end: &LocalVertex| graph.status[end.index()] == Status::Complete;
        let may_die = !edge.state.is_certain() && edge.ends.iter().all(is_complete);
        edge.notes = [if may_die { missing } else { lasting }; 2];
    }
    let mut state = Loop {
        graph,
        atlas,
        rigour,
        offsets,
        is_queued: vec![true; count],
        queue: VecDeque::new(),
        apexes: Apexes::default(),
        doubted: Vec::new(),
    };
    for start in (0..count).step_by(RUN) {
        state.queue.extend((start as u32..count.min(start + RUN) as u32).map(LocalVertex));
        dispatch!(level, simd => state.drain(simd))?;
    }
    Ok(())
}

struct Loop<'a, 'b> {
    graph: View<'a>,
    atlas: &'a mut Atlas<'b>,
    rigour: Rigour,
    /// Set for the neighbours of the vertex in hand.
    offsets: Vec<Offset>,
    is_queued: Vec<bool>,
    queue: VecDeque<LocalVertex>,
    apexes: Apexes,
    doubted: Vec<u32>,
}

impl Loop<'_, '_> {
    #[inline(always)]
    fn drain<S: Simd>(&mut self, simd: S) -> Result<()> {
        while let Some(vertex) = self.queue.pop_front() {
            self.is_queued[vertex.index()] = false;
            self.visit(simd, vertex)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, a: LocalVertex) -> Result<()> {
        let (centre, places) = (self.graph.point(a), self.graph.rows[a.index()].places());
        let mut is_fast = self.rigour == Rigour::Fast;
        for &neighbour in &self.graph.targets[places.clone()] {
            let (offset, is_moderate) = Offset::between(centre, self.graph.point(neighbour));
            self.offsets[neighbour.index()] = offset;
            is_fast &= is_moderate;
        }
        if self.doubted.len() < places.len() {
            self.doubted.resize(places.len(), 0);
        }
        let mut doubted = 0;
        for (place, id) in places.clone().zip(&self.graph.edge_ids[places]) {
            let [c, d] = self.graph.edges[id.index()].notes.map(|apex| self.offsets[apex as usize]);
            self.doubted[doubted] = place as u32;
            doubted += usize::from((c == Offset::NONE) | (d == Offset::NONE));
        }

        // From the back, so that a removal moves no half-edge that is still to come.
        for index in (0..doubted).rev() {
            let place = self.doubted[index] as usize;
            let (b, id) = (self.graph.targets[place], self.graph.edge_ids[place]);
            self.apexes.collect(self.graph.neighbours(b), &self.offsets);
            let finding = if is_fast {
                self.apexes.search(simd, &self.graph, [a, b], self.offsets[b.index()])
            } else {
                self.apexes.search_exactly(&self.graph, self.atlas, [a, b])?
            };
            match finding {
                Finding::Certificate(pair) => {
                    self.graph.edges[id.index()].notes = pair.map(|v| v.0)
                }
                Finding::NoTriangleOnOneSide if self.is_hull_edge(a, b) => {
                    self.graph.edges[id.index()].notes = [self.offsets.len() as u32 - 1; 2];
                }
                _ => {
                    self.graph.edges[id.index()].state = EdgeState::GONE;
                    self.offsets[b.index()] = Offset::NONE;
                    self.graph.unlink(a, place);
                    self.graph.unlink(b, self.place_of(simd, b, a));
                    self.enqueue(a);
                    self.enqueue(b);
                }
            }
        }
        for &neighbour in self.graph.neighbours(a) {
            self.offsets[neighbour.index()] = Offset::NONE;
        }
        Ok(())
    }

    /// The live edges hold a triangulation, so only a hull edge has no neighbour on one side.
    fn is_hull_edge(&self, a: LocalVertex, b: LocalVertex) -> bool {
        let (from, to) = (self.graph.point(a), self.graph.point(b));
        let (mut has_left, mut has_right) = (false, false);
        !self.graph.neighbours(a).iter().any(|&neighbour| {
            let side =
                if neighbour == b { 0.0 } else { orient(from, to, self.graph.point(neighbour)) };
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
        if !std::mem::replace(&mut self.is_queued[vertex.index()], true) {
            self.queue.push_back(vertex);
        }
    }
}
