//! The convex hull of the survey, found without reading the blocks that lie well inside it.

use super::limits::Limits;
use super::path::Ends;
use super::survey::SurveyPoints;
use crate::error::{Error, Result};
use crate::geometry::{Point, Rect, convex_hull, orient};
use crate::solver::skeleton::FAN_OUT;

/// The candidates are reduced to their hull when they have doubled, and grown by this many.
const FEW_POINTS: usize = 2048;

/// The counter-clockwise edges between all points on the hull of the survey and of `others`.
pub(super) fn edges(
    points: &SurveyPoints,
    others: impl Iterator<Item = Point>,
    limits: Limits,
) -> Result<Vec<Ends>> {
    let mut hull = GrowingHull::default();
    let mut nodes = vec![0];
    // One block of each node gives a hull that rules out most nodes of the next level.
    for level in (0..=points.survey.root_level()).rev() {
        let mut below = Vec::new();
        for node in nodes {
            if !hull.surrounds_box(&points.bounds(level, node)) {
                limits.check(hull.candidates.len() as u64)?;
                let block = points.block(node * FAN_OUT.pow(level))?;
                block.into_iter().for_each(|point| hull.add(point));
                if level > 0 {
                    below.extend(points.survey.children(level, node));
                }
            }
        }
        hull.reduce();
        nodes = below;
    }
    others.for_each(|point| hull.add(point));
    hull.reduce();
    if hull.corners.is_empty() {
        return Err(Error::Geometry(
            "all points and lines are on one straight line, so there is no triangle".into(),
        ));
    }
    let next = hull.candidates.iter().cycle().skip(1);
    Ok(hull.candidates.iter().zip(next).map(|(&from, &to)| [from, to]).collect())
}

#[derive(Default)]
struct GrowingHull {
    /// All points so far that may be on the hull. Just after a reduction, they are the hull.
    candidates: Vec<Point>,
    /// Their number after the last reduction.
    reduced: usize,
    /// The corners of the hull then, counter-clockwise. None if it was a line.
    corners: Vec<Point>,
}

impl GrowingHull {
    fn add(&mut self, point: Point) {
        if !self.surrounds(point) {
            self.candidates.push(point);
            if self.candidates.len() > 2 * self.reduced + FEW_POINTS {
                self.reduce();
            }
        }
    }

    fn reduce(&mut self) {
        self.candidates.sort_unstable_by(|a, b| a.compare(*b));
        self.candidates.dedup();
        let hull = convex_hull(&self.candidates);
        if !hull.is_empty() {
            let hull: Vec<Point> = hull.iter().map(|&at| self.candidates[at as usize]).collect();
            let at = |index: usize| hull[index % hull.len()];
            let turns = |index: &usize| orient(at(*index), at(index + 1), at(index + 2)) > 0.0;
            self.corners = (0..hull.len()).filter(turns).map(|index| at(index + 1)).collect();
            self.candidates = hull;
        }
        self.reduced = self.candidates.len();
    }

    /// Whether the point is strictly inside.
    fn surrounds(&self, point: Point) -> bool {
        let Some((&apex, fan)) = self.corners.split_first() else { return false };
        let next = fan.partition_point(|&corner| orient(apex, corner, point) > 0.0);
        next > 0
            && next < fan.len()
            && orient(fan[next - 1], fan[next], point) > 0.0
            && orient(fan[fan.len() - 1], apex, point) > 0.0
    }

    fn surrounds_box(&self, &Rect { min, max }: &Rect) -> bool {
        let corners = [min, max, Point::new(min.x, max.y), Point::new(max.x, min.y)];
        corners.into_iter().all(|corner| self.surrounds(corner))
    }
}
