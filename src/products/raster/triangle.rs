//! Which cell centres a triangle covers, and its height there.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::geometry::{Point, Rect, orient};

/// A triangle with an area, in image coordinates. Its inside is left of each edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Triangle {
    pub corners: [Point; 3],
    heights: [f64; 3],
}

impl Triangle {
    /// `None` if the corners lie on a line.
    #[inline]
    pub fn new([a, b, c]: [(Point, f64); 3]) -> Option<Self> {
        let turn = orient(a.0, b.0, c.0);
        let (b, c) = if turn > 0.0 { (b, c) } else { (c, b) };
        (turn != 0.0).then_some(Self { corners: [a.0, b.0, c.0], heights: [a.1, b.1, c.1] })
    }

    /// The height at `point`, if that is inside or on the border, which is decided exactly.
    #[inline]
    pub fn height_at(&self, point: Point) -> Option<f32> {
        let [a, b, c] = self.corners;
        let areas = [orient(b, c, point), orient(c, a, point), orient(a, b, point)];
        if (areas[0] < 0.0) | (areas[1] < 0.0) | (areas[2] < 0.0) {
            return None;
        }
        // No weight is negative, so even a sliver's height is between those of its corners. At a
        // corner, its own weight is exactly 1.
        let whole = areas[0] + areas[1] + areas[2];
        let part = |corner: usize| areas[corner] / whole * self.heights[corner];
        // Adding zero turns -0 into 0, so that equal heights have equal bits.
        Some((part(0) + part(1) + part(2)) as f32 + 0.0)
    }

    /// Those of a row of boxes that are not wholly outside any edge. The boxes must lie side by
    /// side from left to right, and may be single points.
    pub fn span(&self, mut boxes: Range<u32>, box_at: impl Fn(u32) -> Rect) -> Range<u32> {
        let [a, b, c] = self.corners;
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let reaches_inside = |index| box_at(index).reaches_left_of(from, to);
            if to.y > from.y {
                boxes.end = first_where(boxes.clone(), |index| !reaches_inside(index));
            } else {
                boxes.start = first_where(boxes.clone(), reaches_inside);
            }
        }
        boxes
    }
}

/// The first index for which `holds` is true, or else the end. It must be true of all later ones.
fn first_where(Range { mut start, mut end }: Range<u32>, holds: impl Fn(u32) -> bool) -> u32 {
    while start < end {
        let middle = start + (end - start) / 2;
        if holds(middle) { end = middle } else { start = middle + 1 }
    }
    start
}
