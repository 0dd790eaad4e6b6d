//! Syncs and renames finished files on a thread of its own, so that no worker waits for the disk.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use tempfile::TempPath;

use super::remove_file;
use crate::error::{Error, Result};
use crate::store::names::Name;

/// Workers wait when this many files are unsynced, which bounds the open files and the work that
/// a crash can lose.
const MAX_UNSYNCED_FILES: usize = 32;

/// What the thread is asked to do. It keeps the order of the requests.
enum Request {
    Publish(Name, File),
    /// Comes after the files that make this one needless, so that a crash never loses both.
    Remove(Name),
}

#[derive(Default)]
struct State {
    requests: VecDeque<Request>,
    is_busy: bool,
    /// Finished files that this process reads under their temporary names for now.
    unsynced: HashMap<Name, TempPath>,
    failure: Option<Error>,
    is_closed: bool,
}

struct Shared {
    folder: PathBuf,
    state: Mutex<State>,
    changed: Condvar,
}

pub(super) struct Publisher {
    shared: Arc<Shared>,
    /// Started by the first request.
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Publisher {
    pub fn new(folder: &Path) -> Self {
        let (state, changed) = Default::default();
        let shared = Arc::new(Shared { folder: folder.to_owned(), state, changed });
        Self { shared, thread: Mutex::new(None) }
    }

    /// Fails if an earlier file could not be published.
    pub fn publish(&self, name: Name, file: File, part: TempPath) -> Result<()> {
        let mut state = self.shared.wait_until(|state| state.unsynced.len() < MAX_UNSYNCED_FILES);
        if let Some(failure) = state.failure.take() {
            return Err(failure);
        }
        state.unsynced.insert(name, part);
        self.enqueue(state, Request::Publish(name, file))
    }

    pub fn remove(&self, name: Name) -> Result<()> {
        self.enqueue(self.shared.lock(), Request::Remove(name))
    }

    fn enqueue(&self, mut state: MutexGuard<'_, State>, request: Request) -> Result<()> {
        let mut thread = self.thread.lock().unwrap_or_else(PoisonError::into_inner);
        if thread.is_none() {
            let shared = Arc::clone(&self.shared);
            let spawned = std::thread::Builder::new().spawn(move || shared.serve());
            *thread = Some(spawned.map_err(Error::io("start a thread", &self.shared.folder))?);
        }
        state.requests.push_back(request);
        self.shared.changed.notify_all();
        Ok(())
    }

    /// Opens a file, whether it has its final name yet or not.
    pub fn open(&self, name: Name) -> io::Result<File> {
        let state = self.shared.lock();
        if let Some(part) = state.unsynced.get(&name) {
            return File::open(part);
        }
        drop(state);
        File::open(self.shared.folder.join(name.to_string()))
    }

    /// Waits until all that was asked for is on disk.
    pub fn flush(&self) -> Result<()> {
        let mut state = self.shared.wait_until(|state| state.requests.is_empty() && !state.is_busy);
        state.failure.take().map_or(Ok(()), Err)
    }

    /// Drops the files that are not published yet, when the job needs them no more.
    pub fn abandon(&self) {
        self.shared.lock().requests.clear();
        let mut state = self.shared.wait_until(|state| !state.is_busy);
        state.unsynced.clear();
        state.failure = None;
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.shared.lock().is_closed = true;
        self.shared.changed.notify_all();
        if let Some(thread) = self.thread.get_mut().ok().and_then(Option::take) {
            let _ = thread.join();
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, holds: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_while(self.lock(), |state| !holds(state));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    /// The thread's loop, which ends when the publisher is dropped and nothing is left to do.
    fn serve(&self) {
        let (mut has_new_names, mut has_failed) = (false, false);
        loop {
            let mut state = self.wait_until(|state| state.is_closed || !state.requests.is_empty());
            let Some(request) = state.requests.pop_front() else { return };
            state.is_busy = true;
            drop(state);
            let outcome = match request {
                Request::Publish(name, file) => {
                    has_new_names = true;
                    self.sync_and_rename(name, &file)
                }
                // What failed may be the very file that was to replace this one.
                Request::Remove(_) if has_failed => Ok(()),
                Request::Remove(name) => {
                    if std::mem::take(&mut has_new_names) {
                        // Not every file system can sync a folder; a lost name only costs work.
                        let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
                    }
                    remove_file(&self.folder.join(name.to_string()))
                }
            };
            has_failed |= outcome.is_err();
            let mut state = self.lock();
            state.is_busy = false;
            state.failure = state.failure.take().or(outcome.err());
            self.changed.notify_all();
        }
    }

    fn sync_and_rename(&self, name: Name, file: &File) -> Result<()> {
        let path = self.folder.join(name.to_string());
        let synced = file.sync_data();
        let mut state = self.lock();
        let Some(part) = state.unsynced.remove(&name) else { return Ok(()) };
        // The first of two equal files stays: on NFS, replacing it would pull it from under a
        // reader on another machine.
        let renamed = synced.and_then(|()| match part.persist_noclobber(&path) {
            Err(refusal) if refusal.error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            Err(no_links_here) => Ok(no_links_here.path.persist(&path)?),
            Ok(()) => Ok(()),
        });
        renamed.map_err(Error::io("write", &path))
    }
}
