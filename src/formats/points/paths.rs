//! From the user's arguments, which may be folders or lists, to the files to read.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::error::{Error, Result};
use crate::formats::lines::Lines;
use crate::formats::source::{self, is_standard_input};

/// The files that `arguments` name, each once, in a fixed order.
///
/// A folder stands for the LAS and LAZ files in and below it, `@list.txt` for the files and folders
/// on its lines, and `-` for standard input.
pub(crate) fn expand(arguments: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for argument in arguments {
        match argument.to_str().and_then(|text| text.strip_prefix('@')) {
            Some(list) if !argument.exists() => add_listed(list.as_ref(), &mut files)?,
            _ => add(argument, &mut files)?,
        }
    }
    if files.is_empty() {
        return Err(Error::Usage("no input was named".into()));
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone())));
    Ok(files)
}

fn add(path: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    if is_standard_input(path) || !fs::metadata(path).map_err(Error::io("open", path))?.is_dir() {
        files.push(path.to_owned());
        return Ok(());
    }
    let before = files.len();
    // Hidden entries are other programs' business, such as the `._tile.laz` that macOS leaves.
    let visible = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let walk = WalkDir::new(path).follow_links(true).sort_by_file_name();
    for entry in walk.into_iter().filter_entry(visible) {
        match entry {
            Ok(entry) if !entry.file_type().is_dir() && is_las(entry.path()) => {
                files.push(entry.into_path());
            }
            Ok(_) => {}
            Err(error) if error.loop_ancestor().is_some() => {}
            Err(error) => {
                let place = error.path().unwrap_or(path).to_owned();
                // A broken link to something else loses no points.
                if place.exists() || is_las(&place) || place.extension().is_none() {
                    return Err(Error::io("read", &place)(error.into()));
                }
            }
        }
    }
    if files.len() == before {
        return Err(Error::input(
            path,
            "the folder holds no .las or .laz file; name other files one by one",
        ));
    }
    Ok(())
}

fn is_las(path: &Path) -> bool {
    matches!(source::extension(path).as_str(), "las" | "laz")
}

/// A relative path is looked up beside the list first, then in the current directory.
fn add_listed(list: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let before = files.len();
    let mut lines = Lines::new(list, source::open(list)?)?;
    while let Some(line) = lines.next()? {
        let line = line.trim_ascii();
        let name =
            line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line);
        if name.is_empty() || line.starts_with(b"#") {
            continue;
        }
        let name = path_from_bytes(name);
        let beside = list.with_file_name("").join(&name);
        let path = if beside.exists() { beside } else { name };
        add(&path, files).map_err(|error| lines.fault(error))?;
    }
    if files.len() == before {
        return Err(Error::input(list, "the list names no files"));
    }
    Ok(())
}

#[cfg(unix)]
fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    crate::formats::lines::decode(bytes).into_owned().into()
}
