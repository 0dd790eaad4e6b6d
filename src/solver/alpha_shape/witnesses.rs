//! Rules out the sources that lie in dense ground.
//!
//! A *witness* covers a whole quadrant of a source's directions, and four leave no free arc. One
//! that is far from the source serves many sources, so each is kept until it fails, and then stays
//! in a grid for other sources and quadrants. This test may miss a witness, which only costs time,
//! but never accepts a false one.

use super::max_gap::{MARGIN, MaxGap};
use super::search::Search;
use crate::error::Result;
use crate::geometry::{Point, Rect};
use crate::solver::skeleton::Node;

/// The signs of x and y.
const QUADRANTS: [[f64; 2]; 4] = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
/// A witness that is not in this many leaves is left to the exact search.
const MAX_LEAVES: usize = 6;
/// The grid has this many cells a side, and repeats over the plane.
const GRID_CELLS: usize = 32;
/// The side of a cell over `best_offset`. From any place in a cell, its centre is still a witness.
const CELL_SHARE: f64 = 0.6;

pub(super) struct Witnesses {
    /// Below D by more than the 6 roundings in [`Self::covers`].
    diameter: f64,
    /// A witness is sought this far from the source in x and in y: at the middle of where it may be.
    best_offset: f64,
    latest: [Option<Point>; 4],
    origin: Point,
    cell_side: f64,
    /// The last witness that was sought in each cell.
    grid: Vec<Option<Point>>,
}

impl Witnesses {
    pub fn new(gap: &MaxGap, all_points: &Rect) -> Self {
        let diameter = gap.diameter() * (1.0 - MARGIN);
        let best_offset = (diameter / 4.0).min(all_points.min.distance(all_points.max));
        let origin = Point::new(all_points.min.x - best_offset, all_points.min.y - best_offset);
        let (cell_side, grid) = (CELL_SHARE * best_offset, vec![None; GRID_CELLS * GRID_CELLS]);
        Self { diameter, best_offset, latest: [None; 4], origin, cell_side, grid }
    }

    /// In a leaf that is large against D, a witness serves too few sources to repay its search.
    pub fn are_worth_seeking(&self, leaf: &Rect) -> bool {
        leaf.min.distance(leaf.max) < self.diameter
    }

    /// Whether the witnesses at hand leave no point of `sources` a free arc.
    pub fn surround(&self, sources: &Rect) -> bool {
        QUADRANTS.iter().zip(self.latest).all(|(&quadrant, witness)| {
            // The sources that a witness serves form a convex set, so the corners decide.
            witness.is_some_and(|witness| {
                QUADRANTS
                    .iter()
                    .all(|&[x, y]| self.covers(quadrant, sources.corner_towards(x, y), witness))
            })
        })
    }

    /// Whether `source` has four witnesses, after a search for those that are missing.
    #[inline]
    pub fn seek_around(&mut self, source: Point, search: &mut Search) -> Result<bool> {
        for (index, quadrant) in QUADRANTS.into_iter().enumerate() {
            if !self.latest[index].is_some_and(|witness| self.covers(quadrant, source, witness)) {
                let Some(witness) = self.replacement(quadrant, source, search)? else {
                    return Ok(false);
                };
                self.latest[index] = Some(witness);
            }
        }
        Ok(true)
    }

    /// The offset w is in the disc towards the unit vector u if |w|² < D w·u. An arc is less than a
    /// half turn, so one that holds both axes of the quadrant holds all of it.
    #[inline]
    fn covers(&self, quadrant: [f64; 2], source: Point, witness: Point) -> bool {
        let [x, y] = offset(quadrant, source, witness);
        let square = x * x + y * y;
        (square < self.diameter * x) & (square < self.diameter * y)
    }

    /// From the grid if it has one, and otherwise from the tree.
    fn replacement(
        &mut self,
        quadrant: [f64; 2],
        source: Point,
        search: &mut Search,
    ) -> Result<Option<Point>> {
        let cell_of =
            |offset: f64, sign: f64| ((offset + sign * self.best_offset) / self.cell_side) as usize;
        let column = cell_of(source.x - self.origin.x, quadrant[0]);
        let row = cell_of(source.y - self.origin.y, quadrant[1]);
        let slot = row % GRID_CELLS * GRID_CELLS + column % GRID_CELLS;
        if self.grid[slot].is_some_and(|witness| self.covers(quadrant, source, witness)) {
            return Ok(self.grid[slot]);
        }
        let middle = |cell: usize| (cell as f64 + 0.5) * self.cell_side;
        let centre = Point::new(self.origin.x + middle(column), self.origin.y + middle(row));
        let witness = self.seek(quadrant, source, centre, search)?;
        self.grid[slot] = witness.or(self.grid[slot]);
        Ok(witness)
    }

    /// A witness that is close to `target`.
    fn seek(
        &self,
        quadrant: [f64; 2],
        source: Point,
        target: Point,
        search: &mut Search,
    ) -> Result<Option<Point>> {
        let [x, y] = quadrant;
        let may_hold = |node: &Node| {
            let [far_x, far_y] = offset(quadrant, source, node.bounds.corner_towards(x, y));
            let near = offset(quadrant, source, node.bounds.corner_towards(-x, -y));
            let [near_x, near_y] = near.map(|offset| offset.max(0.0));
            near_x * near_x + near_y * near_y < self.diameter * far_x.min(far_y)
        };
        search.restart(target, may_hold);
        let mut leaves_read = 0;
        while leaves_read < MAX_LEAVES
            && let Some(node) = search.pop_nearest()
        {
            if node.level > 0 {
                search.open(&node, may_hold)?;
                continue;
            }
            let (mut best, mut least) = (None, f64::INFINITY);
            for &point in search.points(&node)? {
                let square = point.distance_squared(target);
                if square < least && self.covers(quadrant, source, point) {
                    (best, least) = (Some(point), square);
                }
            }
            if best.is_some() {
                return Ok(best);
            }
            leaves_read += 1;
        }
        Ok(None)
    }
}

/// From `source` to `point`, mirrored so that the quadrant is positive.
#[inline]
fn offset([x, y]: [f64; 2], source: Point, point: Point) -> [f64; 2] {
    [x * (point.x - source.x), y * (point.y - source.y)]
}
