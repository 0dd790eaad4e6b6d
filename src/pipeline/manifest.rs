//! The manifest, which ties a work directory to one job and fixes how that is cut into tasks.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::job::{Job, TILE_GRANULE, available_threads};
use super::{ingest, tiling};
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::formats::points::{self, Part, ReadOptions};
use crate::remedy::Remedy;
use crate::solver::Effort;
use crate::store::Duplicates;
use crate::store::FORMAT_VERSION;
use crate::store::memory::Budget;

pub(super) const FILE_NAME: &str = "manifest.mintin";

/// A path that survives JSON even if it is not UTF-8.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum StoredPath {
    Text(String),
    Bytes(Vec<u8>),
}

impl StoredPath {
    fn new(path: &Path) -> Self {
        let bytes = || Self::Bytes(path.as_os_str().as_bytes().to_vec());
        path.to_str().map_or_else(bytes, |text| Self::Text(text.to_owned()))
    }

    /// Steps may run in another current directory.
    pub fn absolute(path: &Path) -> Result<Self> {
        Ok(Self::new(&std::path::absolute(path).map_err(Error::io("find", path))?))
    }

    pub fn to_path(&self) -> PathBuf {
        match self {
            Self::Text(text) => text.into(),
            Self::Bytes(bytes) => OsString::from_vec(bytes.clone()).into(),
        }
    }
}

/// An input file as it was when the job began.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Input {
    path: StoredPath,
    /// Its size, and its times of modification and of change; the last cannot be set back.
    /// A pipe has none, and is never the same twice.
    stamp: Option<(u64, [i64; 4])>,
}

impl Input {
    fn new(path: &Path) -> Result<Self> {
        if points::is_stream(path) {
            return Ok(Self { path: StoredPath::new(path), stamp: None });
        }
        let file = fs::metadata(path).map_err(Error::io("open", path))?;
        let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
        Ok(Self { path: StoredPath::absolute(path)?, stamp: Some((file.len(), times)) })
    }

    pub fn path(&self) -> PathBuf {
        self.path.to_path()
    }

    pub fn bytes(&self) -> u64 {
        self.stamp.map_or(0, |(bytes, _)| bytes)
    }

    pub fn is_stream(&self) -> bool {
        self.stamp.is_none()
    }

    pub fn check_unchanged(&self) -> Result<()> {
        if *self == Self::new(&self.path())? {
            return Ok(());
        }
        Err(Error::input(&self.path(), "the file has changed since the job began"))
    }
}

/// What decides the result. Work is never reused if any of it differs.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Identity {
    /// Sorted, since their order does not matter.
    pub inputs: Vec<Input>,
    pub read: ReadOptions,
    pub duplicates: Duplicates,
    pub effort: Effort,
    pub max_edge: Option<f64>,
}

impl Identity {
    pub fn of(job: &Job) -> Result<Self> {
        let files = points::expand(&job.inputs)?;
        let mut inputs = files.iter().map(|file| Input::new(file)).collect::<Result<Vec<_>>>()?;
        inputs.sort_by(|a, b| a.path.cmp(&b.path));
        let Job { duplicates, effort, max_edge, .. } = *job;
        Ok(Self { inputs, read: job.read.clone(), duplicates, effort, max_edge })
    }

    /// Says how this differs from an `earlier` job, if it does, and what the user can do.
    pub fn difference(&self, earlier: &Self) -> Option<(String, Remedy)> {
        let [paths, earlier_paths] = [self, earlier].map(|job| job.inputs.iter().map(|i| &i.path));
        if !paths.eq(earlier_paths) {
            return Some((format!("it read {}", earlier.describe_inputs()), Remedy::Restart));
        }
        if let Some((input, _)) = self.inputs.iter().zip(&earlier.inputs).find(|(a, b)| a != b) {
            let path = input.path();
            return Some((format!("{} has changed since", path.display()), Remedy::Restart));
        }
        let options = [
            (self.read != earlier.read, "other options for reading points", Remedy::Restart),
            (
                self.duplicates != earlier.duplicates,
                "another rule for duplicates",
                Remedy::SameDuplicates,
            ),
            (self.effort != earlier.effort, "another effort", Remedy::SameEffort),
            (self.max_edge != earlier.max_edge, "another limit on edges", Remedy::SameMaxEdge),
        ];
        let (_, setting, remedy) = options.into_iter().find(|(differs, ..)| *differs)?;
        Some((format!("it had {setting}"), remedy))
    }

    pub fn can_resume(&self) -> bool {
        !self.inputs.iter().any(Input::is_stream)
    }

    /// Names the inputs, for a message about all of them.
    pub fn describe_inputs(&self) -> String {
        const NAMED: usize = 3;
        let name = |input: &Input| match input.path().display().to_string() {
            dash if dash == "-" => "standard input".to_owned(),
            name => name,
        };
        let named = self.inputs.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
        match self.inputs.len().saturating_sub(NAMED) {
            0 => named,
            others => format!("{named} and {others} more"),
        }
    }
}

/// What may change when a job is resumed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Settings {
    pub output: StoredPath,
    pub memory: u64,
    pub threads: usize,
    pub tile_points: Option<u64>,
    /// For a job that runs as steps.
    pub cluster: Option<Cluster>,
}

/// What only the steps of a job need to know.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cluster {
    /// The shares of each stage that is not serial.
    pub tasks: usize,
    pub report: Option<StoredPath>,
    pub require_optimal: bool,
}

impl Settings {
    pub fn of(job: &Job, cluster: Option<Cluster>) -> Result<Self> {
        let budget = job.budget()?;
        Ok(Self {
            output: StoredPath::absolute(&job.output)?,
            memory: budget.bytes(),
            threads: budget.threads(job.threads.unwrap_or_else(available_threads)),
            tile_points: job.tile_points.map(|points| points / TILE_GRANULE * TILE_GRANULE),
            cluster,
        })
    }

    pub fn budget(&self) -> Result<Budget> {
        Budget::new(self.memory)
    }

    /// The threads of all processes together.
    pub fn all_threads(&self) -> u64 {
        (self.threads * self.cluster.as_ref().map_or(1, |cluster| cluster.tasks)) as u64
    }
}

/// A part of the input with this number. The part's own path is left empty.
pub(super) type NumberedPart = (usize, Part);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// Seeds the checksums of the task files.
    pub job: u64,
    /// Whether the folder was made for the job, and goes with it.
    pub owns_folder: bool,
    pub identity: Identity,
    pub settings: Settings,
    /// What each task of the first stage reads.
    pub readings: Vec<Vec<NumberedPart>>,
    pub run_points: usize,
    pub tiling: tiling::Tiling,
}

/// What a folder says about its job.
pub(super) enum Found {
    Nothing,
    Damaged,
    OtherVersion,
    Job(Box<Manifest>),
}

impl Manifest {
    pub fn new(identity: Identity, settings: Settings, owns_folder: bool) -> Result<Self> {
        let run_points = ingest::run_points(&settings)?;
        let readings = ingest::plan_readings(&identity, &settings, run_points)?;
        let tiling = tiling::Tiling::new(&settings)?;
        let job = RandomState::new().hash_one(std::process::id());
        Ok(Self { job, owns_folder, identity, settings, readings, run_points, tiling })
    }

    pub fn estimated_points(&self) -> u64 {
        let parts = self.readings.iter().flatten();
        parts.fold(0, |sum, (_, part)| sum.saturating_add(part.estimated_points))
    }

    /// The file is a line with the format's version, a line with a checksum, and JSON.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let json =
            serde_json::to_string(self).map_err(|error| Error::Internal(error.to_string()))?;
        let text =
            format!("mintin job {FORMAT_VERSION}\n{:016x}\n{json}", xxh3_64(json.as_bytes()));
        AtomicFile::write(&folder.join(FILE_NAME), text.as_bytes())
    }

    pub fn find(folder: &Path) -> Result<Found> {
        let path = folder.join(FILE_NAME);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Found::Nothing),
            read => read.map_err(Error::io("read", &path))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let [title, checksum, json] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else {
            return Ok(Found::Damaged);
        };
        let is_whole = u64::from_str_radix(checksum, 16) == Ok(xxh3_64(json.as_bytes()));
        Ok(match title.strip_prefix("mintin job ").and_then(|version| version.parse().ok()) {
            Some(FORMAT_VERSION) if is_whole => {
                serde_json::from_str(json).map_or(Found::OtherVersion, Found::Job)
            }
            Some(FORMAT_VERSION) | None => Found::Damaged,
            Some(_) => Found::OtherVersion,
        })
    }
}
