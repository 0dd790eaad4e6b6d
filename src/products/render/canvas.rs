//! Rasterises triangles and lines.
//!
//! A pixel has a *level*, which is the height or whatever else the surface shows, scaled to lie from
//! 0 to 1, and an amount of *ink* from lines. Imposed edges are lines in a layer of their own.
//! Threads draw at once, and each pixel keeps the greatest
//! value that it is given, so the order does not matter.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering};

use crate::geometry::Point;

pub(in crate::products) struct Canvas {
    pub width: usize,
    pub height: usize,
    /// Zero where there is no triangle, and else one more than the level in units of 2⁻³¹.
    levels: Vec<AtomicU32>,
    ink: Vec<AtomicU8>,
    /// Like `ink`, but that the lowest two bits number a colour. Empty without imposed edges.
    imposed: Vec<AtomicU8>,
}

const LEVEL_UNITS: f64 = (1u32 << 31) as f64;
const COLOUR_BITS: u8 = 0b11;

impl Canvas {
    pub fn new(width: usize, height: usize, has_imposed_edges: bool) -> Self {
        let pixels = 0..width * height;
        let levels = pixels.clone().map(|_| AtomicU32::new(0)).collect();
        let layer = || pixels.clone().map(|_| AtomicU8::new(0)).collect();
        let imposed = if has_imposed_edges { layer() } else { Vec::new() };
        Self { width, height, levels, ink: layer(), imposed }
    }

    /// From 0 to 1. `None` outside the mesh or the picture.
    pub fn level(&self, column: usize, row: usize) -> Option<f64> {
        let pixel = self.levels.get(row.checked_mul(self.width)?..)?.get(column)?;
        let units = pixel.load(Ordering::Relaxed).checked_sub(1).filter(|_| column < self.width)?;
        Some(f64::from(units) / LEVEL_UNITS)
    }

    /// The rise of the level per pixel, to the east and to the south.
    pub fn slope(&self, column: usize, row: usize) -> [f64; 2] {
        let here = self.level(column, row).unwrap_or(0.0);
        let at = |column, row| self.level(column, row).unwrap_or(here);
        let east = at(column + 1, row) - at(column.saturating_sub(1), row);
        [east / 2.0, (at(column, row + 1) - at(column, row.saturating_sub(1))) / 2.0]
    }

    /// How much of the pixel lines cover, from 0 to 1.
    pub fn ink(&self, column: usize, row: usize) -> f64 {
        f64::from(self.ink[row * self.width + column].load(Ordering::Relaxed)) / 255.0
    }

    /// The colour of the imposed edge that covers most of the pixel, and how much, from 0 to 1.
    pub fn imposed(&self, column: usize, row: usize) -> (usize, f64) {
        let pixel = self.imposed.get(row * self.width + column);
        let value = pixel.map_or(0, |pixel| pixel.load(Ordering::Relaxed));
        let cover = f64::from(value & !COLOUR_BITS) / f64::from(!COLOUR_BITS);
        (usize::from(value & COLOUR_BITS), cover)
    }

    /// Gives the pixels whose centres are in the triangle the level between those of its corners.
    #[inline]
    pub fn fill(&self, corners: [Point; 3], levels: impl FnOnce() -> [f64; 3]) {
        let [a, b, c] = corners;
        let rows = centres(a.y.min(b.y).min(c.y), a.y.max(b.y).max(c.y), self.height);
        let area = (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
        if rows.is_empty() || !area.is_normal() {
            return;
        }
        let [at_a, at_b, at_c] = levels();
        // The gradient of the plane through the three corners, per pixel.
        let eastward = ((at_b - at_a) * (c.y - a.y) - (at_c - at_a) * (b.y - a.y)) / area;
        let southward = ((at_c - at_a) * (b.x - a.x) - (at_b - at_a) * (c.x - a.x)) / area;
        for row in rows {
            let y = row as f64 + 0.5;
            let (mut left, mut right) = (f64::MAX, f64::MIN);
            for (p, q) in [(a, b), (b, c), (c, a)] {
                // From the top, so that both triangles of an edge round alike and leave no crack.
                let (top, bottom) = if p.y < q.y { (p, q) } else { (q, p) };
                if top.y <= y && y <= bottom.y && top.y < bottom.y {
                    let x = top.x + (bottom.x - top.x) * ((y - top.y) / (bottom.y - top.y));
                    (left, right) = (left.min(x), right.max(x));
                }
            }
            for column in centres(left, right, self.width) {
                let level = at_a + eastward * (column as f64 + 0.5 - a.x) + southward * (y - a.y);
                let units = (level.clamp(0.0, 1.0) * LEVEL_UNITS) as u32 + 1;
                self.levels[row * self.width + column].fetch_max(units, Ordering::Relaxed);
            }
        }
    }

    /// Draws a smooth line. An `opacity` of 255 is full ink.
    pub fn line(&self, ends: [Point; 2], width: f64, opacity: u8) {
        self.trace(ends, width, |pixel, cover| {
            let ink = (u16::from(cover) * u16::from(opacity) / 255) as u8;
            self.ink[pixel].fetch_max(ink, Ordering::Relaxed);
        });
    }

    /// Draws a smooth line in the layer of imposed edges, in one of up to four colours.
    pub fn imposed_line(&self, ends: [Point; 2], width: f64, colour: usize) {
        self.trace(ends, width, |pixel, ink| {
            self.imposed[pixel].fetch_max(ink & !COLOUR_BITS | colour as u8, Ordering::Relaxed);
        });
    }

    /// Tells `plot` each pixel along a line, and how much of it the line covers.
    #[inline]
    fn trace(&self, [from, to]: [Point; 2], width: f64, plot: impl Fn(usize, u8)) {
        let reach = (width + 1.0) / 2.0;
        // It steps along the axis in which the line is longer, and inks the pixels across it by
        // their distance from it.
        let is_steep = (to.y - from.y).abs() > (to.x - from.x).abs();
        let turned = |x, y| if is_steep { (y, x) } else { (x, y) };
        let ((from_along, from_across), (to_along, to_across)) =
            (turned(from.x, from.y), turned(to.x, to.y));
        let (length, breadth) = turned(self.width as f64, self.height as f64);
        let slope = (to_across - from_across) / (to_along - from_along);
        let thinning = 1.0 / slope.hypot(1.0);
        for along in centres(from_along.min(to_along), from_along.max(to_along), length as usize) {
            let middle = from_across + slope * (along as f64 + 0.5 - from_along);
            for across in centres(middle - 1.5 * reach, middle + 1.5 * reach, breadth as usize) {
                let cover = reach - (across as f64 + 0.5 - middle).abs() * thinning;
                let (column, row) = if is_steep { (across, along) } else { (along, across) };
                plot(row * self.width + column, (255.0 * cover) as u8);
            }
        }
    }
}

/// Those of `count` pixels whose centres lie from `low` to `high`.
#[inline]
fn centres(low: f64, high: f64, count: usize) -> Range<usize> {
    let end = ((high + 0.5) as usize).min(count);
    let nearest = (low + 0.5) as usize;
    nearest - usize::from(nearest > 0 && nearest as f64 - 0.5 == low)..end
}
