//! The external sort along the Hilbert curve, in three kinds of task.
//!
//! Shares of the input are sorted into *runs*. A sample of the runs *splits* the curve into
//! ranges of about equal size. Each range is *gathered* from the runs into a segment of the
//! point store, and loses its duplicates on the way.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::duplicates::DuplicateMerger;
use super::{Duplicates, Kind, Reader, WorkDir, Writer, columns};
use crate::error::{Error, Result};
use crate::geometry::{Point, hilbert};
use crate::remedy::Remedy;
use crate::solver::skeleton::BLOCK_POINTS;

/// What sorting holds for a point: its coordinates and its key.
pub(crate) const BYTES_PER_POINT: usize = 32;
/// Gathering reads a block too many from each run, so these are smaller than the store's.
const RUN_BLOCK_POINTS: usize = 256;
/// Keeps a read of raw coordinates under a megabyte.
const BLOCKS_PER_READ: usize = 128;
/// Bounds the files and the maps of the point store.
const MAX_SEGMENTS: u64 = 4096;
/// Less would not be worth a file.
const MIN_SEGMENT_POINTS: u64 = 1 << 16;
/// Bounds the memory of splitting, and leaves 64 samples for each segment.
const MAX_SAMPLES: usize = 1 << 18;

fn position(point: &[f64; 3]) -> Point {
    Point::new(point[0], point[1])
}

/// Sorted points, as a record per block. The record after them holds each block's first point.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    /// The number of the file of runs that holds it.
    file: usize,
    blocks: Range<usize>,
    first: Point,
    last: Point,
}

impl Run {
    /// The first point of each block.
    fn heads(&self, reader: &Reader) -> Result<Vec<Point>> {
        Ok(bytemuck::pod_collect_to_vec(&reader.read(self.blocks.end)?))
    }
}

/// Cuts a stream of points into packed blocks.
pub(crate) struct BlockWriter<'w, 'a> {
    writer: &'w mut Writer<'a>,
    block: Vec<[f64; 3]>,
    block_points: usize,
    count: u64,
}

impl<'w, 'a> BlockWriter<'w, 'a> {
    pub fn new(writer: &'w mut Writer<'a>, block_points: usize) -> Self {
        Self { writer, block: Vec::with_capacity(block_points), block_points, count: 0 }
    }

    #[inline]
    pub fn push(&mut self, point: [f64; 3]) -> Result<()> {
        self.block.push(point);
        if self.block.len() == self.block_points { self.flush() } else { Ok(()) }
    }

    /// Writes the last block, and returns the number of all points.
    pub fn finish(mut self) -> Result<u64> {
        self.flush().map(|()| self.count)
    }

    fn flush(&mut self) -> Result<()> {
        if !self.block.is_empty() {
            self.writer.push(&columns::encode(&self.block))?;
            self.count += self.block.len() as u64;
            self.block.clear();
        }
        Ok(())
    }
}

/// Writes the points that it is given as a file of runs.
pub(crate) struct RunWriter<'a> {
    writer: Writer<'a>,
    file: usize,
    run_points: usize,
    duplicates: Duplicates,
    points: Vec<[f64; 3]>,
    runs: Vec<Run>,
}

impl<'a> RunWriter<'a> {
    pub fn new(
        directory: &'a WorkDir,
        file: usize,
        run_points: usize,
        duplicates: Duplicates,
    ) -> Result<Self> {
        let writer = directory.create(Kind::Runs.name(file))?;
        let points = Vec::with_capacity(run_points);
        Ok(Self { writer, file, run_points, duplicates, points, runs: Vec::new() })
    }

    /// Takes more points, and writes a run whenever they fill one.
    pub fn extend(&mut self, mut points: &[[f64; 3]]) -> Result<()> {
        while !points.is_empty() {
            let (now, later) =
                points.split_at(points.len().min(self.run_points - self.points.len()));
            self.points.extend_from_slice(now);
            if self.points.len() == self.run_points {
                self.write_run()?;
            }
            points = later;
        }
        Ok(())
    }

    /// Sorts and writes the points in hand. Duplicates among them are merged already here.
    fn write_run(&mut self) -> Result<()> {
        let mut order = Vec::new();
        hilbert::sort(&self.points, &mut order);
        let Some(&last) = order.last() else { return Ok(()) };
        let first_block = self.writer.next_record();
        let mut blocks = BlockWriter::new(&mut self.writer, RUN_BLOCK_POINTS);
        let mut heads = Vec::new();
        let mut emit = |point| {
            if blocks.block.is_empty() {
                heads.push(position(&point));
            }
            blocks.push(point)
        };
        let mut sorted = order.iter().map(|&index| self.points[index as usize]);
        if self.duplicates == Duplicates::Mean {
            // A mean of means would depend on how the input is split.
            sorted.try_for_each(emit)?;
        } else {
            let mut merger = DuplicateMerger::new(self.duplicates);
            sorted.try_for_each(|point| merger.push(point)?.map_or(Ok(()), &mut emit))?;
            merger.finish().map_or(Ok(()), emit)?;
        }
        blocks.flush()?;
        let blocks = first_block..self.writer.push(bytemuck::cast_slice(&heads))?;
        let (first, last) = (heads[0], position(&self.points[last as usize]));
        self.runs.push(Run { file: self.file, blocks, first, last });
        self.points.clear();
        Ok(())
    }

    /// The caller publishes the file, with the runs in its summary.
    pub fn finish(mut self) -> Result<(Writer<'a>, Vec<Run>)> {
        self.write_run()?;
        Ok((self.writer, self.runs))
    }
}

/// All runs, and where the curve is cut.
#[derive(Serialize, Deserialize)]
pub(crate) struct Split {
    runs: Vec<Run>,
    /// The first point of each segment but the first.
    cuts: Vec<Point>,
}

/// A block of a run that reaches into the segment at hand.
struct RunBlock {
    /// Its first point.
    head: Point,
    file: u32,
    record: u32,
    /// Whether it may also hold points of other segments.
    is_at_an_end: bool,
}

/// A segment's part of the curve, which includes `from` and not `to`.
struct CurveRange {
    from: Option<Point>,
    to: Option<Point>,
}

impl CurveRange {
    /// Whether `point` comes before the range, along the curve.
    fn begins_after(&self, point: Point) -> bool {
        self.from.is_some_and(|from| hilbert::compare(point, from).is_lt())
    }

    fn ends_after(&self, point: Point) -> bool {
        self.to.is_none_or(|to| hilbert::compare(point, to).is_lt())
    }

    /// The blocks of `runs` that reach into the range, in the order of their first points.
    fn blocks(&self, directory: &WorkDir, runs: &[Run]) -> Result<Vec<RunBlock>> {
        let mut blocks = Vec::new();
        for run in
            runs.iter().filter(|run| self.ends_after(run.first) && !self.begins_after(run.last))
        {
            let heads = run.heads(&directory.open(Kind::Runs.name(run.file))?)?;
            let first = heads.partition_point(|&head| self.begins_after(head)).saturating_sub(1);
            let end = heads.partition_point(|&head| self.ends_after(head));
            blocks.extend((first..end).map(|block| RunBlock {
                head: heads[block],
                file: run.file as u32,
                record: (run.blocks.start + block) as u32,
                is_at_an_end: block == first || block + 1 == end,
            }));
        }
        blocks.sort_by(|a, b| hilbert::compare(a.head, b.head));
        Ok(blocks)
    }

    /// Appends the points of `blocks` that lie in the range.
    fn load(
        &self,
        directory: &WorkDir,
        blocks: &mut [RunBlock],
        points: &mut Vec<[f64; 3]>,
    ) -> Result<()> {
        // In the order of the files, so that neighbouring blocks take one read.
        blocks.sort_unstable_by_key(|block| (block.file, block.record));
        for of_file in blocks.chunk_by(|a, b| a.file == b.file) {
            let reader = directory.open(Kind::Runs.name(of_file[0].file as usize))?;
            let consecutive = of_file.chunk_by(|a, b| a.record + 1 == b.record);
            for batch in consecutive.flat_map(|blocks| blocks.chunks(BLOCKS_PER_READ)) {
                let first = batch[0].record as usize;
                reader.read_each(first..first + batch.len(), |record, block| {
                    let start = points.len();
                    points.resize(start + columns::point_count(block), [0.0; 3]);
                    let loaded = &mut points[start..];
                    columns::decode(block, 0, loaded);
                    if batch[record - first].is_at_an_end {
                        let early = loaded.partition_point(|p| self.begins_after(position(p)));
                        let end = loaded.partition_point(|p| self.ends_after(position(p)));
                        points.truncate(start + end);
                        points.drain(start..start + early);
                    }
                })?;
            }
        }
        Ok(())
    }
}

impl Split {
    /// Cuts the curve at evenly spaced samples of the blocks' first points.
    pub fn new(directory: &WorkDir, runs: Vec<Run>) -> Result<Self> {
        let blocks: usize = runs.iter().map(|run| run.blocks.len()).sum();
        let stride = blocks.div_ceil(MAX_SAMPLES).max(1);
        let mut samples = Vec::new();
        for (number, run) in runs.iter().enumerate() {
            let heads = run.heads(&directory.open(Kind::Runs.name(run.file))?)?;
            let heads = heads.iter().skip(number % stride).step_by(stride);
            samples.extend(heads.map(|head| [head.x, head.y]));
        }
        let mut order = Vec::new();
        hilbert::sort(&samples, &mut order);

        // With sixteen blocks from each run, the blocks that two segments both read cost little.
        let points = (blocks * RUN_BLOCK_POINTS) as u64;
        let worthwhile = (16 * RUN_BLOCK_POINTS * runs.len()) as u64;
        let size = worthwhile.min(points / 64).max(MIN_SEGMENT_POINTS);
        let segments = (points / size).clamp(1, MAX_SEGMENTS) as usize;
        let cut = |segment| samples[order[segment * order.len() / segments] as usize];
        let mut cuts: Vec<_> = (1..segments).map(cut).map(|[x, y]| Point::new(x, y)).collect();
        cuts.dedup();
        Ok(Self { runs, cuts })
    }

    pub fn segment_count(&self) -> usize {
        self.cuts.len() + 1
    }

    /// Writes a segment, with its number of vertices as the summary.
    ///
    /// Blocks are loaded in the order of their first points, about `window_points` at a time, and
    /// sorted. What lies before the next block is final; the rest is carried over.
    pub fn gather(
        &self,
        directory: &WorkDir,
        segment: usize,
        window_points: usize,
        duplicates: Duplicates,
        check_stop: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let from = segment.checked_sub(1).map(|cut| self.cuts[cut]);
        let range = CurveRange { from, to: self.cuts.get(segment).copied() };
        let mut blocks = range.blocks(directory, &self.runs)?;
        let mut writer = directory.create(Kind::Segment.name(segment))?;
        let mut output = BlockWriter::new(&mut writer, BLOCK_POINTS);
        let mut merger = DuplicateMerger::new(duplicates);
        let (mut points, mut order) = (Vec::with_capacity(window_points), Vec::new());
        let mut waiting = &mut blocks[..];
        while !waiting.is_empty() {
            check_stop()?;
            // The points carried over leave too little room to make progress.
            if points.len() > window_points / 3 * 2 {
                let runs = self.runs.len();
                let cause =
                    format!("{runs} sorted runs overlap, too many to merge in this much memory");
                return Err(Error::Memory(cause).with_remedy(Remedy::MoreMemoryAndRestart));
            }
            let room = (window_points - points.len()) / RUN_BLOCK_POINTS;
            let (window, later) = waiting.split_at_mut(room.min(waiting.len()));
            range.load(directory, window, &mut points)?;
            hilbert::sort(&points, &mut order);
            let final_count = order.partition_point(|&index| {
                let point = position(&points[index as usize]);
                later.first().is_none_or(|next| hilbert::compare(point, next.head).is_le())
            });
            for &index in &order[..final_count] {
                if let Some(vertex) = merger.push(points[index as usize])? {
                    output.push(vertex)?;
                }
            }
            // In rising order, each carried point can move to the front without overwriting
            // another.
            let carried = &mut order[final_count..];
            carried.sort_unstable();
            for (to, &from) in carried.iter().enumerate() {
                points[to] = points[from as usize];
            }
            points.truncate(carried.len());
            waiting = later;
        }
        merger.finish().map_or(Ok(()), |vertex| output.push(vertex))?;
        let vertices = output.finish()?;
        writer.publish(&vertices)
    }
}
