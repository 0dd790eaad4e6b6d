//! Which vertices a residual speaks for: a range of ranks, cut by a window of the plane.
//!
//! The seams between tiles follow the Hilbert curve's cells, so they run along the axes. Windows
//! are boxes in the *diagonal coordinates* x + y and x − y. Their borders therefore cross the seams
//! and never follow them, and one round of windows closes all of a seam but those crossings.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::geometry::{Point, Rect, VertexId};

/// Rounding does no harm here: it is the same wherever a vertex is met, and it is monotone.
pub(super) fn diagonal(point: Point) -> Point {
    Point::new(point.x + point.y, point.x - point.y)
}

/// A diagonal coordinate and an id. No two vertices share one, so any two can be parted.
type Key = (f64, VertexId);

fn key(id: VertexId, point: Point, axis: usize) -> Key {
    let Point { x, y } = diagonal(point);
    ([x, y][axis], id)
}

/// A half-open range of keys on each diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Window {
    from: [Key; 2],
    to: [Key; 2],
}

impl Default for Window {
    fn default() -> Self {
        Self::PLANE
    }
}

impl Window {
    /// Its bounds are finite so that it survives a trip through JSON.
    pub const PLANE: Self = Self { from: [(f64::MIN, 0); 2], to: [(f64::MAX, 0); 2] };

    #[inline]
    pub fn contains(&self, id: VertexId, point: Point) -> bool {
        (0..2).all(|axis| (self.from[axis]..self.to[axis]).contains(&key(id, point, axis)))
    }

    /// Whether it may hold a vertex of a box in diagonal coordinates.
    pub fn meets(&self, diagonal_bounds: &Rect) -> bool {
        let [min, max] = [self.from, self.to].map(|[u, v]| Point::new(u.0, v.0));
        diagonal_bounds.intersects(&Rect { min, max })
    }

    /// Whether it holds every vertex of a box in x and y, whatever its id.
    pub(super) fn surrounds(&self, bounds: &Rect) -> bool {
        [[1.0, 1.0], [1.0, -1.0]].into_iter().enumerate().all(|(axis, [x, y])| {
            let extreme = |sign: f64| key(0, bounds.corner_towards(sign * x, sign * y), axis).0;
            self.from[axis].0 < extreme(-1.0) && extreme(1.0) < self.to[axis].0
        })
    }

    /// Cuts it into `count` windows that share its `samples` equally. Neighbours in the list are
    /// mostly neighbours in the plane.
    pub fn split(mut self, samples: &mut [(VertexId, Point)], count: usize) -> Vec<Self> {
        if count <= 1 {
            return vec![self];
        }
        let Rect { min, max } = Rect::around(samples.iter().map(|sample| diagonal(sample.1)));
        let axis = usize::from(max.y - min.y > max.x - min.x);
        let key_of = |&(id, point): &(VertexId, Point)| key(id, point, axis);
        samples.sort_unstable_by(|a, b| {
            key_of(a).partial_cmp(&key_of(b)).expect("coordinates are never NaN")
        });
        let (lower, upper) = samples.split_at_mut((samples.len() * (count / 2)).div_ceil(count));
        let cut = upper.first().map_or(self.to[axis], key_of);
        let mut first = self;
        (first.to[axis], self.from[axis]) = (cut, cut);
        [first.split(lower, count / 2), self.split(upper, count - count / 2)].concat()
    }
}

/// The vertices that are a residual's own. All others are *foreign*.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Scope {
    pub ranks: Range<u64>,
    pub window: Window,
}

impl Scope {
    pub fn of_ranks(ranks: Range<u64>) -> Self {
        Self { ranks, window: Window::PLANE }
    }

    #[inline]
    pub fn contains(&self, id: VertexId, point: Point) -> bool {
        self.ranks.contains(&id) && self.window.contains(id, point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;
    use crate::testing::Family;

    #[test]
    fn each_vertex_is_in_one_window_and_the_samples_are_shared_equally() {
        let mut random = SplitMix64(1);
        // Far from the origin, all of these have the same diagonal coordinates.
        let column = (0..60).map(|y| Point::new(1e30, f64::from(y))).collect();
        for points in Family::ALL.map(|f| f.points(60, &mut random)).into_iter().chain([column]) {
            let vertices: Vec<_> = (0..).zip(points).collect();
            for (samples, count) in [(vertices.len(), 7), (2, 2), (3, 9), (0, 3)] {
                let windows = Window::PLANE.split(&mut vertices[..samples].to_vec(), count);
                assert_eq!(windows.len(), count);
                for &(id, point) in &vertices {
                    assert_eq!(windows.iter().filter(|w| w.contains(id, point)).count(), 1);
                }
                for window in windows {
                    let held = vertices[..samples].iter().filter(|v| window.contains(v.0, v.1));
                    assert!(held.count() <= samples.div_ceil(count));
                }
            }
        }
    }
}
