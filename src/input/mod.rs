//! Reading points: one file per format.

mod crs;
mod crs_text;
mod lines;
mod options;
mod paths;
pub(crate) mod ply_header;
mod scalar;
mod source;
mod summary;

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
pub use crs::Crs;
pub use options::{RawType, ReadOptions, Returns};
pub(crate) use paths::expand;
pub(crate) use scalar::Scalar;
pub(crate) use source::is_stream;
pub(crate) use summary::Summary;

pub(crate) mod api {
    pub use super::{Crs, RawType, ReadOptions, Returns};
}

const DEGREES_WARNING: &str =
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

/// Cuts a file into parts of about `target_points`, where its format allows. There is at least one.
pub(crate) fn plan_parts(path: &Path, _: &ReadOptions, _target_points: u64) -> Result<Vec<Part>> {
    Ok(vec![Part { path: path.to_owned(), estimated_points: 0, range: None }])
}

/// Hands the part's points to `sink` in batches, in a few megabytes of memory.
pub(crate) fn read_part(part: &Part, _: &ReadOptions, _: Sink) -> Result<Summary> {
    Err(Error::input(&part.path, "unknown format"))
}
