//! The `Units` and `CoordinateSystem` of a LandXML file.
//!
//! A file has one unit of length, so heights are converted to that of x and y. The schema's
//! `elevationUnit` could differ from it, but cannot tell the two feet apart and is optional.

use super::empty_element;
use crate::formats::crs::{Crs, FOOT, PlanUnit, US_SURVEY_FOOT, Units};
use crate::remedy::Warning;

/// Each `linearUnit` that surveys use, with its size in metres.
const LINEAR_UNITS: [(&str, f64); 3] =
    [("meter", 1.0), ("foot", FOOT), ("USSurveyFoot", US_SURVEY_FOOT)];

/// The schema demands these too, though a surface has no use for them.
const METRIC: &str = "Metric areaUnit=\"squareMeter\" volumeUnit=\"cubicMeter\" \
    temperatureUnit=\"celsius\" pressureUnit=\"milliBars\" elevationUnit=\"meter\"";
const IMPERIAL: &str = "Imperial areaUnit=\"squareFoot\" volumeUnit=\"cubicYard\" \
    temperatureUnit=\"fahrenheit\" pressureUnit=\"inchHG\" elevationUnit=\"feet\"";

/// The metres in the unit of the file's lengths.
fn length_unit(units: &Units) -> f64 {
    match units.plan {
        PlanUnit::Metres(size) => size,
        PlanUnit::Degrees(_) => units.height.abs(),
    }
}

fn nearest_linear_unit(units: &Units) -> (&'static str, f64) {
    let distance = |(_, size): (&str, f64)| (size - length_unit(units)).abs();
    let nearer = |best, next| if distance(next) < distance(best) { next } else { best };
    LINEAR_UNITS.into_iter().fold(LINEAR_UNITS[0], nearer)
}

/// What turns a z into an elevation in the unit of x and y.
pub(super) fn height_factor(units: &Units) -> f64 {
    units.height / length_unit(units)
}

pub(super) fn elements(crs: Option<&Crs>) -> String {
    let units = Units::of(crs);
    let (name, size) = nearest_linear_unit(&units);
    let family = if size == 1.0 { METRIC } else { IMPERIAL };
    let system = crs.map(|crs| coordinate_system(crs, &units)).unwrap_or_default();
    format!("<Units>\n<{family} linearUnit=\"{name}\"/>\n</Units>\n{system}")
}

fn coordinate_system(crs: &Crs, units: &Units) -> String {
    // Converted heights are no longer in the height system.
    let wkt = if height_factor(units) == 1.0 { crs.to_wkt() } else { crs.horizontal_wkt() };
    let code = crs.epsg().map(|code| ("epsgCode", code.to_string()));
    let attributes: Vec<_> = code.into_iter().chain(wkt.map(|wkt| ("ogcWktCode", wkt))).collect();
    empty_element("CoordinateSystem", &attributes)
}

/// Tells of each unit that was assumed, converted or misnamed.
pub(super) fn warnings(units: &Units) -> Vec<Warning> {
    let ((name, size), factor) = (nearest_linear_unit(units), height_factor(units));
    let misnamed = match units.plan {
        PlanUnit::Degrees(_) => Some("x and y are angles".to_owned()),
        PlanUnit::Metres(own) => (own != size).then(|| format!("x and y are in units of {own} m")),
    };
    let misnamed = misnamed.map(|cause| {
        format!("{cause}, which LandXML cannot state, so its unit is {name:?}; reproject the input")
    });
    let converted = (factor != 1.0).then(|| {
        format!("z is multiplied by {factor}, to give elevations in the file's one unit of length")
    });
    units
        .warning()
        .into_iter()
        .chain(misnamed.into_iter().chain(converted).map(Warning::new))
        .collect()
}
