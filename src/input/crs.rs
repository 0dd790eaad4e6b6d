//! Coordinate reference systems.

use std::cmp::Ordering;
use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::crs_text::Node;
use super::lines::{Lines, MAX_LINE_BYTES, decode};
use super::source;
use crate::error::{Error, Result};

// GeoTIFF key ids.
const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_TYPE: u16 = 2048;
const PROJECTED_TYPE: u16 = 3072;
const PROJECTION: u16 = 3074;
const PROJECTION_METHOD: u16 = 3075;
const VERTICAL_TYPE: u16 = 4096;
const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// The tag of the GeoTIFF record that holds floating-point values.
pub(super) const DOUBLES_TAG: u16 = 34736;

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
    /// The horizontal system with this EPSG code, if there is one.
    pub fn from_epsg(code: u32) -> Option<Self> {
        let code = u16::try_from(code).ok().filter(|code| (1..USER_DEFINED).contains(code))?;
        let geo_keys = vec![1, 1, 0, 1, PROJECTED_TYPE, 0, 1, code];
        Some(Self { geo_keys, ..Self::default() })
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
        from_text.or_else(|| {
            self.code(if self.has_projection() { PROJECTED_TYPE } else { GEOGRAPHIC_TYPE })
        })
    }

    /// Well-known text, as for a `.prj` file: the file's own, or else that of its EPSG code.
    pub fn to_wkt(&self) -> Option<String> {
        self.wkt.clone()
    }

    /// Whether x and y are angles.
    pub(crate) fn is_geographic(&self) -> bool {
        match self.tree().as_ref().and_then(horizontal) {
            Some(system) => {
                let on_ellipsoid = |axes: &Node| axes.values.first() == Some(&"ellipsoidal");
                system.is(&GEOGRAPHIC) || system.child(&["CS"]).is_some_and(on_ellipsoid)
            }
            None => match self.key(MODEL_TYPE) {
                Some(model) => model == MODEL_GEOGRAPHIC,
                None => !self.has_projection() && self.key(GEOGRAPHIC_TYPE).is_some(),
            },
        }
    }

    /// Whether it says nothing about x and y.
    pub(crate) fn is_empty(&self) -> bool {
        let named =
            self.tree().is_some_and(|tree| horizontal(&tree).is_some() || tree.epsg().is_some());
        !named && !self.has_projection() && !self.is_geographic() && self.epsg().is_none()
    }

    /// Whether points in the two can be mixed. A height system counts only if both state one.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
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
            _ => !self.geo_keys.is_empty() && self.horizontal_keys() == other.horizontal_keys(),
        }
    }

    /// A total order in which the fuller of two statements of one system is the greater.
    pub(super) fn compare_detail(&self, other: &Self) -> Ordering {
        let detail = |crs: &Self| {
            let doubles: Vec<u64> = crs.geo_doubles.iter().map(|value| value.to_bits()).collect();
            let texts = (crs.wkt.clone(), crs.geo_ascii.clone());
            (crs.vertical_epsg(), crs.epsg(), texts, crs.geo_keys.clone(), doubles)
        };
        detail(self).cmp(&detail(other))
    }

    fn vertical_epsg(&self) -> Option<u32> {
        let from_text = self.tree().and_then(|tree| tree.find(&VERTICAL)?.epsg());
        from_text.or_else(|| self.code(VERTICAL_TYPE))
    }

    fn tree(&self) -> Option<Node<'_>> {
        Node::parse(self.wkt.as_deref()?)
    }

    /// Each GeoTIFF key as its id, the record that holds its value, the count, and the value or index.
    fn keys(&self) -> impl Iterator<Item = [u16; 4]> {
        self.geo_keys.as_chunks().0.iter().skip(1).copied()
    }

    fn key(&self, id: u16) -> Option<u16> {
        self.keys().find(|key| key[0] == id && key[1] == 0 && key[3] != 0).map(|key| key[3])
    }

    fn code(&self, id: u16) -> Option<u32> {
        self.key(id).filter(|&code| code < USER_DEFINED).map(u32::from)
    }

    fn has_projection(&self) -> bool {
        let stated = |id| self.key(id).is_some();
        match self.key(MODEL_TYPE) {
            Some(MODEL_GEOGRAPHIC) => false,
            Some(MODEL_PROJECTED) if stated(GEOGRAPHIC_TYPE) => true,
            _ => [PROJECTED_TYPE, PROJECTION, PROJECTION_METHOD].into_iter().any(stated),
        }
    }

    /// The numeric keys that define x and y. Citations are free text, so they are left out.
    fn horizontal_keys(&self) -> Vec<(u16, f64)> {
        let value = |[id, place, _, value]: [u16; 4]| match place {
            0 => Some((id, f64::from(value))),
            DOUBLES_TAG => Some((id, *self.geo_doubles.get(usize::from(value))?)),
            _ => None,
        };
        let defining = |key: &[u16; 4]| (GEOGRAPHIC_TYPE..VERTICAL_TYPE).contains(&key[0]);
        self.keys().filter(defining).filter_map(value).collect()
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
