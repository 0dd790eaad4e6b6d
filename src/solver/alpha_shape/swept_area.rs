//! The area that a disc of diameter D sweeps as it turns around a source through a free arc: the
//! first disc, the last, and the sector of radius D between their centres. Only a point in it can
//! cover any of the arc.
//!
//! The tests are in f64 and err only towards meeting. They bound the error of x and y apart, so that
//! a side of a grid stays outside a disc of any size.

use super::max_gap::{MARGIN, MaxGap};
use crate::geometry::{Point, Rect};

/// A direction is off by at most 2√(2 · `MARGIN`) < 10⁻⁶, so a larger sine has the right sign.
const CLEAR_SINE: f64 = 1e-4;

/// The numbers from the first to the second.
type Interval = [f64; 2];

pub(super) struct SweptArea {
    source: Point,
    first: Disc,
    last: Disc,
    is_below_half_turn: bool,
}

impl SweptArea {
    /// For the free arc between those that `after` and `before` cover.
    pub fn new(gap: &MaxGap, source: Point, after: Point, before: Point) -> Self {
        let diameter = gap.diameter();
        let first = Disc::through(diameter, source, after, 1.0);
        let last = Disc::through(diameter, source, before, -1.0);
        let [[ax, ay], [bx, by]] =
            [&first, &last].map(|disc| [disc.x[0] / diameter, disc.y[0] / diameter]);
        // A point within D/2 covers a third of a turn, so the arc cannot be nearly a whole turn.
        let is_below_half_turn = ax * by - ay * bx > CLEAR_SINE
            || (ax * bx + ay * by > 0.0 && 2.0 * source.distance(after) < diameter);
        Self { source, first, last, is_below_half_turn }
    }

    /// Takes the sector as unbounded: the caller leaves out what is farther than D.
    pub fn may_meet(&self, bounds: &Rect) -> bool {
        let Self { source, first, last, .. } = self;
        let x = [bounds.min.x - source.x, bounds.max.x - source.x];
        let y = [bounds.min.y - source.y, bounds.max.y - source.y];
        if first.may_meet(x, y) || last.may_meet(x, y) {
            return true;
        }
        let left_of_first = first.may_be_ahead(y, negated(x));
        let right_of_last = last.may_be_ahead(negated(y), x);
        if self.is_below_half_turn {
            left_of_first && right_of_last && (first.may_be_ahead(x, y) || last.may_be_ahead(x, y))
        } else {
            left_of_first || right_of_last
        }
    }
}

/// A disc through the source, as bounds on its diameter m from there. It holds the offsets w with
/// w·(w − m) ≤ 0.
///
/// Each bound is wider than needed by `MARGIN`/2 of its component of m. For a w in the disc that
/// lowers w·(w − m) by `MARGIN`/2 of Σ|wᵢmᵢ|, a sum which is at least |w|². It outweighs the
/// rounding of w and of the tests, which is below 10 · 2⁻⁵³ of that sum.
struct Disc {
    x: Interval,
    y: Interval,
}

impl Disc {
    /// With its centre left of the way to `point` if `side` is 1, and right of it if -1.
    fn through(diameter: f64, source: Point, point: Point, side: f64) -> Self {
        // m is the chord plus √(D²/chord² − 1) times the chord turned by a right angle. The root
        // loses digits for a chord near D, so it is taken for both ends of the ratio's error.
        let ratio = diameter / source.distance(point);
        let root = |ratio: f64| (ratio - 1.0).max(0.0).sqrt() * (ratio + 1.0).sqrt();
        let (least, most) = (root(ratio * (1.0 - MARGIN)), root(ratio * (1.0 + MARGIN)));
        let component = |along: f64, across: f64| {
            let error = MARGIN * along.abs() + (most - least + MARGIN * most) * across.abs();
            let value = along + most * across;
            [value - error, value + error]
        };
        let (x, y) = (point.x - source.x, point.y - source.y);
        Self { x: component(x, -side * y), y: component(y, side * x) }
    }

    #[inline]
    fn may_meet(&self, x: Interval, y: Interval) -> bool {
        let least = |[low, high]: Interval, bounds: Interval| {
            let [a, b] = bounds.map(|m| {
                let nearest = (0.5 * m).max(low).min(high);
                nearest * (nearest - m)
            });
            a.min(b)
        };
        least(x, self.x) + least(y, self.y) <= 0.0
    }

    /// Whether w·m may be zero or more for a w of the box.
    #[inline]
    fn may_be_ahead(&self, x: Interval, y: Interval) -> bool {
        let most = |[a, b]: Interval, [c, d]: Interval| (a * c).max(a * d).max((b * c).max(b * d));
        most(x, self.x) + most(y, self.y) >= 0.0
    }
}

#[inline]
fn negated([low, high]: Interval) -> Interval {
    [-high, -low]
}
