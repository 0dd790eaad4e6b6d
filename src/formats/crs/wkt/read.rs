//! The meaning of well-known text. Each list of keywords covers all three dialects.

use super::tree::Node;
use crate::formats::crs::epsg::{self, GEODETIC_DATUM, VERTICAL_DATUM};
use crate::formats::crs::projection::Quantity;
use crate::formats::crs::system::{
    Datum, Ellipsoid, Horizontal, Kind, Projection, System, Unit, Vertical, comparable,
};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
/// Geographic or geocentric, as its axes say.
const GEODETIC: &[&str] = &["GEOCCS", "GEODCRS", "GEODETICCRS"];
/// A site grid, which is not tied to the Earth.
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const COMPOUND: &[&str] = &["COMPD_CS", "COMPOUNDCRS"];
const DATUM: &[&str] = &["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"];
const HEIGHT_DATUM: &[&str] = &["VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF", "ENSEMBLE"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];

/// The type that WKT1 gives to a vertical datum that is the ellipsoid.
pub(super) const ELLIPSOIDAL_TYPE: u16 = 2002;

/// What the text says, completed by what its EPSG codes stand for.
pub(crate) fn read(root: &Node) -> System {
    let mut system = as_written(root);
    let compound = root.find(COMPOUND).and_then(Node::epsg);
    // WKT2 gives the parts of a compound system no codes of their own.
    for code in [system.horizontal.code, compound].into_iter().flatten() {
        system.fill_from(of_code(code).unwrap_or_default());
    }
    system.vertical = epsg::complete_vertical(system.vertical);
    system
}

/// What the code of a horizontal or compound system stands for.
pub(crate) fn of_code(code: u32) -> Option<System> {
    if let Some(text) = epsg::definition(code) {
        return Some(as_written(&Node::parse(text)?));
    }
    let horizontal = Horizontal {
        code: Some(code),
        kind: Some(Kind::Geographic),
        unit: Some(Unit::degree()),
        ..epsg::geodetic_datum(epsg::datum_of_geographic(code)?)
    };
    Some(System { horizontal, ..System::default() })
}

/// The node that defines x and y.
pub(crate) fn horizontal_node<'t, 'a>(root: &'t Node<'a>) -> Option<&'t Node<'a>> {
    root.find(&[PROJECTED, GEOGRAPHIC, GEODETIC, LOCAL].concat())
}

fn as_written(root: &Node) -> System {
    let node = horizontal_node(root);
    let heights = root.find(VERTICAL).map(vertical).or_else(|| third_axis(node?));
    System {
        horizontal: node.map(horizontal).unwrap_or_default(),
        vertical: heights.unwrap_or_default(),
    }
}

fn horizontal(node: &Node) -> Horizontal {
    let is_on_ellipsoid =
        node.child(&["CS"]).is_some_and(|cs| comparable(cs.name()) == "ellipsoidal");
    let kind = match () {
        () if node.is(PROJECTED) => Some(Kind::Projected),
        () if node.is(GEOGRAPHIC) || is_on_ellipsoid => Some(Kind::Geographic),
        () if node.is(GEODETIC) => Some(Kind::Geocentric),
        () => None,
    };
    let base = node.child(GEOGRAPHIC).unwrap_or(node);
    let angles = unit_node(base).and_then(angle_unit);
    let is_geographic = kind == Some(Kind::Geographic);
    let unit = if is_geographic { angles.clone() } else { unit_node(node).and_then(length_unit) };
    let [degrees, metres] =
        [&angles, &unit].map(|unit| unit.as_ref().map_or(1.0, |unit| unit.size));
    let mut system = Horizontal {
        code: node.epsg(),
        name: Some(node.name().into()),
        kind,
        datum: base.child(DATUM).and_then(|datum_node| datum(GEODETIC_DATUM, datum_node)),
        ellipsoid: base.find(&["SPHEROID", "ELLIPSOID"]).and_then(ellipsoid),
        meridian: meridian(base, degrees),
        shift: base
            .find(&["TOWGS84"])
            .map(|shift| std::array::from_fn(|index| shift.number(index).unwrap_or(0.0))),
        projection: projection(node, degrees, metres),
        unit,
    };
    // The code of the base says more than a datum's name that the table does not know.
    if system.datum.as_ref().is_none_or(|datum| datum.code.is_none())
        && let Some(code) = base.epsg().and_then(epsg::datum_of_geographic)
    {
        system.datum = Some(epsg::datum(GEODETIC_DATUM, code));
    }
    system.datum.take_if(|datum| epsg::is_placeholder(&datum.name));
    system
}

fn datum(kind: &str, node: &Node) -> Option<Datum> {
    let code = node.epsg().filter(|code| epsg::CODES.contains(code));
    code.map(|code| epsg::datum(kind, code)).or_else(|| epsg::datum_named(kind, node.name()))
}

fn ellipsoid(node: &Node) -> Option<Ellipsoid> {
    let metres = node.child(UNIT).and_then(length_unit).map_or(1.0, |unit| unit.size);
    let (semi_major_axis, inverse_flattening) = (node.number(1)? * metres, node.number(2)?);
    Some(Ellipsoid { name: node.name().into(), semi_major_axis, inverse_flattening })
}

/// The prime meridian of `base`, whose unit of angles is `degrees` large.
fn meridian(base: &Node, degrees: f64) -> Option<f64> {
    // WKT2 leaves Greenwich out.
    let Some(node) = base.child(&["PRIMEM", "PRIMEMERIDIAN"]) else {
        return base.child(DATUM).map(|_| 0.0);
    };
    // GDAL and ESRI write degrees in WKT1, even where the system counts in grads.
    let default = if base.is(&["GEOGCS", "GEOCCS"]) { 1.0 } else { degrees };
    Some(node.number(1)? * node.child(UNIT).and_then(angle_unit).map_or(default, |unit| unit.size))
}

/// `degrees` and `metres` are the sizes of the units of parameters that state none of their own.
fn projection(system: &Node, degrees: f64, metres: f64) -> Option<Projection> {
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let mut method = conversion.child(&["PROJECTION", "METHOD"])?.name();
    // WKT1 has no name for the Mercator of web maps, and marks it by a sphere in an extension.
    let is_sphere = |node: &Node| node.body.contains("+a=6378137 +b=6378137");
    if method.starts_with("Mercator") && system.children(&["EXTENSION"]).any(is_sphere) {
        method = "Popular_Visualisation_Pseudo_Mercator";
    }
    let parameters = conversion.children(&["PARAMETER"]).filter_map(|parameter| {
        let unit = parameter.child(UNIT);
        let size = match Quantity::of(parameter.name()) {
            Quantity::Length => unit.and_then(length_unit).map_or(metres, |unit| unit.size),
            Quantity::Angle => unit.and_then(angle_unit).map_or(degrees, |unit| unit.size),
            Quantity::Ratio => unit.and_then(|unit| unit.number(1)).unwrap_or(1.0),
        };
        Some((parameter.name().into(), parameter.number(1)? * size))
    });
    // Krovak's own axes, which WKT1 leaves out, point south and west.
    let is_plain_krovak = method == "Krovak" && system.child(&["AXIS"]).is_none();
    let has_westing = is_plain_krovak || axis(system, "west").is_some();
    Some(Projection { method: method.into(), parameters: parameters.collect(), has_westing })
}

fn vertical(node: &Node) -> Vertical {
    let unit = unit_node(node).and_then(length_unit);
    let datum_node = node.child(HEIGHT_DATUM);
    // ESRI gives a geodetic datum to heights above the ellipsoid.
    let is_ellipsoidal = match datum_node {
        Some(datum) => {
            datum.number(1) == Some(ELLIPSOIDAL_TYPE.into()) || datum.name() == "Ellipsoid"
        }
        None => node.child(DATUM).is_some(),
    };
    if is_ellipsoidal {
        return Vertical::ellipsoidal(unit);
    }
    let parameter = |name: &str| {
        node.children(&["PARAMETER"]).find(|each| comparable(each.name()) == name)?.number(1)
    };
    let code = node.epsg().filter(|code| epsg::CODES.contains(code));
    let mut datum = datum_node.and_then(|datum_node| datum(VERTICAL_DATUM, datum_node));
    // The system's code says more than a datum's name that the table does not know. It also says more
    // than the datum's code if the name bears it out, since EPSG has given some datums new codes.
    if let Some(of_code) = code.and_then(epsg::vertical).and_then(|known| known.datum) {
        let named = datum_node.and_then(|node| epsg::datum_named(VERTICAL_DATUM, node.name()));
        datum.take_if(|datum| datum.code.is_none() || named == Some(of_code));
    }
    let is_depth = axis(node, "down").is_some() || parameter("direction") == Some(-1.0);
    // Heights with an offset, which only ESRI can state, are heights above another datum.
    if let Some(shift) = parameter("verticalshift").filter(|&shift| shift != 0.0) {
        let name = datum.map_or("a datum".into(), |datum| datum.name);
        let datum = Some(Datum { code: None, name: format!("{name} shifted by {shift:+}") });
        return Vertical { code: None, datum, unit, is_depth: Some(is_depth) };
    }
    let has_direction = node.child(&["AXIS", "PARAMETER"]).is_some() || code.is_none();
    let is_depth = has_direction.then_some(is_depth);
    epsg::complete_vertical(Vertical { code, datum, unit, is_depth })
}

/// The heights of a system with three axes, which are above its ellipsoid.
fn third_axis(system: &Node) -> Option<Vertical> {
    let unit = match axis(system, "up") {
        Some(up) => up.child(UNIT).or(system.child(&["LENGTHUNIT"])),
        None => Some(system.child(&["LINUNIT"])?),
    };
    (!system.is(LOCAL)).then(|| Vertical::ellipsoidal(unit.and_then(length_unit)))
}

fn axis<'t, 'a>(system: &'t Node<'a>, direction: &str) -> Option<&'t Node<'a>> {
    let mut axes = system.children(&["AXIS"]);
    axes.find(|axis| axis.values.get(1).is_some_and(|own| own.eq_ignore_ascii_case(direction)))
}

/// The unit of a system's axes, which WKT2 may state in each axis.
fn unit_node<'t, 'a>(system: &'t Node<'a>) -> Option<&'t Node<'a>> {
    system.child(UNIT).or_else(|| system.child(&["AXIS"])?.child(UNIT))
}

fn length_unit(node: &Node) -> Option<Unit> {
    let metres = node.number(1).filter(|&size| size > 0.0)?;
    // Some writers give every unit the size 1, as in `UNIT["US survey foot",1.0]`.
    let by_name = (metres == 1.0).then(|| epsg::unit_named(node.name())).flatten();
    by_name.or_else(|| Some(epsg::unit_of_size(node.name(), metres)))
}

/// `None` for a size of 1, which is a metre or a careless degree far more often than a radian.
fn angle_unit(node: &Node) -> Option<Unit> {
    let is_radian = comparable(node.name()).starts_with("rad");
    let radians = node.number(1).filter(|&size| size > 0.0 && (size != 1.0 || is_radian))?;
    let unit = Unit { name: node.name().into(), size: radians.to_degrees() };
    // A degree whose size was rounded must not change the parameters that are multiplied by it.
    Some(if (unit.size - 1.0).abs() < 1e-4 { Unit::degree() } else { unit })
}
