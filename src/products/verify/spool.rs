//! More records than memory holds, in the order in which they came.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use crate::error::{Error, Result};
use crate::remedy::Remedy;

pub(super) const BLOCK_RECORDS: usize = 256;

/// Holds the last block in memory, and the others in a nameless file.
pub(super) struct Spool<T> {
    folder: PathBuf,
    file: Option<File>,
    blocks_in_file: usize,
    last_block: Vec<T>,
}

impl<T: Pod> Spool<T> {
    /// The file is made in `folder`, if ever it is needed.
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), file: None, blocks_in_file: 0, last_block: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.blocks_in_file * BLOCK_RECORDS + self.last_block.len()
    }

    pub fn block_count(&self) -> usize {
        self.len().div_ceil(BLOCK_RECORDS)
    }

    pub fn push(&mut self, record: T) -> Result<()> {
        if self.last_block.len() == BLOCK_RECORDS {
            self.write_last_block().map_err(no_scratch(&self.folder))?;
        }
        self.last_block.push(record);
        Ok(())
    }

    fn write_last_block(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder)?),
        };
        file.write_all(bytemuck::cast_slice(&self.last_block))?;
        self.last_block.clear();
        self.blocks_in_file += 1;
        Ok(())
    }

    /// The records of a block, each with its number among all.
    pub fn read_block(&self, block: usize) -> Result<impl Iterator<Item = (usize, T)> + use<T>> {
        let records = match self.file.as_ref().filter(|_| block < self.blocks_in_file) {
            None => self.last_block.clone(),
            Some(file) => {
                let mut records = vec![T::zeroed(); BLOCK_RECORDS];
                let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut records);
                let offset = (block * bytes.len()) as u64;
                file.read_exact_at(bytes, offset).map_err(no_scratch(&self.folder))?;
                records
            }
        };
        Ok((block * BLOCK_RECORDS..).zip(records))
    }
}

/// For `map_err`, on a nameless file in `folder`.
pub(super) fn no_scratch(folder: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| {
        let cause = format!("cannot keep a scratch file: {error}");
        Error::work_dir(folder, cause).with_remedy(Remedy::OtherWorkDir)
    }
}
