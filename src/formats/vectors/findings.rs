//! What the parsers have in common: the checks on a position, and the record of what they find.

use std::fmt::Display;

use crate::error::Error;
use crate::formats::crs::{CommonCrs, Crs};
use crate::formats::lines;
use crate::formats::points::collector;

/// What went wrong, and where in the file. The caller adds the file's name.
pub(super) type Fault = String;
pub(super) type Parsed<T> = Result<T, Fault>;

/// Space, and the marks that editors and streams leave between values.
pub(super) fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\u{1a}' | '\u{1e}' | '\0')
}

/// The most positions that are read from one file or layer. They take 480 MB.
pub(super) const MAX_VERTICES: usize = 20_000_000;

/// Deeper collections of geometries could overflow the stack.
pub(super) const MAX_DEPTH: usize = 64;

/// An x, a y, and a z that is NaN where the file has none.
pub(super) type Position = [f64; 3];

/// Fails if a coordinate is outside the range that the solver takes.
pub(super) fn position(x: f64, y: f64, z: Option<f64>) -> Parsed<Position> {
    collector::check([x, y, z.unwrap_or(0.0)])?;
    // Adding zero turns -0.0 into 0.0.
    Ok([x + 0.0, y + 0.0, z.map_or(f64::NAN, |z| z + 0.0)])
}

/// Fails if `count` is more than [`MAX_VERTICES`].
pub(super) fn check_vertex_count(count: usize) -> Parsed<()> {
    if count > MAX_VERTICES {
        return Err(format!("it has more than {MAX_VERTICES} vertices; clip it to the survey"));
    }
    Ok(())
}

/// What a run of positions is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Point,
    Line,
    /// The ring with this index in its polygon. Ring 0 is the outline, and starts a new polygon.
    Ring(usize),
}

/// Where a parser puts its shapes.
pub(super) trait Sink {
    /// `place` is where the file has the shape, such as "of feature 2".
    fn add(&mut self, part: Part, place: &dyn Display, positions: &[Position]) -> Parsed<()>;
}

/// What a parser has found so far.
#[derive(Default)]
pub(super) struct Findings<S: ?Sized = dyn Sink> {
    /// The coordinate systems that the geometries name.
    pub systems: CommonCrs,
    /// The name that was last given to [`Self::state_crs`].
    last_crs_name: Option<String>,
    is_crs_overridden: bool,
    /// Whether a GeoJSON object has a `crs` member, even one that names nothing.
    pub mentions_crs: bool,
    pub warnings: Vec<String>,
    pub shapes: S,
}

impl<S: Default> Findings<S> {
    /// If the caller has a coordinate system of its own, those in the file are passed over.
    pub fn new(is_crs_overridden: bool) -> Self {
        Self { is_crs_overridden, ..Self::default() }
    }
}

impl<S: ?Sized> Findings<S> {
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
