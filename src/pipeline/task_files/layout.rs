//! The file of the layout stage: all constraints, and then the vertices that they bring.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::formats::points::Summary;
use crate::solver::area::LayoutSummary;
use crate::store::{Kind, Name};

pub(crate) const LAYOUT: Name = Kind::Layout.name(0);

/// The summary of that file.
#[derive(Serialize, Deserialize)]
pub(crate) struct LayoutFile {
    pub layout: LayoutSummary,
    /// What the points' readers have found, with the systems and warnings of the vector files.
    pub read: Summary,
    /// The distinct points in the survey's store.
    pub survey_points: u64,
    /// For each segment of the survey's store, the records with the vertices in its part of the
    /// curve. Each is a sorted array of x, y and z.
    pub vertex_records: Vec<Range<usize>>,
}
