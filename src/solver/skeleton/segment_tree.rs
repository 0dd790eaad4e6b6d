//! A box tree over segments that do not cross each other.

use crate::geometry::{Point, Rect, orient, segments_cross};

const BRANCHES: usize = 4;

pub(super) struct SegmentTree {
    segments: Vec<[Point; 2]>,
    /// Level 0 has a box for each segment.
    levels: Vec<Vec<Rect>>,
}

impl SegmentTree {
    /// Segments that follow each other should lie near each other, as they do in rank order.
    pub fn new(segments: Vec<[Point; 2]>) -> Self {
        let boxes = segments.iter().map(|&ends| Rect::around(ends)).collect();
        Self { segments, levels: Rect::tree(boxes, BRANCHES) }
    }

    pub fn crosses(&self, a: Point, b: Point) -> bool {
        !self.segments.is_empty()
            && self.crosses_below(self.levels.len() - 1, 0, [a, b], &Rect::around([a, b]))
    }

    fn crosses_below(&self, level: usize, index: usize, [a, b]: [Point; 2], bounds: &Rect) -> bool {
        let Some(level) = level.checked_sub(1) else {
            let [c, d] = self.segments[index];
            return segments_cross(a, b, c, d);
        };
        let children = (index * BRANCHES..).zip(&self.levels[level][index * BRANCHES..]);
        children.take(BRANCHES).any(|(child, node)| {
            node.intersects(bounds)
                && (level == 0 || node.reaches_left_of(a, b) && node.reaches_left_of(b, a))
                && self.crosses_below(level, child, [a, b], bounds)
        })
    }

    /// The first segment that a ray to the west meets, if it starts just above `point`.
    pub fn first_west_of(&self, point: Point) -> Option<usize> {
        let mut ray = WestwardRay::from(point);
        let mut first = None;
        self.search(|node, segment| {
            let is_near = ray.may_stop_in(node);
            if segment.is_some_and(|segment| is_near && ray.stops_at(self.segments[segment])) {
                first = segment;
            }
            is_near
        });
        first
    }

    /// Offers each box, with its segment if it is a leaf, and opens it if `enter` says so. Eastern
    /// boxes come first.
    pub fn search(&self, mut enter: impl FnMut(&Rect, Option<usize>) -> bool) {
        if !self.segments.is_empty() {
            self.search_below(self.levels.len() - 1, 0, &mut enter);
        }
    }

    fn search_below(
        &self,
        level: usize,
        index: usize,
        enter: &mut impl FnMut(&Rect, Option<usize>) -> bool,
    ) {
        if enter(&self.levels[level][index], (level == 0).then_some(index)) && level > 0 {
            let below = &self.levels[level - 1];
            let mut children: [usize; BRANCHES] = std::array::from_fn(|n| index * BRANCHES + n);
            let children = &mut children[..BRANCHES.min(below.len() - index * BRANCHES)];
            children.sort_unstable_by(|&a, &b| below[b].max.x.total_cmp(&below[a].max.x));
            for &child in &*children {
                self.search_below(level - 1, child, enter);
            }
        }
    }
}

/// A ray to the west that starts just above a point, and ends at the nearest segment so far.
pub(super) struct WestwardRay {
    start: Point,
    /// From its lower end to its upper one.
    nearest: Option<[Point; 2]>,
}

impl WestwardRay {
    pub fn from(start: Point) -> Self {
        Self { start, nearest: None }
    }

    /// Whether a segment within `bounds` could shorten the ray.
    pub fn may_stop_in(&self, bounds: &Rect) -> bool {
        (bounds.min.y..bounds.max.y).contains(&self.start.y)
            && bounds.min.x < self.start.x
            && self.nearest.is_none_or(|[low, high]| bounds.max.x >= low.x.min(high.x))
    }

    /// Ends the ray at a segment, if that is in its way.
    pub fn stops_at(&mut self, [a, b]: [Point; 2]) -> bool {
        let [low, high] = if a.y < b.y { [a, b] } else { [b, a] };
        let stops = (low.y..high.y).contains(&self.start.y)
            && orient(low, high, self.start) < 0.0
            && self.nearest.is_none_or(|nearest| is_east_of([low, high], nearest));
        if stops {
            self.nearest = Some([low, high]);
        }
        stops
    }
}

/// For two upward segments that share a height and do not cross.
fn is_east_of(segment: [Point; 2], other: [Point; 2]) -> bool {
    if segment[0].y < other[0].y {
        return !is_east_of(other, segment);
    }
    let end = if segment[0] == other[0] { segment[1] } else { segment[0] };
    orient(other[0], other[1], end) < 0.0
}
