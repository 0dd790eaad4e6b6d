//! GeoJSON: geometries, features, collections of either, and sequences of all these.
//!
//! [`read`] parses a whole text before it looks at any shape, so a fault of syntax is always the one
//! reported. [`read_stream`] holds one feature at a time, for files of any size.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read};

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::{Deserializer, Value};

use super::findings::{Fault, Findings, Parsed, Part, Position, position};
use super::json::Json;
use super::text;
use crate::formats::lines::excerpt;

/// What GeoJSON's own name for longitude and latitude stands for.
const WGS_84: &str = "4326";

pub(super) fn read(text: &str, found: &mut Findings) -> Parsed<()> {
    let text = text::with_plain_blanks(text);
    let values = Deserializer::from_str(&text).into_iter().collect::<Result<Vec<Json>, _>>();
    match &values.map_err(|error| format!("not valid JSON: {error}"))?[..] {
        [only] => read_object(only, Place::Top, found),
        several => read_each(several, Place::Top, "object", found),
    }
}

/// `utf8` gives the text. The outer error is that of reading it.
pub(super) fn read_stream(utf8: &mut dyn Read, found: &mut Findings) -> io::Result<Parsed<()>> {
    let mut parser = Deserializer::from_reader(io::BufReader::new(text::PlainBlanks::new(utf8)));
    let (mut fault, mut index) = (None, 0);
    loop {
        match parser.end() {
            Ok(()) => return Ok(Ok(())),
            Err(error) if error.is_io() => return Err(error.into()),
            // Another value follows.
            Err(_) => {}
        }
        let place = if index == 0 { Place::Top } else { Place::Top.item("object", index) };
        let stream = Stream { place, noun: "object", found, fault: &mut fault };
        match stream.deserialize(&mut parser) {
            Ok(()) => index += 1,
            Err(error) if error.is_io() => return Err(error.into()),
            Err(error) => {
                return Ok(Err(fault.unwrap_or_else(|| format!("not valid GeoJSON: {error}"))));
            }
        }
    }
}

/// The objects and arrays that enclose a value, as in "feature 2, part 1".
#[derive(Clone, Copy)]
enum Place<'a> {
    Top,
    Item { parent: &'a Place<'a>, noun: &'static str, index: usize },
}

impl<'a> Place<'a> {
    fn item(&'a self, noun: &'static str, index: usize) -> Self {
        Self::Item { parent: self, noun, index }
    }

    fn fault(self, fault: Fault) -> Fault {
        if matches!(self, Self::Top) { fault } else { format!("{self}: {fault}") }
    }
}

/// Messages count from 1.
impl fmt::Display for Place<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Top => formatter.write_str("the geometry"),
            Self::Item { parent: Self::Top, noun, index } => {
                write!(formatter, "{noun} {}", index + 1)
            }
            Self::Item { parent, noun, index } => {
                write!(formatter, "{parent}, {noun} {}", index + 1)
            }
        }
    }
}

/// Reads an array, or the `features` of an object, one item at a time.
struct Stream<'a> {
    place: Place<'a>,
    /// What an item of the array is called.
    noun: &'static str,
    found: &'a mut Findings,
    /// Why the shapes were refused. `serde` could carry only text with a position added.
    fault: &'a mut Option<Fault>,
}

impl Stream<'_> {
    fn read<E: de::Error>(&mut self, object: &Json, place: Place) -> Result<(), E> {
        *self.fault = read_object(object, place, self.found).err();
        self.fault.as_ref().map_or(Ok(()), |fault| Err(E::custom(fault)))
    }
}

impl<'de> DeserializeSeed<'de> for Stream<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Stream<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object or an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        let (place, mut index) = (self.place, 0);
        while let Some(object) = items.next_element()? {
            self.read(&object, place.item(self.noun, index))?;
            index += 1;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        let (place, mut members) = (self.place, Vec::new());
        while let Some(key) = map.next_key::<String>()? {
            let value = match key.as_str() {
                "features" => {
                    let (found, fault) = (&mut *self.found, &mut *self.fault);
                    map.next_value_seed(Stream { place, noun: "feature", found, fault })?;
                    Json::Array(Box::default())
                }
                "type" | "crs" | "geometry" | "geometries" | "coordinates" => map.next_value()?,
                _ => {
                    map.next_value::<de::IgnoredAny>()?;
                    continue;
                }
            };
            if members.iter().any(|(earlier, _)| *earlier == key) {
                return Err(de::Error::custom(format!("an object has two members \"{key}\"")));
            }
            members.push((key, value));
        }
        let object = Json::Object(members);
        if object.get("features").is_some() && kind_of(&object) != "featurecollection" {
            return Err(de::Error::custom("only a FeatureCollection has \"features\""));
        }
        self.read(&object, place)
    }
}

/// The `type` of an object, in lower case.
fn kind_of(object: &Json) -> String {
    match object.get("type") {
        Some(Json::Text(kind)) => kind.trim().to_ascii_lowercase(),
        _ => String::new(),
    }
}

/// The parser of JSON limits how deeply objects are nested, and so this recursion.
fn read_object(object: &Json, place: Place, found: &mut Findings) -> Parsed<()> {
    let member =
        |key: &str| object.get(key).ok_or_else(|| place.fault(format!("\"{key}\" is missing")));
    let list = |key: &str| array(member(key)?, place);
    if let Some(objects) = object.items() {
        return read_each(&objects, place, "object", found);
    }
    if let Some(member) = object.get("crs") {
        found.mentions_crs = true;
        if !matches!(member, Json::Null) {
            found.state_crs(&crs_name(&member.to_value())).map_err(|fault| place.fault(fault))?;
        }
    }
    let (kind, lower) = (member("type")?, kind_of(object));
    match (lower.strip_prefix("multi"), lower.as_str()) {
        (_, "featurecollection") => read_each(&list("features")?, place, "feature", found),
        (_, "geometrycollection") => read_each(&list("geometries")?, place, "geometry", found),
        (_, "feature") => match member("geometry")? {
            Json::Null => Ok(()),
            geometry => read_object(geometry, place, found),
        },
        (None, kind @ ("point" | "linestring" | "polygon")) => {
            read_part(kind, member("coordinates")?, place, found)
        }
        (Some(kind @ ("point" | "linestring" | "polygon")), _) => {
            let parts = list("coordinates")?;
            let mut parts = parts.iter().enumerate();
            parts.try_for_each(|(index, part)| {
                read_part(kind, part, place.item("part", index), found)
            })
        }
        _ => Err(place.fault(format!("{} is no GeoJSON type", shown(kind)))),
    }
}

fn read_each(
    objects: &[Json],
    place: Place,
    noun: &'static str,
    found: &mut Findings,
) -> Parsed<()> {
    let mut objects = objects.iter().enumerate();
    objects.try_for_each(|(index, object)| read_object(object, place.item(noun, index), found))
}

/// Reads one point, line or polygon.
fn read_part(kind: &str, coordinates: &Json, place: Place, found: &mut Findings) -> Parsed<()> {
    let mut add = |part, positions: &[Position]| {
        found.shapes.add(part, &format_args!("of {place}"), positions)
    };
    let items = array(coordinates, place)?;
    match kind {
        _ if items.is_empty() => Ok(()),
        "point" => add(Part::Point, &[read_position(coordinates, place)?]),
        "linestring" => add(Part::Line, &read_positions(coordinates, place)?),
        _ => items.iter().enumerate().try_for_each(|(index, ring)| {
            add(Part::Ring(index), &read_positions(ring, place.item("ring", index))?)
        }),
    }
}

fn read_positions(list: &Json, place: Place) -> Parsed<Vec<Position>> {
    let read = |(index, value)| read_position(value, place.item("position", index));
    array(list, place)?.iter().enumerate().map(read).collect()
}

/// A fourth number is a measure, such as a distance along a road, and is ignored.
fn read_position(value: &Json, place: Place) -> Parsed<Position> {
    if let &Json::Position([x, y, z]) = value {
        return position(x, y, (!z.is_nan()).then_some(z)).map_err(|fault| place.fault(fault));
    }
    let number = |value: &Json| match value {
        Json::Number(number) => Ok(*number),
        other => Err(format!("expected a number, found {}", shown(other))),
    };
    let values = array(value, place)?;
    let read = || match &values[..] {
        [x, y] | [x, y, Json::Null] | [x, y, Json::Null, _] => {
            position(number(x)?, number(y)?, None)
        }
        [x, y, z] | [x, y, z, _] => position(number(x)?, number(y)?, Some(number(z)?)),
        _ => Err(format!("a position has 2 to 4 numbers, and this has {}", values.len())),
    };
    read().map_err(|fault| place.fault(fault))
}

fn array<'a>(value: &'a Json, place: Place) -> Parsed<Cow<'a, [Json]>> {
    value.items().ok_or_else(|| place.fault(format!("expected an array, found {}", shown(value))))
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

fn shown(value: &Json) -> String {
    match value {
        Json::Text(text) => format!("the text {}", excerpt(text.as_bytes())),
        other => excerpt(other.to_value().to_string().as_bytes()),
    }
}
