//! A tree of JSON values in which a position takes 32 bytes. As a `serde_json::Value` it takes 176,
//! and one feature can hold millions.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::findings::MAX_VERTICES;

#[derive(Clone)]
pub(super) enum Json {
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    /// An array of three numbers, or of two if the last is NaN, which JSON cannot state.
    Position([f64; 3]),
    Array(Box<[Json]>),
    Object(Vec<(String, Json)>),
}

impl Json {
    /// The last member of an object that has this key.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.iter().rev().find(|member| member.0 == key).map(|member| &member.1)
    }

    /// The items of an array.
    pub fn items(&self) -> Option<Cow<'_, [Self]>> {
        match self {
            Self::Array(items) => Some(Cow::Borrowed(items)),
            Self::Position(numbers) => Some(Cow::Owned(Self::numbers(numbers))),
            _ => None,
        }
    }

    /// Those of `numbers` that are not NaN.
    fn numbers(numbers: &[f64]) -> Vec<Self> {
        numbers.iter().filter(|number| !number.is_nan()).copied().map(Self::Number).collect()
    }

    pub fn to_value(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Bool(value) => (*value).into(),
            &Self::Number(number) if number as i64 as f64 == number => (number as i64).into(),
            Self::Number(number) => (*number).into(),
            Self::Text(text) => text.as_str().into(),
            Self::Position(numbers) => Self::numbers(numbers).iter().map(Self::to_value).collect(),
            Self::Array(items) => items.iter().map(Self::to_value).collect(),
            Self::Object(members) => {
                members.iter().map(|(key, value)| (key.clone(), value.to_value())).collect()
            }
        }
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(parser: D) -> Result<Self, D::Error> {
        Builder { values: &Cell::new(0) }.deserialize(parser)
    }
}

/// Builds one tree, and limits its size.
#[derive(Clone, Copy)]
struct Builder<'a> {
    /// How many values the tree has so far. A position counts as one.
    values: &'a Cell<usize>,
}

impl Builder<'_> {
    fn count_value<E: de::Error>(self) -> Result<(), E> {
        self.values.set(self.values.get() + 1);
        if self.values.get() > MAX_VERTICES {
            return Err(E::custom(format!("one object holds more than {MAX_VERTICES} values")));
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Json, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Json;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Bool(value))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Json, E> {
        Ok(Json::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Json, E> {
        Ok(Json::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Json, E> {
        Ok(Json::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Json, A::Error> {
        let (mut numbers, mut count) = ([f64::NAN; 3], 0);
        let mut next = array.next_element_seed(self)?;
        while let Some(Json::Number(number)) = next
            && count < numbers.len()
        {
            numbers[count] = number;
            count += 1;
            next = array.next_element_seed(self)?;
        }
        if next.is_none() && count >= 2 {
            return Ok(Json::Position(numbers));
        }
        let mut items = Json::numbers(&numbers);
        while let Some(item) = next {
            self.count_value()?;
            items.push(item);
            next = array.next_element_seed(self)?;
        }
        Ok(Json::Array(items.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Json, A::Error> {
        let mut members = Vec::new();
        while let Some(key) = object.next_key()? {
            self.count_value()?;
            members.push((key, object.next_value_seed(self)?));
        }
        Ok(Json::Object(members))
    }
}
