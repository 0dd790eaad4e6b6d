//! Which of the survey's points the mesh keeps.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::path::{Ends, Path, crossing, meets, start_for};
use crate::error::Result;
use crate::geometry::frame::Frame;
use crate::geometry::{Point, Rect, hilbert};
use crate::solver::constraints::{
    CONSTRAINT_TREE_BYTES, Constraint, ConstraintBlocks, ConstraintTree,
};

/// Bits of a label, above those of the kinds: the area on the left, or right, is water.
pub(super) const WATER_SIDES: [u32; 2] = [1 << 8, 1 << 9];
/// Winding numbers, with water counted twice.
const LAND: i32 = 1;
const WATER: i32 = 2;
/// This many points share one search for constraints.
const BATCH_POINTS: usize = 1024;
/// More constraints near one batch are taken in several turns.
const BATCH_EDGES: usize = 4096;
pub(crate) const SELECTOR_BYTES: usize = CONSTRAINT_TREE_BYTES + 96 * BATCH_EDGES;

/// By how much the winding number is greater on the left.
fn winding_change(constraint: &Constraint) -> i32 {
    let side = |end: usize| {
        i32::from(constraint.has_area_left_from(end))
            + i32::from(constraint.label & WATER_SIDES[end] != 0)
    };
    side(0) - side(1)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Location {
    pub winding: i32,
    /// Whether the point is an end of a constraint.
    pub is_end: bool,
}

/// Follows one [path](super::path) through all the points that it is given, among stored
/// constraints.
pub(super) struct Locator<'a> {
    tree: ConstraintTree<'a>,
    latest: Option<Point>,
    winding: i32,
}

impl<'a> Locator<'a> {
    pub fn new(constraints: &'a dyn ConstraintBlocks) -> Self {
        Self { tree: ConstraintTree::new(constraints), latest: None, winding: 0 }
    }

    /// Locates `len` more points among the constraints for which `counts` holds.
    pub fn locate(
        &mut self,
        len: usize,
        at: impl Fn(usize) -> Point,
        counts: impl Fn(&Constraint) -> bool,
    ) -> Result<Vec<Location>> {
        let mut locations = vec![Location::default(); len];
        for (first, batch) in (0..).step_by(BATCH_POINTS).zip(locations.chunks_mut(BATCH_POINTS)) {
            let points: Vec<Point> = (first..first + batch.len()).map(&at).collect();
            self.locate_batch(&points, &counts, batch)?;
        }
        Ok(locations)
    }

    fn locate_batch(
        &mut self,
        points: &[Point],
        counts: &impl Fn(&Constraint) -> bool,
        locations: &mut [Location],
    ) -> Result<()> {
        let Self { tree, latest, winding } = self;
        // The first step may be long, and its box large.
        let (from, to) = (latest.unwrap_or_else(|| start_for(points[0])), points[0]);
        tree.any(&|bounds| meets([from, to], bounds), &mut |constraint| {
            let (change, ends) = (winding_change(constraint), constraint.ends);
            if change != 0 && counts(constraint) {
                *winding += change * crossing(ends, from, to);
            }
            false
        })?;
        let (mut edges, mut changes) = (Vec::new(), Vec::new());
        tree.in_box(&Rect::around(points.iter().copied()), |constraint| {
            if counts(constraint) {
                edges.push(constraint.ends);
                changes.push(winding_change(constraint));
            }
            if edges.len() == BATCH_EDGES {
                add_changes(points, &edges, &changes, locations);
                edges.clear();
                changes.clear();
            }
        })?;
        if !edges.is_empty() {
            add_changes(points, &edges, &changes, locations);
        }
        for location in locations {
            *winding += location.winding;
            location.winding = *winding;
        }
        *latest = points.last().copied();
        Ok(())
    }
}

/// Adds to each location by how much the step to it changes the winding number.
fn add_changes(points: &[Point], edges: &[Ends], changes: &[i32], locations: &mut [Location]) {
    let all: Vec<u32> = (0..edges.len() as u32).collect();
    let path = Path::new(points[0], points.len(), |index| points[index]);
    path.visit_runs(edges, &all, &mut |run, near| {
        for &edge in near {
            let (ends, change) = (edges[edge as usize], changes[edge as usize]);
            for index in run.clone() {
                let (from, to) = (points[index.saturating_sub(1)], points[index]);
                locations[index].is_end |= to == ends[0] || to == ends[1];
                if change != 0 {
                    locations[index].winding += change * crossing(ends, from, to);
                }
            }
        }
    });
}

/// The numbers of survey points that are not in the mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dropped {
    /// Outside the area, which includes the holes.
    pub outside: u64,
    pub in_water: u64,
}

impl AddAssign for Dropped {
    fn add_assign(&mut self, other: Self) {
        self.outside += other.outside;
        self.in_water += other.in_water;
    }
}

/// One thread's way to select points. Any order is right, and the Hilbert order is quick.
pub(crate) struct Selector<'a> {
    locator: Locator<'a>,
    frame: Frame,
}

impl<'a> Selector<'a> {
    /// For all constraints of a layout, and its frame.
    pub fn new(constraints: &'a dyn ConstraintBlocks, frame: Frame) -> Self {
        Self { locator: Locator::new(constraints), frame }
    }

    /// Removes the points, in real coordinates, that are outside the area or strictly in water.
    pub fn retain(&mut self, points: &mut Vec<[f64; 3]>) -> Result<Dropped> {
        let (mut dropped, mut kept) = (Dropped::default(), 0);
        for first in (0..points.len()).step_by(BATCH_POINTS) {
            let batch = &points[first..points.len().min(first + BATCH_POINTS)];
            let at = |index: usize| self.frame.to_working(batch[index][0], batch[index][1]);
            let locations = self.locator.locate(batch.len(), at, |_| true)?;
            for (index, location) in (first..).zip(locations) {
                if location.is_end || location.winding == LAND {
                    points[kept] = points[index];
                    kept += 1;
                } else if location.winding == WATER {
                    dropped.in_water += 1;
                } else {
                    dropped.outside += 1;
                }
            }
        }
        points.truncate(kept);
        Ok(dropped)
    }
}

/// Appends the union of two lists in Hilbert order to `merged`. Of two points at one place, that of
/// `vertices` stays.
pub(crate) fn merge_vertices(
    mut kept: &[[f64; 3]],
    vertices: &[[f64; 3]],
    merged: &mut Vec<[f64; 3]>,
) {
    merged.reserve(kept.len() + vertices.len());
    for vertex in vertices {
        let is_before = |point: &[f64; 3]| {
            hilbert::compare(Point::new(point[0], point[1]), Point::new(vertex[0], vertex[1]))
                .is_lt()
        };
        // Comparing is slow, and the place is mostly near: doubling steps find it in few.
        let mut reach = 4;
        while kept.get(reach).is_some_and(is_before) {
            reach *= 2;
        }
        let (before, rest) =
            kept.split_at(kept[..reach.min(kept.len())].partition_point(is_before));
        merged.extend_from_slice(before);
        merged.push(*vertex);
        kept = &rest[usize::from(rest.first().is_some_and(|point| point[..2] == vertex[..2]))..];
    }
    merged.extend_from_slice(kept);
}
