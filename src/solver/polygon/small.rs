//! Klincsek's dynamic program over the few live chords of the polygons that tiles leave.
//!
//! This is the hot path of a tile, with millions of polygons of a few corners each. Unlike
//! [`klincsek`](super::klincsek), it takes chords in the order in which the skeleton yields them,
//! reuses its buffers, and decides near-ties at once instead of in a traceback.

use crate::error::{Error, Result};
use crate::geometry::{Segment, compare_edge_sets, orient, rounding_margin};
use crate::solver::skeleton::{LocalVertex, Polygon};

const NONE: u32 = u32::MAX;

/// A side or a chord from corner `from` to the later corner `to`, with the best triangulation of
/// the part that it cuts off.
#[derive(Clone, Copy)]
struct Span {
    from: u32,
    to: u32,
    /// Of the chords in the part, this one included.
    weight: f64,
    /// The two other sides of the triangle on the chord.
    parts: [u32; 2],
    /// The previous span with the same `from`.
    sibling: u32,
}

/// A thread's scratch space.
#[derive(Default)]
pub(crate) struct SmallPolygons {
    spans: Vec<Span>,
    /// For each corner, the last span that starts there.
    latest: Vec<u32>,
    stack: Vec<u32>,
    edge_sets: [Vec<Segment>; 2],
}

impl SmallPolygons {
    /// Appends the optimal triangles, counter-clockwise.
    ///
    /// Triangles that all turn left and fit together as the corners' order demands cover each point
    /// of the polygon exactly once. So no triangle needs a test for emptiness, and a chord that
    /// leaves the polygon does no harm.
    #[inline]
    pub fn solve(
        &mut self,
        polygon: &Polygon,
        triangles: &mut Vec<[LocalVertex; 3]>,
    ) -> Result<()> {
        if let [a, b, c] = *polygon.corners {
            triangles.push([a, b, c]);
            return Ok(());
        }
        let last = polygon.corners.len() as u32 - 1;
        self.spans.clear();
        self.latest.clear();
        let mut chords = polygon.chords.iter().peekable();
        for to in 1..=last {
            self.latest.push(NONE);
            self.push(to - 1, to, 0.0, [NONE; 2]);
            while let Some(&[from, _]) = chords.next_if(|chord| chord[1] == to) {
                self.add_chord(polygon, from, to);
            }
        }
        if !self.add_chord(polygon, 0, last) {
            return Err(Error::Internal("a polygon's live edges hold no triangulation".into()));
        }
        self.stack.push(self.spans.len() as u32 - 1);
        while let Some(span) = self.stack.pop() {
            let Span { from, to, parts, .. } = self.spans[span as usize];
            let apex = self.spans[parts[0] as usize].to;
            triangles.push([from, apex, to].map(|corner| polygon.corners[corner as usize]));
            self.stack.extend(
                parts.into_iter().filter(|&part| self.spans[part as usize].parts[0] != NONE),
            );
        }
        Ok(())
    }

    fn push(&mut self, from: u32, to: u32, weight: f64, parts: [u32; 2]) {
        let sibling = std::mem::replace(&mut self.latest[from as usize], self.spans.len() as u32);
        self.spans.push(Span { from, to, weight, parts, sibling });
    }

    /// Returns whether the part that the chord cuts off has a triangulation.
    #[inline]
    fn add_chord(&mut self, polygon: &Polygon, from: u32, to: u32) -> bool {
        let point = |corner: u32| polygon.points[polygon.corners[corner as usize].index()];
        let mut best: Option<(f64, [u32; 2])> = None;
        let mut first = self.latest[from as usize];
        while first != NONE {
            let Span { to: apex, weight, sibling, .. } = self.spans[first as usize];
            let second = self.latest.get(apex as usize).copied().unwrap_or(NONE);
            if let Some(other) = self.spans.get(second as usize).filter(|other| other.to == to)
                && orient(point(from), point(apex), point(to)) > 0.0
            {
                let (weight, parts) = (weight + other.weight, [first, second]);
                if best.is_none_or(|(least, rival)| {
                    if (weight - least).abs() > rounding_margin(weight, (to - from) as usize) {
                        weight < least
                    } else {
                        self.is_exactly_lighter(polygon, parts, rival)
                    }
                }) {
                    best = Some((weight, parts));
                }
            }
            first = sibling;
        }
        if let Some((weight, parts)) = best {
            self.push(from, to, weight + point(from).distance(point(to)), parts);
        }
        best.is_some()
    }

    /// Compares two splits of one chord by all their edges, tie rule included.
    #[cold]
    fn is_exactly_lighter(&mut self, polygon: &Polygon, parts: [u32; 2], rival: [u32; 2]) -> bool {
        let point = |corner: u32| polygon.points[polygon.corners[corner as usize].index()];
        for (edges, parts) in self.edge_sets.iter_mut().zip([parts, rival]) {
            edges.clear();
            self.stack.extend(parts);
            while let Some(span) = self.stack.pop() {
                let Span { from, to, parts, .. } = self.spans[span as usize];
                if parts[0] != NONE {
                    edges.push(Segment::new(point(from), point(to)));
                    self.stack.extend(parts);
                }
            }
        }
        let [edges, rival_edges] = &mut self.edge_sets;
        compare_edge_sets(edges, rival_edges).is_lt()
    }
}
