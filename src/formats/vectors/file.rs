//! Reads a polygon file: decodes its text, picks the parser, and sums up the points as for any input.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

use super::findings::{Findings, Parsed, Part, Position, Sink};
use super::{Drawing, geojson, text, wkt};
use crate::error::{Error, Result};
use crate::formats::crs::{CommonCrs, Crs};
use crate::formats::points::collector::{Collector, NO_DIGIT};
use crate::formats::points::text::Notation;
use crate::formats::points::{DEGREES_WARNING, ReadOptions, Summary};
use crate::formats::source;
use crate::geometry::features::Role;
use crate::remedy::Remedy;

/// The contents of a polygon file.
pub(crate) struct DrawingFile {
    pub drawing: Drawing,
    /// The z of each point, if it has one.
    pub heights: Vec<Option<f64>>,
    pub summary: Summary,
}

/// Keeps each shape with a name, by which an error about the polygon can point to it.
#[derive(Default)]
struct NamedShapes {
    drawing: Drawing,
    heights: Vec<Option<f64>>,
    /// A warning for each ring that is not closed.
    open_rings: Vec<String>,
}

impl Sink for NamedShapes {
    fn add(&mut self, part: Part, place: &dyn Display, positions: &[Position]) -> Parsed<()> {
        let (role, name) = match part {
            Part::Point => (Role::Points, format!("the point {place}")),
            Part::Line => (Role::Line, format!("the required line {place}")),
            Part::Ring(0) => (Role::Outline, format!("the outline {place}")),
            Part::Ring(index) => (Role::Hole, format!("hole {index} {place}")),
        };
        let flat = |&[x, y, _]: &Position| [x, y];
        let is_open = positions.first().map(flat) != positions.last().map(flat);
        if matches!(part, Part::Ring(_)) && is_open {
            self.open_rings.push(format!("{name} does not end where it starts, and is closed"));
        }
        self.drawing.add(role, name, positions.iter().map(flat));
        self.heights.extend(positions.iter().map(|&[.., z]| (!z.is_nan()).then_some(z)));
        Ok(())
    }
}

/// Reads GeoJSON or well-known text, whatever the file's name. `crs` overrides the file's system.
/// The whole file is held in memory, so one longer than `most_bytes` is refused.
pub(crate) fn read_drawing(
    path: &Path,
    crs: Option<Crs>,
    most_bytes: usize,
) -> Result<DrawingFile> {
    let mut bytes = Vec::new();
    let mut reader = source::open(path)?.reader.take(most_bytes as u64 + 1);
    reader.read_to_end(&mut bytes).map_err(source::read_error(path))?;
    if bytes.len() > most_bytes {
        let cause = format!("it is longer than the {most_bytes} bytes that fit");
        return Err(Error::input(path, cause).with_remedy(Remedy::MoreMemory));
    }
    parse(path, &bytes, crs)
}

/// Parses the contents of a file. `path` only names it in messages.
pub(super) fn parse(path: &Path, bytes: &[u8], crs: Option<Crs>) -> Result<DrawingFile> {
    let text = text::decode(bytes);
    let mut found = Findings::<NamedShapes>::new(crs.is_some());
    let is_json = text::is_json(&text);
    let read = if is_json { geojson::read } else { wkt::read };
    read(&text, &mut found).map_err(|cause| Error::input(path, cause))?;
    let Findings { shapes, systems, mut warnings, mentions_crs, .. } = found;
    let NamedShapes { drawing, heights, open_rings } = shapes;
    warnings.extend(open_rings);
    // RFC 7946 makes all GeoJSON degrees, but larger numbers show that a file ignores it.
    let fits_degrees = |&[x, y]: &[f64; 2]| x.abs() <= 180.0 && y.abs() <= 90.0;
    if is_json && crs.is_none() && !mentions_crs && drawing.points.iter().all(fits_degrees) {
        warnings
            .push(format!("GeoJSON without a \"crs\" member is in WGS 84, so {DEGREES_WARNING}"));
    }

    // The collector of point files finds the lattice of the decimals, and the extent.
    let (options, mut ignore) = (ReadOptions::default(), |_: &[[f64; 3]]| Ok(()));
    let mut collector = Collector::new(path, &options, &mut ignore);
    for (&[x, y], z) in drawing.points.iter().zip(&heights) {
        collector.add_decimal([x, y, z.unwrap_or(0.0)], last_digit(x).min(last_digit(y)))?;
    }
    warnings.into_iter().for_each(|warning| collector.warn(warning));
    let mut summary = collector.finish()?;
    if let Some(crs) = crs.as_ref().or(systems.crs()) {
        summary.systems = CommonCrs::of(crs, path);
    }
    Ok(DrawingFile { drawing, heights, summary })
}

/// The power of ten of the last digit of the shortest decimal that rounds to `value`. That is the
/// decimal in the file whenever it is short enough to lie on a lattice.
fn last_digit(value: f64) -> i32 {
    let number = Notation::PLAIN.parse(ryu::Buffer::new().format(value).as_bytes());
    number.map_or(NO_DIGIT, |number| number.last_digit)
}
