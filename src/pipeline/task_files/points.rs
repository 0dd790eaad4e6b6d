//! The summaries of the stages that turn the inputs into the point store.
//!
//! Each passes on what the readers have counted and seen, so that the report can tell it.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::formats::points::Summary;
use crate::pipeline::border::BorderTotals;
use crate::remedy::Warning;
use crate::solver::area::{Dropped, LayoutSummary};
use crate::store::sort::{Run, Split};
use crate::store::{Index, Kind, StoreKind, WorkDir};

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

/// The summary of a clipped segment.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct ClippedSummary {
    pub vertices: u64,
    pub dropped: Dropped,
    pub border: BorderTotals,
}

/// What the constraints have made of the whole survey.
#[derive(Serialize, Deserialize)]
pub(crate) struct Clipped {
    pub layout: LayoutSummary,
    /// The distinct points before any was dropped.
    pub survey_points: u64,
    pub dropped: Dropped,
    pub border: BorderTotals,
}

impl Clipped {
    /// Before any point has been looked at.
    pub fn new(layout: LayoutSummary, survey_points: u64) -> Self {
        Self { layout, survey_points, dropped: Dropped::default(), border: BorderTotals::default() }
    }

    /// The survey's points that are vertices of the mesh.
    pub fn kept(&self) -> u64 {
        self.survey_points - self.dropped.outside - self.dropped.in_water
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let text = "every point lies outside the area or in water, so the mesh has only the \
                    vertices of the lines and polygons";
        let none_kept = (self.kept() == 0).then(|| Warning::new(text));
        self.layout.warnings.iter().cloned().chain(none_kept).collect()
    }
}

/// How a store's vertices came about.
#[derive(Serialize, Deserialize)]
pub(crate) struct PointFacts {
    pub read: Summary,
    /// Nothing for the survey's store.
    pub clipped: Option<Clipped>,
}

/// The number of vertices in each segment, their frame, and where they come from.
pub(crate) type PointIndex = Index<PointFacts>;

pub(crate) fn read_split(directory: &WorkDir) -> Result<SplitSummary> {
    directory.summary(Kind::Split.name(0))
}

pub(crate) fn read_index(directory: &WorkDir, kind: StoreKind) -> Result<PointIndex> {
    directory.summary(kind.index())
}
