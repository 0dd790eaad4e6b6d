//! Joins the batches along their open sides, and checks the boundary that is left.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::Fault;
use super::patch::{Corner, Side};
use crate::geometry::{Point, orient};

/// The sides that still wait for their other triangle. In a mesh in Hilbert order they number
/// about the square root of the vertices.
#[derive(Default)]
pub(super) struct Seams {
    waiting: FxHashMap<[u64; 2], [Point; 3]>,
}

impl Seams {
    /// An entry takes 65 bytes, in a table that may be 7/16 full and grows beside its old self.
    pub const BYTES_PER_SIDE: u64 = 224;

    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// Returns the apex on the right, if this is the edge's second side.
    pub fn add(&mut self, side: Side) -> Result<Option<Point>, Fault> {
        let Side { from, to, apex } = side;
        if let Some([_, _, right]) = self.waiting.remove(&[to.id, from.id]) {
            return Ok(Some(right));
        }
        match self.waiting.entry([from.id, to.id]) {
            Entry::Occupied(_) => return Err(Fault::Repeated(side)),
            Entry::Vacant(vacant) => vacant.insert([from.at, to.at, apex]),
        };
        Ok(None)
    }

    pub fn into_sides(self) -> impl Iterator<Item = Side> {
        self.waiting.into_iter().map(|(ids, [from, to, apex])| Side {
            from: Corner { id: ids[0], at: from },
            to: Corner { id: ids[1], at: to },
            apex,
        })
    }
}

/// Checks that `sides` form one convex ring that goes round once.
///
/// Counter-clockwise triangles cover a point as often as their boundary winds around it. So after
/// this check they cover the ring's inside exactly once: there is no gap and no overlap.
pub(super) fn check_boundary(sides: &mut [Side]) -> Result<(), Fault> {
    sides.sort_unstable_by_key(|side| (side.from.id, side.to.id));
    if let Some(pair) = sides.windows(2).find(|pair| pair[0].from.id == pair[1].from.id) {
        return Err(Fault::Pinched(pair[0].from));
    }
    let leftmost = (0..sides.len()).min_by(|&a, &b| sides[a].from.at.compare(sides[b].from.at));
    let mut index = leftmost.ok_or(Fault::Wound)?;
    let mut is_on_ring = vec![false; sides.len()];
    let mut reversals = 0;
    while !std::mem::replace(&mut is_on_ring[index], true) {
        let side = sides[index];
        let next = sides.binary_search_by_key(&side.to.id, |side| side.from.id);
        index = next.map_err(|_| Fault::Unshared(side))?;
        let (before, at, after) = (side.from.at, side.to.at, sides[index].to.at);
        let (turn, reverses) = (orient(before, at, after), before.compare(at) != at.compare(after));
        if turn < 0.0 || (turn == 0.0 && reverses) {
            return Err(Fault::Dent(side.to));
        }
        reversals += usize::from(reverses);
    }
    match is_on_ring.iter().position(|&is_on_ring| !is_on_ring) {
        Some(other) => Err(Fault::Unshared(sides[other])),
        None if reversals == 2 => Ok(()),
        None => Err(Fault::Wound),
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
            Corner { id: id % 5, at: Point::new(x, y) }
        };
        let ring = |step: u64| {
            let apex = Point::new(2.0, 2.0);
            check_boundary(&mut [0, 1, 2, 3, 4].map(|i| Side {
                from: corner(i),
                to: corner(i + step),
                apex,
            }))
        };
        assert!(ring(1).is_ok());
        assert!(matches!(ring(2), Err(Fault::Wound)));
    }
}
