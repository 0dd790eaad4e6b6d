//! The header of a PLY file.

use std::io::{BufRead, Read};
use std::path::Path;

use super::lines::{decode, excerpt};
use super::scalar::Scalar;
use super::source::read_error;
use crate::error::{Error, Result};

/// Far more than any real header. It bounds the memory that a file without `end_header` takes.
const MAX_HEADER_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Ascii,
    LittleEndian,
    BigEndian,
}

#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub encoding: Encoding,
    /// The text after each `comment` and `obj_info`.
    pub comments: Vec<String>,
    pub elements: Vec<Element>,
    /// The header's length: the offset of the first element.
    pub bytes: u64,
    pub lines: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub name: String,
    /// As the header claims it: check it against the file before allocating.
    pub count: u64,
    pub properties: Vec<Property>,
}

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub name: String,
    pub scalar: Scalar,
    /// For a list, the type of its length.
    pub list_length: Option<Scalar>,
}

impl Element {
    /// The position of the property with this name, in any case.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.properties.iter().position(|property| property.name.eq_ignore_ascii_case(name))
    }

    /// The bytes of the first `count` properties in a binary record, unless one is a list.
    pub fn offset(&self, count: usize) -> Option<usize> {
        let size =
            |property: &Property| property.list_length.is_none().then(|| property.scalar.size());
        self.properties.iter().take(count).map(size).sum()
    }

    /// The bytes of a binary record, unless it holds a list.
    pub fn record_bytes(&self) -> Option<usize> {
        self.offset(self.properties.len())
    }
}

impl Header {
    /// Leaves `reader` at the first element.
    pub fn read(path: &Path, reader: &mut dyn BufRead) -> Result<Self> {
        let (mut encoding, mut comments, mut elements) = (None, Vec::new(), Vec::<Element>::new());
        let (mut line, mut bytes, mut lines) = (Vec::new(), 0, 0);
        loop {
            line.clear();
            let mut rest = (&mut *reader).take(MAX_HEADER_BYTES - bytes);
            bytes += rest.read_until(b'\n', &mut line).map_err(read_error(path))? as u64;
            lines += 1;
            let text = decode(&line);
            let words: Vec<&str> = text.trim_start_matches('\u{feff}').split_whitespace().collect();
            let fault = || {
                let line = excerpt(line.trim_ascii());
                Error::input(path, format!("line {lines}: {line} is not valid in a PLY header"))
            };
            match words[..] {
                ["ply"] if lines == 1 => {}
                _ if lines == 1 => {
                    return Err(Error::input(
                        path,
                        "not a PLY file: its first line is not \"ply\"",
                    ));
                }
                ["end_header"] => break,
                _ if !line.ends_with(b"\n") => {
                    return Err(Error::input(
                        path,
                        "the PLY header is truncated, or longer than 1 MiB",
                    ));
                }
                [] => {}
                ["format", "ascii", _] => encoding = Some(Encoding::Ascii),
                ["format", "binary_little_endian", _] => encoding = Some(Encoding::LittleEndian),
                ["format", "binary_big_endian", _] => encoding = Some(Encoding::BigEndian),
                [keyword @ ("comment" | "obj_info"), ..] => {
                    comments
                        .extend(text.split_once(keyword).map(|(_, rest)| rest.trim().to_owned()));
                }
                ["element", name, count] => {
                    let count = count.parse().map_err(|_| fault())?;
                    elements.push(Element { name: name.into(), count, properties: Vec::new() });
                }
                ["property", ref rest @ ..] => {
                    let property = property(rest).ok_or_else(fault)?;
                    elements.last_mut().ok_or_else(fault)?.properties.push(property);
                }
                _ => return Err(fault()),
            }
        }
        let encoding =
            encoding.ok_or_else(|| Error::input(path, "the PLY header names no format"))?;
        Ok(Self { encoding, comments, elements, bytes, lines })
    }
}

fn property(words: &[&str]) -> Option<Property> {
    let (list_length, kind, name) = match *words {
        ["list", length, kind, name] => (Some(scalar(length)?), kind, name),
        [kind, name, ..] => (None, kind, name),
        _ => return None,
    };
    Some(Property { name: name.into(), scalar: scalar(kind)?, list_length })
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "int8" => Scalar::I8,
        "uchar" | "uint8" => Scalar::U8,
        "short" | "int16" => Scalar::I16,
        "ushort" | "uint16" => Scalar::U16,
        "int" | "int32" => Scalar::I32,
        "uint" | "uint32" => Scalar::U32,
        "int64" => Scalar::I64,
        "uint64" => Scalar::U64,
        "float" | "float32" => Scalar::F32,
        "double" | "float64" => Scalar::F64,
        _ => return None,
    })
}
