//! Writing points as LAS 1.4 in point format 6, which counts past 2³² and decodes by layers.

use std::io::{self, Seek, Write};

use las::raw::header::LargeFile;
use las::raw::vlr::RecordLength;
use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::record::{LayeredPointRecordCompressor, RecordCompressor};
use laz::{LazItemRecordBuilder, LazItemType, LazVlr, LazVlrBuilder};

use super::{BLOCK_POINTS, GeneratedPoint, Generator, Units};
use crate::formats::meshes::AtomicFile;

const POINT_FORMAT: u8 = 6;
const RECORD_BYTES: usize = 30;
/// The bit of the point format that marks a LAZ file.
const COMPRESSED: u8 = 0x80;
/// Says that a coordinate system would be well-known text, as point format 6 demands.
const WKT_ENCODING: u16 = 0x10;

/// What the header says about the points.
#[derive(Clone, Copy)]
struct Statistics {
    least: [i32; 3],
    most: [i32; 3],
    by_return: [u64; 15],
}

impl Statistics {
    const EMPTY: Self = Self { least: [i32::MAX; 3], most: [i32::MIN; 3], by_return: [0; 15] };

    fn of(points: &[GeneratedPoint]) -> Self {
        let mut statistics = Self::EMPTY;
        for point in points {
            statistics.include(point.stored);
            statistics.by_return[usize::from(point.return_number) - 1] += 1;
        }
        statistics
    }

    fn include(&mut self, stored: [i32; 3]) {
        self.least = [0, 1, 2].map(|axis| self.least[axis].min(stored[axis]));
        self.most = [0, 1, 2].map(|axis| self.most[axis].max(stored[axis]));
    }

    fn merge(&mut self, other: Self) {
        self.include(other.least);
        self.include(other.most);
        self.by_return.iter_mut().zip(other.by_return).for_each(|(sum, count)| *sum += count);
    }
}

/// Writes the header twice: first to keep its place, and again once the extent and counts are known.
pub(super) fn write(
    generator: &Generator,
    file: &mut AtomicFile,
    compressed: bool,
) -> io::Result<()> {
    let items = LazItemRecordBuilder::new().add_item(LazItemType::Point14).build();
    let laszip = compressed
        .then(|| LazVlrBuilder::new(items).with_fixed_chunk_size(BLOCK_POINTS as u32).build());
    let (units, mut statistics, mut table) =
        (generator.set.units(), Statistics::EMPTY, ChunkTable::default());
    file.write_all(&preamble(units, &statistics, laszip.as_ref(), 0)?)?;
    generator.stream(
        |points| (Statistics::of(points), encode(points, laszip.as_ref())),
        |(block, bytes)| {
            let bytes = bytes?;
            statistics.merge(block);
            table.push(ChunkTableEntry {
                point_count: BLOCK_POINTS,
                byte_count: bytes.len() as u64,
            });
            file.write_all(&bytes)
        },
    )?;
    let table_start = file.stream_position()?;
    if let Some(laszip) = &laszip {
        table.write_to(&mut *file, laszip)?;
    }
    file.rewind()?;
    file.write_all(&preamble(units, &statistics, laszip.as_ref(), table_start)?)
}

/// One block of points. If compressed, it is one LAZ chunk.
fn encode(points: &[GeneratedPoint], laszip: Option<&LazVlr>) -> io::Result<Vec<u8>> {
    let mut records = points.iter().map(record);
    let Some(laszip) = laszip else { return Ok(records.collect::<Vec<_>>().into_flattened()) };
    let mut encoder = LayeredPointRecordCompressor::new(Vec::new());
    encoder.set_fields_from(laszip.items()).map_err(io::Error::other)?;
    records.try_for_each(|record| encoder.compress_next(&record))?;
    encoder.done()?;
    Ok(encoder.into_inner())
}

/// A record of point format 6, with zero for intensity, scan angle and time.
fn record(point: &GeneratedPoint) -> [u8; RECORD_BYTES] {
    let mut record = [0; RECORD_BYTES];
    record[..12].copy_from_slice(point.stored.map(i32::to_le_bytes).as_flattened());
    record[14] = point.returns << 4 | point.return_number;
    record[16] = point.class;
    record[20..22].copy_from_slice(&point.strip.to_le_bytes());
    record
}

/// Everything before the first point. It holds no date, so that equal arguments give equal files.
fn preamble(
    units: Units,
    statistics: &Statistics,
    laszip: Option<&LazVlr>,
    table_start: u64,
) -> io::Result<Vec<u8>> {
    let mut records = Vec::new();
    if let Some(laszip) = laszip {
        let mut data = Vec::new();
        laszip.write_to(&mut data)?;
        let record = las::raw::Vlr {
            reserved: 0,
            user_id: padded(LazVlr::USER_ID),
            record_id: LazVlr::RECORD_ID,
            record_length_after_header: RecordLength::Vlr(data.len() as u16),
            description: padded(LazVlr::DESCRIPTION),
            data,
        };
        record.write_to(&mut records).map_err(io::Error::other)?;
    }
    let version = las::Version::new(1, 4);
    let scale = Units { offset: [0; 3], ..units }.real([1; 3])[0];
    let [x_offset, y_offset, z_offset] = units.real([0; 3]);
    let ([min_x, min_y, min_z], [max_x, max_y, max_z]) =
        (units.real(statistics.least), units.real(statistics.most));
    let header = las::raw::Header {
        global_encoding: WKT_ENCODING,
        version,
        system_identifier: padded("OTHER"),
        generating_software: padded("mintin"),
        header_size: version.header_size(),
        offset_to_point_data: u32::from(version.header_size()) + records.len() as u32,
        number_of_variable_length_records: laszip.is_some().into(),
        point_data_record_format: POINT_FORMAT | if laszip.is_some() { COMPRESSED } else { 0 },
        point_data_record_length: RECORD_BYTES as u16,
        x_scale_factor: scale,
        y_scale_factor: scale,
        z_scale_factor: scale,
        x_offset,
        y_offset,
        z_offset,
        max_x,
        min_x,
        max_y,
        min_y,
        max_z,
        min_z,
        large_file: Some(LargeFile {
            number_of_point_records: statistics.by_return.iter().sum(),
            number_of_points_by_return: statistics.by_return,
        }),
        ..las::raw::Header::default()
    };
    let mut bytes = Vec::new();
    header.write_to(&mut bytes).map_err(io::Error::other)?;
    bytes.extend(records);
    bytes.extend(laszip.iter().flat_map(|_| table_start.to_le_bytes()));
    Ok(bytes)
}

fn padded<const N: usize>(text: &str) -> [u8; N] {
    std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0))
}
