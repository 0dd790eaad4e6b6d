//! The names around a vector file: the layer after a colon, and the files beside it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::formats::source;

/// Splits `water.gpkg:lakes` into a file and a layer. Either may hold colons: the longest start of
/// `argument` that names a file is the file, so one that really has the whole name wins.
pub(crate) fn split_layer(argument: &Path) -> (PathBuf, Option<String>) {
    let bytes = argument.as_os_str().as_bytes();
    let splits = || {
        memchr::memrchr_iter(b':', bytes).map(|colon| {
            let layer = String::from_utf8_lossy(&bytes[colon + 1..]).into_owned();
            (PathBuf::from(OsStr::from_bytes(&bytes[..colon])), Some(layer))
        })
    };
    let is_file = |path: &Path| source::is_standard_input(path) || path.exists() && !path.is_dir();
    // If there is no such file, the error should name it without the layer.
    let has_layers = |path: &Path| ["gpkg", "dxf"].contains(&source::extension(path).as_str());
    let split = splits().find(|split| is_file(&split.0));
    let split = split.or_else(|| splits().find(|split| has_layers(&split.0)));
    split.filter(|_| !argument.exists()).unwrap_or_else(|| (argument.to_owned(), None))
}

/// The file beside `path` that has this extension, in lower or upper case.
pub(super) fn sidecar(path: &Path, extension: &str) -> Option<PathBuf> {
    if source::is_stream(path) {
        return None;
    }
    let plain =
        if source::has_compressed_name(path) { path.with_extension("") } else { path.into() };
    let mut spellings = [extension.to_owned(), extension.to_ascii_uppercase()];
    // If both exist, the one that is spelled like the file belongs to it.
    if plain.extension().is_some_and(|own| own.as_bytes().iter().all(u8::is_ascii_uppercase)) {
        spellings.reverse();
    }
    spellings.iter().map(|spelling| plain.with_extension(spelling)).find(|path| path.is_file())
}
