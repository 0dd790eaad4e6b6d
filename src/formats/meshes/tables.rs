//! A table of vertices and a table of faces, in the records of a binary PLY.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::batches::Batches;
use super::mesh::{CHUNK_VERTICES, Chunk, MeshHeader};
use super::records::{self, EDGE_BYTES, FACE_BYTES, VERTEX_BYTES};
use crate::error::{Error, Result};

/// The faces that go with a chunk of vertices: a large mesh has two for each vertex.
const BATCH_FACES: u64 = 2 * CHUNK_VERTICES;
const BATCH_EDGES: u64 = CHUNK_VERTICES;
/// Reading over this many unwanted vertices costs less than another system call.
const MAX_SKIPPED: u64 = 128;

/// Where a table starts.
pub(super) struct Table {
    pub file: File,
    pub offset: u64,
}

/// A mesh whose vertices and faces can each be read by number.
pub(super) struct Tables {
    pub path: PathBuf,
    pub vertices: Table,
    pub faces: Table,
    /// The imposed edges and their number, if the file lists them.
    pub edges: Option<(Table, u64)>,
    /// Its counts have been checked against the files' sizes.
    pub header: MeshHeader,
    pub is_described: bool,
    pub checksum: Option<u64>,
}

impl Batches for Tables {
    fn header(&self) -> &MeshHeader {
        &self.header
    }

    fn is_described(&self) -> bool {
        self.is_described
    }

    fn stated_checksum(&self) -> Option<u64> {
        self.checksum
    }

    fn largest_batch(&self) -> u64 {
        // Whoever checks the faces also holds the imposed edges among them.
        BATCH_FACES + self.listed_edges().unwrap_or(0).min(3 * BATCH_FACES / 2)
    }

    fn vertex_batches(&self) -> usize {
        self.header.vertices.div_ceil(CHUNK_VERTICES) as usize
    }

    fn triangle_batches(&self) -> usize {
        self.header.triangles.div_ceil(BATCH_FACES) as usize
    }

    fn vertex_batch(&self, index: usize) -> Result<Chunk> {
        let start = index as u64 * CHUNK_VERTICES;
        self.vertex_run(start..self.header.vertices.min(start + CHUNK_VERTICES))
    }

    /// In a sorted file nearly all corners lie in one run of vertices. Any other order is slower.
    fn triangle_batch(&self, index: usize) -> Result<Chunk> {
        let start = index as u64 * BATCH_FACES;
        let numbers = start..self.header.triangles.min(start + BATCH_FACES);
        let records = self.read::<FACE_BYTES>(&self.faces, numbers.clone())?;
        let mut triangles = Vec::with_capacity(records.len());
        let (mut first, mut last) = (u64::MAX, 0);
        for (number, [corners, ids @ ..]) in numbers.zip(records) {
            let [a, b, c] = bytemuck::cast::<_, [[u8; 4]; 3]>(ids);
            let [a, b, c] = [a, b, c].map(|id| u64::from(u32::from_le_bytes(id)));
            if corners != 3 || a.max(b).max(c) >= self.header.vertices {
                let why = if corners == 3 { "names a missing vertex" } else { "is not a triangle" };
                return Err(Error::input(&self.path, format!("face {number} {why}")));
            }
            let lowest = a.min(b).min(c);
            (first, last) = (first.min(lowest), last.max(lowest));
            triangles.push([a, b, c]);
        }
        // One read for the run in which the lowest corners lie, then one for each cluster of others.
        let run = first..(last + 1).min(first + 2 * CHUNK_VERTICES);
        self.with_foreign(Chunk { triangles, ..self.vertex_run(run)? })
    }

    fn listed_edges(&self) -> Option<u64> {
        self.edges.as_ref().map(|&(_, count)| count)
    }

    fn edge_batches(&self) -> usize {
        self.listed_edges().unwrap_or(0).div_ceil(BATCH_EDGES) as usize
    }

    fn edge_batch(&self, index: usize) -> Result<Chunk> {
        let Some((table, count)) = &self.edges else { return Ok(Chunk::default()) };
        let start = index as u64 * BATCH_EDGES;
        let numbers = start..(start + BATCH_EDGES).min(*count);
        let edge = |(record, number)| {
            let edge = records::edge_of(record);
            edge.filter(|edge| edge.sorted_ends()[1] < self.header.vertices).ok_or_else(|| {
                Error::input(&self.path, format!("imposed edge {number} names a missing vertex"))
            })
        };
        let records = self.read::<EDGE_BYTES>(table, numbers.clone())?;
        let imposed_edges = records.into_iter().zip(numbers).map(edge).collect::<Result<_>>()?;
        self.with_foreign(Chunk { imposed_edges, ..Chunk::default() })
    }
}

impl Tables {
    /// Adds the corners and ends that are not among the batch's own vertices.
    fn with_foreign(&self, mut batch: Chunk) -> Result<Chunk> {
        let is_near = |a: &u64, b: &u64| b - a <= MAX_SKIPPED && a / BATCH_FACES == b / BATCH_FACES;
        for ids in batch.foreign_ids().chunk_by(is_near) {
            let run = self.vertex_run(ids[0]..ids[ids.len() - 1] + 1)?;
            batch.foreign.extend(ids.iter().map(|&id| (id, run.vertices[(id - ids[0]) as usize])));
        }
        Ok(batch)
    }

    /// A chunk of just the vertices `ids`.
    fn vertex_run(&self, ids: Range<u64>) -> Result<Chunk> {
        let position = |record| bytemuck::cast::<_, [[u8; 8]; 3]>(record).map(f64::from_le_bytes);
        let records = self.read::<VERTEX_BYTES>(&self.vertices, ids.clone())?;
        let vertices = records.into_iter().map(position).collect();
        Ok(Chunk { first_vertex: ids.start, vertices, ..Chunk::default() })
    }

    fn read<const N: usize>(&self, table: &Table, numbers: Range<u64>) -> Result<Vec<[u8; N]>> {
        let mut records = vec![[0; N]; (numbers.end - numbers.start) as usize];
        let offset = table.offset + numbers.start * N as u64;
        let read = table.file.read_exact_at(records.as_flattened_mut(), offset);
        read.map(|()| records).map_err(Error::io("read", &self.path))
    }
}
