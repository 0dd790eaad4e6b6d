//! What a coordinate system means, whichever notation stated it.
//!
//! Files often state only a part, so nearly every field is optional. Lengths are in metres and
//! angles in degrees, whatever units the file used for them.

/// Two lengths of one unit, rounded differently, agree to this fraction. The international foot and
/// the US survey foot differ by twenty times as much.
const UNIT_TOLERANCE: f64 = 1e-7;

/// Everything that is known about x, y and z.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct System {
    pub horizontal: Horizontal,
    pub vertical: Vertical,
}

/// What x and y mean.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Horizontal {
    /// The EPSG code of the whole horizontal system.
    pub code: Option<u32>,
    pub name: Option<String>,
    pub kind: Option<Kind>,
    pub datum: Option<Datum>,
    pub ellipsoid: Option<Ellipsoid>,
    /// The longitude of the prime meridian, east of Greenwich.
    pub meridian: Option<f64>,
    /// The datum's shift to WGS 84, which is all that tells datums without a name apart.
    pub shift: Option<[f64; 7]>,
    pub projection: Option<Projection>,
    /// The unit of x and y: an angle if the system is geographic, else a length.
    pub unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Eastings and northings on a map.
    Projected,
    /// Longitudes and latitudes.
    Geographic,
    /// Distances from the centre of the Earth.
    Geocentric,
}

/// What z means.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Vertical {
    /// The EPSG code of the height system, which fixes its datum, unit and direction.
    pub code: Option<u32>,
    pub datum: Option<Datum>,
    pub unit: Option<Unit>,
    /// Whether z grows downward.
    pub is_depth: Option<bool>,
}

/// A geodetic or vertical datum: what ties coordinates to the Earth.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Datum {
    pub code: Option<u32>,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Ellipsoid {
    pub name: String,
    pub semi_major_axis: f64,
    /// Zero for a sphere.
    pub inverse_flattening: f64,
}

/// A map projection, with the names that the file gave to its method and parameters.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Projection {
    pub method: String,
    pub parameters: Vec<(String, f64)>,
    /// Whether one axis points west, as in South Africa and Czechia.
    pub has_westing: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Unit {
    pub name: String,
    /// In metres or in degrees.
    pub size: f64,
}

impl System {
    /// Takes from `other` whatever is not known here.
    pub fn fill_from(&mut self, other: Self) {
        self.horizontal.fill_from(other.horizontal);
        self.vertical.fill_from(other.vertical);
    }
}

impl Horizontal {
    /// Whether a system is named or defined. A unit alone is not a system.
    pub fn is_stated(&self) -> bool {
        self.kind.is_some() || self.code.is_some()
    }

    /// Takes from `other` whatever is not known here. A code fixes its unit, so with another unit
    /// the system has no code.
    pub fn fill_from(&mut self, other: Self) {
        let is_in_other_unit =
            self.unit.as_ref().zip(other.unit.as_ref()).is_some_and(Unit::differ);
        if !is_in_other_unit {
            self.code = self.code.or(other.code);
        } else if self.code == other.code {
            self.code = None;
        }
        self.name = self.name.take().or(other.name);
        self.kind = self.kind.or(other.kind);
        self.datum = self.datum.take().or(other.datum);
        self.ellipsoid = self.ellipsoid.take().or(other.ellipsoid);
        self.meridian = self.meridian.or(other.meridian);
        self.shift = self.shift.or(other.shift);
        self.projection = self.projection.take().or(other.projection);
        self.unit = self.unit.take().or(other.unit);
    }
}

impl Vertical {
    /// Heights above the horizontal system's ellipsoid, as satellite receivers measure them.
    pub fn ellipsoidal(unit: Option<Unit>) -> Self {
        let datum = Datum { code: None, name: "Ellipsoid".into() };
        Self { code: None, datum: Some(datum), unit, is_depth: Some(false) }
    }

    pub fn is_ellipsoidal(&self) -> bool {
        self.datum == Self::ellipsoidal(None).datum
    }

    /// Takes from `other` whatever is not known here.
    pub fn fill_from(&mut self, other: Self) {
        self.code = self.code.or(other.code);
        self.datum = self.datum.take().or(other.datum);
        self.unit = self.unit.take().or(other.unit);
        self.is_depth = self.is_depth.or(other.is_depth);
    }
}

impl Ellipsoid {
    pub fn flattening(&self) -> f64 {
        if self.inverse_flattening == 0.0 { 0.0 } else { 1.0 / self.inverse_flattening }
    }
}

impl Unit {
    pub fn degree() -> Self {
        Self { name: "degree".into(), size: 1.0 }
    }

    /// Whether the sizes differ by more than rounding.
    pub fn differ((first, second): (&Self, &Self)) -> bool {
        (first.size - second.size).abs() > UNIT_TOLERANCE * first.size.max(second.size)
    }
}

/// A name without what the dialects write differently: case, spaces, punctuation, ESRI's `D_` before
/// a datum and WKT2's "ensemble" after it. The plus stays, since CH1903+ is not CH1903.
pub(super) fn comparable(name: &str) -> String {
    let lower = name.to_lowercase();
    let letters = lower.strip_prefix("d_").unwrap_or(&lower).chars();
    let letters: String = letters.filter(|&mark| mark.is_alphanumeric() || mark == '+').collect();
    letters.strip_suffix("ensemble").unwrap_or(&letters).into()
}
