//! What a job keeps on disk: the work directory and its files, the external sort, the point store,
//! and the memory budget that they all observe.
//!
//! `directory` publishes and reads task files, which `names` tells from a user's. `sort` orders any
//! number of points along the Hilbert curve through such files, and `duplicates` joins equal ones
//! on the way. The result is the point store of `points`: blocks packed by `columns`, and read
//! through the bounded maps of `mapped`. `constraints` holds the imposed edges, and `triangles`
//! packs what the solver finds. `memory` shares out the budget.
//!
//! The store knows nothing of stages or their order; that is the pipeline's job.

mod columns;
mod constraints;
mod directory;
mod duplicates;
mod mapped;
pub(crate) mod memory;
mod names;
mod points;
pub(crate) mod sort;
pub(crate) mod triangles;

pub(crate) use constraints::{ConstraintSpill, ConstraintStore};
pub(crate) use directory::records::{FORMAT_VERSION, PackedArray, Reader, Writer};
pub(crate) use directory::{WorkDir, remove_file};
pub use duplicates::Duplicates;
pub(crate) use names::{Kind, Name};
pub(crate) use points::{Index, PointStore, StoreKind};
