//! Reads a `.mwt` file chunk by chunk.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::{
    FOOTER_WORDS, IndexEntry, LATEST_VERSION, MAGIC, MAX_CHUNK_TRIANGLES, MAX_CHUNK_VERTICES,
    PREAMBLE_BYTES, checksum, chunk, entry_words, version_of,
};
use crate::error::{Error, Result};
use crate::formats::meshes::batches::Batches;
use crate::formats::meshes::mesh::{Chunk, Extent, MeshHeader};
use crate::formats::meshes::metadata;

/// An open `.mwt` file. It holds the header and the index, and reads chunks on demand, from any
/// number of threads.
///
/// ```
/// let mesh = mintin::MwtReader::open("tests/data/version-1.mwt")?;
/// let mut area = 0.0;
/// for chunk in mesh.chunks() {
///     let chunk = chunk?;
///     for triangle in &chunk.triangles {
///         let [a, b, c] = triangle.map(|id| chunk.position(id).unwrap());
///         area += ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0;
///     }
/// }
/// assert!(mesh.header().optimal && area > 0.0);
/// # Ok::<(), mintin::Error>(())
/// ```
#[derive(Debug)]
pub struct MwtReader {
    file: File,
    path: PathBuf,
    header: MeshHeader,
    index: Vec<Located>,
}

/// An entry of the index, with what the entries before it add up to.
#[derive(Debug)]
struct Located {
    entry: IndexEntry,
    offset: u64,
    first_vertex: u64,
}

impl MwtReader {
    /// Opens a file, and checks its header and index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(Error::io("open", path))?;
        let (path, header, index) = (path.to_owned(), MeshHeader::default(), Vec::new());
        let mut reader = Self { file, path, header, index };
        reader.read_ending()?;
        Ok(reader)
    }

    /// What the file says about the mesh as a whole.
    pub fn header(&self) -> &MeshHeader {
        &self.header
    }

    /// The number of chunks.
    pub fn chunk_count(&self) -> usize {
        self.index.len()
    }

    /// The least x, y and z, then the greatest, over a chunk's vertices, triangles and imposed
    /// edges. It comes from the index, so a chunk can be skipped without reading it.
    ///
    /// # Panics
    /// If there is no such chunk.
    pub fn chunk_bounds(&self, index: usize) -> [f64; 6] {
        self.index[index].entry.extent.0
    }

    /// Reads one chunk, and checks its checksum.
    ///
    /// # Panics
    /// If there is no such chunk.
    pub fn read_chunk(&self, index: usize) -> Result<Chunk> {
        self.decode(index, true)
    }

    fn decode(&self, index: usize, with_triangles: bool) -> Result<Chunk> {
        let Located { entry, offset, first_vertex } = &self.index[index];
        let damaged = |why| self.fault(format!("chunk {index} at byte {offset} is damaged: {why}"));
        let bytes = self.read(*offset, entry.bytes)?;
        if checksum(&bytes) != entry.checksum {
            return Err(damaged("its checksum is wrong"));
        }
        let chunk =
            chunk::decode(&bytes, entry, *first_vertex, self.header.vertices, with_triangles)
                .ok_or_else(|| damaged("it cannot be decoded"))?;
        if Extent::around(chunk.positions()) != entry.extent {
            return Err(damaged("its box is not the one in the index"));
        }
        Ok(chunk)
    }

    /// Reads all chunks, in order.
    pub fn chunks(&self) -> impl Iterator<Item = Result<Chunk>> {
        (0..self.chunk_count()).map(|index| self.read_chunk(index))
    }

    fn fault(&self, cause: impl Into<String>) -> Error {
        Error::input(&self.path, cause)
    }

    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        self.file.read_exact_at(&mut bytes, offset).map_err(Error::io("read", &self.path))?;
        Ok(bytes)
    }

    /// Checks the magic numbers and the version. Returns that, where the footer starts, and its words.
    fn read_footer(&self) -> Result<(u32, u64, [u64; FOOTER_WORDS])> {
        let size = self.file.metadata().map_err(Error::io("read", &self.path))?.len();
        let start = self.read(0, size.min(PREAMBLE_BYTES))?;
        let Some(version) = start.strip_prefix(MAGIC) else {
            return Err(self.fault("not a .mwt file: it does not start with the magic number"));
        };
        let truncated =
            || self.fault("truncated or damaged: it does not end with the magic number");
        let version = u32::from_le_bytes(version.try_into().map_err(|_| truncated())?);
        if !(1..=LATEST_VERSION).contains(&version) {
            return Err(self.fault(format!(
                "it has format version {version}, and this mintin reads versions 1 to {LATEST_VERSION}"
            )));
        }
        let length = (8 * FOOTER_WORDS + MAGIC.len()) as u64;
        let offset = size.checked_sub(length).filter(|&offset| offset >= PREAMBLE_BYTES);
        let offset = offset.ok_or_else(truncated)?;
        let footer = self.read(offset, length)?;
        Ok((version, offset, words(footer.strip_suffix(MAGIC).ok_or_else(truncated)?)))
    }

    /// Loads the index and the metadata, and checks that they fit each other and the file.
    fn read_ending(&mut self) -> Result<()> {
        let (version, footer_offset, [chunks, metadata_bytes, expected]) = self.read_footer()?;
        let damaged = |why| self.fault(format!("the index is damaged: {why}"));
        let entry_bytes = 8 * entry_words(version);
        let index_bytes = chunks.saturating_mul(entry_bytes as u64);
        let length = index_bytes.saturating_add(metadata_bytes);
        let is_plausible = metadata_bytes <= metadata::MAX_BYTES;
        let index_offset = (footer_offset.checked_sub(length).filter(|_| is_plausible))
            .ok_or_else(|| damaged("its size is impossible"))?;
        let summed = index_offset..footer_offset + 8 * (FOOTER_WORDS as u64 - 1);
        // Nothing is allocated by these sizes until the checksum has vouched for them.
        if self.checksum_of(summed)? != expected {
            return Err(damaged("its checksum is wrong"));
        }
        let ending = self.read(index_offset, length)?;
        let (entries, json) = ending.split_at(index_bytes as usize);

        let mut index = Vec::with_capacity(chunks as usize);
        let (mut offset, mut first_vertex, mut triangles_seen) = (PREAMBLE_BYTES, 0, 0);
        for entry in entries.chunks_exact(entry_bytes).map(words).map(IndexEntry::from_words) {
            if !(1..=MAX_CHUNK_VERTICES).contains(&entry.vertices)
                || entry.triangles.max(entry.imposed_edges) > MAX_CHUNK_TRIANGLES
            {
                return Err(damaged("a chunk's size is impossible"));
            }
            index.push(Located { entry, offset, first_vertex });
            offset = offset.saturating_add(entry.bytes);
            first_vertex += entry.vertices;
            triangles_seen = entry.triangles.saturating_add(triangles_seen);
        }
        let header = metadata::from_json(json).map_err(|cause| self.fault(cause))?;
        if (offset, first_vertex, triangles_seen)
            != (index_offset, header.vertices, header.triangles)
        {
            return Err(damaged("its chunks do not add up to the file"));
        }
        if version != version_of(&header) || !header.may_list(count_edges(&index)) {
            return Err(damaged("its imposed edges do not fit its version or its metadata"));
        }
        (self.header, self.index) = (header, index);
        Ok(())
    }

    fn checksum_of(&self, range: Range<u64>) -> Result<u64> {
        const BLOCK: u64 = 1 << 20;
        let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
        for offset in range.clone().step_by(BLOCK as usize) {
            hasher.update(&self.read(offset, BLOCK.min(range.end - offset))?);
        }
        Ok(hasher.digest())
    }
}

impl MwtReader {
    /// A chunk without its triangles, which are half of the work.
    pub(crate) fn read_vertices(&self, index: usize) -> Result<Chunk> {
        self.decode(index, false)
    }

    /// The ids of a chunk's own vertices.
    pub(crate) fn chunk_ids(&self, index: usize) -> Range<u64> {
        let Located { entry, first_vertex, .. } = &self.index[index];
        *first_vertex..first_vertex + entry.vertices
    }

    /// The most triangles and imposed edges in one chunk.
    pub(crate) fn largest_chunk(&self) -> u64 {
        let entries = self.index.iter().map(|located| &located.entry);
        entries.map(|entry| entry.triangles + entry.imposed_edges).max().unwrap_or(0)
    }
}

/// A batch of any kind is a chunk.
impl Batches for MwtReader {
    fn header(&self) -> &MeshHeader {
        &self.header
    }

    fn is_described(&self) -> bool {
        true
    }

    fn vertex_batches(&self) -> usize {
        self.chunk_count()
    }

    fn vertex_batch(&self, index: usize) -> Result<Chunk> {
        self.read_vertices(index)
    }

    fn triangle_batches(&self) -> usize {
        self.chunk_count()
    }

    fn triangle_batch(&self, index: usize) -> Result<Chunk> {
        self.read_chunk(index)
    }

    fn listed_edges(&self) -> Option<u64> {
        (self.header.imposed_edges > 0).then(|| count_edges(&self.index))
    }

    fn edge_batches(&self) -> usize {
        self.chunk_count()
    }

    fn edge_batch(&self, index: usize) -> Result<Chunk> {
        if self.index[index].entry.imposed_edges == 0 {
            return Ok(Chunk::default());
        }
        self.read_vertices(index)
    }

    fn largest_batch(&self) -> u64 {
        self.largest_chunk()
    }

    fn indexed(&self, index: usize) -> Option<(Extent, u64)> {
        let entry = &self.index[index].entry;
        Some((entry.extent, entry.vertices))
    }

    fn repeats_vertices(&self) -> bool {
        true
    }

    fn checks_each_batch(&self) -> bool {
        true
    }
}

fn count_edges(index: &[Located]) -> u64 {
    index.iter().map(|located| located.entry.imposed_edges).fold(0, u64::saturating_add)
}

/// The first `N` little-endian 64-bit words of `bytes`. Those past its end are zero.
fn words<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|index| {
        bytes.as_chunks().0.get(index).map_or(0, |&word| u64::from_le_bytes(word))
    })
}
