//! Coordinate reference systems: what a file's x, y and z mean on the Earth.
//!
//! Nothing is ever reprojected. This module carries a system from the input to the output, and tells
//! whether the points of two files can be mixed.
//!
//! A [`Crs`] keeps a system as its file stated it, in well-known text (`wkt`), in GeoTIFF keys
//! (`keys`) or in both. Either notation is read into a `system::System`, which is its meaning, with
//! the help of the code tables in `epsg`. `compare` finds what differs between two meanings, after
//! `projection` has given their projections one spelling. [`CommonCrs`] does so for many files, and
//! unites what they say. `units` and `horizontal_text` give mesh formats the parts that they state.

mod common;
mod compare;
mod epsg;
mod horizontal_text;
mod keys;
mod projection;
mod system;
#[cfg(test)]
mod tests;
mod units;
mod wkt;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::formats::lines::{Lines, decode};
use crate::formats::source;
pub(crate) use common::CommonCrs;
use keys::Keys;
pub(crate) use keys::{DOUBLES_TAG, GeoKeys, TEXT_TAG};
use system::{Kind, System, Unit, Vertical};
pub(crate) use units::{FOOT, PlanUnit, US_SURVEY_FOOT, Units};
use wkt::Node;

/// A coordinate reference system as a file states it: well-known text, GeoTIFF keys, or both.
///
/// The default states nothing. `"EPSG:CODE"` and `"EPSG:CODE+CODE"`, with a height system, can be
/// parsed. There, a code that the built-in table lacks is carried by its number.
///
/// ```
/// let lambert = mintin::Crs::from_epsg(2154).unwrap();
/// assert_eq!(lambert.epsg(), Some(2154));
///
/// let with_heights: mintin::Crs = "EPSG:26910+5703".parse()?;
/// assert!(with_heights.to_wkt().unwrap().contains("NAVD88 height"));
/// # Ok::<(), mintin::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Crs {
    // These fields are the `crs` object of a stored `.mwt` file.
    pub(crate) wkt: Option<String>,
    /// The GeoTIFF key directory, with its four header words.
    pub(crate) geo_keys: Vec<u16>,
    /// Always finite.
    pub(crate) geo_doubles: Vec<f64>,
    pub(crate) geo_ascii: String,
}

impl Crs {
    /// The horizontal or compound system with this EPSG code, if the built-in table has its text.
    pub fn from_epsg(code: u32) -> Option<Self> {
        Self::from_wkt(epsg::definition(code)?)
    }

    /// The system that this well-known text describes, in version 1, version 2 or ESRI's dialect.
    /// `None` for other text, and beyond 1 MiB or 32 levels of brackets.
    pub fn from_wkt(text: &str) -> Option<Self> {
        Node::parse(text).map(|_| Self { wkt: Some(text.trim().to_owned()), ..Self::default() })
    }

    /// The system in a `.prj` file.
    pub(crate) fn from_file(path: &Path) -> Result<Self> {
        let mut lines = Lines::new(path, source::open(path)?)?;
        let mut text = String::new();
        while text.len() <= wkt::MAX_BYTES
            && let Some(line) = lines.next()?
        {
            text += decode(line).trim();
        }
        // A geometry is well-known text too, but only the keywords of systems end like this.
        let is_system = |crs: &Self| {
            let keyword = crs.tree().map(|root| root.children[0].keyword.to_ascii_uppercase());
            keyword
                .is_some_and(|word| ["CS", "CRS", "METADATA"].iter().any(|end| word.ends_with(end)))
        };
        Self::from_wkt(&text).filter(is_system).ok_or_else(|| {
            let limits = format!("{} bytes and {} levels", wkt::MAX_BYTES, wkt::MAX_DEPTH);
            Error::input(
                path,
                format!("holds no well-known text of a coordinate system, of at most {limits}"),
            )
        })
    }

    /// The EPSG code of the horizontal system, if it is stated.
    pub fn epsg(&self) -> Option<u32> {
        self.system().horizontal.code
    }

    /// Well-known text, as for a `.prj` file: the file's own, or else what its keys amount to. It
    /// includes the height system and its unit.
    pub fn to_wkt(&self) -> Option<String> {
        let System { horizontal, vertical } = self.system();
        let is_in_keys = horizontal.is_stated() && !self.text_system().horizontal.is_stated();
        let text =
            if is_in_keys { wkt::horizontal_text(&horizontal)? } else { self.wkt.clone()? };
        // A bare unit that is that of x and y is what readers assume anyway.
        let is_worth_stating = vertical.datum.is_some()
            || vertical.code.is_some()
            || vertical.unit.as_ref().zip(horizontal.unit.as_ref()).is_some_and(Unit::differ);
        let compound = Node::parse(&text)
            .filter(|root| is_worth_stating && wkt::read(root).vertical != vertical)
            .and_then(|root| wkt::compound_text(wkt::horizontal_node(&root)?, &vertical));
        Some(compound.unwrap_or(text))
    }

    /// Whether x and y are angles.
    pub(crate) fn is_geographic(&self) -> bool {
        self.system().horizontal.kind == Some(Kind::Geographic)
    }

    /// Whether it names no system for x and y. It may still state units or a height system.
    pub(crate) fn is_empty(&self) -> bool {
        !self.system().horizontal.is_stated()
    }

    /// Settles a LAS file whose text and keys disagree: drops one of them, and returns a warning.
    /// The text counts if the header's WKT bit is set, and the keys if it is clear.
    pub(crate) fn reconcile(&mut self, wkt_bit: bool) -> Option<String> {
        let (text, keys) = (self.text_system(), self.keys().read());
        let is_stated = |system: &System| system.horizontal.is_stated();
        let text_counts =
            if is_stated(&text) == is_stated(&keys) { wkt_bit } else { is_stated(&text) };
        let (kept, dropped) = if text_counts { (text, keys) } else { (keys, text) };
        let difference =
            compare::compare(&kept, &dropped).err().filter(|found| found.is_certain)?;
        let choice = if text_counts {
            *self = Self { wkt: self.wkt.take(), ..Self::default() };
            "text is"
        } else {
            self.wkt = None;
            "keys are"
        };
        let reason = match (text_counts == wkt_bit, wkt_bit) {
            (true, true) => "the header's WKT bit is set",
            (true, false) => "the header's WKT bit is clear",
            (false, _) => "the other names no system",
        };
        Some(format!(
            "its GeoTIFF keys and its well-known text disagree; the {choice} used, since {reason}, \
             so {difference}"
        ))
    }

    /// This system, with the heights and units that only `others` state. They all agree with it.
    fn completed(&self, others: Vec<System>) -> Self {
        let (own, mut crs) = (self.system(), self.clone());
        let mut all = own.clone();
        others.into_iter().for_each(|other| all.fill_from(other));
        if own.horizontal.unit.is_none() && all.horizontal.kind != Some(Kind::Geographic) {
            let unit = all.horizontal.unit.as_ref().and_then(epsg::unit_code);
            keys::set_code(&mut crs.geo_keys, keys::LINEAR_UNIT, unit);
        }
        let heights = epsg::complete_vertical(all.vertical);
        if heights != own.vertical {
            crs.add_heights(&heights);
        }
        crs
    }

    /// States the height system: in the text if there can be one, and else in the keys.
    fn add_heights(&mut self, heights: &Vertical) {
        let text = self.to_wkt().filter(|_| heights.datum.is_some());
        let root = text.as_deref().and_then(Node::parse);
        match root.and_then(|root| wkt::compound_text(wkt::horizontal_node(&root)?, heights)) {
            Some(compound) => self.wkt = Some(compound),
            None => {
                let datum = heights.datum.as_ref().and_then(|datum| datum.code);
                let unit = heights.unit.as_ref().and_then(epsg::unit_code);
                keys::set_code(&mut self.geo_keys, keys::VERTICAL_TYPE, heights.code);
                keys::set_code(&mut self.geo_keys, keys::HEIGHT_DATUM, datum);
                keys::set_code(&mut self.geo_keys, keys::VERTICAL_UNIT, unit);
            }
        }
    }

    /// The meaning: that of the text, and that of the keys for whatever the text leaves open.
    fn system(&self) -> System {
        let (mut system, mut keys) = (self.text_system(), self.keys().read());
        // A stored mesh can hold keys that contradict its text. They then add nothing.
        if compare::compare(&system, &keys).is_err_and(|difference| difference.is_certain) {
            if system.horizontal.is_stated() {
                return system;
            }
            std::mem::swap(&mut system, &mut keys);
        }
        system.fill_from(keys);
        system.vertical = epsg::complete_vertical(system.vertical);
        system
    }

    fn text_system(&self) -> System {
        self.tree().as_ref().map(wkt::read).unwrap_or_default()
    }

    fn tree(&self) -> Option<Node<'_>> {
        Node::parse(self.wkt.as_deref()?)
    }

    fn keys(&self) -> Keys<'_> {
        Keys { directory: &self.geo_keys, doubles: &self.geo_doubles }
    }
}

/// Parses `EPSG:CODE`, or `EPSG:CODE+CODE` where the second is a height system.
impl FromStr for Crs {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse =
            |cause: &str| Error::Usage(format!("{text:?} is no coordinate system: {cause}"));
        let lower = text.trim().to_ascii_lowercase();
        let number = |part: &str| {
            let digits = part.trim().trim_start_matches("epsg:").trim();
            digits
                .parse()
                .ok()
                .filter(|code| epsg::CODES.contains(code) || epsg::definition(*code).is_some())
        };
        let codes = lower
            .strip_prefix("epsg:")
            .and_then(|rest| rest.split('+').map(number).collect::<Option<Vec<u32>>>());
        let (code, height_code) = match codes.as_deref() {
            Some(&[code]) => (code, None),
            Some(&[code, heights]) => (code, Some(heights)),
            _ => {
                return Err(refuse(
                    "expected EPSG:CODE or EPSG:CODE+CODE, with codes from 1024 to 32766",
                ));
            }
        };
        if epsg::vertical(code).is_some() {
            return Err(refuse("the horizontal system comes first, as in EPSG:26910+5703"));
        }
        let mut crs = Self::from_epsg(code).unwrap_or_else(|| {
            let mut by_number = Self::default();
            keys::set_code(&mut by_number.geo_keys, keys::PROJECTED_TYPE, Some(code));
            by_number
        });
        let Some(code) = height_code else { return Ok(crs) };
        if crs.system().vertical != Vertical::default() {
            return Err(refuse("the first code has a height system of its own"));
        }
        let heights = match epsg::vertical(code) {
            Some(known) => known,
            None if wkt::of_code(code).is_some() => {
                return Err(refuse("the second code is no height system"));
            }
            None => Vertical { code: Some(code), ..Vertical::default() },
        };
        crs.add_heights(&heights);
        Ok(crs)
    }
}

/// The EPSG codes, or else the name.
impl fmt::Display for Crs {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let System { horizontal, vertical } = self.system();
        let name = self.tree().and_then(|root| root.children[0].values.first().copied());
        let citation = self.geo_ascii.split('|').next().filter(|text| !text.is_empty());
        match (horizontal.code, vertical.code, name.or(citation)) {
            (Some(code), Some(heights), _) => write!(formatter, "EPSG:{code}+{heights}"),
            (Some(code), None, _) => write!(formatter, "EPSG:{code}"),
            (None, _, Some(name)) => write!(formatter, "{name:?}"),
            (None, _, None) => formatter.write_str("an unnamed system"),
        }
    }
}
