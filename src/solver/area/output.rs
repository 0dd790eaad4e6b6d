//! Hands out the constraints in batches, and collects the vertices that go with them.

use super::arrangement::{Kind, sort_along};
use super::heights::Heights;
use super::limits::Limits;
use super::overlay::{Overlay, Side, lakes_around};
use super::survey::SurveyPoints;
use super::winding::Outlines;
use crate::error::{Error, Result};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, hilbert};
use crate::solver::constraints::{BLOCK_CONSTRAINTS, Constraint, sort_for_search};

const BATCH_BLOCKS: usize = 256;
const BATCH_CONSTRAINTS: usize = BATCH_BLOCKS * BLOCK_CONSTRAINTS;

pub(super) struct Output<'a> {
    /// In working coordinates. A vertex may be listed twice, with one height.
    vertices: Vec<[f64; 3]>,
    batch: Vec<Constraint>,
    count: u64,
    emit: &'a mut dyn FnMut(&[Constraint]) -> Result<()>,
    limits: Limits<'a>,
}

impl<'a> Output<'a> {
    pub fn new(
        vertices: Vec<[f64; 3]>,
        emit: &'a mut dyn FnMut(&[Constraint]) -> Result<()>,
        limits: Limits<'a>,
    ) -> Self {
        Self { vertices, batch: Vec::new(), count: 0, emit, limits }
    }

    fn add(&mut self, constraint: Constraint) -> Result<()> {
        self.batch.push(constraint);
        self.count += 1;
        if self.batch.len() == BATCH_CONSTRAINTS { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        // A segment's bytes allow for two vertices.
        self.limits.check(self.vertices.len() as u64 / 2)?;
        sort_for_search(&mut self.batch);
        (self.emit)(&self.batch)?;
        self.batch.clear();
        Ok(())
    }

    /// Gives a survey point another height, unless that is NaN.
    fn set_height(&mut self, point: Point, height: f64) {
        self.vertices.extend((!height.is_nan()).then_some([point.x, point.y, height]));
    }

    /// Adds the edges that the mesh holds, divided at the survey points on them.
    pub fn add_arrangement(
        &mut self,
        overlay: &Overlay,
        heights: &Heights,
        points: &SurveyPoints,
    ) -> Result<()> {
        let Overlay { arrangement, stars, .. } = overlay;
        // Points in water are dropped, even on a line.
        let keeps_points = |&edge: &u32| {
            overlay.constraint(edge).is_some() && !overlay.sides(edge).iter().all(|s| s.in_water)
        };
        let chosen: Vec<u32> = arrangement.edges().filter(keeps_points).collect();
        let mut cuts = points.on_edges(&arrangement.ends, &chosen, self.limits)?;
        sort_along(&arrangement.ends, &mut cuts);
        // In the order of the vertices, each batch is compact.
        for half_edge in stars.iter().flatten().filter(|&half_edge| half_edge % 2 == 0) {
            let edge = half_edge / 2;
            let Some(mut rest) = overlay.constraint(edge) else { continue };
            let first = cuts.partition_point(|cut| cut.0 < edge);
            for &(_, point) in cuts[first..].iter().take_while(|cut| cut.0 == edge) {
                let mut part = rest;
                (part.ends[1], rest.ends[0]) = (point, point);
                self.add(part)?;
                self.set_height(point, heights.on_edges([edge].into_iter(), point));
            }
            self.add(rest)?;
        }
        Ok(())
    }

    /// Adds the edges of the border that touch no drawn shape. Each is wholly inside or outside
    /// each shape, as its first end is.
    pub fn add_rest_of_border(&mut self, overlay: &Overlay, heights: &Heights) -> Result<()> {
        let Some(border) = &overlay.border else { return Ok(()) };
        let outlines = Outlines::new(&overlay.arrangement, overlay.shapes);
        let has_polygons = (overlay.arrangement.pieces.iter())
            .any(|piece| !matches!(piece.kind, Kind::Breakline | Kind::Border));
        let (blocks, mut block) = (border.edges.block_count(), Vec::new());
        for first in (0..blocks).step_by(BATCH_BLOCKS) {
            (self.limits.check_stop)()?;
            let mut edges = Vec::new();
            for index in first..blocks.min(first + BATCH_BLOCKS as u64) {
                border.edges.read_block(index, &mut block)?;
                edges.extend(block.iter().filter(|edge| !border.is_taken(edge)).map(|e| e.ends));
            }
            let mut order: Vec<u64> = (0..edges.len() as u64).collect();
            if has_polygons {
                hilbert::sort::<4>(bytemuck::cast_slice(&edges), &mut order);
            }
            let ends = |index: usize| edges[order[index] as usize];
            let mut found = Vec::with_capacity(edges.len());
            outlines.visit_points(
                edges.len(),
                |index| ends(index)[0],
                |_, windings| {
                    let sides = [true, false].map(|b| Side::new(windings, b, overlay.has_boundary));
                    found.push((sides, lakes_around(windings).next()));
                },
            );
            for (index, (sides, lake)) in found.into_iter().enumerate() {
                if let Some(constraint) = overlay.constraint_between(ends(index), sides, false) {
                    self.add(constraint)?;
                    let level = heights.level(lake.map(|lake| overlay.water_of(lake)));
                    constraint.ends.into_iter().for_each(|end| self.set_height(end, level));
                }
            }
        }
        Ok(())
    }

    /// Returns the vertices in real coordinates and Hilbert order, and the number of constraints.
    pub fn finish(
        mut self,
        frame: Frame,
        has_boundary: bool,
        has_gaps: bool,
    ) -> Result<(Vec<[f64; 3]>, u64)> {
        if self.count == 0 {
            let cause = match (has_boundary, has_gaps) {
                (false, false) => "the holes cover all points",
                (true, false) => "the boundary encloses nothing that is not a hole",
                (false, true) => "outside any holes, no triangle is within the largest gap",
                (true, true) => {
                    "inside the boundary and outside any holes, no triangle is within the largest gap"
                }
            };
            return Err(Error::Geometry(format!("the area of the mesh is empty: {cause}")));
        }
        if !self.batch.is_empty() {
            self.flush()?;
        }
        for [x, y, _] in &mut self.vertices {
            [*x, *y] = frame.to_real(Point::new(*x, *y));
        }
        let mut order = Vec::new();
        hilbert::sort(&self.vertices, &mut order);
        let mut sorted: Vec<_> = order.iter().map(|&index| self.vertices[index as usize]).collect();
        sorted.dedup_by(|a, b| a[..2] == b[..2]);
        Ok((sorted, self.count))
    }
}
