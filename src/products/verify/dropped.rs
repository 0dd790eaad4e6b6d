//! Checks where the input points lie that a mesh has dropped.
//!
//! A point is dropped if it lies outside the area or in a lake. Water has no vertices but the ends
//! of imposed edges, so no dropped point may lie in a triangle with any other corner.

use rayon::prelude::*;

use super::Checker;
use super::imposed::ImposedTable;
use crate::error::Result;
use crate::geometry::{Point, Rect, hilbert, in_exact_range, orient};

const LEAF_POINTS: usize = 16;
const BRANCHES: usize = 4;
/// A dropped point's hash, its position twice, and what sorting it takes.
const BYTES_PER_POINT: u64 = 128;
/// The ids of both ends.
const BYTES_PER_EDGE: u64 = 16;

/// Points along the Hilbert curve, under a tree of boxes.
struct BoxedPoints {
    points: Vec<Point>,
    levels: Vec<Vec<Rect>>,
}

impl BoxedPoints {
    /// There must be at least one.
    fn new(points: &[Point]) -> Self {
        let mut order = Vec::new();
        hilbert::sort::<2>(bytemuck::cast_slice(points), &mut order);
        let points: Vec<_> = order.iter().map(|&index| points[index as usize]).collect();
        let leaves = points.chunks(LEAF_POINTS).map(|leaf| Rect::around(leaf.iter().copied()));
        Self { levels: Rect::tree(leaves.collect(), BRANCHES), points }
    }

    /// A point in the counter-clockwise triangle, or on its sides.
    fn any_in(&self, corners: [Point; 3]) -> Option<Point> {
        let [a, b, c] = corners;
        self.any_below(self.levels.len() - 1, 0, &Rect::around(corners), &[[a, b], [b, c], [c, a]])
    }

    fn any_below(
        &self,
        level: usize,
        index: usize,
        bounds: &Rect,
        sides: &[[Point; 2]; 3],
    ) -> Option<Point> {
        let node = self.levels[level].get(index)?;
        if !node.intersects(bounds) || !sides.iter().all(|&[a, b]| node.reaches_left_of(a, b)) {
            return None;
        }
        let Some(below) = level.checked_sub(1) else {
            let mut leaf = self.points[index * LEAF_POINTS..].iter().copied().take(LEAF_POINTS);
            return leaf.find(|&point| sides.iter().all(|&[a, b]| orient(a, b, point) >= 0.0));
        };
        let mut children = index * BRANCHES..(index + 1) * BRANCHES;
        children.find_map(|child| self.any_below(below, child, bounds, sides))
    }
}

impl Checker<'_> {
    /// The imposed edges, if the file lists all, and memory holds their ends and the dropped points.
    pub(super) fn edges_to_place_dropped_points(&self) -> Option<&ImposedTable> {
        let header = self.mesh.header();
        let table = self.imposed.as_ref().filter(|_| !header.is_cut())?;
        let bytes = header.dropped_points.saturating_mul(BYTES_PER_POINT);
        let bytes = bytes.saturating_add(table.len() as u64 * BYTES_PER_EDGE);
        (bytes <= self.spare_bytes / 2).then_some(table)
    }

    /// Fails if one of `dropped`, of which there are some, lies on dry ground. Returns whether all
    /// are known to lie outside the area. Any other may be in a lake.
    pub(super) fn check_dropped(&self, dropped: &[[f64; 2]], table: &ImposedTable) -> Result<bool> {
        let exactly = |&[x, y]: &[f64; 2]| {
            let point = self.frame.to_working(x + 0.0, y + 0.0);
            let is_in_range = in_exact_range(point.x) && in_exact_range(point.y);
            (is_in_range && self.frame.to_real(point) == [x, y]).then_some(point)
        };
        let points: Vec<_> = dropped.iter().filter_map(exactly).collect();
        if points.is_empty() {
            return Ok(false);
        }
        let (tree, imposed_ends) = (BoxedPoints::new(&points), table.end_ids()?);
        let is_clear = |index| {
            self.progress.check_stop()?;
            let (batch, mut is_clear) = (self.mesh.triangle_batch(index)?, true);
            let corners = self.corners_of(&batch)?;
            for triangle in batch.local_triangles() {
                let triangle = triangle.map(|corner| corners[corner as usize]);
                let may_be_water =
                    || triangle.iter().all(|corner| imposed_ends.binary_search(&corner.id).is_ok());
                match tree.any_in(triangle.map(|corner| corner.at)) {
                    None => {}
                    Some(_) if may_be_water() => is_clear = false,
                    Some(point) => return Err(self.lost_point(Some(self.frame.to_real(point)))),
                }
            }
            Ok(is_clear)
        };
        let batches: Vec<_> =
            (0..self.mesh.triangle_batches()).into_par_iter().map(is_clear).collect();
        let all_exact = points.len() == dropped.len();
        batches.into_iter().try_fold(all_exact, |so_far, is_clear| Ok(is_clear? && so_far))
    }
}
