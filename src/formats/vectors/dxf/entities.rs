//! Splits a DXF text into entities.
//!
//! The text is a list of *groups*, each of two lines: a code, and a value whose meaning the code gives.
//! Code 0 starts a section or an entity.

use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::lines::{Lines, decode, excerpt};
use crate::formats::points::text::Notation;
use crate::formats::source::Source;
use crate::formats::vectors::findings::check_vertex_count;

const START: i16 = 0;
const NAME: i16 = 2;
const LAYER: i16 = 8;
/// The y and z of a point have the code of its x, plus 10 and plus 20.
pub(super) const X: i16 = 10;
pub(super) const END_X: i16 = 11;
pub(super) const Y: i16 = 20;
pub(super) const Z: i16 = 30;
pub(super) const ELEVATION: i16 = 38;
pub(super) const RADIUS: i16 = 40;
pub(super) const BULGE: i16 = 42;
pub(super) const START_ANGLE: i16 = 50;
pub(super) const END_ANGLE: i16 = 51;
const PAPER_SPACE: i16 = 67;
pub(super) const FLAGS: i16 = 70;
pub(super) const VERTEX_COUNT: i16 = 90;
pub(super) const EXTRUSION_X: i16 = 210;

/// The entities whose numbers are kept.
const CURVES: [&str; 6] = ["LINE", "LWPOLYLINE", "POLYLINE", "VERTEX", "ARC", "CIRCLE"];

/// Codes and their numbers, in the order of the file.
#[derive(Default)]
pub(super) struct Numbers(pub Vec<(i16, f64)>);

impl Numbers {
    pub fn get(&self, code: i16) -> Option<f64> {
        self.0.iter().find(|group| group.0 == code).map(|group| group.1)
    }

    /// Whether any of these bits is set among the flags.
    pub fn has_flag(&self, bits: u32) -> bool {
        self.get(FLAGS).is_some_and(|flags| flags as u32 & bits != 0)
    }
}

pub(super) struct Entity {
    /// In upper case.
    pub kind: String,
    /// The line of the file that has the kind.
    pub line: u64,
    pub layer: String,
    pub numbers: Numbers,
    /// The `VERTEX` entities that follow a `POLYLINE`.
    pub vertices: Vec<Numbers>,
}

impl Entity {
    /// Paper space holds the frames and titles of printed sheets.
    pub fn is_in_paper_space(&self) -> bool {
        self.numbers.get(PAPER_SPACE) == Some(1.0)
    }
}

/// A reader of the section `ENTITIES`. Those in the section `BLOCKS` are only templates.
pub(super) struct Entities<'a> {
    path: &'a Path,
    lines: Lines<'a>,
    /// The value of the last group read, without the space around it.
    value: Vec<u8>,
    /// How many the present entity has, with those of its vertices. A vertex has about four.
    kept_numbers: usize,
}

impl<'a> Entities<'a> {
    pub fn new(path: &'a Path, source: Source) -> Result<Self> {
        let mut reader =
            Self { path, lines: Lines::new(path, source)?, value: Vec::new(), kept_numbers: 0 };
        let (mut starts_section, mut is_inside) = (false, false);
        loop {
            match reader.group()? {
                START if is_inside || reader.is("EOF") => return Ok(reader),
                START => starts_section = reader.is("SECTION"),
                NAME if std::mem::take(&mut starts_section) => is_inside = reader.is("ENTITIES"),
                _ => {}
            }
        }
    }

    pub fn next(&mut self) -> Result<Option<Entity>> {
        if self.is("ENDSEC") || self.is("EOF") {
            return Ok(None);
        }
        if self.is("VERTEX") {
            return Err(self.lines.fault("this VERTEX belongs to no POLYLINE"));
        }
        self.kept_numbers = 0;
        let mut entity = self.entity()?;
        while entity.kind == "POLYLINE" && self.is("VERTEX") {
            entity.vertices.push(self.entity()?.numbers);
            check_vertex_count(entity.vertices.len()).map_err(|cause| self.lines.fault(cause))?;
        }
        Ok(Some(entity))
    }

    /// Reads the entity whose first group was read last, and the first group of the next.
    fn entity(&mut self) -> Result<Entity> {
        let (kind, line) = (decode(&self.value).to_ascii_uppercase(), self.lines.count());
        let is_curve = CURVES.contains(&kind.as_str());
        let (mut layer, mut numbers) = (None, Numbers::default());
        loop {
            match self.group()? {
                START => break,
                LAYER => layer = Some(unescaped(&decode(&self.value))),
                code @ (X..=ELEVATION
                | RADIUS
                | BULGE
                | START_ANGLE
                | END_ANGLE
                | PAPER_SPACE
                | FLAGS
                | VERTEX_COUNT
                | EXTRUSION_X..=230)
                    if is_curve || code == PAPER_SPACE =>
                {
                    numbers.0.push((code, self.number()?));
                    self.kept_numbers += 1;
                    check_vertex_count(self.kept_numbers / 4)
                        .map_err(|cause| self.lines.fault(cause))?;
                }
                _ => {}
            }
        }
        let layer = layer.unwrap_or_else(|| "0".into());
        Ok(Entity { kind, line, layer, numbers, vertices: Vec::new() })
    }

    fn is(&self, word: &str) -> bool {
        self.value.eq_ignore_ascii_case(word.as_bytes())
    }

    fn number(&self) -> Result<f64> {
        let number = Notation::PLAIN.parse(&self.value).map(|number| number.value);
        number.filter(|number| number.is_finite()).ok_or_else(|| self.expected("a number"))
    }

    fn expected(&self, what: &str) -> Error {
        self.lines.fault(format!("expected {what}, found {}", excerpt(&self.value)))
    }

    /// Reads a group, and returns its code.
    fn group(&mut self) -> Result<i16> {
        // A value may be blank, but a code is not.
        self.line()?;
        while self.value.is_empty() {
            self.line()?;
        }
        let code = str::from_utf8(&self.value).ok().and_then(|code| code.parse().ok());
        let code = code.ok_or_else(|| self.expected("the code of a DXF group"))?;
        self.line()?;
        Ok(code)
    }

    fn line(&mut self) -> Result<()> {
        // The remedy for a long line is one for point files.
        let line = self.lines.next().map_err(|error| match error {
            Error::Input { path, cause, .. } => Error::input(&path, cause),
            other => other,
        })?;
        let line = line.ok_or_else(|| Error::input(self.path, "the file is truncated"))?;
        self.value.clear();
        self.value.extend_from_slice(line.trim_ascii());
        Ok(())
    }
}

/// Older drawings write a letter that their code page lacks as `\U+00E9`.
fn unescaped(name: &str) -> String {
    let mut pieces = name.split("\\U+");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |mut name, piece| {
        let code = piece.get(..4).and_then(|digits| u32::from_str_radix(digits, 16).ok());
        match code.and_then(char::from_u32) {
            Some(letter) => name.extend([letter].into_iter().chain(piece[4..].chars())),
            None => name.extend(["\\U+", piece]),
        }
        name
    })
}
