//! What decides a job's mesh: its inputs, and the options that change the result.
//!
//! The work directory remembers this, and a later run reuses its files only if all of it is equal.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::options::JobOptions;
use super::stored_path::StoredPath;
use crate::error::{Error, Result};
use crate::formats::points::{self, ReadOptions};
use crate::remedy::Remedy;
use crate::solver::Effort;
use crate::store::Duplicates;

/// An input file as it was when the job began.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Input {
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

    /// Fails if the file was written to, since its parts might then come from two versions.
    pub fn check_unchanged(&self) -> Result<()> {
        if *self == Self::new(&self.path())? {
            return Ok(());
        }
        Err(Error::input(&self.path(), "the file has changed since the job began"))
    }
}

/// What decides the result. Work is never reused if any of it differs.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    /// Sorted, since their order does not matter.
    pub inputs: Vec<Input>,
    pub read: ReadOptions,
    pub duplicates: Duplicates,
    pub effort: Effort,
    pub max_edge: Option<f64>,
}

impl Identity {
    pub fn of(job: &JobOptions) -> Result<Self> {
        let files = points::expand(&job.inputs)?;
        let mut inputs = files.iter().map(|file| Input::new(file)).collect::<Result<Vec<_>>>()?;
        inputs.sort_by(|a, b| a.path.cmp(&b.path));
        let JobOptions { duplicates, effort, max_edge, .. } = *job;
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

    /// A pipe cannot be read again, so work that came from one is never reused.
    pub fn can_resume(&self) -> bool {
        !self.inputs.iter().any(Input::is_stream)
    }

    /// Adds the inputs' names to an error about the points as a whole, which does not know them.
    pub fn name_inputs_in(&self, error: Error) -> Error {
        let Error::Geometry(cause) = error else { return error };
        Error::Geometry(format!("{}: {cause}", self.describe_inputs()))
    }

    /// Names the inputs, for a message about all of them.
    fn describe_inputs(&self) -> String {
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
