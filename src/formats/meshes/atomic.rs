//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Access, FlockOperation};
use tempfile::TempPath;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};

const SUFFIX: &str = ".part";
/// Locks need not reach across machines, so another machine's temporary counts as abandoned only
/// when nothing has been written to it for this long.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

/// An output that is written under a hidden name and published by [`AtomicFile::commit`].
///
/// Dropping it leaves nothing behind. What a killed process leaves is removed by the next
/// `create` for the same path.
pub(crate) struct AtomicFile {
    file: File,
    path: PathBuf,
    /// The temporary and the name that it will take. `None` for a device or a pipe, which must not
    /// be replaced and gets a copy instead.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    /// Fails at once if `path` cannot be written, so creating and dropping one is an early check.
    pub fn create(path: &Path) -> Result<Self> {
        Self::try_create(path).map_err(Error::io("write", path))
    }

    /// Writes a small file in one go.
    pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = Self::create(path)?;
        file.write_all(bytes).map_err(Error::io("write", path))?;
        file.commit()
    }

    fn try_create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir)
            || path.as_os_str().as_bytes().ends_with(b"/")
        {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let mut target = path.to_owned();
        if let Some(existing) = &existing {
            rustix::fs::access(path, Access::WRITE_OK)?;
            // These may lead to a regular file, but one that the shell holds open.
            let streams = ["/dev/stdout", "/dev/stderr", "/dev/fd"];
            if !existing.is_file() || streams.iter().any(|stream| path.starts_with(stream)) {
                return Ok(Self { file: tempfile::tempfile()?, path: target, rename: None });
            }
            // A symbolic link stays, and the file behind it is replaced.
            target = fs::canonicalize(path)?;
        }
        let (file, temporary) = create_temporary(&target)?;
        if let Some(existing) = existing {
            // Some file systems have no modes.
            let _ = file.set_permissions(existing.permissions());
        }
        Ok(Self { file, path: path.to_owned(), rename: Some((temporary, target)) })
    }

    /// For writing at offsets.
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A nameless file on the same disk.
    pub fn scratch(&self) -> io::Result<File> {
        match &self.rename {
            Some((_, target)) => tempfile::tempfile_in(folder_of(target)),
            None => tempfile::tempfile(),
        }
    }

    /// Syncs the file and gives it its name.
    pub fn commit(mut self) -> Result<()> {
        let publish = || {
            let Some((temporary, target)) = self.rename else {
                self.file.rewind()?;
                let mut stream = File::options().append(true).open(&self.path)?;
                return io::copy(&mut self.file, &mut stream).map(drop);
            };
            self.file.sync_data()?;
            temporary.persist(&target)?;
            // The file is whole either way, and not every file system can sync a folder.
            let _ = File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
            Ok(())
        };
        publish().map_err(Error::io("write", &self.path))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Creates `.mintin-TARGET-HOST-RANDOM.part`, locked for as long as it is open. The target's name
/// is hashed because it may be as long as a name can be.
fn create_temporary(target: &Path) -> io::Result<(File, TempPath)> {
    let name = target.file_name().ok_or(io::ErrorKind::InvalidFilename)?;
    let of_target = format!(".mintin-{:016x}-", xxh3_64(name.as_bytes()));
    let host = xxh3_64(rustix::system::uname().nodename().to_bytes());
    let of_host = format!("{of_target}{:08x}-", host as u32);

    for entry in fs::read_dir(folder_of(target)).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some(name) = name.to_str().filter(|n| n.starts_with(&of_target) && n.ends_with(SUFFIX))
        else {
            continue;
        };
        // A leftover that cannot be removed blocks nothing.
        let _ = remove_if_abandoned(&entry.path(), name.starts_with(&of_host));
    }
    loop {
        let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let mut builder = tempfile::Builder::new();
        let made = builder.prefix(&of_host).suffix(SUFFIX).make_in(folder_of(target), open)?;
        let (file, temporary) = made.into_parts();
        let _ = rustix::fs::flock(&file, FlockOperation::LockExclusive);
        // Another run may have taken it for a leftover just before the lock.
        if temporary.try_exists()? {
            return Ok((file, temporary));
        }
    }
}

/// Removes a temporary whose writer has died. A living writer holds a lock on it.
fn remove_if_abandoned(path: &Path, is_from_this_host: bool) -> io::Result<()> {
    let file = File::options().write(true).open(path)?;
    let is_old = file.metadata()?.modified()?.elapsed().is_ok_and(|age| age > ABANDONED_AFTER);
    let is_abandoned = match rustix::fs::flock(&file, FlockOperation::NonBlockingLockExclusive) {
        Ok(()) => is_from_this_host || is_old,
        Err(rustix::io::Errno::WOULDBLOCK) => false,
        Err(_no_locks_here) => is_old,
    };
    if is_abandoned { fs::remove_file(path) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_commit_changes_the_file_and_only_leftovers_are_swept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mesh.ply");
        let files = || fs::read_dir(folder.path()).unwrap().count();
        AtomicFile::write(&path, b"old").unwrap();
        AtomicFile::create(&path).unwrap().write_all(b"dropped").unwrap();
        assert_eq!((fs::read(&path).unwrap(), files()), (b"old".to_vec(), 1));

        let mut live = AtomicFile::create(&path).unwrap();
        live.write_all(b"live").unwrap();
        let (killed, leftover) = AtomicFile::create(&path).unwrap().rename.unwrap();
        killed.keep().unwrap();
        assert_eq!(files(), 3);
        AtomicFile::write(&leftover, b"next").unwrap();
        assert_eq!(files(), 2);
        live.commit().unwrap();
        assert_eq!((fs::read(&path).unwrap(), files()), (b"live".to_vec(), 1));
    }

    #[test]
    fn a_link_and_a_pipe_are_written_through() {
        let folder = tempfile::tempdir().unwrap();
        let [file, link, pipe] = ["file", "link", "pipe"].map(|name| folder.path().join(name));
        fs::write(&file, "old").unwrap();
        std::os::unix::fs::symlink(&file, &link).unwrap();
        AtomicFile::write(&link, b"new").unwrap();
        assert!(link.is_symlink() && fs::read(&file).unwrap() == b"new");

        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        std::thread::scope(|scope| {
            scope.spawn(|| AtomicFile::write(&pipe, b"piped").unwrap());
            assert_eq!(fs::read(&pipe).unwrap(), b"piped");
        });
        assert!(!pipe.is_file());
    }
}
