//! Reading points, from any of several formats, in parallel and in little memory.
//!
//! [`expand`] turns the user's arguments into files. [`plan_parts`] cuts each file into [`Part`]s
//! that different threads or machines can read. [`read_part`] hands a part's points to the caller in
//! batches, and returns a [`Summary`]. The summaries of all parts merge into one, which knows the
//! counts, the extent, the coordinate system and the lattice on which all points lie.
//!
//! [`format`] lists the formats and chooses among them. Each is a file or folder that implements
//! [`reader::Reader`]: [`las`], [`npy`], [`ply`], [`grid`] and the tables of [`text`]. The binary
//! tables share [`records`], and [`foreign`] refuses the formats that would otherwise pass for text
//! tables. Every reader gives its points to a [`collector`], which checks, filters and counts them.
//!
//! To add a format, write a file with a [`reader::Format`], and list that in [`format`].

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
mod reader;
mod records;
mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::formats::crs::CommonCrs;
pub(crate) use crate::formats::source::is_stream;
use collector::{Collector, Sink};
pub(crate) use grid::sidecar_of;
#[cfg(feature = "python")]
pub(crate) use las::Scaling;
#[cfg(feature = "cli")]
pub(crate) use las::is_decoding_laz;
#[cfg(feature = "cli")]
pub(crate) use options::Setting;
pub use options::{RawType, ReadOptions, Returns};
pub(crate) use paths::expand;
pub(crate) use reader::Part;
pub(crate) use summary::{DEGREES_WARNING, Summary};

/// Cuts a file into parts of about `target_points`, where its format allows. There is at least one.
pub(crate) fn plan_parts(
    path: &Path,
    options: &ReadOptions,
    target_points: u64,
) -> Result<Vec<Part>> {
    options.check()?;
    let mut parts = Vec::new();
    // A look into a pipe would use up its first bytes.
    if !is_stream(path) {
        parts = format::open(path, options)?.plan(path, target_points.max(1))?;
    }
    if parts.is_empty() {
        parts.push(Part::new(path, 0, None));
    }
    Ok(parts)
}

/// Hands the part's points to `sink` in batches, in a few megabytes of memory.
pub(crate) fn read_part(part: &Part, options: &ReadOptions, sink: Sink) -> Result<Summary> {
    options.check()?;
    let reader = format::open(&part.path, options)?;
    let crs = options.crs.as_ref().or(reader.crs()).cloned().unwrap_or_default();
    let mut collector = Collector::new(&part.path, options, sink);
    reader.read(part.range.clone(), &mut collector)?;
    let mut summary = collector.finish()?;
    // An empty tile's coordinate system, or its lack of one, is no reason to refuse or warn.
    if summary.read > 0 {
        summary.without_system = crs.is_empty().then(|| part.path.display().to_string());
        summary.systems = CommonCrs::of(&crs, &part.path);
    }
    Ok(summary)
}

/// The coordinate systems that the headers name. Fails if they differ, as merging the summaries
/// would later.
pub(crate) fn check_systems(paths: &[PathBuf], options: &ReadOptions) -> Result<CommonCrs> {
    let mut all = CommonCrs::default();
    for path in paths.iter().filter(|path| options.crs.is_none() && !is_stream(path)) {
        let reader = format::open(path, options)?;
        if let Some(crs) = reader.crs().cloned()
            && !reader.plan(path, u64::MAX)?.is_empty()
        {
            all.merge(CommonCrs::of(&crs, path))?;
        }
    }
    Ok(all)
}
