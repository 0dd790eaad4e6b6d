//! The reindex stage: makes the clipped segments one point store, as the index stage does for the
//! survey's. The survey's store is then deleted.

use super::index::require_a_triangle;
use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::layout::{LAYOUT, LayoutFile};
use crate::pipeline::task_files::points::{Clipped, ClippedSummary, PointFacts};
use crate::store::{Index, Kind, StoreKind, WorkDir};

/// Publishes the index of the mesh's vertices.
pub(crate) fn run(context: &Context) -> Result<()> {
    let Context { directory, budget, observer, .. } = *context;
    let LayoutFile { layout, read, vertex_records, survey_points } = directory.summary(LAYOUT)?;
    let frame = layout.frame;
    let mut clipped = Clipped::new(layout, survey_points);
    let mut counts = Vec::new();
    for segment in 0..vertex_records.len() {
        let summary: ClippedSummary = directory.summary(Kind::Clipped.name(segment))?;
        counts.push(summary.vertices);
        clipped.dropped += summary.dropped;
        clipped.border.merge(&summary.border);
    }
    let facts = PointFacts { read, clipped: Some(clipped) };
    let index = Index::new(StoreKind::Clipped, counts, frame, facts);
    require_a_triangle(index.vertex_count())?;
    let progress = observer.begin(Stage::Reindex, index.vertex_count())?;
    index.publish(directory, budget.mapped_bytes(), |points| progress.advance(points))?;
    release_survey(directory)
}

/// These files are needless once the layout and every clipped segment are there.
pub(crate) fn release_survey(directory: &WorkDir) -> Result<()> {
    directory.release_all(&[Kind::Runs, Kind::Segment, Kind::Border])
}
