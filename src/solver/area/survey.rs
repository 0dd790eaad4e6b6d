//! The survey's points, seen in the mesh's frame.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::limits::Limits;
use super::path::{Ends, Path, meets};
use crate::error::Result;
use crate::geometry::frame::Frame;
use crate::geometry::{Point, Rect, on_open_segment};
use crate::solver::skeleton::{BLOCK_POINTS, FAN_OUT, PointBlocks, nodes_at};

/// Fills a slice of a block's length with the heights of that block's points.
type ReadHeights<'a> = dyn Fn(u64, &mut [f64]) -> Result<()> + Sync + 'a;

/// The survey's distinct points, of which there is at least one.
#[derive(Clone, Copy)]
pub(crate) struct Survey<'a> {
    pub points: &'a dyn PointBlocks,
    /// The frame of `points`.
    pub frame: Frame,
    pub read_heights: &'a ReadHeights<'a>,
}

impl Survey<'_> {
    pub(super) fn root_level(&self) -> u32 {
        (0..).find(|&level| nodes_at(self.points.point_count(), level) <= 1).unwrap_or(0)
    }

    /// The nodes below one of `level`.
    pub(super) fn children(&self, level: u32, index: u64) -> Range<u64> {
        index * FAN_OUT..nodes_at(self.points.point_count(), level - 1).min((index + 1) * FAN_OUT)
    }

    pub(super) fn block_len(&self, block: u64) -> usize {
        (self.points.point_count() - block * BLOCK_POINTS as u64).min(BLOCK_POINTS as u64) as usize
    }

    /// In real coordinates.
    pub(super) fn extent(&self) -> Rect {
        let Rect { min, max } = self.points.bounds(self.root_level(), 0);
        Rect::around([min, max].map(|corner| bytemuck::cast(self.frame.to_real(corner))))
    }
}

/// The mesh's lattice refines the survey's, so the map between them is exact.
#[derive(Clone, Copy)]
pub(super) struct SurveyPoints<'a> {
    pub survey: Survey<'a>,
    /// The mesh's frame.
    pub frame: Frame,
    factor: f64,
    offset: Point,
}

impl<'a> SurveyPoints<'a> {
    pub fn new(survey: Survey<'a>, frame: Frame) -> Self {
        let [x, y] = survey.frame.to_real(Point::default());
        let factor = (survey.frame.step() / frame.step()).round();
        Self { survey, frame, factor, offset: frame.to_working(x, y) }
    }

    #[inline]
    pub fn in_mesh(&self, Point { x, y }: Point) -> Point {
        Point::new(x * self.factor + self.offset.x, y * self.factor + self.offset.y)
    }

    pub fn box_in_mesh(&self, Rect { min, max }: Rect) -> Rect {
        Rect { min: self.in_mesh(min), max: self.in_mesh(max) }
    }

    /// Exact for the survey's own points.
    pub fn in_survey(&self, Point { x, y }: Point) -> Point {
        Point::new((x - self.offset.x) / self.factor, (y - self.offset.y) / self.factor)
    }

    pub fn bounds(&self, level: u32, index: u64) -> Rect {
        self.box_in_mesh(self.survey.points.bounds(level, index))
    }

    pub fn block(&self, block: u64) -> Result<Vec<Point>> {
        let mut points = vec![Point::default(); self.survey.block_len(block)];
        self.survey.points.read_block(block, &mut points)?;
        points.iter_mut().for_each(|point| *point = self.in_mesh(*point));
        Ok(points)
    }

    /// Each of the `chosen` edges with each survey point strictly between its ends.
    pub fn on_edges(
        &self,
        edges: &[Ends],
        chosen: &[u32],
        limits: Limits,
    ) -> Result<Vec<(u32, Point)>> {
        let segments = AtomicU64::new(edges.len() as u64);
        let search = EdgeSearch { points: self, edges, segments, limits };
        search.below(self.survey.root_level(), 0, chosen)
    }
}

struct EdgeSearch<'a> {
    points: &'a SurveyPoints<'a>,
    edges: &'a [Ends],
    /// The number of edges once they are divided at the points found so far.
    segments: AtomicU64,
    limits: Limits<'a>,
}

impl EdgeSearch<'_> {
    fn below(&self, level: u32, index: u64, candidates: &[u32]) -> Result<Vec<(u32, Point)>> {
        let bounds = self.points.bounds(level, index);
        let is_near = |edge: &u32| meets(self.edges[*edge as usize], &bounds);
        let near: Vec<u32> = candidates.iter().copied().filter(is_near).collect();
        if near.is_empty() {
            return Ok(Vec::new());
        }
        if level > 0 {
            let children = self.points.survey.children(level, index).into_par_iter();
            let found = children.map(|child| self.below(level - 1, child, &near));
            return Ok(found.collect::<Result<Vec<_>>>()?.concat());
        }
        let points = self.points.block(index)?;
        let mut found = Vec::new();
        let path = Path::new(points[0], points.len(), |index| points[index]);
        path.visit_runs(self.edges, &near, &mut |run, near| {
            for &edge in near {
                let [a, b] = self.edges[edge as usize];
                let on_edge = points[run.clone()].iter().filter(|&&p| on_open_segment(a, b, p));
                found.extend(on_edge.map(|&point| (edge, point)));
            }
        });
        let count = found.len() as u64;
        self.limits.check(self.segments.fetch_add(count, Ordering::Relaxed) + count)?;
        Ok(found)
    }
}
