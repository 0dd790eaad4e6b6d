//! The rule for certain edges on any ring, with exact predicates: long rings, rings on the hull, and
//! rings with neighbours that are not complete.

use crate::error::Result;
use crate::geometry::{Point, orient};
use crate::solver::skeleton::graph::{LocalVertex, View};
use crate::solver::skeleton::neighbours::Marks;

pub(super) struct AnyRing {
    pub marks: Marks,
    points: Vec<Point>,
    chords: Vec<[usize; 2]>,
    crossings: Vec<Crossing>,
}

impl AnyRing {
    pub fn new(graph: &View) -> Self {
        Self {
            marks: Marks::new(graph),
            points: Vec::new(),
            chords: Vec::new(),
            crossings: Vec::new(),
        }
    }

    /// Needs the ring of `a` sorted. Returns whether any edge became certain.
    pub fn mark(
        &mut self,
        graph: &mut View,
        a: LocalVertex,
        mut is_empty: impl FnMut([Point; 3]) -> Result<bool>,
    ) -> Result<bool> {
        let Self { marks, points, chords, crossings } = self;
        let ids = &graph.edge_ids[graph.rows[a.index()].half_edges()];
        crossings.clear();
        crossings.extend(ids.iter().map(|id| match graph.edges[id.index()].state.is_certain() {
            true => Crossing::Certain,
            false => Crossing::Uncrossed,
        }));
        if !crossings.contains(&Crossing::Uncrossed) {
            return Ok(false);
        }
        let (centre, neighbours) = (graph.point(a), graph.neighbours(a));
        points.clear();
        points.extend(neighbours.iter().map(|&vertex| graph.point(vertex)));
        if neighbours.iter().filter(|&&vertex| !graph.is_complete(vertex)).count() > 1 {
            cross_by_unknown_edges(graph, a, points, crossings);
        }
        marks.set(neighbours);
        find_chords(graph, marks, neighbours, chords);
        marks.clear_row(graph, a);

        let len = neighbours.len();
        let wrap = |position: usize| position.min(position.wrapping_sub(len));
        for &[c, d] in &*chords {
            let turn = orient(centre, points[c], points[d]);
            let (c, d) = if turn > 0.0 { (c, d) } else { (d, c + len) };
            let (from, to) = (points[c], points[wrap(d)]);
            let between = (c + 1..d).map(wrap);
            // A neighbour in between that is not crossed lies in the triangle, which rules it out.
            if turn != 0.0
                && between.clone().all(|b| orient(from, to, points[b]) < 0.0)
                && between.clone().any(|b| crossings[b] == Crossing::Uncrossed)
                && is_empty([centre, from, to])?
            {
                between.for_each(|b| crossings[b] = crossings[b].max(Crossing::Crossed));
            }
        }
        for (id, &crossing) in ids.iter().zip(&*crossings) {
            graph.edges[id.index()].state.mark_certain_if(crossing == Crossing::Uncrossed);
        }
        Ok(crossings.contains(&Crossing::Uncrossed))
    }
}

/// Whether a possible triangle at the vertex crosses one of its edges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Crossing {
    Uncrossed,
    Crossed,
    /// It was certain before.
    Certain,
}

/// A shore has too many pairs of incomplete neighbours to test their triangles for emptiness, so
/// every such pair counts that no certain edge separates.
fn cross_by_unknown_edges(
    graph: &View,
    a: LocalVertex,
    ring: &[Point],
    crossings: &mut [Crossing],
) {
    let (centre, neighbours, len) = (graph.point(a), graph.neighbours(a), ring.len());
    for b in 0..len {
        let flank = |is_left: bool| {
            let crossings = &*crossings;
            let step = move |at: usize| if is_left { (at + 1) % len } else { (at + len - 1) % len };
            let further = move |&at: &usize| (crossings[at] != Crossing::Certain).then(|| step(at));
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
        if crossings[b] == Crossing::Uncrossed
            && let Some([left_at_a, left_at_b]) = extremes(true)
            && let Some([right_at_a, right_at_b]) = extremes(false)
            && orient(centre, right_at_a, left_at_a) > 0.0
            && orient(right_at_b, ring[b], left_at_b) > 0.0
        {
            crossings[b] = Crossing::Crossed;
        }
    }
}

/// Csr the pairs of neighbours that have a live edge, as rising indices.
fn find_chords(
    graph: &View,
    marks: &Marks,
    neighbours: &[LocalVertex],
    chords: &mut Vec<[usize; 2]>,
) {
    let len = neighbours.len();
    chords.clear();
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
