//! Draws a tile from the chunks under it, or sketches it from the index alone.

use super::IsDropped;
use super::chunks::{Chunks, Entry};
use super::decoded::DecodedChunk;
use super::grid::{Grid, TILE_PIXELS, Tile};
use super::relief::{Pixel, Relief, Style};
use super::shading::Shading;
use crate::error::{Error, Result};
use crate::formats::meshes::Extent;
use crate::geometry::Rect;
use crate::products::render::canvas::Canvas;
use crate::products::render::paint::{Layers, imposed_colour};
use crate::products::render::view::View;

/// The widest that edges can be drawn, in pixels.
pub(super) const MAX_EDGE_WIDTH: u8 = 3;
/// The width of an imposed edge: on the bare ground in pixels, and else in widths of an edge.
const IMPOSED_WIDTH_ON_SHADE: f64 = 1.5;
const IMPOSED_WIDTH: f64 = 2.5;
/// An edge fades in between these lengths, in widths of an edge, so that dense ground is not black.
const FADING_LENGTHS: [f64; 2] = [2.0, 20.0];
const FULL_OPACITY: f64 = 215.0;
/// The coarsest step of exaggerated slope that the canvas's 31 bits may cause. Beyond it, far
/// inside one triangle, the shade would be noise, and is left out.
const MAX_SLOPE_NOISE: f64 = 0.05;

/// All that a tile is made from.
pub(super) struct TileMaker {
    pub chunks: Chunks,
    pub grid: Grid,
    pub shading: Shading,
}

/// A canvas, and how the ground and its heights map to it.
struct Sheet {
    canvas: Canvas,
    view: View,
    style: Style,
    /// The height of level 0 on the canvas, and how much higher level 1 is.
    base: f64,
    range: f64,
}

impl TileMaker {
    /// Draws a tile with a side of `pixels`: either whole, or as a quarter of its parent. A damaged
    /// chunk leaves a hole.
    pub fn draw(
        &self,
        tile: Tile,
        pixels: usize,
        style: Style,
        is_dropped: &IsDropped,
    ) -> Result<Relief> {
        // Slopes need the pixels around the tile, and lines reach in from outside it.
        let border = 2 + 2 * usize::from(style.edge_width);
        let view = self.grid.view(tile, pixels, border);
        // By their boxes, not their footprints, so that a tile never depends on earlier requests.
        let extents = self.chunks.entries.iter().map(|entry| entry.extent);
        let near = extents.filter(|extent| extent.rect().intersects(&view.area));
        let Extent([_, _, base, _, _, highest]) = near.fold(Extent::EMPTY, Extent::union);
        if base > highest {
            return Ok(Relief::blank(pixels));
        }
        let canvas =
            Canvas::new(view.width, view.height, self.chunks.mesh.header().imposed_edges > 0);
        let range = (highest - base).max(f64::MIN_POSITIVE);
        let sheet = Sheet { canvas, view, style, base, range };
        for index in self.chunks.under(view.area) {
            if is_dropped() {
                return Err(Error::Interrupted);
            }
            if let Ok(chunk) = self.chunks.get(index) {
                self.draw_chunk(&chunk, &sheet);
            }
        }
        Ok(self.read_off(&sheet, tile.level - (TILE_PIXELS / pixels).ilog2(), border))
    }

    fn draw_chunk(&self, chunk: &DecodedChunk, sheet: &Sheet) {
        let Sheet { canvas, view, style, base, range } = sheet;
        let pixel = |corner| {
            let [x, y, _] = chunk.position(corner);
            view.pixel(x, y)
        };
        let (edge_width, per_height) = (f64::from(style.edge_width), 1.0 / range);
        for [first, second, third] in chunk.triangles_near(view.area) {
            let [a, b, c] = [pixel(first), pixel(second), pixel(third)];
            if !view.may_show([a, b, c]) {
                continue;
            }
            canvas.fill([a, b, c], || {
                if self.shading.tinted_heights.is_some() {
                    let level = |corner| (chunk.position(corner)[2] - base) * per_height;
                    return [level(first), level(second), level(third)];
                }
                let perimeter = a.distance(b) + b.distance(c) + c.distance(a);
                [self.shading.tint_of_size(perimeter / 3.0 / view.scale); 3]
            });
            if style.edge_width > 0 {
                for [from, to] in [[a, b], [b, c], [c, a]] {
                    let [unseen, full] = FADING_LENGTHS;
                    let share = (from.distance(to) / edge_width - unseen) / (full - unseen);
                    if share > 0.0 {
                        canvas.line([from, to], edge_width, (share.min(1.0) * FULL_OPACITY) as u8);
                    }
                }
            }
        }
        let width = (IMPOSED_WIDTH * edge_width).max(IMPOSED_WIDTH_ON_SHADE);
        for &(ends, kinds) in &chunk.imposed_edges {
            let ends = ends.map(pixel);
            if view.may_show(ends) {
                canvas.imposed_line(ends, width, imposed_colour(kinds));
            }
        }
    }

    /// The canvas without its border, on the scale of a level of the grid.
    fn read_off(&self, sheet: &Sheet, level: u32, border: usize) -> Relief {
        let Sheet { canvas, view, base, range, .. } = sheet;
        let per_pixel = view.scale * self.shading.exaggeration(level);
        let is_noise = |[low, high]: [f64; 2]| {
            (high - low) / f64::from(1u32 << 31) * per_pixel > MAX_SLOPE_NOISE
        };
        // The tints' span stands in for the tile's own, so that all tiles of a level agree.
        let heights = self.shading.tinted_heights;
        let to_slope = if heights.is_some_and(is_noise) { 0.0 } else { range * per_pixel };
        let (tint_at_base, to_tint) = heights
            .map_or((0.0, 1.0), |[low, high]| ((base - low) / (high - low), range / (high - low)));
        let side = view.width - 2 * border;
        let mut pixels = Vec::with_capacity(side * side);
        for row in border..border + side {
            pixels.extend((border..border + side).map(|column| {
                let surface = canvas.level(column, row).map(|level| {
                    let [east, south] = canvas.slope(column, row);
                    (tint_at_base + level * to_tint, [east * to_slope, south * to_slope])
                });
                let (ink, imposed) = (canvas.ink(column, row), canvas.imposed(column, row));
                Pixel::new(&Layers { surface, ink, imposed })
            }));
        }
        Relief { side, pixels }
    }

    /// A first impression, for which no chunk is read: each chunk's box, in one tint.
    pub fn sketch(&self, tile: Tile) -> Relief {
        let view = self.grid.view(tile, TILE_PIXELS, 0);
        let area_of = |entry: &Entry| {
            let Rect { min, max } = entry.extent.rect();
            (max.x - min.x) * (max.y - min.y)
        };
        let entries = self.chunks.entries.iter();
        let mut entries: Vec<_> =
            entries.filter(|entry| entry.extent.rect().intersects(&view.area)).collect();
        // Small boxes say more, so they go on top.
        entries.sort_by(|a, b| area_of(b).total_cmp(&area_of(a)));
        let mut relief = Relief::blank(TILE_PIXELS);
        for entry in entries {
            let [left, bottom, lowest, right, top, highest] = entry.extent.0;
            let tint = match self.shading.tinted_heights {
                Some([low, high]) => (lowest.midpoint(highest) - low) / (high - low),
                None => self.shading.tint_of_size((area_of(entry) / entry.vertices as f64).sqrt()),
            };
            let surface = Some((tint, [0.0; 2]));
            let pixel = Pixel::new(&Layers { surface, ink: 0.0, imposed: (0, 0.0) });
            let (from, to) = (view.pixel(left, top), view.pixel(right, bottom));
            let span = |from: f64, to: f64| from as usize..(to.ceil() as usize).min(TILE_PIXELS);
            for row in span(from.y, to.y) {
                let row = &mut relief.pixels[row * TILE_PIXELS..][..TILE_PIXELS];
                row.get_mut(span(from.x, to.x)).unwrap_or_default().fill(pixel);
            }
        }
        relief
    }
}
