//! Opening files, pipes and compressed streams alike.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::{Error, Result};

/// Enough to tell every format and encoding.
const HEAD_BYTES: u64 = 512;
const BUFFER_BYTES: usize = 64 << 10;

/// The bytes of an input, decompressed.
pub(crate) struct Source {
    /// The first bytes, which `reader` gives too.
    pub head: Vec<u8>,
    /// The size of a plain file, which can be read again from anywhere.
    pub length: Option<u64>,
    pub reader: Box<dyn BufRead>,
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` can be read only once, like standard input or a named pipe.
pub(crate) fn is_stream(path: &Path) -> bool {
    is_standard_input(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

pub(crate) fn has_compressed_name(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["gz", "zst", "zstd"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// The extension in lower case, looking through `.gz` and `.zst`.
pub(crate) fn extension(path: &Path) -> String {
    let name = if has_compressed_name(path) { path.with_extension("") } else { path.to_owned() };
    name.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Opens `path`, and undoes gzip or zstd if its first bytes say so.
pub(crate) fn open(path: &Path) -> Result<Source> {
    let plain = open_plain(path)?;
    let decoder: Box<dyn Read> = match plain.head[..] {
        [0x1f, 0x8b, 0x08, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(plain.reader)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::with_buffer(plain.reader).map_err(read_error(path))?)
        }
        _ => return Ok(plain),
    };
    peek(path, decoder, None)
}

/// Opens `path` as it is.
pub(crate) fn open_plain(path: &Path) -> Result<Source> {
    if is_standard_input(path) {
        return peek(path, Box::new(io::stdin()), None);
    }
    let file = File::open(path).map_err(Error::io("open", path))?;
    let metadata = file.metadata().map_err(read_error(path))?;
    peek(path, Box::new(file), metadata.is_file().then_some(metadata.len()))
}

/// Opens a plain file at byte `offset`.
pub(crate) fn open_at(path: &Path, offset: u64) -> Result<BufReader<File>> {
    let mut file = File::open(path).map_err(Error::io("open", path))?;
    file.seek(SeekFrom::Start(offset)).map_err(read_error(path))?;
    Ok(BufReader::with_capacity(BUFFER_BYTES, file))
}

fn peek(path: &Path, mut reader: Box<dyn Read>, length: Option<u64>) -> Result<Source> {
    let mut head = Vec::new();
    reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(read_error(path))?;
    let whole = Cursor::new(head.clone()).chain(reader);
    Ok(Source { head, length, reader: Box::new(BufReader::with_capacity(BUFFER_BYTES, whole)) })
}

/// For `map_err`: tells a short or damaged file from a failing disk.
pub(crate) fn read_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| match error.kind() {
        _ if error.raw_os_error().is_some() => Error::io("read", path)(error),
        io::ErrorKind::UnexpectedEof => Error::input(path, "the file is truncated"),
        _ => Error::input(path, format!("the file is damaged: {error}")),
    }
}
