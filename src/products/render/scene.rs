//! Draws the part of a mesh that is in view, batch by batch.

use std::io::{self, Write};

use rayon::prelude::*;

use super::canvas::Canvas;
use super::paint::{INK, Painting, UNPROVEN};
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

    /// Calls `visit` for a batch's triangles that may show. A batch out of view is not read.
    fn visit_triangles(
        &self,
        index: usize,
        mut visit: impl FnMut(ProjectedTriangle),
    ) -> Result<()> {
        let is_out_of_view =
            |(extent, _): (Extent, u64)| !self.view.area.intersects(&extent.rect());
        if self.mesh.indexed(index).is_some_and(is_out_of_view) {
            return Ok(());
        }
        let batch = self.mesh.triangle_batch(index)?;
        let corners: Vec<_> =
            batch.positions().map(|[x, y, z]| (self.view.pixel(x, y), z)).collect();
        for triangle in batch.local_triangles() {
            let [a, b, c] = triangle.map(|corner| corners[corner as usize]);
            if Rect::around([a.0, b.0, c.0]).intersects(&self.view.picture()) {
                visit(([a.0, b.0, c.0], [a.1, b.1, c.1]));
            }
        }
        Ok(())
    }

    /// Rasterises the surface, and for a wireframe also the edges.
    pub fn draw(&self, style: RenderStyle) -> Result<Canvas> {
        let canvas = Canvas::new(self.view.width, self.view.height);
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
                [(a, b), (b, c), (c, a)].into_iter().for_each(|(from, to)| canvas.line(from, to));
            }
        };
        let batches = (0..self.mesh.triangle_batches()).into_par_iter();
        batches.try_for_each(|index| self.visit_triangles(index, draw_triangle))?;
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
        }
        let marks: Vec<_> = self.unproven_boxes().iter().map(svg::corners).collect();
        write(svg::strokes(&marks, UNPROVEN, 2.0) + svg::END)
    }
}
