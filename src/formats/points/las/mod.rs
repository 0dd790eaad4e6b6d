//! LAS 1.0 to 1.5, LAZ and COPC.
//!
//! A LAS file is a [`header`] and then records of one size, which [`points`] filters and [`scaling`]
//! turns into coordinates.
//!
//! In a LAZ file the records are compressed in chunks: [`chunks`] finds them and [`codec`] decodes
//! them. A COPC file is a LAZ file whose chunks are the nodes of an octree, which is not used here.

mod chunks;
mod codec;
mod header;
mod points;
mod scaling;

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::reader::{Format, Input, Part, Reader};
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::source::{self, read_error};
use chunks::Chunks;
#[cfg(feature = "cli")]
pub(crate) use codec::is_decoding_laz;
use codec::{Chunk, Codec};
use header::{Header, MAGIC};
use points::PointReader;
#[cfg(feature = "python")]
pub(crate) use scaling::Scaling;

pub(super) const FORMAT: Format = Format {
    extensions: &["las", "laz"],
    recognises: |input| input.source.head.starts_with(MAGIC),
    open,
};

/// The most that is read at once. It holds the longest record.
const BLOCK_BYTES: usize = 128 << 10;

struct LasFile {
    header: Header,
    body: Body,
}

enum Body {
    Plain { count: u64 },
    Compressed(Codec, Chunks),
}

fn open(input: Input<'_>) -> Result<Box<dyn Reader + '_>> {
    let path = input.path;
    // The chunk table and the extended records stand after the points, and are needed before them.
    if input.source.length.is_none() {
        return Err(Error::input(path, "LAS and LAZ must be plain files, not pipes, gzip or zstd"));
    }
    let mut header = Header::read(path)?;
    let body = match header.laszip.take() {
        Some(laszip) => {
            let codec = Codec::new(path, &header, &laszip)?;
            let chunks = Chunks::find(path, &mut header, &codec)?;
            Body::Compressed(codec, chunks)
        }
        None => Body::Plain { count: header.plain_count(path)? },
    };
    Ok(Box::new(LasFile { header, body }))
}

impl Reader for LasFile {
    fn crs(&self) -> Option<&Crs> {
        Some(&self.header.crs)
    }

    fn has_classes(&self) -> bool {
        true
    }

    fn plan(self: Box<Self>, path: &Path, target_points: u64) -> Result<Vec<Part>> {
        Ok(match &self.body {
            Body::Plain { count } => Part::of_records(path, *count, target_points),
            Body::Compressed(_, Chunks::Listed(chunks)) => {
                group_chunks(path, chunks, target_points)
            }
            Body::Compressed(_, chunks) => vec![Part::new(path, chunks.points(), None)],
        })
    }

    /// `range` counts records in a LAS file, and chunks in a LAZ file.
    fn read(self: Box<Self>, range: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        let path = out.path;
        let with_classes = !out.options.classes.is_empty() || !out.options.drop_classes.is_empty();
        let mut points = PointReader::new(&self.header, out)?;
        match &self.body {
            Body::Plain { count } => {
                self.read_plain(path, range.unwrap_or(0..*count), &mut points)?
            }
            Body::Compressed(codec, Chunks::Unlisted(all)) => {
                codec.read_unlisted(path, *all, &mut points)?
            }
            Body::Compressed(codec, Chunks::Listed(chunks) | Chunks::Walked(chunks)) => {
                let range =
                    range.map_or(0..chunks.len(), |range| range.start as usize..range.end as usize);
                let changed = || Error::input(path, "the file has changed since the job began");
                for &chunk in chunks.get(range).ok_or_else(changed)? {
                    codec.read_chunk(path, chunk, with_classes, &mut points)?;
                }
            }
        }
        out.summary.evidence = points.evidence();
        out.flush()?;
        self.header.warnings.iter().for_each(|warning| out.warn(warning));
        if out.summary.extent.is_some_and(|extent| self.is_far_outside_bounds(extent)) {
            out.warn(
                "points lie far outside the header's bounds; either those are wrong or the file \
                 is damaged",
            );
        }
        Ok(())
    }
}

/// Runs of whole chunks, each with about `target_points`.
fn group_chunks(path: &Path, chunks: &[Chunk], target_points: u64) -> Vec<Part> {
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

impl LasFile {
    /// Reads a range of records that are not compressed.
    fn read_plain(&self, path: &Path, records: Range<u64>, out: &mut PointReader) -> Result<()> {
        let (Range { start, end }, record_bytes) = (records, self.header.record_bytes);
        let offset = u64::from(self.header.raw.offset_to_point_data) + start * record_bytes as u64;
        let mut file = source::open_at(path, offset)?;
        let (mut block, block_records) = (Vec::new(), BLOCK_BYTES / record_bytes);
        for first in (start..end).step_by(block_records) {
            block.resize((end - first).min(block_records as u64) as usize * record_bytes, 0);
            file.read_exact(&mut block).map_err(read_error(path))?;
            out.take(&block, record_bytes)?;
        }
        Ok(())
    }

    /// Whether points lie more than the box's own size outside the header's box. Headers are often a
    /// little off, or left at zero, but damaged compressed points are wildly off.
    fn is_far_outside_bounds(&self, [least, most]: [[f64; 3]; 2]) -> bool {
        let raw = &self.header.raw;
        let margin = (raw.max_x - raw.min_x).max(raw.max_y - raw.min_y);
        let excess =
            [raw.min_x - least[0], raw.min_y - least[1], most[0] - raw.max_x, most[1] - raw.max_y];
        margin > 0.0 && excess.iter().any(|&excess| excess > margin)
    }
}
