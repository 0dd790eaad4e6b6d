//! NumPy's `.npy` arrays.
//!
//! The header is a Python dictionary that gives the array's shape and type. It is turned into
//! [`Records`], which read the body.

mod literal;

use std::io::Read;
use std::path::Path;

use super::reader::{Format, Input, Reader};
use super::records::{Field, Records};
use crate::error::{Error, Result};
use crate::formats::lines::excerpt;
use crate::formats::scalar::Scalar;
use crate::formats::source::read_error;

use literal::Literal;

pub(super) const FORMAT: Format =
    Format { extensions: &["npy"], recognises: |input| input.source.head.starts_with(MAGIC), open };

const MAGIC: &[u8] = b"\x93NUMPY";
/// What version 1 of the format allows. It keeps a damaged length from being allocated.
const MAX_HEADER_BYTES: u32 = u16::MAX as u32;

fn open(mut input: Input<'_>) -> Result<Box<dyn Reader + '_>> {
    Ok(records(input.path, &mut input.source.reader)?.reader(input.source))
}

/// Reads the header, and leaves `reader` at the data.
fn records(path: &Path, reader: &mut dyn Read) -> Result<Records> {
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
    let text = String::from_utf8_lossy(&header);
    layout(&text, start).ok_or_else(|| {
        let cause = format!(
            "expected integers or floats of shape (n, 2) or (n, 3), or records with one number \
             in each of the outermost fields x and y, but the header is {}",
            excerpt(text.trim().as_bytes())
        );
        Error::input(path, cause)
    })
}

/// Where the coordinates are, by a header whose data begins at byte `start`.
fn layout(header: &str, start: u64) -> Option<Records> {
    let header = Literal::parse(header)?;
    let shape = header.get("shape")?.shape()?;
    let (count, record_bytes, fields, by_column) = match (header.get("descr")?, &shape[..]) {
        (Literal::List(members), _) => {
            let (record_bytes, fields) = named_fields(members)?;
            (element_count(&shape)?, record_bytes, fields, false)
        }
        (Literal::Text(kind), &[count, dims @ (2 | 3)]) => {
            let number = number(kind, 0)?;
            let (size, dims) = (number.scalar.size(), dims as usize);
            if *header.get("fortran_order")? == Literal::Word("True") {
                (count, size, vec![number; dims], true)
            } else {
                let fields = (0..dims).map(|axis| Field { offset: axis * size, ..number });
                (count, size * dims, fields.collect(), false)
            }
        }
        _ => return None,
    };
    Some(Records { start, count: Some(count), record_bytes, fields, by_column })
}

fn element_count(shape: &[u64]) -> Option<u64> {
    shape.iter().try_fold(1, |count: u64, &size| count.checked_mul(size))
}

/// One field of a record type, written `(name, type)` or `(name, type, shape)`.
struct Member<'a> {
    name: &'a str,
    /// A type's code, or the list of a nested record's members.
    kind: &'a Literal<'a>,
    /// More than one for a subarray.
    elements: u64,
}

impl<'a> Member<'a> {
    fn of(entry: &'a Literal<'a>) -> Option<Self> {
        let Literal::Tuple(items) = entry else { return None };
        let (name, kind, elements) = match &items[..] {
            [name, kind] => (name, kind, 1),
            [name, kind, shape] => (name, kind, element_count(&shape.shape()?)?),
            _ => return None,
        };
        // A field with a title is named `(title, name)`.
        let name = if let Literal::Tuple(pair) = name { pair.last()? } else { name };
        let Literal::Text(name) = name else { return None };
        Some(Self { name, kind, elements })
    }

    fn bytes(&self) -> Option<u64> {
        type_bytes(self.kind)?.checked_mul(self.elements)
    }
}

/// The size of a type. Python objects have none, since a file holds them pickled.
fn type_bytes(kind: &Literal) -> Option<u64> {
    match kind {
        Literal::Text(code) => {
            // A time is followed by its unit, as in `<M8[ns]`.
            let size: u64 = code.get(2..)?.split('[').next()?.parse().ok()?;
            match code.get(1..2)? {
                "O" => None,
                // The size of a Unicode string counts characters.
                "U" => size.checked_mul(4),
                _ => Some(size),
            }
        }
        Literal::List(members) => members
            .iter()
            .try_fold(0, |sum: u64, member| sum.checked_add(Member::of(member)?.bytes()?)),
        // An array of arrays.
        Literal::Tuple(items) => match &items[..] {
            [kind, shape] => type_bytes(kind)?.checked_mul(element_count(&shape.shape()?)?),
            _ => None,
        },
        _ => None,
    }
}

/// The size of a record, and its fields x, y and perhaps z. The fields of a nested record, such as
/// a normal vector, are never coordinates.
fn named_fields(entries: &[Literal]) -> Option<(usize, Vec<Field>)> {
    let (mut members, mut end) = (Vec::new(), 0usize);
    for entry in entries {
        let member = Member::of(entry)?;
        let offset = end;
        end = end.checked_add(member.bytes()?.try_into().ok()?)?;
        members.push((member, offset));
    }
    // Beside `x`, an `X` is the unscaled integer of a LAS point.
    let find = |axis: &str| {
        let exact = members.iter().find(|(member, _)| member.name == axis);
        exact.or_else(|| members.iter().find(|(member, _)| member.name.eq_ignore_ascii_case(axis)))
    };
    let field = |(member, offset): &(Member, usize)| match member.kind {
        Literal::Text(code) if member.elements == 1 => number(code, *offset),
        _ => None,
    };
    let axes = [find("x")?, find("y")?].into_iter().chain(find("z"));
    Some((end, axes.map(field).collect::<Option<_>>()?))
}

/// The field at `offset` for a type code such as `<f8`: byte order, kind and size.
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
