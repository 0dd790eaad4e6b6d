//! Coordinate reference systems.

mod keys;
mod text;

use std::cmp::Ordering;
use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::formats::lines::{Lines, MAX_LINE_BYTES, decode};
use crate::formats::source;
pub(crate) use keys::DOUBLES_TAG;
use keys::Keys;
use text::Node;

const PROJECTED: [&str; 3] = ["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: [&str; 3] = ["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS"];
const GEODETIC: [&str; 2] = ["GEODCRS", "GEODETICCRS"];
const VERTICAL: [&str; 4] = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];

/// A coordinate reference system as a file states it: well-known text, GeoTIFF keys, or both.
///
/// The default states nothing.
///
/// ```
/// let lambert = mintin::Crs::from_epsg(2154).unwrap();
/// assert_eq!(lambert.epsg(), Some(2154));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Crs {
    pub(crate) wkt: Option<String>,
    /// The GeoTIFF key directory, with its four header words.
    pub(crate) geo_keys: Vec<u16>,
    /// Always finite.
    pub(crate) geo_doubles: Vec<f64>,
    pub(crate) geo_ascii: String,
}

impl Crs {
    /// The horizontal system with this EPSG code, if the built-in table has it.
    pub fn from_epsg(code: u32) -> Option<Self> {
        Self::from_wkt(keys::definition(code.try_into().ok()?)?)
    }

    /// The system that this well-known text, of version 1 or 2, describes. `None` for other text.
    pub fn from_wkt(text: &str) -> Option<Self> {
        Node::parse(text).map(|_| Self { wkt: Some(text.trim().to_owned()), ..Self::default() })
    }

    /// The system in a `.prj` file.
    pub(crate) fn from_file(path: &Path) -> Result<Self> {
        let mut lines = Lines::new(path, source::open(path)?)?;
        let mut text = String::new();
        while text.len() < MAX_LINE_BYTES
            && let Some(line) = lines.next()?
        {
            text += decode(line).trim();
        }
        Self::from_wkt(&text).ok_or_else(|| Error::input(path, "holds no well-known text"))
    }

    /// The EPSG code of the horizontal system, if it is stated.
    pub fn epsg(&self) -> Option<u32> {
        let from_text = self.tree().and_then(|tree| horizontal(&tree)?.epsg());
        from_text.or_else(|| self.keys().epsg().map(u32::from))
    }

    /// Well-known text, as for a `.prj` file: the file's own, or else what its keys amount to.
    pub fn to_wkt(&self) -> Option<String> {
        self.wkt.clone().or_else(|| self.keys().to_wkt())
    }

    /// Whether x and y are angles.
    pub(crate) fn is_geographic(&self) -> bool {
        match self.tree().as_ref().and_then(horizontal) {
            Some(system) => {
                let on_ellipsoid = |axes: &Node| axes.values.first() == Some(&"ellipsoidal");
                system.is(&GEOGRAPHIC) || system.child(&["CS"]).is_some_and(on_ellipsoid)
            }
            None => self.keys().is_geographic(),
        }
    }

    /// Whether it says nothing about x and y.
    pub(crate) fn is_empty(&self) -> bool {
        let named =
            self.tree().is_some_and(|tree| horizontal(&tree).is_some() || tree.epsg().is_some());
        !named && !self.keys().is_projected() && !self.is_geographic() && self.epsg().is_none()
    }

    /// Whether points in the two can be mixed. A height system counts only if both state one.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        if let (Some(ours), Some(theirs)) = (self.vertical_epsg(), other.vertical_epsg())
            && ours != theirs
        {
            return false;
        }
        if let (Some(ours), Some(theirs)) = (self.epsg(), other.epsg()) {
            return ours == theirs;
        }
        match (self.tree(), other.tree()) {
            (Some(ours), Some(theirs)) => horizontal(&ours) == horizontal(&theirs),
            _ => !self.geo_keys.is_empty() && self.keys().horizontal() == other.keys().horizontal(),
        }
    }

    /// A total order in which the fuller of two statements of one system is the greater.
    pub(crate) fn compare_detail(&self, other: &Self) -> Ordering {
        let detail = |crs: &Self| {
            let doubles: Vec<u64> = crs.geo_doubles.iter().map(|value| value.to_bits()).collect();
            let texts = (crs.wkt.clone(), crs.geo_ascii.clone());
            (crs.vertical_epsg(), crs.epsg(), texts, crs.geo_keys.clone(), doubles)
        };
        detail(self).cmp(&detail(other))
    }

    fn vertical_epsg(&self) -> Option<u32> {
        let from_text = self.tree().and_then(|tree| tree.find(&VERTICAL)?.epsg());
        from_text.or_else(|| self.keys().vertical_epsg().map(u32::from))
    }

    fn tree(&self) -> Option<Node<'_>> {
        Node::parse(self.wkt.as_deref()?)
    }

    fn keys(&self) -> Keys<'_> {
        Keys { directory: &self.geo_keys, doubles: &self.geo_doubles }
    }
}

fn horizontal<'t, 'a>(tree: &'t Node<'a>) -> Option<&'t Node<'a>> {
    tree.find(&[&PROJECTED[..], &GEOGRAPHIC, &GEODETIC].concat())
}

/// The EPSG codes, or else the name.
impl fmt::Display for Crs {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = self.tree().and_then(|tree| tree.values.first().copied());
        let citation = self.geo_ascii.split('|').next().filter(|text| !text.is_empty());
        match (self.epsg(), self.vertical_epsg(), name.or(citation)) {
            (Some(code), Some(vertical), _) => write!(formatter, "EPSG:{code}+{vertical}"),
            (Some(code), None, _) => write!(formatter, "EPSG:{code}"),
            (None, _, Some(name)) => write!(formatter, "{name:?}"),
            (None, _, None) => formatter.write_str("an unnamed system"),
        }
    }
}
