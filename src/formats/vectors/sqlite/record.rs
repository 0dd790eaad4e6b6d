//! The values in a row of an SQLite table: first the type of each, and then their bytes.

use std::borrow::Cow;

use encoding_rs::Encoding;

use crate::formats::vectors::binary::Fields;
use crate::formats::vectors::findings::Parsed;

#[derive(Clone)]
pub(in crate::formats::vectors) enum Value<'a> {
    Null,
    Integer(i64),
    /// No reader needs its value.
    Real,
    Text(Cow<'a, str>),
    Blob(&'a [u8]),
}

impl Value<'_> {
    /// Empty for any other type.
    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }

    pub fn integer(&self) -> Option<i64> {
        if let Self::Integer(number) = self { Some(*number) } else { None }
    }
}

/// The values at these indices. A row lacks the columns that were added after it, and they are NULL.
pub(super) fn values<'a>(
    row: &'a [u8],
    indices: &[Option<usize>],
    encoding: &'static Encoding,
) -> Parsed<Vec<Value<'a>>> {
    let mut body = Fields::big_endian(row);
    let mut types = Fields::big_endian(body.take(varint(&mut Fields::big_endian(row))?)?);
    // The length of the list of types, which counts itself.
    varint(&mut types)?;
    let mut values = vec![Value::Null; indices.len()];
    for index in 0..indices.iter().flatten().max().map_or(0, |last| last + 1) {
        if types.rest.is_empty() {
            break;
        }
        let kind = varint(&mut types)?;
        let size = match kind {
            0..12 => [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0][kind as usize],
            _ => (kind - 12) / 2,
        };
        let bytes = body.take(size)?;
        let Some(slot) = indices.iter().position(|&wanted| wanted == Some(index)) else { continue };
        values[slot] = match kind {
            0 | 10 | 11 => Value::Null,
            1..=6 => {
                let unused_bits = 64 - 8 * size;
                let number = Fields::big_endian(bytes).integer(size)? << unused_bits;
                Value::Integer(number as i64 >> unused_bits)
            }
            7 => Value::Real,
            8 | 9 => Value::Integer(kind as i64 - 8),
            _ if kind % 2 == 0 => Value::Blob(bytes),
            _ => Value::Text(encoding.decode_without_bom_handling(bytes).0),
        };
    }
    Ok(values)
}

/// An integer of seven bits a byte, whose high bit says that more follow. A ninth byte has eight.
pub(super) fn varint(fields: &mut Fields) -> Parsed<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = fields.integer(1)?;
        number = number << 7 | byte & 0x7f;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Ok(number << 8 | fields.integer(1)?)
}
