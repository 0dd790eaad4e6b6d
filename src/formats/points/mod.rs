//! Reading points: one file per format.

pub(crate) mod collector;
mod fault;
mod foreign;
mod format;
mod grid;
mod las;
mod nodata;
mod npy;
mod options;
mod paths;
mod ply;
mod records;
mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::formats::crs::{CommonCrs, Crs};
pub(crate) use crate::formats::source::is_stream;
use collector::Collector;
use format::Format;
pub use options::{RawType, ReadOptions, Returns};
pub(crate) use paths::expand;
pub(crate) use summary::Summary;

pub(crate) const DEGREES_WARNING: &str =
    "x and y are degrees, so lengths are distorted; project the points to metres or feet first";

/// Takes batches of real x, y and z.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[[f64; 3]]) -> Result<()>;

/// A piece of one file that can be read by itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub path: PathBuf,
    /// Before filters. Exact for binary files, a guess for text, and zero for a pipe.
    pub estimated_points: u64,
    /// Records, LAZ chunks or bytes of text. `None` is the whole file.
    range: Option<Range<u64>>,
}

impl Part {
    fn new(path: &Path, estimated_points: u64, range: Option<Range<u64>>) -> Self {
        Self { path: path.to_owned(), estimated_points, range }
    }

    /// Equal shares of `count` records.
    fn of_records(path: &Path, count: u64, target_points: u64) -> Vec<Self> {
        let share = count.div_ceil(count.div_ceil(target_points).max(1)).max(1);
        let part = |start: u64| start..count.min(start + share);
        let ranges = (0..count.div_ceil(share)).map(|index| part(index * share));
        ranges.map(|range| Self::new(path, range.end - range.start, Some(range))).collect()
    }
}

/// Cuts a file into parts of about `target_points`, where its format allows. There is at least one.
pub(crate) fn plan_parts(
    path: &Path,
    options: &ReadOptions,
    target_points: u64,
) -> Result<Vec<Part>> {
    options.check()?;
    let mut parts = Vec::new();
    if !is_stream(path) {
        parts = Format::open(path, options)?.plan(path, options, target_points.max(1))?;
    }
    if parts.is_empty() {
        parts.push(Part::new(path, 0, None));
    }
    Ok(parts)
}

/// Hands the part's points to `sink` in batches, in a few megabytes of memory.
pub(crate) fn read_part(part: &Part, options: &ReadOptions, sink: Sink) -> Result<Summary> {
    options.check()?;
    let format = Format::open(&part.path, options)?;
    let crs = options.crs.as_ref().or(format.crs()).cloned().unwrap_or_default();
    let mut collector = Collector::new(&part.path, options, sink);
    format.read(part.range.clone(), &mut collector)?;
    let mut summary = collector.finish()?;
    // An empty tile has no say.
    if summary.read > 0 {
        summary.without_system = crs.is_empty().then(|| part.path.display().to_string());
        summary.systems = CommonCrs::of(&crs, &part.path);
    }
    Ok(summary)
}

/// Fails if the headers name different coordinate systems, as merging the summaries would later.
pub(crate) fn check_systems(paths: &[PathBuf], options: &ReadOptions) -> Result<()> {
    let mut all = CommonCrs::default();
    for path in paths.iter().filter(|path| options.crs.is_none() && !is_stream(path)) {
        if let Format::Las(file) = Format::open(path, options)?
            && !file.plan(path, u64::MAX).is_empty()
        {
            all.merge(CommonCrs::of(file.crs(), path))?;
        }
    }
    Ok(())
}
