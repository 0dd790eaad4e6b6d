//! The checks that one batch of triangles allows by itself.

use super::fault::Fault;
use super::half_edge::{HalfEdge, Vertex, flip_shortens};
use crate::collections::csr::Csr;
use crate::geometry::orient;

/// What a batch contributes to the check of the whole mesh.
#[derive(Default)]
pub(super) struct Examined {
    /// The half-edges whose twin is not in the batch.
    pub open: Vec<HalfEdge>,
    /// The length of the other edges.
    pub length: CompensatedSum,
    /// Those of them that a flip would shorten.
    pub flippable: Vec<HalfEdge>,
}

/// A compensated sum of positive terms, within a few rounding errors however many there are.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CompensatedSum {
    sum: f64,
    /// What rounding has dropped from `sum`.
    lost: f64,
}

impl CompensatedSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let share = sum - self.sum;
        self.lost += (self.sum - (sum - share)) + (term - share);
        self.sum = sum;
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}

/// A half-edge, filed under the lower of its ends' indices, so that twins meet in one short list.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Twice the higher index, and one more if the half-edge runs from there.
    key: u32,
    apex: u32,
}

/// Checks the orientation of `triangles`, which index `corners`, and the edges that they share.
pub(super) fn examine(corners: &[Vertex], triangles: &[[u32; 3]]) -> Result<Examined, Fault> {
    let corner = |index: u32| corners[index as usize];
    for &triangle in triangles {
        let [a, b, c] = triangle.map(corner);
        let turn = orient(a.at, b.at, c.at);
        if turn <= 0.0 {
            return Err(if turn < 0.0 {
                Fault::Clockwise([a, b, c])
            } else {
                Fault::Flat([a, b, c])
            });
        }
    }
    let entry = |from: u32, to: u32, apex| {
        (from.min(to), Entry { key: 2 * from.max(to) + u32::from(from > to), apex })
    };
    let entries =
        triangles.iter().flat_map(|&[a, b, c]| [entry(a, b, c), entry(b, c, a), entry(c, a, b)]);
    let mut lists = Csr::grouped(corners.len(), entries);

    let mut examined = Examined::default();
    for (index, &lower) in (0..).zip(corners) {
        let range = lists.range(index);
        let filed = &mut lists.items[range];
        filed.sort_unstable_by_key(|entry| entry.key);
        let half_edge = |entry: &Entry| {
            let higher = corner(entry.key / 2);
            let (from, to) =
                if entry.key.is_multiple_of(2) { (lower, higher) } else { (higher, lower) };
            HalfEdge { from, to, apex: corner(entry.apex).at }
        };
        for edge in filed.chunk_by(|a, b| a.key / 2 == b.key / 2) {
            match edge {
                [only] => examined.open.push(half_edge(only)),
                [left, right] if left.key != right.key => {
                    let left = half_edge(left);
                    if flip_shortens(&left, corner(right.apex).at) {
                        examined.flippable.push(left);
                    }
                    examined.length.add(left.from.at.distance(left.to.at));
                }
                // Sorted by direction, the middle one of three is always a repeated one.
                _ => return Err(Fault::Repeated(half_edge(&edge[1]))),
            }
        }
    }
    Ok(examined)
}
