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

/// Looks at the vertices that are `chosen`, and sorts their rings on the way. `is_empty` may rule
/// out a counter-clockwise triangle of live edges. Returns whether any edge became certain.
#[inline(always)]
pub(super) fn mark_certain(
    graph: &mut Graph,
    chosen: impl Fn(LocalVertex) -> bool,
    mut is_empty: impl FnMut([Point; 3]) -> Result<bool>,
) -> Result<bool> {
    let mut graph = graph.view();
    let mut marks = Marks::new(&graph);
    let (mut ring, mut chords, mut spokes) = (Ring::default(), Vec::new(), Vec::new());
    let mut has_changed = false;
    for a in (0..graph.rows.len() as u32).map(LocalVertex) {
        ring.sort(&mut graph, a);
        let ids = &graph.edge_ids[graph.rows[a.index()].places()];
        spokes.clear();
        spokes.extend(ids.iter().map(|id| match graph.edges[id.index()].state.is_certain() {
            true => Spoke::Certain,
            false => Spoke::Uncrossed,
        }));
        if !chosen(a) || !spokes.iter().fold(false, |any, &spoke| any | (spoke == Spoke::Uncrossed))
        {
            continue;
        }
        let (centre, neighbours) = (graph.point(a), graph.neighbours(a));
        let incomplete = neighbours.iter().filter(|&&vertex| !graph.is_complete(vertex)).count();
        if incomplete > 1 {
            cross_by_unknown_edges(&graph, a, &ring.points, &mut spokes);
        }
        marks.set(neighbours);
        find_chords(&graph, &marks, neighbours, ring.is_round && incomplete == 0, &mut chords);
        marks.clear_row(&graph, a);

        let len = neighbours.len();
        let wrap = |position: usize| position.min(position.wrapping_sub(len));
        for &[c, d] in &chords {
            let turn = orient(centre, ring.points[c], ring.points[d]);
            let (c, d) = if turn > 0.0 { (c, d) } else { (d, c + len) };
            let (from, to) = (ring.points[c], ring.points[wrap(d)]);
            let between = (c + 1..d).map(wrap);
            // A neighbour in between that is not crossed lies in the triangle, which rules it out.
            if turn != 0.0
                && between.clone().all(|b| orient(from, to, ring.points[b]) < 0.0)
                && between.clone().any(|b| spokes[b] == Spoke::Uncrossed)
                && is_empty([centre, from, to])?
            {
                between.for_each(|b| spokes[b] = spokes[b].max(Spoke::Crossed));
            }
        }
        for (id, &spoke) in ids.iter().zip(&spokes) {
            graph.edges[id.index()].state.mark_certain_if(spoke == Spoke::Uncrossed);
            has_changed |= spoke == Spoke::Uncrossed;
        }
    }
    Ok(has_changed)
}

/// An edge of the vertex in hand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Spoke {
    Uncrossed,
    Crossed,
    /// It was certain before.
    Certain,
}

/// A shore has too many pairs of incomplete neighbours to test their triangles for emptiness, so
/// every such pair counts that no certain edge separates.
fn cross_by_unknown_edges(graph: &View, a: LocalVertex, ring: &[Point], spokes: &mut [Spoke]) {
    let (centre, neighbours, len) = (graph.point(a), graph.neighbours(a), ring.len());
    for b in 0..len {
        let flank = |is_left: bool| {
            let spokes = &*spokes;
            let step = move |at: usize| if is_left { (at + 1) % len } else { (at + len - 1) % len };
            let further = move |&at: &usize| (spokes[at] != Spoke::Certain).then(|| step(at));
            let side = if is_left { 1.0 } else { -1.0 };
            std::iter::successors(Some(step(b)), further)
                .take_while(move |&at| orient(centre, ring[b], ring[at]) * side > 0.0)
                .filter(|&at| !graph.is_complete(neighbours[at]))
                .map(|at| ring[at])
        };
        // A crossing needs a quadrilateral that is convex at both ends. Each end is tried with the
        // pair that has the least angle there, which errs toward a crossing.
        let extremes = |is_left: bool| {
            let mut points = flank(is_left);
            let first = points.next()?;
            let is_inside = |best, next| (orient(ring[b], best, next) > 0.0) == is_left;
            Some([
                first,
                points.fold(first, |best, next| if is_inside(best, next) { next } else { best }),
            ])
        };
        if spokes[b] == Spoke::Uncrossed
            && let Some([left_at_a, left_at_b]) = extremes(true)
            && let Some([right_at_a, right_at_b]) = extremes(false)
            && orient(centre, right_at_a, left_at_a) > 0.0
            && orient(right_at_b, ring[b], left_at_b) > 0.0
        {
            spokes[b] = Spoke::Crossed;
        }
    }
}

/// Lists the pairs of neighbours, as rising indices, that have a live edge and may have others
/// between them. A plain ring is round, and has only complete vertices.
#[inline(always)]
fn find_chords(
    graph: &View,
    marks: &Marks,
    neighbours: &[LocalVertex],
    is_plain: bool,
    chords: &mut Vec<[usize; 2]>,
) {
    let len = neighbours.len();
    chords.clear();
    if is_plain && len <= MASKED_NEIGHBOURS {
        // In a round ring, nothing lies between a neighbour and the next.
        let mut later = (1 << (len - 1)) - 1;
        for (c, &vertex) in neighbours[..len - 2].iter().enumerate() {
            let shared = marks.shared_with(graph, vertex) & later & !0 << (c + 2);
            chords.extend(set_bits(shared).map(|d| [c, d]));
            later = !0;
        }
        return;
    }
    // A vertex that is not complete has no row, so its edges are seen from the other end alone.
    for (c, &vertex) in neighbours.iter().enumerate() {
        for &other in graph.neighbours(vertex) {
            if let Some(d) = marks.index_of(other, len)
                && (d > c || !graph.is_complete(other))
            {
                chords.push([c.min(d), c.max(d)]);
            }
        }
    }
}
