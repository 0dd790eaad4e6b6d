//! One spelling for each map projection, so that two can be compared.
//!
//! WKT1, ESRI and WKT2 name methods and parameters differently, leave out different defaults, and
//! divide some methods into variants differently.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use super::system::{Ellipsoid, Projection, comparable};

const LATITUDE: &str = "latitude of origin";
const MERIDIAN: &str = "central meridian";
const PARALLEL_1: &str = "first standard parallel";
const PARALLEL_2: &str = "second standard parallel";
const SCALE: &str = "scale factor";
const AZIMUTH: &str = "azimuth";
const GRID_ANGLE: &str = "rectified grid angle";

const ALBERS: &str = "Albers equal area";
const HOTINE_A: &str = "Hotine oblique Mercator (variant A)";
const HOTINE_B: &str = "Hotine oblique Mercator (variant B)";
const KROVAK: &str = "Krovak";
const LAMBERT: &str = "Lambert conformal conic";
const MERCATOR: &str = "Mercator";
const POLAR: &str = "polar stereographic";
const PSEUDO_MERCATOR: &str = "pseudo-Mercator";
const STEREOGRAPHIC: &str = "stereographic";

/// Each method's name here, and its other names as [`comparable`] reduces them.
const METHODS: &[(&str, &str)] = &[
    ("transverse Mercator", "gausskruger transversemercator3d"),
    ("transverse Mercator (south orientated)", "transversemercatorsouthoriented"),
    (
        LAMBERT,
        "lambertconformalconic1sp lambertconformalconic2sp lambertconicconformal1sp \
         lambertconicconformal2sp lambertconicconformal2spmichigan",
    ),
    ("Lambert conformal conic (2SP Belgium)", "lambertconicconformal2spbelgium"),
    (ALBERS, "albers albersconicequalarea"),
    (MERCATOR, "mercator1sp mercator2sp mercatorvarianta mercatorvariantb"),
    (PSEUDO_MERCATOR, "popularvisualisationpseudomercator mercatorauxiliarysphere"),
    (
        POLAR,
        "polarstereographicvarianta polarstereographicvariantb stereographicnorthpole \
         stereographicsouthpole",
    ),
    (STEREOGRAPHIC, ""),
    ("oblique stereographic", "doublestereographic"),
    (
        HOTINE_A,
        "hotineobliquemercator hotineobliquemercatorazimuthnaturalorigin \
         rectifiedskeworthomorphicnaturalorigin",
    ),
    (HOTINE_B, "hotineobliquemercatorazimuthcenter rectifiedskeworthomorphiccenter"),
    (KROVAK, "krovaknorthorientated"),
    ("Cassini-Soldner", "cassini"),
    ("Colombia urban", "igacplanocartesiano"),
    ("American polyconic", "polyconic"),
    ("Lambert azimuthal equal area", "lambertazimuthalequalareaspherical"),
    (
        "cylindrical equal area",
        "behrmann lambertcylindricalequalarea lambertcylindricalequalareaspherical",
    ),
    ("equidistant cylindrical", "equirectangular platecarree equidistantcylindricalspherical"),
];

/// Each parameter's name here, and its other names as [`comparable`] reduces them.
const PARAMETERS: &[(&str, &str)] = &[
    (
        LATITUDE,
        "latitudeofcenter latitudeofnaturalorigin latitudeoffalseorigin latitudeofprojectioncentre",
    ),
    (
        MERIDIAN,
        "longitudeofcenter longitudeoforigin longitudeofnaturalorigin longitudeoffalseorigin \
         longitudeofprojectioncentre",
    ),
    (PARALLEL_1, "standardparallel1 latitudeof1ststandardparallel latitudeofstandardparallel"),
    (PARALLEL_2, "standardparallel2 latitudeof2ndstandardparallel"),
    ("pseudo standard parallel", "pseudostandardparallel1 latitudeofpseudostandardparallel"),
    (
        SCALE,
        "scalefactoratnaturalorigin scalefactoratprojectioncentre scalefactoroninitialline \
         scalefactoronpseudostandardparallel ellipsoidscalingfactor",
    ),
    ("projection plane origin height", "height"),
    ("false easting", "eastingatfalseorigin eastingatprojectioncentre"),
    ("false northing", "northingatfalseorigin northingatprojectioncentre"),
    (AZIMUTH, "azimuthofinitialline azimuthatprojectioncentre colatitudeofconeaxis"),
    (GRID_ANGLE, "anglefromrectifiedtoskewgrid xyplanerotation"),
];

static METHOD_NAMES: LazyLock<HashMap<String, &str>> = LazyLock::new(|| index(METHODS));
static PARAMETER_NAMES: LazyLock<HashMap<String, &str>> = LazyLock::new(|| index(PARAMETERS));

/// What a parameter measures. WKT1 and GeoTIFF leave that to its name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Length,
    Angle,
    Ratio,
}

impl Quantity {
    pub fn of(parameter: &str) -> Self {
        let name = comparable(parameter);
        let has_any = |words: &[&str]| words.iter().any(|word| name.contains(word));
        if has_any(&["easting", "northing", "height"]) {
            Self::Length
        } else if has_any(&["scal", "type", "zone"]) {
            Self::Ratio
        } else {
            Self::Angle
        }
    }
}

/// A projection in the spelling of this module.
pub(super) struct Canonical {
    pub method: String,
    pub parameters: BTreeMap<String, f64>,
    pub has_westing: bool,
}

impl Canonical {
    pub fn new(projection: &Projection, ellipsoid: Option<&Ellipsoid>) -> Self {
        let stated = projection.parameters.iter();
        let mut canonical = Self {
            method: rename(&METHOD_NAMES, &projection.method),
            parameters: stated
                .map(|(name, value)| (rename(&PARAMETER_NAMES, name), *value))
                .collect(),
            has_westing: projection.has_westing,
        };
        canonical.unite_variants(ellipsoid.map_or(0.0, Ellipsoid::flattening));
        canonical
    }

    /// The parameter's value. One that is left out has the value that changes nothing.
    pub fn value(&self, name: &str) -> f64 {
        self.parameters.get(name).copied().unwrap_or(if name == SCALE { 1.0 } else { 0.0 })
    }

    /// The same for a parameter's name in any dialect.
    pub fn value_of_stated(&self, name: &str) -> f64 {
        self.value(&rename(&PARAMETER_NAMES, name))
    }

    fn set(&mut self, name: &str, value: f64) {
        self.parameters.insert(name.into(), value);
    }

    /// Rewrites the parameters of methods that have several forms into one of them.
    fn unite_variants(&mut self, flattening: f64) {
        match self.method.as_str() {
            // A cone that touches at the origin has both parallels there. Their order means nothing.
            LAMBERT | ALBERS => {
                let first = self.parameters.remove(PARALLEL_1).unwrap_or(self.value(LATITUDE));
                let second = self.parameters.remove(PARALLEL_2).unwrap_or(first);
                self.set(PARALLEL_1, first.min(second));
                self.set(PARALLEL_2, first.max(second));
            }
            // A parallel of true scale is another way to give the scale at the equator.
            MERCATOR | PSEUDO_MERCATOR => {
                if let Some(parallel) = self.parameters.remove(PARALLEL_1) {
                    let (sine, cosine) = parallel.to_radians().sin_cos();
                    let eccentricity_squared = flattening * (2.0 - flattening);
                    self.set(SCALE, cosine / (1.0 - eccentricity_squared * sine * sine).sqrt());
                }
            }
            STEREOGRAPHIC if self.value(LATITUDE).abs() == 90.0 => self.method = POLAR.into(),
            // WKT1 calls the parallel of true scale the latitude of origin.
            POLAR => {
                if let Some(parallel) = self.parameters.remove(PARALLEL_1) {
                    self.set(LATITUDE, parallel);
                }
            }
            HOTINE_A | HOTINE_B if !self.parameters.contains_key(GRID_ANGLE) => {
                self.set(GRID_ANGLE, self.value(AZIMUTH));
            }
            // ESRI turns the axes from south and west to east and north by three more parameters.
            KROVAK => {
                if let Some(x_scale) = self.parameters.remove("xscale") {
                    self.has_westing = x_scale > 0.0;
                    self.parameters.retain(|name, _| name != "yscale" && name != GRID_ANGLE);
                }
            }
            // WKT1 leaves out the axes where the name of the method implies them.
            name if ["south orientated", "southorientated", "westorientated"]
                .iter()
                .any(|words| name.contains(words)) =>
            {
                self.has_westing = true
            }
            _ => {}
        }
    }
}

/// Maps every name in a table, as [`comparable`] reduces it, to the name here.
fn index(table: &[(&'static str, &str)]) -> HashMap<String, &'static str> {
    let mut names = HashMap::new();
    for &(own, others) in table {
        names.insert(comparable(own), own);
        names.extend(others.split_whitespace().map(|other| (other.into(), own)));
    }
    names
}

/// The name here for `name`. A name that the table lacks stands for itself.
fn rename(names: &HashMap<String, &str>, name: &str) -> String {
    let key = comparable(name);
    names.get(&key).map_or(key, |&own| own.into())
}
