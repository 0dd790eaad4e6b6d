//! What the two parsers have in common: the checks on a position, and the record of what they find.

use super::{Drawing, Role};
use crate::error::Error;
use crate::formats::crs::{CommonCrs, Crs};
use crate::formats::lines;
use crate::formats::points::collector;

/// What went wrong, and where in the file. The caller adds the file's name.
pub(super) type Fault = String;
pub(super) type Parsed<T> = Result<T, Fault>;

/// Space, and the marks that editors and streams leave between values.
pub(super) fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || "\u{feff}\u{200b}\u{1a}\u{1e}\0".contains(letter)
}

/// An x, a y and perhaps a z.
pub(super) type Position = ([f64; 2], Option<f64>);

/// Fails if a coordinate is outside the range that the solver takes.
pub(super) fn position(x: f64, y: f64, z: Option<f64>) -> Parsed<Position> {
    collector::check([x, y, z.unwrap_or(0.0)])?;
    // Adding zero turns -0.0 into 0.0.
    Ok(([x + 0.0, y + 0.0], z.map(|z| z + 0.0)))
}

/// What a parser has found so far.
#[derive(Default)]
pub(super) struct Findings {
    pub drawing: Drawing,
    /// The z of each point of the drawing, if it has one.
    pub heights: Vec<Option<f64>>,
    /// The coordinate systems that the geometries name.
    pub systems: CommonCrs,
    /// The name that was last given to [`Self::state_crs`].
    last_crs_name: Option<String>,
    is_crs_overridden: bool,
    /// Whether a GeoJSON object has a `crs` member, even one that names nothing.
    pub mentions_crs: bool,
    pub warnings: Vec<String>,
}

impl Findings {
    /// If the caller has a coordinate system of its own, those in the file are passed over.
    pub fn new(is_crs_overridden: bool) -> Self {
        Self { is_crs_overridden, ..Self::default() }
    }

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
    pub fn state_crs(&mut self, name: &str) -> Parsed<()> {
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
