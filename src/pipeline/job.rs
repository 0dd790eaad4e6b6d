//! A job from point files to a mesh file.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::progress::{Observer, Progress};
use super::{Report, run};
use crate::error::{Error, Result};
use crate::formats::points::ReadOptions;
use crate::solver::Effort;
use crate::store::Duplicates;
use crate::store::memory::Budget;

/// Tiles begin at multiples of the solver's leaf size.
pub(super) const TILE_GRANULE: u64 = 16;
const DEFAULT_WORK_SUFFIX: &str = ".mintin-work";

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
    pub(super) inputs: Vec<PathBuf>,
    pub(super) output: PathBuf,
    pub(super) read: ReadOptions,
    pub(super) duplicates: Duplicates,
    pub(super) effort: Effort,
    pub(super) max_edge: Option<f64>,
    pub(super) memory: Option<u64>,
    pub(super) threads: Option<usize>,
    pub(super) work_dir: Option<PathBuf>,
    pub(super) tile_points: Option<u64>,
    pub(super) restart: bool,
    pub(super) observer: Observer,
}

impl Job {
    /// An input is a point file, a folder of LAS and LAZ files, `@list.txt`, or `-` for standard
    /// input. The output's extension names its format: `ply`, `mwt`, `obj`, `2dm` or `geojson`.
    pub fn new(
        inputs: impl IntoIterator<Item = impl Into<PathBuf>>,
        output: impl Into<PathBuf>,
    ) -> Self {
        Self {
            inputs: inputs.into_iter().map(Into::into).collect(),
            output: output.into(),
            read: ReadOptions::default(),
            duplicates: Duplicates::default(),
            effort: Effort::default(),
            max_edge: None,
            memory: None,
            threads: None,
            work_dir: None,
            tile_points: None,
            restart: false,
            observer: Observer::default(),
        }
    }

    /// Which points to read, and how.
    pub fn read_options(self, read: ReadOptions) -> Self {
        Self { read, ..self }
    }

    /// The z of points that share x and y. By default the lowest.
    pub fn duplicates(self, duplicates: Duplicates) -> Self {
        Self { duplicates, ..self }
    }

    /// How much work a void or a hard face may take.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Leaves triangles with a longer edge out of the file. The report still describes all.
    pub fn max_edge(self, length: f64) -> Self {
        Self { max_edge: Some(length), ..self }
    }

    /// Bounds the resident memory that the job adds to the process, mapped pages included. At least
    /// 64 MiB, and by default half of what the process may use.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// The most threads to use; a small budget allows fewer. By default one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The folder for scratch files. By default the output's name with `.mintin-work` added.
    pub fn work_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { work_dir: Some(folder.into()), ..self }
    }

    /// The points in a tile, rounded down to a multiple of 16. It never changes the result.
    pub fn tile_points(self, points: u64) -> Self {
        Self { tile_points: Some(points), ..self }
    }

    /// Whether to discard what the work directory holds. Otherwise this job's work is resumed, and
    /// another's is an error.
    pub fn restart(self, restart: bool) -> Self {
        Self { restart, ..self }
    }

    /// Calls `callback` often, from the job's threads, one call at a time. It should be quick.
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer.callback = Some(Arc::new(callback));
        self
    }

    /// Once `flag` is set, the job keeps its finished work and fails with [`Error::Interrupted`].
    pub fn stop_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.observer.stop = flag;
        self
    }

    /// Runs the job. The output appears whole or not at all, and success removes the scratch files.
    pub fn run(&self) -> Result<Report> {
        run::solve(self, |_| Ok(()))
    }

    pub(crate) fn work_folder(&self) -> PathBuf {
        self.work_dir.clone().unwrap_or_else(|| {
            let mut name = self.output.clone().into_os_string();
            name.push(DEFAULT_WORK_SUFFIX);
            name.into()
        })
    }

    pub(super) fn budget(&self) -> Result<Budget> {
        self.memory.map_or_else(|| Ok(Budget::by_default()), Budget::new)
    }

    /// Refuses options that make no sense.
    pub(super) fn check(&self) -> Result<()> {
        if self.threads == Some(0) {
            return Err(Error::Usage("a job needs at least 1 thread".into()));
        }
        if self.tile_points.is_some_and(|points| points < TILE_GRANULE) {
            return Err(Error::Usage(format!("a tile must have at least {TILE_GRANULE} points")));
        }
        self.read.check()?;
        crate::formats::meshes::check_max_edge(self.max_edge)
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut job = formatter.debug_struct("Job");
        job.field("inputs", &self.inputs).field("output", &self.output).finish_non_exhaustive()
    }
}

/// The cores that the process may use, within its affinity and its control group's quota.
pub(crate) fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
