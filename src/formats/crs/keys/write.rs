//! GeoTIFF keys for a system, whichever notation stated it.
//!
//! Keys can say less than well-known text. So each way to state x and y is tried in turn, read back
//! and compared with the system, and the first that means the same is taken.

use std::collections::BTreeMap;

use super::{
    ANGULAR_UNIT, DATUM, DOUBLES_TAG, ELLIPSOID, FALSE_ORIGIN, GEOGRAPHIC_TYPE, HEIGHT_DATUM,
    INVERSE_FLATTENING, Keys, LINEAR_UNIT, LINEAR_UNIT_SIZE, METHODS, MODEL_GEOCENTRIC,
    MODEL_GEOGRAPHIC, MODEL_PROJECTED, MODEL_TYPE, PRIME_MERIDIAN_LONGITUDE, PROJECTED_TYPE,
    PROJECTION, PROJECTION_METHOD, SEMI_MAJOR_AXIS, SEMI_MINOR_AXIS, SHIFT_TO_WGS_84, USER_DEFINED,
    VERTICAL_TYPE, VERTICAL_UNIT,
};
use crate::formats::crs::compare::compare;
use crate::formats::crs::projection::{Canonical, Quantity};
use crate::formats::crs::system::{Horizontal, Kind, System, Unit, Vertical};
use crate::formats::crs::{Crs, epsg, wkt};

/// The tag of the GeoTIFF record that holds the keys' text.
pub(crate) const TEXT_TAG: u16 = 34737;

const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CITATION: u16 = 2049;
const PROJECTED_CITATION: u16 = 3073;
const VERTICAL_CITATION: u16 = 4097;
const PIXEL_IS_AREA: u32 = 1;
const DEGREE: u32 = 9102;
const METRE: u32 = 9001;
/// EPSG's first systems with three axes, which counted in minutes and seconds and have been replaced.
const WITHDRAWN_3D_CODES: std::ops::RangeInclusive<u32> = 4327..=4388;
/// A key's text is found by 16-bit offsets, which names of this length cannot overflow.
const MAX_NAME_BYTES: usize = 200;
/// GDAL 3.6 reads no longer well-known text from a key.
const MAX_WKT_BYTES: usize = 2380;

/// The methods whose parameters do not all go in the first key that may hold them, and the keys
/// that they use instead.
const OTHER_KEYS: &[(&[u32], &[u16])] = &[
    (&[8], &[3084, 3085, 3086, 3087]),
    (&[3, 9815, 10, 14], &[3088, 3089]),
    (&[3, 9815], &[3093]),
    (&[15], &[3095]),
];

/// The three records that state a system in a GeoTIFF.
pub(crate) struct GeoKeys {
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

#[derive(Clone)]
enum Value {
    Code(u16),
    Numbers(Vec<f64>),
    Text(String),
}

/// Values by their keys' ids.
#[derive(Clone, Default)]
struct KeySet(BTreeMap<u16, Value>);

impl Crs {
    /// The keys for a raster in this system, and a warning if they do not say all of it to every
    /// reader.
    pub(crate) fn to_geo_keys(&self) -> (Option<GeoKeys>, Option<String>) {
        let System { horizontal, vertical } = self.system();
        let candidates = by_code(&horizontal).into_iter().chain(by_definition(&horizontal));
        let own = self.keys().horizontal().is_stated().then(|| copied(self.keys()));
        if let Some(mut keys) = candidates.chain(own).find(|keys| keys.means(&horizontal)) {
            let warning = keys.add_heights(&vertical, &horizontal);
            return (Some(keys.encode()), warning);
        }
        let one_line = |text: String| text.lines().map(str::trim).collect::<String>();
        let Some(text) = self.to_wkt().map(one_line).filter(|text| text.len() <= MAX_WKT_BYTES)
        else {
            let is_lost = horizontal.is_stated() || self.wkt.is_some() || vertical.datum.is_some();
            let warning = format!("names no coordinate system, since GeoTIFF cannot state {self}");
            return (None, is_lost.then_some(warning));
        };
        // This is how GDAL and ArcGIS store a system that has no keys.
        let mut keys = KeySet::of_model(USER_DEFINED);
        keys.set_text(PROJECTED_CITATION, format!("ESRI PE String = {}", plain(&text, usize::MAX)));
        let warning = format!(
            "GeoTIFF has no keys for {self}, so it is stored as well-known text, which GDAL reads \
             but other programs may not"
        );
        (Some(keys.encode()), Some(warning))
    }
}

fn by_code(system: &Horizontal) -> Option<KeySet> {
    let code = system.code.filter(|code| epsg::CODES.contains(code))?;
    let (model, id) = match system.kind? {
        Kind::Projected => (MODEL_PROJECTED, PROJECTED_TYPE),
        Kind::Geographic => (MODEL_GEOGRAPHIC, GEOGRAPHIC_TYPE),
        Kind::Geocentric => (MODEL_GEOCENTRIC, GEOGRAPHIC_TYPE),
    };
    // The key for x and y takes no system with three axes.
    if has_ellipsoidal_heights(code) && model == MODEL_GEOGRAPHIC {
        return None;
    }
    let mut keys = KeySet::of_model(model);
    keys.set_code(id, code);
    if let Some(unit) = system.unit.as_ref().filter(|_| model == MODEL_PROJECTED) {
        keys.set_length_unit(unit);
    }
    Some(keys)
}

/// The system by its datum, unit and projection: once for each method that the keys know.
fn by_definition(system: &Horizontal) -> Vec<KeySet> {
    let Some(mut keys) = on_datum(system) else { return Vec::new() };
    let (Some(projection), Some(unit)) = (&system.projection, &system.unit) else {
        return Vec::from_iter((system.kind == Some(Kind::Geographic)).then_some(keys));
    };
    keys.set_code(MODEL_TYPE, MODEL_PROJECTED);
    keys.set_code(PROJECTED_TYPE, USER_DEFINED);
    keys.set_code(PROJECTION, USER_DEFINED);
    keys.set_text(CITATION, plain(system.name.as_deref().unwrap_or("unnamed"), MAX_NAME_BYTES));
    keys.set_length_unit(unit);
    let projection = Canonical::new(projection, system.ellipsoid.as_ref());
    let with_method = |&(method, _, parameters): &(u32, &str, &[super::Parameter])| {
        let mut keys = keys.clone();
        keys.set_code(PROJECTION_METHOD, method);
        let others = OTHER_KEYS.iter().filter(|(methods, _)| methods.contains(&method));
        for (name, ids) in parameters.iter().chain(&FALSE_ORIGIN) {
            let other = others.clone().flat_map(|other| other.1).find(|id| ids.contains(id));
            let size = if Quantity::of(name) == Quantity::Length { unit.size } else { 1.0 };
            keys.set_number(*other.unwrap_or(&ids[0]), projection.value_of_stated(name) / size);
        }
        keys
    };
    METHODS.iter().map(with_method).collect()
}

/// Longitudes and latitudes in degrees on the system's datum.
fn on_datum(system: &Horizontal) -> Option<KeySet> {
    let mut keys = KeySet::of_model(MODEL_GEOGRAPHIC);
    keys.set_code(ANGULAR_UNIT, DEGREE);
    let datum = system.datum.as_ref().and_then(|datum| datum.code);
    let fits = |&code: &u32| {
        let known = wkt::of_code(code).unwrap_or_default().horizontal;
        known.unit == Some(Unit::degree()) && known.meridian == system.meridian
    };
    if let Some(code) = datum.into_iter().flat_map(epsg::geographic_systems).find(fits) {
        keys.set_code(GEOGRAPHIC_TYPE, code);
        return Some(keys);
    }
    let shape = system.ellipsoid.as_ref()?;
    let name = system.datum.as_ref().map_or("unknown", |datum| &datum.name);
    let [name, shape_name] = [name, &shape.name].map(|name| plain(name, MAX_NAME_BYTES));
    // GDAL reads the names of parts without a code from this form.
    let citation = format!("GCS Name = {name}|Datum = {name}|Ellipsoid = {shape_name}|");
    keys.set_text(GEOGRAPHIC_CITATION, citation);
    keys.set_code(GEOGRAPHIC_TYPE, USER_DEFINED);
    keys.set_code(DATUM, datum.unwrap_or(USER_DEFINED));
    keys.set_code(ELLIPSOID, USER_DEFINED);
    keys.set_number(SEMI_MAJOR_AXIS, shape.semi_major_axis);
    if shape.inverse_flattening == 0.0 {
        keys.set_number(SEMI_MINOR_AXIS, shape.semi_major_axis);
    } else {
        keys.set_number(INVERSE_FLATTENING, shape.inverse_flattening);
    }
    keys.set_number(PRIME_MERIDIAN_LONGITUDE, system.meridian.unwrap_or(0.0));
    if let Some(shift) = system.shift {
        keys.0.insert(SHIFT_TO_WGS_84, Value::Numbers(shift.into()));
    }
    Some(keys)
}

/// A file's own keys for x and y, which may define what this crate does not understand.
fn copied(own: Keys) -> KeySet {
    let is_projected = own.kind() == Some(Kind::Projected);
    let mut keys = KeySet::of_model(if is_projected { MODEL_PROJECTED } else { MODEL_GEOGRAPHIC });
    for &[id, record, _, value] in own.entries() {
        match (id, record, own.number(id)) {
            (GEOGRAPHIC_TYPE..VERTICAL_TYPE, 0, _) => keys.set_code(id, value.into()),
            (GEOGRAPHIC_TYPE..VERTICAL_TYPE, _, Some(number)) => keys.set_number(id, number),
            _ => {}
        }
    }
    keys.0.extend(own.shift().map(|shift| (SHIFT_TO_WGS_84, Value::Numbers(shift.into()))));
    keys
}

fn has_ellipsoidal_heights(code: u32) -> bool {
    epsg::definition(code).is_some_and(|text| text.contains("CS[ellipsoidal,3]"))
}

/// The code of longitudes, latitudes and heights above the ellipsoid on a datum.
fn code_with_ellipsoidal_heights(datum: u32) -> Option<u32> {
    let datum_of = |code| wkt::of_code(code)?.horizontal.datum?.code;
    let mut codes = epsg::CODES.filter(|code| !WITHDRAWN_3D_CODES.contains(code));
    codes.find(|&code| has_ellipsoidal_heights(code) && datum_of(code) == Some(datum))
}

/// The start of `text` in printable ASCII, without the bar that ends a key's text.
fn plain(text: &str, max_bytes: usize) -> String {
    let printable = |mark: char| if mark.is_ascii_graphic() && mark != '|' { mark } else { ' ' };
    text.chars().take(max_bytes).map(printable).collect()
}

impl KeySet {
    fn of_model(model: u32) -> Self {
        let mut keys = Self::default();
        keys.set_code(MODEL_TYPE, model);
        keys.set_code(RASTER_TYPE, PIXEL_IS_AREA);
        keys
    }

    fn set_code(&mut self, id: u16, code: u32) {
        self.0.insert(id, Value::Code(code.try_into().unwrap_or(USER_DEFINED as u16)));
    }

    fn set_number(&mut self, id: u16, number: f64) {
        self.0.insert(id, Value::Numbers(vec![number]));
    }

    fn set_text(&mut self, id: u16, text: String) {
        self.0.insert(id, Value::Text(text));
    }

    fn set_length_unit(&mut self, unit: &Unit) {
        let code = epsg::unit_code(unit);
        self.set_code(LINEAR_UNIT, code.unwrap_or(USER_DEFINED));
        if code.is_none() {
            self.set_number(LINEAR_UNIT_SIZE, unit.size);
        }
    }

    /// Whether these keys, read back, state `system`.
    fn means(&self, system: &Horizontal) -> bool {
        let GeoKeys { directory, doubles, .. } = self.encode();
        let read = Keys { directory: &directory, doubles: &doubles }.read().horizontal;
        // A comparison passes over all that only one side states.
        let is_whole = read.kind == system.kind;
        let [ours, theirs] =
            [read, system.clone()].map(|horizontal| System { horizontal, ..System::default() });
        is_whole && compare(&ours, &theirs).is_ok()
    }

    /// States the height system, or returns a warning about what cannot be stated.
    fn add_heights(&mut self, heights: &Vertical, horizontal: &Horizontal) -> Option<String> {
        let unit = heights.unit.as_ref().and_then(epsg::unit_code);
        let name = heights.datum.as_ref().map_or("unknown", |datum| &datum.name);
        let datum = heights.datum.as_ref().and_then(|datum| datum.code);
        // GDAL passes over the code for heights above the ellipsoid if x and y are projected.
        let is_geographic = horizontal.kind == Some(Kind::Geographic);
        let code = if heights.is_ellipsoidal() && unit == Some(METRE) && is_geographic {
            horizontal.datum.as_ref().and_then(|datum| code_with_ellipsoidal_heights(datum.code?))
        } else {
            heights.code
        };
        if let Some(code) = code {
            self.set_code(VERTICAL_TYPE, code);
            let name = epsg::vertical_name(code).unwrap_or(name);
            self.set_text(VERTICAL_CITATION, plain(name, MAX_NAME_BYTES));
            unit.into_iter().for_each(|unit| self.set_code(VERTICAL_UNIT, unit));
            return None;
        }
        // Readers assume heights, in the unit of x and y.
        let has_own_unit =
            heights.unit.as_ref().zip(horizontal.unit.as_ref()).is_some_and(Unit::differ);
        let is_depth = heights.is_depth == Some(true);
        if heights.datum.is_none() && !has_own_unit && !is_depth {
            return None;
        }
        let (Some(unit), false) = (unit, is_depth) else {
            let cause = if is_depth { "measures depths" } else { "has no standard unit" };
            return Some(format!(
                "the height system, on the datum {name:?}, is left out: it has no EPSG code and \
                 {cause}, which GeoTIFF cannot state"
            ));
        };
        self.set_code(VERTICAL_TYPE, USER_DEFINED);
        self.set_text(VERTICAL_CITATION, plain(name, MAX_NAME_BYTES));
        self.set_code(HEIGHT_DATUM, datum.unwrap_or(USER_DEFINED));
        self.set_code(VERTICAL_UNIT, unit);
        (heights.datum.is_some() && datum.is_none()).then(|| {
            format!("the height datum {name:?} has no EPSG code, so GeoTIFF keeps only its name")
        })
    }

    fn encode(&self) -> GeoKeys {
        // GDAL reports a height system only from version 1.1 of the keys on.
        let mut directory = vec![1, 1, 1, self.0.len() as u16];
        let (mut doubles, mut text) = (Vec::new(), String::new());
        for (&id, value) in &self.0 {
            let (record, count, word) = match value {
                Value::Code(code) => (0, 1, usize::from(*code)),
                Value::Numbers(numbers) => {
                    doubles.extend(numbers);
                    (DOUBLES_TAG, numbers.len(), doubles.len() - numbers.len())
                }
                Value::Text(value) => {
                    text += &format!("{value}|");
                    (TEXT_TAG, value.len() + 1, text.len() - value.len() - 1)
                }
            };
            directory.extend([id, record, count as u16, word as u16]);
        }
        GeoKeys { directory, doubles, text }
    }
}
