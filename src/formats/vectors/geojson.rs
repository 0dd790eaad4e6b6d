//! GeoJSON: geometries, features, collections of either, and sequences of all these.

use serde_json::{Deserializer, Value};

use super::Role;
use super::findings::{Fault, Findings, Parsed, Position, is_blank, position};
use crate::formats::lines::excerpt;

/// What GeoJSON's own name for longitude and latitude stands for.
const WGS_84: &str = "4326";

pub(super) fn read(text: &str, found: &mut Findings) -> Parsed<()> {
    // `serde_json` counts only LF as the end of a line, and knows few kinds of space. Replacing the
    // others changes strings too, but no string that is read here depends on them.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let text = text.replace(|letter| letter != '\n' && is_blank(letter), " ");
    let values = Deserializer::from_str(&text).into_iter().collect::<Result<Vec<Value>, _>>();
    let values = values.map_err(|error| format!("not valid JSON: {error}"))?;
    match &values[..] {
        [only] => read_object(only, "", found),
        several => read_each(several, "", "object", found),
    }
}

/// `path` names the enclosing objects, as in "feature 2, part 1". The parser limits its depth.
fn read_object(object: &Value, path: &str, found: &mut Findings) -> Parsed<()> {
    let place = if path.is_empty() { "of the geometry".into() } else { format!("of {path}") };
    let member =
        |key: &str| object.get(key).ok_or_else(|| at(path, format!("\"{key}\" is missing")));
    let list = |key: &str| array(member(key)?, path).map(Vec::as_slice);
    if let Value::Array(objects) = object {
        return read_each(objects, path, "object", found);
    }
    if let Some(member) = object.get("crs") {
        found.mentions_crs = true;
        if !member.is_null() {
            found.state_crs(&crs_name(member)).map_err(|fault| at(path, fault))?;
        }
    }
    let kind = member("type")?;
    let lower = kind.as_str().unwrap_or_default().trim().to_ascii_lowercase();
    match (lower.strip_prefix("multi"), lower.as_str()) {
        (_, "featurecollection") => read_each(list("features")?, path, "feature", found),
        (_, "geometrycollection") => read_each(list("geometries")?, path, "geometry", found),
        (_, "feature") => match member("geometry")? {
            Value::Null => Ok(()),
            geometry => read_object(geometry, path, found),
        },
        (None, kind @ ("point" | "linestring" | "polygon")) => {
            read_part(kind, list("coordinates")?, path, &place, found)
        }
        (Some(kind @ ("point" | "linestring" | "polygon")), _) => {
            list("coordinates")?.iter().enumerate().try_for_each(|(index, part)| {
                let path = nested(path, "part", index);
                read_part(kind, array(part, &path)?, &path, &format!("of {path}"), found)
            })
        }
        _ => Err(at(path, format!("{} is no GeoJSON type", shown(kind)))),
    }
}

fn read_each(objects: &[Value], path: &str, noun: &str, found: &mut Findings) -> Parsed<()> {
    let mut objects = objects.iter().enumerate();
    objects.try_for_each(|(index, object)| read_object(object, &nested(path, noun, index), found))
}

/// Reads one point, line or polygon. `path` goes into errors, and `place` into the name of the shape.
fn read_part(
    kind: &str,
    coordinates: &[Value],
    path: &str,
    place: &str,
    found: &mut Findings,
) -> Parsed<()> {
    match kind {
        _ if coordinates.is_empty() => {}
        "point" => found.add(Role::Points, place, &[read_position(coordinates, path)?]),
        "linestring" => found.add(Role::Line, place, &read_positions(coordinates, path)?),
        _ => {
            for (index, ring) in coordinates.iter().enumerate() {
                let path = nested(path, "ring", index);
                found.add_ring(index, place, &read_positions(array(ring, &path)?, &path)?);
            }
        }
    }
    Ok(())
}

fn read_positions(list: &[Value], path: &str) -> Parsed<Vec<Position>> {
    let read = |(index, value)| {
        let path = nested(path, "position", index);
        read_position(array(value, &path)?, &path)
    };
    list.iter().enumerate().map(read).collect()
}

/// A fourth number is a measure, such as a distance along a road, and is ignored.
fn read_position(values: &[Value], path: &str) -> Parsed<Position> {
    let number = |value: &Value| {
        value.as_f64().ok_or_else(|| format!("expected a number, found {}", shown(value)))
    };
    let read = || match values {
        [x, y] | [x, y, Value::Null] | [x, y, Value::Null, _] => {
            position(number(x)?, number(y)?, None)
        }
        [x, y, z] | [x, y, z, _] => position(number(x)?, number(y)?, Some(number(z)?)),
        _ => Err(format!("a position has 2 to 4 numbers, and this has {}", values.len())),
    };
    read().map_err(|fault| at(path, fault))
}

fn array<'a>(value: &'a Value, path: &str) -> Parsed<&'a Vec<Value>> {
    value.as_array().ok_or_else(|| at(path, format!("expected an array, found {}", shown(value))))
}

/// What a `crs` member names, as `EPSG:CODE` or `EPSG:CODE+CODE` if it can be put so. Knows
/// `urn:ogc:def:crs:EPSG::2154`, two such names joined by commas, their URL and `CRS84`.
fn crs_name(member: &Value) -> String {
    let Some(name) = member.pointer("/properties/name").and_then(Value::as_str) else {
        // Drafts of the format had `{"type": "EPSG", "properties": {"code": 2154}}`.
        let code = member.pointer("/properties/code").filter(|_| member["type"] == "EPSG");
        return code.map_or_else(|| member.to_string(), |code| format!("EPSG:{code}"));
    };
    let code = |part: &str| match part.trim().rsplit([':', '/']).next()? {
        "CRS84" => Some(WGS_84.to_owned()),
        last => part.to_ascii_uppercase().contains("EPSG").then(|| last.to_owned()),
    };
    let codes: Vec<_> = name.split(',').filter_map(code).collect();
    let is_text = name.contains(['[', '(']);
    if is_text || codes.is_empty() { name.into() } else { format!("EPSG:{}", codes.join("+")) }
}

/// The path of item `index` inside `path`. Messages count from 1.
fn nested(path: &str, noun: &str, index: usize) -> String {
    format!("{path}{}{noun} {}", if path.is_empty() { "" } else { ", " }, index + 1)
}

fn at(path: &str, fault: Fault) -> Fault {
    if path.is_empty() { fault } else { format!("{path}: {fault}") }
}

fn shown(value: &Value) -> String {
    match value {
        Value::String(text) => format!("the text {}", excerpt(text.as_bytes())),
        other => excerpt(other.to_string().as_bytes()),
    }
}
