//! The live edges of a region, in order around each vertex.

use std::cell::Cell;

use super::lists::BitMatrix;
use super::sieve::{LANES, Sieve};
use crate::geometry::{Point, Segment, compare_directions, compare_lengths, orient};

/// Where triangles come thick and fast, stepping is cheaper than setting up the sieve.
const MISSES_BEFORE_SIEVE: u32 = 2;

/// An edge as seen from one end: the other end's number, below three flags.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spoke(pub u32);

impl Spoke {
    pub const WALL: u32 = 1 << 31;
    /// The diamond's triangle on that side has no vertex near this end.
    pub const LEFT_OPEN: u32 = 1 << 30;
    pub const RIGHT_OPEN: u32 = 1 << 29;

    #[inline]
    pub fn to(self) -> u32 {
        self.0 & (Self::RIGHT_OPEN - 1)
    }

    #[inline]
    pub fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }
}

/// A side of an edge, as seen from the end at which it is examined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn opposite(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }

    /// The place that lies `steps` spokes, fewer than `count`, to this side of `place`.
    #[inline]
    fn turn(self, place: usize, steps: usize, count: usize) -> usize {
        let place = if self == Self::Left { place + steps } else { place + count - steps };
        if place < count { place } else { place - count }
    }

    /// Whether `c` lies on this side of the line from `a` to `b`.
    #[inline]
    fn holds(self, a: Point, b: Point, c: Point) -> bool {
        if self == Self::Left { orient(a, b, c) > 0.0 } else { orient(a, b, c) < 0.0 }
    }
}

/// The third corner of a triangle, and its place among the spokes of the first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Apex {
    pub place: usize,
    pub point: Point,
}

pub(super) struct Graph<'a> {
    pub points: &'a [Point],
    /// Counter-clockwise from the positive x axis. Dead edges stay until [`Graph::sweep`].
    pub spokes: Vec<Vec<Spoke>>,
    /// Symmetric, walls included.
    pub live: BitMatrix,
}

impl Graph<'_> {
    #[inline]
    pub fn at(&self, vertex: u32) -> Point {
        self.points[vertex as usize]
    }

    #[inline]
    pub fn around(&self, vertex: u32) -> &[Spoke] {
        &self.spokes[vertex as usize]
    }

    pub fn vertices(&self) -> std::ops::Range<u32> {
        0..self.points.len() as u32
    }

    pub fn spoke_count(&self) -> usize {
        self.spokes.iter().map(Vec::len).sum()
    }

    /// Whether `spoke` is undecided and is examined from `vertex`: the end with fewer edges.
    #[inline]
    pub fn owns(&self, vertex: u32, spoke: Spoke) -> bool {
        let rank = |vertex: u32| (self.around(vertex).len(), vertex);
        !spoke.has(Spoke::WALL) && rank(vertex) < rank(spoke.to())
    }

    /// Where the edge to `to` stands among the spokes of `from`.
    pub fn place(&self, from: u32, to: u32) -> usize {
        self.around(from).partition_point(|spoke| {
            compare_directions(self.at(from), self.at(spoke.to()), self.at(to)).is_lt()
        })
    }

    /// Forgets the dead edges.
    pub fn sweep(&mut self) {
        for (vertex, spokes) in (0..).zip(&mut self.spokes) {
            spokes.retain(|spoke| self.live.get(vertex, spoke.to()));
        }
    }

    /// The ends of the spokes that could share a triangle with the one at `place`, nearest first:
    /// those on one side of it, up to the first wall or half a turn.
    pub fn beside(&self, vertex: u32, mut place: usize, side: Side) -> Vec<u32> {
        let spokes = self.around(vertex);
        let (from, to) = (self.at(vertex), self.at(spokes[place].to()));
        let mut ends = Vec::new();
        while !spokes[place].has(Spoke::WALL) {
            place = side.turn(place, 1, spokes.len());
            if !side.holds(from, to, self.at(spokes[place].to())) {
                break;
            }
            ends.push(spokes[place].to());
        }
        ends
    }

    /// The apexes of all empty live triangles on one side of a spoke that is no wall, and of some
    /// that are not empty. Their angles at `vertex` grow, and those at the other end shrink.
    /// A `sieve` of `vertex` only makes it faster.
    #[inline]
    pub fn apexes<'a>(
        &'a self,
        vertex: u32,
        place: usize,
        side: Side,
        sieve: Option<&'a Sieve>,
        steps: &'a Cell<u64>,
    ) -> impl Iterator<Item = Apex> {
        let spokes = self.around(vertex);
        let other = spokes[place].to();
        let (a, b) = (self.at(vertex), self.at(other));
        let (mut turned, mut flattest) = (0, None);
        std::iter::from_fn(move || {
            let mut misses = 0;
            loop {
                turned += 1;
                if misses >= MISSES_BEFORE_SIEVE
                    && turned < spokes.len()
                    && let (Some(sieve), Some(flattest)) = (sieve, flattest)
                {
                    let skipped =
                        sieve.skip(side.turn(place, turned, spokes.len()), side, b, flattest);
                    steps.set(steps.get() + 2 + (skipped / (4 * LANES)) as u64);
                    turned += skipped;
                }
                if turned >= spokes.len() {
                    return None;
                }
                steps.set(steps.get() + 1);
                let place = side.turn(place, turned, spokes.len());
                let (spoke, point) = (spokes[place], self.at(spokes[place].to()));
                let is_beside = side.holds(a, b, point);
                if !is_beside || spoke.has(Spoke::WALL) {
                    turned = spokes.len();
                }
                misses += 1;
                if is_beside && flattest.is_none_or(|flattest| side.holds(b, flattest, point)) {
                    (flattest, misses) = (Some(point), 0);
                    if self.live.get(other, spoke.to()) && self.live.get(vertex, spoke.to()) {
                        return Some(Apex { place, point });
                    }
                }
            }
        })
    }
}

/// Whether `left` and `right`, on those sides of `ab`, could replace it by a flip.
#[inline]
pub(super) fn is_convex(a: Point, b: Point, left: Point, right: Point) -> bool {
    orient(left, right, a) < 0.0 && orient(left, right, b) > 0.0
}

/// Whether no flip to `left` and `right`, on those sides of `ab`, makes the mesh lighter.
#[inline]
pub(super) fn is_locally_minimal(a: Point, b: Point, left: Point, right: Point) -> bool {
    !is_convex(a, b, left, right)
        || compare_lengths(Segment::new(a, b), Segment::new(left, right)).is_lt()
}
