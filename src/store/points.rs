//! The point store: the sorted vertices in mapped segments, under a tree of bounding boxes.
//!
//! Segments are written before anyone knows their first ranks, so their blocks are not aligned with
//! the solver's. The index, written afterwards, holds the counts and the boxes of the solver's
//! blocks.

use std::cmp::Ordering;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::directory::records::uniform_offset;
use super::mapped::MappedFiles;
use super::{ConstraintStore, Kind, Name, WorkDir, columns};
use crate::error::{Error, Result};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, Rect, VertexId, hilbert};
use crate::solver::constraints::ConstraintBlocks;
use crate::solver::skeleton::{BLOCK_POINTS, FAN_OUT, PointBlocks, nodes_at};

/// Each record of the index is a full subtree of this height, leaves first. The levels above take
/// 43 bytes per million points, and are held in memory.
const SUBTREE_HEIGHT: u32 = 5;
const SUBTREE_BLOCKS: u64 = FAN_OUT.pow(SUBTREE_HEIGHT);
const SUBTREE_BYTES: usize = level_start(SUBTREE_HEIGHT + 1) * size_of::<Rect>();
/// The index is the first of the mapped files, and the segments follow.
const INDEX_FILE: usize = 0;

/// Where a level begins among a subtree's boxes.
const fn level_start(level: u32) -> usize {
    let whole = FAN_OUT * SUBTREE_BLOCKS;
    ((whole - whole / FAN_OUT.pow(level)) / (FAN_OUT - 1)) as usize
}

/// The boxes of the level above.
fn parents(boxes: &[Rect]) -> Vec<Rect> {
    let join = |children: &[Rect]| children.iter().copied().fold(Rect::EMPTY, Rect::union);
    boxes.chunks(FAN_OUT as usize).map(join).collect()
}

/// Which of a job's stores is meant. Only a job with constraints has the second.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum StoreKind {
    /// The distinct points of the inputs.
    Survey,
    /// Those of them in the area, and the constraints' vertices.
    Clipped,
}

impl StoreKind {
    pub fn index(self) -> Name {
        match self {
            Self::Survey => Kind::Index.name(0),
            Self::Clipped => Kind::Reindex.name(0),
        }
    }

    fn segment(self, number: usize) -> Name {
        match self {
            Self::Survey => Kind::Segment.name(number),
            Self::Clipped => Kind::Clipped.name(number),
        }
    }
}

/// The summary of the index file, with which the segments can be opened as one store.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Index<T> {
    kind: StoreKind,
    /// The rank after each segment's last.
    segment_ends: Vec<u64>,
    /// Turns the stored coordinates, which are the input's, into the solver's.
    pub frame: Frame,
    /// Whatever the caller wants to keep with the index.
    pub about: T,
}

impl<T> Index<T> {
    /// `counts` has the vertices of each finished segment.
    pub fn new(kind: StoreKind, counts: Vec<u64>, frame: Frame, about: T) -> Self {
        let mut segment_ends = counts;
        (1..segment_ends.len()).for_each(|next| segment_ends[next] += segment_ends[next - 1]);
        Self { kind, segment_ends, frame, about }
    }

    pub fn ranks(&self, segment: usize) -> Range<VertexId> {
        let start = segment.checked_sub(1).map_or(0, |before| self.segment_ends[before]);
        start..self.segment_ends[segment]
    }

    pub fn segment_count(&self) -> usize {
        self.segment_ends.len()
    }

    pub fn vertex_count(&self) -> u64 {
        self.segment_ends.last().copied().unwrap_or(0)
    }

    /// Finds the boxes on the current rayon pool, and publishes the index. `advance` is told the
    /// points of each finished subtree, and may stop the work with an error.
    pub fn publish(
        &self,
        directory: &WorkDir,
        mapped_bytes: usize,
        advance: impl Fn(u64) -> Result<()>,
    ) -> Result<()>
    where
        T: Serialize,
    {
        let store = PointStore::without_tree(directory, self, mapped_bytes);
        let points_in = |block: u64| {
            (store.point_count() - block * BLOCK_POINTS as u64).min(BLOCK_POINTS as u64) as usize
        };
        let bounds = |block: u64| {
            let real = &mut [[0.0; 2]; BLOCK_POINTS][..points_in(block)];
            store.read(block * BLOCK_POINTS as u64, real)?;
            let Rect { min, max } = Rect::around(real.iter().map(|&[x, y]| Point::new(x, y)));
            let [min, max] = [min, max].map(|corner| store.frame.to_working(corner.x, corner.y));
            Ok(Rect { min, max })
        };
        let mut writer = directory.create(self.kind.index())?;
        let block_count = nodes_at(store.point_count(), 0);
        for first in (0..block_count).step_by(SUBTREE_BLOCKS as usize) {
            let blocks = first..block_count.min(first + SUBTREE_BLOCKS);
            let mut boxes =
                blocks.clone().into_par_iter().map(bounds).collect::<Result<Vec<_>>>()?;
            boxes.resize(SUBTREE_BLOCKS as usize, Rect::EMPTY);
            for level in 0..SUBTREE_HEIGHT {
                boxes.extend(parents(&boxes[level_start(level)..]));
            }
            writer.push(bytemuck::cast_slice(&boxes))?;
            advance(blocks.map(points_in).sum::<usize>() as u64)?;
        }
        writer.publish(self)
    }
}

/// All vertices by rank, which is their position in Hilbert order. Any number of threads may read.
pub(crate) struct PointStore<'a> {
    files: MappedFiles<'a>,
    segment_ends: Vec<u64>,
    frame: Frame,
    /// The levels from `SUBTREE_HEIGHT` up.
    top_levels: Vec<Vec<Rect>>,
    constraints: Option<ConstraintStore<'a>>,
}

impl<'a> PointStore<'a> {
    /// At most `mapped_bytes` of the store will be resident.
    pub fn open<T>(directory: &'a WorkDir, index: &Index<T>, mapped_bytes: usize) -> Result<Self> {
        let mut store = Self::without_tree(directory, index, mapped_bytes);
        // Reading each subtree's root also tests its checksum, which `bounds` could not afford to
        // do.
        let root = |subtree: &[u8]| {
            bytemuck::pod_read_unaligned(&subtree[SUBTREE_BYTES - size_of::<Rect>()..])
        };
        let roots = (0..nodes_at(index.vertex_count(), SUBTREE_HEIGHT) as usize)
            .map(|subtree| store.files.with_record(INDEX_FILE, subtree, root))
            .collect::<Result<Vec<Rect>>>()?;
        let above = |level: &Vec<Rect>| (level.len() > 1).then(|| parents(level));
        store.top_levels = std::iter::successors(Some(roots), above).collect();
        Ok(store)
    }

    /// Has the solver impose `constraints` on these vertices.
    pub fn with_constraints(self, constraints: ConstraintStore<'a>) -> Self {
        Self { constraints: Some(constraints), ..self }
    }

    /// A store that can read points but not boxes, which is enough to find the boxes.
    fn without_tree<T>(directory: &'a WorkDir, index: &Index<T>, mapped_bytes: usize) -> Self {
        let segments = (0..index.segment_count()).map(|segment| index.kind.segment(segment));
        let names = std::iter::once(index.kind.index()).chain(segments);
        let files = MappedFiles::new(directory, names, mapped_bytes);
        let segment_ends = index.segment_ends.clone();
        Self { files, segment_ends, frame: index.frame, top_levels: Vec::new(), constraints: None }
    }

    /// Fills `points` with the first `N` real coordinates of the vertices from `rank` on.
    pub fn read<const N: usize>(
        &self,
        mut rank: VertexId,
        mut points: &mut [[f64; N]],
    ) -> Result<()> {
        while !points.is_empty() {
            let segment = self.segment_ends.partition_point(|&end| end <= rank);
            let start = segment.checked_sub(1).map_or(0, |before| self.segment_ends[before]);
            let within = (rank - start) as usize;
            let (block, first) = (within / BLOCK_POINTS, within % BLOCK_POINTS);
            let count = self.files.with_record(INDEX_FILE + 1 + segment, block, |bytes| {
                let count = points.len().min(columns::point_count(bytes) - first);
                columns::decode(bytes, first, &mut points[..count]);
                count
            })?;
            rank += count as u64;
            points = &mut points[count..];
        }
        Ok(())
    }

    /// The real x and y of a vertex.
    pub fn position(&self, rank: VertexId) -> Result<Point> {
        let mut position = [[0.0; 2]];
        self.read(rank, &mut position).map(|()| bytemuck::cast(position))
    }

    /// The rank of the vertex at a working point, by bisection along the curve.
    pub fn rank_of(&self, vertex: Point) -> Result<VertexId> {
        let [x, y] = self.frame.to_real(vertex);
        let mut ranks = 0..self.point_count();
        while !ranks.is_empty() {
            let middle = ranks.start.midpoint(ranks.end);
            match hilbert::compare(self.position(middle)?, Point::new(x, y)) {
                Ordering::Less => ranks.start = middle + 1,
                Ordering::Equal => return Ok(middle),
                Ordering::Greater => ranks.end = middle,
            }
        }
        Err(Error::Internal(format!("there is no vertex at x = {x}, y = {y}")))
    }
}

impl PointBlocks for PointStore<'_> {
    fn point_count(&self) -> u64 {
        self.segment_ends.last().copied().unwrap_or(0)
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        if let Some(above) = level.checked_sub(SUBTREE_HEIGHT) {
            return self.top_levels[above as usize][index as usize];
        }
        let per_subtree = SUBTREE_BLOCKS / FAN_OUT.pow(level);
        let within = level_start(level) + (index % per_subtree) as usize;
        let start = uniform_offset((index / per_subtree) as usize, SUBTREE_BYTES)
            + within * size_of::<Rect>();
        self.files
            .with_bytes(INDEX_FILE, start..start + size_of::<Rect>(), bytemuck::pod_read_unaligned)
            .expect("opening the store has read the whole tree")
    }

    fn read_block(&self, block: u64, points: &mut [Point]) -> Result<()> {
        self.read::<2>(block * BLOCK_POINTS as u64, bytemuck::cast_slice_mut(points))?;
        points.iter_mut().for_each(|point| *point = self.frame.to_working(point.x, point.y));
        Ok(())
    }

    fn constraints(&self) -> Option<&dyn ConstraintBlocks> {
        self.constraints.as_ref().map(|constraints| constraints as _)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;
    use crate::solver::skeleton::{SliceBlocks, root_level};
    use crate::store::Duplicates;
    use crate::store::sort::{RunWriter, Split};

    /// Goes through overlapping runs, several segments and windows, and two subtrees.
    #[test]
    fn the_store_holds_what_sorting_in_memory_gives() {
        let mut random = SplitMix64(5);
        let mut points: Vec<_> = (0..1_200_000)
            .map(|_| [4000, 4000, 100].map(|bound| random.below(bound) as f64 - 700.0))
            .collect();
        points.iter_mut().step_by(12).for_each(|point| *point = [3.0, 4.0, point[2]]);

        let folder = tempfile::tempdir().unwrap();
        let directory = WorkDir::new(folder.path(), 1);
        let mut runs = Vec::new();
        for (file, share) in points.chunks(500_000).enumerate() {
            let mut sorter = RunWriter::new(&directory, file, 70_000, Duplicates::Mean).unwrap();
            sorter.extend(share).unwrap();
            let (writer, written) = sorter.finish().unwrap();
            writer.publish(&()).unwrap();
            runs.extend(written);
        }
        let split = Split::new(&directory, runs).unwrap();
        assert!(split.segment_count() > 4);
        for segment in 0..split.segment_count() {
            split.gather(&directory, segment, 20_000, Duplicates::Mean, || Ok(())).unwrap();
        }
        let count = |segment| directory.summary(Kind::Segment.name(segment)).unwrap();
        let counts = (0..split.segment_count()).map(count).collect();
        let index = Index::new(StoreKind::Survey, counts, Frame::IDENTITY, ());
        index.publish(&directory, 1 << 20, |_| Ok(())).unwrap();
        let store = PointStore::open(&directory, &index, 1 << 20).unwrap();

        let mut order = Vec::new();
        hilbert::sort(&points, &mut order);
        let sorted: Vec<_> = order.iter().map(|&index| points[index as usize]).collect();
        let mean =
            |group: &[[f64; 3]]| group.iter().map(|p| p[2]).sum::<f64>() / group.len() as f64;
        let expected: Vec<_> =
            sorted.chunk_by(|a, b| a[..2] == b[..2]).map(|g| [g[0][0], g[0][1], mean(g)]).collect();
        let mut stored = vec![[0.0; 3]; store.point_count() as usize];
        store.read(0, &mut stored).unwrap();
        assert!(stored == expected);

        let positions: Vec<_> = expected.iter().map(|&[x, y, _]| Point::new(x, y)).collect();
        for rank in (0..positions.len()).step_by(9973).chain([positions.len() - 1]) {
            assert_eq!(store.rank_of(positions[rank]).unwrap(), rank as u64);
        }
        assert!(store.rank_of(Point::new(0.5, 0.5)).is_err());
        let in_memory = SliceBlocks::new(&positions);
        assert!(root_level(store.point_count()) > SUBTREE_HEIGHT);
        for level in 0..=root_level(store.point_count()) {
            for node in 0..nodes_at(store.point_count(), level) {
                assert_eq!(store.bounds(level, node), in_memory.bounds(level, node));
            }
        }
    }
}
