//! The index stage: numbers the vertices across all segments, and builds their tree of bounding
//! boxes. After it, any task can search all points.

use crate::error::{Error, Result};
use crate::pipeline::context::Context;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::points::{PointFacts, SplitSummary};
use crate::store::{Index, Kind, StoreKind, WorkDir};

/// Publishes the index, and deletes the sorted runs.
pub(crate) fn run(context: &Context, SplitSummary { read, split }: SplitSummary) -> Result<()> {
    let Context { directory, budget, observer, .. } = *context;
    let count = |segment| directory.summary(Kind::Segment.name(segment));
    let counts = (0..split.segment_count()).map(count).collect::<Result<_>>()?;
    let index =
        Index::new(StoreKind::Survey, counts, read.frame(), PointFacts { read, clipped: None });
    // Lines and polygons bring vertices of their own.
    if !context.manifest.identity.constraints.has_vectors() {
        require_a_triangle(index.vertex_count())?;
    }
    let progress = observer.begin(Stage::Index, index.vertex_count())?;
    index.publish(directory, budget.mapped_bytes(), |points| progress.advance(points))?;
    release_runs(directory)
}

/// The runs are needless once every segment is there.
pub(crate) fn release_runs(directory: &WorkDir) -> Result<()> {
    directory.release_all(&[Kind::Runs])
}

pub(crate) fn require_a_triangle(vertices: u64) -> Result<()> {
    if vertices < 3 {
        return Err(Error::Geometry(format!(
            "fewer than three distinct points (only {vertices}), so there is no triangle"
        )));
    }
    Ok(())
}
