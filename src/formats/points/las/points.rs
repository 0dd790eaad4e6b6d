//! From LAS point records to real coordinates.
//!
//! A record stores each coordinate as an integer, which the header's scale and offset turn into a
//! decimal. That is done exactly, so that a LAS file and its export as text give the same points.

use super::header::Header;
use crate::error::{Error, Result};
use crate::formats::points::collector::Collector;
use crate::formats::points::options::Returns;
use crate::formats::scalar::field;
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

/// Filters records, and hands their points to the collector.
pub(crate) struct PointReader<'a, 'b> {
    out: &'a mut Collector<'b>,
    axes: [Axis; 3],
    is_extended: bool,
    wanted_classes: [bool; 256],
    /// The stored x and y of the first point kept.
    anchor: Option<[i32; 2]>,
    /// For x and y, the greatest common divisor of the kept points' distances from the anchor.
    strides: [u32; 2],
}

impl<'a, 'b> PointReader<'a, 'b> {
    pub fn new(header: &Header, out: &'a mut Collector<'b>) -> Result<Self> {
        let raw = &header.raw;
        let axis = |name: &str, scale: f64, offset: f64| {
            Axis::new(scale, offset).filter(|_| scale != 0.0 || name == "z").ok_or_else(|| {
                let cause = format!("the header's {name} scale is {scale} and its offset {offset}; both must be finite, and the scale not zero");
                Error::input(out.path, cause)
            })
        };
        let axes = [
            axis("x", raw.x_scale_factor, raw.x_offset)?,
            axis("y", raw.y_scale_factor, raw.y_offset)?,
            axis("z", raw.z_scale_factor, raw.z_offset)?,
        ];
        let (kept, dropped) = (&out.options.classes, &out.options.drop_classes);
        let wanted_classes = std::array::from_fn(|class| {
            (kept.is_empty() || kept.contains(&(class as u8))) && !dropped.contains(&(class as u8))
        });
        Ok(Self {
            out,
            axes,
            is_extended: header.is_extended,
            wanted_classes,
            anchor: None,
            strides: [0; 2],
        })
    }

    /// Takes whole records of `record_bytes` each.
    pub fn take(&mut self, records: &[u8], record_bytes: usize) -> Result<()> {
        for record in records.chunks_exact(record_bytes) {
            // After x, y, z and intensity. Formats 6 to 10 give the returns four bits each, not
            // three, and the class a byte of its own.
            let [returns, flags, extended_class] = field(record, 14);
            let (number, of, withheld, class) = if self.is_extended {
                (returns & 0x0f, returns >> 4, flags & 0x04 != 0, extended_class)
            } else {
                (returns & 0x07, returns >> 3 & 0x07, flags & 0x80 != 0, flags & 0x1f)
            };
            // Writers that know nothing of returns leave zeros, which count as first and last.
            let wanted_return = match self.out.options.returns {
                None => true,
                Some(Returns::First) => number <= 1,
                Some(Returns::Last) => number.max(1) >= of,
            };
            if withheld || !wanted_return || !self.wanted_classes[usize::from(class)] {
                let summary = &mut self.out.summary;
                summary.read += 1;
                *if withheld { &mut summary.withheld } else { &mut summary.filtered } += 1;
                continue;
            }
            let stored = |axis: usize| i32::from_le_bytes(field(record, 4 * axis));
            let (x, y) = (stored(0), stored(1));
            let point = [self.axes[0].at(x), self.axes[1].at(y), self.axes[2].at(stored(2))];
            let locate = |cause| {
                Error::input(self.out.path, format!("with the header's scale and offset, {cause}"))
            };
            self.out.check(point).map_err(|fault| fault.into_error(locate))?;
            // Strides of 1 cannot shrink, and most files reach them within a few points.
            if self.out.add(point)? && self.strides != [1, 1] {
                self.refine_strides([x, y]);
            }
        }
        Ok(())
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
