//! The vertices of a PLY file. Faces and other elements are passed over.
//!
//! A binary body is read as [`Records`], and an ASCII one line by line.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::reader::{Format, Input, Part, Reader, truncated};
use super::records::{self, Field, Records};
use super::text;
use crate::error::{Error, Result};
use crate::formats::lines::{BYTE_ORDER_MARK, Lines};
use crate::formats::ply_header::{Element, Encoding, Header};
use crate::formats::source::{Source, read_error};

pub(super) const FORMAT: Format = Format { extensions: &["ply"], recognises, open };

fn recognises(input: &Input) -> bool {
    let head = &input.source.head[..];
    let head = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
    head.starts_with(b"ply\n") || head.starts_with(b"ply\r")
}

fn open(input: Input<'_>) -> Result<Box<dyn Reader + '_>> {
    let Input { path, mut source, .. } = input;
    let vertices = Vertices::find(path, &mut source)?;
    Ok(match vertices.records(path, &mut source)? {
        Some(records) => records.reader(source),
        None => Box::new(AsciiPly { vertices, source }),
    })
}

/// An ASCII file, whose source stands after the header.
struct AsciiPly {
    vertices: Vertices,
    source: Source,
}

impl Reader for AsciiPly {
    fn plan(self: Box<Self>, path: &Path, _: u64) -> Result<Vec<Part>> {
        Part::whole(path, Some(self.vertices.count()))
    }

    fn read(self: Box<Self>, _: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        self.vertices.read_text(self.source, out)
    }
}

/// Where the header puts the vertices and their coordinates.
struct Vertices {
    header: Header,
    /// The position of the vertex element.
    element: usize,
    /// The positions of x, y and perhaps z among its properties.
    columns: Vec<usize>,
}

impl Vertices {
    /// Leaves `source` after the header.
    fn find(path: &Path, source: &mut Source) -> Result<Self> {
        let header = Header::read(path, &mut source.reader)?;
        let is_vertex = |element: &Element| element.name.eq_ignore_ascii_case("vertex");
        let element = header.elements.iter().position(is_vertex);
        let element =
            element.ok_or_else(|| Error::input(path, "the PLY header has no vertex element"))?;
        let position = |name| header.elements[element].position(name);
        let columns: Vec<usize> = ["x", "y", "z"].into_iter().map_while(position).collect();
        if columns.len() < 2 {
            return Err(Error::input(path, "the PLY vertices have no x and y properties"));
        }
        if header.elements[element].record_bytes().is_none() {
            return Err(Error::input(path, "the PLY vertices hold a list; save them without it"));
        }
        Ok(Self { header, element, columns })
    }

    fn count(&self) -> u64 {
        self.header.elements[self.element].count
    }

    /// The layout of a binary file, with `source` moved to the first vertex. `None` for text.
    fn records(&self, path: &Path, source: &mut Source) -> Result<Option<Records>> {
        let big_endian = match self.header.encoding {
            Encoding::Ascii => return Ok(None),
            encoding => encoding == Encoding::BigEndian,
        };
        // The limit is never reached. What is left of it tells how many bytes were skipped.
        let mut body = (&mut source.reader).take(u64::MAX);
        for element in &self.header.elements[..self.element] {
            skip_element(element, big_endian, &mut body).map_err(read_error(path))?;
        }
        let vertex = &self.header.elements[self.element];
        let field = |&column: &usize| {
            let scalar = vertex.properties[column].scalar;
            Some(Field { offset: vertex.offset(column)?, scalar, big_endian })
        };
        Ok(vertex.record_bytes().map(|record_bytes| Records {
            start: self.header.bytes + (u64::MAX - body.limit()),
            count: Some(vertex.count),
            record_bytes,
            fields: self.columns.iter().filter_map(field).collect(),
            by_column: false,
        }))
    }

    fn read_text(&self, source: Source, out: &mut Collector) -> Result<()> {
        let mut lines = Lines::over(out.path, source.reader).after(self.header.lines);
        // Each item of an element before the vertices takes one line.
        let counts = self.header.elements[..self.element].iter().map(|element| element.count);
        let mut earlier_rows = counts.fold(0, u64::saturating_add);
        let width = self.header.elements[self.element].properties.len();
        out.set_dimensions(self.columns.len());
        let mut row = text::Row::new(b' ');
        while out.summary.read < self.count() {
            let Some(line) = lines.next()? else {
                return Err(truncated(out.path, self.count(), out.summary.read));
            };
            row.split(line);
            match row.len() {
                0 => {}
                _ if earlier_rows > 0 => earlier_rows -= 1,
                found if found != width => {
                    return Err(lines.fault(format!("{found} values, but a vertex has {width}")));
                }
                _ => match row.point(line, &self.columns, text::Notation::PLAIN, out) {
                    Ok((point, last_digit)) => out.add_decimal(point, last_digit)?,
                    Err(fault) => return Err(fault.into_error(|cause| lines.fault(cause))),
                },
            }
        }
        Ok(())
    }
}

/// Passes over a binary element. With a list in it, its items differ in size and must be walked.
fn skip_element(element: &Element, big_endian: bool, body: &mut dyn Read) -> io::Result<()> {
    if let Some(bytes) = element.record_bytes() {
        return records::skip(body, element.count.saturating_mul(bytes as u64));
    }
    for _ in 0..element.count {
        for property in &element.properties {
            let mut values = 1;
            if let Some(length) = property.list_length {
                let mut bytes = [0; 8];
                body.read_exact(&mut bytes[..length.size()])?;
                values = length.read(&bytes, big_endian) as u64;
            }
            records::skip(body, values.saturating_mul(property.scalar.size() as u64))?;
        }
    }
    Ok(())
}
