//! Triangles in task files, at about 3.5 bytes each.
//!
//! The output is written in chunks of consecutive vertices, and a triangle belongs to the chunk of
//! its lowest vertex. Each record holds triangles of one chunk only, so that a chunk can be put
//! together without reading any other's.

use serde::{Deserialize, Serialize};

use super::{Reader, Writer};
use crate::error::Result;
use crate::geometry::VertexId;

/// Shorter lists are collected first, so that tiny tiles and regions do not each cost a record.
const BATCH_TRIANGLES: usize = 1 << 14;

type Triangle = [VertexId; 3];

/// A record of sorted triangles, all of one chunk.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct TriangleRecord {
    pub chunk: u32,
    pub record: u32,
    pub count: u32,
}

/// Adds triangles to a task file.
pub(crate) struct TriangleSpill {
    chunk_vertices: u64,
    batch: Vec<Triangle>,
    records: Vec<TriangleRecord>,
}

impl TriangleSpill {
    pub fn new(chunk_vertices: u64) -> Self {
        Self { chunk_vertices, batch: Vec::new(), records: Vec::new() }
    }

    /// Takes sorted triangles that each begin at their lowest id.
    pub fn extend(&mut self, writer: &mut Writer, triangles: &[Triangle]) -> Result<()> {
        if triangles.len() >= BATCH_TRIANGLES {
            return self.write(writer, triangles);
        }
        self.batch.extend_from_slice(triangles);
        if self.batch.len() >= BATCH_TRIANGLES { self.flush(writer) } else { Ok(()) }
    }

    /// Returns what the file's summary must hold.
    pub fn finish(mut self, writer: &mut Writer) -> Result<Vec<TriangleRecord>> {
        self.flush(writer)?;
        Ok(self.records)
    }

    fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        batch.sort();
        self.write(writer, &batch)
    }

    fn write(&mut self, writer: &mut Writer, mut triangles: &[Triangle]) -> Result<()> {
        while let Some([first, ..]) = triangles.first() {
            let chunk = first / self.chunk_vertices;
            let count = triangles.partition_point(|[a, ..]| a / self.chunk_vertices == chunk);
            let record = writer.push(&encode(&triangles[..count]))?;
            self.records.push(TriangleRecord {
                chunk: chunk as u32,
                record: record as u32,
                count: count as u32,
            });
            triangles = &triangles[count..];
        }
        Ok(())
    }
}

/// Appends the triangles of a [`TriangleRecord`].
pub(crate) fn read(reader: &Reader, record: u32, triangles: &mut Vec<Triangle>) -> Result<()> {
    decode(&reader.read(record as usize)?, triangles);
    Ok(())
}

/// Each triangle is three base-128 numbers: the step from the last triangle's lowest id to its own,
/// and from there to its other two.
fn encode(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(4 * triangles.len());
    let mut last = 0;
    for &[a, b, c] in triangles {
        for mut step in [a - last, b - a, c - a] {
            while step >= 128 {
                bytes.push(step as u8 | 128);
                step >>= 7;
            }
            bytes.push(step as u8);
        }
        last = a;
    }
    bytes
}

fn decode(bytes: &[u8], triangles: &mut Vec<Triangle>) {
    let mut bytes = bytes.iter();
    let mut next = || {
        let (mut step, mut shift) = (0, 0);
        loop {
            let byte = bytes.next()?;
            step |= u64::from(byte & 127) << shift;
            if *byte < 128 {
                return Some(step);
            }
            shift += 7;
        }
    };
    let mut a = 0;
    while let (Some(to_a), Some(to_b), Some(to_c)) = (next(), next(), next()) {
        a += to_a;
        triangles.push([a, a + to_b, a + to_c]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_beyond_32_bits_come_back() {
        let triangles = [[0, 127, 128], [0, 1 << 40, 1], [1 << 33, u64::MAX, (1 << 33) + 16_384]];
        let mut decoded = Vec::new();
        decode(&encode(&triangles), &mut decoded);
        assert_eq!(decoded, triangles);
    }
}
