//! Smooth functions that give the same bits on every machine.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::random::SplitMix64;

/// A random sequence that belongs to one point of a lattice.
pub(super) fn random_of(seed: u64, column: u32, row: u32) -> SplitMix64 {
    SplitMix64(SplitMix64(seed ^ (u64::from(column) << 32 | u64::from(row))).next_u64())
}

/// A smooth random field: splines through a lattice of values with mean 0 and deviation 1.
pub(super) struct Noise {
    pub seed: u64,
    /// The lattice's spacing, in metres.
    pub spacing: u32,
}

impl Noise {
    /// The values at whole metres along a row.
    pub fn along(&self, xs: Range<u32>, y: u32) -> impl Iterator<Item = f64> {
        let spacing = self.spacing;
        let fraction = move |metres: u32| f64::from(metres % spacing) / f64::from(spacing);
        let crossing = |column| {
            spline([0, 1, 2, 3].map(|up| self.value(column, y / spacing + up)), fraction(y))
        };
        let first = xs.start / spacing;
        let crossings: Vec<f64> = (first..xs.end / spacing + 4).map(crossing).collect();
        xs.map(move |x| {
            let near = &crossings[(x / spacing - first) as usize..];
            spline([near[0], near[1], near[2], near[3]], fraction(x))
        })
    }

    /// Nearly normal, as a sum of three uniform numbers, each with a variance of 1/3.
    fn value(&self, column: u32, row: u32) -> f64 {
        let mut random = random_of(self.seed, column, row);
        2.0 * (random.unit() + random.unit() + random.unit()) - 3.0
    }
}

/// The Catmull–Rom spline, which runs from `b` to `c` as `t` runs from 0 to 1.
fn spline([a, b, c, d]: [f64; 4], t: f64) -> f64 {
    let (square, cube) = (2.0 * a - 5.0 * b + 4.0 * c - d, 3.0 * (b - c) + d - a);
    b + 0.5 * t * (c - a + t * (square + t * cube))
}

/// The sine by its Taylor series, to 10⁻⁹. The last bits of `f64::sin` depend on the C library.
pub(super) fn sine(radians: f64) -> f64 {
    let x = radians.rem_euclid(TAU) - PI;
    let series = |rest: f64, k: u32| 1.0 - rest * x * x / f64::from(2 * k * (2 * k + 1));
    -x * (1..=10).rev().fold(1.0, series)
}
