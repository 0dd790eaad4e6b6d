//! The layout stage: turns the vector files and the border of the gaps into the mesh's constraints,
//! and the vertices that they need.

use std::ops::Range;

use crate::error::Result;
use crate::geometry::{Point, hilbert};
use crate::pipeline::context::Context;
use crate::pipeline::plan::border_tasks::BorderTasks;
use crate::pipeline::plan::identity::Identity;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::layout::{LAYOUT, LayoutFile};
use crate::pipeline::task_files::points::PointIndex;
use crate::solver::area::{self, Layout, Survey};
use crate::solver::constraints::ConstraintBlocks;
use crate::solver::skeleton::BLOCK_POINTS;
use crate::store::{ConstraintSpill, ConstraintStore, Kind, PointStore, Writer};

/// The clip stage holds one record of vertices at a time.
const RECORD_VERTICES: usize = 1 << 13;

/// Publishes the layout.
pub(crate) fn run(context: &Context, survey: &PointIndex) -> Result<()> {
    let Context { directory, budget, observer, .. } = *context;
    let Identity { constraints: inputs, read: options, .. } = &context.manifest.identity;
    let survey_points = survey.vertex_count();
    let progress = observer.begin(Stage::Layout, survey_points)?;
    let border_files =
        (0..BorderTasks::new(survey_points).count()).map(|task| Kind::Border.name(task));
    let gap_border = inputs.lengths.max_gap.map(|_| ConstraintStore::open(directory, border_files));
    let gap_border = gap_border.transpose()?;
    let mut read = survey.about.read.clone();
    let drawing = inputs.read(options, &mut read, budget, observer)?;

    let points = context.open_points(survey)?;
    let read_heights = |block: u64, heights: &mut [f64]| {
        let positions = &mut [[0.0; 3]; BLOCK_POINTS][..heights.len()];
        points.read(block * BLOCK_POINTS as u64, positions)?;
        heights.iter_mut().zip(positions).for_each(|(height, [_, _, z])| *height = *z);
        Ok(())
    };
    let (mut writer, mut spill) = (directory.create(LAYOUT)?, ConstraintSpill::default());
    let Layout { vertices, summary: layout } = area::lay_out(
        drawing,
        Survey { points: &points, frame: survey.frame, read_heights: &read_heights },
        gap_border.as_ref().map(|border| border as &dyn ConstraintBlocks),
        budget.task_bytes() as u64,
        &|| observer.check_stop(),
        &mut |constraints| spill.extend(&mut writer, constraints),
    )?;
    let vertex_records = write_vertices(&mut writer, &vertices, survey, &points)?;
    spill.finish(&mut writer)?;
    writer.publish(&LayoutFile { layout, read, survey_points, vertex_records })?;
    progress.advance(survey_points)
}

/// Gives each segment the sorted `vertices` that come before the first point of the next.
fn write_vertices(
    writer: &mut Writer,
    mut vertices: &[[f64; 3]],
    survey: &PointIndex,
    points: &PointStore,
) -> Result<Vec<Range<usize>>> {
    let mut records = Vec::new();
    for segment in 0..survey.segment_count() {
        let (next, mut count) = (survey.ranks(segment).end, vertices.len());
        if next < survey.vertex_count() {
            let next = points.position(next)?;
            count = vertices
                .partition_point(|&[x, y, _]| hilbert::compare(Point::new(x, y), next).is_lt());
        }
        let first = writer.next_record();
        for record in vertices[..count].chunks(RECORD_VERTICES) {
            writer.push_array(record)?;
        }
        records.push(first..writer.next_record());
        vertices = &vertices[count..];
    }
    Ok(records)
}
