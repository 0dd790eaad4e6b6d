//! A path through points, and the edges that it crosses.
//!
//! Along the Hilbert curve the steps are short, so each meets few edges. A path that starts outside
//! all shapes knows their winding numbers at each point, by adding up what it has crossed.
//!
//! The whole path counts as shifted by (ε, −ε²) for an infinitely small ε. So it never touches a
//! vertex or runs along an edge, and at a vertex it stands just clockwise of the positive x axis.

use std::ops::Range;

use crate::geometry::{MAX_COORDINATE, Point, Rect, orient};

pub(super) type Ends = [Point; 2];

/// The number of steps that share a list of the edges near them.
const RUN: usize = 16;
const BRANCHES: usize = 4;

/// Where a path to `first` starts: outside everything.
pub(super) fn start_for(first: Point) -> Point {
    Point::new(-2.0 * MAX_COORDINATE, first.y)
}

/// Whether the segment has a point in the box. The answer is exact.
#[inline]
pub(super) fn meets([a, b]: Ends, bounds: &Rect) -> bool {
    Rect { min: a, max: a }.including(b).intersects(bounds)
        && (bounds.contains(a) || (bounds.reaches_left_of(a, b) && bounds.reaches_left_of(b, a)))
}

/// 1 if the shifted step crosses the edge from its right to its left, −1 if back, and else 0.
#[inline]
pub(super) fn crossing([a, b]: Ends, from: Point, to: Point) -> i32 {
    let is_left = |a: Point, b: Point, point: Point, is_point_shifted: bool| {
        let side = orient(a, b, point);
        if side == 0.0 { ((a.y, a.x) > (b.y, b.x)) == is_point_shifted } else { side > 0.0 }
    };
    let arrives_left = is_left(a, b, to, true);
    if is_left(a, b, from, true) == arrives_left
        || is_left(from, to, a, false) == is_left(from, to, b, false)
    {
        0
    } else if arrives_left {
        1
    } else {
        -1
    }
}

/// A tree of boxes over the steps of a path. Step `i` leads to point `i`.
pub(super) struct Path {
    levels: Vec<Vec<Rect>>,
    len: usize,
}

impl Path {
    pub fn new(start: Point, len: usize, at: impl Fn(usize) -> Point) -> Self {
        let run_bounds = |first: usize| {
            let before = first.checked_sub(1).map_or(start, &at);
            Rect::around((first..len.min(first + RUN)).map(&at)).including(before)
        };
        Self { levels: Rect::tree((0..len).step_by(RUN).map(run_bounds).collect(), BRANCHES), len }
    }

    /// Makes the edges within `margin` of a step count as meeting it.
    pub fn widened(mut self, margin: f64) -> Self {
        for Rect { min, max } in self.levels.iter_mut().flatten() {
            *min = Point::new(min.x - margin, min.y - margin);
            *max = Point::new(max.x + margin, max.y + margin);
        }
        self
    }

    /// Shows `visit` all steps in order, run by run, with the `chosen` edges that may meet them.
    pub fn visit_runs(
        &self,
        edges: &[Ends],
        chosen: &[u32],
        visit: &mut impl FnMut(Range<usize>, &[u32]),
    ) {
        if self.len > 0 {
            self.descend(self.levels.len() - 1, 0, edges, &mut chosen.to_vec(), 0, visit);
        }
    }

    /// The edges near the node's parent are those of `stack` from `first` on.
    fn descend(
        &self,
        level: usize,
        index: usize,
        edges: &[Ends],
        stack: &mut Vec<u32>,
        first: usize,
        visit: &mut impl FnMut(Range<usize>, &[u32]),
    ) {
        let (bounds, own) = (&self.levels[level][index], stack.len());
        for place in first..own {
            let edge = stack[place];
            if meets(edges[edge as usize], bounds) {
                stack.push(edge);
            }
        }
        if level == 0 || stack.len() == own {
            let steps = RUN * BRANCHES.pow(level as u32);
            visit(index * steps..self.len.min((index + 1) * steps), &stack[own..]);
        } else {
            for child in index * BRANCHES..self.levels[level - 1].len().min((index + 1) * BRANCHES)
            {
                self.descend(level - 1, child, edges, stack, own, visit);
            }
        }
        stack.truncate(own);
    }
}
