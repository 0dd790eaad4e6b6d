//! Keeps the overview's tiles, compressed: in memory while they fit, and then in a scratch file
//! that has no name, so that nothing is left however the process ends.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::grid::TILE_PIXELS;
use super::lock;
use super::relief::Relief;
use crate::error::{Error, Result};

pub(super) struct TileStore {
    /// Where the scratch file goes.
    folder: PathBuf,
    space: Mutex<Space>,
}

struct Space {
    free_memory: u64,
    /// Made when it is first needed.
    file: Option<Arc<File>>,
    file_length: u64,
}

/// Where a tile is kept.
#[derive(Clone)]
pub(super) enum StoredTile {
    InMemory(Arc<[u8]>),
    InFile { file: Arc<File>, offset: u64, length: usize },
}

impl TileStore {
    pub fn new(memory_bytes: u64, folder: PathBuf) -> Self {
        let space = Space { free_memory: memory_bytes, file: None, file_length: 0 };
        Self { folder, space: Mutex::new(space) }
    }

    pub fn put(&self, relief: &Relief) -> Result<StoredTile> {
        let stored = relief.pack().and_then(|packed| self.keep(&packed));
        stored.map_err(Error::io("write a scratch file", &self.folder))
    }

    fn keep(&self, packed: &[u8]) -> io::Result<StoredTile> {
        let mut space = lock(&self.space);
        if let Some(rest) = space.free_memory.checked_sub(packed.len() as u64) {
            space.free_memory = rest;
            return Ok(StoredTile::InMemory(packed.into()));
        }
        let file = match space.file.clone() {
            Some(file) => file,
            None => Arc::clone(space.file.insert(tempfile::tempfile_in(&self.folder)?.into())),
        };
        let offset = space.file_length;
        space.file_length += packed.len() as u64;
        drop(space);
        file.write_all_at(packed, offset)?;
        Ok(StoredTile::InFile { file, offset, length: packed.len() })
    }

    pub fn get(&self, tile: &StoredTile) -> Result<Relief> {
        let relief = match tile {
            StoredTile::InMemory(packed) => Relief::unpack(packed, TILE_PIXELS),
            StoredTile::InFile { file, offset, length } => {
                let mut packed = vec![0; *length];
                let read = file.read_exact_at(&mut packed, *offset);
                read.and_then(|()| Relief::unpack(&packed, TILE_PIXELS))
            }
        };
        relief.map_err(Error::io("read a scratch file", &self.folder))
    }
}
