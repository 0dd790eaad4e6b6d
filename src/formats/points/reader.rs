//! What a point format provides: a test that recognises it, and a [`Reader`].

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::collector::Collector;
use super::options::ReadOptions;
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::source::Source;

/// For guessing how many points a file holds that says nothing about it.
const GUESSED_POINT_BYTES: u64 = 8;

/// A format's entry in the list of formats.
pub(super) struct Format {
    /// Extensions that mean this format whatever the file holds or the options say, so that a
    /// damaged or empty file gets an error about the right format.
    pub extensions: &'static [&'static str],
    /// Whether the file is in this format, judging by its first bytes.
    pub recognises: fn(&Input) -> bool,
    /// Reads the header.
    pub open: for<'a> fn(Input<'a>) -> Result<Box<dyn Reader + 'a>>,
}

/// A file or pipe that is open, and whose format is not known yet.
pub(super) struct Input<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub source: Source,
    /// In lower case, and without `.gz` or `.zst`.
    pub extension: String,
    /// The first bytes as text: UTF-16 is decoded, and a byte-order mark removed.
    pub top: Vec<u8>,
}

/// An input whose header has been read. Each is used once: to plan the parts, or to read one.
pub(super) trait Reader {
    /// The coordinate system that the file states.
    fn crs(&self) -> Option<&Crs> {
        None
    }

    /// Whether the points have the classes and returns that some filters need.
    fn has_classes(&self) -> bool {
        false
    }

    /// Cuts the file into parts of about `target_points`. A file without points may have none.
    fn plan(self: Box<Self>, path: &Path, target_points: u64) -> Result<Vec<Part>>;

    /// Hands `out` the points of a part, given by its [`Part::range`].
    fn read(self: Box<Self>, range: Option<Range<u64>>, out: &mut Collector) -> Result<()>;
}

/// A piece of one file that can be read by itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub path: PathBuf,
    /// Before filters. Exact for binary files, a guess for text, and zero for a pipe.
    pub estimated_points: u64,
    /// Records, LAZ chunks or bytes of text, as the format chooses. `None` is the whole file.
    pub(super) range: Option<Range<u64>>,
}

impl Part {
    pub(super) fn new(path: &Path, estimated_points: u64, range: Option<Range<u64>>) -> Self {
        Self { path: path.to_owned(), estimated_points, range }
    }

    /// The plan for a file that cannot be cut, with the count of points that its header states.
    pub(super) fn whole(path: &Path, stated: Option<u64>) -> Result<Vec<Self>> {
        let stored_bytes = path.metadata().map_err(Error::io("open", path))?.len();
        // What a header claims counts for no more than the file could hold, even compressed.
        let points =
            stated.map_or(stored_bytes / GUESSED_POINT_BYTES, |count| count.min(stored_bytes));
        Ok(vec![Self::new(path, points, None)])
    }

    /// Equal shares of `count` records.
    pub(super) fn of_records(path: &Path, count: u64, target_points: u64) -> Vec<Self> {
        let share = count.div_ceil(count.div_ceil(target_points).max(1)).max(1);
        let part = |start: u64| start..count.min(start + share);
        let ranges = (0..count.div_ceil(share)).map(|index| part(index * share));
        ranges.map(|range| Self::new(path, range.end - range.start, Some(range))).collect()
    }
}

/// The error for a file that holds fewer points than its header counts.
pub(super) fn truncated(path: &Path, claimed: u64, found: u64) -> Error {
    let cause =
        format!("the file is truncated: its header claims {claimed} points, but it holds {found}");
    Error::input(path, cause)
}
