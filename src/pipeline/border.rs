//! The border of a constrained mesh: its size, and the number of triangles that it must enclose.
//!
//! Order the vertices by x, then y. Each triangle has one *middle* corner, at which it holds the
//! direction straight up or straight down, turned a trifle counter-clockwise. So a vertex is the
//! middle corner of a triangle for each of those two directions that leads into the area: of two,
//! unless it is on the border. That gives Euler's formula for any holes, parts and rings that
//! touch, one vertex at a time and without a look at the triangles.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::geometry::{Point, Rect, orient};
use crate::solver::constraints::ConstraintTree;
use crate::solver::kernel::Hull;

/// Sums over the vertices of a mesh, or over some of them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct BorderTotals {
    /// The edges with the area on one side only.
    pub edges: Hull,
    /// The triangles that any triangulation of the area has.
    pub triangles: u64,
}

/// A border edge as seen from one of its ends.
struct HalfEdge {
    from: Point,
    to: Point,
    has_area_left: bool,
}

impl BorderTotals {
    /// Adds vertices, which should lie close together.
    pub fn add(&mut self, vertices: &[Point], constraints: &mut ConstraintTree) -> Result<()> {
        // Adding zero turns -0.0 into 0.0.
        let key = |point: Point| [point.x + 0.0, point.y + 0.0].map(f64::to_bits);
        // Most calls meet no border, and never need this set.
        let (mut own, mut leaving) = (None::<FxHashSet<_>>, Vec::new());
        constraints.in_box(&Rect::around(vertices.iter().copied()), |constraint| {
            for end in (0..2).filter(|_| constraint.is_border()) {
                let own = own.get_or_insert_with(|| vertices.iter().copied().map(key).collect());
                let (from, to) = (constraint.ends[end], constraint.ends[1 - end]);
                if own.contains(&key(from)) {
                    let has_area_left = constraint.has_area_left_from(end);
                    leaving.push(HalfEdge { from, to, has_area_left });
                }
            }
        })?;
        for edge in leaving.iter().filter(|edge| edge.has_area_left) {
            self.edges.vertices += 1;
            self.edges.length.add(edge.from.distance(edge.to));
        }
        leaving.sort_unstable_by(|a, b| a.from.compare(b.from));
        let outside: u64 = leaving.chunk_by(|a, b| a.from == b.from).map(directions_outside).sum();
        self.triangles += 2 * vertices.len() as u64 - outside;
        Ok(())
    }

    pub fn merge(&mut self, other: &Self) {
        self.edges.vertices += other.edges.vertices;
        self.edges.length.merge(&other.edges.length);
        self.triangles += other.triangles;
    }
}

/// How many of the directions up and down lead out of the area, given a vertex's border edges.
fn directions_outside(edges: &[HalfEdge]) -> u64 {
    let rises = |edge: &HalfEdge| edge.from.compare(edge.to).is_lt();
    // Turning counter-clockwise from down to up passes the rising edges, and each changes sides.
    if edges.iter().filter(|edge| rises(edge)).count() % 2 == 1 {
        return 1;
    }
    let earlier = |a, b| {
        let (a, b): (&HalfEdge, &HalfEdge) = (a, b);
        let is_first =
            if rises(a) == rises(b) { orient(a.from, a.to, b.to) > 0.0 } else { rises(a) };
        if is_first { a } else { b }
    };
    // Down lies on the right of the first edge that the turn meets.
    if edges.iter().reduce(earlier).is_some_and(|first| first.has_area_left) { 2 } else { 0 }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::random::SplitMix64;
    use crate::solver::constraints::{Constraint, ConstraintList};

    /// Random triangles of a grid make holes, separate parts and vertices where several touch.
    #[test]
    fn the_border_of_any_set_of_triangles_tells_their_number() {
        let mut random = SplitMix64(4);
        for round in 0..60 {
            let mut edges = BTreeSet::new();
            for (x, y) in (0..36).map(|cell| (cell % 6, cell / 6)) {
                let mut corners = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)];
                corners.rotate_left(random.below(2) as usize);
                let [a, b, c, d] = corners;
                for [a, b, c] in [[a, b, c], [a, c, d]] {
                    if random.below(6) <= round % 5 {
                        edges.extend([[a, b], [b, c], [c, a]]);
                    }
                }
            }
            let shear = (round % 3) as i32 - 1;
            let point = |(x, y): (i32, i32)| Point::new((x + shear * y).into(), y.into());
            let border = edges.iter().filter(|&&[a, b]| !edges.contains(&[b, a]));
            let border = border.map(|&[a, b]| {
                let ends = [a.min(b), a.max(b)].map(point);
                Constraint::new(ends, [a < b, a > b], 0)
            });
            let border = ConstraintList::new(border.collect());
            let vertices: BTreeSet<_> = edges.iter().map(|edge| edge[0]).collect();
            let vertices: Vec<_> = vertices.into_iter().map(point).collect();

            let (mut totals, mut tree) = (BorderTotals::default(), ConstraintTree::new(&border));
            vertices.chunks(11).for_each(|some| totals.add(some, &mut tree).unwrap());
            assert_eq!(totals.triangles, edges.len() as u64 / 3, "round {round}");
            assert_eq!(totals.edges.vertices, border.as_slice().len() as u64);
        }
    }
}
