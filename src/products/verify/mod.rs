//! The independent checker. Of the solver's code it uses only the predicates and the frame.
//!
//! A [`Checker`] reads the mesh in batches, in bounded memory:
//!
//! 1. The vertices must be in range and on the file's lattice. If the input is given, [`points`]
//!    compares the two as sets of hashes, which [`buckets`] keeps on disk, and [`dropped`] looks
//!    where the points lie that are no vertices.
//! 2. [`triangles`] pairs each [half-edge](half_edge) with its twin and tests the edge for a flip:
//!    first within a [`batch`], and then across batches. Those left over are the [`boundary`].
//! 3. In a [`constrained`] mesh, the triangles' sides are compared with the [`imposed`] edges that
//!    the file lists, and the border is swept for [`overlaps`]. Both wait on disk, in a [`spool`].
//! 4. The sums must agree with what the file states.
//!
//! The first [`fault`] ends the check. A pass lists what remains [`unchecked`]. All steps report
//! their [`progress`].
//!
//! How much can be checked depends on the kind of file:
//!
//! - A *described* file carries mintin's metadata: its weight, its proof status, and its [`Frame`],
//!   the decimal lattice on which its coordinates are exact. For any other, the frame is guessed.
//! - A *cut* mesh has lost triangles on purpose, to a box or to a limit on its edges.
//! - A *constrained* mesh fills the area within its border, and any other that is not cut fills its convex hull.

mod batch;
mod boundary;
mod buckets;
mod constrained;
mod dropped;
mod fault;
mod half_edge;
mod imposed;
mod overlaps;
mod points;
mod progress;
mod spool;
#[cfg(test)]
mod tests;
mod triangles;
mod unchecked;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::Observer;
use super::resources::{POINT_READER_BYTES, Resources, scratch_beside};
use crate::error::{Error, Result};
use crate::formats::meshes::{MeshFile, in_order, rect_of};
use crate::formats::points::ReadOptions;
use crate::geometry::frame::{Frame, Lattice};
use crate::geometry::{Point, in_exact_range};
use imposed::ImposedTable;
use points::Comparison;
pub(crate) use points::{Points, read_all};
use progress::Progress;
use triangles::Totals;
use unchecked::Findings;
pub use unchecked::Unchecked;

/// How far the measured weight may be from the stated one, relative to it. Rounding each length,
/// both sums and the lattice's step adds up to far less.
const WEIGHT_TOLERANCE: f64 = 1e-13;
/// A vertex counts as on a guessed lattice only within this many steps of the origin. Further out
/// an f64 is nearly as coarse as the steps, and a number no longer names one lattice point.
const MAX_RECOVERED_INDEX: f64 = (1u64 << 50) as f64;
/// 10²² is the largest power of ten that an f64 holds exactly.
const MAX_RECOVERED_DECIMALS: i32 = 22;

/// What [`verify`] compares a mesh with, and what it may use. The default checks the mesh alone.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// If there are any, the vertices must be exactly the points of these inputs, which are named
    /// as for a [`Job`](crate::Job). A mesh with imposed edges may also have their ends, and lack
    /// as many points as it says were dropped.
    pub points: Vec<PathBuf>,
    /// How the inputs were read when the mesh was made.
    pub read_options: ReadOptions,
    /// The folder for scratch files, which take 16 bytes a point if inputs are compared, and up to 88
    /// for each imposed edge. By default that of the mesh.
    pub work_dir: Option<PathBuf>,
    /// Bounds the resident memory, in bytes. At least 64 MiB, and by default half of what the
    /// process may use.
    pub memory: Option<u64>,
    /// The most threads to use; a small budget allows fewer. By default one for each core.
    pub threads: Option<usize>,
}

/// What [`verify`] found in a mesh without faults.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verified {
    /// The vertices in the file.
    pub vertices: u64,
    /// The triangles in the file.
    pub triangles: u64,
    /// The length of the edges in the file, as measured, in the units of the input.
    pub weight: f64,
    /// The edges that a flip would shorten, all within regions that the file lists as unproven.
    pub unproven_flips: u64,
    /// The input points that the vertices match, if any were given. For a clipped mesh, those in
    /// its box.
    pub points: Option<u64>,
    /// The input points that are no vertices, in a mesh whose area leaves some out.
    pub dropped_points: u64,
    /// The imposed edges that the file lists.
    pub imposed_edges: u64,
    /// What this pass does not show.
    pub unchecked: Vec<Unchecked>,
}

/// Checks that the file `mesh` holds a valid triangulation in which no flip shortens an edge, as
/// far as the kind of mesh allows. This does not show that its weight is the global minimum.
///
/// ```
/// let mut options = mintin::VerifyOptions::default();
/// options.points.push("tests/data/version-1.xyz".into());
/// let verified = mintin::verify("tests/data/version-1.mwt", &options)?;
/// assert_eq!((verified.points, verified.unchecked), (Some(40), vec![mintin::Unchecked::Optimality]));
/// # Ok::<(), mintin::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Input`] names the first fault, and where it is.
pub fn verify(mesh: impl AsRef<Path>, options: &VerifyOptions) -> Result<Verified> {
    verify_observed(mesh.as_ref(), options, &|_, _| Ok(()))
}

/// [`verify`], which tells `observer` how many vertices, input points and triangles it has read.
pub(crate) fn verify_observed(
    path: &Path,
    options: &VerifyOptions,
    observer: &Observer,
) -> Result<Verified> {
    options.read_options.check()?;
    let points = Points { paths: &options.points, options: &options.read_options };
    let points = (!options.points.is_empty()).then_some(&points);
    if points.is_none() && options.read_options != ReadOptions::default() {
        return Err(Error::Usage("there are options for reading points, but no points".into()));
    }
    if let Some(folder) = &options.work_dir {
        std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
    }
    let scratch = options.work_dir.clone().unwrap_or_else(|| scratch_beside(path));
    let mesh = MeshFile::open(path, &scratch)?;
    let per_thread = mesh.bytes_per_batch().max(points.map_or(0, |_| POINT_READER_BYTES));
    // There are about as many input points as vertices.
    let positions = mesh.header().vertices.saturating_mul(1 + u64::from(points.is_some()));
    let progress = Progress::new(observer, positions.saturating_add(mesh.header().triangles));
    let check = |spare_bytes| check_mesh(&mesh, points, spare_bytes, &scratch, &progress);
    let resources = Resources { memory: options.memory, threads: options.threads };
    let verified = resources.run("this mesh's largest chunk", 0, per_thread, check)?;
    progress.finish().map(|()| verified)
}

/// Checks `mesh` on the current rayon pool, and fails with its first fault.
///
/// Besides a batch per thread it takes `spare_bytes` of memory, and nameless files in `scratch`.
fn check_mesh(
    mesh: &MeshFile,
    points: Option<&Points>,
    spare_bytes: u64,
    scratch: &Path,
    progress: &Progress,
) -> Result<Verified> {
    let check_in = |frame| {
        Checker { mesh, frame, spare_bytes, scratch, progress, imposed: None }.check(points)
    };
    if mesh.is_described() {
        return check_in(mesh.header().frame);
    }
    // The file does not say whether its numbers are decimals or binary fractions, so it is valid
    // if it is valid in either reading.
    match recover_frame(mesh, progress)? {
        // Whole numbers are the same in both readings.
        Some(frame) if frame.step() == 1.0 => check_in(frame),
        Some(frame) => {
            let outcome =
                check_in(frame).or_else(|fault| check_in(Frame::IDENTITY).map_err(|_| fault));
            // A second reading that was stopped has not confirmed the first one's fault.
            progress.check_stop().and(outcome)
        }
        None => check_in(Frame::IDENTITY),
    }
}

/// The coarsest decimal lattice that holds all vertices.
fn recover_frame(mesh: &MeshFile, progress: &Progress) -> Result<Option<Frame>> {
    let frames =
        (0..=MAX_RECOVERED_DECIMALS).filter_map(|places| Frame::on(Lattice::decimal(-places)));
    let frames: Vec<Frame> = frames.collect();
    let holds = |frame: &Frame, &[x, y, _]: &[f64; 3]| {
        let point = frame.to_working(x, y);
        point.x.abs().max(point.y.abs()) < MAX_RECOVERED_INDEX && frame.to_real(point) == [x, y]
    };
    // Each frame is finer than those before it, so the last that any batch needs holds them all.
    let coarsest = |index| {
        progress.check_stop()?;
        let vertices = mesh.vertex_batch(index)?.vertices;
        let fitting = frames.iter().position(|frame| vertices.iter().all(|at| holds(frame, at)));
        Ok(fitting.unwrap_or(frames.len()))
    };
    let batches = (0..mesh.vertex_batches()).into_par_iter();
    Ok(frames.get(batches.map(coarsest).try_reduce(|| 0, |a, b| Ok(a.max(b)))?).copied())
}

/// One check of a mesh. The child modules add the methods for their steps.
struct Checker<'a> {
    mesh: &'a MeshFile,
    /// The lattice on which the coordinates are taken to be exact.
    frame: Frame,
    /// The memory beyond a batch for each thread.
    spare_bytes: u64,
    /// The folder for nameless files.
    scratch: &'a Path,
    progress: &'a Progress<'a>,
    /// The imposed edges, once they have been read, if the file lists them.
    imposed: Option<ImposedTable>,
}

impl Checker<'_> {
    fn check(mut self, points: Option<&Points>) -> Result<Verified> {
        let header = self.mesh.header();
        if header.triangles == 0 && !header.is_cut() {
            return Err(self.fault("it has no triangles"));
        }
        let comparison = points.map(|_| Comparison::new(header, self.spare_bytes, self.scratch));
        let vertex_checksum = self.check_vertices(comparison.as_ref())?;
        self.imposed = self.read_imposed_edges(comparison.as_ref())?;
        let imposed_edges = self.mesh.listed_edges().unwrap_or(0);
        self.spare_bytes -= ImposedTable::bytes(imposed_edges);
        let compare = |(points, comparison)| self.check_points(&comparison, points);
        let matched = points.zip(comparison).map(compare).transpose()?;

        let totals = self.check_triangles()?;
        let weight = totals.length.value() * self.frame.step();
        let has_no_overlaps = if self.covers_hull() {
            self.check_hull_uses_all_vertices(&totals)?;
            true
        } else {
            !header.is_cut() && self.check_area(&totals)?
        };
        if self.mesh.is_described() {
            self.check_claims(&totals, weight)?;
        }
        // Last, because any other fault says more about what has changed.
        let checksum = vertex_checksum.wrapping_add(totals.checksum);
        if self.mesh.stated_checksum().is_some_and(|stated| stated != checksum) {
            return Err(self.fault("its checksum is wrong: it has changed since it was written"));
        }
        let findings = Findings { matched, has_no_overlaps, excused_flips: totals.excused_flips };
        Ok(Verified {
            vertices: header.vertices,
            triangles: header.triangles,
            weight,
            unproven_flips: totals.unproven_flips,
            points: matched.map(|matched| matched.points),
            dropped_points: matched.map_or(0, |matched| matched.dropped_points),
            imposed_edges,
            unchecked: Unchecked::list(self.mesh, findings),
        })
    }

    /// Whether the mesh claims to triangulate the convex hull of its vertices.
    fn covers_hull(&self) -> bool {
        !self.mesh.header().is_cut() && !self.mesh.header().constrained
    }

    fn fault(&self, cause: impl Into<String>) -> Error {
        Error::input(self.mesh.path(), cause)
    }

    /// The working coordinates of a vertex, in which the predicates are exact. Fails if the vertex
    /// cannot be one of this mesh.
    #[inline]
    fn to_working(&self, id: u64, [x, y, z]: [f64; 3]) -> Result<Point> {
        let point = self.frame.to_working(x, y);
        let why = if !(in_exact_range(point.x) && in_exact_range(point.y) && z.is_finite()) {
            "is out of range"
        } else if self.frame.to_real(point) != [x, y] {
            "is off the lattice that the file states"
        } else if self
            .mesh
            .header()
            .clip
            .is_some_and(|clip| !rect_of(clip).contains(Point::new(x, y)))
        {
            "is outside the box to which the file says it was clipped"
        } else {
            return Ok(point);
        };
        Err(self.fault(format!("vertex {id} ({x:?}, {y:?}, {z:?}) {why}")))
    }

    /// Checks each vertex, and adds it to `comparison`. Returns the vertices' term of the checksum.
    fn check_vertices(&self, comparison: Option<&Comparison>) -> Result<u64> {
        let mut checksum = 0u64;
        let check = |index| {
            let batch = self.mesh.vertex_batch(index)?;
            self.progress.advance(batch.vertices.len())?;
            batch
                .ids()
                .zip(&batch.vertices)
                .try_for_each(|(id, &at)| self.to_working(id, at).map(drop))?;
            comparison.map_or(Ok(()), |comparison| comparison.add_vertices(&batch.vertices))?;
            Ok(self.mesh.vertex_checksum(&batch))
        };
        in_order(self.mesh.vertex_batches(), check, |term| {
            checksum = checksum.wrapping_add(term);
            Ok(())
        })?;
        Ok(checksum)
    }

    /// The triangles are known by now to tile a disc. By Euler's formula, t triangles with b edges on
    /// the boundary then use (t + b + 2) / 2 vertices, which must be all of the file's.
    fn check_hull_uses_all_vertices(&self, totals: &Totals) -> Result<()> {
        let header = self.mesh.header();
        if header.triangles + totals.boundary_edges + 2 == 2 * header.vertices {
            return Ok(());
        }
        let which =
            self.find_unused_vertex()?.map_or("a vertex".into(), |id| format!("vertex {id}"));
        Err(self.fault(format!("a triangle is missing: {which} is in none")))
    }

    /// Compares what the metadata states with what was measured.
    fn check_claims(&self, totals: &Totals, weight: f64) -> Result<()> {
        let header = self.mesh.header();
        let (stated, hull) = (header.weight, header.hull_vertices);
        // A cut mesh states the weight of the whole.
        let cause = if !header.is_cut() && (weight - stated).abs() > WEIGHT_TOLERANCE * weight {
            format!("its edges weigh {weight}, but it states a weight of {stated}")
        } else if self.covers_hull() && hull != totals.boundary_edges {
            format!("its hull has {} vertices, but it states {hull}", totals.boundary_edges)
        } else if header.lower_bound > stated {
            format!("its lower bound, {}, is above its weight", header.lower_bound)
        } else if header.optimal && !header.unproven_regions.is_empty() {
            "it states that it is optimal, but lists unproven regions".into()
        } else {
            return Ok(());
        };
        Err(self.fault(cause))
    }
}
