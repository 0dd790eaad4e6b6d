//! What a mesh format must provide.
//!
//! Every file is laid out alike, and any part may be empty:
//!
//! ```text
//! header | first section | separator | second section | opening | third section | footer
//! ```
//!
//! Each chunk adds a piece to each section: typically its vertices to one of the first two, its
//! triangles to the other, and its imposed edges to the third.
//! A format only makes the bytes. The writer puts them in their places.
//!
//! A format whose bytes depend on the whole mesh has a [converter](MeshFormat::converter) instead.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::atomic::AtomicFile;
use super::batches::Batches;
use super::mesh::{Chunk, Extent, MeshHeader};
use crate::error::Result;
use crate::formats::crs::Crs;
use crate::remedy::Warning;

/// The greatest vertex number in a format whose readers take it as a signed 32-bit integer.
pub(super) const MAX_I32_INDEX: u64 = i32::MAX as u64;

/// A chunk's pieces of the three sections.
pub(super) type Sections = [Vec<u8>; 3];

/// Opens the mesh at the first path, and may keep nameless files in the folder at the second.
pub(super) type Open = fn(&Path, &Path) -> Result<Box<dyn Batches>>;

/// Writes the whole output from a scratch file that holds the second section, and returns warnings.
pub(super) type Convert = fn(&Contents, &File, &AtomicFile, &CheckStop) -> Result<Vec<Warning>>;

/// Is called between the pieces of a long task, and fails if the caller wants it to end.
pub(super) type CheckStop<'a> = dyn Fn() -> Result<()> + 'a;

/// The facts about a format that hold for any mesh.
pub(super) struct Properties {
    /// As messages and `mintin info` show it.
    pub name: &'static str,
    /// In lower case, without the dot. The first is the one that help texts list.
    pub extensions: &'static [&'static str],
    /// The most vertices that it can hold.
    pub max_vertices: u64,
    /// About what a vertex and its two triangles take in a survey's mesh, to plan memory and disk.
    pub typical_bytes_per_vertex: u64,
    /// Whether encoding a chunk takes the positions of the corners that lie in other chunks.
    pub needs_foreign: bool,
    /// Whether the footer lists the chunks, so that [`Contents::index`] must be kept.
    pub has_index: bool,
    /// Whether the coordinate system goes into a `.prj` file beside the mesh.
    pub uses_prj: bool,
    /// `None` if the format can only be written.
    pub open: Option<Open>,
}

/// A mesh format. The methods that have a default serve what only some formats need.
pub(super) trait MeshFormat: Sync {
    fn properties(&self) -> &'static Properties;

    /// What sets [`Properties::max_vertices`], as a plural for a message.
    fn limited_part(&self) -> &'static str {
        "indices"
    }

    /// Whether a file without a triangle would be invalid.
    fn needs_a_triangle(&self) -> bool {
        false
    }

    /// The start of the file. It is asked for twice: before the first chunk, to reserve its place,
    /// and after the last, when the triangle count, extent and checksum are known. Both must have
    /// the same length, so pad any such number.
    fn header(&self, contents: &Contents) -> Vec<u8>;

    /// What each z is multiplied by before it is encoded.
    fn height_factor(&self, _crs: Option<&Crs>) -> f64 {
        1.0
    }

    /// Encodes a chunk, on any thread or machine, knowing nothing of the others.
    fn encode(&self, chunk: &Chunk) -> Result<Sections>;

    /// The checksum of a chunk that has been encoded as `sections`.
    fn checksum(&self, _chunk: &Chunk, _sections: &Sections) -> u64 {
        0
    }

    /// Adapts a chunk's piece of the first section to the chunks that came before it. This runs
    /// on one thread, so [`Self::encode`] should do all that it can.
    fn complete_first_section<'a>(&self, piece: &'a [u8], _earlier: &Contents) -> Cow<'a, [u8]> {
        piece.into()
    }

    /// The length of the first section, if the header tells it. The second section is then
    /// written in place, which saves a copy through a scratch file.
    fn first_section_bytes(&self, _header: &MeshHeader) -> Option<u64> {
        None
    }

    /// What stands between the first two sections. If the length of the first is known, this one's
    /// must not change as chunks come.
    fn separator(&self, _contents: &Contents) -> &'static [u8] {
        b""
    }

    /// What stands before the first piece of the third section that is not empty, and what stands
    /// before each later one.
    fn third_section_openings(&self) -> [&'static [u8]; 2] {
        [b"", b""]
    }

    /// The end of the file.
    fn footer(&self, _contents: &Contents) -> Vec<u8> {
        Vec::new()
    }

    /// If there is one, the second section is only its input, and the other parts are not written.
    fn converter(&self) -> Option<Convert> {
        None
    }

    /// The ways in which the format's readers may misplace or misjudge a mesh in this system. The
    /// writer puts the file's name before each.
    fn system_warnings(&self, _crs: Option<&Crs>) -> Vec<Warning> {
        Vec::new()
    }

    /// Whether the file at `path` is a mesh, for a format that may also hold bare points.
    fn holds_mesh(&self, _path: &Path) -> bool {
        true
    }
}

/// What the writer needs to know about an encoded chunk.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ChunkFacts {
    pub first_vertex: u64,
    pub vertices: u64,
    pub triangles: u64,
    pub imposed_edges: u64,
    /// From [`MeshFormat::checksum`].
    pub checksum: u64,
    /// Around the chunk's vertices, and any foreign corners that it holds.
    pub extent: Extent,
}

/// What the chunks written so far add up to.
pub(super) struct Contents {
    /// Its vertex count is final from the start. Its triangles are counted as they come.
    pub header: MeshHeader,
    /// The imposed edges that have come. The header counts those of the uncut mesh.
    pub listed_edges: u64,
    pub extent: Extent,
    /// The wrapping sum of the chunks' checksums.
    pub checksum: u64,
    /// Each chunk, with the length of its piece of the first section. Empty unless the format
    /// [has an index](Properties::has_index).
    pub index: Vec<(ChunkFacts, usize)>,
}
