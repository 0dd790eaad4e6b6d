//! Writes a county as a folder of LAZ tiles, as surveys are delivered.

use std::fs;
use std::io;
use std::path::Path;

use rayon::prelude::*;

use super::OnProgress;
use super::county::{County, TileEntry};
use crate::error::{Error, Result};

/// Whether `path` is a folder, or asks for one by ending in a slash.
pub(crate) fn names_folder(path: &Path) -> bool {
    path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/")
}

/// Writes each tile to a file in `folder`, which must be new or empty. An error leaves no tile,
/// since some of them would pass for the whole county.
pub(crate) fn write_tiles(county: &County, folder: &Path, progress: OnProgress) -> Result<()> {
    let is_new = match fs::create_dir(folder) {
        Ok(()) => true,
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => false,
        Err(error) => return Err(Error::io("create", folder)(error)),
    };
    check_is_empty(folder)?;
    let path = |entry: &TileEntry| folder.join(format!("{:03}-{:03}.laz", entry.column, entry.row));
    let outcome = county.entries().par_iter().try_for_each(|entry| {
        let count = entry.points.end - entry.points.start;
        super::write(&county.tile(entry), count, &path(entry), progress)
    });
    if outcome.is_err() {
        // The first error is the one to report.
        county.entries().iter().for_each(|entry| drop(fs::remove_file(path(entry))));
        if is_new {
            let _ = fs::remove_dir(folder);
        }
    }
    outcome
}

/// Hidden files do not count, as they are not read as points either.
fn check_is_empty(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder).map_err(Error::io("read", folder))? {
        let name = entry.map_err(Error::io("read", folder))?.file_name();
        if !name.as_encoded_bytes().starts_with(b".") {
            let name = name.display();
            let cause = format!("the folder holds {name}, and tiles go only to a new or empty one");
            return Err(Error::output(folder, cause));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_leaves_no_tile() {
        let (county, folder) = (County::new(2000, 1), tempfile::tempdir().unwrap());
        // Once the first tile is done, a folder takes the name of the last.
        let last = county.entries().last().unwrap();
        let obstacle = folder.path().join(format!("{:03}-{:03}.laz", last.column, last.row));
        let obstruct = |_| fs::create_dir_all(&obstacle).unwrap();
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let outcome = one_thread.install(|| write_tiles(&county, folder.path(), &obstruct));
        assert!(matches!(outcome, Err(Error::Io { path, .. }) if path == obstacle));
        assert!(county.entries().len() > 2 && fs::read_dir(folder.path()).unwrap().count() == 1);
    }
}
