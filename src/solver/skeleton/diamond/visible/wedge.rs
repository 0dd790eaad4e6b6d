//! A *wedge*: the directions from a source between two of its constraints.
//!
//! Its edges are blocked only by points in it. A wedge of nearly a full turn is searched in two
//! parts, or else the points at one end would pass for blockers of the edges at the other.

use super::occluder::reach_beside;
use crate::error::Result;
use crate::geometry::{Point, orient};
use crate::solver::skeleton::diamond::reach::{self, BINS, OPEN};

/// A constraint's own bin and one on each side, since a point's bin may be off by one.
const BORDER_BINS: usize = 3;
/// Up to this span, the two ends of a wedge are further apart than the base angle α.
const MAX_SPAN: usize = 3 * BINS / 4;
/// How far the blockers of each part reach into the other part.
const OVERLAP: usize = 10;

#[derive(Clone, Copy, Default)]
pub(super) struct Wedge {
    /// The ends of the constraints on its right and on its left. A part has only one.
    pub ends: [Option<Point>; 2],
    /// Its blockers lie in `bins` bins, counter-clockwise from this one.
    first_bin: usize,
    bins: usize,
    /// A bit for each bin whose edges it lists.
    pub target_bins: u64,
}

impl Wedge {
    /// For a source without constraints.
    pub const CIRCLE: Self = Self { ends: [None; 2], first_bin: 0, bins: BINS, target_bins: !0 };

    /// The parts of the turn from `right` counter-clockwise to `left`, which is full if they are equal.
    pub fn between(source: Point, right: Point, left: Point) -> impl Iterator<Item = Self> {
        let [first, last] =
            [right, left].map(|end| reach::bin_of(end.x - source.x, end.y - source.y));
        // Where both ends have about the same bin, only the exact test tells a sliver from a full turn.
        let span = match ((last + BINS - first) % BINS, orient(source, right, left) > 0.0) {
            (span, true) if span > MAX_SPAN => 0,
            (span, false) if span < BINS / 4 => span + BINS,
            (span, _) => span,
        };
        let (start, bins) = (first + BINS - 1, span + BORDER_BINS);
        let part = |ends, blockers: [usize; 2], targets: [usize; 2]| Self {
            ends,
            first_bin: (start + blockers[0]) % BINS,
            bins: blockers[1] - blockers[0],
            target_bins: ((1u64 << (targets[1] - targets[0])) - 1)
                .rotate_left((start + targets[0]) as u32),
        };
        let parts = if span <= MAX_SPAN {
            [Some(part([Some(right), Some(left)], [0, bins], [0, bins])), None]
        } else {
            let middle = bins / 2;
            [
                Some(part([Some(right), None], [0, middle + OVERLAP], [0, middle])),
                Some(part([None, Some(left)], [middle - OVERLAP, bins], [middle, bins])),
            ]
        };
        parts.into_iter().flatten()
    }

    #[inline(always)]
    pub fn is_circle(&self) -> bool {
        self.bins == BINS
    }

    /// The ends of the constraints that a bin is so close to that only an exact test tells the side.
    /// `None` if the bin is outside.
    #[inline(always)]
    pub fn ends_near(&self, bin: usize) -> Option<[Option<Point>; 2]> {
        let offset = bin.wrapping_sub(self.first_bin) % BINS;
        let [right, left] = self.ends;
        (offset < self.bins).then(|| {
            [
                right.filter(|_| offset < BORDER_BINS),
                left.filter(|_| offset + BORDER_BINS >= self.bins),
            ]
        })
    }

    /// Whether a point with this bin lies inside the wedge, or is the end of one of its constraints.
    #[inline(always)]
    pub fn holds(
        &self,
        source: Point,
        bin: usize,
        point: impl FnOnce() -> Result<Point>,
    ) -> Result<bool> {
        match self.ends_near(bin) {
            None => Ok(false),
            Some([None, None]) => Ok(true),
            Some([right, left]) => point().map(|point| {
                right.is_none_or(|end| end == point || orient(source, end, point) > 0.0)
                    && left.is_none_or(|end| end == point || orient(source, point, end) > 0.0)
            }),
        }
    }

    /// The reach on the left and on the right side of each bin, before any search. The table takes
    /// a point only for bins that it is clearly beside, so the ends are entered here for their own.
    #[inline(always)]
    pub fn first_reach(&self, source: Point, scale: f64) -> [[u8; BINS]; 2] {
        if self.is_circle() {
            return [[OPEN; BINS]; 2];
        }
        let is_listed = |bin: usize| self.target_bins >> bin & 1 != 0;
        let mut sides = [std::array::from_fn(|bin| if is_listed(bin) { OPEN } else { 0 }); 2];
        let [right, left] = self.ends;
        for (side, end, offset) in [(0, left, self.bins - BORDER_BINS), (1, right, 0)] {
            let Some(end) = end else { continue };
            let range = reach_beside(source, end, scale);
            for bin in (0..BORDER_BINS).map(|step| self.first_bin + offset + step) {
                sides[side][bin % BINS] = range;
            }
        }
        sides
    }
}
