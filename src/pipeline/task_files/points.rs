//! The summaries of the stages that turn the inputs into the point store.
//!
//! Each passes on what the readers have counted and seen, so that the report can tell it.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::formats::points::Summary;
use crate::store::sort::{Run, Split};
use crate::store::{Index, Kind, WorkDir};

/// The sorted runs in the file of one sort task.
#[derive(Serialize, Deserialize)]
pub(crate) struct RunsSummary {
    pub read: Summary,
    pub runs: Vec<Run>,
}

/// All runs, and where their order is cut into segments.
#[derive(Serialize, Deserialize)]
pub(crate) struct SplitSummary {
    pub read: Summary,
    pub split: Split,
}

/// The number of vertices in each segment, their frame, and what was read.
pub(crate) type PointIndex = Index<Summary>;

pub(crate) fn read_split(directory: &WorkDir) -> Result<SplitSummary> {
    directory.summary(Kind::Split.name(0))
}

pub(crate) fn read_index(directory: &WorkDir) -> Result<PointIndex> {
    directory.summary(Kind::Index.name(0))
}
