//! [`Job`], the public builder for a solve from point files to a mesh file.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::plan::constraints::Role;
use super::plan::options::JobOptions;
use super::progress::Progress;
use super::report::Report;
use super::single_process;
use crate::error::Result;
use crate::formats::points::ReadOptions;
use crate::solver::Effort;
use crate::store::Duplicates;

/// Triangulates point files of any size into a mesh file, within a memory budget.
///
/// A job that was stopped or killed resumes from its work directory when it is run again.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (points, mesh) = (folder.path().join("points.xyz"), folder.path().join("mesh.ply"));
/// std::fs::write(&points, "0 0 1\n4 0 1\n4 3 2\n0 3 2\n")?;
/// let report = mintin::Job::new([points], mesh)
///     .memory(256 << 20)
///     .on_progress(|now| eprintln!("{}: {} of {}", now.stage, now.done, now.total))
///     .run()?;
/// assert_eq!((report.triangles, report.weight, report.optimal), (2, 19.0, true));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Job {
    pub(crate) options: JobOptions,
}

impl Job {
    /// An input is a point file, a folder of LAS and LAZ files, `@list.txt`, or `-` for standard
    /// input. The output's extension names its format: `ply`, `mwt`, `obj`, `2dm`, `geojson`, `xml`
    /// for LandXML, or `glb` for binary glTF.
    pub fn new(
        inputs: impl IntoIterator<Item = impl Into<PathBuf>>,
        output: impl Into<PathBuf>,
    ) -> Self {
        let (inputs, output) = (inputs.into_iter().map(Into::into).collect(), output.into());
        Self { options: JobOptions { inputs, output, ..JobOptions::default() } }
    }

    /// Which points to read, and how.
    pub fn read_options(mut self, read: ReadOptions) -> Self {
        self.options.read = read;
        self
    }

    /// The z of points that share x and y. By default the lowest.
    pub fn duplicates(mut self, duplicates: Duplicates) -> Self {
        self.options.duplicates = duplicates;
        self
    }

    /// How much work a void or a hard face may take.
    pub fn effort(mut self, effort: Effort) -> Self {
        self.options.effort = effort;
        self
    }

    /// Leaves triangles with a longer edge out of the file. The report still describes all.
    pub fn max_edge(mut self, length: f64) -> Self {
        self.options.max_edge = Some(length);
        self
    }

    /// Makes every line and ring of a vector file edges of the mesh.
    ///
    /// The file is a Shapefile, GeoPackage, GeoJSON, WKT or DXF, and `file:layer` names a layer.
    /// This and the next three methods can each be called for several files.
    pub fn breaklines(self, file: impl Into<PathBuf>) -> Self {
        self.with_vectors(Role::Breaklines, file.into())
    }

    /// Makes the rings of the file's polygons edges, and drops the points in the water.
    pub fn lakes(self, file: impl Into<PathBuf>) -> Self {
        self.with_vectors(Role::Lakes, file.into())
    }

    /// Leaves the file's polygons out of the mesh.
    pub fn holes(self, file: impl Into<PathBuf>) -> Self {
        self.with_vectors(Role::Holes, file.into())
    }

    /// Covers exactly the union of the file's polygons, and not the convex hull.
    pub fn boundary(self, file: impl Into<PathBuf>) -> Self {
        self.with_vectors(Role::Boundary, file.into())
    }

    fn with_vectors(mut self, role: Role, file: PathBuf) -> Self {
        self.options.vectors.push((role, file));
        self
    }

    /// Covers only the points' Delaunay triangles whose circumcircle is at most this far across.
    pub fn max_gap(mut self, diameter: f64) -> Self {
        self.options.lengths.max_gap = Some(diameter);
        self
    }

    /// First splits each segment of the vector files into pieces of at most this length.
    pub fn densify(mut self, length: f64) -> Self {
        self.options.lengths.densify = Some(length);
        self
    }

    /// Rounds the vertices of the vector files to multiples of `step`. By default that is the
    /// points' own step or 0.01, whichever is finer.
    pub fn snap(mut self, step: f64) -> Self {
        self.options.lengths.snap = Some(step);
        self
    }

    /// Bounds the resident memory that the job adds to the process, mapped pages included. At least
    /// 64 MiB, and by default half of what the process may use.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.options.memory = Some(bytes);
        self
    }

    /// The most threads to use; a small budget allows fewer. By default one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = Some(threads);
        self
    }

    /// The folder for scratch files. By default the output's name with `.mintin-work` added.
    pub fn work_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.options.work_dir = Some(folder.into());
        self
    }

    /// The points in a tile, rounded down to a multiple of 16. It never changes the result.
    pub fn tile_points(mut self, points: u64) -> Self {
        self.options.tile_points = Some(points);
        self
    }

    /// Whether to discard what the work directory holds. Otherwise this job's work is resumed, and
    /// another's is an error.
    pub fn restart(mut self, restart: bool) -> Self {
        self.options.restart = restart;
        self
    }

    /// Calls `callback` often, from the job's threads, one call at a time. It should be quick.
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.options.observer.callback = Some(Arc::new(callback));
        self
    }

    /// Once `flag` is set, the job keeps its finished work and fails with
    /// [`Error::Interrupted`](crate::Error::Interrupted).
    pub fn stop_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.options.observer.stop = flag;
        self
    }

    /// Runs the job. The output appears whole or not at all, and success removes the scratch files.
    pub fn run(&self) -> Result<Report> {
        single_process::solve(&self.options, |_| Ok(()))
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut job = formatter.debug_struct("Job");
        job.field("inputs", &self.options.inputs)
            .field("output", &self.options.output)
            .finish_non_exhaustive()
    }
}
