//! Boxes in a group's frame, as columns, so that a source measures its distance to all at once.

use fearless_simd::{f32x16, prelude::*};

pub(super) const BOXES: usize = 32;

/// The least x and y, then the greatest, of each box.
#[derive(Default)]
pub(super) struct Boxes([[f32; BOXES]; 4]);

impl Boxes {
    #[inline(always)]
    pub fn set(&mut self, position: usize, corners: [f32; 4]) {
        self.0.iter_mut().zip(corners).for_each(|(column, part)| column[position] = part);
    }

    /// The squared distance from a source to each box. Rounding is monotone, so none is above the
    /// squared distance that the same arithmetic gives for a point of the box.
    #[inline(always)]
    pub fn gaps<S: Simd>(&self, simd: S, [x, y]: [f32; 2]) -> Gaps {
        let mut gaps = Gaps([0.0; BOXES]);
        for start in (0..BOXES).step_by(16) {
            let lanes = start..start + 16;
            let min_x = f32x16::from_slice(simd, &self.0[0][lanes.clone()]);
            let min_y = f32x16::from_slice(simd, &self.0[1][lanes.clone()]);
            let max_x = f32x16::from_slice(simd, &self.0[2][lanes.clone()]);
            let max_y = f32x16::from_slice(simd, &self.0[3][lanes.clone()]);
            let (dx, dy) = (min_x.max(x).min(max_x) - x, min_y.max(y).min(max_y) - y);
            (dx * dx + dy * dy).store_slice(&mut gaps.0[lanes]);
        }
        gaps
    }
}

/// The squared distances from a source to the boxes.
pub(super) struct Gaps([f32; BOXES]);

impl Gaps {
    /// A bit for each box that is nearer than the limit.
    #[inline(always)]
    pub fn below<S: Simd>(&self, simd: S, limit_squared: f32) -> u64 {
        let mut bits = 0;
        for (index, gaps) in self.0.as_chunks::<16>().0.iter().enumerate() {
            let is_below = f32x16::load_array_ref(simd, gaps).simd_lt(limit_squared);
            bits |= is_below.to_bitmask() << (16 * index);
        }
        bits
    }
}
