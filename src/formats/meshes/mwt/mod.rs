//! The native format, as `docs/mwt-format.md` specifies it.
//!
//! Its one section holds a compressed frame for each chunk, and its footer an index of them.
//! [`chunk`] encodes and decodes a frame, [`mod@column`] the numbers in it, and [`reader`] opens a file.
//!
//! Version 2 adds imposed edges. A mesh without any is written as version 1, which older readers know.

mod chunk;
mod column;
mod reader;
#[cfg(test)]
mod tests;

pub use reader::MwtReader;
use xxhash_rust::xxh3::xxh3_64 as checksum;

use super::format::{ChunkFacts, Contents, MeshFormat, Properties, Sections};
use super::mesh::{Chunk, Extent, MeshHeader};
use super::metadata;
use crate::error::Result;

/// Its line ends show a transfer in text mode.
const MAGIC: &[u8] = b"\x89MWT\r\n\x1a\n";
/// The magic number and the version.
const PREAMBLE_BYTES: u64 = 12;
const LATEST_VERSION: u32 = 2;
/// The 64-bit words of an [`IndexEntry`]. Version 1 lacks the last.
const ENTRY_WORDS: usize = 11;
/// The number of chunks, the metadata's length, and a checksum.
const FOOTER_WORDS: usize = 3;
/// The format's limit on a chunk's vertices, which keeps a reader's buffers small.
const MAX_CHUNK_VERTICES: u64 = 1 << 16;
/// The format's limit on a chunk's triangles, and on its imposed edges, which keeps its corners'
/// indices within 32 bits.
const MAX_CHUNK_TRIANGLES: u64 = 1 << 30;

fn version_of(header: &MeshHeader) -> u32 {
    if header.imposed_edges == 0 { 1 } else { 2 }
}

fn entry_words(version: u32) -> usize {
    if version == 1 { ENTRY_WORDS - 1 } else { ENTRY_WORDS }
}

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

    fn header(&self, contents: &Contents) -> Vec<u8> {
        [MAGIC, &version_of(&contents.header).to_le_bytes()].concat()
    }

    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        Ok([chunk::encode(chunk)?, Vec::new(), Vec::new()])
    }

    fn checksum(&self, _: &Chunk, [frame, ..]: &Sections) -> u64 {
        checksum(frame)
    }

    /// The index, the metadata, their sizes, a checksum of all that, and the magic number.
    fn footer(&self, Contents { header, index, .. }: &Contents) -> Vec<u8> {
        let entries = index.iter().map(|(facts, bytes)| IndexEntry::new(facts, *bytes));
        let words =
            entries.flat_map(|entry| entry.to_words().take(entry_words(version_of(header))));
        let mut out: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        let metadata = metadata::to_json(header);
        out.extend_from_slice(metadata.as_bytes());
        let counts = [index.len() as u64, metadata.len() as u64];
        out.extend(counts.into_iter().flat_map(u64::to_le_bytes));
        out.extend(checksum(&out).to_le_bytes());
        out.extend_from_slice(MAGIC);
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
    imposed_edges: u64,
}

impl IndexEntry {
    fn new(facts: &ChunkFacts, bytes: usize) -> Self {
        let &ChunkFacts { checksum, vertices, triangles, extent, imposed_edges, .. } = facts;
        Self { bytes: bytes as u64, checksum, vertices, triangles, extent, imposed_edges }
    }

    fn to_words(self) -> impl Iterator<Item = u64> {
        let counts = [self.bytes, self.checksum, self.vertices, self.triangles];
        counts.into_iter().chain(self.extent.0.map(f64::to_bits)).chain([self.imposed_edges])
    }

    fn from_words(words: [u64; ENTRY_WORDS]) -> Self {
        let [bytes, checksum, vertices, triangles, extent @ .., imposed_edges] = words;
        let extent = Extent(extent.map(f64::from_bits));
        Self { bytes, checksum, vertices, triangles, extent, imposed_edges }
    }

    /// The most that the chunk can hold once decompressed, which bounds what a reader allocates. A
    /// number takes up to 10 bytes. A vertex has four, and a triangle two of its own and four
    /// for each of two foreign corners. An imposed edge has three, and four for a foreign end.
    fn max_content_bytes(&self) -> u64 {
        128 + 40 * self.vertices + 100 * self.triangles + 70 * self.imposed_edges
    }
}
