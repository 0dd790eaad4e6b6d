//! The memory and the threads of the commands that read meshes.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use crate::cli::solve::flags::{parse_count, parse_size};
use crate::error::{Error, Result};
use crate::formats::meshes::folder_of;
use crate::store::memory::Budget;

/// What a thread takes to decode a point file, with room for the largest LAZ chunks in use.
pub(super) const POINT_READER_BYTES: u64 = 16 << 20;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Resources {
    /// The most memory to use, such as 256M or 2G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The most threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    threads: Option<usize>,
}

impl Resources {
    /// Runs `work` in a pool of as many threads as can each have `per_thread` bytes from half of
    /// the budget, after `fixed` bytes are set aside for `task`. It is told the bytes left over.
    pub fn run<T: Send>(
        &self,
        task: &str,
        fixed: u64,
        per_thread: u64,
        work: impl FnOnce(u64) -> Result<T> + Send,
    ) -> Result<T> {
        let budget = self.memory.map_or_else(|| Ok(Budget::by_default()), Budget::new)?;
        budget.admit((fixed + 2 * per_thread) as usize, || task.to_owned())?;
        let free = budget.task_bytes() as u64 - fixed;
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads = (self.threads.unwrap_or_else(cores) as u64).min(free / 2 / per_thread);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build();
        let pool = pool.map_err(|error| Error::Memory(format!("cannot start threads: {error}")))?;
        pool.install(|| work(free - threads * per_thread))
    }
}

/// The folder for nameless scratch files: beside `file` if it may be written, since a node's
/// temporary folder is often memory.
pub(super) fn scratch_beside(file: &Path) -> PathBuf {
    let folder = folder_of(file);
    rustix::fs::access(folder, Access::WRITE_OK).map_or(std::env::temp_dir(), |()| folder.into())
}
