//! Lifts a face with one hole to its universal cover, a strip between two endless chains.
//!
//! The face is cut along the *ray* that goes straight up from the hole's least vertex, the
//! *origin*. The outer border's numbers go on rising from lap to lap. The hole's corners are
//! numbered as *rows*, also counter-clockwise, from 0 at the origin to [`Cover::last_row`] at the
//! origin again. Counting how often an edge crosses the ray tells in which lap it ends.
//!
//! "Least" and "straight up" are meant in the order by (x, y), so no vertex lies on the ray.

use std::ops::Range;

use super::super::corners::Corners;
use crate::geometry::{Point, orient};

/// A candidate, lifted.
enum Lifted {
    /// From the outer border to itself, with the low end in the first lap.
    Outer(u32, u32),
    /// From the hole to itself, by rows.
    Inner(u32, u32),
    /// From a row to a number of the outer border. One at the origin comes as it is in row 0.
    Bridge(u32, u32),
    /// It winds in a way that no edge inside the face can.
    Impossible,
}

pub(super) struct Cover<'a> {
    pub corners: &'a Corners<'a>,
    /// The corner in each row. A lone point has the one row 0.
    pub row_corners: Vec<u32>,
    /// The row of each of the hole's corners.
    rows: Vec<u32>,
    origin: Point,
    /// Whether each corner comes before the origin.
    is_before: Vec<bool>,
    /// How often the outer border crosses the ray on the way from corner 0 to each corner.
    windings: Vec<i32>,
    /// Added to each bridge's lap, so that none is negative.
    lap_offset: i32,
    /// For each row, the numbers from its first bridge to its last.
    pub windows: Vec<Range<u32>>,
    pub inner_chords: Vec<(u32, u32)>,
    pub outer_chord_count: usize,
}

impl<'a> Cover<'a> {
    /// `None` unless the face has exactly one hole, which may be a tree of fixed edges or a point.
    pub fn new(corners: &'a Corners<'a>) -> Option<Self> {
        let (outer, count) = (corners.outer, corners.count());
        let is_ring = |corner: u32| corners.next[corner as usize] == corner + 1;
        if outer == count || !(outer..count - 1).all(is_ring) {
            return None;
        }
        let origin = (outer..count).map(|c| corners.point(c)).min_by(|a, b| a.compare(*b))?;
        let previous = |corner: u32| if corner == outer { count - 1 } else { corner - 1 };
        // The hole lies to one side of the origin, so just one corner there is wider than 180°.
        let first = (outer..count).find(|&corner| {
            let [from, to] = [previous(corner), corners.next[corner as usize]];
            corners.point(corner) == origin
                && orient(corners.point(from), origin, corners.point(to)) <= 0.0
        })?;
        let row_count = if count - outer == 1 { 1 } else { count - outer + 1 };
        let backwards = std::iter::successors(Some(first), |&corner| Some(previous(corner)));
        let row_corners: Vec<_> = backwards.take(row_count as usize).collect();
        let mut rows = vec![0; (count - outer) as usize];
        for (row, corner) in (0..count - outer).zip(&row_corners) {
            rows[(corner - outer) as usize] = row;
        }
        let mut cover = Self {
            corners,
            row_corners,
            rows,
            origin,
            is_before: (0..count).map(|c| corners.point(c).compare(origin).is_lt()).collect(),
            windings: vec![0; outer as usize],
            lap_offset: 0,
            windows: Vec::new(),
            inner_chords: Vec::new(),
            outer_chord_count: 0,
        };
        for corner in 1..outer {
            cover.windings[corner as usize] =
                cover.windings[corner as usize - 1] + cover.crossing(corner - 1, corner);
        }
        let (least, most) = (cover.windings.iter().min()?, cover.windings.iter().max()?);
        // Leave a spiral whose numbers would not fit 32 bits to the other solvers.
        i32::try_from(i64::from(most - least + 5) * i64::from(outer)).ok()?;
        cover.lap_offset = most + 1;
        cover.survey();
        Some(cover)
    }

    /// The row of the origin after one lap.
    pub fn last_row(&self) -> u32 {
        self.row_corners.len() as u32 - 1
    }

    pub fn outer_chords(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let chords = self.corners.chords().filter(|&(_, high)| high < self.corners.outer);
        chords.filter_map(|chord| match self.lift(chord) {
            Lifted::Outer(low, high) => Some((low, high)),
            _ => None,
        })
    }

    /// Each bridge's row and number. One at the origin comes once, as it is in row 0.
    pub fn bridges(&self) -> impl Iterator<Item = (u32, u32)> {
        let chords = self.corners.chords().filter(|&(_, high)| high >= self.corners.outer);
        chords.filter_map(|chord| match self.lift(chord) {
            Lifted::Bridge(row, number) => Some((row, number)),
            _ => None,
        })
    }

    /// Sets the windows, and sorts out the chords.
    fn survey(&mut self) {
        let mut windows = vec![(u32::MAX, 0); self.row_corners.len()];
        let mut widen = |row: u32, number: u32| {
            let (start, end) = &mut windows[row as usize];
            (*start, *end) = (number.min(*start), (number + 1).max(*end));
        };
        let (mut inner_chords, mut outer_chord_count) = (Vec::new(), 0);
        self.corners.chords().for_each(|chord| match self.lift(chord) {
            Lifted::Outer(..) => outer_chord_count += 1,
            Lifted::Inner(low, high) => inner_chords.push((low, high)),
            Lifted::Bridge(0, number) => {
                widen(0, number);
                widen(self.last_row(), number + self.corners.outer);
            }
            Lifted::Bridge(row, number) => widen(row, number),
            Lifted::Impossible => {}
        });
        self.windows = windows.into_iter().map(|(start, end)| start.min(end)..end).collect();
        (self.inner_chords, self.outer_chord_count) = (inner_chords, outer_chord_count);
    }

    #[inline]
    fn lift(&self, (low, high): (u32, u32)) -> Lifted {
        let outer = self.corners.outer;
        let winding = |corner: u32| self.windings[corner as usize];
        if high < outer {
            return match winding(low) + self.crossing(low, high) - winding(high) {
                0 => Lifted::Outer(low, high),
                -1 => Lifted::Outer(high, low + outer),
                _ => Lifted::Impossible,
            };
        }
        if low >= outer {
            let (a, b) = (self.row_towards(low, high), self.row_towards(high, low));
            return Lifted::Inner(a.min(b), a.max(b));
        }
        let (row, lap) = match self.row_towards(high, low) {
            // All of a lone point's bridges start in one lap.
            _ if self.last_row() == 0 => (0, 0),
            0 => (0, self.lap_offset - winding(low)),
            row if row == self.last_row() => (0, self.lap_offset - winding(low) - 1),
            row => (row, self.lap_offset - winding(low) + self.crossing(high, low)),
        };
        Lifted::Bridge(row, lap as u32 * outer + low)
    }

    /// The row in which the edge from a `corner` of the hole to `other` starts. The ray divides the
    /// origin's wide corner between the first row and the last.
    #[inline]
    fn row_towards(&self, corner: u32, other: u32) -> u32 {
        let row = self.rows[(corner - self.corners.outer) as usize];
        let is_last = row == 0 && !self.is_before[other as usize] && {
            let next = self.corners.point(self.corners.next[corner as usize]);
            orient(self.origin, next, self.corners.point(other)) > 0.0
        };
        if is_last { self.last_row() } else { row }
    }

    /// 1 if the edge crosses the ray counter-clockwise, -1 if clockwise, and otherwise 0.
    #[inline]
    fn crossing(&self, from: u32, to: u32) -> i32 {
        let sense =
            i32::from(self.is_before[to as usize]) - i32::from(self.is_before[from as usize]);
        let turn = || orient(self.corners.point(from), self.corners.point(to), self.origin);
        if sense != 0 && f64::from(sense) * turn() > 0.0 { sense } else { 0 }
    }
}
