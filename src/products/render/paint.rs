//! Turns a canvas into colours, and those into a PNG.
//!
//! A pixel is painted in layers. Its *level*, the height or other value that the canvas holds for it
//! from 0 to 1, picks a tint. The slope of the levels shades that, as on a relief map. The mesh's edges
//! go on top in ink, then its imposed edges in colour, and last the red frames around unproven regions.

use std::io::{self, Write};

use super::canvas::Canvas;
use crate::geometry::Rect;
use crate::geometry::features::EdgeKinds;

/// Red, green and blue, from 0 to 255.
type Colour = [f64; 3];

const PAPER: Colour = [255.0; 3];
pub(super) const INK: [u8; 3] = [30, 41, 59];
pub(in crate::products) const UNPROVEN: [u8; 3] = [220, 30, 30];
/// For breaklines, for shores, and for the rest of the border.
pub(in crate::products) const IMPOSED: [[u8; 3]; 3] =
    [[235, 125, 0], [0, 105, 230], [150, 40, 180]];
/// The tints from the lowest level to the highest.
pub(in crate::products) const TINTS: [Colour; 4] =
    [[120.0, 176.0, 140.0], [204.0, 218.0, 156.0], [228.0, 196.0, 148.0], [250.0, 246.0, 240.0]];
/// Toward the light, as east, south and up: it stands in the north-west, 45° high.
const LIGHT: [f64; 3] = [-0.5, -0.5, std::f64::consts::FRAC_1_SQRT_2];
/// The mean slope that the shading assumes. The true one would leave a plain blank, and is unknown
/// when z has another unit than x and y.
pub(in crate::products) const MEAN_SLOPE: f64 = 0.4;
/// The width of the red frame around an unproven region, in pixels.
const FRAME_WIDTH: f64 = 2.0;

/// Which of the [`IMPOSED`] colours an edge gets.
pub(in crate::products) fn imposed_colour(kinds: EdgeKinds) -> usize {
    match kinds {
        _ if kinds.contains(EdgeKinds::SHORE) => 1,
        _ if kinds.contains(EdgeKinds::BREAKLINE) => 0,
        _ => 2,
    }
}

/// The layers of one pixel, but for the frames.
pub(in crate::products) struct Layers {
    /// The place among the tints from 0 to 1, and the exaggerated slope to the east and to the south.
    /// `None` outside the mesh.
    pub surface: Option<(f64, [f64; 2])>,
    /// How much of the pixel the mesh's edges cover, from 0 to 1.
    pub ink: f64,
    /// One of the [`IMPOSED`] colours, and how much it covers.
    pub imposed: (usize, f64),
}

impl Layers {
    /// `strength` is how strongly the surface shows, from 0 to 1.
    #[inline]
    pub fn colour(&self, strength: f64) -> Colour {
        let surface = self.surface.map_or(PAPER, |(level, slope)| {
            let light = brightness(slope);
            tint(level).map(|value| (value * light).min(255.0))
        });
        let inked = mix(mix(PAPER, surface, strength), INK.map(f64::from), self.ink);
        let (imposed, cover) = self.imposed;
        mix(inked, IMPOSED[imposed].map(f64::from), cover)
    }
}

/// A finished canvas, and how to colour it.
pub(super) struct Painting<'a> {
    pub canvas: &'a Canvas,
    /// Whether the levels are heights, which cast shade.
    pub has_relief: bool,
    /// How strongly the surface shows, from 0 to 1.
    pub strength: f64,
    /// The boxes of the unproven regions, in pixels.
    pub unproven: &'a [Rect],
}

/// How a canvas's levels are stretched, so that any terrain uses all tints and shows its relief.
struct Contrast {
    lowest: f64,
    /// From the lowest level to the highest. Never zero.
    range: f64,
    /// The factor that brings the mean slope to [`MEAN_SLOPE`], or zero for no shading.
    exaggeration: f64,
}

impl Painting<'_> {
    /// Colours and compresses one row at a time, so the picture is never in memory whole.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let Canvas { width, height, .. } = *self.canvas;
        let mut encoder = png::Encoder::new(out, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        let mut stream = writer.stream_writer()?;
        let contrast = self.contrast();
        for row in 0..height {
            let mut colours: Vec<Colour> =
                (0..width).map(|column| self.colour(column, row, &contrast)).collect();
            self.unproven.iter().for_each(|region| paint_frame(region, row, &mut colours));
            let bytes: Vec<u8> = colours.as_flattened().iter().map(|&value| value as u8).collect();
            stream.write_all(&bytes)?;
        }
        stream.finish()?;
        Ok(writer.finish()?)
    }

    /// A pixel's colour, but for the frames.
    fn colour(&self, column: usize, row: usize, contrast: &Contrast) -> Colour {
        let surface = self.canvas.level(column, row).map(|level| {
            let slope = self.canvas.slope(column, row).map(|rise| rise * contrast.exaggeration);
            ((level - contrast.lowest) / contrast.range, slope)
        });
        let (ink, imposed) = (self.canvas.ink(column, row), self.canvas.imposed(column, row));
        Layers { surface, ink, imposed }.colour(self.strength)
    }

    fn contrast(&self) -> Contrast {
        let (mut lowest, mut highest, mut slopes, mut count) = (1f64, 0f64, 0.0, 0.0);
        for row in 0..self.canvas.height {
            for column in 0..self.canvas.width {
                let Some(level) = self.canvas.level(column, row) else { continue };
                let [east, south] = self.canvas.slope(column, row);
                (lowest, highest) = (lowest.min(level), highest.max(level));
                (slopes, count) = (slopes + (east * east + south * south).sqrt(), count + 1.0);
            }
        }
        let casts_shade = self.has_relief && slopes > 0.0;
        let exaggeration = if casts_shade { MEAN_SLOPE * count / slopes } else { 0.0 };
        Contrast { lowest, range: (highest - lowest).max(f64::MIN_POSITIVE), exaggeration }
    }
}

/// How much light ground of this slope gets. Flat ground gets 1, and full shadow 0.3.
fn brightness([east, south]: [f64; 2]) -> f64 {
    // The cosine between the light and the ground's normal, which is (-east, -south, 1).
    let facing = (LIGHT[2] - east * LIGHT[0] - south * LIGHT[1])
        / (1.0 + east * east + south * south).sqrt();
    0.3 + 0.7 * facing.max(0.0) / LIGHT[2]
}

/// The colour for a level from 0 to 1.
fn tint(level: f64) -> Colour {
    let position = level * (TINTS.len() - 1) as f64;
    let below = (position as usize).min(TINTS.len() - 2);
    mix(TINTS[below], TINTS[below + 1], position - below as f64)
}

fn mix(from: Colour, to: Colour, share: f64) -> Colour {
    std::array::from_fn(|channel| from[channel] + (to[channel] - from[channel]) * share)
}

/// Paints where the red frame of a box crosses one row of pixels.
fn paint_frame(Rect { min, max }: &Rect, row: usize, colours: &mut [Colour]) {
    let y = row as f64 + 0.5;
    if y < min.y || y > max.y {
        return;
    }
    // The top and the bottom of the frame span the box. Between them, a row meets its two sides.
    let is_top_or_bottom = y < min.y + FRAME_WIDTH || y > max.y - FRAME_WIDTH;
    let inset = if is_top_or_bottom { max.x - min.x } else { FRAME_WIDTH };
    for (left, right) in [(min.x, min.x + inset), (max.x - inset, max.x)] {
        let columns = colours.iter_mut().take(right as usize).skip(left as usize);
        columns.for_each(|colour| *colour = UNPROVEN.map(f64::from));
    }
}
