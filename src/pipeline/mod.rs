//! The stages as tasks, and where they run.
//!
//! Every task reads finished files in the work directory and publishes its own, so the directory
//! alone says what is left to do. One process runs all tasks, or many run a share each.

mod backlog;
mod in_memory;
mod ingest;
mod job;
mod kernel;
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
mod tree;
mod workers;
mod workspace;
mod write;

pub(crate) use api::*;
#[cfg(feature = "cli")]
pub(crate) use {
    job::available_threads, kernel::skeleton, run::solve, workers::pool, workspace::holds_work,
};

pub(crate) mod api {
    pub use super::in_memory::{Mesh, triangulate, triangulate_with_effort};
    pub use super::job::Job;
    pub use super::polygon::Polygon;
    pub use super::progress::{Progress, Stage};
    pub use super::report::Report;
    pub use crate::store::Duplicates;
}
