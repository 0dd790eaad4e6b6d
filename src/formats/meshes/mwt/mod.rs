//! The native format, as `docs/mwt-format.md` specifies it.
//!
//! Its one section holds a compressed frame for each chunk, and its footer an index of them.
//! [`chunk`] encodes and decodes a frame, [`mod@column`] the numbers in it, and [`reader`] opens a file.

mod chunk;
mod column;
mod reader;
#[cfg(test)]
mod tests;

pub use reader::MwtReader;
use xxhash_rust::xxh3::xxh3_64 as checksum;

use super::format::{ChunkFacts, Contents, MeshFormat, Properties, Sections};
use super::mesh::{Chunk, Extent};
use super::metadata;
use crate::error::Result;

/// The magic number, whose line ends show a transfer in text mode, and version 1.
const PREAMBLE: [u8; 12] = *b"\x89MWT\r\n\x1a\n\x01\0\0\0";
const MAGIC_BYTES: usize = 8;
/// The 64-bit words of an [`IndexEntry`].
const ENTRY_WORDS: usize = 10;
/// The number of chunks, the metadata's length, and a checksum.
const FOOTER_WORDS: usize = 3;
/// The format's limit on a chunk's vertices, which keeps a reader's buffers small.
const MAX_CHUNK_VERTICES: u64 = 1 << 16;
/// The format's limit on a chunk's triangles, which keeps its corners' indices within 32 bits.
const MAX_CHUNK_TRIANGLES: u64 = 1 << 30;

pub(super) struct Mwt;

impl MeshFormat for Mwt {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "MWT",
            extensions: &["mwt"],
            max_vertices: u64::MAX,
            typical_bytes_per_vertex: 8,
            needs_foreign: true,
            has_index: true,
            uses_prj: false,
            open: Some(|path, _scratch| Ok(Box::new(MwtReader::open(path)?))),
        }
    }

    fn header(&self, _: &Contents) -> Vec<u8> {
        PREAMBLE.to_vec()
    }

    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        Ok([chunk::encode(chunk)?, Vec::new()])
    }

    fn checksum(&self, _: &Chunk, [frame, _]: &Sections) -> u64 {
        checksum(frame)
    }

    /// The index, the metadata, their sizes, a checksum of all that, and the magic number.
    fn footer(&self, Contents { header, index, .. }: &Contents) -> Vec<u8> {
        let words =
            index.iter().flat_map(|(facts, bytes)| IndexEntry::new(facts, *bytes).to_words());
        let mut out: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        let metadata = metadata::to_json(header);
        out.extend_from_slice(metadata.as_bytes());
        let counts = [index.len() as u64, metadata.len() as u64];
        out.extend(counts.into_iter().flat_map(u64::to_le_bytes));
        out.extend(checksum(&out).to_le_bytes());
        out.extend_from_slice(&PREAMBLE[..MAGIC_BYTES]);
        out
    }
}

/// What the index says about one chunk.
#[derive(Clone, Copy, Debug)]
struct IndexEntry {
    bytes: u64,
    checksum: u64,
    vertices: u64,
    triangles: u64,
    extent: Extent,
}

impl IndexEntry {
    fn new(facts: &ChunkFacts, bytes: usize) -> Self {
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

    /// The most that the chunk can hold once decompressed, which bounds what a reader allocates. A
    /// number takes up to 10 bytes. A vertex has four, and a triangle two of its own and four
    /// for each of two foreign corners.
    fn max_content_bytes(&self) -> u64 {
        128 + 40 * self.vertices + 100 * self.triangles
    }
}
