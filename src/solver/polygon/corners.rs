//! A face's corners: a vertex has one for each time that the border passes it.

use std::cmp::Ordering;

use crate::collections::csr::Csr;
use crate::error::{Error, Result};
use crate::geometry::{Point, compare_directions};
use crate::solver::region::Region;

/// The outer border's corners come first, in counter-clockwise order, then each hole's, then one
/// for each vertex without fixed edges.
pub(super) struct Corners<'a> {
    pub face: &'a Region,
    /// The vertex at each corner.
    pub vertices: Vec<u32>,
    /// The corner that each one's fixed edge leads to. A vertex without fixed edges leads to
    /// itself.
    pub next: Vec<u32>,
    /// The number of corners on the outer border.
    pub outer: u32,
    /// Each vertex's corners, counter-clockwise by the direction of their fixed edges.
    around: Csr<u32>,
    /// Each vertex's corner if it has just one, as most do, and otherwise `SEVERAL`.
    sole: Vec<u32>,
}

const SEVERAL: u32 = u32::MAX;

impl<'a> Corners<'a> {
    /// Numbers the corners by walking along each ring of fixed edges. The ring through the leftmost
    /// vertex is the outer border.
    pub fn new(face: &'a Region) -> Result<Self> {
        let at = |vertex: u32| face.points[vertex as usize];
        let end_of = |fixed_edge: u32| at(face.fixed_edges[fixed_edge as usize][1]);
        let starts =
            face.fixed_edges.iter().zip(0..).map(|(&[from, _], fixed_edge)| (from, fixed_edge));
        let bare = || {
            let mut is_bare = vec![true; face.points.len()];
            face.fixed_edges.iter().for_each(|&[from, _]| is_bare[from as usize] = false);
            (0..).zip(is_bare).filter_map(|(vertex, is_bare)| is_bare.then_some(vertex))
        };
        // Until the walk has numbered them, corners go by the index of the fixed edge that leaves
        // them.
        let entries = starts.chain(bare().zip(face.fixed_edges.len() as u32..));
        let mut around = Csr::sorted(face.points.len(), entries);
        for vertex in 0..face.points.len() as u32 {
            let range = around.range(vertex);
            around.items[range]
                .sort_unstable_by(|&a, &b| compare_directions(at(vertex), end_of(a), end_of(b)));
        }

        let broken = || Error::Internal("a face's fixed edges do not form closed rings".into());
        let fixed_count = face.fixed_edges.len() as u32;
        let start_of = |fixed_edge: u32| at(face.fixed_edges[fixed_edge as usize][0]);
        let first = (0..fixed_count).min_by(|&a, &b| start_of(a).compare(start_of(b)));
        let mut numbers = vec![u32::MAX; face.fixed_edges.len()];
        let (mut vertices, mut next, mut outer) = (Vec::new(), Vec::new(), 0);
        for start in [first.ok_or_else(broken)?].into_iter().chain(0..fixed_count) {
            let mut fixed_edge = start;
            while numbers[fixed_edge as usize] == u32::MAX {
                let [from, to] = face.fixed_edges[fixed_edge as usize];
                numbers[fixed_edge as usize] = vertices.len() as u32;
                vertices.push(from);
                let leaving = around.of(to);
                if leaving[0] >= fixed_count {
                    return Err(broken());
                }
                fixed_edge = last_before(leaving, at(to), at(from), end_of);
                next.push(numbers[fixed_edge as usize].min(vertices.len() as u32));
            }
            if fixed_edge != start {
                return Err(broken());
            }
            if outer == 0 {
                outer = vertices.len() as u32;
            }
        }
        vertices.extend(bare());
        next.extend(fixed_count..vertices.len() as u32);
        for corner in around.items.iter_mut().filter(|corner| **corner < fixed_count) {
            *corner = numbers[*corner as usize];
        }
        let sole = |vertex| if let [only] = *around.of(vertex) { only } else { SEVERAL };
        let sole = (0..face.points.len() as u32).map(sole).collect();
        Ok(Self { face, vertices, next, outer, around, sole })
    }

    pub fn count(&self) -> u32 {
        self.vertices.len() as u32
    }

    /// Whether the outer border passes every vertex.
    pub fn is_simple(&self) -> bool {
        self.outer == self.count()
    }

    #[inline]
    pub fn point(&self, corner: u32) -> Point {
        self.face.points[self.vertices[corner as usize] as usize]
    }

    #[inline]
    pub fn distance(&self, a: u32, b: u32) -> f64 {
        self.point(a).distance(self.point(b))
    }

    /// The candidates as pairs of corners, the lower one first.
    #[inline]
    pub fn chords(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        self.face.candidates.iter().map(
            #[inline(always)]
            |&[a, b]| {
                let (a, b) = (self.facing(a, b), self.facing(b, a));
                (a.min(b), a.max(b))
            },
        )
    }

    /// For each corner, the numbers of its edges to lower and to higher corners, with one fixed
    /// edge in each.
    pub fn degrees(&self) -> Vec<[u32; 2]> {
        let mut degrees = vec![[1, 1]; self.vertices.len()];
        for (low, high) in self.chords() {
            degrees[high as usize][0] += 1;
            degrees[low as usize][1] += 1;
        }
        degrees
    }

    /// Orders two directions from `corner` counter-clockwise, starting at its fixed edge.
    pub fn compare_within(&self, corner: u32, a: Point, b: Point) -> Ordering {
        let (centre, start) = (self.point(corner), self.point(self.next[corner as usize]));
        let is_past_the_axis = |p: Point| compare_directions(centre, p, start).is_lt();
        is_past_the_axis(a).cmp(&is_past_the_axis(b)).then(compare_directions(centre, a, b))
    }

    /// The corner of `vertex` through which the edge to `other` leaves.
    #[inline(always)]
    fn facing(&self, vertex: u32, other: u32) -> u32 {
        match self.sole[vertex as usize] {
            SEVERAL => self.facing_among_several(vertex, other),
            only => only,
        }
    }

    #[inline(never)]
    fn facing_among_several(&self, vertex: u32, other: u32) -> u32 {
        let [centre, target] = [vertex, other].map(|v| self.face.points[v as usize]);
        last_before(self.around.of(vertex), centre, target, |c| self.point(self.next[c as usize]))
    }
}

/// Of `fixed_edges`, in counter-clockwise order around `centre`, the first that lies clockwise from
/// `target`. One that leads to `target` itself comes last.
#[inline]
fn last_before(
    fixed_edges: &[u32],
    centre: Point,
    target: Point,
    end: impl Fn(u32) -> Point,
) -> u32 {
    if let [only] = fixed_edges {
        return *only;
    }
    let before =
        fixed_edges.partition_point(|&w| compare_directions(centre, end(w), target).is_lt());
    fixed_edges[before.checked_sub(1).unwrap_or(fixed_edges.len() - 1)]
}
