//! The input of Klincsek's program, and of the search for paths over its table.

use crate::geometry::Point;

/// Corners in a row, each joined to the next by a fixed edge, a *side*. A chord is a pair
/// `(low, high)` of their numbers, and cuts off the corners between.
///
/// In a ring, the last corner is joined to the first, and the numbers go on around it: `high` may
/// be any number below `low + count`.
pub(in super::super) struct Chain {
    pub points: Vec<Point>,
    pub is_ring: bool,
}

impl Chain {
    pub fn count(&self) -> u32 {
        self.points.len() as u32
    }

    pub fn sides(&self) -> impl Iterator<Item = (u32, u32)> + Clone + use<> {
        (0..self.count() - u32::from(!self.is_ring)).map(|low| (low, low + 1))
    }

    /// The corner that a number below twice the count stands for.
    #[inline]
    pub fn wrap(&self, number: u32) -> u32 {
        if number < self.count() { number } else { number - self.count() }
    }
}

/// The way in which paths run along a chain.
#[derive(Clone, Copy, PartialEq)]
pub(in super::super) enum Direction {
    /// From the low end of each chord to its high end.
    Forward,
    Backward,
}

/// Consecutive corners of a ring, which may go around it more than once, and paths that end at
/// them. A path weighs as much as its chords and a length for each of its corners.
pub(in super::super) struct Paths<'a> {
    /// The number of the first corner.
    pub start: u32,
    /// The lightest path to each corner: at first without that corner's length, afterwards with it.
    pub weights: &'a mut [f64],
    /// Infinite for a corner that no path may use.
    pub lengths: &'a [f64],
    /// No path uses a chord whose high end has a lower number. A multiple of the ring's count.
    pub least_high: u32,
}
