//! The points of one tile: uniformly random on its land, with a rare stray return in its voids.
//!
//! Each square metre draws its number of points from a Poisson distribution. That is the same as
//! scattering them over the whole tile, but gives them row by row, which LAZ compresses well.

use super::landscape::{Extent, Landscape};
use super::noise::random_of;
use crate::generate::{GeneratedPoint, Pattern, Units, random_at};

/// Points per square metre of land.
pub(super) const DENSITY: f64 = 8.0;
/// The chance that a square metre of land is empty: e⁻⁸.
const EMPTY_CHANCE: f64 = 3.354_626_279_025_118_5e-4;
/// The chance of more points than this in a square metre is below 10⁻¹⁵.
const MOST_PER_CELL: usize = 40;
/// The share of pulses that come back from a void.
const STRAY_SHARE: f64 = 2e-5;
/// The largest error of a height, in metres.
const RANGE_NOISE: f64 = 0.03;

pub(super) struct Tile {
    extent: Extent,
    /// At the corners of the cells, row by row.
    heights: Vec<Vec<f64>>,
    /// For each cell, row by row, the number of points in it and in all before it.
    ends: Vec<u32>,
    seed: u64,
}

impl Tile {
    pub fn new(landscape: &Landscape, column: u32, row: u32, side: u32) -> Self {
        let [xs, ys] = [column, row].map(|index| index * side..(index + 1) * side);
        let heights: Vec<_> =
            (ys.start..=ys.end).map(|y| landscape.heights(xs.start..xs.end + 1, y)).collect();
        let extent = Extent { xs, ys };

        let (mut random, poisson) = (random_of(landscape.point_seed, column, row), poisson_sums());
        let mut count = 0;
        let count_through = |is_void: bool| {
            let draw = random.unit();
            count += if is_void {
                u32::from(draw < DENSITY * STRAY_SHARE)
            } else {
                poisson.partition_point(|&sum| sum <= draw) as u32
            };
            count
        };
        let ends = landscape.voids(&extent, &heights).into_iter().map(count_through).collect();
        Self { extent, heights, ends, seed: random.next_u64() }
    }

    pub fn count(&self) -> u64 {
        self.ends.last().map_or(0, |&end| end.into())
    }

    /// The number of points in each cell, row by row.
    #[cfg(test)]
    pub fn cell_counts(&self) -> Vec<u32> {
        let starts = std::iter::once(&0).chain(&self.ends);
        self.ends.iter().zip(starts).map(|(end, start)| end - start).collect()
    }
}

/// For each number of points, the chance that a square metre of land has at most so many.
fn poisson_sums() -> [f64; MOST_PER_CELL] {
    let (mut chance, mut sum) = (EMPTY_CHANCE, 0.0);
    std::array::from_fn(|points| {
        sum += chance;
        chance *= DENSITY / (points + 1) as f64;
        sum
    })
}

impl Pattern for Tile {
    fn point(&self, index: u64) -> GeneratedPoint {
        let cell = self.ends.partition_point(|&end| u64::from(end) <= index);
        let (column, row) = (cell % self.extent.xs.len(), cell / self.extent.xs.len());
        let mut random = random_at(self.seed, 3 * index);
        let (east, north) = (random.unit(), random.unit());

        let blend = |from: f64, to: f64, share: f64| from + (to - from) * share;
        let along = |heights: &[f64]| blend(heights[column], heights[column + 1], east);
        let ground = blend(along(&self.heights[row]), along(&self.heights[row + 1]), north);
        let z = ground + RANGE_NOISE * (2.0 * random.unit() - 1.0);

        let centimetres = |start: u32, cell: usize, within: f64| {
            100 * (start as i32 + cell as i32) + (100.0 * within) as i32
        };
        let x = centimetres(self.extent.xs.start, column, east);
        let y = centimetres(self.extent.ys.start, row, north);
        let stored = [x, y, (100.0 * z + 0.5) as i32];
        GeneratedPoint { stored, class: GeneratedPoint::GROUND, ..GeneratedPoint::flat(x, y) }
    }

    fn units(&self) -> Units {
        Units::SURVEY
    }
}
