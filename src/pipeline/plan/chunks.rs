//! Divides the output among the tasks of the encode stage.
//!
//! A *chunk* is a fixed number of consecutive vertices, with the triangles whose lowest vertex is
//! among them. Each task encodes one batch of consecutive chunks.

use std::ops::Range;

use crate::formats::meshes::CHUNK_VERTICES;

/// Bounds the files of encoded chunks.
const MAX_BATCHES: u64 = 2048;
/// Fewer chunks would not be worth a file.
const MIN_BATCH_CHUNKS: u64 = 4;

/// How the chunks are grouped into tasks.
#[derive(Clone, Copy)]
pub(crate) struct ChunkBatches {
    pub chunk_count: u64,
    /// The chunks in each batch but the last.
    size: u64,
}

impl ChunkBatches {
    pub fn new(vertices: u64) -> Self {
        let chunk_count = vertices.div_ceil(CHUNK_VERTICES);
        Self { chunk_count, size: chunk_count.div_ceil(MAX_BATCHES).max(MIN_BATCH_CHUNKS) }
    }

    pub fn count(self) -> usize {
        self.chunk_count.div_ceil(self.size) as usize
    }

    /// The batch that holds a chunk, and the chunk's position in it.
    pub fn locate(self, chunk: usize) -> (usize, usize) {
        (chunk / self.size as usize, chunk % self.size as usize)
    }

    pub fn chunks(self, batch: usize) -> Range<u64> {
        batch as u64 * self.size..self.chunk_count.min((batch as u64 + 1) * self.size)
    }
}
