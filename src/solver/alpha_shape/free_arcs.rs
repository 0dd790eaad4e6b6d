//! The directions in which a disc of diameter D can touch a source and hold no other point.
//!
//! No angle is computed: how two points' arcs lie follows exactly from their triangle with the
//! source. A circle of exactly D counts as smaller, as if D were larger by an infinitesimal, so no
//! two arcs share an end.

use super::max_gap::{MARGIN, MaxGap, is_obtuse};
use super::swept_area::SweptArea;
use crate::geometry::{Point, Rect, orient};

/// Runs counter-clockwise from the end of the arc that `after` covers to the start of `before`'s.
#[derive(Clone, Copy)]
struct FreeArc {
    after: Point,
    before: Point,
}

/// How a new point's arc lies against that of a known point.
#[derive(Clone, Copy, PartialEq)]
enum Overlap {
    CoversStart,
    CoversEnd,
    CoversAll,
    Within,
    Apart,
}

pub(super) struct FreeArcs<'a> {
    gap: &'a MaxGap,
    source: Point,
    /// No point has covered anything yet. The whole circle is free, and `arcs` is empty.
    is_whole: bool,
    /// In counter-clockwise order.
    arcs: Vec<FreeArc>,
    /// One for each arc, or none if the arcs have changed since.
    swept_areas: Vec<SweptArea>,
}

impl<'a> FreeArcs<'a> {
    pub fn new(gap: &'a MaxGap) -> Self {
        let source = Point::default();
        Self { gap, source, is_whole: true, arcs: Vec::new(), swept_areas: Vec::new() }
    }

    pub fn reset(&mut self, source: Point) {
        (self.source, self.is_whole) = (source, true);
        self.arcs.clear();
        self.swept_areas.clear();
    }

    pub fn is_empty(&self) -> bool {
        !self.is_whole && self.arcs.is_empty()
    }

    /// Takes away what `points` cover. No point may be given twice.
    pub fn cover(&mut self, points: &[Point]) {
        for &point in points {
            if point == self.source || !self.gap.spans(self.source, point) {
                continue;
            }
            if self.is_whole {
                self.is_whole = false;
                self.arcs.push(FreeArc { after: point, before: point });
                continue;
            }
            self.cover_with(point);
            if self.arcs.is_empty() {
                return;
            }
        }
    }

    /// False only if no point in `bounds` covers anything that is still free.
    pub fn may_be_covered_from(&mut self, bounds: &Rect) -> bool {
        if self.swept_areas.is_empty() {
            let swept =
                |arc: &FreeArc| SweptArea::new(self.gap, self.source, arc.after, arc.before);
            self.swept_areas.extend(self.arcs.iter().map(swept));
        }
        self.is_whole || self.swept_areas.iter().any(|area| area.may_meet(bounds))
    }

    /// A line through the source such that, within `bounds`, only points strictly left of it can
    /// cover anything. There is one if the only free arc lies between two opposite points: its discs
    /// cross their line only between them.
    pub fn straight_side(&self, bounds: &Rect) -> Option<[Point; 2]> {
        let (source, &[FreeArc { after, before }]) = (self.source, &self.arcs[..]) else {
            return None;
        };
        let farther = source.distance_squared(after).max(source.distance_squared(before));
        let is_beyond = bounds.gap_squared(&Rect::around([source])) > farther * (1.0 + MARGIN);
        (is_beyond && after != before && orient(before, source, after) == 0.0)
            .then_some([before, after])
    }

    /// The far ends of the border edges from the source, once all points have been given. The edge
    /// to a point that ends a free arc has no area on its right. It has some on its left unless the
    /// next free arc starts at the same point.
    pub fn border_ends(&self) -> impl Iterator<Item = Point> {
        let pairs = self.arcs.iter().zip(self.arcs.iter().cycle().skip(1));
        pairs.filter(|(arc, next)| arc.before != next.after).map(|(arc, _)| arc.before)
    }

    fn cover_with(&mut self, point: Point) {
        use Overlap::{CoversAll, CoversEnd, CoversStart, Within};
        // Backwards, so that an arc that goes or splits moves none that is still to come.
        for index in (0..self.arcs.len()).rev() {
            let FreeArc { after, before } = self.arcs[index];
            let (first, last) = (self.overlap(after, point), self.overlap(before, point));
            if first == Within || last == Within {
                return;
            }
            match (matches!(first, CoversEnd | CoversAll), matches!(last, CoversStart | CoversAll))
            {
                // The new arc joins the two ends the other way round, over all that was covered.
                (true, true) if first == last && orient(self.source, after, before) <= 0.0 => {
                    self.arcs[index] = FreeArc { after: point, before: point };
                }
                (true, true) => {
                    self.arcs.remove(index);
                }
                (true, false) => self.arcs[index].after = point,
                (false, true) => self.arcs[index].before = point,
                (false, false) if self.is_between(after, before, point) => {
                    self.arcs[index].before = point;
                    self.arcs.insert(index + 1, FreeArc { after: point, before });
                }
                (false, false) => continue,
            }
            self.swept_areas.clear();
        }
    }

    /// Of the two discs through the source and `known`, the left one is at the end of its arc. If
    /// the circle through all three points is no larger than they are, `new` is just in the disc on
    /// its own side. Otherwise it is in both or in neither, as its angle is obtuse or not.
    #[inline]
    fn overlap(&self, known: Point, new: Point) -> Overlap {
        let turn = orient(self.source, known, new);
        if turn != 0.0 && self.gap.holds_circle(self.source, known, new) {
            if turn > 0.0 { Overlap::CoversEnd } else { Overlap::CoversStart }
        } else if is_obtuse(new, self.source, known) {
            Overlap::CoversAll
        } else if is_obtuse(known, self.source, new) {
            Overlap::Within
        } else {
            Overlap::Apart
        }
    }

    /// Whether the direction of `point` is on the counter-clockwise way from `first` to `last`.
    #[inline]
    fn is_between(&self, first: Point, last: Point, point: Point) -> bool {
        let turns_left = |from, to| orient(self.source, from, to) > 0.0;
        if turns_left(first, last) {
            turns_left(first, point) && turns_left(point, last)
        } else {
            first == last || turns_left(first, point) || turns_left(point, last)
        }
    }
}
