//! An imitation of an airborne survey of a square of wooded hills. Lengths are in metres.

use super::{GeneratedPoint, Pattern, Units, random_at};
use crate::random::SplitMix64;

/// Points per square metre, on average.
const DENSITY: f64 = 10.0;
/// The distance between flight lines, where the survey is large enough.
const STRIP_PITCH: f64 = 300.0;
/// A swath's width over that distance. The excess covers the aircraft's roll, so no gaps open.
const SWATH: f64 = 1.3;
/// The tangent of the scan angle at a swath's edge.
const EDGE_SLANT: f64 = 0.3;
/// The wavelength and the amplitude of each layer of relief.
const RELIEF: [(f64, f64); 4] = [(2100.0, 120.0), (470.0, 35.0), (90.0, 6.0), (13.0, 0.5)];
const MEAN_HEIGHT: f64 = 400.0;
const TREE_HEIGHT: f64 = 14.0;
const RANGE_NOISE: f64 = 0.03;

/// Parallel flight strips over a square, each scanned in lines across the direction of flight.
pub(crate) struct Terrain {
    seed: u64,
    side: f64,
    /// The distance between flight lines.
    pitch: f64,
    points_per_strip: u64,
    points_per_line: u64,
}

/// The independent random fields. The layers of relief follow the last.
#[derive(Clone, Copy)]
enum Field {
    Roll,
    Surge,
    Woods,
    Crowns,
    Relief,
}

impl Terrain {
    pub fn new(count: u64, seed: u64) -> Self {
        let side = (count as f64 / DENSITY).sqrt();
        let strips = (side / STRIP_PITCH).round().max(2.0);
        let pitch = side / strips;
        // As far apart along a scan line as the lines are.
        let points_per_line = (pitch * (SWATH * DENSITY).sqrt()).ceil() as u64;
        let points_per_strip = count.div_ceil(strips as u64);
        Self { seed: random_at(seed, 0).next_u64(), side, pitch, points_per_strip, points_per_line }
    }

    /// A smooth field with values from -1 to 1 and features of size 1, for x and y from 0 up.
    fn noise(&self, field: u64, x: f64, y: f64) -> f64 {
        let (column, row) = (x as i64, y as i64);
        let corner = |right: i64, up: i64| {
            let node = (field << 56) ^ ((column + right) << 28 ^ (row + up)) as u64;
            2.0 * SplitMix64(self.seed ^ node).unit() - 1.0
        };
        let blend = |from: f64, to: f64, share: f64| {
            from + (to - from) * share * share * (3.0 - 2.0 * share)
        };
        let along = |up| blend(corner(0, up), corner(1, up), x - column as f64);
        blend(along(0), along(1), y - row as f64)
    }

    /// The height of the bare earth.
    fn ground(&self, x: f64, y: f64) -> f64 {
        let layers = (Field::Relief as u64..).zip(RELIEF);
        let layer = |(field, (wavelength, amplitude)): (u64, (f64, f64))| {
            amplitude * self.noise(field, x * wavelength.recip(), y * wavelength.recip())
        };
        MEAN_HEIGHT + layers.map(layer).sum::<f64>()
    }

    /// Mirrors what falls just outside the square back in, which keeps its borders straight and full.
    fn fold(&self, value: f64) -> f64 {
        (self.side - (self.side - value.abs()).abs()).max(0.0)
    }
}

impl Pattern for Terrain {
    fn point(&self, index: u64) -> GeneratedPoint {
        let (strip, shot) = (index / self.points_per_strip, index % self.points_per_strip);
        let mut random = random_at(self.seed, 3 * index);
        let mut scatter = || RANGE_NOISE * (2.0 * random.unit() - 1.0);

        // The mirror sweeps from -1 to 1 while the aircraft flies on, every other strip backward.
        let sweep =
            2.0 * ((shot % self.points_per_line) as f64 + 0.5) / self.points_per_line as f64 - 1.0;
        let flown = self.side * (shot as f64 + 0.5) / self.points_per_strip as f64;
        let flight =
            |field: Field, length: f64| self.noise(field as u64, flown / length, strip as f64);
        // In a crosswind the aircraft heads off its track, which slants the scan lines.
        let crab = 0.02 * self.pitch * sweep;
        // Pitching bunches the scan lines. It fades toward the ends, where it could leave a gap.
        let surge = 0.08 * flown.min(self.side - flown).min(10.0) * flight(Field::Surge, 9.0);
        let along = (flown + crab + surge).rem_euclid(self.side);
        let x = self.fold(if strip % 2 == 0 { along } else { self.side - along } + scatter());
        let across = SWATH / 2.0 * sweep * (0.95 + 0.05 * sweep * sweep);
        let roll = 0.01 * flight(Field::Roll, 40.0);
        let mut y = self.fold(self.pitch * (strip as f64 + 0.5 + across + roll) + scatter());

        let mut z = self.ground(x, y) + scatter();
        let (mut class, mut return_number, mut returns) = (GeneratedPoint::GROUND, 1, 1);
        // Under trees, two points in a row are the canopy's echo and the ground's.
        let cover = self.noise(Field::Woods as u64, x / 110.0, y / 110.0);
        let mut pulse = random_at(!self.seed, index & !1);
        if pulse.unit() < 3.0 * cover {
            (return_number, returns) = (1 + (index & 1) as u8, 2);
            if return_number == 1 {
                let crown = self.noise(Field::Crowns as u64, x / 4.0, y / 4.0);
                let height = TREE_HEIGHT * (1.0 + 0.4 * crown) * (1.0 - 0.5 * pulse.unit().powi(3));
                // The slanted beam meets the canopy nearer to the flight line.
                y = self.fold(y - height * EDGE_SLANT * sweep * (self.pitch / STRIP_PITCH));
                (z, class) = (z + height, GeneratedPoint::HIGH_VEGETATION);
            }
        }
        let stored = [x, y, z].map(|metres| (100.0 * metres + 0.5) as i32);
        GeneratedPoint { stored, class, return_number, returns, strip: strip as u16 + 1 }
    }

    fn units(&self) -> Units {
        Units::SURVEY
    }
}
