//! Turns a canvas into colours, and those into a PNG.

use std::io::{self, Write};

use super::canvas::Canvas;
use crate::geometry::Rect;

type Colour = [f64; 3];

const PAPER: Colour = [255.0; 3];
pub(super) const INK: [u8; 3] = [30, 41, 59];
pub(super) const UNPROVEN: [u8; 3] = [220, 30, 30];
/// The tints from the lowest level to the highest.
const TINTS: [Colour; 4] =
    [[120.0, 176.0, 140.0], [204.0, 218.0, 156.0], [228.0, 196.0, 148.0], [250.0, 246.0, 240.0]];
/// Toward the light, as east, south and up: it stands in the north-west, 45° high.
const LIGHT: [f64; 3] = [-0.5, -0.5, std::f64::consts::FRAC_1_SQRT_2];
/// The mean slope that the shading assumes. The true one would leave a plain blank, and is unknown
/// when z has another unit than x and y.
const MEAN_SLOPE: f64 = 0.4;
/// Of the red frame around an unproven region, in pixels.
const MARK_WIDTH: f64 = 2.0;

/// A finished canvas, and how to colour it.
pub(super) struct Painting<'a> {
    pub canvas: &'a Canvas,
    /// Whether the levels are heights, which cast shade.
    pub has_relief: bool,
    /// How strongly the surface shows, from 0 to 1.
    pub strength: f64,
    /// The boxes of the unproven regions, in pixels.
    pub marks: &'a [Rect],
}

impl Painting<'_> {
    /// Colours and compresses one row at a time, so the picture is never in memory whole.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let Canvas { width, height, .. } = *self.canvas;
        let mut encoder = png::Encoder::new(out, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        let mut stream = writer.stream_writer()?;
        let (lowest, range, steepening) = self.statistics();
        for row in 0..height {
            let mut colours: Vec<Colour> = (0..width)
                .map(|column| {
                    let surface = self.canvas.level(column, row).map_or(PAPER, |level| {
                        let light = brightness(self.slope(column, row).map(|s| s * steepening));
                        tint((level - lowest) / range).map(|part| (part * light).min(255.0))
                    });
                    let ground = mix(PAPER, surface, self.strength);
                    mix(ground, INK.map(f64::from), self.canvas.ink(column, row))
                })
                .collect();
            self.marks.iter().for_each(|mark| outline(mark, row, &mut colours));
            let bytes: Vec<u8> = colours.as_flattened().iter().map(|&part| part as u8).collect();
            stream.write_all(&bytes)?;
        }
        stream.finish()?;
        Ok(writer.finish()?)
    }

    /// The lowest level in the picture, the range above it, and the factor that brings the mean
    /// slope to [`MEAN_SLOPE`].
    fn statistics(&self) -> (f64, f64, f64) {
        let (mut lowest, mut highest, mut slopes, mut count) = (1f64, 0f64, 0.0, 0.0);
        for row in 0..self.canvas.height {
            for column in 0..self.canvas.width {
                let Some(level) = self.canvas.level(column, row) else { continue };
                let [east, south] = self.slope(column, row);
                (lowest, highest) = (lowest.min(level), highest.max(level));
                (slopes, count) = (slopes + (east * east + south * south).sqrt(), count + 1.0);
            }
        }
        let casts_shade = self.has_relief && slopes > 0.0;
        let steepening = if casts_shade { MEAN_SLOPE * count / slopes } else { 0.0 };
        (lowest, (highest - lowest).max(f64::MIN_POSITIVE), steepening)
    }

    /// The rise per pixel to the east and to the south.
    fn slope(&self, column: usize, row: usize) -> [f64; 2] {
        let here = self.canvas.level(column, row).unwrap_or(0.0);
        let at = |column, row| self.canvas.level(column, row).unwrap_or(here);
        let east = at(column + 1, row) - at(column.saturating_sub(1), row);
        [east / 2.0, (at(column, row + 1) - at(column, row.saturating_sub(1))) / 2.0]
    }
}

/// How much light ground of this slope gets. Flat ground gets 1, and full shadow 0.3.
fn brightness([east, south]: [f64; 2]) -> f64 {
    let facing = (LIGHT[2] - east * LIGHT[0] - south * LIGHT[1])
        / (1.0 + east * east + south * south).sqrt();
    0.3 + 0.7 * facing.max(0.0) / LIGHT[2]
}

/// The colour for a level from 0 to 1.
fn tint(level: f64) -> Colour {
    let place = level * (TINTS.len() - 1) as f64;
    let below = (place as usize).min(TINTS.len() - 2);
    mix(TINTS[below], TINTS[below + 1], place - below as f64)
}

fn mix(from: Colour, to: Colour, share: f64) -> Colour {
    std::array::from_fn(|part| from[part] + (to[part] - from[part]) * share)
}

/// Paints where the red frame of a box crosses one row of pixels.
fn outline(Rect { min, max }: &Rect, row: usize, colours: &mut [Colour]) {
    let y = row as f64 + 0.5;
    if y < min.y || y > max.y {
        return;
    }
    let is_rim = y < min.y + MARK_WIDTH || y > max.y - MARK_WIDTH;
    let inset = if is_rim { max.x - min.x } else { MARK_WIDTH };
    for (left, right) in [(min.x, min.x + inset), (max.x - inset, max.x)] {
        let columns = colours.iter_mut().take(right as usize).skip(left as usize);
        columns.for_each(|colour| *colour = UNPROVEN.map(f64::from));
    }
}
