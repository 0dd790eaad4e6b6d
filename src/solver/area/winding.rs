//! The winding numbers of closed shapes, at points and beside the edges of an arrangement.

use super::arrangement::{Arrangement, Stars};
use super::path::{Path, crossing, start_for};
use crate::geometry::Point;

/// The winding numbers of all shapes at one place.
pub(super) struct Windings {
    numbers: Vec<i32>,
    /// The shapes whose number is not zero, and where in that list each of them is.
    around: Vec<u32>,
    places: Vec<u32>,
}

impl Windings {
    pub fn of(&self, shape: u32) -> i32 {
        self.numbers[shape as usize]
    }

    /// The shapes whose number is not zero, in no particular order.
    pub fn around(&self) -> &[u32] {
        &self.around
    }

    /// Crosses an edge to its left if `direction` is 1, and to its right if it is −1.
    fn cross(&mut self, arrangement: &Arrangement, edge: u32, direction: i32) {
        for piece in arrangement.pieces_of(edge).iter().filter(|piece| piece.change != 0) {
            let shape = piece.shape as usize;
            if self.numbers[shape] == 0 {
                self.places[shape] = self.around.len() as u32;
                self.around.push(piece.shape);
            }
            self.numbers[shape] += direction * i32::from(piece.change);
            if self.numbers[shape] == 0 {
                let place = self.places[shape];
                self.around.swap_remove(place as usize);
                if let Some(&moved) = self.around.get(place as usize) {
                    self.places[moved as usize] = place;
                }
            }
        }
    }
}

/// The edges of an arrangement that bound a shape.
pub(super) struct Outlines<'a> {
    arrangement: &'a Arrangement,
    edges: Vec<u32>,
    shapes: usize,
}

impl<'a> Outlines<'a> {
    /// The shapes are numbered below `shapes`.
    pub fn new(arrangement: &'a Arrangement, shapes: usize) -> Self {
        let bounds = |edge: &u32| arrangement.pieces_of(*edge).iter().any(|p| p.change != 0);
        Self { arrangement, edges: arrangement.edges().filter(bounds).collect(), shapes }
    }

    /// Follows a [path](super::path) through `len` points, and shows `visit` the numbers at each.
    pub fn visit_points(
        &self,
        len: usize,
        at: impl Fn(usize) -> Point,
        mut visit: impl FnMut(usize, &mut Windings),
    ) {
        let Self { arrangement, shapes, .. } = *self;
        let mut windings =
            Windings { numbers: vec![0; shapes], around: Vec::new(), places: vec![0; shapes] };
        let Some(start) = (len > 0).then(|| start_for(at(0))) else { return };
        Path::new(start, len, &at).visit_runs(&arrangement.ends, &self.edges, &mut |run, near| {
            let mut from = run.start.checked_sub(1).map_or(start, &at);
            for index in run {
                let to = if near.is_empty() { from } else { at(index) };
                for &edge in near {
                    let direction = crossing(arrangement.ends[edge as usize], from, to);
                    if direction != 0 {
                        windings.cross(arrangement, edge, direction);
                    }
                }
                visit(index, &mut windings);
                from = to;
            }
        });
    }

    /// At each vertex that `is_complete`, shows `visit` the vertex, each half-edge that leaves or
    /// reaches it, and the numbers on that half-edge's left.
    pub fn visit_sides(
        &self,
        stars: &Stars,
        is_complete: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, u32, &Windings),
    ) {
        let at = |vertex| self.arrangement.origin(stars.of(vertex)[0]);
        self.visit_points(stars.len(), at, |vertex, windings| {
            // A full turn around the vertex leaves the numbers as they were.
            for &half_edge in stars.of(vertex).iter().filter(|_| is_complete(vertex)) {
                visit(vertex, half_edge ^ 1, windings);
                let direction = if half_edge % 2 == 0 { 1 } else { -1 };
                windings.cross(self.arrangement, half_edge / 2, direction);
                visit(vertex, half_edge, windings);
            }
        });
    }
}
