//! The county's relief, and its lakes, river and buildings. Lengths are in metres.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use super::noise::{Noise, random_of, sine};
use crate::random::SplitMix64;

/// The spacing and the amplitude of each layer of relief.
const RELIEF: [(u32, f64); 3] = [(250, 8.0), (60, 2.4), (12, 0.48)];
const MEAN_HEIGHT: f64 = 200.0;
/// The lowest ground is under water, to this share of the county's square.
const LAKE_SHARE: f64 = 0.08;
/// The water level is found from about this many rows and columns of heights.
const SAMPLE_LINES: u32 = 128;
/// The river's two meanders: the metres to a radian, and the amplitude in sides of the county.
const MEANDERS: [(f64, f64); 2] = [(170.0, 0.15), (53.0, 0.05)];
/// Half of the river's width from south to north, its deviation, and the spacing of that noise.
const RIVER_HALF_WIDTH: f64 = 9.0;
const BANK_DEVIATION: f64 = 3.0;
const BANK_SPACING: u32 = 40;
/// Buildings are drawn for square blocks of this side, one to 4,000 m².
const BLOCK_SIDE: u32 = 200;
const BUILDINGS_PER_BLOCK: usize = 10;
/// Half of a house's side. A few buildings are halls, which are some times as long and as wide.
const HALF_SIDES: Range<f64> = 4.0..12.0;
const HALL_SHARE: f64 = 0.02;
const HALL_SCALE: f64 = 4.0;
/// No building reaches further from its centre: the largest hall's half diagonal.
const BUILDING_REACH: u32 = 68;

pub(super) struct Landscape {
    /// The side of the county's square.
    side: f64,
    relief: [(Noise, f64); 3],
    water_level: f64,
    banks: Noise,
    building_seed: u64,
    pub point_seed: u64,
}

/// A rectangle of the landscape, in cells of one square metre.
pub(super) struct Extent {
    pub xs: Range<u32>,
    pub ys: Range<u32>,
}

impl Landscape {
    pub fn new(seed: u64, side: u32) -> Self {
        let mut seeds = SplitMix64(seed);
        let mut noise = |spacing| Noise { seed: seeds.next_u64(), spacing };
        let mut landscape = Self {
            side: side.into(),
            relief: RELIEF.map(|(spacing, amplitude)| (noise(spacing), amplitude)),
            water_level: f64::NEG_INFINITY,
            banks: noise(BANK_SPACING),
            building_seed: seeds.next_u64(),
            point_seed: seeds.next_u64(),
        };
        let step = side.div_ceil(SAMPLE_LINES) as usize;
        let along = |y| landscape.heights(0..side, y).into_iter().step_by(step);
        let mut sample: Vec<f64> = (0..side).step_by(step).flat_map(along).collect();
        let rank = (LAKE_SHARE * sample.len() as f64) as usize;
        landscape.water_level = *sample.select_nth_unstable_by(rank, f64::total_cmp).1;
        landscape
    }

    /// The height of the ground, or of a lake's surface, at whole metres along a row.
    pub fn heights(&self, xs: Range<u32>, y: u32) -> Vec<f64> {
        let mut heights = vec![MEAN_HEIGHT; xs.len()];
        for (noise, amplitude) in &self.relief {
            for (height, value) in heights.iter_mut().zip(noise.along(xs.clone(), y)) {
                *height += amplitude * value;
            }
        }
        heights.into_iter().map(|height| height.max(self.water_level)).collect()
    }

    /// For each cell, row by row, whether water or a building covers it. `heights` has the rows of
    /// [`Self::heights`] for the extent.
    pub fn voids(&self, extent: &Extent, heights: &[Vec<f64>]) -> Vec<bool> {
        let river: Vec<f64> = extent.xs.clone().map(|x| self.river_centre(x)).collect();
        let mut voids = Vec::new();
        for (y, heights) in extent.ys.clone().zip(heights) {
            let cells = heights.iter().zip(&river).zip(self.banks.along(extent.xs.clone(), y));
            voids.extend(cells.map(|((&height, centre), bank)| {
                let half_width = RIVER_HALF_WIDTH + BANK_DEVIATION * bank;
                height <= self.water_level || (f64::from(y) - centre).abs() < half_width
            }));
        }
        let blocks = |metres: &Range<u32>| {
            metres.start.saturating_sub(BUILDING_REACH) / BLOCK_SIDE
                ..=(metres.end + BUILDING_REACH) / BLOCK_SIDE
        };
        for column in blocks(&extent.xs) {
            for row in blocks(&extent.ys) {
                let mut random = random_of(self.building_seed, column, row);
                for _ in 0..BUILDINGS_PER_BLOCK {
                    Building::in_block([column, row], &mut random).cover(extent, &mut voids);
                }
            }
        }
        voids
    }

    /// The y of the river, which runs from west to east.
    fn river_centre(&self, x: u32) -> f64 {
        let [wide, narrow] =
            MEANDERS.map(|(length, amplitude)| amplitude * sine(f64::from(x) / length));
        self.side * (0.5 + wide + narrow)
    }
}

/// A rectangle, turned about its centre.
struct Building {
    centre: [f64; 2],
    half_sides: [f64; 2],
    /// A unit vector along the first side.
    direction: [f64; 2],
}

impl Building {
    fn in_block(block: [u32; 2], random: &mut SplitMix64) -> Self {
        let centre = block.map(|index| (f64::from(index) + random.unit()) * f64::from(BLOCK_SIDE));
        let scale = if random.unit() < HALL_SHARE { HALL_SCALE } else { 1.0 };
        let Range { start, end } = HALF_SIDES;
        let half_sides = [(); 2].map(|()| scale * (start + (end - start) * random.unit()));
        let turn = PI * random.unit();
        Self { centre, half_sides, direction: [sine(turn + FRAC_PI_2), sine(turn)] }
    }

    /// Marks the cells of `extent` that it stands on.
    fn cover(&self, extent: &Extent, voids: &mut [bool]) {
        let ([length, width], [cos, sin]) = (self.half_sides, self.direction);
        let reach = (length * length + width * width).sqrt();
        let near = |centre: f64, metres: &Range<u32>| {
            metres.start.max((centre - reach) as u32)..metres.end.min((centre + reach) as u32 + 1)
        };
        for y in near(self.centre[1], &extent.ys) {
            let row = &mut voids[(y - extent.ys.start) as usize * extent.xs.len()..];
            for x in near(self.centre[0], &extent.xs) {
                let (east, north) = (f64::from(x) - self.centre[0], f64::from(y) - self.centre[1]);
                let (along, across) = (east * cos + north * sin, north * cos - east * sin);
                row[(x - extent.xs.start) as usize] |= along.abs() < length && across.abs() < width;
            }
        }
    }
}
