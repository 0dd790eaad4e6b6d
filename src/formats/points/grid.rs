//! ESRI ASCII grids: a header of keywords and values, then the heights, row by row from the north.
//!
//! Each cell becomes a point at its centre. Line breaks mean nothing in this format, and a row may
//! be longer than any line of a table, so the file is read word by word.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::collector::{Collector, NO_DIGIT};
use super::nodata::Nodata;
use super::reader::{Format, Input, Part, Reader, truncated};
use super::text::Notation;
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::lines::{self, decode, excerpt};
use crate::formats::source::{self, Source, read_error};
use crate::geometry::frame::{Decimal, Progression};

pub(super) const FORMAT: Format =
    Format { extensions: &[], recognises: |input| is_grid(&input.top), open };

/// Enough for the largest `f64` written without an exponent.
const MAX_WORD_BYTES: usize = 512;
/// The most columns, and the most rows. Their product then fits a `u64`.
const MAX_SIDE: f64 = i32::MAX as f64;
/// What the format defines for a header without `NODATA_value`.
const DEFAULT_NODATA: f64 = -9999.0;

/// Whether the top of a file, as text, states a number of columns or rows as a grid does.
fn is_grid(top: &[u8]) -> bool {
    let lines = top.split(|byte| b"\r\n".contains(byte));
    lines.into_iter().any(|line| {
        let mut words =
            line.split(|&byte| is_space(byte) || byte == b',').filter(|w| !w.is_empty());
        let is_size = |word: &[u8]| {
            word.eq_ignore_ascii_case(b"ncols") || word.eq_ignore_ascii_case(b"nrows")
        };
        words.next().is_some_and(is_size) && words.next().is_some_and(|n| n[0].is_ascii_digit())
    })
}

fn prj_beside(path: &Path) -> Option<PathBuf> {
    let names = ["prj", "PRJ"].map(|extension| path.with_extension(extension));
    names.into_iter().find(|prj| prj.is_file())
}

/// The `.prj` that is read with a point file. Only a grid has one.
pub(crate) fn sidecar_of(path: &Path) -> Option<PathBuf> {
    let prj = prj_beside(path).filter(|_| !source::is_stream(path))?;
    is_grid(&lines::head_as_utf8(&source::open(path).ok()?.head)).then_some(prj)
}

/// A grid whose header has been read.
struct Grid<'a> {
    /// Stands at the first height.
    words: Words<'a>,
    axes: [Axis; 2],
    /// The header's `NODATA_value`. Some programs write a word, such as `null`.
    nodata_word: Option<Vec<u8>>,
    /// From the `.prj` file beside the grid.
    crs: Result<Option<Crs>>,
}

fn open(input: Input<'_>) -> Result<Box<dyn Reader + '_>> {
    let Input { path, source, .. } = input;
    let mut words = Words::new(path, source)?;
    let header = Header::read(&mut words)?;
    let axes = [header.axis(path, 0)?, header.axis(path, 1)?];
    let crs = prj_beside(path).map(|prj| Crs::from_file(&prj)).transpose();
    Ok(Box::new(Grid { words, axes, nodata_word: header.nodata_word, crs }))
}

impl Reader for Grid<'_> {
    fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref().ok()?.as_ref()
    }

    fn plan(self: Box<Self>, path: &Path, _: u64) -> Result<Vec<Part>> {
        Part::whole(path, Some(self.cell_count()))
    }

    fn read(mut self: Box<Self>, _: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        if let Err(error) = &self.crs {
            out.warn(format!("its coordinate system is not known: {error}"));
        }
        let nodata = match &self.nodata_word {
            Some(word) => parse_number(word).map(Nodata::new),
            None => Some(Nodata::new(DEFAULT_NODATA)),
        };
        let (cell_count, mut gaps) = (self.cell_count(), 0u64);
        for row in (0..self.axes[1].cells).rev() {
            let (y, y_digit) = self.axes[1].centre(row);
            for column in 0..self.axes[0].cells {
                if self.words.word.is_empty() {
                    return Err(truncated(out.path, cell_count, out.summary.read));
                }
                match self.height()?.filter(|&z| !nodata.is_some_and(|marker| marker.matches(z))) {
                    Some(z) => {
                        let (x, x_digit) = self.axes[0].centre(column);
                        let locate = |cause| self.words.error(cause);
                        out.check([x, y, z]).map_err(|fault| fault.into_error(locate))?;
                        out.add_decimal([x, y, z], x_digit.min(y_digit))?;
                    }
                    None => {
                        gaps += 1;
                        out.skip_nodata();
                    }
                }
                self.words.advance()?;
            }
        }
        if !self.words.word.is_empty() {
            let cause = format!("there is more than the {cell_count} cells that the header counts");
            return Err(self.words.error(cause));
        }
        if gaps > 0 && self.nodata_word.is_none() {
            out.warn(format!(
                "the header has no NODATA_value, so {gaps} cells with the format's default, \
                 {DEFAULT_NODATA}, were skipped"
            ));
        }
        Ok(())
    }
}

impl Grid<'_> {
    fn cell_count(&self) -> u64 {
        self.axes[0].cells * self.axes[1].cells
    }

    /// The current word as a height, or `None` if it is the header's word for a gap.
    fn height(&self) -> Result<Option<f64>> {
        let word = &self.words.word;
        if self.nodata_word.as_ref() == Some(word) {
            return Ok(None);
        }
        self.words.number().map(Some)
    }
}

/// The values that the header has stated so far, for x and for y.
#[derive(Default)]
struct Header {
    cells: [Option<f64>; 2],
    corner: [Option<f64>; 2],
    centre: [Option<f64>; 2],
    cell_size: [Option<f64>; 2],
    nodata_word: Option<Vec<u8>>,
}

impl Header {
    /// Reads keywords and their values, in any order and case, up to the first height.
    fn read(words: &mut Words) -> Result<Self> {
        let mut header = Self::default();
        words.advance()?;
        loop {
            let keyword = decode(&words.word).to_ascii_lowercase();
            let slots = match keyword.as_str() {
                "ncols" => &mut header.cells[..1],
                "nrows" => &mut header.cells[1..],
                "xllcorner" => &mut header.corner[..1],
                "yllcorner" => &mut header.corner[1..],
                "xllcenter" | "xllcentre" => &mut header.centre[..1],
                "yllcenter" | "yllcentre" => &mut header.centre[1..],
                "cellsize" => &mut header.cell_size[..],
                "dx" | "xdim" | "xcellsize" => &mut header.cell_size[..1],
                "dy" | "ydim" | "ycellsize" => &mut header.cell_size[1..],
                "nodata_value" | "nodata" | "nodatavalue" if header.nodata_word.is_none() => {
                    words.advance()?;
                    header.nodata_word = Some(words.word.clone());
                    words.advance()?;
                    continue;
                }
                _ if header.ends_at(&words.word) => return Ok(header),
                _ => {
                    let word = excerpt(&words.word);
                    return Err(words.error(format!("{word} is no keyword of an ESRI ASCII grid")));
                }
            };
            words.advance()?;
            let value = words.number()?;
            if slots.iter_mut().any(|slot| slot.replace(value).is_some_and(|old| old != value)) {
                return Err(words.error(format!("{keyword} contradicts an earlier line")));
            }
            words.advance()?;
        }
    }

    /// Whether `word` is the first height, or the end of the file.
    fn ends_at(&self, word: &[u8]) -> bool {
        word.is_empty() || parse_number(word).is_some() || self.nodata_word.as_deref() == Some(word)
    }

    /// The columns for `axis` 0, and the rows for 1.
    fn axis(&self, path: &Path, axis: usize) -> Result<Axis> {
        let needs = |what: String| Error::input(path, format!("an ESRI ASCII grid needs {what}"));
        let (letter, count_name) = [("x", "ncols"), ("y", "nrows")][axis];
        let cells = self.cells[axis]
            .filter(|count| count.fract() == 0.0 && (1.0..=MAX_SIDE).contains(count))
            .ok_or_else(|| needs(format!("{count_name}, a whole number from 1 to {MAX_SIDE}")))?;
        let cell_size = self.cell_size[axis]
            .filter(|size| size.is_finite() && *size > 0.0)
            .ok_or_else(|| needs(format!("a positive cellsize, or d{letter}")))?;
        let (origin, first_centre) = match (self.corner[axis], self.centre[axis]) {
            (Some(corner), None) if corner.is_finite() => (corner, 1),
            (None, Some(centre)) if centre.is_finite() => (centre, 0),
            _ => return Err(needs(format!("either {letter}llcorner or {letter}llcenter"))),
        };
        let exact = Decimal::shortest(origin).zip(Decimal::shortest(cell_size)).and_then(
            |(origin, size)| {
                Progression::new(origin, Decimal::new(5 * size.digits(), size.exponent() - 1))
            },
        );
        Ok(Axis { cells: cells as u64, origin, cell_size, first_centre, exact })
    }
}

/// The centres of the cells along x or y, from the lower left.
struct Axis {
    cells: u64,
    origin: f64,
    cell_size: f64,
    /// The half cells from the origin to the first centre: 1 from a corner, 0 from a centre.
    first_centre: i64,
    /// The origin plus a number of half cells, unless that takes too many digits. Adding in `f64`
    /// would bend the rows, and give another mesh than the same points as a table.
    exact: Option<Progression>,
}

impl Axis {
    /// The coordinate of a cell's centre, and the power of ten of its last digit.
    fn centre(&self, cell: u64) -> (f64, i32) {
        let halves = 2 * cell as i64 + self.first_centre;
        match self.exact.and_then(|exact| exact.exactly_at(halves)) {
            Some(Decimal::ZERO) => (0.0, NO_DIGIT),
            Some(centre) => (centre.to_f64(), centre.exponent()),
            // No lattice has so many digits.
            None => ((halves as f64).mul_add(self.cell_size / 2.0, self.origin), i32::MIN),
        }
    }
}

/// ArcGIS writes decimal commas in some languages. No program groups a grid's digits in thousands.
fn parse_number(word: &[u8]) -> Option<f64> {
    let decimal_mark = if word.contains(&b',') { b',' } else { b'.' };
    if decimal_mark == b',' && word.contains(&b'.') {
        return None;
    }
    Notation { decimal_mark, ..Notation::PLAIN }.parse(word).map(|number| number.value)
}

/// White space, the end mark of DOS, and what a spreadsheet or a person puts around values.
fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, 0x1a | b';' | b'"' | b'=' | b':')
}

/// The words of a text, without comments.
struct Words<'a> {
    path: &'a Path,
    reader: BufReader<Box<dyn Read>>,
    /// The current word. It is empty at the end of the file.
    word: Vec<u8>,
    /// The line of the current word.
    line: u64,
    /// The byte before the unread ones, to count CR LF as one line end.
    previous: u8,
}

impl<'a> Words<'a> {
    fn new(path: &'a Path, source: Source) -> Result<Self> {
        let reader = BufReader::new(lines::as_utf8(path, source)?);
        Ok(Self { path, reader, word: Vec::new(), line: 1, previous: 0 })
    }

    fn advance(&mut self) -> Result<()> {
        self.word.clear();
        let mut in_comment = false;
        while let Some(&byte) = self.reader.fill_buf().map_err(read_error(self.path))?.first() {
            if is_space(byte) && !self.word.is_empty() {
                break;
            }
            self.reader.consume(1);
            if byte == b'\r' || byte == b'\n' {
                self.line += u64::from(byte == b'\r' || self.previous != b'\r');
                in_comment = false;
            } else if byte == b'#' && self.word.is_empty() {
                in_comment = true;
            } else if !in_comment && !is_space(byte) {
                self.push(byte)?;
            }
            self.previous = byte;
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, byte: u8) -> Result<()> {
        self.word.push(byte);
        if self.word == lines::BYTE_ORDER_MARK {
            self.word.clear();
        } else if self.word.len() > MAX_WORD_BYTES {
            return Err(self.error(format!("a value is longer than {MAX_WORD_BYTES} bytes")));
        }
        Ok(())
    }

    fn number(&self) -> Result<f64> {
        parse_number(&self.word).ok_or_else(|| {
            self.error(format!("{} in an ESRI ASCII grid is not a number", excerpt(&self.word)))
        })
    }

    /// An error about the current word.
    fn error(&self, cause: String) -> Error {
        Error::input(self.path, format!("line {}: {cause}", self.line))
    }
}
