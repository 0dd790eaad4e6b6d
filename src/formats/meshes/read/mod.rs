//! Reads a mesh of any format in batches, for the commands that check, draw and describe it.

mod ply_layout;
mod tables;
mod text_mesh;

use std::path::{Path, PathBuf};

pub(crate) use ply_layout::is_ply_mesh;
use tables::Tables;

use super::{CHUNK_VERTICES, Chunk, Extent, Format, MeshHeader, MwtReader, ply};
use crate::error::{Error, Result};

/// What a triangle takes in a batch, with its share of the corners and of a command's tables.
const BYTES_PER_TRIANGLE: u64 = 200;

pub(crate) struct MeshFile {
    path: PathBuf,
    format: Format,
    source: Source,
}

enum Source {
    Mwt(MwtReader),
    Tables(Tables),
}

impl MeshFile {
    /// A text mesh is first turned into nameless binary files in `scratch`.
    pub fn open(path: &Path, scratch: &Path) -> Result<Self> {
        // Opening a pipe could wait for ever, and the readers need to seek.
        if !path.metadata().map_err(Error::io("open", path))?.is_file() {
            return Err(Error::input(path, "not a regular file"));
        }
        let format = Format::named_by(path);
        let (format, source) = match format {
            Some(format @ Format::Mwt) => (format, Source::Mwt(MwtReader::open(path)?)),
            Some(format @ Format::Ply) => (format, Source::Tables(ply_layout::open(path)?)),
            Some(format @ (Format::Obj | Format::TwoDm)) => {
                (format, Source::Tables(text_mesh::open(path, format, scratch)?))
            }
            Some(Format::GeoJson) | None => {
                return Err(Error::input(path, "a mesh to read must be .mwt, .ply, .obj or .2dm"));
            }
        };
        Ok(Self { path: path.to_owned(), format, source })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Only the counts are known unless [`MeshFile::is_described`].
    pub fn header(&self) -> &MeshHeader {
        match &self.source {
            Source::Mwt(reader) => reader.header(),
            Source::Tables(tables) => &tables.header,
        }
    }

    /// Whether the file holds mintin's metadata.
    pub fn is_described(&self) -> bool {
        !matches!(&self.source, Source::Tables(tables) if !tables.is_described)
    }

    /// About the most memory that a thread needs to work on one batch.
    pub fn bytes_per_batch(&self) -> u64 {
        let largest = match &self.source {
            Source::Mwt(reader) => reader.largest_chunk(),
            Source::Tables(_) => 0,
        };
        BYTES_PER_TRIANGLE * largest.max(2 * CHUNK_VERTICES)
    }

    pub fn vertex_batches(&self) -> usize {
        match &self.source {
            Source::Mwt(reader) => reader.chunk_count(),
            Source::Tables(tables) => tables.vertex_batches(),
        }
    }

    /// The batches hold every vertex once, in order, and no triangles.
    pub fn vertex_batch(&self, index: usize) -> Result<Chunk> {
        match &self.source {
            Source::Mwt(reader) => reader.read_vertices(index),
            Source::Tables(tables) => tables.vertex_batch(index),
        }
    }

    pub fn triangle_batches(&self) -> usize {
        match &self.source {
            Source::Mwt(reader) => reader.chunk_count(),
            Source::Tables(tables) => tables.triangle_batches(),
        }
    }

    /// The batches hold every triangle once, as the file has it, with the corners' positions.
    pub fn triangle_batch(&self, index: usize) -> Result<Chunk> {
        match &self.source {
            Source::Mwt(reader) => reader.read_chunk(index),
            Source::Tables(tables) => tables.triangle_batch(index),
        }
    }

    /// The box and the vertex count of a batch of either kind, if the file has an index.
    pub fn indexed(&self, index: usize) -> Option<(Extent, u64)> {
        let Source::Mwt(reader) = &self.source else { return None };
        let ids = reader.chunk_ids(index);
        Some((Extent(reader.chunk_bounds(index)), ids.end - ids.start))
    }

    /// The box around all vertices. Uses the current rayon pool.
    pub fn extent(&self) -> Result<Extent> {
        use rayon::prelude::*;
        let of_batch = |index| match self.indexed(index) {
            Some((extent, _)) => Ok(extent),
            None => Ok(Extent::around(self.vertex_batch(index)?.vertices)),
        };
        let batches = (0..self.vertex_batches()).into_par_iter();
        batches.map(of_batch).try_reduce(|| Extent::EMPTY, |a, b| Ok(a.union(b)))
    }

    /// The checksum of the whole file, which a PLY may state. `.mwt` chunks check their own.
    pub fn stated_checksum(&self) -> Option<u64> {
        let Source::Tables(tables) = &self.source else { return None };
        tables.checksum
    }

    /// A vertex batch's term of the stated checksum.
    pub fn vertex_checksum(&self, batch: &Chunk) -> u64 {
        let sum = |_| ply::vertex_checksum(batch.first_vertex, &batch.vertices);
        self.stated_checksum().map_or(0, sum)
    }

    /// A triangle batch's term of the stated checksum.
    pub fn triangle_checksum(&self, batch: &Chunk) -> u64 {
        self.stated_checksum().map_or(0, |_| ply::face_checksum(&ply::faces(&batch.triangles)))
    }
}
