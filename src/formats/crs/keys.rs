//! GeoTIFF keys, the notation of rasters, and of LAS files before version 1.4.
//!
//! The key directory is a header of four words, then four words for each key: its id, the record
//! that holds its value, a count, and the value itself or its index in that record. A system is
//! either one EPSG code, or "user-defined" by further keys.

mod write;

use super::epsg::{self, VERTICAL_DATUM};
use super::projection::Quantity;
use super::system::{Datum, Ellipsoid, Horizontal, Kind, Projection, System, Unit, Vertical};
use super::wkt;
pub(crate) use write::{GeoKeys, TEXT_TAG};

/// The tag of the GeoTIFF record that holds floating-point values.
pub(crate) const DOUBLES_TAG: u16 = 34736;

const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_TYPE: u16 = 2048;
const DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNIT: u16 = 2054;
const ANGULAR_UNIT_SIZE: u16 = 2055;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
const SHIFT_TO_WGS_84: u16 = 2062;
pub(super) const PROJECTED_TYPE: u16 = 3072;
const PROJECTION: u16 = 3074;
const PROJECTION_METHOD: u16 = 3075;
pub(super) const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
pub(super) const VERTICAL_TYPE: u16 = 4096;
pub(super) const HEIGHT_DATUM: u16 = 4098;
pub(super) const VERTICAL_UNIT: u16 = 4099;

const MODEL_PROJECTED: u32 = 1;
const MODEL_GEOGRAPHIC: u32 = 2;
const MODEL_GEOCENTRIC: u32 = 3;
/// Codes below this are EPSG's. Those above it are private, and say nothing to others.
const USER_DEFINED: u32 = 32767;
/// GeoTIFF 1.0's own codes for heights above each ellipsoid.
const ELLIPSOIDAL_HEIGHTS: std::ops::RangeInclusive<u32> = 5001..=5033;

/// A projection's parameter: its name in WKT1, and the keys that may hold it.
type Parameter = (&'static str, &'static [u16]);
const PARALLEL_1: Parameter = ("standard_parallel_1", &[3078]);
const PARALLEL_2: Parameter = ("standard_parallel_2", &[3079]);
const LATITUDE: Parameter = ("latitude_of_origin", &[3081, 3085, 3089]);
const MERIDIAN: Parameter = ("central_meridian", &[3080, 3084, 3088, 3095]);
const CENTRE_LATITUDE: Parameter = ("latitude_of_center", LATITUDE.1);
const CENTRE_LONGITUDE: Parameter = ("longitude_of_center", MERIDIAN.1);
const SCALE: Parameter = ("scale_factor", &[3092, 3093]);
const AZIMUTH: Parameter = ("azimuth", &[3094]);
const GRID_ANGLE: Parameter = ("rectified_grid_angle", &[3096]);
const FALSE_ORIGIN: [Parameter; 2] =
    [("false_easting", &[3082, 3086, 3090]), ("false_northing", &[3083, 3087, 3091])];
const SCALED: &[Parameter] = &[LATITUDE, MERIDIAN, SCALE];
const OBLIQUE: &[Parameter] = &[CENTRE_LATITUDE, CENTRE_LONGITUDE, AZIMUTH, GRID_ANGLE, SCALE];

/// Each method's GeoTIFF code, its name in WKT1, and its parameters besides the false origin. A
/// code's first entry whose parameters are all there counts.
const METHODS: &[(u32, &str, &[Parameter])] = &[
    (1, "Transverse_Mercator", SCALED),
    (3, "Hotine_Oblique_Mercator", OBLIQUE),
    (7, "Mercator_2SP", &[PARALLEL_1, MERIDIAN]),
    (7, "Mercator_1SP", &[MERIDIAN, SCALE]),
    (8, "Lambert_Conformal_Conic_2SP", &[PARALLEL_1, PARALLEL_2, LATITUDE, MERIDIAN]),
    (9, "Lambert_Conformal_Conic_1SP", SCALED),
    (10, "Lambert_Azimuthal_Equal_Area", &[CENTRE_LATITUDE, CENTRE_LONGITUDE]),
    (11, "Albers_Conic_Equal_Area", &[PARALLEL_1, PARALLEL_2, CENTRE_LATITUDE, CENTRE_LONGITUDE]),
    (14, "Stereographic", SCALED),
    (15, "Polar_Stereographic", SCALED),
    (16, "Oblique_Stereographic", SCALED),
    (18, "Cassini_Soldner", &[LATITUDE, MERIDIAN]),
    (22, "Polyconic", &[LATITUDE, MERIDIAN]),
    (26, "New_Zealand_Map_Grid", &[LATITUDE, MERIDIAN]),
    (27, "Transverse_Mercator_South_Orientated", SCALED),
    (9815, "Hotine_Oblique_Mercator_Azimuth_Center", OBLIQUE),
];

/// The key directory and the record of floating-point values that it points into.
#[derive(Clone, Copy)]
pub(super) struct Keys<'a> {
    pub directory: &'a [u16],
    pub doubles: &'a [f64],
}

impl<'a> Keys<'a> {
    /// What the keys say, completed by what their EPSG codes stand for.
    pub fn read(self) -> System {
        let mut system = System { horizontal: self.horizontal(), vertical: self.vertical() };
        if let Some(known) = system.horizontal.code.and_then(wkt::of_code) {
            // The code counts, with the keys' unit. A compound system's code names its two parts.
            let unit = system.horizontal.unit.filter(|_| self.kind() == known.horizontal.kind);
            system.horizontal = Horizontal { unit, ..Horizontal::default() };
            system.fill_from(known);
            system.vertical = epsg::complete_vertical(system.vertical);
        }
        system
    }

    fn entries(self) -> impl Iterator<Item = &'a [u16; 4]> {
        self.directory.as_chunks().0.iter().skip(1)
    }

    /// The key's value, if that is a number. Citations are text, and so have none.
    fn number(self, id: u16) -> Option<f64> {
        match *self.entries().find(|entry| entry[0] == id)? {
            [_, 0, _, value] => Some(value.into()),
            [_, DOUBLES_TAG, _, index] => self.doubles.get(usize::from(index)).copied(),
            _ => None,
        }
    }

    /// An EPSG code or [`USER_DEFINED`].
    fn choice(self, id: u16) -> Option<u32> {
        self.number(id).map(|value| value as u32).filter(|code| (1..=USER_DEFINED).contains(code))
    }

    fn code(self, id: u16) -> Option<u32> {
        self.choice(id).filter(|&code| code != USER_DEFINED)
    }

    fn kind(self) -> Option<Kind> {
        let is_stated = |id| self.choice(id).is_some();
        let has_projection =
            [PROJECTED_TYPE, PROJECTION, PROJECTION_METHOD].into_iter().any(is_stated);
        match self.choice(MODEL_TYPE) {
            Some(MODEL_GEOGRAPHIC) => Some(Kind::Geographic),
            _ if has_projection => Some(Kind::Projected),
            _ if !is_stated(GEOGRAPHIC_TYPE) => None,
            Some(MODEL_PROJECTED) => Some(Kind::Projected),
            Some(MODEL_GEOCENTRIC) => Some(Kind::Geocentric),
            _ => Some(Kind::Geographic),
        }
    }

    fn horizontal(self) -> Horizontal {
        let kind = self.kind();
        let is_projected = kind == Some(Kind::Projected);
        let code = self.code(if is_projected { PROJECTED_TYPE } else { GEOGRAPHIC_TYPE });
        let unit = match kind {
            Some(Kind::Geographic) if code.is_none() => self.angle_unit().or(Some(Unit::degree())),
            Some(Kind::Geographic) => self.angle_unit(),
            _ => self.length_unit(),
        };
        let metres = unit.as_ref().map_or(1.0, |unit| unit.size);
        let projection = is_projected.then(|| self.projection(metres)).flatten();
        // A projection that is not understood is named by its keys, so that only the same keys match.
        let name = (is_projected && projection.is_none()).then(|| self.projection_keys()).flatten();
        Horizontal { code, name, kind, projection, unit, ..self.geodetic_datum() }
    }

    /// The datum, ellipsoid and prime meridian, each by its code or else by its numbers.
    fn geodetic_datum(self) -> Horizontal {
        let base = self.code(GEOGRAPHIC_TYPE);
        let of_base = |code| wkt::of_code(code)?.horizontal.datum?.code;
        let datum = base.and_then(of_base).or(self.code(DATUM));
        let mut system = datum.map(epsg::geodetic_datum).unwrap_or_default();
        let meridian = self.code(PRIME_MERIDIAN).and_then(epsg::meridian);
        let longitude = self.number(PRIME_MERIDIAN_LONGITUDE).map(|angle| angle * self.degrees());
        let ellipsoid = self.code(ELLIPSOID).and_then(epsg::ellipsoid).or_else(|| self.ellipsoid());
        system.fill_from(Horizontal {
            datum: base.map(|code| Datum { code: None, name: format!("that of EPSG:{code}") }),
            meridian: meridian.or(longitude).or(ellipsoid.as_ref().map(|_| 0.0)),
            ellipsoid,
            shift: self.shift(),
            ..Horizontal::default()
        });
        system.datum.take_if(|datum| epsg::is_placeholder(&datum.name));
        system
    }

    fn ellipsoid(self) -> Option<Ellipsoid> {
        let major = self.number(SEMI_MAJOR_AXIS)?;
        let of_minor = |minor: f64| if minor == major { 0.0 } else { major / (major - minor) };
        let inverse_flattening =
            self.number(INVERSE_FLATTENING).or(self.number(SEMI_MINOR_AXIS).map(of_minor))?;
        Some(Ellipsoid { name: "unknown".into(), semi_major_axis: major, inverse_flattening })
    }

    /// Three translations, and perhaps three rotations and a scale.
    fn shift(self) -> Option<[f64; 7]> {
        let is_shift = |entry: &&[u16; 4]| entry[..2] == [SHIFT_TO_WGS_84, DOUBLES_TAG];
        let [_, _, count, index] = self.entries().find(is_shift)?.map(usize::from);
        let values = self.doubles.get(index..index + count)?;
        Some(std::array::from_fn(|place| values.get(place).copied().unwrap_or(0.0)))
    }

    fn length_unit(self) -> Option<Unit> {
        let metres = self.number(LINEAR_UNIT_SIZE).filter(|&size| size > 0.0);
        let by_size = || metres.map(|size| epsg::unit_of_size("user-defined", size));
        self.code(LINEAR_UNIT).and_then(epsg::unit).or_else(by_size)
    }

    fn angle_unit(self) -> Option<Unit> {
        let (name, size) = match self.choice(ANGULAR_UNIT)? {
            9101 => ("radian", 1f64.to_degrees()),
            9103 => ("arc-minute", 1.0 / 60.0),
            9104 => ("arc-second", 1.0 / 3600.0),
            9105 | 9106 => ("grad", 0.9),
            USER_DEFINED => ("user-defined", self.number(ANGULAR_UNIT_SIZE)?.to_degrees()),
            // The other codes are ways to print degrees.
            _ => return Some(Unit::degree()),
        };
        (size > 0.0).then(|| Unit { name: name.into(), size })
    }

    /// The size of the unit in which the keys give angles.
    fn degrees(self) -> f64 {
        self.angle_unit().map_or(1.0, |unit| unit.size)
    }

    /// The projection of a user-defined system whose unit is `metres` long.
    fn projection(self, metres: f64) -> Option<Projection> {
        // EPSG numbers the projections of the UTM zones in the order of WGS 84's systems on them.
        let same_as = match self.code(PROJECTION) {
            Some(north @ 16001..=16060) => Some(north - 16001 + 32601),
            Some(south @ 16101..=16160) => Some(south - 16101 + 32701),
            _ => None,
        };
        if let Some(code) = same_as {
            return wkt::of_code(code)?.horizontal.projection;
        }
        let value = |&(name, ids): &Parameter| {
            let size = match Quantity::of(name) {
                Quantity::Length => metres,
                Quantity::Angle => self.degrees(),
                Quantity::Ratio => 1.0,
            };
            Some((name.to_owned(), ids.iter().find_map(|&id| self.number(id))? * size))
        };
        let code = self.code(PROJECTION_METHOD)?;
        METHODS.iter().filter(|method| method.0 == code).find_map(|&(_, method, parameters)| {
            let parameters =
                parameters.iter().chain(&FALSE_ORIGIN).map(value).collect::<Option<_>>()?;
            Some(Projection { method: method.into(), parameters, has_westing: false })
        })
    }

    /// The keys that define a projection, as text.
    fn projection_keys(self) -> Option<String> {
        let ids = [PROJECTION, PROJECTION_METHOD].into_iter().chain(LINEAR_UNIT_SIZE + 1..=3096);
        let stated = ids.filter_map(|id| Some((id, self.number(id)?)));
        let stated = stated.filter(|&(id, _)| id > PROJECTION_METHOD || self.code(id).is_some());
        let keys: Vec<_> = stated.map(|(id, value)| format!("{id}={value}")).collect();
        (!keys.is_empty()).then(|| format!("GeoTIFF keys {}", keys.join(" ")))
    }

    fn vertical(self) -> Vertical {
        let unit = self.code(VERTICAL_UNIT).and_then(epsg::unit);
        let (mut code, mut datum) = (self.code(VERTICAL_TYPE), self.code(HEIGHT_DATUM));
        if let Some(other) = code.filter(|&code| epsg::vertical(code).is_none()) {
            // GeoTIFF 1.0 lists the codes of datums for this key, such as 5103 for NAVD88.
            if epsg::is_vertical_datum(other) {
                (code, datum) = (None, Some(other));
            } else if ELLIPSOIDAL_HEIGHTS.contains(&other) {
                return Vertical::ellipsoidal(unit);
            } else if let Some(known) = wkt::of_code(other).filter(|s| s.vertical.is_ellipsoidal())
            {
                return Vertical::ellipsoidal(unit.or(known.vertical.unit));
            }
        }
        let datum = datum.map(|code| epsg::datum(VERTICAL_DATUM, code));
        let is_depth = (code.is_none() && datum.is_some()).then_some(false);
        epsg::complete_vertical(Vertical { code, datum, unit, is_depth })
    }
}

/// Gives key `id` the value `code`, and keeps the directory sorted, as GeoTIFF requires.
pub(super) fn set_code(directory: &mut Vec<u16>, id: u16, code: Option<u32>) {
    let Some(code) = code.and_then(|code| u16::try_from(code).ok()) else { return };
    let others = Keys { directory, doubles: &[] }.entries().filter(|entry| entry[0] != id);
    let mut entries: Vec<_> = others.copied().chain([[id, 0, 1, code]]).collect();
    entries.sort_unstable();
    *directory = [&[1, 1, 0, entries.len() as u16], entries.as_flattened()].concat();
}
