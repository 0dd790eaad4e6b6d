//! The memory, the threads and the scratch folder for work on a mesh.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use rustix::fs::Access;

use crate::error::{Error, Result};
use crate::formats::meshes::folder_of;
use crate::store::memory::Budget;

/// What a thread takes to decode a point file, with room for the largest LAZ chunks in use.
pub(crate) const POINT_READER_BYTES: u64 = 16 << 20;

/// The caller's limits. `None` is half of the memory that the process may use, and all its cores.
#[derive(Clone, Copy)]
pub(crate) struct Resources {
    pub memory: Option<u64>,
    pub threads: Option<usize>,
}

impl Resources {
    /// Runs `work` in a thread pool of its own, and tells it how many bytes it has to spare.
    ///
    /// `fixed` bytes are set aside first. The pool has as many threads as can each take `per_thread`
    /// bytes from half of the rest. If not even one can, the error says that `task` needs more.
    pub fn run<T: Send>(
        self,
        task: &str,
        fixed: u64,
        per_thread: u64,
        work: impl FnOnce(u64) -> Result<T> + Send,
    ) -> Result<T> {
        if self.threads == Some(0) {
            return Err(Error::Usage("the number of threads must be at least 1".into()));
        }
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

/// The folder for nameless scratch files: beside `file` if it may be written, since a cluster
/// node's temporary folder is often memory.
pub(crate) fn scratch_beside(file: &Path) -> PathBuf {
    let folder = folder_of(file);
    rustix::fs::access(folder, Access::WRITE_OK).map_or(std::env::temp_dir(), |()| folder.into())
}
