//! Finds the chunks under a box, and caches them within a budget.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

use lru::LruCache;

use super::decoded::DecodedChunk;
use super::footprint::Footprint;
use super::lock;
use crate::collections::allocator::return_freed_memory;
use crate::error::{Error, Result};
use crate::formats::meshes::{Extent, MeshFile};
use crate::geometry::Rect;

/// What is known about a chunk without reading it.
pub(super) struct Entry {
    pub extent: Extent,
    pub vertices: u64,
    first_vertex: u64,
    /// Known once the chunk has been decoded.
    footprint: OnceLock<Footprint>,
}

pub(super) struct Chunks {
    pub mesh: MeshFile,
    pub entries: Vec<Entry>,
    cache: Mutex<Cache>,
    damage: Mutex<Damage>,
}

struct Cache {
    chunks: LruCache<usize, Arc<DecodedChunk>>,
    bytes: usize,
    max_bytes: usize,
    /// Since the allocator last gave memory back.
    evicted_bytes: usize,
}

#[derive(Default)]
struct Damage {
    chunks: BTreeSet<usize>,
    first_error: Option<String>,
}

impl Chunks {
    /// The mesh must have an index.
    pub fn new(mesh: MeshFile, cache_bytes: usize) -> Self {
        let mut next_vertex = 0;
        let entry = |index| {
            let (extent, vertices) = mesh.indexed(index).expect("a .mwt file has an index");
            let first_vertex = next_vertex;
            next_vertex += vertices;
            Entry { extent, vertices, first_vertex, footprint: OnceLock::new() }
        };
        let entries = (0..mesh.vertex_batches()).map(entry).collect();
        let chunks = LruCache::unbounded();
        let cache = Cache { chunks, bytes: 0, max_bytes: cache_bytes, evicted_bytes: 0 };
        Self { mesh, entries, cache: Mutex::new(cache), damage: Mutex::default() }
    }

    /// The chunks whose triangles or imposed edges may meet `area`.
    pub fn under(&self, area: Rect) -> impl Iterator<Item = usize> {
        self.entries.iter().enumerate().filter_map(move |(index, entry)| {
            let bounds = entry.extent.rect();
            let may_meet = |footprint: &Footprint| footprint.may_meet(area, bounds);
            (bounds.intersects(&area) && entry.footprint.get().is_none_or(may_meet))
                .then_some(index)
        })
    }

    /// The chunk that owns a vertex, and the vertex's index in it.
    pub fn owner_of(&self, vertex: u64) -> Result<(Arc<DecodedChunk>, u32)> {
        if vertex >= self.mesh.header().vertices {
            return Err(Error::Usage(format!("the mesh has no vertex {vertex}")));
        }
        let index = self.entries.partition_point(|entry| entry.first_vertex <= vertex) - 1;
        Ok((self.get(index)?, (vertex - self.entries[index].first_vertex) as u32))
    }

    /// A failure is also noted for [`Self::damage`].
    ///
    /// Two threads may decode one chunk at once. That costs less than a request that waits for a
    /// thread of low priority.
    pub fn get(&self, index: usize) -> Result<Arc<DecodedChunk>> {
        if let Some(chunk) = lock(&self.cache).chunks.get(&index) {
            return Ok(Arc::clone(chunk));
        }
        let chunk = Arc::new(self.decode(index).inspect_err(|error| {
            let mut damage = lock(&self.damage);
            damage.chunks.insert(index);
            damage.first_error.get_or_insert_with(|| error.to_string());
        })?);
        let entry = &self.entries[index];
        if entry.footprint.get().is_none() {
            let _ = entry.footprint.set(Footprint::of(&chunk, entry.extent.rect()));
        }
        let has_freed_much = lock(&self.cache).insert(index, Arc::clone(&chunk));
        if has_freed_much {
            // Each thread allocates from a heap of its own, and cannot fill the holes in another's.
            return_freed_memory();
        }
        Ok(chunk)
    }

    fn decode(&self, index: usize) -> Result<DecodedChunk> {
        let chunk = self.mesh.triangle_batch(index)?;
        if !chunk.positions().all(|[x, y, z]| x.is_finite() & y.is_finite() & z.is_finite()) {
            let cause = format!("chunk {index} is damaged: a coordinate is not a finite number");
            return Err(Error::input(self.mesh.path(), cause));
        }
        Ok(DecodedChunk::new(&chunk))
    }

    /// How many chunks could not be read so far, and why the first could not.
    pub fn damage(&self) -> (usize, Option<String>) {
        let damage = lock(&self.damage);
        (damage.chunks.len(), damage.first_error.clone())
    }
}

impl Cache {
    /// Adds a chunk, and evicts those that were used longest ago. Returns true each time that a
    /// quarter of the cache has been evicted.
    fn insert(&mut self, index: usize, chunk: Arc<DecodedChunk>) -> bool {
        self.bytes += chunk.bytes();
        self.bytes -= self.chunks.put(index, chunk).map_or(0, |twin| twin.bytes());
        while self.bytes > self.max_bytes
            && let Some((_, oldest)) = self.chunks.pop_lru()
        {
            self.bytes -= oldest.bytes();
            self.evicted_bytes += oldest.bytes();
        }
        let has_freed_much = self.evicted_bytes > self.max_bytes / 4;
        if has_freed_much {
            self.evicted_bytes = 0;
        }
        has_freed_much
    }
}
