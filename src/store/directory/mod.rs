//! The work directory: the task files of one job.
//!
//! A file is written under a temporary name by a [`Writer`], which gives it the layout of
//! `records`. The `publisher` then syncs and renames it, so a file with a task's name is always
//! whole, even after a power cut. A [`Reader`] that finds a wrong checksum deletes the file, and
//! the task then counts as missing again.

mod publisher;
pub(super) mod records;

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::TempPath;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use self::publisher::Publisher;
use self::records::{Reader, Writer};
use super::names::{Kind, Name, PART_EXTENSION};
use crate::error::{Error, Result};

/// A folder of task files. Each appears by write, sync and rename, and never changes afterwards.
pub(crate) struct WorkDir {
    path: PathBuf,
    job: u64,
    publisher: Publisher,
    known: Mutex<KnownFiles>,
}

/// This process's view of the folder, which spares it a listing for each question.
#[derive(Default)]
struct KnownFiles {
    sizes: HashMap<Name, u64>,
    bytes: u64,
    peak_bytes: u64,
    damaged: Vec<Name>,
}

impl KnownFiles {
    fn add(&mut self, name: Name, size: u64) {
        self.bytes = self.bytes + size - self.sizes.insert(name, size).unwrap_or(0);
        self.peak_bytes = self.peak_bytes.max(self.bytes);
    }

    fn remove(&mut self, name: Name) {
        self.bytes -= self.sizes.remove(&name).unwrap_or(0);
    }
}

impl WorkDir {
    /// `job` tells this job's files from any other's.
    pub fn new(path: &Path, job: u64) -> Self {
        let (publisher, known) = (Publisher::new(path), Mutex::default());
        Self { path: path.to_owned(), job, publisher, known }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn path_of(&self, name: Name) -> PathBuf {
        self.path.join(name.to_string())
    }

    fn known(&self) -> MutexGuard<'_, KnownFiles> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Differs for each job and name, so that a file in the wrong place counts as damaged.
    fn checksum_seed(&self, name: Name) -> u64 {
        xxh3_64_with_seed(name.to_string().as_bytes(), self.job)
    }

    pub(super) fn failure(&self, action: &'static str, name: Name, error: io::Error) -> Error {
        Error::io(action, &self.path_of(name))(error)
    }

    /// Begins a file under a temporary name. It appears once the writer publishes it.
    pub fn create(&self, name: Name) -> Result<Writer<'_>> {
        let create = |path: &Path| File::create_new(path);
        let (file, part) = tempfile::Builder::new()
            .prefix(&format!("{name}."))
            .suffix(PART_EXTENSION)
            .make_in(&self.path, create)
            .map_err(|error| self.failure("create", name, error))?
            .into_parts();
        Writer::new(self, name, file, part)
    }

    fn publish(&self, name: Name, file: File, part: TempPath, size: u64) -> Result<()> {
        self.known().add(name, size);
        self.publisher.publish(name, file, part)
    }

    /// Publishes a file that holds only a summary, in place of any earlier one.
    pub fn replace(&self, name: Name, summary: &impl Serialize) -> Result<()> {
        self.flush()?;
        remove_file(&self.path_of(name))?;
        self.create(name)?.publish(summary)?;
        self.flush()
    }

    pub fn open(&self, name: Name) -> Result<Reader<'_>> {
        let file = self.publisher.open(name).map_err(|error| self.failure("open", name, error))?;
        Reader::new(self, name, file)
    }

    /// Reads only a file's summary.
    pub fn summary<T: DeserializeOwned>(&self, name: Name) -> Result<T> {
        self.open(name)?.summary()
    }

    /// Deletes a file once everything that was published before it is on disk.
    pub fn release(&self, name: Name) -> Result<()> {
        self.known().remove(name);
        self.publisher.remove(name)
    }

    /// Releases every file of these kinds.
    pub fn release_all(&self, kinds: &[Kind]) -> Result<()> {
        let mut names = self.names().into_iter().filter(|name| kinds.contains(&name.kind));
        names.try_for_each(|name| self.release(name))
    }

    /// Waits until every file has been published or released.
    pub fn flush(&self) -> Result<()> {
        self.publisher.flush()
    }

    /// Learns what other processes have published and released.
    pub fn scan(&self) -> Result<()> {
        self.flush()?;
        let files = list_files(&self.path)?;
        let mut known = self.known();
        known.sizes = files.iter().filter_map(|file| Some((Name::parse(file)?, 0))).collect();
        known.bytes = 0;
        Ok(())
    }

    /// Whether the file was there at the last scan, or has been written since.
    pub fn has(&self, name: Name) -> bool {
        self.known().sizes.contains_key(&name)
    }

    pub fn names(&self) -> BTreeSet<Name> {
        self.known().sizes.keys().copied().collect()
    }

    /// Counts the scanned files as scratch, and returns their size.
    pub fn measure(&self) -> u64 {
        for name in self.names() {
            let size = fs::metadata(self.path_of(name)).map_or(0, |metadata| metadata.len());
            self.known().add(name, size);
        }
        self.known().bytes
    }

    /// The most that the files have taken at once, as far as this process knows.
    pub fn peak_bytes(&self) -> u64 {
        self.known().peak_bytes
    }

    /// Deletes the unfinished files of dead processes, and the published files that are `unwanted`.
    pub fn remove_files(&self, unwanted: impl Fn(Name) -> bool) -> Result<()> {
        self.publisher.abandon();
        let files = list_files(&self.path)?;
        let is_unwanted =
            |file: &&String| Name::is_part(file) || Name::parse(file).is_some_and(&unwanted);
        files.iter().filter(is_unwanted).try_for_each(|file| remove_file(&self.path.join(file)))
    }

    /// Deletes a file so that its task is run again, and returns the error that says so.
    pub fn discard_damaged(&self, name: Name) -> Error {
        let path = self.path_of(name);
        if let Err(error) = remove_file(&path) {
            return error;
        }
        let mut known = self.known();
        known.remove(name);
        known.damaged.push(name);
        Error::work_dir(&path, "the file was damaged and has been removed; run the job again")
    }

    /// The files that were found damaged, and removed, since the last call.
    pub fn take_damaged(&self) -> BTreeSet<Name> {
        self.known().damaged.drain(..).collect()
    }
}

/// The names in a folder.
fn list_files(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| entry.map(name)).collect())
        .map_err(Error::io("list", folder))
}

/// Deletes a file, unless another process has.
pub(crate) fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome.map_err(Error::io("remove", path)),
    }
}
