//! From LAS point records to the points that the filters keep.

use super::header::Header;
use super::scaling::Scaling;
use crate::error::{Error, Result};
use crate::formats::points::collector::Collector;
use crate::formats::points::options::Returns;
use crate::formats::scalar::field;
use crate::geometry::frame::Evidence;

/// Filters records, and hands their points to the collector.
pub(crate) struct PointReader<'a, 'b> {
    out: &'a mut Collector<'b>,
    scaling: Scaling,
    is_extended: bool,
    wanted_classes: [bool; 256],
}

impl<'a, 'b> PointReader<'a, 'b> {
    pub fn new(header: &Header, out: &'a mut Collector<'b>) -> Result<Self> {
        let raw = &header.raw;
        let scales = [raw.x_scale_factor, raw.y_scale_factor, raw.z_scale_factor];
        let scaling = Scaling::new(scales, [raw.x_offset, raw.y_offset, raw.z_offset]);
        let scaling = scaling.map_err(|cause| Error::input(out.path, cause))?;
        let (kept, dropped) = (&out.options.classes, &out.options.drop_classes);
        let wanted_classes = std::array::from_fn(|class| {
            (kept.is_empty() || kept.contains(&(class as u8))) && !dropped.contains(&(class as u8))
        });
        Ok(Self { out, scaling, is_extended: header.is_extended, wanted_classes })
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
            let stored = [0, 4, 8].map(|offset| i32::from_le_bytes(field(record, offset)));
            let point = self.scaling.position(stored);
            let locate = |cause| {
                Error::input(self.out.path, format!("with the header's scale and offset, {cause}"))
            };
            self.out.check(point).map_err(|fault| fault.into_error(locate))?;
            if self.out.add(point)? {
                self.scaling.keep(stored);
            }
        }
        Ok(())
    }

    /// The coarsest lattice that holds the points kept.
    pub fn evidence(&self) -> Evidence {
        self.scaling.evidence()
    }
}
