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
//! | `tiles` | the point store | for each leaf of the merge tree: triangles, regions, a residual |
//! | `merge`, and root | the children's residuals | the same for each other node |
//! | `regions` | the nodes' regions | their triangles |
//! | `encode` | the point store, all triangles | chunks in the output's format |
//! | `write` | those chunks, or what `encode` reads | the output |
//!
//! The root stage is the merges at the top of the tree, so it has no file of its own. `tree_walk`
//! runs the nodes of all three stages in an order that lets them overlap.

pub(super) mod encode;
pub(super) mod gather;
pub(super) mod index;
mod merge;
pub(super) mod regions;
pub(super) mod sort;
pub(super) mod split;
mod tiles;
pub(super) mod tree_walk;
mod tree_worker;
pub(super) mod write;
