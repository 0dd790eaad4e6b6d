//! Joins encoded chunks into a mesh file, in the layout that [`super::format`] describes.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::atomic::AtomicFile;
use super::encode::{EncodedChunk, Encoder};
use super::format::{CheckStop, Contents};
use super::imposed::ImposedEdge;
use super::mesh::{CHUNK_VERTICES, Chunk, Extent, MeshHeader};
use super::ordered::in_order;
use super::prj;
use super::registry::Format;
use crate::error::{Error, Result};
use crate::remedy::Warning;

/// A mesh file in the making. Dropping it before [`Self::finish`] leaves nothing behind.
pub(crate) struct MeshWriter {
    out: AtomicFile,
    format: Format,
    contents: Contents,
    /// The room that is kept for the header.
    header_bytes: usize,
    /// The offsets at which the first two sections go on.
    ends: [u64; 2],
    /// Holds the second section until the first has ended. `None` if its place in `out` is known.
    spool: Option<File>,
    /// Holds the third section, once it has a piece.
    third_spool: Option<File>,
    /// The vertices written so far.
    vertices: u64,
}

/// A mesh file that has been published.
pub(crate) struct Finished {
    pub triangles: u64,
    /// The ways in which other programs may misplace or misjudge it.
    pub warnings: Vec<Warning>,
}

impl MeshWriter {
    /// The triangles are counted as they come, whatever `header` says.
    pub fn create(path: &Path, header: &MeshHeader) -> Result<Self> {
        Self::create_as(Format::of_output(path)?, path, header)
    }

    fn create_as(format: Format, path: &Path, header: &MeshHeader) -> Result<Self> {
        format.check_size(path, header.vertices)?;
        let contents = Contents {
            header: MeshHeader { triangles: 0, ..header.clone() },
            listed_edges: 0,
            extent: Extent::EMPTY,
            checksum: 0,
            index: Vec::new(),
        };
        let out = AtomicFile::create(path)?;
        let header_bytes = format.0.header(&contents).len();
        let first_start = header_bytes as u64;
        let (spool, second_start) = match format.0.first_section_bytes(header) {
            Some(bytes) => (None, first_start + bytes + format.0.separator(&contents).len() as u64),
            None => (Some(out.scratch().map_err(Error::io("write", path))?), 0),
        };
        let ends = [first_start, second_start];
        Ok(Self {
            out,
            format,
            contents,
            header_bytes,
            ends,
            spool,
            third_spool: None,
            vertices: 0,
        })
    }

    /// What makes the chunks for [`Self::append`].
    pub fn encoder(&self) -> Encoder {
        let header = &self.contents.header;
        Encoder::new(self.format, header.frame, header.crs.as_ref(), header.max_edge)
    }

    /// Adds the next chunk.
    pub fn append(&mut self, chunk: &EncodedChunk) -> Result<()> {
        let EncodedChunk { facts, sections: [first, second, third] } = chunk;
        if facts.first_vertex != self.vertices {
            let (given, due) = (facts.first_vertex, self.vertices);
            return Err(Error::Internal(format!("a chunk starts at vertex {given}, not {due}")));
        }
        self.spool_third(third).map_err(Error::io("write", self.out.path()))?;
        let contents = &mut self.contents;
        let first = self.format.0.complete_first_section(first, contents);
        let files = [self.out.file(), self.spool.as_ref().unwrap_or(self.out.file())];
        for ((file, bytes), end) in
            files.into_iter().zip([&first[..], &second[..]]).zip(&mut self.ends)
        {
            file.write_all_at(bytes, *end).map_err(Error::io("write", self.out.path()))?;
            start_writeback(file, *end, *end + bytes.len() as u64);
            *end += bytes.len() as u64;
        }
        self.vertices += facts.vertices;
        contents.listed_edges += facts.imposed_edges;
        contents.header.triangles += facts.triangles;
        contents.extent = contents.extent.union(facts.extent);
        contents.checksum = contents.checksum.wrapping_add(facts.checksum);
        if self.format.properties().has_index {
            contents.index.push((*facts, first.len()));
        }
        Ok(())
    }

    fn spool_third(&mut self, piece: &[u8]) -> io::Result<()> {
        if piece.is_empty() {
            return Ok(());
        }
        let [first_opening, later_opening] = self.format.0.third_section_openings();
        let (spool, opening) = match &mut self.third_spool {
            Some(spool) => (spool, later_opening),
            none => (none.insert(self.out.scratch()?), first_opening),
        };
        spool.write_all(opening)?;
        spool.write_all(piece)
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

    /// Publishes the file, and its `.prj` if it needs one. That may take a copy of most of the
    /// mesh, which an error from `check_stop` ends with nothing published.
    pub fn finish(mut self, check_stop: &dyn Fn() -> Result<()>) -> Result<Finished> {
        if self.vertices != self.contents.header.vertices {
            let (given, due) = (self.vertices, self.contents.header.vertices);
            return Err(Error::Internal(format!("{given} of {due} vertices were written")));
        }
        let (given, due) = (self.contents.listed_edges, self.contents.header.imposed_edges);
        if !self.contents.header.may_list(given) {
            return Err(Error::Internal(format!("{given} of {due} imposed edges were written")));
        }
        let about_bytes = self.complete(check_stop)?;
        let (path, header) = (self.out.path().to_owned(), &self.contents.header);
        // Both files are complete before either appears.
        let prj = prj::prepare(&path, self.format, header)?;
        self.out.commit()?;
        prj.map_or(Ok(()), AtomicFile::commit)?;

        let crs = header.crs.as_ref();
        let about_prj = self.format.uses_prj().then(|| prj::warning(&path, crs)).flatten();
        let named = |Warning { text, remedy }| Warning {
            text: format!("{}: {text}", path.display()),
            remedy,
        };
        let about_mesh = self.format.0.system_warnings(crs).into_iter().chain(about_bytes);
        let warnings = about_prj.into_iter().chain(about_mesh.map(named)).collect();
        Ok(Finished { triangles: header.triangles, warnings })
    }

    /// Writes all that had to wait for the last chunk. Returns the converter's warnings.
    fn complete(&mut self, check_stop: &CheckStop) -> Result<Vec<Warning>> {
        let name = self.format.name();
        if self.format.0.needs_a_triangle() && self.contents.header.triangles == 0 {
            let cause = format!("not written: no triangle is left, and {name} needs one");
            return Err(Error::output(self.out.path(), cause));
        }
        if let Some((convert, spool)) = self.format.0.converter().zip(self.spool.as_ref()) {
            return convert(&self.contents, spool, &self.out, check_stop);
        }
        let header = self.format.0.header(&self.contents);
        if header.len() != self.header_bytes {
            return Err(Error::Internal(format!("the {name} header has changed its length")));
        }
        self.write_around_sections(&header, check_stop).map(|()| Vec::new())
    }

    /// Writes the header, the separator and the footer, and moves spooled sections into place.
    fn write_around_sections(&self, header: &[u8], check_stop: &CheckStop) -> Result<()> {
        let (mut file, failure) = (self.out.file(), || Error::io("write", self.out.path()));
        let write_at = |bytes: &[u8], at: u64| {
            self.out
                .file()
                .write_all_at(bytes, at)
                .map(|()| at + bytes.len() as u64)
                .map_err(failure())
        };
        write_at(header, 0)?;
        let after_separator = write_at(self.format.0.separator(&self.contents), self.ends[0])?;
        let mut end = if self.spool.is_some() { after_separator } else { self.ends[1] };
        for mut spool in [&self.spool, &self.third_spool].into_iter().flatten() {
            spool.rewind().and_then(|()| file.seek(io::SeekFrom::Start(end))).map_err(failure())?;
            loop {
                check_stop()?;
                let copied =
                    io::copy(&mut spool.take(COPIED_AT_ONCE), &mut file).map_err(failure())?;
                if copied == 0 {
                    break;
                }
                start_writeback(file, end, end + copied);
                end += copied;
            }
        }
        write_at(&self.format.0.footer(&self.contents), end).map(drop)
    }
}

/// A fraction of a second's work, so that a request to stop is soon seen.
const COPIED_AT_ONCE: u64 = 16 << 20;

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

/// Writes a mesh that is held in memory. Its triangles are counter-clockwise. They and the imposed
/// edges may come in any order, and its counts of vertices and triangles are taken from the slices.
pub(crate) fn write_mesh(
    path: &Path,
    header: &MeshHeader,
    vertices: &[[f64; 3]],
    triangles: &[[u64; 3]],
    imposed_edges: &[ImposedEdge],
) -> Result<Finished> {
    let mut triangles = triangles.to_vec();
    for triangle in &mut triangles {
        let lowest = (0..3).min_by_key(|&corner| triangle[corner]).unwrap_or(0);
        triangle.rotate_left(lowest);
    }
    triangles.sort_unstable();
    let mut edges = imposed_edges.to_vec();
    edges.sort_unstable_by_key(ImposedEdge::sorted_ends);
    let header = MeshHeader { vertices: vertices.len() as u64, ..header.clone() };
    let mut writer = MeshWriter::create(path, &header)?;
    let runs: Vec<_> = vertices.chunks(CHUNK_VERTICES as usize).collect();
    writer.append_all(runs.len(), |index| {
        let first_vertex = index as u64 * CHUNK_VERTICES;
        let ids = [first_vertex, first_vertex + CHUNK_VERTICES];
        let [start, end] = ids.map(|id| edges.partition_point(|edge| edge.sorted_ends()[0] < id));
        let imposed_edges = edges[start..end].to_vec();
        let [start, end] = ids.map(|id| triangles.partition_point(|triangle| triangle[0] < id));
        let (own, triangles) = (runs[index].to_vec(), triangles[start..end].to_vec());
        let mut chunk =
            Chunk { first_vertex, vertices: own, triangles, imposed_edges, foreign: Vec::new() };
        chunk.fill_foreign(|id| vertices[id as usize]);
        Ok(chunk)
    })?;
    writer.finish(&|| Ok(()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::meshes::format::{MeshFormat, Properties, Sections};
    use crate::formats::meshes::ply::Ply;

    #[test]
    fn a_stop_during_the_last_copy_publishes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let (vertices, triangles) =
            (vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], vec![[0, 1, 2]]);
        let chunk = Chunk {
            first_vertex: 0,
            vertices,
            triangles,
            imposed_edges: Vec::new(),
            foreign: Vec::new(),
        };
        for name in ["a.obj", "a.2dm", "a.xml", "a.glb"] {
            let header = MeshHeader { vertices: 3, ..MeshHeader::default() };
            let mut writer = MeshWriter::create(&folder.path().join(name), &header).unwrap();
            writer.append_all(1, |_| Ok(chunk.clone())).unwrap();
            let outcome = writer.finish(&|| Err(Error::Interrupted));
            assert!(matches!(outcome, Err(Error::Interrupted)), "{name}");
        }
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    /// Uses every part of the layout, with a letter for each vertex and each triangle.
    struct Letters {
        knows_length: bool,
    }

    impl MeshFormat for Letters {
        fn properties(&self) -> &'static Properties {
            Ply.properties()
        }

        fn header(&self, Contents { header, extent, .. }: &Contents) -> Vec<u8> {
            format!("{:3} up to {:3}:", header.triangles, extent.0[5] as u8).into_bytes()
        }

        fn encode(&self, chunk: &Chunk) -> Result<Sections> {
            Ok([vec![b'v'; chunk.vertices.len()], vec![b't'; chunk.triangles.len()], b"e".to_vec()])
        }

        fn first_section_bytes(&self, header: &MeshHeader) -> Option<u64> {
            self.knows_length.then_some(header.vertices)
        }

        fn separator(&self, _: &Contents) -> &'static [u8] {
            b"|"
        }

        fn third_section_openings(&self) -> [&'static [u8]; 2] {
            [b"/", b","]
        }

        fn footer(&self, _: &Contents) -> Vec<u8> {
            b".".to_vec()
        }
    }

    #[test]
    fn the_parts_of_a_file_come_in_order_and_its_header_knows_the_totals() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mesh");
        for format in [&Letters { knows_length: false }, &Letters { knows_length: true }] {
            let header = MeshHeader { vertices: 6, ..MeshHeader::default() };
            let mut writer = MeshWriter::create_as(Format(format), &path, &header).unwrap();
            let chunk = |index: usize| {
                let first_vertex = 3 * index as u64;
                let vertices = vec![[0.0, 0.0, 17.0 - index as f64]; 3];
                let triangles = vec![[0, 1, 2].map(|corner| first_vertex + corner)];
                Ok(Chunk { first_vertex, vertices, triangles, ..Chunk::default() })
            };
            writer.append_all(2, chunk).unwrap();
            assert_eq!(writer.finish(&|| Ok(())).unwrap().triangles, 2);
            assert_eq!(std::fs::read(&path).unwrap(), b"  2 up to  17:vvvvvv|tt/e,e.");
        }
    }
}
