//! TSPLIB instances. Their coordinates count as planar, whatever distance the header names.

use std::ops::Range;
use std::path::Path;

use super::number::Notation;
use super::row::{self, Row};
use crate::error::{Error, Result};
use crate::formats::lines::{Lines, decode};
use crate::formats::points::collector::Collector;
use crate::formats::points::fault::Fault;
use crate::formats::points::reader::{Format, Input, Part, Reader, truncated};

pub(in crate::formats::points) const FORMAT: Format = Format {
    extensions: &[],
    recognises: |input| input.extension == "tsp" || decode(&input.top).contains(COORDINATES),
    open: |input| Ok(Box::new(Tsplib(input))),
};

const COORDINATES: &str = "NODE_COORD_SECTION";
/// An instance given by a distance matrix may still say where to draw its nodes.
const DRAWING: &str = "DISPLAY_DATA_SECTION";

struct Tsplib<'a>(Input<'a>);

impl Reader for Tsplib<'_> {
    fn plan(self: Box<Self>, path: &Path, _: u64) -> Result<Vec<Part>> {
        Part::whole(path, None)
    }

    fn read(self: Box<Self>, _: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        let mut lines = Lines::new(out.path, self.0.source)?;
        let dimension = read_header(out.path, &mut lines)?;
        read_nodes(&mut lines, out)?;
        check_dimension(dimension, out)
    }
}

/// Moves `lines` to the first node, and returns the number of nodes that the header states.
fn read_header(path: &Path, lines: &mut Lines) -> Result<Option<u64>> {
    let mut dimension = None;
    loop {
        let Some(line) = lines.next()? else {
            return Err(Error::input(path, format!("no points found: there is no {COORDINATES}")));
        };
        match entry(line) {
            (key, value) if key == "DIMENSION" => match value.parse::<u64>() {
                Ok(count) => dimension = Some(count),
                Err(_) => {
                    return Err(
                        lines.fault(format!("DIMENSION is {value:?}, which is not a count"))
                    );
                }
            },
            (key, _) if key == COORDINATES || key == DRAWING => return Ok(dimension),
            _ => {}
        }
    }
}

/// Reads rows of a number and coordinates, up to the next section.
fn read_nodes(lines: &mut Lines, out: &mut Collector) -> Result<()> {
    let (mut row, mut first_width) = (Row::new(b' '), None);
    while let Some(line) = lines.next()? {
        if row::is_blank(line) || row::comment(line).is_some() {
            continue;
        }
        row.split(line);
        if row.len() < 3
            && matches!(entry(line), (key, _) if key == "EOF" || key.ends_with("_SECTION"))
        {
            break;
        }
        let width = *first_width.get_or_insert(row.len());
        let point = match row.len() {
            3 | 4 if row.len() == width => {
                out.set_dimensions(width - 1);
                row.point(line, &[1, 2, 3][..width - 1], Notation::PLAIN, out)
            }
            _ => Err(Fault::new(
                "expected a node's number, x and y, and z if the first node has one",
            )),
        };
        let (point, last_digit) =
            point.map_err(|fault| fault.into_error(|cause| lines.fault(cause)))?;
        out.add_decimal(point, last_digit)?;
    }
    Ok(())
}

fn check_dimension(dimension: Option<u64>, out: &mut Collector) -> Result<()> {
    let found = out.summary.read;
    match dimension {
        Some(stated) if stated > found => return Err(truncated(out.path, stated, found)),
        Some(stated) if stated < found => {
            out.warn(format!("DIMENSION is {stated}, but {found} nodes were there to read"))
        }
        _ => {}
    }
    Ok(())
}

/// The keyword, in capitals, and the value of a line like `DIMENSION : 48`.
fn entry(line: &[u8]) -> (String, String) {
    let line = decode(line);
    let line = line.trim();
    let (key, value) = line.split_once([':', ' ', '\t']).unwrap_or((line, ""));
    (key.to_ascii_uppercase(), value.trim_start_matches([':', ' ', '\t']).to_owned())
}
