//! Tests of the readers, on files made here.

mod binary;
mod chunks;
mod foreign;
mod grids;
mod lattices;
mod mutations;
mod nodata;
mod surveys;
mod tables;

use std::io::Cursor;

use super::*;
use crate::formats::crs::Crs;
use crate::remedy::Remedy;

type Points = Vec<[f64; 3]>;

/// Reads the files in parts of about `target` points, with summaries that went through JSON.
fn read_files(
    files: &[(&str, &[u8])],
    options: &ReadOptions,
    target: u64,
) -> Result<(Points, Summary)> {
    let folder = tempfile::tempdir().unwrap();
    let (mut points, mut all) = (Vec::new(), Summary::default());
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        for part in plan_parts(&path, options, target)? {
            let summary = read_part(&part, options, &mut |batch| {
                points.extend(batch);
                Ok(())
            })?;
            all.merge(serde_json::from_str(&serde_json::to_string(&summary).unwrap()).unwrap())?;
        }
    }
    assert_eq!(all.kept(), points.len() as u64);
    Ok((points, all))
}

fn read_with(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> Result<(Points, Summary)> {
    read_files(&[(name, bytes.as_ref())], options, u64::MAX)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<(Points, Summary)> {
    read_with(name, bytes, &ReadOptions::default())
}

#[track_caller]
fn assert_refused(outcome: Result<(Points, Summary)>, words: &[&str]) {
    let error = outcome.map(|(points, _)| points).expect_err(&words.join(" "));
    // A remedy is expected by the name of its variant.
    let message = format!("{error} {:?}", error.remedy());
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// A LAS or LAZ file, written by the `las` crate.
#[derive(Clone)]
struct Survey {
    minor_version: u8,
    format: u8,
    extra_bytes: u16,
    compressed: bool,
    scale: [f64; 3],
    offset: [f64; 3],
    records: Vec<::las::Vlr>,
    extended_records: Vec<::las::Vlr>,
}

impl Survey {
    fn new(format: u8, compressed: bool) -> Self {
        Self {
            minor_version: 4,
            format,
            extra_bytes: 0,
            compressed,
            scale: [0.01; 3],
            offset: [0.0; 3],
            records: Vec::new(),
            extended_records: Vec::new(),
        }
    }

    /// Point `i` has class `i % 4` and is return `i % 3 + 1` of 3.
    fn write(&self, stored: &[[i32; 3]], is_withheld: fn(usize) -> bool) -> Vec<u8> {
        let mut builder = ::las::Builder::from((1, self.minor_version));
        let mut format = ::las::point::Format::new(self.format).unwrap();
        (format.extra_bytes, format.is_compressed) = (self.extra_bytes, self.compressed);
        let [x, y, z] = [0, 1, 2]
            .map(|axis| ::las::Transform { scale: self.scale[axis], offset: self.offset[axis] });
        (builder.point_format, builder.transforms) = (format, ::las::Vector { x, y, z });
        (builder.vlrs, builder.evlrs) = (self.records.clone(), self.extended_records.clone());
        let mut writer =
            ::las::Writer::new(Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
        for (index, stored) in stored.iter().enumerate() {
            let point = ::las::Point {
                x: x.direct(stored[0]),
                y: y.direct(stored[1]),
                z: z.direct(stored[2]),
                classification: ::las::point::Classification::new(index as u8 % 4).unwrap(),
                return_number: (index % 3) as u8 + 1,
                number_of_returns: 3,
                is_withheld: is_withheld(index),
                gps_time: format.has_gps_time.then_some(index as f64 / 7.0),
                color: format.has_color.then_some(::las::Color::new(index as u16, 2, 3)),
                nir: format.has_nir.then_some(index as u16),
                waveform: format.has_waveform.then(Default::default),
                extra_bytes: vec![index as u8; self.extra_bytes.into()],
                ..Default::default()
            };
            writer.write_point(point).unwrap();
        }
        writer.into_inner().unwrap().into_inner()
    }

    fn of(&self, stored: &[[i32; 3]]) -> Vec<u8> {
        self.write(stored, |_| false)
    }
}

fn scattered(count: usize) -> Vec<[i32; 3]> {
    let mut random = crate::random::SplitMix64(5);
    (0..count).map(|_| [(); 3].map(|()| random.below(200_000) as i32 - 100_000)).collect()
}

/// The standard library's reading of the stored integers as centimetres.
fn metres(stored: &[[i32; 3]]) -> Points {
    stored.iter().map(|point| point.map(|value| format!("{value}e-2").parse().unwrap())).collect()
}

fn projection_record(record_id: u16, data: Vec<u8>) -> ::las::Vlr {
    ::las::Vlr { user_id: "LASF_Projection".into(), record_id, description: String::new(), data }
}
