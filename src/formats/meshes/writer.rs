//! Joins encoded chunks into a mesh file.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::{
    AtomicFile, CHUNK_VERTICES, Chunk, EncodedChunk, Encoder, Format, MeshHeader, geojson,
    in_order, mwt, obj, ply, prj, two_dm,
};
use crate::error::{Error, Result};

pub(crate) struct MeshWriter {
    out: AtomicFile,
    format: Format,
    header: MeshHeader,
    /// Where each section goes on. PLY's second has a known place in `out`.
    ends: [u64; 2],
    /// The second section of a text format, which waits here until the first has ended.
    spool: Option<File>,
    index: Vec<mwt::IndexEntry>,
    vertices: u64,
    checksum: u64,
}

impl MeshWriter {
    /// The triangles are counted as they come, whatever `header` says.
    pub fn create(path: &Path, header: &MeshHeader) -> Result<Self> {
        let format = Format::of_output(path)?;
        format.check_size(path, header.vertices)?;
        let header = MeshHeader { triangles: 0, ..header.clone() };
        let start = match format {
            Format::Ply => ply::header(&header, 0).into_bytes(),
            Format::Mwt => mwt::PREAMBLE.to_vec(),
            Format::Obj => obj::header(&header).into_bytes(),
            Format::TwoDm => two_dm::HEADER.into(),
            Format::GeoJson => geojson::header(&header).into_bytes(),
        };
        let mut out = AtomicFile::create(path)?;
        out.write_all(&start).map_err(Error::io("write", path))?;
        let spool = matches!(format, Format::Obj | Format::TwoDm).then(|| out.scratch());
        let spool = spool.transpose().map_err(Error::io("write", path))?;
        let mut ends = [start.len() as u64, 0];
        if format == Format::Ply {
            ends[1] = ends[0] + header.vertices * ply::VERTEX_BYTES as u64;
        }
        Ok(Self { out, format, header, ends, spool, index: Vec::new(), vertices: 0, checksum: 0 })
    }

    pub fn encoder(&self) -> Encoder {
        Encoder::new(self.format, self.header.frame, self.header.max_edge)
    }

    /// Adds the next chunk.
    pub fn append(&mut self, chunk: &EncodedChunk) -> Result<()> {
        let EncodedChunk { facts, sections: [first, second] } = chunk;
        if facts.first_vertex != self.vertices {
            let (given, due) = (facts.first_vertex, self.vertices);
            return Err(Error::Internal(format!("a chunk starts at vertex {given}, not {due}")));
        }
        let numbered;
        let first: &[u8] = match self.format {
            Format::TwoDm => {
                numbered = two_dm::number_elements(first, self.header.triangles);
                &numbered
            }
            Format::GeoJson if self.header.triangles == 0 => first.get(1..).unwrap_or_default(),
            _ => first,
        };
        if self.format == Format::Mwt {
            self.index.push(mwt::IndexEntry::new(facts, first.len()));
        }
        let files = [self.out.file(), self.spool.as_ref().unwrap_or(self.out.file())];
        for ((file, bytes), end) in files.into_iter().zip([first, second]).zip(&mut self.ends) {
            file.write_all_at(bytes, *end).map_err(Error::io("write", self.out.path()))?;
            start_writeback(file, *end, *end + bytes.len() as u64);
            *end += bytes.len() as u64;
        }
        self.vertices += facts.vertices;
        self.header.triangles += facts.triangles;
        self.checksum = self.checksum.wrapping_add(facts.checksum);
        Ok(())
    }

    /// Encodes `chunk(0)` to `chunk(count - 1)` on the current rayon pool and appends them.
    /// `chunk` must not use rayon.
    pub fn append_all(
        &mut self,
        count: usize,
        chunk: impl Fn(usize) -> Result<Chunk> + Sync,
    ) -> Result<()> {
        let encoder = self.encoder();
        in_order(count, |index| encoder.encode(chunk(index)?), |encoded| self.append(&encoded))
    }

    /// Publishes the file, and its `.prj` if it needs one. Returns the triangles written.
    pub fn finish(mut self) -> Result<u64> {
        if self.vertices != self.header.vertices {
            let (given, due) = (self.vertices, self.header.vertices);
            return Err(Error::Internal(format!("{given} of {due} vertices were written")));
        }
        self.write_ending().map_err(Error::io("write", self.out.path()))?;
        let prj = prj::prepare(self.out.path(), self.format, &self.header)?;
        self.out.commit()?;
        prj.map_or(Ok(()), AtomicFile::commit)?;
        Ok(self.header.triangles)
    }

    fn write_ending(&mut self) -> io::Result<()> {
        let mut file = self.out.file();
        file.seek(io::SeekFrom::Start(self.ends[0]))?;
        match (self.format, &mut self.spool) {
            (_, Some(spool)) => io::copy(spool, &mut file).map(drop),
            (Format::Ply, _) => {
                file.write_all_at(ply::header(&self.header, self.checksum).as_bytes(), 0)
            }
            (Format::Mwt, _) => file.write_all(&mwt::ending(&self.header, &self.index)),
            _ => file.write_all(geojson::FOOTER.as_bytes()),
        }
    }
}

/// Has the disk start on each megabyte that `start..end` completes, so that the final sync is short.
#[cfg(target_os = "linux")]
fn start_writeback(file: &File, start: u64, end: u64) {
    const UNIT: u64 = 1 << 20;
    let (start, end) = (start / UNIT * UNIT, end / UNIT * UNIT);
    if let Some(length) = std::num::NonZeroU64::new(end - start) {
        let _ = rustix::fs::fadvise(file, start, Some(length), rustix::fs::Advice::DontNeed);
    }
}

#[cfg(not(target_os = "linux"))]
fn start_writeback(_: &File, _: u64, _: u64) {}

/// Writes a mesh that is held in memory. Its triangles are counter-clockwise, in any order, and
/// its counts are taken from the slices. Returns the triangles written.
pub(crate) fn write_mesh(
    path: &Path,
    header: &MeshHeader,
    vertices: &[[f64; 3]],
    triangles: &[[u64; 3]],
) -> Result<u64> {
    let mut triangles = triangles.to_vec();
    for triangle in &mut triangles {
        let lowest = (0..3).min_by_key(|&corner| triangle[corner]).unwrap_or(0);
        triangle.rotate_left(lowest);
    }
    triangles.sort_unstable();
    let header = MeshHeader { vertices: vertices.len() as u64, ..header.clone() };
    let mut writer = MeshWriter::create(path, &header)?;
    let runs: Vec<_> = vertices.chunks(CHUNK_VERTICES as usize).collect();
    writer.append_all(runs.len(), |index| {
        let first_vertex = index as u64 * CHUNK_VERTICES;
        let [start, end] = [first_vertex, first_vertex + CHUNK_VERTICES]
            .map(|id| triangles.partition_point(|triangle| triangle[0] < id));
        let (own, triangles) = (runs[index].to_vec(), triangles[start..end].to_vec());
        let mut chunk = Chunk { first_vertex, vertices: own, triangles, foreign: Vec::new() };
        chunk.fill_foreign(|id| vertices[id as usize]);
        Ok(chunk)
    })?;
    writer.finish()
}
