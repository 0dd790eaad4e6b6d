//! Finds the pairs of edges that cross, or of which one has an end inside the other.
//!
//! The plane is divided until few edges are left in a cell. The dividing lines are parallel to the
//! axes where that works, and else follow an edge, which separates bundles of long lines.

use std::sync::atomic::{AtomicU64, Ordering};

use super::limits::Limits;
use super::path::{Ends, meets};
use crate::error::Result;
use crate::geometry::{Point, Rect, on_open_segment, orient, segments_cross};

/// Up to this many edges are tested pair by pair.
const FEW_EDGES: usize = 24;
/// Cells with more edges are worth a task of their own.
const MANY_EDGES: usize = 4096;
/// The number of edges from which dividing lines are chosen.
const SAMPLE: usize = 15;
/// After this many divisions that do not remove a quarter of the edges, all pairs are tested.
const MAX_STALLS: u32 = 4;

/// Whether two different edges have more in common than an end.
#[inline]
pub(super) fn are_in_contact([a, b]: Ends, [c, d]: Ends) -> bool {
    on_open_segment(a, b, c)
        || on_open_segment(a, b, d)
        || on_open_segment(c, d, a)
        || on_open_segment(c, d, b)
        || (a != c && a != d && b != c && b != d && segments_cross(a, b, c, d))
}

/// The pairs in contact of which at least one edge `is_new`, in ascending order.
pub(super) fn find(edges: &[Ends], is_new: &[bool], limits: Limits) -> Result<Vec<[u32; 2]>> {
    let search = Search { edges, is_new, segments: AtomicU64::new(edges.len() as u64), limits };
    let bounds = Rect::around(edges.as_flattened().iter().copied());
    let cell = Cell { bounds, edges: (0..edges.len() as u32).collect() };
    let mut pairs = search.within(cell, edges.len(), 0)?;
    pairs.sort_unstable();
    pairs.dedup();
    Ok(pairs)
}

struct Cell {
    bounds: Rect,
    edges: Vec<u32>,
}

struct Search<'a> {
    edges: &'a [Ends],
    is_new: &'a [bool],
    /// The edges, and one more for each pair that has been found.
    segments: AtomicU64,
    limits: Limits<'a>,
}

fn overlap(a: Rect, b: Rect) -> Rect {
    Rect {
        min: Point::new(a.min.x.max(b.min.x), a.min.y.max(b.min.y)),
        max: Point::new(a.max.x.min(b.max.x), a.max.y.min(b.max.y)),
    }
}

impl Search<'_> {
    fn ends(&self, edge: u32) -> Ends {
        self.edges[edge as usize]
    }

    /// There have been `stalls` divisions since a cell had `reference` edges.
    fn within(&self, mut cell: Cell, reference: usize, stalls: u32) -> Result<Vec<[u32; 2]>> {
        let (mut around_new, mut new_count) = (Rect::EMPTY, 0);
        for &edge in cell.edges.iter().filter(|&&edge| self.is_new[edge as usize]) {
            let [a, b] = self.ends(edge);
            (around_new, new_count) = (around_new.including(a).including(b), new_count + 1);
        }
        if new_count == 0 {
            return Ok(Vec::new());
        }
        cell.bounds = overlap(cell.bounds, around_new);
        if new_count < cell.edges.len() {
            cell.edges.retain(|&edge| meets(self.ends(edge), &cell.bounds));
        }
        let count = cell.edges.len();
        let (reference, stalls) =
            if 4 * count <= 3 * reference { (count, 0) } else { (reference, stalls + 1) };
        if count <= FEW_EDGES || new_count <= 2 || stalls > MAX_STALLS {
            return self.test_pairs(&cell.edges);
        }
        let [first, second] = self.divide(&cell);
        drop(cell);
        let search = |cell| self.within(cell, reference, stalls);
        let (first, second) = if count > MANY_EDGES {
            (self.limits.check_stop)()?;
            rayon::join(|| search(first), || search(second))
        } else {
            (search(first), search(second))
        };
        let mut pairs = first?;
        pairs.append(&mut second?);
        Ok(pairs)
    }

    /// The first division that leaves few pairs, or else the best of those tried.
    fn divide(&self, cell: &Cell) -> [Cell; 2] {
        let count = cell.edges.len();
        let mut sample: [Ends; SAMPLE] = std::array::from_fn(|index| {
            self.ends(cell.edges[(2 * index + 1) * count / SAMPLE / 2])
        });
        let pairs = |cells: &[Cell; 2]| cells[0].edges.len().pow(2) + cells[1].edges.len().pow(2);
        let is_good = |cells: &[Cell; 2]| pairs(cells) <= count * count / 4 * 3;
        let Rect { min, max } = cell.bounds;
        let longer_axis = usize::from(max.y - min.y > max.x - min.x);
        let mut best = self.divide_axis(cell, longer_axis, &sample);
        if is_good(&best) {
            return best;
        }
        sample.sort_by(|[a, b], [c, d]| c.distance_squared(*d).total_cmp(&a.distance_squared(*b)));
        // Of the longer edges, the one that divides the sample most evenly.
        let larger_side = |&&[a, b]: &&Ends| {
            let reaching = |sign: f64| {
                let reaches = |ends: &&Ends| ends.iter().any(|&end| sign * orient(a, b, end) > 0.0);
                sample.iter().filter(reaches).count()
            };
            reaching(1.0).max(reaching(-1.0))
        };
        let line = *sample[..SAMPLE / 2].iter().min_by_key(larger_side).unwrap_or(&sample[0]);
        for other in
            [self.divide_along(cell, line), self.divide_axis(cell, 1 - longer_axis, &sample)]
        {
            if pairs(&other) < pairs(&best) {
                best = other;
            }
        }
        best
    }

    fn divide_axis(&self, cell: &Cell, axis: usize, sample: &[Ends; SAMPLE]) -> [Cell; 2] {
        let along = |point: Point| [point.x, point.y][axis];
        let (low, high) = (along(cell.bounds.min), along(cell.bounds.max));
        let mut centres = sample
            .map(|ends| ends.map(|end| along(end).clamp(low, high)))
            .map(|[a, b]| (a + b) / 2.0);
        let middle = *centres.select_nth_unstable_by(SAMPLE / 2, f64::total_cmp).1;
        let [mut lower, mut upper] = [cell.bounds; 2];
        if axis == 0 {
            (lower.max.x, upper.min.x) = (middle, middle);
        } else {
            (lower.max.y, upper.min.y) = (middle, middle);
        }
        self.distribute(cell, [lower, upper], |point| along(point) - middle)
    }

    fn divide_along(&self, cell: &Cell, [a, b]: Ends) -> [Cell; 2] {
        self.distribute(cell, [cell.bounds; 2], |point| orient(a, b, point))
    }

    /// An edge that only ends on the dividing line goes to one side. Whatever has that end inside
    /// it crosses the line or lies on it, and so goes to both.
    fn distribute(&self, cell: &Cell, bounds: [Rect; 2], side: impl Fn(Point) -> f64) -> [Cell; 2] {
        let capacity = cell.edges.len() * 5 / 8;
        let mut parts = bounds.map(|bounds| Cell { bounds, edges: Vec::with_capacity(capacity) });
        for &edge in &cell.edges {
            let ends = self.ends(edge);
            let (a, b) = (side(ends[0]), side(ends[1]));
            let (is_below, is_above) = (a < 0.0 || b < 0.0, a > 0.0 || b > 0.0);
            if is_below != is_above {
                parts[usize::from(is_above)].edges.push(edge);
            } else {
                for part in parts.iter_mut().filter(|part| meets(ends, &part.bounds)) {
                    part.edges.push(edge);
                }
            }
        }
        parts
    }

    fn test_pairs(&self, edges: &[u32]) -> Result<Vec<[u32; 2]>> {
        let boxes: Vec<Rect> = edges.iter().map(|&edge| Rect::around(self.ends(edge))).collect();
        let mut order: Vec<usize> = (0..edges.len()).collect();
        order.sort_unstable_by_key(|&index| !self.is_new[edges[index] as usize]);
        let mut pairs = Vec::new();
        for (place, &index) in order.iter().enumerate() {
            let (edge, before) = (edges[index], pairs.len());
            if !self.is_new[edge as usize] {
                break;
            }
            for &other in &order[place + 1..] {
                let (bounds, other) = (&boxes[other], edges[other]);
                if boxes[index].intersects(bounds)
                    && are_in_contact(self.ends(edge), self.ends(other))
                {
                    pairs.push([edge.min(other), edge.max(other)]);
                }
            }
            let found = (pairs.len() - before) as u64;
            if found > 0 || edges.len() > MANY_EDGES {
                self.limits.check(self.segments.fetch_add(found, Ordering::Relaxed) + found)?;
            }
        }
        Ok(pairs)
    }
}
