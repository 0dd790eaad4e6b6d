//! The flat patterns, all on integers.

use std::f64::consts::{PI, TAU};

use super::{GeneratedPoint, Pattern, random_at};

/// Uniform in a square of side 2²⁷. Reference weights depend on this, so it never changes.
pub(crate) struct Uniform {
    pub seed: u64,
}

impl Pattern for Uniform {
    fn point(&self, index: u64) -> GeneratedPoint {
        let mut random = random_at(self.seed, 2 * index);
        GeneratedPoint::flat((random.next_u64() >> 37) as i32, (random.next_u64() >> 37) as i32)
    }
}

/// Normal around the origin.
pub(crate) struct Normal {
    pub seed: u64,
}

impl Pattern for Normal {
    fn point(&self, index: u64) -> GeneratedPoint {
        /// Wide enough that points seldom coincide. No radius exceeds nine times this.
        const DEVIATION: f64 = (1 << 24) as f64;
        let mut random = random_at(self.seed, 2 * index);
        GeneratedPoint::polar(DEVIATION * (-2.0 * (1.0 - random.unit()).ln()).sqrt(), random.unit())
    }
}

/// The rows of a square grid. The last may be short.
pub(crate) struct Grid {
    side: u64,
}

impl Grid {
    pub fn new(count: u64) -> Self {
        Self { side: count.saturating_sub(1).isqrt() + 1 }
    }
}

impl Pattern for Grid {
    fn point(&self, index: u64) -> GeneratedPoint {
        GeneratedPoint::flat((index % self.side) as i32, (index / self.side) as i32)
    }
}

/// A hub, and the other points evenly around it.
pub(crate) struct Wheel {
    spokes: u64,
    radius: f64,
    /// In turns.
    rotation: f64,
}

impl Wheel {
    /// As round as 32-bit integers allow.
    const RADIUS: f64 = 1e9;

    pub fn new(count: u64, seed: u64) -> Self {
        Self {
            spokes: count.saturating_sub(1),
            radius: Self::RADIUS,
            rotation: random_at(seed, 0).unit(),
        }
    }
}

impl Pattern for Wheel {
    fn point(&self, index: u64) -> GeneratedPoint {
        match index {
            0 => GeneratedPoint::flat(0, 0),
            _ => GeneratedPoint::polar(
                self.radius,
                self.rotation + index as f64 / self.spokes as f64,
            ),
        }
    }
}

/// Wheels on a hexagonal lattice, each of which blocks the LMT-skeleton (Beirouti, chapter 8).
pub(crate) struct TiledWheels {
    wheel: Wheel,
    hubs: Grid,
}

impl TiledWheels {
    /// Three in every sixth of the circle, which is what blocks the skeleton.
    const SPOKES: u64 = 18;
    /// From hub to hub, in radii.
    const PITCH: f64 = 2.1;

    pub fn new(count: u64, seed: u64) -> Self {
        let hubs = Grid::new(count.div_ceil(Self::SPOKES + 1));
        let radius = (Wheel::RADIUS / (hubs.side + 1) as f64).floor().min(1e6);
        Self { wheel: Wheel { radius, ..Wheel::new(Self::SPOKES + 1, seed) }, hubs }
    }
}

impl Pattern for TiledWheels {
    fn point(&self, index: u64) -> GeneratedPoint {
        let [column, row, _] = self.hubs.point(index / (Self::SPOKES + 1)).stored;
        let [x, y, _] = self.wheel.point(index % (Self::SPOKES + 1)).stored;
        let pitch = Self::PITCH * self.wheel.radius;
        let hub_x = (f64::from(column) + f64::from(row % 2) / 2.0) * pitch;
        let hub_y = f64::from(row) * pitch * 0.75f64.sqrt();
        GeneratedPoint::flat(hub_x.round() as i32 + x, hub_y.round() as i32 + y)
    }
}

/// Uniform in a ring around a round void.
pub(crate) struct Lake {
    seed: u64,
    void_radius: f64,
    ring_area: f64,
}

impl Lake {
    /// The longest shore whose coordinates fit 32 bits.
    pub const MAX_SHORE: u64 = 100_000_000;
    /// There is one point to a square of this side.
    const SPACING: f64 = 100.0;

    /// `shore` is in spacings. By default the void is a little larger than the ring.
    pub fn new(count: u64, seed: u64, shore: Option<u64>) -> Self {
        let shore = shore.unwrap_or(4 * count.isqrt());
        let ring_area = count as f64 * Self::SPACING * Self::SPACING;
        Self { seed, void_radius: shore as f64 * Self::SPACING / TAU, ring_area }
    }
}

impl Pattern for Lake {
    fn point(&self, index: u64) -> GeneratedPoint {
        let mut random = random_at(self.seed, 2 * index);
        let radius =
            (self.void_radius * self.void_radius + random.unit() * self.ring_area / PI).sqrt();
        GeneratedPoint::polar(radius, random.unit())
    }
}
