//! A tile's picture before it is coloured.
//!
//! A pixel holds its slope beside its tint. The mean of four slopes is the slope of the smoothed
//! ground, so a coarser tile can be made from its four quarters alone, and still fits its
//! neighbours.

use crate::error::{Error, Result};
use crate::products::render::paint::Layers;

/// An exaggerated slope is kept as a byte on a nearly logarithmic scale, since a coarser level may
/// exaggerate a hundred times as much: in woods, the fine levels are scaled to the treetops. Steps
/// are even below this slope. Above it they take 6% each, up to a slope of 6, which is in full
/// shadow.
const GENTLE_SLOPE: f32 = 1.0 / 256.0;
/// One step, in the bits of an f32, which grow by 2²³ when it doubles.
const SLOPE_STEP_BITS: u32 = (1 << 23) / 12;
const MAX_COVER: u8 = 63;
/// How strongly the ground shows under the edges.
const UNDERLAY: f64 = 0.62;

/// What is drawn over the ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Style {
    /// The width of the mesh's edges in pixels, or zero for none.
    pub edge_width: u8,
    pub shows_imposed: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Pixel {
    /// Zero outside the mesh, and else from 1 for the lowest tint to 255 for the highest.
    tint: u8,
    slope: [i8; 2],
    /// Four times the cover by an imposed edge, up to [`MAX_COVER`], plus the edge's colour.
    imposed: u8,
    ink: u8,
}

impl Pixel {
    /// Values out of range become the nearest that fits.
    #[inline]
    pub fn new(&Layers { surface, ink, imposed: (colour, cover) }: &Layers) -> Self {
        let (tint, slope) = surface.map_or((0, [0; 2]), |(level, slope)| {
            (((level * 254.0 + 1.5) as u8).max(1), slope.map(encode_slope))
        });
        let imposed = (cover * f64::from(MAX_COVER) + 0.5) as u8 * 4 + colour as u8;
        Self { tint, slope, imposed, ink: (ink * 255.0 + 0.5) as u8 }
    }

    #[inline]
    fn layers(self, style: Style) -> Layers {
        let slope = self.slope.map(decode_slope);
        let cover = if style.shows_imposed { self.imposed / 4 } else { 0 };
        Layers {
            surface: self.tint.checked_sub(1).map(|tint| (f64::from(tint) / 254.0, slope)),
            ink: f64::from(self.ink) / 255.0,
            imposed: (usize::from(self.imposed % 4), f64::from(cover) / f64::from(MAX_COVER)),
        }
    }

    /// Four pixels as one, without ink. It is ground if any of them is, so no thin strip vanishes.
    fn merged(four: [Self; 4], slope_factor: f64) -> Self {
        let ground = four.iter().filter(|pixel| pixel.tint > 0);
        let count = ground.clone().count().max(1) as f64;
        let mean = |value: fn(&Self) -> f64| ground.clone().map(value).sum::<f64>() / count;
        let slope = [
            mean(|pixel| decode_slope(pixel.slope[0])),
            mean(|pixel| decode_slope(pixel.slope[1])),
        ];
        // A line crosses two of the four, and is to stay one pixel wide.
        let strongest = four.iter().map(|pixel| pixel.imposed).max().unwrap_or(0);
        let cover = four.iter().map(|pixel| pixel.imposed / 4).sum::<u8>() / 2;
        Self {
            // Halves go to the even side, lest each level be tinted higher than the last.
            tint: mean(|pixel| pixel.tint.into()).round_ties_even() as u8,
            slope: slope.map(|slope| encode_slope(slope * slope_factor)),
            imposed: cover.min(strongest / 4) * 4 + strongest % 4,
            ink: 0,
        }
    }
}

#[inline]
fn encode_slope(slope: f64) -> i8 {
    let bits = (slope.abs() as f32 + GENTLE_SLOPE).to_bits() - GENTLE_SLOPE.to_bits();
    let steps = ((bits + SLOPE_STEP_BITS / 2) / SLOPE_STEP_BITS).min(127) as i8;
    if slope < 0.0 { -steps } else { steps }
}

#[inline]
fn decode_slope(steps: i8) -> f64 {
    let bits = GENTLE_SLOPE.to_bits() + u32::from(steps.unsigned_abs()) * SLOPE_STEP_BITS;
    f64::from(f32::from_bits(bits) - GENTLE_SLOPE).copysign(steps.into())
}

/// A square of pixels, row by row from the north.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Relief {
    pub side: usize,
    pub pixels: Vec<Pixel>,
}

impl Relief {
    pub fn blank(side: usize) -> Self {
        Self { side, pixels: vec![Pixel::default(); side * side] }
    }

    /// At half the resolution. `slope_factor` is the ratio of the new exaggeration to the old.
    pub fn halved(&self, slope_factor: f64) -> Self {
        let mut pixels = Vec::with_capacity(self.pixels.len() / 4);
        for rows in self.pixels.chunks_exact(2 * self.side) {
            let (upper, lower) = rows.as_chunks::<2>().0.split_at(self.side / 2);
            let merged = |(&[a, b], &[c, d]): (&[Pixel; 2], &[Pixel; 2])| {
                Pixel::merged([a, b, c, d], slope_factor)
            };
            pixels.extend(upper.iter().zip(lower).map(merged));
        }
        Self { side: self.side / 2, pixels }
    }

    /// Copies in a smaller relief, with its first pixel at this column and row.
    pub fn paste(&mut self, part: &Self, [column, row]: [usize; 2]) {
        let rows = self.pixels.chunks_exact_mut(self.side).skip(row);
        for (into, from) in rows.zip(part.pixels.chunks_exact(part.side)) {
            into[column..column + part.side].copy_from_slice(from);
        }
    }

    pub fn to_png(&self, style: Style) -> Result<Vec<u8>> {
        let strength = if style.edge_width == 0 { 1.0 } else { UNDERLAY };
        let colour = |pixel: &Pixel| pixel.layers(style).colour(strength).map(|value| value as u8);
        let colours: Vec<[u8; 3]> = self.pixels.iter().map(colour).collect();
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.side as u32, self.side as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(colours.as_flattened())?;
            writer.finish()
        });
        written.map_err(|error| Error::Internal(format!("a PNG failed: {error}")))?;
        Ok(png)
    }

    /// Compressed, with like bytes of all pixels together.
    pub fn pack(&self) -> std::io::Result<Vec<u8>> {
        let mut planes = Vec::with_capacity(size_of_val(&*self.pixels));
        for plane in 0..size_of::<Pixel>() {
            planes.extend(self.pixels.iter().map(|pixel| bytemuck::bytes_of(pixel)[plane]));
        }
        zstd::bulk::compress(&planes, 1)
    }

    /// The inverse of [`Self::pack`].
    pub fn unpack(packed: &[u8], side: usize) -> std::io::Result<Self> {
        let mut relief = Self::blank(side);
        let planes = zstd::bulk::decompress(packed, size_of_val(&*relief.pixels))?;
        for (plane, bytes) in planes.chunks(side * side).enumerate() {
            for (pixel, &byte) in relief.pixels.iter_mut().zip(bytes) {
                bytemuck::bytes_of_mut(pixel)[plane] = byte;
            }
        }
        Ok(relief)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gentle_slope_survives_levels_that_exaggerate_it_far_more() {
        for slope in [0.003, -0.011, 0.05] {
            let surface = Some((0.5, [slope, 0.0]));
            let pixel = Pixel::new(&Layers { surface, ink: 0.0, imposed: (0, 0.0) });
            let fine = Relief { side: 4, pixels: vec![pixel; 16] };
            let coarse = fine.halved(7.0).halved(7.0).pixels[0].slope.map(decode_slope);
            assert!(
                (coarse[0] / (49.0 * slope) - 1.0).abs() < 0.1 && coarse[1] == 0.0,
                "{coarse:?}"
            );
        }
    }
}
