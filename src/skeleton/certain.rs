//! Finds the edges that must be in the optimum.
//!
//! The live edges hold the optimum. If `ab` is not in it, then one of its triangles `acd` has `cd`
//! crossing `ab`. So `ab` is certain if `a` is complete and has no such pair of neighbours. An edge
//! between two vertices that are not complete is unknown, and counts as live.

use super::graph::{Graph, LocalVertex, View};
use super::neighbours::{MASKED_NEIGHBOURS, Marks};
use super::rings::Ring;
use crate::error::Result;
use crate::geometry::{Point, orient};
use crate::simd::set_bits;

/// Sorts the rings on the way. `may_be_face` can rule out a counter-clockwise triangle `acd`; it is
/// also told whether `cd` is unknown. Returns whether any edge became certain.
#[inline(always)]
pub(super) fn mark_certain(
    graph: &mut Graph,
    mut may_be_face: impl FnMut([Point; 3], bool) -> Result<bool>,
) -> Result<bool> {
    let mut graph = graph.view();
    let mut marks = Marks::new(&graph);
    let (mut ring, mut chords, mut is_settled) = (Ring::default(), Vec::new(), Vec::new());
    let mut has_changed = false;
    for a in (0..graph.rows.len() as u32).map(LocalVertex) {
        ring.sort(&mut graph, a);
        let ids = &graph.edge_ids[graph.rows[a.index()].places()];
        // An edge is settled if it was certain before, or is crossed.
        is_settled.clear();
        is_settled.extend(ids.iter().map(|id| graph.edges[id.index()].state.is_certain()));
        if is_settled.iter().fold(true, |all, &is_settled| all & is_settled) {
            continue;
        }
        let (centre, neighbours) = (graph.point(a), graph.neighbours(a));
        marks.set(neighbours);
        find_chords(&graph, &marks, neighbours, ring.is_round, &mut chords);
        marks.clear_row(&graph, a);

        let len = neighbours.len();
        let wrap = |position: usize| position.min(position.wrapping_sub(len));
        for &[c, d] in &chords {
            let turn = orient(centre, ring.points[c], ring.points[d]);
            let (c, d) = if turn > 0.0 { (c, d) } else { (d, c + len) };
            let (from, to) = (ring.points[c], ring.points[wrap(d)]);
            let mut between = (c + 1..d).map(wrap);
            let is_unknown = || [c, wrap(d)].iter().all(|&end| !graph.is_complete(neighbours[end]));
            // A neighbour in between that is not crossed lies in the triangle, which rules it out.
            if turn != 0.0
                && between.clone().any(|b| !is_settled[b])
                && between.all(|b| orient(from, to, ring.points[b]) < 0.0)
                && may_be_face([centre, from, to], is_unknown())?
            {
                (c + 1..d).for_each(|b| is_settled[wrap(b)] = true);
            }
        }
        for (id, &is_settled) in ids.iter().zip(&is_settled) {
            graph.edges[id.index()].state.mark_certain_if(!is_settled);
            has_changed |= !is_settled;
        }
    }
    Ok(has_changed)
}

/// Lists the pairs of neighbours, as rising indices, that may have an edge and others between them.
#[inline(always)]
fn find_chords(
    graph: &View,
    marks: &Marks,
    neighbours: &[LocalVertex],
    is_round: bool,
    chords: &mut Vec<[usize; 2]>,
) {
    let len = neighbours.len();
    let is_all_complete =
        neighbours.iter().fold(true, |all, &vertex| all & graph.is_complete(vertex));
    chords.clear();
    if is_round && is_all_complete && len <= MASKED_NEIGHBOURS {
        // In a round ring, nothing lies between a neighbour and the next.
        let mut later = (1 << (len - 1)) - 1;
        for (c, &vertex) in neighbours[..len - 2].iter().enumerate() {
            let shared = marks.shared_with(graph, vertex) & later & !0 << (c + 2);
            chords.extend(set_bits(shared).map(|d| [c, d]));
            later = !0;
        }
        return;
    }
    for (c, &vertex) in neighbours.iter().enumerate() {
        if graph.is_complete(vertex) {
            for &other in graph.neighbours(vertex) {
                match marks.index_of(other, len) {
                    Some(d) if d > c || !graph.is_complete(other) => {
                        chords.push([c.min(d), c.max(d)])
                    }
                    _ => {}
                }
            }
        } else {
            let unknown = (c + 1..len).filter(|&d| !graph.is_complete(neighbours[d]));
            chords.extend(unknown.map(|d| [c, d]));
        }
    }
}
