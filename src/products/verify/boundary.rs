//! Pairs the half-edges that lie between batches, and checks the boundary that is left.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::fault::Fault;
use super::half_edge::{HalfEdge, Vertex};
use crate::geometry::{Point, orient};

/// The half-edges that still wait for their twin. In a mesh in Hilbert order they number
/// about the square root of the vertices.
#[derive(Default)]
pub(super) struct Unpaired {
    /// By the ids of the two ends: their positions, and the apex.
    waiting: FxHashMap<[u64; 2], [Point; 3]>,
}

impl Unpaired {
    /// An entry takes 65 bytes, in a table that may be 7/16 full and grows beside its old self.
    pub const BYTES_PER_HALF_EDGE: u64 = 224;

    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// If its twin is waiting, removes that and returns its apex. Otherwise it waits itself.
    pub fn add(&mut self, half_edge: HalfEdge) -> Result<Option<Point>, Fault> {
        let HalfEdge { from, to, apex } = half_edge;
        if let Some([_, _, right]) = self.waiting.remove(&[to.id, from.id]) {
            return Ok(Some(right));
        }
        match self.waiting.entry([from.id, to.id]) {
            Entry::Occupied(_) => return Err(Fault::Repeated(half_edge)),
            Entry::Vacant(vacant) => vacant.insert([from.at, to.at, apex]),
        };
        Ok(None)
    }

    pub fn into_half_edges(self) -> impl Iterator<Item = HalfEdge> {
        self.waiting.into_iter().map(|(ids, [from, to, apex])| HalfEdge {
            from: Vertex { id: ids[0], at: from },
            to: Vertex { id: ids[1], at: to },
            apex,
        })
    }
}

/// Checks that `half-edges` form one convex ring that goes round once.
///
/// Counter-clockwise triangles cover a point as often as their boundary winds around it. So after
/// this check they cover the ring's inside exactly once: there is no gap and no overlap.
pub(super) fn check_boundary(half_edges: &mut [HalfEdge]) -> Result<(), Fault> {
    half_edges.sort_unstable_by_key(|half_edge| (half_edge.from.id, half_edge.to.id));
    if let Some(pair) = half_edges.windows(2).find(|pair| pair[0].from.id == pair[1].from.id) {
        return Err(Fault::Pinched(pair[0].from));
    }
    let leftmost =
        (0..half_edges.len()).min_by(|&a, &b| half_edges[a].from.at.compare(half_edges[b].from.at));
    let mut index = leftmost.ok_or(Fault::WrongWinding)?;
    let mut is_on_ring = vec![false; half_edges.len()];
    // A ring that goes round once changes between eastward and westward twice.
    let mut reversals = 0;
    while !std::mem::replace(&mut is_on_ring[index], true) {
        let half_edge = half_edges[index];
        let next = half_edges.binary_search_by_key(&half_edge.to.id, |half_edge| half_edge.from.id);
        index = next.map_err(|_| Fault::Unshared(half_edge))?;
        let (before, at, after) = (half_edge.from.at, half_edge.to.at, half_edges[index].to.at);
        let (turn, reverses) = (orient(before, at, after), before.compare(at) != at.compare(after));
        if turn < 0.0 || (turn == 0.0 && reverses) {
            return Err(Fault::Concave(half_edge.to));
        }
        reversals += usize::from(reverses);
    }
    match is_on_ring.iter().position(|&is_on_ring| !is_on_ring) {
        Some(other) => Err(Fault::Unshared(half_edges[other])),
        None if reversals == 2 => Ok(()),
        None => Err(Fault::WrongWinding),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_that_only_turns_left_must_still_go_round_once() {
        let pentagon = [(0., 0.), (4., 0.), (5., 3.), (2., 5.), (-1., 3.)];
        let corner = |id: u64| {
            let (x, y) = pentagon[id as usize % 5];
            Vertex { id: id % 5, at: Point::new(x, y) }
        };
        let ring = |step: u64| {
            let apex = Point::new(2.0, 2.0);
            check_boundary(&mut [0, 1, 2, 3, 4].map(|i| HalfEdge {
                from: corner(i),
                to: corner(i + step),
                apex,
            }))
        };
        assert!(ring(1).is_ok());
        assert!(matches!(ring(2), Err(Fault::WrongWinding)));
    }
}
