//! NumPy's `.npy` arrays.

use std::io::Read;
use std::path::Path;

use super::records::{Field, Records};
use crate::error::{Error, Result};
use crate::formats::lines::excerpt;
use crate::formats::scalar::Scalar;
use crate::formats::source::read_error;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// What version 1 of the format allows. It keeps a damaged length from being allocated.
const MAX_HEADER_BYTES: u32 = u16::MAX as u32;

/// Reads the header, and leaves `reader` at the data.
pub(crate) fn records(path: &Path, reader: &mut dyn Read) -> Result<Records> {
    let mut lead = [0; 8];
    reader.read_exact(&mut lead).map_err(read_error(path))?;
    let length_bytes = match lead.strip_prefix(MAGIC) {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => return Err(Error::input(path, "not a NumPy array file of version 1 to 3")),
    };
    let mut length = [0; 4];
    reader.read_exact(&mut length[..length_bytes]).map_err(read_error(path))?;
    let length = u32::from_le_bytes(length);
    if length > MAX_HEADER_BYTES {
        return Err(Error::input(
            path,
            format!("the NumPy header claims to be {length} bytes long"),
        ));
    }
    let mut header = vec![0; length as usize];
    reader.read_exact(&mut header).map_err(read_error(path))?;
    let start = (lead.len() + length_bytes + header.len()) as u64;
    let text = String::from_utf8_lossy(&header).replace('"', "'").replace(' ', "");
    layout(&text, start).ok_or_else(|| {
        let cause = format!(
            "expected integers or floats of shape (n, 2) or (n, 3), or records with fields x and \
             y, but the header is {}",
            excerpt(text.trim().as_bytes())
        );
        Error::input(path, cause)
    })
}

/// `header` is a Python dictionary, with single quotes and no spaces.
fn layout(header: &str, start: u64) -> Option<Records> {
    let value = |key: &str| Some(header.split_once(&format!("'{key}':"))?.1);
    let sizes = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split_terminator(',');
    let shape: Vec<u64> =
        sizes.map(|size| size.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
    let description = value("descr")?;
    let (record_bytes, fields, by_column) = match shape[..] {
        [_] => {
            let (record_bytes, fields) =
                named_fields(description.strip_prefix("[('")?.split_once("')]")?.0)?;
            (record_bytes, fields, false)
        }
        [_, dims @ (2 | 3)] => {
            let number = number(description.strip_prefix('\'')?.split_once('\'')?.0, 0)?;
            let (size, dims) = (number.scalar.size(), dims as usize);
            if value("fortran_order")?.starts_with("True") {
                (size, vec![number; dims], true)
            } else {
                (
                    size * dims,
                    (0..dims).map(|axis| Field { offset: axis * size, ..number }).collect(),
                    false,
                )
            }
        }
        _ => return None,
    };
    Some(Records { start, count: Some(shape[0]), record_bytes, fields, by_column })
}

/// The record size and the coordinates of a list like `x','<f8'),('y','<f8`.
fn named_fields(list: &str) -> Option<(usize, Vec<Field>)> {
    let (mut offset, mut axes) = (0, [None; 3]);
    for entry in list.split("'),('") {
        let (name, kind) = entry.split_once("','")?;
        if let Some(axis) = ["x", "y", "z"].iter().position(|axis| name.eq_ignore_ascii_case(axis))
        {
            axes[axis] = Some(number(kind, offset)?);
        }
        let size: u16 = kind.get(2..)?.split('[').next()?.parse().ok()?;
        // The size of a Unicode string counts characters.
        offset += usize::from(size) * if kind.get(1..2)? == "U" { 4 } else { 1 };
    }
    Some((offset, [axes[0]?, axes[1]?].into_iter().chain(axes[2]).collect()))
}

fn number(kind: &str, offset: usize) -> Option<Field> {
    let scalar = match kind.strip_prefix(['<', '>', '|', '='])? {
        "i1" => Scalar::I8,
        "u1" => Scalar::U8,
        "i2" => Scalar::I16,
        "u2" => Scalar::U16,
        "i4" => Scalar::I32,
        "u4" => Scalar::U32,
        "i8" => Scalar::I64,
        "u8" => Scalar::U64,
        "f4" => Scalar::F32,
        "f8" => Scalar::F64,
        _ => return None,
    };
    Some(Field { offset, scalar, big_endian: kind.starts_with('>') })
}
