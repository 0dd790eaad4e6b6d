//! What reading GeoJSON and well-known text have in common.

use std::io::Read;
use std::path::Path;

use super::{Drawing, Role, geojson, wkt};
use crate::error::{Error, Result};
use crate::formats::crs::{CommonCrs, Crs};
use crate::formats::points::collector::{self, Collector, NO_DIGIT};
use crate::formats::points::text::Notation;
use crate::formats::points::{DEGREES_WARNING, ReadOptions, Summary};
use crate::formats::{lines, source};

/// What went wrong, and where in the file.
pub(super) type Fault = String;

/// The contents of a polygon file.
pub(crate) struct DrawingFile {
    pub drawing: Drawing,
    /// The z of each point, if it has one.
    pub heights: Vec<Option<f64>>,
    pub summary: Summary,
}

/// Reads GeoJSON or well-known text, whatever the file's name. `crs` overrides the file's system.
pub(crate) fn read_drawing(
    path: &Path,
    crs: Option<Crs>,
    most_bytes: usize,
) -> Result<DrawingFile> {
    let mut bytes = Vec::new();
    let mut reader = source::open(path)?.reader.take(most_bytes as u64 + 1);
    reader.read_to_end(&mut bytes).map_err(source::read_error(path))?;
    if bytes.len() > most_bytes {
        let cause = format!("it is longer than the {most_bytes} bytes that fit; raise --memory");
        return Err(Error::input(path, cause));
    }
    parse(path, &bytes, crs)
}

pub(super) fn parse(path: &Path, bytes: &[u8], crs: Option<Crs>) -> Result<DrawingFile> {
    let text = match lines::utf16(bytes) {
        Some(encoding) => encoding.decode_without_bom_handling(bytes).0,
        None => lines::decode(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)),
    };
    let mut found = Findings { is_crs_overridden: crs.is_some(), ..Findings::default() };
    let is_json = text.trim_start_matches(is_blank).starts_with(['{', '[']);
    let read = if is_json { geojson::read } else { wkt::read };
    read(&text, &mut found).map_err(|cause| Error::input(path, cause))?;
    let Findings { drawing, heights, systems, mut warnings, mentions_crs, .. } = found;
    // RFC 7946 makes all GeoJSON degrees, but larger numbers show that a file ignores it.
    let fits_degrees = |&[x, y]: &[f64; 2]| x.abs() <= 180.0 && y.abs() <= 90.0;
    if is_json && crs.is_none() && !mentions_crs && drawing.points.iter().all(fits_degrees) {
        warnings
            .push(format!("GeoJSON without a \"crs\" member is in WGS 84, so {DEGREES_WARNING}"));
    }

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

/// Space, and the marks that editors and streams leave between values.
pub(super) fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || "\u{feff}\u{200b}\u{1a}\u{1e}\0".contains(letter)
}

/// The power of ten of the last digit of the shortest decimal that rounds to `value`. That is the
/// decimal in the file whenever it is short enough to lie on a lattice.
fn last_digit(value: f64) -> i32 {
    let number = Notation::PLAIN.parse(ryu::Buffer::new().format(value).as_bytes());
    number.map_or(NO_DIGIT, |number| number.last_digit)
}

/// An x, a y and perhaps a z.
pub(super) type Position = ([f64; 2], Option<f64>);

pub(super) fn position(x: f64, y: f64, z: Option<f64>) -> std::result::Result<Position, Fault> {
    collector::check([x, y, z.unwrap_or(0.0)])?;
    // Adding zero turns -0.0 into 0.0.
    Ok(([x + 0.0, y + 0.0], z.map(|z| z + 0.0)))
}

#[derive(Default)]
pub(super) struct Findings {
    drawing: Drawing,
    heights: Vec<Option<f64>>,
    systems: CommonCrs,
    /// The name that was last given to [`Self::state_crs`].
    last_crs_name: Option<String>,
    is_crs_overridden: bool,
    /// Whether a GeoJSON object has a `crs` member, even one that names nothing.
    pub mentions_crs: bool,
    pub warnings: Vec<String>,
}

impl Findings {
    /// Adds points or a line. `place` is where the file has it, such as "in feature 2".
    pub fn add(&mut self, role: Role, place: &str, positions: &[Position]) {
        let noun = if role == Role::Line { "the required line" } else { "the point" };
        self.add_named(role, format!("{noun} {place}"), positions);
    }

    /// Adds ring `index` of a polygon, of which the first is its outline.
    pub fn add_ring(&mut self, index: usize, place: &str, positions: &[Position]) {
        let (role, name) = match index {
            0 => (Role::Outline, format!("the outline {place}")),
            _ => (Role::Hole, format!("hole {index} {place}")),
        };
        if positions.first().map(|first| first.0) != positions.last().map(|last| last.0) {
            self.warnings.push(format!("{name} does not end where it starts, and is closed"));
        }
        self.add_named(role, name, positions);
    }

    fn add_named(&mut self, role: Role, name: String, positions: &[Position]) {
        self.drawing.add(role, name, positions.iter().map(|position| position.0));
        self.heights.extend(positions.iter().map(|position| position.1));
    }

    /// Takes note of the coordinate system that the file calls `name`: EPSG codes or well-known text.
    pub fn state_crs(&mut self, name: &str) -> std::result::Result<(), Fault> {
        // A dump of a database repeats the name before each geometry.
        if self.is_crs_overridden || self.last_crs_name.as_deref() == Some(name) {
            return Ok(());
        }
        self.last_crs_name = Some(name.into());
        let Some(crs) = name.parse().ok().or_else(|| Crs::from_wkt(name)) else {
            let name = lines::excerpt(name.as_bytes());
            self.warnings.push(format!("the coordinate system {name} is unknown"));
            return Ok(());
        };
        let stated = CommonCrs::of(&crs, "an earlier geometry".as_ref());
        self.systems.merge(stated).map_err(|error| match error {
            Error::Input { cause, .. } => cause,
            other => other.to_string(),
        })
    }
}
