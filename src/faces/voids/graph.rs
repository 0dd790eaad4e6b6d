//! The live edges of a region, in order around each vertex.

use super::lists::BitMatrix;
use crate::geometry::{Point, Segment, compare_directions, compare_lengths, orient};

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

    /// Whether `c` lies on this side of the line from `a` to `b`.
    #[inline]
    fn holds(self, a: Point, b: Point, c: Point) -> bool {
        if self == Self::Left { orient(a, b, c) > 0.0 } else { orient(a, b, c) < 0.0 }
    }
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

    /// The places of the spokes that could share a triangle with the one at `place`, nearest first:
    /// those on one side of it, up to the first wall or half a turn.
    #[inline]
    pub fn beside(&self, vertex: u32, place: usize, side: Side) -> impl Iterator<Item = usize> {
        let spokes = self.around(vertex);
        let (from, to) = (self.at(vertex), self.at(spokes[place].to()));
        let (mut place, mut is_walled) = (place, false);
        std::iter::from_fn(move || {
            place = match side {
                Side::Left => {
                    if place + 1 == spokes.len() {
                        0
                    } else {
                        place + 1
                    }
                }
                Side::Right => place.checked_sub(1).unwrap_or(spokes.len() - 1),
            };
            is_walled = is_walled || !side.holds(from, to, self.at(spokes[place].to()));
            let found = (!is_walled).then_some(place);
            is_walled |= spokes[place].has(Spoke::WALL);
            found
        })
    }

    /// The places of the apexes of all empty live triangles on one side of a spoke, and of some that
    /// are not empty. Their angles at `vertex` grow, and those at the other end shrink.
    #[inline]
    pub fn apexes(
        &self,
        vertex: u32,
        place: usize,
        side: Side,
        steps: &std::cell::Cell<u64>,
    ) -> impl Iterator<Item = usize> {
        let spokes = self.around(vertex);
        let other = spokes[place].to();
        let far_end = self.at(other);
        let mut flattest = None;
        self.beside(vertex, place, side).filter(move |&place| {
            steps.set(steps.get() + 1);
            let apex = spokes[place].to();
            let is_empty =
                flattest.is_none_or(|flattest| side.holds(far_end, flattest, self.at(apex)));
            if is_empty {
                flattest = Some(self.at(apex));
            }
            is_empty && self.live.get(other, apex) && self.live.get(vertex, apex)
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
