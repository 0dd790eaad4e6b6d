//! Compares a mesh's vertices with the input points, as sets of hashes.
//!
//! A record is 48 bits of a hash of x and y, one bit that tells a point from a vertex,
//! and 15 bits of a hash of z. At
//! least 8 more bits of the first hash choose its bucket. So among a billion points a lost one
//! hides behind another with a chance of 2⁻²⁶.
//!
//! A mesh with imposed edges may differ from its input. Their ends may be new or have another z, and
//! it may lack as many points as it says were dropped.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::Checker;
use super::buckets::Buckets;
use super::progress::Progress;
use crate::error::{Error, Result};
use crate::formats::meshes::{MeshHeader, rect_of};
use crate::formats::points::{self, ReadOptions, Summary};
use crate::geometry::Point;
use crate::remedy::Remedy;

/// Small enough to keep all threads busy on one file.
const PART_POINTS: u64 = 1 << 18;
const IS_INPUT: u64 = 1 << 15;
const Z_BITS: u64 = IS_INPUT - 1;
/// In place of a hash of z, none of which has this value: the vertex is an end of an imposed edge.
const IMPOSED_END: u64 = Z_BITS;
const BUCKET_COUNTS: std::ops::RangeInclusive<u64> = 1 << 8..=1 << 16;

/// The input that a mesh is said to be made from.
pub(crate) struct Points<'a> {
    pub paths: &'a [PathBuf],
    pub options: &'a ReadOptions,
}

impl Points<'_> {
    /// A pipe cannot.
    fn can_be_read_again(&self) -> bool {
        !self.paths.iter().any(|path| points::is_stream(path) && !path.is_dir())
    }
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

/// The outcome of a comparison that found no fault.
#[derive(Clone, Copy)]
pub(super) struct Matched {
    /// The input points that are vertices.
    pub points: u64,
    /// Those that are not. For a clipped mesh, only those in its box.
    pub dropped_points: u64,
    /// Whether some of those are not known to lie outside the area.
    pub has_unplaced_points: bool,
    /// Whether some of the points that are vertices coincide.
    pub has_duplicates: bool,
    /// Whether vertices differ from the input that may be ends of imposed edges, but are not listed.
    pub has_excused_vertices: bool,
}

/// The records of the vertices and of the input points.
pub(super) struct Comparison {
    buckets: Buckets,
    bucket_count: usize,
}

#[derive(Clone, Copy)]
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

/// The places at which the mesh differs from the input in some way.
#[derive(Default)]
struct Differences {
    count: u64,
    first: Option<(Difference, Key)>,
}

impl Differences {
    fn add(&mut self, difference: Difference, key: Key) {
        self.count += 1;
        self.first.get_or_insert((difference, key));
    }

    fn merge(self, later: Self) -> Self {
        Self { count: self.count + later.count, first: self.first.or(later.first) }
    }
}

#[derive(Default)]
struct Tally {
    /// Places with input points and no vertex.
    lost: Differences,
    /// The input points at those places.
    lost_points: u64,
    /// The keys of those places, sorted, as far as there was room.
    lost_keys: Vec<Key>,
    /// Vertices that are extra or have another z, and are not marked as ends of imposed edges.
    changed: Differences,
    /// Vertices without an input point, marked or not.
    new_vertices: u64,
}

impl Tally {
    fn merge(mut self, later: Self) -> Self {
        self.lost_keys.extend(later.lost_keys);
        Self {
            lost_keys: self.lost_keys,
            lost: self.lost.merge(later.lost),
            lost_points: self.lost_points + later.lost_points,
            changed: self.changed.merge(later.changed),
            new_vertices: self.new_vertices + later.new_vertices,
        }
    }
}

impl Comparison {
    /// Half of `bytes` is for the buckets' blocks, and half for the bucket that each thread sorts.
    pub fn new(header: &MeshHeader, bytes: u64, scratch: &Path) -> Self {
        // At most two records for each of these, and as much again for duplicates in the input.
        let items = [header.vertices, header.dropped_points, header.imposed_edges];
        let items = items.into_iter().fold(0, u64::saturating_add);
        let sorted_at_once = items.saturating_mul(32 * rayon::current_num_threads() as u64);
        let count = sorted_at_once.div_ceil(bytes / 2);
        let count = count.clamp(*BUCKET_COUNTS.start(), *BUCKET_COUNTS.end());
        let count = count.next_power_of_two() as usize;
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
            let height = xxh3_64(&(position[2] + 0.0).to_le_bytes()) % IMPOSED_END;
            (bucket, hash << 16 | origin | height)
        };
        self.buckets.add(&positions.map(record).collect::<Vec<_>>())
    }

    pub fn add_vertices(&self, vertices: &[[f64; 3]]) -> Result<()> {
        self.add(vertices.iter().copied(), 0)
    }

    /// Marks the vertices that need not be input points. One may be marked many times.
    pub fn add_imposed_ends(&self, ends: &[[f64; 3]]) -> Result<()> {
        let keys = ends.iter().map(|&position| self.key(position));
        let marks = keys.map(|(bucket, hash)| (bucket, hash << 16 | IMPOSED_END));
        self.buckets.add(&marks.collect::<Vec<_>>())
    }

    /// Reads the input again for the x and y that have the sorted `keys`.
    fn find(&self, keys: &[Key], points: &Points, progress: &Progress) -> Result<Vec<[f64; 2]>> {
        let found = Mutex::new(vec![[f64::NAN; 2]; keys.len()]);
        read_all(points, &|batch| {
            let place = |at: &[f64; 3]| Some((keys.binary_search(&self.key(*at)).ok()?, *at));
            let places: Vec<_> = batch.iter().filter_map(place).collect();
            let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
            places.into_iter().for_each(|(index, [x, y, _])| found[index] = [x, y]);
            progress.check_stop()
        })?;
        Ok(found.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Sorting brings the records of one x and y together: the vertex, its marks, and the points.
    /// `room` counts down the lost keys that may yet be kept.
    fn tally(&self, bucket: usize, room: &AtomicI64) -> Result<Tally> {
        let (mut records, mut tally) = (self.buckets.take(bucket)?, Tally::default());
        records.sort_unstable();
        for same in records.chunk_by(|a, b| a >> 16 == b >> 16) {
            let (of_mesh, points) = same.split_at(same.partition_point(|r| r & IS_INPUT == 0));
            let key = (bucket, same[0] >> 16);
            tally.new_vertices += u64::from(points.is_empty());
            match (of_mesh, points) {
                ([], _) => {
                    tally.lost.add(Difference::Lost, key);
                    tally.lost_points += points.len() as u64;
                    tally
                        .lost_keys
                        .extend((room.fetch_sub(1, Ordering::Relaxed) > 0).then_some(key));
                }
                ([.., last], _) if last & Z_BITS == IMPOSED_END => {}
                (_, []) => tally.changed.add(Difference::Extra, key),
                // Where points coincide, the z depends on the rule that merged them.
                ([vertex], [point]) if vertex | IS_INPUT != *point => {
                    tally.changed.add(Difference::Height, key);
                }
                _ => {}
            }
        }
        Ok(tally)
    }
}

impl Checker<'_> {
    /// Adds the input to a `comparison` that holds the vertices.
    pub(super) fn check_points(&self, comparison: &Comparison, points: &Points) -> Result<Matched> {
        let header = self.mesh.header();
        let clip = header.clip.map(rect_of);
        let is_due = |&[x, y, _]: &[f64; 3]| clip.is_none_or(|c| c.contains(Point::new(x, y)));
        let compared = AtomicU64::new(0);
        let add = |batch: &[[f64; 3]]| {
            let due = batch.iter().copied().filter(is_due);
            compared.fetch_add(due.clone().count() as u64, Ordering::Relaxed);
            self.progress.advance(batch.len())?;
            comparison.add(due, IS_INPUT)
        };
        read_all(points, &add)?;
        let table = self.edges_to_place_dropped_points().filter(|_| points.can_be_read_again());
        let room = AtomicI64::new(table.map_or(0, |_| header.dropped_points as i64));
        let tallies = (0..comparison.bucket_count).into_par_iter().map(|bucket| {
            self.progress.check_stop().and_then(|()| comparison.tally(bucket, &room))
        });
        let tally = tallies.try_reduce(Tally::default, |a, b| Ok(a.merge(b)))?;

        // An imposed edge that the file does not list, since it was cut away or the format has no
        // list, may account for two vertices.
        let unlisted = header.imposed_edges - self.mesh.listed_edges().unwrap_or(0);
        let (lost, changed) = (tally.lost.count, tally.changed.count);
        if let Some(first) = tally.lost.first.filter(|_| header.dropped_points == 0) {
            return Err(self.error_at(first, comparison, points)?);
        } else if let Some(first) = tally.changed.first.filter(|_| unlisted == 0) {
            return Err(self.error_at(first, comparison, points)?);
        } else if lost > header.dropped_points {
            let cause = format!(
                "a point is missing: {lost} distinct input points are not vertices, but it states \
                 that {} were dropped, unless a filter left more out when the mesh was made",
                header.dropped_points
            );
            return Err(self.fault(cause).with_remedy(Remedy::Filters));
        } else if changed > unlisted.saturating_mul(2) {
            return Err(self.fault(format!(
                "{changed} vertices are not input points or have another z, which is more than its \
                 imposed edges have ends"
            )));
        }
        let are_all_outside = match table {
            _ if lost == 0 => true,
            Some(table) => self
                .check_dropped(&comparison.find(&tally.lost_keys, points, self.progress)?, table)?,
            None => false,
        };
        let points = compared.into_inner() - tally.lost_points;
        Ok(Matched {
            points,
            dropped_points: tally.lost_points,
            has_unplaced_points: !are_all_outside,
            has_duplicates: points + tally.new_vertices > header.vertices,
            has_excused_vertices: changed > 0,
        })
    }

    /// Names a difference and its place.
    fn error_at(
        &self,
        (difference, key): (Difference, Key),
        comparison: &Comparison,
        points: &Points,
    ) -> Result<Error> {
        // Only now is it worth a second reading, to say which point has that hash.
        let what = match difference {
            Difference::Lost if points.can_be_read_again() => {
                return Ok(self.lost_point(comparison.find(&[key], points, self.progress)?.pop()));
            }
            Difference::Lost => return Ok(self.lost_point(None)),
            Difference::Extra => "is not among the input points",
            Difference::Height => "has another z than its input point",
        };
        let search = |index| {
            let batch = self.progress.check_stop().and_then(|()| self.mesh.vertex_batch(index));
            batch.map(|batch| batch.vertices.into_iter().find(|&at| comparison.key(at) == key))
        };
        let batches = (0..self.mesh.vertex_batches()).into_par_iter();
        let found = batches.find_map_first(|index| search(index).transpose()).transpose()?;
        let at = found.map_or(String::new(), |[x, y, _]| format!(" at ({x}, {y})"));
        Ok(self.fault(format!("the vertex{at} {what}")))
    }

    pub(super) fn lost_point(&self, position: Option<[f64; 2]>) -> Error {
        let at = position.map_or(String::new(), |[x, y]| format!(" at ({x}, {y})"));
        let cause = format!(
            "a point is missing: the input point{at} is not a vertex, unless a filter left it out \
             when the mesh was made"
        );
        self.fault(cause).with_remedy(Remedy::Filters)
    }
}
