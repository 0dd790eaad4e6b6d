//! What Slurm will grant each task, which must hold the step's memory budget.
//!
//! Without a word from the user, the script asks for the budget and the threads. A user's own
//! request replaces the script's, since `--mem`, `--mem-per-cpu` and `--mem-per-gpu` exclude each
//! other, as do `--cpus-per-task` and `--cpus-per-gpu`.

use super::sbatch_options::{SbatchOptions, Setting};
use crate::error::{Error, Result};
use crate::store::memory::describe_bytes;

const MEMORY_OPTIONS: [&str; 3] = ["mem", "mem-per-cpu", "mem-per-gpu"];
const MEGABYTE: u64 = 1 << 20;

/// A request for processors and memory that is known to hold a step.
pub(super) struct Allocation {
    /// The `#SBATCH` lines for what the user has not asked for.
    pub directives: String,
    /// The variables that ask for memory in another way than the command line does.
    pub overridden_variables: Vec<&'static str>,
    pub warning: Option<String>,
}

impl Allocation {
    /// Fails if Slurm would grant less than `budget` bytes, and so kill a step that used them.
    pub fn new(options: &SbatchOptions, budget: u64, threads: usize) -> Result<Self> {
        let cpus = cpus(options, threads as u64)?;
        let mut directives = String::new();
        if options.get("cpus-per-gpu").is_none() {
            directives += &format!("#SBATCH --cpus-per-task={threads}\n");
        }
        let requests = MEMORY_OPTIONS.map(|name| options.get(name));
        let (typed, inherited): (Vec<_>, Vec<_>) =
            requests.into_iter().flatten().partition(|setting| setting.variable.is_none());
        match if typed.is_empty() { &inherited[..] } else { &typed[..] } {
            [] => directives += &format!("#SBATCH --mem={}M\n", budget.div_ceil(MEGABYTE)),
            [request] => check_memory(options, request, cpus, budget)?,
            [first, second, ..] => {
                return Err(Error::Usage(format!(
                    "{first} and {second}: sbatch takes only one of them"
                )));
            }
        }
        let overridden = inherited.iter().filter(|_| !typed.is_empty());
        Ok(Self {
            directives,
            overridden_variables: overridden.filter_map(|setting| setting.variable).collect(),
            warning: (cpus < threads as u64).then(|| {
                format!("each task runs {threads} threads, but sbatch asks for CPUs for {cpus}; lower --threads")
            }),
        })
    }
}

fn check_memory(options: &SbatchOptions, request: &Setting, cpus: u64, budget: u64) -> Result<()> {
    let each = parse_memory(&request.value).ok_or_else(|| {
        Error::Usage(format!("{request}: expected a whole number, and K, M, G or T"))
    })?;
    let (count, unit) = match request.name {
        "mem-per-cpu" => (cpus, "CPU"),
        "mem-per-gpu" => (gpus(options, request)?, "GPU"),
        _ => (1, "node"),
    };
    let granted = each.saturating_mul(count);
    // Zero asks for all the memory of the node.
    if each == 0 || granted >= budget {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "{request} grants a task {} on {count} {unit}{}, but its budget is {}; lower --memory, or \
         raise that to {}M",
        describe_bytes(granted),
        if count == 1 { "" } else { "s" },
        describe_bytes(budget),
        budget.div_ceil(count * MEGABYTE),
    )))
}

/// A size as Slurm reads it: megabytes, unless it has a unit.
fn parse_memory(text: &str) -> Option<u64> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let shift = match unit.to_ascii_uppercase().as_str() {
        "K" | "KB" | "KIB" => 10,
        "" | "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return None,
    };
    digits.parse::<u64>().ok()?.checked_mul(1 << shift)?.checked_next_multiple_of(MEGABYTE)
}

/// The CPUs that a task gets at least.
fn cpus(options: &SbatchOptions, threads: u64) -> Result<u64> {
    let count = |setting: &Setting| {
        let count = setting.value.parse::<u16>().ok().filter(|&count| count > 0);
        let refusal = || Error::Usage(format!("{setting}: expected a number of CPUs"));
        count.map(u64::from).ok_or_else(refusal)
    };
    match (options.get("cpus-per-task"), options.get("cpus-per-gpu")) {
        (Some(per_task), _) => count(per_task),
        (None, Some(per_gpu)) => Ok(count(per_gpu)? * gpus(options, per_gpu)?),
        (None, None) => Ok(threads),
    }
}

/// The GPUs that the task's node gets at least, by which `request` is multiplied.
fn gpus(options: &SbatchOptions, request: &Setting) -> Result<u64> {
    let in_setting = |name: &str| {
        let entries = options.get(name)?.value.split(',');
        let is_gpu = |entry: &&str| {
            name != "gres" || entry.trim_start_matches("gres/").split(':').next() == Some("gpu")
        };
        // An entry is `[gpu:][TYPE:]COUNT`, and the count may be left out for one.
        let count = |entry: &str| entry.rsplit(':').next()?.parse::<u16>().ok();
        let all: u64 =
            entries.filter(is_gpu).map(|entry| u64::from(count(entry).unwrap_or(1))).sum();
        // Those of a whole job may be spread over its nodes.
        let is_spread = name == "gpus" && options.get("nodes").is_some_and(|n| n.value != "1");
        Some(if is_spread { all.min(1) } else { all })
    };
    let names = ["gpus", "gpus-per-node", "gpus-per-socket", "gpus-per-task", "gres"];
    let least = names.into_iter().filter_map(in_setting).filter(|&count| count > 0).min();
    least.ok_or_else(|| {
        Error::Usage(format!(
            "{request}: no GPU is asked for, so what a task gets is unknown; leave it out, and \
             --memory and --threads decide"
        ))
    })
}
