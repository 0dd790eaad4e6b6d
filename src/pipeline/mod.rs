//! Scheduling: which work a job consists of, in what order it runs, and on which threads.
//!
//! The geometry is in `solver`, and the file formats are in `formats`. This module cuts a job into
//! *tasks*, grouped into the [`Stage`]s that the command prints. Every task reads finished files in
//! the work directory and publishes its own, so the directory alone says what is left to do. That
//! one mechanism bounds the memory, lets a killed job resume, and spreads a job over a cluster.
//!
//! From the top down, each part uses only those after it:
//!
//! | part | job |
//! |---|---|
//! | `job`, `constrained`, `in_memory`, `polygon`, `solve_options` | The public entries: files, a slice of points with or without constraints, a polygon. |
//! | `single_process`, `steps` | Run all tasks in this process, or a share of one stage's. |
//! | `workspace`, `lock` | Claim the work directory, and begin or resume the job in it. |
//! | `dispatch`, `pending` | Run given tasks of a stage; find those that are missing. |
//! | `stages` | One file for each stage. |
//! | `report`, `costs` | What the job has found, and what it took. |
//! | `result_index`, `region_tasks` | What the finished tasks have found, and where it is. |
//! | `task_files`, `context` | What passes between stages, and what all of them may use. |
//! | `plan` | Fixes how the job is cut into tasks. |
//! | `totals`, `border`, `progress`, `workers` | Sums over the mesh and its border, the caller's callback, and threads. |

mod border;
mod constrained;
mod context;
mod costs;
#[cfg(all(test, feature = "cli"))]
mod damaged_polygons;
mod dispatch;
mod in_memory;
mod job;
mod lock;
mod pending;
mod plan;
pub(crate) mod polygon;
mod progress;
mod region_tasks;
mod report;
mod result_index;
mod single_process;
mod solve_options;
mod stages;
#[cfg(feature = "cli")]
pub(crate) mod steps;
mod task_files;
mod totals;
mod workers;
mod workspace;

#[cfg(feature = "python")]
pub(crate) use {
    constrained::triangulate_constrained_in, in_memory::triangulate_in, plan::constraints::Role,
};
#[cfg(feature = "cli")]
pub(crate) use {
    plan::settings::{Cluster, available_threads},
    plan::stored_path::StoredPath,
    single_process::solve,
    workers::pool,
    workspace::holds_work,
};

pub use constrained::{ConstrainedMesh, Constraints, triangulate_constrained};
pub use in_memory::{Mesh, triangulate, triangulate_with, triangulate_with_effort};
pub use job::Job;
pub use polygon::Polygon;
pub use progress::{Progress, Stage};
pub use report::{ConstraintReport, Report};
pub use solve_options::SolveOptions;
