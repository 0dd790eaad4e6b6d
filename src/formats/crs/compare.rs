//! Whether points in two systems can be mixed, and if not, what differs.
//!
//! A part counts only where both systems state it. The names of the systems, the order of their axes
//! and their areas of use do not count.

use std::fmt::{self, Display};

use super::projection::{Canonical, Quantity};
use super::system::{Datum, Ellipsoid, Horizontal, Kind, System, Unit, Vertical, comparable};

/// Writers round parameters differently. Each tolerance moves a point by about 5 mm at most.
const METRES_TOLERANCE: f64 = 0.005;
const DEGREES_TOLERANCE: f64 = 5e-8;
const RATIO_TOLERANCE: f64 = 1e-9;

/// A part in which two systems differ, with its value in each.
#[derive(Debug)]
pub(super) struct Difference {
    part: String,
    values: [String; 2],
    /// False if the two may be the same, but one is only a code whose meaning is not known.
    pub is_certain: bool,
}

impl Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { part, values: [first, second], is_certain } = self;
        let doubt = if *is_certain { "" } else { ", and too little is known to compare them" };
        write!(formatter, "the {part} is {first}, not {second}{doubt}")
    }
}

/// `Err` holds the first difference, so that `?` ends the comparison there.
type Comparison = Result<(), Difference>;

pub(super) fn compare(first: &System, second: &System) -> Comparison {
    // What is certain comes first, so that a doubt about x and y cannot hide a difference in z.
    let horizontal = compare_horizontal(&first.horizontal, &second.horizontal);
    if horizontal.as_ref().is_err_and(|difference| difference.is_certain) {
        return horizontal;
    }
    compare_vertical(&first.vertical, &second.vertical).and(horizontal)
}

fn compare_horizontal(first: &Horizontal, second: &Horizontal) -> Comparison {
    let both = [first, second];
    let kind_name = |kind: &Kind| format!("{kind:?}").to_lowercase();
    check("kind of system", both.map(|system| &system.kind), |a, b| a == b, kind_name)?;
    check_units("unit of x and y", both.map(|system| &system.unit))?;
    // EPSG has renamed and replaced datums and methods under the same system's code.
    let has_same_code = first.code.is_some() && first.code == second.code;
    if !has_same_code {
        compare_datums(first, second)?;
    }
    if let [Some(ours), Some(theirs)] = both.map(|system| system.projection.as_ref()) {
        let ellipsoid = first.ellipsoid.as_ref().or(second.ellipsoid.as_ref());
        let [ours, theirs] = [ours, theirs].map(|stated| Canonical::new(stated, ellipsoid));
        if has_same_code && ours.method != theirs.method {
            return Ok(());
        }
        return compare_projections(&ours, &theirs, has_same_code);
    }
    let is_defined = |system: &Horizontal| match system.kind {
        Some(Kind::Projected) => system.projection.is_some(),
        Some(_) => system.datum.is_some() || system.ellipsoid.is_some(),
        None => false,
    };
    if has_same_code || both.into_iter().all(is_defined) || !both.iter().all(|s| s.is_stated()) {
        return Ok(());
    }
    // One has no definition, so only its code or name can tell.
    let labels = both.map(|system| match (system.code, &system.name) {
        (Some(code), _) => format!("EPSG:{code}"),
        (None, Some(name)) => format!("{name:?}"),
        (None, None) => "unnamed".into(),
    });
    if comparable(&labels[0]) == comparable(&labels[1]) && !both.into_iter().any(is_defined) {
        return Ok(());
    }
    let is_certain = first.code.is_some() && second.code.is_some();
    Err(Difference { part: "horizontal system".into(), values: labels, is_certain })
}

fn compare_datums(first: &Horizontal, second: &Horizontal) -> Comparison {
    let both = [first, second];
    let meridians = both.map(|system| &system.meridian);
    check("prime meridian", meridians, |a, b| is_same_angle(*a, *b), |angle| format!("{angle}°"))?;
    // EPSG has a second datum for another meridian, as in "NTF (Paris)", where ESRI has only one.
    let is_off_greenwich = meridians.iter().all(|meridian| meridian.is_some_and(|at| at != 0.0));
    let stem = |datum: &Datum| datum.name.split(" (").next().map(comparable);
    let is_same =
        |a: &Datum, b: &Datum| is_same_datum(a, b) || is_off_greenwich && stem(a) == stem(b);
    check("datum", both.map(|system| &system.datum), is_same, datum_name)?;
    // A datum's code settles its ellipsoid, and one datum has many published shifts.
    if both.iter().all(|system| system.datum.as_ref().is_some_and(|datum| datum.code.is_some())) {
        return Ok(());
    }
    let axes =
        |shape: &Ellipsoid| [1.0, 1.0 - shape.flattening()].map(|f| f * shape.semi_major_axis);
    let show = |shape: &Ellipsoid| {
        format!("{} m with flattening 1/{}", shape.semi_major_axis, shape.inverse_flattening)
    };
    let ellipsoids = both.map(|system| &system.ellipsoid);
    check("ellipsoid", ellipsoids, |a, b| are_near(&axes(a), &axes(b)), show)?;
    let shifts = both.map(|system| &system.shift);
    check("shift to WGS 84", shifts, |a, b| are_near(a, b), |shift| format!("{shift:?}"))
}

fn compare_projections(first: &Canonical, second: &Canonical, has_same_code: bool) -> Comparison {
    let both = [first, second];
    let methods = both.map(|projection| projection.method.clone());
    require(methods[0] == methods[1], "projection", methods)?;
    for name in first.parameters.keys().chain(second.parameters.keys()) {
        let [ours, theirs] = both.map(|projection| projection.value(name));
        let (is_same, unit) = match Quantity::of(name) {
            Quantity::Length => (are_near(&[ours], &[theirs]), " m"),
            Quantity::Angle => (is_same_angle(ours, theirs), "°"),
            Quantity::Ratio => ((ours - theirs).abs() <= RATIO_TOLERANCE, ""),
        };
        // Twelve decimals hide the noise of a conversion between units.
        let show = |value: f64| format!("{}{unit}", (value * 1e12).round() / 1e12);
        require(is_same, name, [ours, theirs].map(show))?;
    }
    // WKT1 often leaves out the axes, which the code then settles.
    let directions = both.map(|each| if each.has_westing { "west" } else { "east" }.to_owned());
    require(has_same_code || directions[0] == directions[1], "direction of an axis", directions)
}

fn compare_vertical(first: &Vertical, second: &Vertical) -> Comparison {
    let both = [first, second];
    check_units("height unit", both.map(|system| &system.unit))?;
    let direction = |&is_depth: &bool| if is_depth { "down" } else { "up" }.to_owned();
    check("direction of z", both.map(|system| &system.is_depth), |a, b| a == b, direction)?;
    if first.code.is_some() && first.code == second.code {
        return Ok(());
    }
    // A code whose meaning is not known stands in for its datum.
    let [ours, theirs] = both.map(|system| {
        let by_code = system.code.map(|code| Datum { code: None, name: format!("EPSG:{code}") });
        system.datum.clone().or(by_code)
    });
    check("height datum", [&ours, &theirs], is_same_datum, datum_name)
}

/// Compares a part, if both systems state it.
fn check<T>(
    part: &str,
    values: [&Option<T>; 2],
    is_same: impl Fn(&T, &T) -> bool,
    show: impl Fn(&T) -> String,
) -> Comparison {
    let [Some(first), Some(second)] = values else { return Ok(()) };
    require(is_same(first, second), part, [first, second].map(show))
}

fn check_units(part: &str, units: [&Option<Unit>; 2]) -> Comparison {
    let show = |unit: &Unit| format!("{:?} ({})", unit.name, unit.size);
    check(part, units, |a, b| !Unit::differ((a, b)), show)
}

fn require(is_same: bool, part: &str, values: [String; 2]) -> Comparison {
    if is_same { Ok(()) } else { Err(Difference { part: part.into(), values, is_certain: true }) }
}

fn is_same_datum(first: &Datum, second: &Datum) -> bool {
    first.code.is_some() && first.code == second.code
        || comparable(&first.name) == comparable(&second.name)
}

fn datum_name(datum: &Datum) -> String {
    format!("{:?}", datum.name)
}

fn is_same_angle(first: f64, second: f64) -> bool {
    let turn = (first - second).abs() % 360.0;
    turn.min(360.0 - turn) <= DEGREES_TOLERANCE
}

fn are_near(first: &[f64], second: &[f64]) -> bool {
    first.iter().zip(second).all(|(a, b)| (a - b).abs() <= METRES_TOLERANCE)
}
