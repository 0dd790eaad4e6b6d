//! LAS 1.0 to 1.5, LAZ and COPC.

mod chunks;
mod codec;
mod header;
mod points;

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::{Crs, Part};
use crate::error::{Error, Result};
use crate::formats::source::{self, read_error};
use chunks::Chunks;
use codec::Codec;
use header::Header;
use points::PointReader;

pub(crate) const MAGIC: &[u8] = b"LASF";
/// The most that is read at once. It holds the longest record.
const BLOCK_BYTES: usize = 128 << 10;

pub(crate) struct LasFile {
    header: Header,
    body: Body,
}

enum Body {
    Plain { count: u64 },
    Compressed(Codec, Chunks),
}

impl LasFile {
    pub fn open(path: &Path) -> Result<Self> {
        let mut header = Header::read(path)?;
        let body = match header.laszip.take() {
            Some(laszip) => {
                let codec = Codec::new(path, &header, &laszip)?;
                let chunks = Chunks::find(path, &mut header, &codec)?;
                Body::Compressed(codec, chunks)
            }
            None => Body::Plain { count: header.plain_count(path)? },
        };
        Ok(Self { header, body })
    }

    pub fn crs(&self) -> &Crs {
        &self.header.crs
    }

    pub fn plan(&self, path: &Path, target_points: u64) -> Vec<Part> {
        let chunks = match &self.body {
            Body::Plain { count } => return Part::of_records(path, *count, target_points),
            Body::Compressed(_, Chunks::Listed(chunks)) => chunks,
            Body::Compressed(_, chunks) => return vec![Part::new(path, chunks.points(), None)],
        };
        let total: u64 = chunks.iter().map(|chunk| chunk.points).sum();
        let even_share = total.div_ceil(total.div_ceil(target_points).max(1));
        let (mut parts, mut start, mut points) = (Vec::new(), 0, 0);
        for (end, chunk) in (1..).zip(chunks) {
            points += chunk.points;
            if points >= even_share || end == chunks.len() as u64 {
                parts.push(Part::new(path, points, Some(start..end)));
                (start, points) = (end, 0);
            }
        }
        parts
    }

    /// Reads the records or chunks in `range`, or all.
    pub fn read(&self, range: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        let (path, record_bytes) = (out.path, self.header.record_bytes);
        let with_classes = !out.options.classes.is_empty() || !out.options.drop_classes.is_empty();
        let mut points = PointReader::new(&self.header, out)?;
        match &self.body {
            Body::Plain { count } => {
                let Range { start, end } = range.unwrap_or(0..*count);
                let offset =
                    u64::from(self.header.raw.offset_to_point_data) + start * record_bytes as u64;
                let mut file = source::open_at(path, offset)?;
                let (mut block, block_records) = (Vec::new(), BLOCK_BYTES / record_bytes);
                for first in (start..end).step_by(block_records) {
                    block
                        .resize((end - first).min(block_records as u64) as usize * record_bytes, 0);
                    file.read_exact(&mut block).map_err(read_error(path))?;
                    points.take(&block, record_bytes)?;
                }
            }
            Body::Compressed(codec, Chunks::Unlisted(all)) => {
                codec.read_unlisted(path, *all, &mut points)?
            }
            Body::Compressed(codec, Chunks::Listed(chunks) | Chunks::Walked(chunks)) => {
                let range =
                    range.map_or(0..chunks.len(), |range| range.start as usize..range.end as usize);
                let chunks = chunks.get(range).ok_or_else(|| {
                    Error::input(path, "the file has changed since the job began")
                })?;
                for &chunk in chunks {
                    codec.read_chunk(path, chunk, with_classes, &mut points)?;
                }
            }
        }
        out.summary.evidence = points.evidence();
        out.flush()?;
        self.header.warnings.iter().for_each(|warning| out.warn(warning));
        if out.summary.extent.is_some_and(|extent| self.is_far_outside_bounds(extent)) {
            out.warn("points lie far outside the header's bounds; either those are wrong or the file is damaged");
        }
        Ok(())
    }

    /// Bounds are often a little off, or left at zero. Damaged compressed points are wildly off.
    fn is_far_outside_bounds(&self, [least, most]: [[f64; 3]; 2]) -> bool {
        let raw = &self.header.raw;
        let margin = (raw.max_x - raw.min_x).max(raw.max_y - raw.min_y);
        let excess =
            [raw.min_x - least[0], raw.min_y - least[1], most[0] - raw.max_x, most[1] - raw.max_y];
        margin > 0.0 && excess.iter().any(|&excess| excess > margin)
    }
}
