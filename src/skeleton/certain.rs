//! Finds the edges that must be in the optimum.
//!
//! The live edges hold the optimum. If `ab` is not in it, then one of its triangles `acd` has `cd`
//! crossing `ab`. So `ab` is certain if `a` is complete and has no such pair of neighbours. An edge
//! between two vertices that are not complete is unknown, and counts as live.

use super::graph::{Graph, LocalVertex, View};
use crate::error::Result;
use crate::geometry::{Point, orient};

/// Needs sorted rings. `may_be_face` can rule out a counter-clockwise triangle `acd`; it is also
/// told whether `cd` is unknown. Returns whether any edge became certain.
pub(crate) fn mark_certain(
    graph: &mut Graph,
    mut may_be_face: impl FnMut([Point; 3], bool) -> Result<bool>,
) -> Result<bool> {
    let graph = graph.view();
    let mut fan = Fan { positions: vec![0; graph.rows.len()], ..Fan::default() };
    let mut has_changed = false;
    for a in (0..graph.rows.len() as u32).map(LocalVertex) {
        let ids = &graph.edge_ids[graph.rows[a.index()].places()];
        fan.is_settled.clear();
        fan.is_settled.extend(ids.iter().map(|id| graph.edges[id.index()].state.is_certain()));
        if fan.is_settled.iter().all(|&is_settled| is_settled) {
            continue;
        }
        fan.find_chords(&graph, a);
        fan.settle_crossed(&graph, a, &mut may_be_face)?;
        for (id, &is_settled) in ids.iter().zip(&fan.is_settled) {
            graph.edges[id.index()].state.mark_certain_if(!is_settled);
            has_changed |= !is_settled;
        }
    }
    Ok(has_changed)
}

/// The neighbours of one vertex.
#[derive(Default)]
struct Fan {
    /// For each vertex of the graph, one more than its position in the ring, or zero.
    positions: Vec<u32>,
    /// Whether each edge was certain before, or is crossed.
    is_settled: Vec<bool>,
    /// Positions of two neighbours that may have an edge, with others between them.
    chords: Vec<[u32; 2]>,
    chord_count: usize,
}

impl Fan {
    #[inline(always)]
    fn find_chords(&mut self, graph: &View, a: LocalVertex) {
        let ring = graph.neighbours(a);
        let len = ring.len() as u32;
        let mut is_all_complete = true;
        for (position, neighbour) in (1..).zip(ring) {
            self.positions[neighbour.index()] = position;
            is_all_complete &= graph.is_complete(*neighbour);
        }
        let outside = ring
            .iter()
            .zip(ring.iter().cycle().skip(1))
            .position(|(&c, &d)| orient(graph.point(a), graph.point(c), graph.point(d)) < 0.0);
        // Next neighbours have nothing between them, unless it is the long way round.
        let outside = outside.map_or(u32::MAX, |position| position as u32);
        let may_span = |c: u32, d: u32| {
            let steps = d.wrapping_sub(c);
            ((steps != 1) | (c == outside)) & ((steps != len - 1) | (d == outside))
        };
        self.chords.resize(self.chords.len().max(ring.len().pow(2) / 2 + 1), [0; 2]);
        let mut count = 0;
        for (c, &neighbour) in (0..).zip(ring) {
            for other in graph.neighbours(neighbour) {
                let d = self.positions[other.index()].wrapping_sub(1);
                self.chords[count] = [c, d];
                // Each pair is seen from both ends; the test leaves the view from the first.
                count += usize::from((d < len) & (d > c) & may_span(c, d));
            }
        }
        if !is_all_complete {
            for (c, d) in (0..len).flat_map(|c| (c + 1..len).map(move |d| (c, d))) {
                let [first, second] = [c, d].map(|position| ring[position as usize]);
                if may_span(c, d)
                    && !graph.is_complete(first)
                    && (!graph.is_complete(second) || graph.neighbours(second).contains(&first))
                {
                    self.chords[count] = [c, d];
                    count += 1;
                }
            }
        }
        self.chord_count = count;
        ring.iter().for_each(|neighbour| self.positions[neighbour.index()] = 0);
    }

    #[inline(always)]
    fn settle_crossed(
        &mut self,
        graph: &View,
        a: LocalVertex,
        may_be_face: &mut impl FnMut([Point; 3], bool) -> Result<bool>,
    ) -> Result<()> {
        let (centre, ring) = (graph.point(a), graph.neighbours(a));
        for chord in &self.chords[..self.chord_count] {
            let [c, d] = chord.map(|position| position as usize);
            let turn = orient(centre, graph.point(ring[c]), graph.point(ring[d]));
            let (c, d) = if turn > 0.0 { (c, d) } else { (d, c + ring.len()) };
            let wrap = |position: usize| position.min(position.wrapping_sub(ring.len()));
            let (from, to) = (ring[c], ring[wrap(d)]);
            let corners = [centre, graph.point(from), graph.point(to)];
            let mut between = (c + 1..d).map(wrap);
            let is_crossed = |b: usize| orient(corners[1], corners[2], graph.point(ring[b])) < 0.0;
            // A neighbour in between that is not crossed lies in the triangle, which rules it out.
            if turn != 0.0
                && between.clone().any(|b| !self.is_settled[b])
                && between.all(is_crossed)
                && may_be_face(corners, !graph.is_complete(from) && !graph.is_complete(to))?
            {
                (c + 1..d).for_each(|b| self.is_settled[wrap(b)] = true);
            }
        }
        Ok(())
    }
}
