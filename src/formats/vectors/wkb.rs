//! Well-known binary, the form of a GeoPackage's geometries.

use super::arcs;
use super::binary::{Fields, marked_position};
use super::findings::{MAX_DEPTH, Parsed, Part, Position, check_vertex_count};
use super::shapes::Shapes;

const POINT: u64 = 1;
const LINE_STRING: u64 = 2;
const POLYGON: u64 = 3;
/// Points, lines, polygons, any geometries, curves and surfaces.
const COLLECTIONS: [u64; 6] = [4, 5, 6, 7, 11, 12];
const CIRCULAR_STRING: u64 = 8;
const COMPOUND_CURVE: u64 = 9;
const CURVE_POLYGON: u64 = 10;
const TRIANGLE: u64 = 17;
/// ISO adds thousands to a type for z and measures. Older writers set these bits.
const Z_BIT: u64 = 1 << 31;
const MEASURE_BIT: u64 = 1 << 30;

pub(super) fn read(bytes: &[u8], shapes: &mut Shapes) -> Parsed<()> {
    let mut parser = Parser { fields: Fields::little_endian(bytes), shapes };
    parser.geometry(0)?;
    match parser.fields.rest {
        [] => Ok(()),
        _ => Err("the data is damaged: bytes follow the geometry".into()),
    }
}

/// What stands before the coordinates of each geometry.
#[derive(Clone, Copy)]
struct Header {
    kind: u64,
    has_z: bool,
    has_measure: bool,
}

struct Parser<'a> {
    fields: Fields<'a>,
    shapes: &'a mut Shapes,
}

impl Parser<'_> {
    fn header(&mut self) -> Parsed<Header> {
        let byte_order = self.fields.integer(1)?;
        self.fields.is_big_endian = byte_order == 0;
        let code = self.fields.integer(4)?;
        let iso_code = code & !(Z_BIT | MEASURE_BIT);
        if byte_order > 1 || iso_code >= 4000 {
            return Err("the data is damaged: it is no well-known binary".into());
        }
        Ok(Header {
            kind: iso_code % 1000,
            has_z: code & Z_BIT != 0 || matches!(iso_code / 1000, 1 | 3),
            has_measure: code & MEASURE_BIT != 0 || iso_code >= 2000,
        })
    }

    /// Reads one geometry, which lies inside `depth` collections. Every item of a list takes some
    /// bytes, so a damaged count soon meets the end.
    fn geometry(&mut self, depth: usize) -> Parsed<()> {
        if depth == MAX_DEPTH {
            return Err("collections are nested too deeply".into());
        }
        let header = self.header()?;
        match header.kind {
            POINT => {
                // An empty point is written as NaN.
                self.shapes.points += usize::from(!self.coordinates(header)?[0].is_nan());
                Ok(())
            }
            LINE_STRING | CIRCULAR_STRING | COMPOUND_CURVE => {
                let line = self.curve(header)?;
                self.shapes.push(Part::Line, &line)
            }
            POLYGON | TRIANGLE | CURVE_POLYGON => {
                (0..self.fields.integer(4)?).try_for_each(|index| {
                    let ring = match header.kind {
                        CURVE_POLYGON => self.header().and_then(|header| self.curve(header))?,
                        _ => self.positions(header)?,
                    };
                    self.shapes.push(Part::Ring(index as usize), &ring)
                })
            }
            kind if COLLECTIONS.contains(&kind) => {
                (0..self.fields.integer(4)?).try_for_each(|_| self.geometry(depth + 1))
            }
            15 | 16 => Err("it is a TIN or polyhedral surface, which is not read".into()),
            kind => Err(format!("the data is damaged: {kind} is no type of geometry")),
        }
    }

    fn curve(&mut self, header: Header) -> Parsed<Vec<Position>> {
        if header.kind != COMPOUND_CURVE {
            return self.simple_curve(header);
        }
        let mut line: Vec<Position> = Vec::new();
        for _ in 0..self.fields.integer(4)? {
            let piece = self.header().and_then(|header| self.simple_curve(header))?;
            let is_joined = line.last().zip(piece.first()).is_some_and(|(a, b)| a[..2] == b[..2]);
            line.extend(&piece[usize::from(is_joined)..]);
            check_vertex_count(line.len())?;
        }
        Ok(line)
    }

    fn simple_curve(&mut self, header: Header) -> Parsed<Vec<Position>> {
        if ![LINE_STRING, CIRCULAR_STRING].contains(&header.kind) {
            return Err("the data is damaged: a piece of a curve is neither line nor arc".into());
        }
        let given = self.positions(header)?;
        if header.kind == LINE_STRING || given.is_empty() {
            return Ok(given);
        }
        if given.len() % 2 == 0 {
            return Err("a string of arcs must have an odd number of positions".into());
        }
        let mut line = vec![given[0]];
        for arc in given.windows(3).step_by(2) {
            let [first, second] = arcs::bulges_through(arc[0], arc[1], arc[2]);
            arcs::append(&mut line, arc[0], arc[1], first);
            arcs::append(&mut line, arc[1], arc[2], second);
            self.shapes.arcs += 1;
            check_vertex_count(line.len())?;
        }
        line.into_iter().map(|[x, y, z]| marked_position(x, y, z)).collect()
    }

    fn positions(&mut self, header: Header) -> Parsed<Vec<Position>> {
        let count = self.fields.integer(4)?;
        let read = |_| self.coordinates(header).and_then(|[x, y, z]| marked_position(x, y, z));
        (0..count).map(read).collect()
    }

    fn coordinates(&mut self, header: Header) -> Parsed<[f64; 3]> {
        let (x, y) = (self.fields.float()?, self.fields.float()?);
        let z = if header.has_z { self.fields.float()? } else { f64::NAN };
        self.fields.take(if header.has_measure { 8 } else { 0 })?;
        Ok([x, y, z])
    }
}
