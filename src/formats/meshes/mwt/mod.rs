//! The native format, as `docs/mwt-format.md` specifies it.

mod chunk;
mod column;
mod reader;
#[cfg(test)]
mod tests;

pub(super) use chunk::encode;
pub use reader::MwtReader;
pub(super) use xxhash_rust::xxh3::xxh3_64 as checksum;

use super::encode::ChunkFacts;
use super::{Extent, MeshHeader, metadata};

/// The magic number, whose line ends show a transfer in text mode, and version 1.
pub(super) const PREAMBLE: [u8; 12] = *b"\x89MWT\r\n\x1a\n\x01\0\0\0";
const MAGIC_BYTES: usize = 8;
const ENTRY_WORDS: usize = 10;
/// The number of chunks, the metadata's length, and a checksum.
const FOOTER_WORDS: usize = 3;
/// The format's limit on a chunk's vertices, which keeps a reader's buffers small.
const MAX_CHUNK_VERTICES: u64 = 1 << 16;
/// The format's limit on a chunk's triangles, which keeps its corners' indices within 32 bits.
const MAX_CHUNK_TRIANGLES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub(super) struct IndexEntry {
    bytes: u64,
    checksum: u64,
    vertices: u64,
    triangles: u64,
    extent: Extent,
}

impl IndexEntry {
    pub fn new(facts: &ChunkFacts, bytes: usize) -> Self {
        let &ChunkFacts { checksum, vertices, triangles, extent, .. } = facts;
        Self { bytes: bytes as u64, checksum, vertices, triangles, extent }
    }

    fn to_words(self) -> impl Iterator<Item = u64> {
        let counts = [self.bytes, self.checksum, self.vertices, self.triangles];
        counts.into_iter().chain(self.extent.0.map(f64::to_bits))
    }

    fn from_words([bytes, checksum, vertices, triangles, extent @ ..]: [u64; ENTRY_WORDS]) -> Self {
        Self { bytes, checksum, vertices, triangles, extent: Extent(extent.map(f64::from_bits)) }
    }

    /// A number takes up to 10 bytes. A vertex has four, and a triangle two of its own and four
    /// for each of two foreign corners.
    fn max_content_bytes(&self) -> u64 {
        128 + 40 * self.vertices + 100 * self.triangles
    }
}

/// All that follows the chunks: the index, the metadata and the footer.
pub(super) fn ending(header: &MeshHeader, index: &[IndexEntry]) -> Vec<u8> {
    let words = index.iter().flat_map(|entry| entry.to_words());
    let mut out: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
    let metadata = metadata::to_json(header);
    out.extend_from_slice(metadata.as_bytes());
    let counts = [index.len() as u64, metadata.len() as u64];
    out.extend(counts.into_iter().flat_map(u64::to_le_bytes));
    out.extend(checksum(&out).to_le_bytes());
    out.extend_from_slice(&PREAMBLE[..MAGIC_BYTES]);
    out
}
