//! The plan of a job: what it reads and writes, and how it is cut into tasks.
//!
//! The caller's `options` fall into two parts. The `identity` decides the mesh: each `input` file,
//! and the `constraints`. The `settings` decide only how it is found, so they may change when a job
//! resumes. From both follow the tasks of the first stage (`sort_tasks`) and the tile size
//! (`tiling`). The `manifest` stores all of that, so that every process cuts the job in the same
//! way. Once the vertices are counted, the `border_tasks`, the `task_graph` and the output's
//! `chunks` follow without any further choice. `space` refuses a plan that the disks cannot hold.

pub(super) mod border_tasks;
pub(super) mod chunks;
pub(super) mod constraints;
pub(super) mod identity;
pub(super) mod input;
pub(super) mod manifest;
pub(super) mod options;
pub(super) mod settings;
pub(super) mod sort_tasks;
pub(super) mod space;
pub(super) mod stored_path;
pub(super) mod task_graph;
pub(super) mod tiling;
