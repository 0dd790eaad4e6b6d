//! Well-known text for a system that came as GeoTIFF keys, or was put together from several files.

use super::read::{ELLIPSOIDAL_TYPE, of_code};
use super::tree::Node;
use crate::formats::crs::epsg;
use crate::formats::crs::projection::Quantity;
use crate::formats::crs::system::{Horizontal, Kind, Unit, Vertical};

/// The type that WKT1 gives to a vertical datum that follows gravity.
const GEOID_TYPE: u16 = 2005;

/// The table's text for the system's code, or else WKT1, if enough is known to write it.
pub(crate) fn horizontal_text(system: &Horizontal) -> Option<String> {
    if let Some(text) = system.code.and_then(epsg::definition) {
        return Some(text.into());
    }
    let unit = system.unit.as_ref()?;
    let projection = match system.kind? {
        Kind::Projected => system.projection.as_ref()?,
        Kind::Geographic => return geographic_text(system, unit, system.code),
        Kind::Geocentric => return None,
    };
    let name = system.name.as_deref().unwrap_or("unnamed");
    let base = geographic_text(system, &Unit::degree(), None)?;
    let mut text = format!(r#"PROJCS["{name} ({})",{base}"#, unit.name);
    text += &format!(r#",PROJECTION["{}"]"#, projection.method);
    for (name, value) in &projection.parameters {
        let size = if Quantity::of(name) == Quantity::Length { unit.size } else { 1.0 };
        text += &format!(r#",PARAMETER["{name}",{}]"#, value / size);
    }
    text += &format!(r#",UNIT["{}",{}]"#, unit.name, unit.size);
    if projection.has_westing {
        text += r#",AXIS["Westing",WEST],AXIS["Southing",SOUTH]"#;
    }
    Some(text + &authority(system.code) + "]")
}

/// Longitudes and latitudes in `unit` on the system's datum.
fn geographic_text(system: &Horizontal, unit: &Unit, code: Option<u32>) -> Option<String> {
    let datum_code = system.datum.as_ref().and_then(|datum| datum.code);
    let fits = |&candidate: &u32| {
        let known = of_code(candidate).unwrap_or_default().horizontal;
        known.unit.as_ref() == Some(unit) && known.meridian == system.meridian
    };
    let candidates = datum_code.into_iter().flat_map(epsg::geographic_systems);
    let mut known = candidates.filter(fits).filter_map(epsg::definition);
    if let Some(text) = known.find(|text| code.is_none() && text.starts_with("GEOGCS")) {
        return Some(text.into());
    }
    let name = system.datum.as_ref().map_or("unknown", |datum| &datum.name);
    let shape = system.ellipsoid.as_ref()?;
    let mut text = format!(
        r#"GEOGCS["{name}",DATUM["{name}",SPHEROID["{}",{},{}]"#,
        shape.name, shape.semi_major_axis, shape.inverse_flattening
    );
    if let Some(shift) = system.shift {
        text += &format!(",TOWGS84[{}]", shift.map(|value| value.to_string()).join(","));
    }
    let meridian = system.meridian.unwrap_or(0.0);
    let meridian_name = if meridian == 0.0 { "Greenwich" } else { "unknown" };
    text += &format!(r#"{}],PRIMEM["{meridian_name}",{meridian}]"#, authority(datum_code));
    Some(format!(r#"{text},UNIT["{}",{}]{}]"#, unit.name, unit.size.to_radians(), authority(code)))
}

/// The horizontal system together with a height system, in the former's version of WKT. `None` if
/// the unit of the heights is not known, since WKT cannot leave it out.
pub(crate) fn compound_text(horizontal: &Node, heights: &Vertical) -> Option<String> {
    let unit = heights.unit.as_ref()?;
    let datum = heights.datum.as_ref().map_or("unknown", |datum| &datum.name);
    let datum_code = heights.datum.as_ref().and_then(|datum| datum.code);
    let name = heights.code.and_then(epsg::vertical_name);
    let name = name.map_or_else(|| format!("{datum} ({})", unit.name), Into::into);
    let (axis, direction) = match heights.is_depth {
        Some(true) => ("Depth", "down"),
        _ if heights.is_ellipsoidal() => ("Ellipsoidal height", "up"),
        _ => ("Gravity-related height", "up"),
    };
    let (keyword, vertical) = if horizontal.keyword.to_ascii_uppercase().ends_with("CRS") {
        let id = |code: Option<u32>| code.map_or(String::new(), |c| format!(r#",ID["EPSG",{c}]"#));
        let datum = format!(r#"VDATUM["{datum}"{}]"#, id(datum_code));
        let unit = format!(r#"LENGTHUNIT["{}",{}]"#, unit.name, unit.size);
        let axes = format!(r#"CS[vertical,1],AXIS["{axis}",{direction},{unit}]"#);
        ("COMPOUNDCRS", format!(r#"VERTCRS["{name}",{datum},{axes}{}]"#, id(heights.code)))
    } else {
        let kind = if heights.is_ellipsoidal() { ELLIPSOIDAL_TYPE } else { GEOID_TYPE };
        let datum = format!(r#"VERT_DATUM["{datum}",{kind}{}]"#, authority(datum_code));
        let unit =
            format!(r#"UNIT["{}",{}{}]"#, unit.name, unit.size, authority(epsg::unit_code(unit)));
        let axis = format!(r#"AXIS["{axis}",{}]"#, direction.to_uppercase());
        (
            "COMPD_CS",
            format!(r#"VERT_CS["{name}",{datum},{unit},{axis}{}]"#, authority(heights.code)),
        )
    };
    let Node { keyword: inner, body, .. } = horizontal;
    Some(format!(r#"{keyword}["{} + {name}",{inner}[{body}],{vertical}]"#, horizontal.name()))
}

/// The last item of a WKT1 node, with the comma before it.
fn authority(code: Option<u32>) -> String {
    code.map_or(String::new(), |code| format!(r#",AUTHORITY["EPSG","{code}"]"#))
}
