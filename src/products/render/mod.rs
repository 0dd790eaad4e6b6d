//! Pictures of meshes.

mod canvas;
mod paint;
mod skeleton;
mod svg;
mod view;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formats::meshes::{AtomicFile, Extent, MeshFile, in_order, rect_of};
use crate::geometry::{Point, Rect};
use canvas::Canvas;
use paint::{INK, Painting, UNPROVEN};
pub(crate) use skeleton::write_skeleton;
use view::View;

/// The longer side of a picture, in pixels.
pub(crate) const DEFAULT_SIZE: u32 = 1600;
/// With fewer pixels per vertex, the lines of a wireframe run together.
const WIREFRAME_PIXELS_PER_VERTEX: f64 = 25.0;
/// How far an unproven region's mark stands off, so that the smallest is still seen.
const MARK_MARGIN: f64 = 4.0;
/// How strongly the relief shows under a wireframe.
const UNDERLAY: f64 = 0.55;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Style {
    /// The edges
    Wireframe,
    /// A hill shade, or the triangles' sizes if all z are equal
    Shade,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Picture<'a> {
    pub path: &'a Path,
    pub bounds: Option<[f64; 4]>,
    pub size: u32,
    /// `None` chooses by the size of the triangles.
    pub style: Option<Style>,
}

impl Picture<'_> {
    /// Fails unless the path names a picture format.
    fn is_svg(&self) -> Result<bool> {
        match self.path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "svg" || ending == "png" => Ok(ending == "svg"),
            _ => Err(Error::Usage(format!(
                "{}: the name must end in .png or .svg",
                self.path.display()
            ))),
        }
    }

    /// The most memory that it takes: the canvas, and for an SVG a PNG and its text.
    pub fn bytes(&self) -> Result<u64> {
        Ok(u64::from(self.size).pow(2) * if self.is_svg()? { 16 } else { 5 })
    }
}

/// Draws `mesh` on the current rayon pool.
pub(crate) fn render(mesh: &MeshFile, picture: &Picture) -> Result<()> {
    let is_svg = picture.is_svg()?;
    let mut out = AtomicFile::create(picture.path)?;
    let extent = mesh.extent()?;
    let view = match picture.bounds.map(rect_of) {
        Some(bounds) if !bounds.intersects(&extent.rect()) => {
            let Rect { min, max } = extent.rect();
            let reach = format!("{:?},{:?},{:?},{:?}", min.x, min.y, max.x, max.y);
            return Err(Error::input(mesh.path(), format!("--bounds misses the mesh, at {reach}")));
        }
        Some(bounds) => View::new(bounds, picture.size),
        None => View::with_margin(extent.rect(), picture.size),
    };
    let view = view.ok_or_else(|| Error::input(mesh.path(), "there is no area to draw"))?;
    let scene = Scene { mesh, view, extent };
    let style = picture.style.map_or_else(|| scene.choose_style(), Ok)?;

    let failure = || Error::io("write", picture.path);
    if is_svg {
        scene.write_svg(style, &mut |text| out.write_all(text.as_bytes()).map_err(failure()))?;
    } else {
        let mut buffered = BufWriter::new(&mut out);
        let painted = scene.paint(&scene.draw(style)?, style, &mut buffered);
        painted.and_then(|()| buffered.flush()).map_err(failure())?;
    }
    out.commit()
}

struct Scene<'a> {
    mesh: &'a MeshFile,
    view: View,
    extent: Extent,
}

/// A triangle's corners in pixels, and their heights.
type Facet = ([Point; 3], [f64; 3]);

impl Scene<'_> {
    fn has_relief(&self) -> bool {
        self.extent.0[5] > self.extent.0[2]
    }

    fn choose_style(&self) -> Result<Style> {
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
        Ok(if has_room { Style::Wireframe } else { Style::Shade })
    }

    /// Calls `visit` for a batch's triangles that may show. A batch out of view is not read.
    fn visit_facets(&self, index: usize, mut visit: impl FnMut(Facet)) -> Result<()> {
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

    fn draw(&self, style: Style) -> Result<Canvas> {
        let canvas = Canvas::new(self.view.width, self.view.height);
        let [_, _, lowest, _, _, highest] = self.extent.0;
        let draw_facet = |([a, b, c], heights): Facet| {
            if self.has_relief() {
                canvas.fill([a, b, c], || heights.map(|z| (z - lowest) / (highest - lowest)));
            } else if style == Style::Shade {
                // Perimeters from 2⁻³² to 2³² pixels span the levels.
                let perimeter = || a.distance(b) + b.distance(c) + c.distance(a);
                canvas.fill([a, b, c], || [0.5 + perimeter().log2() / 64.0; 3]);
            }
            if style == Style::Wireframe {
                [(a, b), (b, c), (c, a)].into_iter().for_each(|(from, to)| canvas.line(from, to));
            }
        };
        let batches = (0..self.mesh.triangle_batches()).into_par_iter();
        batches.try_for_each(|index| self.visit_facets(index, draw_facet))?;
        Ok(canvas)
    }

    fn marks(&self) -> Vec<Rect> {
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

    fn paint(&self, canvas: &Canvas, style: Style, out: impl Write) -> io::Result<()> {
        let strength = if style == Style::Shade { 1.0 } else { UNDERLAY };
        Painting { canvas, has_relief: self.has_relief(), strength, marks: &self.marks() }
            .write_png(out)
    }

    fn write_svg(
        &self,
        style: Style,
        write: &mut (dyn FnMut(String) -> Result<()> + Send),
    ) -> Result<()> {
        write(svg::start(&self.view))?;
        if style == Style::Shade {
            let mut png = Vec::new();
            let painted = self.paint(&self.draw(style)?, style, &mut png);
            painted.map_err(|error| Error::Internal(format!("a PNG failed: {error}")))?;
            write(svg::image(&self.view, &png))?;
        } else {
            let outlines = |index| {
                let mut triangles = Vec::new();
                self.visit_facets(index, |(corners, _)| triangles.push(corners))?;
                Ok(svg::strokes(&triangles, INK, 0.6))
            };
            in_order(self.mesh.triangle_batches(), outlines, &mut *write)?;
        }
        let marks: Vec<_> = self.marks().iter().map(svg::corners).collect();
        write(svg::strokes(&marks, UNPROVEN, 2.0) + svg::END)
    }
}
