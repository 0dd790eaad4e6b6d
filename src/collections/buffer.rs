//! A growable array in a memory map, backed by an unlinked file or by anonymous memory.
//!
//! A tile's edges live in these. With a file behind them, the system can write their pages out
//! under memory pressure instead of killing the process, and the file is gone when the process is.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use memmap2::{Advice, MmapMut, MmapOptions, RemapOptions};
use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::{Errno, retry_on_intr};

use crate::error::{Error, Result};

/// Growth is in multiples of this many bytes, a whole number of pages on every platform.
const GRANULE: usize = 1 << 16;

pub(crate) struct Buffer<T> {
    /// Where the backing file is made. Without one the buffer is plain memory.
    directory: Option<PathBuf>,
    file: Option<File>,
    map: Option<MmapMut>,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    pub fn new(directory: Option<&Path>) -> Self {
        let directory = directory.map(Path::to_owned);
        Self { directory, file: None, map: None, len: 0, item: PhantomData }
    }

    /// Sets the length. New items hold whatever was there before.
    #[inline]
    pub fn resize(&mut self, len: usize) -> Result<()> {
        if len * size_of::<T>() > self.bytes().len() {
            self.grow(len * size_of::<T>())?;
        }
        self.len = len;
        Ok(())
    }

    /// Appends `count` items and hands them out to be filled.
    #[inline]
    pub fn append(&mut self, count: usize) -> Result<&mut [T]> {
        let start = self.len;
        self.resize(start + count)?;
        Ok(&mut self[start..])
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        self.map.as_deref().unwrap_or_default()
    }

    #[cold]
    fn grow(&mut self, needed: usize) -> Result<()> {
        let size = needed.max(self.bytes().len() * 5 / 4).next_multiple_of(GRANULE);
        let mapped = self.bytes().len();
        if let Some(directory) = &self.directory {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(
                    tempfile::tempfile_in(directory)
                        .map_err(Error::io("create a buffer", directory))?,
                ),
            };
            let allocate = |file: &File, flags, at, length| fallocate(file, flags, at, length);
            reserve_blocks(file, mapped as u64..size as u64, allocate)
                .map_err(Error::io("grow a buffer", directory))?;
        }
        self.map_up_to(size).map_err(|error| match &self.directory {
            Some(directory) => Error::io("map a buffer", directory)(error),
            None => Error::Memory(format!("cannot allocate {size} bytes: {error}")),
        })?;
        if let Some(map) = &self.map {
            // One call costs less than a fault for each page. Older kernels refuse it, and fault.
            let _ = map.advise_range(Advice::PopulateWrite, mapped, needed - mapped);
        }
        Ok(())
    }

    /// Extends the map, which keeps the pages that it has. A file must have `size` bytes.
    #[allow(unsafe_code)]
    fn map_up_to(&mut self, size: usize) -> io::Result<()> {
        match (&mut self.map, &self.file) {
            // SAFETY: the map ends within its file, if it has one, and nothing borrows from it.
            (Some(map), _) => {
                return unsafe { map.remap(size, RemapOptions::new().may_move(true)) };
            }
            // SAFETY: the file has no name, so nothing else can change or shorten it.
            (None, Some(file)) => {
                self.map = Some(unsafe { MmapOptions::new().len(size).map_mut(file)? })
            }
            (None, None) => self.map = Some(MmapMut::map_anon(size)?),
        }
        Ok(())
    }
}

/// Gives the file real blocks: a store into a hole on a full disk would be a SIGBUS.
/// `allocate` is the system's `fallocate`, which tests replace.
fn reserve_blocks(
    mut file: &File,
    bytes: Range<u64>,
    mut allocate: impl FnMut(&File, FallocateFlags, u64, u64) -> rustix::io::Result<()>,
) -> io::Result<()> {
    let length = bytes.end - bytes.start;
    match retry_on_intr(|| allocate(file, FallocateFlags::empty(), bytes.start, length)) {
        // NFS before 4.2, and some FUSE and parallel file systems, can only reserve by writing.
        Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL) => {
            file.seek(SeekFrom::Start(bytes.start))?;
            io::copy(&mut io::repeat(0).take(length), &mut file)?;
            file.sync_data()
        }
        outcome => Ok(outcome?),
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.map {
            Some(map) => bytemuck::cast_slice(&map[..self.len * size_of::<T>()]),
            None => &[],
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.map {
            Some(map) => bytemuck::cast_slice_mut(&mut map[..self.len * size_of::<T>()]),
            None => &mut [],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_keeps_the_items_and_leaves_no_file() {
        let directory = tempfile::tempdir().unwrap();
        for backing in [None, Some(directory.path())] {
            let mut buffer = Buffer::<u32>::new(backing);
            for item in 0..100_000 {
                buffer.append(1).unwrap()[0] = item;
            }
            assert!(buffer.iter().copied().eq(0..100_000));
            assert_eq!(directory.path().read_dir().unwrap().count(), 0);
        }
    }

    #[test]
    fn blocks_are_written_where_they_cannot_be_allocated() {
        for (refusal, is_final) in [
            (Errno::OPNOTSUPP, false),
            (Errno::NOSYS, false),
            (Errno::INVAL, false),
            (Errno::NOSPC, true),
        ] {
            let mut file = tempfile::tempfile().unwrap();
            io::Write::write_all(&mut file, b"kept").unwrap();
            let mut answers = [Errno::INTR, Errno::INTR, refusal].into_iter();
            let outcome = reserve_blocks(&file, 4..8, |_, _, _, _| Err(answers.next().unwrap()));
            assert_eq!((outcome.is_err(), answers.next()), (is_final, None), "{refusal}");
            let mut bytes = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
            assert_eq!(bytes, b"kept\0\0\0\0"[..if is_final { 4 } else { 8 }]);
        }
    }

    #[test]
    fn a_missing_directory_is_named() {
        let error = Buffer::<u8>::new(Some("no-such-folder".as_ref())).resize(1).unwrap_err();
        assert!(error.to_string().starts_with("no-such-folder: cannot create a buffer"));
    }
}
