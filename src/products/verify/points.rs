//! Compares a mesh's vertices with the input points, as sets of hashes.
//!
//! A record is 48 bits of a hash of x and y, one bit that tells a point from a vertex,
//! and 15 bits of a hash of z. At
//! least 8 more bits of the first hash choose its bucket. So among a billion points a lost one
//! hides behind another with a chance of 2⁻²⁶.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::Checker;
use super::buckets::Buckets;
use crate::error::Result;
use crate::formats::meshes::rect_of;
use crate::formats::points::{self, ReadOptions, Summary};
use crate::geometry::Point;
use crate::remedy::Remedy;

/// Small enough to keep all threads busy on one file.
const PART_POINTS: u64 = 1 << 18;
const IS_INPUT: u64 = 1 << 15;
const Z_BITS: u64 = IS_INPUT - 1;
const BUCKET_COUNTS: std::ops::RangeInclusive<u64> = 1 << 8..=1 << 16;

/// The input that a mesh is said to be made from.
pub(crate) struct Points<'a> {
    pub paths: &'a [PathBuf],
    pub options: &'a ReadOptions,
}

/// Hands all points to `sink`, in any order, on the current rayon pool.
pub(crate) fn read_all(
    &Points { paths, options }: &Points,
    sink: &(dyn Fn(&[[f64; 3]]) -> Result<()> + Sync),
) -> Result<Summary> {
    let plan = |path: PathBuf| points::plan_parts(&path, options, PART_POINTS);
    let parts = points::expand(paths)?.into_par_iter().map(plan).collect::<Result<Vec<_>>>()?;
    let read = |part| points::read_part(&part, options, &mut |batch| sink(batch));
    let merge = |mut all: Summary, other| all.merge(other).map(|()| all);
    parts.concat().into_par_iter().with_max_len(1).map(read).try_reduce(Summary::default, merge)
}

/// The outcome of a comparison that found no difference.
#[derive(Clone, Copy)]
pub(super) struct Matched {
    /// The input points that were compared. For a clipped mesh, those in its box.
    pub points: u64,
    /// Whether some of them coincide.
    pub has_duplicates: bool,
}

/// The records of the vertices and of the input points.
pub(super) struct Comparison {
    buckets: Buckets,
    bucket_count: usize,
}

enum Difference {
    /// An input point that is no vertex.
    Lost,
    /// A vertex that is no input point.
    Extra,
    /// A vertex with another z than its one input point.
    Height,
}

/// A bucket, and a record's hash of x and y.
type Key = (usize, u64);

impl Comparison {
    /// Half of `bytes` is for the buckets' blocks, and half for the bucket that each thread sorts.
    pub fn new(vertices: u64, bytes: u64, scratch: &Path) -> Self {
        // Two records per vertex, and as much again for duplicates in the input.
        let sorted_at_once = 32 * vertices * rayon::current_num_threads() as u64;
        let count = sorted_at_once.div_ceil(bytes / 2).next_power_of_two();
        let count = count.clamp(*BUCKET_COUNTS.start(), *BUCKET_COUNTS.end()) as usize;
        Self { buckets: Buckets::new(count, bytes / 2, scratch), bucket_count: count }
    }

    fn key(&self, [x, y, _]: [f64; 3]) -> Key {
        // Adding zero turns -0 into 0.
        let hash = xxh3_64(bytemuck::bytes_of(&[x + 0.0, y + 0.0]));
        (hash as usize & (self.bucket_count - 1), hash >> 16)
    }

    /// `origin` is [`IS_INPUT`] for input points, and zero for vertices.
    fn add(&self, positions: impl Iterator<Item = [f64; 3]>, origin: u64) -> Result<()> {
        let record = |position: [f64; 3]| {
            let (bucket, hash) = self.key(position);
            let height = xxh3_64(&(position[2] + 0.0).to_le_bytes()) & Z_BITS;
            (bucket, hash << 16 | origin | height)
        };
        self.buckets.add(&positions.map(record).collect::<Vec<_>>())
    }

    pub fn add_vertices(&self, vertices: &[[f64; 3]]) -> Result<()> {
        self.add(vertices.iter().copied(), 0)
    }

    /// Sorting brings the records of one x and y together, with the vertex before the points.
    fn first_difference(&self, bucket: usize) -> Result<Option<(Difference, Key)>> {
        let mut records = self.buckets.take(bucket)?;
        records.sort_unstable();
        Ok(records.chunk_by(|a, b| a >> 16 == b >> 16).find_map(|same| {
            let difference = match *same {
                [first, ..] if first & IS_INPUT != 0 => Difference::Lost,
                [.., last] if last & IS_INPUT == 0 => Difference::Extra,
                // Where points coincide, the z depends on the rule that merged them.
                [vertex, point] if vertex | IS_INPUT != point => Difference::Height,
                _ => return None,
            };
            Some((difference, (bucket, same[0] >> 16)))
        }))
    }
}

impl Checker<'_> {
    /// Adds the input to a `comparison` that holds the vertices.
    pub(super) fn check_points(&self, comparison: &Comparison, points: &Points) -> Result<Matched> {
        let clip = self.mesh.header().clip.map(rect_of);
        let is_due = |&[x, y, _]: &[f64; 3]| clip.is_none_or(|c| c.contains(Point::new(x, y)));
        let compared = AtomicU64::new(0);
        let add = |batch: &[[f64; 3]]| {
            let due = batch.iter().copied().filter(is_due);
            compared.fetch_add(due.clone().count() as u64, Ordering::Relaxed);
            comparison.add(due, IS_INPUT)
        };
        read_all(points, &add)?;
        let buckets = (0..comparison.bucket_count).into_par_iter();
        let first =
            buckets.find_map_first(|bucket| comparison.first_difference(bucket).transpose());
        let Some((difference, key)) = first.transpose()? else {
            let points = compared.into_inner();
            return Ok(Matched { points, has_duplicates: points > self.mesh.header().vertices });
        };

        // Only now is it worth a second reading, to say which point has that hash.
        let found = Mutex::new(None);
        let search = |batch: &[[f64; 3]]| {
            let position = batch.iter().find(|&&position| comparison.key(position) == key);
            if let (Some(&position), Ok(mut found)) = (position, found.lock()) {
                *found = Some(position);
            }
            Ok(())
        };
        if matches!(difference, Difference::Lost) {
            // A pipe cannot be read again, and then the point stays unnamed.
            if !points.paths.iter().any(|path| points::is_stream(path) && !path.is_dir()) {
                read_all(points, &search)?;
            }
        } else {
            let batches = (0..self.mesh.vertex_batches()).into_par_iter();
            batches.try_for_each(|index| search(&self.mesh.vertex_batch(index)?.vertices))?;
        }
        let found = found.into_inner().ok().flatten();
        let at = found.map_or(String::new(), |[x, y, _]| format!(" at ({x}, {y})"));
        Err(match difference {
            Difference::Lost => {
                let cause = format!(
                    "a point is missing: the input point{at} is not a vertex, unless a filter left \
                     it out when the mesh was made"
                );
                self.fault(cause).with_remedy(Remedy::Filters)
            }
            Difference::Extra => {
                self.fault(format!("the vertex{at} is not among the input points"))
            }
            Difference::Height => {
                self.fault(format!("the vertex{at} has another z than its input point"))
            }
        })
    }
}
