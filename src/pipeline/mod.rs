//! The stages as tasks, and where they run.
//!
//! Every task reads finished files in the work directory and publishes its own, so the directory
//! alone says what is left to do. One process runs all tasks, or many run a share each.

mod backlog;
mod in_memory;
mod ingest;
mod job;
mod ledger;
mod manifest;
mod nodes;
pub(crate) mod polygon;
mod progress;
mod regions;
mod report;
mod run;
mod space;
mod spills;
#[cfg(feature = "cli")]
pub(crate) mod steps;
mod tiling;
mod totals;
mod tree;
mod workers;
mod workspace;
mod write;

#[cfg(feature = "cli")]
pub(crate) use {job::available_threads, run::solve, workers::pool, workspace::holds_work};

pub use in_memory::{Mesh, triangulate, triangulate_with_effort};
pub use job::Job;
pub use polygon::Polygon;
pub use progress::{Progress, Stage};
pub use report::Report;
