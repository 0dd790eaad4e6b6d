//! The input of Klincsek's program, and of the search for paths over its table.

use crate::collections::csr::Csr;
use crate::geometry::Point;

/// Corners in a row, each joined to the next by a fixed edge, a *side*. A chord is a pair
/// `(low, high)` of their numbers, and cuts off the corners between.
///
/// In a ring, the last corner is joined to the first, and the numbers go on around it: `high` may
/// be any number below `low + count`.
pub(in super::super) struct Chain {
    pub points: Vec<Point>,
    pub is_ring: bool,
    /// If the chain branches: each corner's sides, as [`Self::sides_from`] gives them.
    branches: Option<Csr<(u32, f64)>>,
}

impl Chain {
    pub fn open(points: Vec<Point>) -> Self {
        Self { points, is_ring: false, branches: None }
    }

    pub fn ring(points: Vec<Point>) -> Self {
        Self { points, is_ring: true, branches: None }
    }

    /// An open chain with just these sides, which may pass over corners. Each is its low end, its
    /// high end, and what it weighs beyond its length.
    pub fn branching(points: Vec<Point>, sides: &[(u32, (u32, f64))]) -> Self {
        let branches = Some(Csr::grouped(points.len(), sides.iter().copied()));
        Self { points, is_ring: false, branches }
    }

    pub fn count(&self) -> u32 {
        self.points.len() as u32
    }

    pub fn sides(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let lows = 0..self.count() - u32::from(!self.is_ring);
        lows.flat_map(|low| self.sides_from(low).map(move |(high, _)| (low, high)))
    }

    /// The high end of each side from `low`, and what the side weighs beyond its length.
    #[inline(always)]
    pub fn sides_from(&self, low: u32) -> impl Iterator<Item = (u32, f64)> + Clone {
        let listed = self.branches.as_ref().map(|branches| branches.of(low));
        let only = listed.is_none().then_some((low + 1, 0.0));
        listed.unwrap_or_default().iter().copied().chain(only)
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
