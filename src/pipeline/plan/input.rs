//! A file that a job reads, and how a change to it is noticed.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::stored_path::StoredPath;
use crate::error::{Error, Result};
use crate::formats::points;

/// An input file as it was when the job began.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Input {
    path: StoredPath,
    /// Its size, and its times of modification and of change; the last cannot be set back.
    /// A pipe has none, and is never the same twice.
    stamp: Option<(u64, [i64; 4])>,
}

impl Input {
    pub fn new(path: &Path) -> Result<Self> {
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
