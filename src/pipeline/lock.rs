//! The lock that keeps two jobs out of one work directory.
//!
//! It is an advisory lock on a file, so the system lets go of it when the process ends, however
//! that happens. Results never depend on it: a task that runs twice is only wasted work.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::error::{Error, Result};

const LOCK_NAME: &str = "lock.mintin";

/// Who else may use the directory meanwhile.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sharing {
    Nobody,
    /// The other steps of the same cluster job.
    Steps,
}

pub(super) struct Lock(File);

impl Lock {
    /// Fails at once if another process is in the way.
    pub fn take(folder: &Path, sharing: Sharing) -> Result<Self> {
        let path = folder.join(LOCK_NAME);
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false);
        let file = options.open(&path).map_err(Error::io("create", &path))?;
        let attempt =
            if sharing == Sharing::Steps { file.try_lock_shared() } else { file.try_lock() };
        // The holder may have removed the file between our opening and our locking it.
        let is_current = fs::metadata(&path)
            .is_ok_and(|named| file.metadata().is_ok_and(|held| held.ino() == named.ino()));
        // Any other error means a file system without locks. Doubled tasks are harmless there too.
        if matches!(attempt, Err(TryLockError::WouldBlock)) || !is_current {
            return Err(Error::work_dir(folder, "in use by another mintin process"));
        }
        Ok(Self(file))
    }

    /// Removes the lock file, and the folder too if the job made it.
    pub fn remove(self, folder: &Path, owns_folder: bool) {
        // Neither is worth failing for, and a folder that holds other files stays.
        let _ = fs::remove_file(folder.join(LOCK_NAME));
        // NFS keeps a deleted file under another name while it is open, and the folder with it.
        drop(self.0);
        if owns_folder {
            let _ = fs::remove_dir(folder);
        }
    }
}
