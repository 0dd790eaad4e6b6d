//! The memory and the threads of the commands that read meshes.

use crate::cli::solve::flags::{parse_count, parse_size};
use crate::error::Result;
use crate::products::resources;
pub(super) use crate::products::resources::{POINT_READER_BYTES, scratch_beside};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Resources {
    /// The most memory to use, such as 256M or 2G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub threads: Option<usize>,
}

impl Resources {
    /// [`resources::Resources::run`], within the limits that the flags set.
    pub fn run<T: Send>(
        &self,
        task: &str,
        fixed: u64,
        per_thread: u64,
        work: impl FnOnce(u64) -> Result<T> + Send,
    ) -> Result<T> {
        let Self { memory, threads } = *self;
        resources::Resources { memory, threads }.run(task, fixed, per_thread, work)
    }
}
