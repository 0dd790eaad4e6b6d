//! What a job keeps on disk: the work directory and its files, the external sort, the point store,
//! and the memory budget that they all observe.

mod columns;
mod directory;
mod duplicates;
mod mapped;
pub(crate) mod memory;
mod names;
mod points;
mod publisher;
mod records;
pub(crate) mod sort;
pub(crate) mod triangles;

pub(crate) use directory::{WorkDir, remove_file};
pub use duplicates::Duplicates;
pub(crate) use names::{Kind, Name};
pub(crate) use points::{Index, PointStore};
pub(crate) use records::{FORMAT_VERSION, Reader, Writer};
