//! From LAS integers to real coordinates.
//!
//! A record stores each coordinate as an integer, which the header's scale and offset turn into a
//! decimal. That is done exactly, so that a LAS file and its export as text give the same points.

use crate::geometry::frame::{Decimal, Evidence, Lattice, Progression, gcd};

/// The map from one axis's stored integers to its coordinates.
struct Axis {
    scale: f64,
    offset: f64,
    /// The same map in exact decimals. `None` if that would take too many digits.
    exact: Option<Progression>,
}

impl Axis {
    fn new(scale: f64, offset: f64) -> Option<Self> {
        let fits = |exact: &Progression| {
            [i32::MIN, i32::MAX].iter().all(|&end| exact.exactly_at(end.into()).is_some())
        };
        let exact =
            Progression::new(Decimal::shortest(offset)?, Decimal::shortest(scale)?).filter(fits);
        Some(Self { scale, offset, exact })
    }

    #[inline]
    fn at(&self, stored: i32) -> f64 {
        match &self.exact {
            Some(exact) => exact.at(stored.into()),
            None => f64::from(stored).mul_add(self.scale, self.offset),
        }
    }
}

/// A header's scales and offsets, and the lattice of the points that were kept so far.
pub(crate) struct Scaling {
    axes: [Axis; 3],
    /// The stored x and y of the first point kept.
    anchor: Option<[i32; 2]>,
    /// For x and y, the greatest common divisor of the kept points' distances from the anchor.
    strides: [u32; 2],
}

impl Scaling {
    /// The error says which scale or offset is unusable.
    pub fn new(scales: [f64; 3], offsets: [f64; 3]) -> Result<Self, String> {
        let axis = |index: usize| {
            let (name, scale, offset) = (["x", "y", "z"][index], scales[index], offsets[index]);
            Axis::new(scale, offset).filter(|_| scale != 0.0 || name == "z").ok_or_else(|| {
                format!("the header's {name} scale is {scale} and its offset {offset}; both must be finite, and the scale not zero")
            })
        };
        Ok(Self { axes: [axis(0)?, axis(1)?, axis(2)?], anchor: None, strides: [0; 2] })
    }

    #[inline]
    pub fn position(&self, [x, y, z]: [i32; 3]) -> [f64; 3] {
        [self.axes[0].at(x), self.axes[1].at(y), self.axes[2].at(z)]
    }

    /// Notes that the lattice must hold this point.
    #[inline]
    pub fn keep(&mut self, [x, y, _]: [i32; 3]) {
        // Strides of 1 cannot shrink, and most files reach them within a few points.
        if self.strides != [1, 1] {
            self.refine_strides([x, y]);
        }
    }

    /// Shrinks the strides until this point is a whole number of them from the anchor.
    fn refine_strides(&mut self, stored: [i32; 2]) {
        let anchor = self.anchor.get_or_insert(stored);
        for (axis, stride) in self.strides.iter_mut().enumerate() {
            let distance = stored[axis].abs_diff(anchor[axis]);
            if !distance.is_multiple_of(*stride) {
                *stride = gcd(distance.into(), (*stride).into()) as u32;
            }
        }
    }

    /// The coarsest lattice that holds the points kept. It depends on their values alone, not on
    /// the scale and offset that happened to store them.
    pub fn evidence(&self) -> Evidence {
        let Some([x, y]) = self.anchor.map(|anchor| anchor.map(i64::from)) else {
            return Evidence::NoPoints;
        };
        let exactly = |axis: usize, stored| self.axes[axis].exact?.exactly_at(stored);
        let only = |[x, y]: [i64; 2]| match (exactly(0, x), exactly(1, y)) {
            (Some(x), Some(y)) => Evidence::On(Lattice { origin: [x, y], step: Decimal::ZERO }),
            _ => Evidence::NoLattice,
        };
        // A lattice holds all points if it holds the anchor and its neighbours at one stride.
        let [across, up] = self.strides.map(i64::from);
        only([x, y]).merge(only([x + across, y])).merge(only([x, y + up]))
    }
}
