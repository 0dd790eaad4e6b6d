//! How the memory budget is shared out, and what the machine and the process have.
//!
//! The [`Budget`] is not enforced by an allocator. Each task knows its own peak in advance, and the
//! budget says how many may run at once, or refuses one that cannot run even alone.

use std::fs;
use std::path::Path;

use rustix::process::Resource;

use super::mapped::WINDOW_BYTES;
use crate::error::{Error, Result};

const MEGABYTE: u64 = 1 << 20;
/// The program's code, its libraries, and the lists of tasks.
const PROGRAM_BYTES: u64 = 14 * MEGABYTE;
/// A thread with less would spend its time on the seams between tiny tiles.
const MIN_THREAD_BYTES: u64 = 32 * MEGABYTE;
/// The least budget that leaves one thread its [`MIN_THREAD_BYTES`].
const MIN_BUDGET: u64 = 64 * MEGABYTE;
/// In a refusal, these words come before the budget that would be enough.
pub(crate) const NEEDED_BUDGET: &str = "; that needs ";

/// A bound on the resident memory of the process.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(u64);

impl Budget {
    pub fn new(bytes: u64) -> Result<Self> {
        if bytes < MIN_BUDGET {
            let (given, least) = (describe_bytes(bytes), MIN_BUDGET / MEGABYTE);
            return Err(Error::Memory(format!(
                "a memory budget of {given} is too small; it must be at least {least}M"
            )));
        }
        Ok(Self(bytes))
    }

    /// Half of what the process may use. The rest serves the page cache, and other programs.
    pub fn by_default() -> Self {
        Self((available_bytes() / 2).max(MIN_BUDGET))
    }

    pub fn bytes(self) -> u64 {
        self.0
    }

    /// For the resident pages of the point store.
    pub fn mapped_bytes(self) -> usize {
        (self.0 / 16).clamp(4 * WINDOW_BYTES as u64, 256 * MEGABYTE) as usize
    }

    /// For all running tasks together. An eighth of the budget is kept back for stacks, and for
    /// what the allocator holds on to.
    pub fn task_bytes(self) -> usize {
        (self.0 - self.0 / 8 - PROGRAM_BYTES) as usize - self.mapped_bytes()
    }

    /// How many of `threads` can each hold `bytes` at once. At least one.
    pub fn workers(self, threads: usize, bytes: usize) -> usize {
        (self.task_bytes() / bytes.max(1)).clamp(1, threads)
    }

    /// How many of `threads` are worth starting.
    pub fn threads(self, threads: usize) -> usize {
        self.workers(threads, MIN_THREAD_BYTES as usize)
    }

    /// Fails unless a task that needs `bytes` can run, if need be alone. The error names the
    /// `task`, and a budget that would be enough.
    pub fn admit(self, bytes: usize, task: impl FnOnce() -> String) -> Result<()> {
        if bytes <= self.task_bytes() {
            return Ok(());
        }
        let budgets = (self.0.div_ceil(MEGABYTE)..).step_by(16);
        let enough = budgets.map(|megabytes| Self(megabytes * MEGABYTE));
        let needed = enough.into_iter().find(|budget| bytes <= budget.task_bytes());
        Err(Error::Memory(format!(
            "a memory budget of {} is too small for {}{NEEDED_BUDGET}{}M",
            describe_bytes(self.0),
            task(),
            needed.map_or(0, |budget| budget.0 / MEGABYTE)
        )))
    }
}

/// For example `1.5 GiB`.
pub(crate) fn describe_bytes(bytes: u64) -> String {
    match (bytes.max(1).ilog2() / 10).min(4) as usize {
        0 => format!("{bytes} bytes"),
        power => {
            let unit = ["KiB", "MiB", "GiB", "TiB"][power - 1];
            format!("{:.1} {unit}", bytes as f64 / (1u64 << (10 * power)) as f64)
        }
    }
}

/// The least of the machine's memory, the control groups' limits and the process's own.
fn available_bytes() -> u64 {
    /// For systems that do not say.
    const ASSUMED_BYTES: u64 = 4 << 30;
    let machine = kilobyte_field("/proc/meminfo", "MemTotal:").unwrap_or(ASSUMED_BYTES);
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = cgroup_limit("/sys/fs/cgroup".as_ref(), &membership);
    let own = [Resource::As, Resource::Data].map(|kind| rustix::process::getrlimit(kind).current);
    own.into_iter().chain([group]).flatten().fold(machine, u64::min)
}

/// The tightest limit on the process's groups and their ancestors, in either version of cgroups.
fn cgroup_limit(root: &Path, membership: &str) -> Option<u64> {
    let mut files = Vec::new();
    for line in membership.lines() {
        let Some((controllers, group)) =
            line.split_once(':').and_then(|(_, rest)| rest.split_once(":/"))
        else {
            continue;
        };
        for group in Path::new(group).ancestors() {
            if controllers.is_empty() {
                files.extend(["memory.max", "memory.high"].map(|file| root.join(group).join(file)));
            } else if controllers.split(',').any(|controller| controller == "memory") {
                files.push(root.join("memory").join(group).join("memory.limit_in_bytes"));
            }
        }
    }
    files.iter().filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

/// The bytes in a line such as `MemTotal: 1024 kB` of a file under `/proc`.
fn kilobyte_field(file: &str, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The process's peak resident memory, or zero where the system does not say.
pub(crate) fn peak_rss_bytes() -> u64 {
    kilobyte_field("/proc/self/status", "VmHWM:").unwrap_or(0)
}

/// Left alone, glibc learns to keep up to 64 MiB of freed memory for each thread. This holds for
/// the whole process, so it is for the command to call, before it starts any thread.
#[cfg(feature = "cli")]
pub(crate) fn limit_allocator_slack() {
    // SAFETY: the calls take no pointer, and only set thresholds.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_limits_a_control_group() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/job/step/memory.max", "max"),
            ("slurm/job/memory.max", "3000"),
            ("slurm/memory.max", "9000"),
            ("memory/box/memory.limit_in_bytes", "2000"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{limit}\n")).unwrap();
        }
        assert_eq!(cgroup_limit(root.path(), "0::/slurm/job/step\n"), Some(3000));
        assert_eq!(cgroup_limit(root.path(), "4:cpu,memory:/box/inner\n0::/\n"), Some(2000));
        assert_eq!(cgroup_limit(root.path(), "1:cpu:/box\n0::/\n"), None);
    }

    #[test]
    fn a_refusal_names_a_budget_that_is_enough() {
        let least = Budget::new(MIN_BUDGET).unwrap();
        assert!(least.task_bytes() as u64 >= MIN_THREAD_BYTES);
        let refusal = least.admit(300 << 20, || "a merge".into()).unwrap_err().to_string();
        let megabytes: u64 =
            refusal.rsplit(' ').next().unwrap().trim_end_matches('M').parse().unwrap();
        assert!(Budget(megabytes * MEGABYTE).task_bytes() >= 300 << 20, "{refusal}");
    }
}
