//! Turns one chunk into the bytes of a format, independently of all others.

use std::io::{self, Read, Write};

use bytemuck::Zeroable;

use super::format::{ChunkFacts, Sections};
use super::mesh::{CHUNK_VERTICES, Chunk, Extent};
use super::registry::Format;
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::geometry::Point;
use crate::geometry::frame::Frame;

/// A chunk as the bytes that it adds to a file.
pub(crate) struct EncodedChunk {
    pub(super) facts: ChunkFacts,
    pub(super) sections: Sections,
}

impl EncodedChunk {
    /// Stores the chunk for another process. The caller's file gives the version and a checksum.
    pub fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(bytemuck::bytes_of(&self.facts))?;
        self.sections.iter().try_for_each(|section| {
            out.write_all(&(section.len() as u64).to_le_bytes())?;
            out.write_all(section)
        })
    }

    /// The inverse of [`Self::write_to`].
    pub fn read_from(source: &mut impl Read) -> io::Result<Self> {
        let mut chunk = Self { facts: ChunkFacts::zeroed(), sections: Default::default() };
        source.read_exact(bytemuck::bytes_of_mut(&mut chunk.facts))?;
        for section in &mut chunk.sections {
            let mut length = [0; 8];
            source.read_exact(&mut length)?;
            let length = u64::from_le_bytes(length);
            if source.by_ref().take(length).read_to_end(section)? as u64 != length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(chunk)
    }
}

/// Encodes the chunks of one mesh, and leaves out the edges beyond `max_edge` with their triangles.
pub(crate) struct Encoder {
    format: Format,
    frame: Frame,
    max_edge: Option<f64>,
    height_factor: f64,
}

impl Encoder {
    pub fn new(format: Format, frame: Frame, crs: Option<&Crs>, max_edge: Option<f64>) -> Self {
        Self { format, frame, max_edge, height_factor: format.0.height_factor(crs) }
    }

    /// Whether [`Encoder::encode`] needs [`Chunk::fill_foreign`] to have been called.
    pub fn needs_foreign(&self) -> bool {
        self.max_edge.is_some() || self.format.properties().needs_foreign
    }

    /// About the most memory that a full chunk and its encoding take.
    pub fn bytes_per_chunk(&self) -> u64 {
        CHUNK_VERTICES * (160 + 2 * self.format.typical_bytes_per_vertex())
    }

    pub fn encode(&self, mut chunk: Chunk) -> Result<EncodedChunk> {
        if let Some(max_edge) = self.max_edge {
            self.drop_long_edges(&mut chunk, max_edge);
        }
        if self.height_factor != 1.0 {
            let foreign = chunk.foreign.iter_mut().map(|(_, position)| position);
            chunk.vertices.iter_mut().chain(foreign).for_each(|[_, _, z]| *z *= self.height_factor);
        }
        let sections = self.format.0.encode(&chunk)?;
        let facts = ChunkFacts {
            first_vertex: chunk.first_vertex,
            vertices: chunk.vertices.len() as u64,
            triangles: chunk.triangles.len() as u64,
            imposed_edges: chunk.imposed_edges.len() as u64,
            checksum: self.format.0.checksum(&chunk, &sections),
            extent: Extent::around(chunk.positions()),
        };
        Ok(EncodedChunk { facts, sections })
    }

    fn drop_long_edges(&self, chunk: &mut Chunk, max_edge: f64) {
        let limit = squared_edge_limit(max_edge, &self.frame);
        let points: Vec<Point> =
            chunk.positions().map(|[x, y, _]| self.frame.to_working(x, y)).collect();
        let is_short =
            |a: u32, b: u32| points[a as usize].distance_squared(points[b as usize]) <= limit;
        chunk.triangles = (chunk.local_triangles().zip(&chunk.triangles))
            .filter(|&([a, b, c], _)| is_short(a, b) && is_short(b, c) && is_short(c, a))
            .map(|(_, &triangle)| triangle)
            .collect();
        let mut edges = std::mem::take(&mut chunk.imposed_edges);
        edges.retain(|edge| {
            let [from, to] = chunk.local_ends(edge.ends);
            is_short(from as u32, to as u32)
        });
        chunk.imposed_edges = edges;
        chunk.drop_unused_foreign();
    }
}

/// The greatest squared length, in working coordinates, of an edge within `max_edge`. It has room
/// for the rounding of the step, the limit and the square, so that an edge of just that length stays.
pub(crate) fn squared_edge_limit(max_edge: f64, frame: &Frame) -> f64 {
    (max_edge / frame.step()).powi(2) * (1.0 + 8.0 * f64::EPSILON)
}

/// Refuses a limit on edge length that would leave nothing.
pub(crate) fn check_max_edge(max_edge: Option<f64>) -> Result<()> {
    match max_edge {
        Some(length) if !(length > 0.0 && length.is_finite()) => {
            Err(Error::Usage(format!("the limit on edges must be a positive length, not {length}")))
        }
        _ => Ok(()),
    }
}
