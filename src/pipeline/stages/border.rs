//! The border stage: finds the edges between the survey's small Delaunay triangles and its gaps.
//!
//! Only a job with a limit on gaps has it.

use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::plan::border_tasks::{BorderTasks, PIECE_POINTS};
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::workers;
use crate::solver::alpha_shape::{self, MaxGap};
use crate::solver::area::gap_edge;
use crate::solver::constraints::sort_for_search;
use crate::store::{ConstraintSpill, Kind};

/// Publishes the border edges that start at the points of each of `tasks`.
pub(crate) fn run(context: &Context, survey: &PointIndex, tasks: &[usize]) -> Result<()> {
    let Some(max_gap) = context.manifest.identity.constraints.lengths.max_gap else {
        return Ok(());
    };
    let (all, gap) = (BorderTasks::new(survey.vertex_count()), MaxGap::new(max_gap, survey.frame)?);
    let pieces = tasks.iter().flat_map(|&task| all.pieces(task));
    let progress =
        context.observer.begin(Stage::Border, pieces.map(|ranks| ranks.end - ranks.start).sum())?;
    let points = context.open_points(survey)?;
    // As much again holds the edges as constraints, while they are sorted.
    let workers = context.workers(2 * alpha_shape::border_bytes(PIECE_POINTS as usize));
    workers::for_each(tasks, workers, |&task| {
        let mut writer = context.directory.create(Kind::Border.name(task))?;
        let mut spill = ConstraintSpill::default();
        for ranks in all.pieces(task) {
            let check_stop = || context.observer.check_stop();
            let edges = alpha_shape::border(&points, ranks.clone(), &gap, &check_stop)?;
            let mut edges: Vec<_> = edges.into_iter().map(gap_edge).collect();
            sort_for_search(&mut edges);
            spill.extend(&mut writer, &edges)?;
            progress.advance(ranks.end - ranks.start)?;
        }
        spill.finish(&mut writer)?;
        writer.publish(&())
    })
}
