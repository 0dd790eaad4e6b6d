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
        let upward = |segment: usize| {
            let [a, b] = self.segments[segment];
            if a.y < b.y { [a, b] } else { [b, a] }
        };
        let mut first: Option<usize> = None;
        self.search(|node, segment| {
            let is_near = (node.min.y..node.max.y).contains(&point.y)
                && node.min.x < point.x
                && first.is_none_or(|first| node.max.x >= self.levels[0][first].min.x);
            if let Some(segment) = segment.filter(|_| is_near)
                && let [low, high] = upward(segment)
                && orient(low, high, point) < 0.0
                && first.is_none_or(|first| is_east_of(upward(segment), upward(first)))
            {
                first = Some(segment);
            }
            is_near
        });
        first
    }

    /// Offers each box, with its segment if it is a leaf, and opens it if `enter` says so. Eastern
    /// boxes come first.
    fn search(&self, mut enter: impl FnMut(&Rect, Option<usize>) -> bool) {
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

/// For two upward segments that share a height and do not cross.
fn is_east_of(segment: [Point; 2], other: [Point; 2]) -> bool {
    if segment[0].y < other[0].y {
        return !is_east_of(other, segment);
    }
    let end = if segment[0] == other[0] { segment[1] } else { segment[0] };
    orient(other[0], other[1], end) < 0.0
}
