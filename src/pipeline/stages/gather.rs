//! The gather stage: merges the sorted runs into the segments of the point store, and makes one
//! vertex of the points that share x and y.

use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::points::SplitSummary;
use crate::pipeline::workers;

/// Publishes each of `segments`.
pub(crate) fn run(context: &Context, split: &SplitSummary, segments: &[usize]) -> Result<()> {
    let SplitSummary { read, split } = split;
    let points_each = read.kept() / split.segment_count() as u64;
    let progress = context.observer.begin(Stage::Gather, points_each * segments.len() as u64)?;
    let (window, duplicates) = (context.manifest.run_points, context.manifest.identity.duplicates);
    workers::for_each(segments, context.sorting_workers()?, |&segment| {
        split.gather(context.directory, segment, window, duplicates, || progress.advance(0))?;
        progress.advance(points_each)
    })
}
