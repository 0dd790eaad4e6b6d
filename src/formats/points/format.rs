//! Telling a file's format, and calling its reader.

use std::ops::Range;
use std::path::Path;

use super::collector::Collector;
use super::grid::{self, Grid};
use super::las::{self, LasFile};
use super::ply::Vertices;
use super::records::Records;
use super::text::{self, Dialect, tsplib};
use super::{Crs, Part, RawType, ReadOptions, foreign, npy};
use crate::error::{Error, Result};
use crate::formats::lines::{self, Lines};
use crate::formats::source::{self, Source};

/// For guessing how many points a file holds that says nothing about it.
const GUESSED_POINT_BYTES: u64 = 8;

/// A label in a table may hold a zero byte or two. More at the top of a file mean binary data.
const MAX_STRAY_ZEROS: usize = 2;

/// An open input, with its header read.
pub(crate) enum Format<'a> {
    Grid(Box<Grid<'a>>),
    Las(Box<LasFile>),
    Binary(Source, Records),
    TextPly(Source, Vertices),
    Tsplib(Source),
    Table(Source, Dialect),
}

impl<'a> Format<'a> {
    pub fn open(path: &'a Path, options: &ReadOptions) -> Result<Self> {
        let format = Self::recognise(path, options)?;
        if options.needs_las() && !matches!(format, Self::Las(_)) {
            let cause =
                "--class, --drop-class and --returns need LAS or LAZ points, and these are not";
            return Err(Error::input(path, cause));
        }
        Ok(format)
    }

    fn recognise(path: &'a Path, options: &ReadOptions) -> Result<Self> {
        let extension = source::extension(path);
        let raw = match extension.as_str() {
            "las" | "laz" | "ply" | "npy" => None,
            "f64" => options.raw.or(Some(RawType::F64)),
            _ => options.raw,
        };
        if let Some(kind) = raw {
            // Raw numbers may begin like anything, so only the name tells of compression.
            let source = if source::has_compressed_name(path) {
                source::open(path)
            } else {
                source::open_plain(path)
            };
            return Ok(Self::Binary(source?, Records::raw(kind, options.dims.unwrap_or(2))));
        }
        let mut source = source::open(path)?;
        let head = &source.head;
        foreign::check_magic(path, head)?;
        let top = lines::head_as_utf8(head);
        let unmarked = head.strip_prefix(lines::BYTE_ORDER_MARK).unwrap_or(head);
        let is_ply = unmarked.starts_with(b"ply\n") || unmarked.starts_with(b"ply\r");
        if head.is_empty() && matches!(extension.as_str(), "las" | "laz" | "ply" | "npy") {
            Err(Error::input(path, "the file is empty"))
        } else if head.starts_with(las::MAGIC) || matches!(extension.as_str(), "las" | "laz") {
            if source.length.is_none() {
                return Err(Error::input(
                    path,
                    "LAS and LAZ must be plain files, not pipes, gzip or zstd",
                ));
            }
            Ok(Self::Las(Box::new(LasFile::open(path)?)))
        } else if head.starts_with(npy::MAGIC) || extension == "npy" {
            let records = npy::records(path, &mut source.reader)?;
            Ok(Self::Binary(source, records))
        } else if is_ply || extension == "ply" {
            let vertices = Vertices::find(path, &mut source)?;
            Ok(match vertices.records(path, &mut source)? {
                Some(records) => Self::Binary(source, records),
                None => Self::TextPly(source, vertices),
            })
        } else if grid::is_grid(&top) {
            Ok(Self::Grid(Box::new(Grid::open(path, source)?)))
        } else if options.skip_lines == 0
            && let Err(error) = foreign::check_text(path, top.split(|byte| b"\r\n".contains(byte)))
        {
            Err(error)
        } else if head.iter().filter(|&&byte| byte == 0).count() > MAX_STRAY_ZEROS
            && lines::utf16(head).is_none()
        {
            foreign::check_name(path)?;
            let cause = "not text, LAS, LAZ, PLY or NumPy; for bare numbers use --raw f32|f64|i32 and --dims 2|3";
            Err(Error::input(path, cause))
        } else if extension == "tsp" || lines::decode(head).contains(tsplib::COORDINATES) {
            Ok(Self::Tsplib(source))
        } else {
            let dialect = match extension.as_str() {
                "xy" => Dialect::Xy,
                "xyz" => Dialect::Xyz,
                "pts" => Dialect::Pts,
                "instance" => Dialect::Instance,
                _ => Dialect::Any,
            };
            Ok(Self::Table(source, dialect))
        }
    }

    pub fn crs(&self) -> Option<&Crs> {
        match self {
            Self::Las(file) => Some(file.crs()),
            Self::Grid(grid) => grid.crs.as_ref().ok()?.as_ref(),
            _ => None,
        }
    }

    /// No parts, if the file has no points.
    pub fn plan(self, path: &Path, options: &ReadOptions, target_points: u64) -> Result<Vec<Part>> {
        let stored_bytes = path.metadata().map_err(Error::io("open", path))?.len();
        // What a header claims counts for no more than the file could hold, even compressed.
        let whole = |stated: Option<u64>| {
            let points =
                stated.map_or(stored_bytes / GUESSED_POINT_BYTES, |count| count.min(stored_bytes));
            vec![Part::new(path, points, None)]
        };
        Ok(match self {
            Self::Las(file) => file.plan(path, target_points),
            Self::Binary(source, records) => match records.count(path, source.length)? {
                Some(count) if source.length.is_some() => {
                    Part::of_records(path, count, target_points)
                }
                count => whole(count),
            },
            Self::TextPly(_, vertices) => whole(Some(vertices.count())),
            Self::Grid(grid) => whole(Some(grid.cell_count())),
            Self::Tsplib(_) => whole(None),
            Self::Table(source, dialect) => {
                text::plan(path, source, options, dialect, target_points)?
            }
        })
    }

    pub fn read(self, range: Option<Range<u64>>, out: &mut Collector) -> Result<()> {
        match self {
            Self::Las(file) => file.read(range, out),
            Self::Binary(source, records) => records.read(source, range, out),
            Self::TextPly(source, vertices) => vertices.read_text(source, out),
            Self::Grid(grid) => grid.read(out),
            Self::Tsplib(source) => tsplib::read(Lines::new(out.path, source)?, out),
            Self::Table(source, dialect) => text::read(source, dialect, range, out),
        }
    }
}
