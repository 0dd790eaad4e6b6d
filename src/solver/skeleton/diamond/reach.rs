//! The reach table: for each direction from a source, how long an edge can still pass the test.
//!
//! A point at distance d and angle φ ≤ α to the left of a direction lies in the left triangle of
//! every edge along it that is longer than d·sin(α + φ)/sin α. Distances are held as one-byte
//! logarithms, so taking a point into account is a saturating add and a minimum over all bins.

use std::sync::LazyLock;

use fearless_simd::{f32x16, i8x64, i16x16, i32x16, prelude::*, u8x32, u8x64, u16x16};

use crate::geometry::Point;
use crate::solver::diamond_property::TAN_BASE_ANGLE;

/// The directions of the table.
pub(super) const BINS: usize = 64;
/// A bearing is a direction in 256 steps, counter-clockwise from the negative y axis. Steps are
/// equal along the square |x| + |y| = 1, which needs no trigonometry.
pub(super) const BEARINGS_PER_BIN: usize = 4;
/// The range of a point that is too far to tell, and the reach of a bin that nothing closes.
pub(super) const OPEN: u8 = u8::MAX;
/// A range is the exponent and the top four mantissa bits of a squared distance, counted from
/// 2⁻¹², so there are 16 to each doubling and a distance of 1 has range 192.
const RANGE_SHIFT: u32 = 19;
const RANGE_BIAS: i32 = (127 - 12) * 16;

/// An offset is off by at most 2⁻¹⁴ of its length (see `NearbyLeaves`), so its bearing is by less than
/// this many radians.
pub(super) const ANGLE_ERROR: f64 = 1.0 / 4096.0;
/// Their squared lengths are off by 2⁻¹³ and a little rounding each, so a ratio is by less than this.
const RATIO_ERROR: f64 = 1.0 + 1.0 / 2048.0;

/// The smallest squared distance that has a higher range than this.
#[inline(always)]
pub(super) fn beyond(range: u8) -> f32 {
    match range {
        OPEN => f32::INFINITY,
        _ => f32::from_bits(((i32::from(range) + 1 + RANGE_BIAS) as u32) << RANGE_SHIFT),
    }
}

/// Saturates at both ends. A blocker at `OPEN` closes nothing, and a target at 0 always passes.
pub(super) fn range_of(distance_squared: f32) -> u8 {
    ((distance_squared.to_bits() >> RANGE_SHIFT) as i32 - RANGE_BIAS).clamp(0, 255) as u8
}

/// The bearing of a direction, with its fraction.
#[inline]
pub(super) fn bearing_of(x: f64, y: f64) -> f64 {
    128.0 - (64.0 - 64.0 * y / (x.abs() + y.abs())).copysign(x)
}

/// The bin of a direction.
pub(super) fn bin_of(x: f64, y: f64) -> usize {
    (bearing_of(x, y) as usize).min(255) / BEARINGS_PER_BIN
}

/// The unit vector at which each bin starts.
pub(super) static BIN_BORDERS: LazyLock<[Point; BINS]> = LazyLock::new(|| {
    std::array::from_fn(|bin| {
        let from_north = 128.0 - (bin * BEARINGS_PER_BIN) as f64;
        let y = 64.0 - from_north.abs();
        let x = (64.0 - y.abs()).copysign(from_north);
        let length = (x * x + y * y).sqrt();
        Point::new(x / length, y / length)
    })
});

/// The ranges of 16 offsets, then their bearings. No fused operation is used, so every
/// instruction set gives the same bytes and defers the same vertices.
#[inline(always)]
pub(super) fn ranges_and_bearings<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> u8x32<S> {
    let squares: i32x16<S> = (x * x + y * y).bitcast();
    let ranges = narrow(squares >> RANGE_SHIFT) - RANGE_BIAS as i16;
    // The steps from the negative y axis to (|x|, y). On the left they count back from 255.
    let steps = narrow((y / (x.abs() + y.abs()) * 64.0 + 64.0).to_int()).min(127);
    let bearings = steps ^ (narrow(x.bitcast()) >> 15) & 255;
    let (ranges, bearings): (u16x16<S>, u16x16<S>) = (ranges.max(0).bitcast(), bearings.bitcast());
    ranges.saturating_narrow(bearings)
}

#[inline(always)]
fn narrow<S: Simd>(wide: i32x16<S>) -> i16x16<S> {
    let (low, high) = wide.split();
    low.saturating_narrow(high)
}

/// For each bearing of the first quadrant, what a blocker there adds to its range to get the
/// reach of each bin, on the bin's left side and on its right. Each row is written twice, so a
/// shifted read turns it to the other quadrants.
#[repr(align(64))]
pub(super) struct Shadows {
    rows: [[[u8; 2 * BINS]; 2]; 64 + 1],
    /// Where each bearing's shadow starts in `rows`.
    starts: [u16; 256],
}

/// The most by which the ranges of two squared lengths with this ratio differ, rounded up. So a
/// target more ranges than that beyond a blocker is more than `ratio` times as far, squared.
///
/// Before its bits are cut off, a range is 16 times a logarithm that is linear between powers of
/// two. The difference of two such is linear in between too, and greatest when the longer length is
/// a power of two.
fn ranges_apart(ratio: f64) -> u8 {
    let exponent = ratio.log2().ceil();
    let mantissa = exponent.exp2() / ratio;
    (16.0 * (exponent - (mantissa - 1.0))).ceil() as u8
}

pub(super) static SHADOWS: LazyLock<Shadows> = LazyLock::new(|| {
    let base_angle = TAN_BASE_ANGLE.atan();
    let angle = |bearing: usize| {
        let along = (bearing % 64) as f64;
        (bearing / 64) as f64 * std::f64::consts::FRAC_PI_2 + along.atan2(64.0 - along)
    };
    // `later` must lie counter-clockwise of `earlier`, and within the base angle, at both extremes.
    let shadow = |earlier: [usize; 2], later: [usize; 2]| {
        let least = (angle(later[0]) - angle(earlier[1]) - 2.0 * ANGLE_ERROR)
            .rem_euclid(std::f64::consts::TAU);
        let widths = angle(later[1]) - angle(later[0]) + angle(earlier[1]) - angle(earlier[0]);
        let most = least + widths + 4.0 * ANGLE_ERROR;
        if most >= base_angle {
            return OPEN;
        }
        let stretch = (base_angle + most).sin() / base_angle.sin();
        ranges_apart(stretch * stretch * RATIO_ERROR)
    };
    let rows = std::array::from_fn(|bearing| {
        let blocker = [bearing, bearing + 1];
        let bin = |index: usize| [index % BINS, index % BINS + 1].map(|at| at * BEARINGS_PER_BIN);
        [
            std::array::from_fn(|index| shadow(bin(index), blocker)),
            std::array::from_fn(|index| shadow(blocker, bin(index))),
        ]
    });
    let start = |bearing: usize| bearing % 64 * 4 * BINS + BINS - bearing / 64 * (BINS / 4);
    Shadows { rows, starts: std::array::from_fn(|bearing| start(bearing) as u16) }
});

/// The highest range at which each side of each bin may still be empty.
#[derive(Clone, Copy)]
pub(super) struct Reach<S: Simd> {
    left: u8x64<S>,
    right: u8x64<S>,
}

impl<S: Simd> Reach<S> {
    #[inline(always)]
    pub fn open(simd: S) -> Self {
        Self { left: u8x64::splat(simd, OPEN), right: u8x64::splat(simd, OPEN) }
    }

    #[inline(always)]
    pub fn add_blocker(&mut self, shadows: &Shadows, range: u8, bearing: u8) {
        let simd = self.left.simd;
        // The remainder changes nothing, but with the spare row it stands in for a bounds check.
        let start = usize::from(shadows.starts[usize::from(bearing)]) % (64 * 4 * BINS);
        let row = &shadows.rows.as_flattened().as_flattened()[start..];
        let range = u8x64::splat(simd, range);
        let left = u8x64::from_slice(simd, &row[..BINS]).saturating_add(range);
        let right = u8x64::from_slice(simd, &row[2 * BINS..3 * BINS]).saturating_add(range);
        *self = Self { left: self.left.min(left), right: self.right.min(right) };
    }

    /// Shortens the left and the right side of each bin to at most these ranges.
    #[inline(always)]
    pub fn limit(&mut self, left: u8x64<S>, right: u8x64<S>) {
        *self = Self { left: self.left.min(left), right: self.right.min(right) };
    }

    #[inline(always)]
    pub fn sides(&self) -> [[u8; BINS]; 2] {
        [self.left.to_array(), self.right.to_array()]
    }

    /// The highest range of an edge in each bin.
    #[inline(always)]
    pub fn of_edges(&self) -> u8x64<S> {
        self.left.max(self.right)
    }

    /// The highest range of a point worth looking at: a bin is closed by points in the bins beside
    /// it, and would stay open for ever if those were passed over.
    #[inline(always)]
    pub fn of_interest(&self) -> u8x64<S> {
        let edges = self.of_edges();
        edges.max(edges.rotate_elements_left::<1>()).max(edges.rotate_elements_right::<1>())
    }
}

/// The entries of `table` for 64 bearings.
#[inline(always)]
pub(super) fn look_up<S: Simd>(table: u8x64<S>, bearings: u8x64<S>) -> u8x64<S> {
    let bins = bearings >> BEARINGS_PER_BIN.ilog2();
    if S::u8s::LEN != 32 {
        return table.swizzle_dyn(bins);
    }
    // AVX2 shuffles only within 16 bytes, which is one quadrant of the table.
    let (east, west) = table.split();
    let ((first, second), (third, fourth)) = (east.split(), west.split());
    let bins = bins & 15;
    let first = u8x64::block_splat(first).swizzle_dyn_within_blocks(bins);
    let second = u8x64::block_splat(second).swizzle_dyn_within_blocks(bins);
    let third = u8x64::block_splat(third).swizzle_dyn_within_blocks(bins);
    let fourth = u8x64::block_splat(fourth).swizzle_dyn_within_blocks(bins);
    let bearings: i8x64<S> = bearings.bitcast();
    let (is_west, is_later) = (bearings.simd_lt(0), (bearings + bearings).simd_lt(0));
    is_west.select(is_later.select(fourth, third), is_later.select(second, first))
}

#[inline(always)]
pub(super) fn bin_at(bearing: u8) -> usize {
    usize::from(bearing) / BEARINGS_PER_BIN
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_past_the_shadow_is_further_than_the_ratio_says() {
        for ratio in (1..=1500).map(|step| 1.0 + f64::from(step) / 1000.0) {
            let apart = ranges_apart(ratio);
            let is_enough = |apart: u8| {
                (0..200)
                    .all(|range| f64::from(beyond(range + apart) / beyond(range)) >= ratio - 1e-6)
            };
            assert!(is_enough(apart), "{ratio}");
            assert!(apart < 2 || !is_enough(apart - 2), "{ratio}");
        }
    }
}
