//! Draws the part of a mesh that is in view, batch by batch.

use std::io::{self, Write};

use rayon::prelude::*;

use super::canvas::Canvas;
use super::paint::{IMPOSED, INK, Painting, UNPROVEN, imposed_colour};
use super::view::View;
use super::{RenderStyle, svg};
use crate::error::{Error, Result};
use crate::formats::meshes::{Extent, MeshFile, in_order, rect_of};
use crate::geometry::{Point, Rect};

/// With fewer pixels per vertex, the lines of a wireframe run together.
const WIREFRAME_PIXELS_PER_VERTEX: f64 = 25.0;
/// How many pixels an unproven region's red box stands off, so that the smallest is still seen.
const MARK_MARGIN: f64 = 4.0;
/// How strongly the relief shows under a wireframe.
const UNDERLAY: f64 = 0.55;
/// The width of an imposed edge in pixels. On a shade it is less, since it would hide many triangles.
const IMPOSED_WIDTH: f64 = 2.5;
const IMPOSED_WIDTH_ON_SHADE: f64 = 1.25;

/// A mesh, and the view of it. The methods use the current rayon pool.
pub(super) struct Scene<'a> {
    pub mesh: &'a MeshFile,
    pub view: View,
    /// Of the whole mesh.
    pub extent: Extent,
}

/// A triangle's corners in pixels, and their heights.
type ProjectedTriangle = ([Point; 3], [f64; 3]);

impl Scene<'_> {
    /// Whether the heights differ.
    fn has_relief(&self) -> bool {
        self.extent.0[5] > self.extent.0[2]
    }

    /// A wireframe if the vertices in view leave room for one, and else a shade.
    pub fn choose_style(&self) -> Result<RenderStyle> {
        let area = self.view.area;
        let holds = |rect: Rect| area.contains(rect.min) && area.contains(rect.max);
        let count = |index| match self.mesh.indexed(index) {
            Some((extent, _)) if !area.intersects(&extent.rect()) => Ok(0),
            Some((extent, vertices)) if holds(extent.rect()) => Ok(vertices),
            _ => {
                let vertices = self.mesh.vertex_batch(index)?.vertices;
                Ok(vertices.iter().filter(|&&[x, y, _]| area.contains(Point::new(x, y))).count()
                    as u64)
            }
        };
        let vertices: u64 =
            (0..self.mesh.vertex_batches()).into_par_iter().map(count).sum::<Result<_>>()?;
        let Rect { min, max } = self.extent.rect();
        let across = max.x.min(area.max.x) - min.x.max(area.min.x);
        let up = max.y.min(area.max.y) - min.y.max(area.min.y);
        // A strip thinner than a pixel still gets a row of them.
        let pixels = (across * self.view.scale).max(1.0) * (up * self.view.scale).max(1.0);
        let has_room = pixels >= WIREFRAME_PIXELS_PER_VERTEX * vertices as f64;
        Ok(if has_room { RenderStyle::Wireframe } else { RenderStyle::Shade })
    }

    /// Whether the file's index tells that a batch need not be read.
    fn is_out_of_view(&self, index: usize) -> bool {
        let indexed = self.mesh.indexed(index);
        indexed.is_some_and(|(extent, _)| !self.view.area.intersects(&extent.rect()))
    }

    /// A batch's imposed edges that may show, in pixels, for each colour.
    fn imposed_edges(&self, index: usize) -> Result<[Vec<[Point; 2]>; IMPOSED.len()]> {
        let mut by_colour = IMPOSED.map(|_| Vec::new());
        if self.is_out_of_view(index) {
            return Ok(by_colour);
        }
        let batch = self.mesh.edge_batch(index)?;
        for edge in &batch.imposed_edges {
            let ends = batch.end_positions(edge.ends).map(|[x, y, _]| self.view.pixel(x, y));
            if self.view.may_show(ends) {
                by_colour[imposed_colour(edge.kinds)].push(ends);
            }
        }
        Ok(by_colour)
    }

    /// Calls `visit` for a batch's triangles that may show. A batch out of view is not read.
    fn visit_triangles(
        &self,
        index: usize,
        mut visit: impl FnMut(ProjectedTriangle),
    ) -> Result<()> {
        if self.is_out_of_view(index) {
            return Ok(());
        }
        let batch = self.mesh.triangle_batch(index)?;
        let corners: Vec<_> =
            batch.positions().map(|[x, y, z]| (self.view.pixel(x, y), z)).collect();
        for triangle in batch.local_triangles() {
            let [a, b, c] = triangle.map(|corner| corners[corner as usize]);
            if self.view.may_show([a.0, b.0, c.0]) {
                visit(([a.0, b.0, c.0], [a.1, b.1, c.1]));
            }
        }
        Ok(())
    }

    /// Rasterises the surface and the imposed edges, and for a wireframe also all other edges.
    pub fn draw(&self, style: RenderStyle) -> Result<Canvas> {
        let has_imposed_edges = self.mesh.listed_edges().is_some();
        let canvas = Canvas::new(self.view.width, self.view.height, has_imposed_edges);
        let [_, _, lowest, _, _, highest] = self.extent.0;
        let draw_triangle = |([a, b, c], heights): ProjectedTriangle| {
            if self.has_relief() {
                canvas.fill([a, b, c], || heights.map(|z| (z - lowest) / (highest - lowest)));
            } else if style == RenderStyle::Shade {
                // Perimeters from 2⁻³² to 2³² pixels span the levels.
                let perimeter = || a.distance(b) + b.distance(c) + c.distance(a);
                canvas.fill([a, b, c], || [0.5 + perimeter().log2() / 64.0; 3]);
            }
            if style == RenderStyle::Wireframe {
                [[a, b], [b, c], [c, a]].into_iter().for_each(|ends| canvas.line(ends, 1.0, 255));
            }
        };
        let batches = (0..self.mesh.triangle_batches()).into_par_iter();
        batches.try_for_each(|index| self.visit_triangles(index, draw_triangle))?;

        let width =
            if style == RenderStyle::Shade { IMPOSED_WIDTH_ON_SHADE } else { IMPOSED_WIDTH };
        (0..self.mesh.edge_batches()).into_par_iter().try_for_each(|index| -> Result<()> {
            for (colour, edges) in self.imposed_edges(index)?.into_iter().enumerate() {
                edges.into_iter().for_each(|ends| canvas.imposed_line(ends, width, colour));
            }
            Ok(())
        })?;
        Ok(canvas)
    }

    /// The boxes around the unproven regions in view, in pixels.
    fn unproven_boxes(&self) -> Vec<Rect> {
        let mark = |[left, bottom, right, top]: [f64; 4]| {
            let (min, max) = (self.view.pixel(left, top), self.view.pixel(right, bottom));
            rect_of([
                min.x - MARK_MARGIN,
                min.y - MARK_MARGIN,
                max.x + MARK_MARGIN,
                max.y + MARK_MARGIN,
            ])
        };
        let marks = self.mesh.header().unproven_regions.iter().map(|region| mark(region.bounds));
        marks.filter(|mark| mark.intersects(&self.view.picture())).collect()
    }

    /// Writes `canvas` as a PNG.
    pub fn paint(&self, canvas: &Canvas, style: RenderStyle, out: impl Write) -> io::Result<()> {
        let strength = if style == RenderStyle::Shade { 1.0 } else { UNDERLAY };
        Painting {
            canvas,
            has_relief: self.has_relief(),
            strength,
            unproven: &self.unproven_boxes(),
        }
        .write_png(out)
    }

    /// Hands `write` the SVG in pieces: a wireframe as paths, and a shade as an embedded PNG.
    pub fn write_svg(
        &self,
        style: RenderStyle,
        write: &mut (dyn FnMut(String) -> Result<()> + Send),
    ) -> Result<()> {
        write(svg::start(&self.view))?;
        if style == RenderStyle::Shade {
            let mut png = Vec::new();
            let painted = self.paint(&self.draw(style)?, style, &mut png);
            painted.map_err(|error| Error::Internal(format!("a PNG failed: {error}")))?;
            write(svg::image(&self.view, &png))?;
        } else {
            let outlines = |index| {
                let mut triangles = Vec::new();
                self.visit_triangles(index, |(corners, _)| triangles.push(corners))?;
                Ok(svg::strokes(&triangles, INK, 0.6))
            };
            in_order(self.mesh.triangle_batches(), outlines, &mut *write)?;
            let imposed = |index| {
                let colours = self.imposed_edges(index)?.into_iter().zip(IMPOSED);
                Ok(colours.map(|(edges, ink)| svg::strokes(&edges, ink, IMPOSED_WIDTH)).collect())
            };
            in_order(self.mesh.edge_batches(), imposed, &mut *write)?;
        }
        let marks: Vec<_> = self.unproven_boxes().iter().map(svg::corners).collect();
        write(svg::strokes(&marks, UNPROVEN, 2.0) + svg::END)
    }
}
