//! The clip stage: turns each segment of the survey's store into one of the mesh's. Points outside
//! the area or in water are dropped, and the constraints' vertices are merged in.

use std::ops::Range;

use crate::error::Result;
use crate::geometry::{Point, hilbert};
use crate::pipeline::context::Context;
use crate::pipeline::progress::{ProgressCounter, Stage};
use crate::pipeline::task_files::layout::{LAYOUT, LayoutFile};
use crate::pipeline::task_files::points::{ClippedSummary, PointIndex};
use crate::pipeline::workers;
use crate::solver::area::{SELECTOR_BYTES, Selector, merge_vertices};
use crate::solver::constraints::{CONSTRAINT_TREE_BYTES, ConstraintTree};
use crate::solver::skeleton::BLOCK_POINTS;
use crate::store::sort::BlockWriter;
use crate::store::{ConstraintStore, Kind, PointStore, Reader};

/// The survey's points that are read at once.
const BATCH_POINTS: u64 = 1 << 13;
/// Holds a batch, a record of vertices, their union, and the border edges at those.
const BUFFER_BYTES: usize = 8 << 20;

/// Publishes each of `segments`.
pub(crate) fn run(context: &Context, survey: &PointIndex, segments: &[usize]) -> Result<()> {
    let directory = context.directory;
    let sizes =
        segments.iter().map(|&segment| survey.ranks(segment)).map(|ranks| ranks.end - ranks.start);
    let layout_reader = directory.open(LAYOUT)?;
    let clipper = Clipper {
        layout: layout_reader.summary()?,
        layout_reader,
        constraints: ConstraintStore::open(directory, [LAYOUT])?,
        points: context.open_points(survey)?,
        progress: context.observer.begin(Stage::Clip, sizes.sum())?,
    };
    let workers = context.workers(SELECTOR_BYTES + CONSTRAINT_TREE_BYTES + BUFFER_BYTES);
    workers::for_each(segments, workers, |&segment| {
        let mut writer = directory.create(Kind::Clipped.name(segment))?;
        let output = BlockWriter::new(&mut writer, BLOCK_POINTS);
        let records = clipper.layout.vertex_records[segment].clone();
        let summary = clipper.clip(survey.ranks(segment), records, output)?;
        writer.publish(&summary)
    })
}

/// What the workers share.
struct Clipper<'a> {
    layout: LayoutFile,
    layout_reader: Reader<'a>,
    constraints: ConstraintStore<'a>,
    points: PointStore<'a>,
    progress: ProgressCounter<'a>,
}

impl Clipper<'_> {
    /// Merges the points that stay of `ranks` with the vertices in the layout's `records`.
    fn clip(
        &self,
        mut ranks: Range<u64>,
        mut records: Range<usize>,
        mut output: BlockWriter,
    ) -> Result<ClippedSummary> {
        let frame = self.layout.layout.frame;
        let mut selector = Selector::new(&self.constraints, frame);
        let mut tree = ConstraintTree::new(&self.constraints);
        let (mut kept, mut vertices, mut merged) = (Vec::new(), Vec::new(), Vec::new());
        let mut summary = ClippedSummary::default();
        loop {
            while kept.is_empty() && !ranks.is_empty() {
                let count = BATCH_POINTS.min(ranks.end - ranks.start);
                kept.resize(count as usize, [0.0; 3]);
                self.points.read(ranks.start, &mut kept)?;
                summary.dropped += selector.retain(&mut kept)?;
                ranks.start += count;
                self.progress.advance(count)?;
            }
            if vertices.is_empty()
                && let Some(record) = records.next()
            {
                vertices = self.layout_reader.read_array(record)?;
            }
            // Up to the earlier of the two lists' ends, nothing that is still unread can come between.
            let ends = kept.last().into_iter().chain(vertices.last()).map(position);
            let Some(end) = ends.min_by(|&a, &b| hilbert::compare(a, b)) else { break };
            let [from_kept, from_vertices] = [&kept, &vertices].map(|list| {
                list.partition_point(|point| hilbert::compare(position(point), end).is_le())
            });
            merged.clear();
            merge_vertices(&kept[..from_kept], &vertices[..from_vertices], &mut merged);
            kept.drain(..from_kept);
            vertices.drain(..from_vertices);

            let working: Vec<_> = merged.iter().map(|&[x, y, _]| frame.to_working(x, y)).collect();
            summary.border.add(&working, &mut tree)?;
            merged.iter().try_for_each(|&vertex| output.push(vertex))?;
        }
        summary.vertices = output.finish()?;
        Ok(summary)
    }
}

fn position(&[x, y, _]: &[f64; 3]) -> Point {
    Point::new(x, y)
}
