//! Opens a mesh of any readable format, to be checked, drawn or described.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::batches::Batches;
use super::mesh::{CHUNK_VERTICES, Chunk, Extent};
use super::ply::crs_comment;
use super::records;
use super::registry::Format;
use crate::error::{Error, Result};
use crate::formats::crs::{CommonCrs, Crs};
use crate::remedy::Warning;

/// What a triangle takes in a batch, with its share of the corners and of the caller's tables.
const BYTES_PER_TRIANGLE: u64 = 200;

/// An open mesh. It has the methods of [`Batches`] too.
pub(crate) struct MeshFile {
    path: PathBuf,
    format: Format,
    batches: Box<dyn Batches>,
}

impl Deref for MeshFile {
    type Target = dyn Batches;

    fn deref(&self) -> &Self::Target {
        &*self.batches
    }
}

impl MeshFile {
    /// A text mesh is first turned into nameless binary files in the folder `scratch`.
    pub fn open(path: &Path, scratch: &Path) -> Result<Self> {
        // Opening a pipe could wait for ever, and the readers need to seek.
        if !path.metadata().map_err(Error::io("open", path))?.is_file() {
            return Err(Error::input(path, "not a regular file"));
        }
        let format = Format::named_by(path);
        let Some((format, open)) = format.zip(format.and_then(|format| format.properties().open))
        else {
            let endings = Format::readable_endings();
            return Err(Error::input(path, format!("a mesh to read must be {endings}")));
        };
        Ok(Self { path: path.to_owned(), format, batches: open(path, scratch)? })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// The coordinate system, from the file and any `.prj` that its format uses. The warning tells
    /// of a `.prj` that was passed over, since it is damaged or contradicts the file.
    pub fn crs(&self) -> (Option<Crs>, Option<Warning>) {
        let (own, prj) = (self.header().crs.clone(), self.path.with_extension("prj"));
        if !self.format.uses_prj() || !prj.is_file() {
            return (own, None);
        }
        // A comment may have changed the names by which systems are compared.
        let agree = |own: &Crs, beside: &Crs| {
            crs_comment(own) == crs_comment(beside)
                || CommonCrs::of(own, &self.path).merge(CommonCrs::of(beside, &prj)).is_ok()
        };
        match (own, Crs::from_file(&prj)) {
            (own, Err(error)) => (own, Some(Warning::new(error.to_string()))),
            (Some(own), Ok(beside)) if !agree(&own, &beside) => {
                let (prj, mesh) = (prj.display(), self.path.display());
                let text =
                    format!("{prj}: not used, since it states {beside}, but {mesh} states {own}");
                (Some(own), Some(Warning::new(text)))
            }
            // Only the `.prj` has the height system.
            (_, Ok(beside)) => (Some(beside), None),
        }
    }

    /// About the most memory that a thread needs to work on one batch.
    pub fn bytes_per_batch(&self) -> u64 {
        BYTES_PER_TRIANGLE * self.largest_batch().max(2 * CHUNK_VERTICES)
    }

    /// The box around all vertices. Uses the current rayon pool.
    pub fn extent(&self) -> Result<Extent> {
        let of_batch = |index| match self.indexed(index) {
            Some((extent, _)) => Ok(extent),
            None => Ok(Extent::around(self.vertex_batch(index)?.vertices)),
        };
        let batches = (0..self.vertex_batches()).into_par_iter();
        batches.map(of_batch).try_reduce(|| Extent::EMPTY, |a, b| Ok(a.union(b)))
    }

    /// A vertex batch's term of the stated checksum.
    pub fn vertex_checksum(&self, batch: &Chunk) -> u64 {
        let sum = |_| records::vertex_checksum(batch.first_vertex, &batch.vertices);
        self.stated_checksum().map_or(0, sum)
    }

    /// A triangle batch's term of the stated checksum.
    pub fn triangle_checksum(&self, batch: &Chunk) -> u64 {
        self.stated_checksum()
            .map_or(0, |_| records::face_checksum(&records::faces(&batch.triangles)))
    }
}
