//! The split stage: chooses where to cut the Hilbert order, so that segments of about equal size
//! can be gathered independently.

use crate::error::{Error, Result};
use crate::formats::points::Summary;
use crate::pipeline::context::Context;
use crate::pipeline::task_files::points::{RunsSummary, SplitSummary};
use crate::remedy::Remedy;
use crate::store::Kind;
use crate::store::sort::Split;

/// Reads the summaries of all sort tasks, and publishes the split. This is the first stage that
/// sees all inputs, so it is here that a job without any point fails.
pub(crate) fn run(context: &Context) -> Result<()> {
    let (mut read, mut runs) = (Summary::default(), Vec::new());
    for task in 0..context.manifest.sort_tasks.len() {
        context.observer.check_stop()?;
        let sorted: RunsSummary = context.directory.summary(Kind::Runs.name(task))?;
        read.merge(sorted.read)?;
        runs.extend(sorted.runs);
    }
    if let Some(cause) = read.explain_empty() {
        let error = Error::Geometry(cause);
        return Err(if read.filtered > 0 { error.with_remedy(Remedy::Filters) } else { error });
    }
    let split = Split::new(context.directory, runs)?;
    context.directory.create(Kind::Split.name(0))?.publish(&SplitSummary { read, split })
}
