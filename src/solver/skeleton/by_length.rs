//! Sorts edges by their length, roughly, so that the LMT loop can take long edges first. Only its
//! speed depends on the order.

use super::certificate::Search;
use super::graph::{Edge, EdgeId};
use crate::geometry::Point;

/// A class is the exponent and the top two mantissa bits of a squared length, modulo `CLASSES`.
const CLASS_SHIFT: u32 = 50;
const CLASSES: u64 = 128;
/// The class of the edges that are not chosen.
const LEFT_OUT: u8 = CLASSES as u8;

/// A counting sort that keeps its buffers.
#[derive(Default)]
pub(super) struct LengthSort {
    classes: Vec<u8>,
    sorted: Vec<Search>,
}

impl LengthSort {
    /// The `chosen` of these edges, whose ids start at `first`. The longest come first, unless the
    /// lengths are more than 2¹⁶ apart.
    #[inline(always)]
    pub fn sort(
        &mut self,
        points: &[Point],
        (first, edges): (usize, &[Edge]),
        mut chosen: impl FnMut(&Edge) -> bool,
    ) -> &[Search] {
        let (mut starts, mut highest) = ([0u32; 256], 0);
        self.classes.resize(edges.len(), 0);
        for (class, edge) in self.classes.iter_mut().zip(edges) {
            let (a, b) = (points[edge.ends[0].index()], points[edge.ends[1].index()]);
            let whole_class = a.distance_squared(b).to_bits() >> CLASS_SHIFT;
            highest = highest.max(whole_class);
            *class = if chosen(edge) { (whole_class % CLASSES) as u8 } else { LEFT_OUT };
            starts[usize::from(*class)] += 1;
        }
        let mut total = 0;
        for below in 0..CLASSES {
            let start = &mut starts[(highest.wrapping_sub(below) % CLASSES) as usize];
            total += std::mem::replace(start, total);
        }
        starts[usize::from(LEFT_OUT)] = total;
        self.sorted.resize(edges.len(), Search::default());
        let sorted = self.sorted.as_mut_slice();
        for ((&class, edge), id) in self.classes.iter().zip(edges).zip(first as u32..) {
            let start = &mut starts[usize::from(class)];
            sorted[*start as usize] = Search { edge: EdgeId(id), ends: edge.ends };
            *start += 1;
        }
        &sorted[..total as usize]
    }
}
