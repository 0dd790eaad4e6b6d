//! The stages of a job, one file each, under the names that the command prints.
//!
//! A stage is a function of the [`Context`](super::context::Context), of what earlier stages have
//! left, and of the tasks to run. Its results are the files that it publishes:
//!
//! | stage | reads | publishes |
//! |---|---|---|
//! | `sort` | the inputs | sorted runs |
//! | `split` | a sample of the runs | where their order is cut into segments |
//! | `gather` | the runs | segments of distinct vertices |
//! | `index` | the segments | the index that makes them one point store |
//! | `border` | the point store | the edges around its gaps |
//! | `layout` | those, the vector files, the point store | the constraints and their vertices |
//! | `clip` | the layout, the segments | segments of the vertices in the area |
//! | `reindex` | those segments | the index that makes them the point store from here on |
//! | `tiles` | the point store | for each batch of tiles: triangles, regions, residuals |
//! | `merge` | the residuals | for each window: triangles, regions, fragments |
//! | `root` | the fragments | the last regions, and the hull |
//! | `regions` | all regions | their triangles |
//! | `encode` | the point store, all triangles | chunks in the output's format |
//! | `write` | those chunks, or what `encode` reads | the output |
//!
//! Only a job with constraints has the stages from `border` to `reindex`.

pub(super) mod border;
pub(super) mod clip;
pub(super) mod encode;
pub(super) mod gather;
pub(super) mod index;
pub(super) mod layout;
pub(super) mod merge;
pub(super) mod regions;
pub(super) mod reindex;
pub(super) mod root;
pub(super) mod sort;
pub(super) mod split;
pub(super) mod tiles;
pub(super) mod write;
