//! Runs Slurm's commands, each on the cluster that the job goes to.

use std::ffi::OsString;
use std::io::Write;
use std::process::{Command, Stdio};

use crate::error::{Error, Result};

/// Slurm's default for `MaxArraySize`, which every index must be below.
pub(super) const DEFAULT_ARRAY_SIZE: usize = 1001;
/// These would override what `submit` itself must set, in a Slurm that reads them.
const UNWANTED_VARIABLES: [&str; 4] =
    ["SBATCH_ARRAY_INX", "SBATCH_CPUS_PER_TASK", "SBATCH_OPEN_MODE", "SBATCH_QUIET"];

/// Submits the arrays of one job, and remembers them so that it can take them back.
pub(super) struct Submission {
    /// As sbatch takes them: a name, a list or `all`. Nothing for the local cluster.
    clusters: Option<String>,
    /// Whether sbatch may choose among several clusters, and so must be held to its first choice.
    had_choice: bool,
    hidden_variables: Vec<&'static str>,
    ids: Vec<String>,
}

fn names_several(clusters: &str) -> bool {
    clusters == "all" || clusters.contains(',')
}

impl Submission {
    /// sbatch will not see the `hidden_variables` of the environment.
    pub fn new(clusters: Option<&str>, hidden_variables: &[&'static str]) -> Self {
        Self {
            clusters: clusters.map(str::to_owned),
            had_choice: clusters.is_some_and(names_several),
            hidden_variables: [hidden_variables, &UNWANTED_VARIABLES].concat(),
            ids: Vec::new(),
        }
    }

    /// The least limit on arrays of the clusters, with Slurm's default for one that does not tell.
    pub fn max_array_size(&self) -> Result<usize> {
        let least = match &self.clusters {
            Some(clusters) => clusters.split(',').map(|name| array_size_on(Some(name))).min(),
            None => Some(array_size_on(None)),
        };
        least.filter(|&size| size > 0).ok_or_else(|| {
            Error::Scheduler(
                "this cluster allows no job arrays; `mintin plan` and `mintin step` work without"
                    .into(),
            )
        })
    }

    /// Returns the array's job id.
    pub fn submit(&mut self, arguments: &[OsString], script: &[u8]) -> Result<String> {
        let mut sbatch = Command::new("sbatch");
        sbatch.args(arguments);
        // An id means nothing on another cluster, so a chain of dependencies must stay on one.
        if self.had_choice && !self.ids.is_empty() {
            sbatch.args(cluster_argument(self.clusters.as_deref()));
        }
        for variable in &self.hidden_variables {
            sbatch.env_remove(variable);
        }
        let printed = call(&mut sbatch, script)?;
        // A site's wrapper may print other lines around the one with the id.
        let (id, cluster) = printed.lines().rev().find_map(parse_job_id).ok_or_else(|| {
            Error::Scheduler(format!(
                "sbatch printed no job id, but {printed:?}; look in the queue for a job named mintin-*"
            ))
        })?;
        self.ids.push(id.to_owned());
        self.clusters = cluster.map(str::to_owned).or(self.clusters.take());
        if self.clusters.as_deref().is_some_and(names_several) {
            return Err(Error::Scheduler(
                "sbatch did not say which cluster it chose; name only one".into(),
            ));
        }
        Ok(id.to_owned())
    }

    /// Takes back a chain that could not be completed. Returns what the user must be told.
    pub fn cancel(&self) -> String {
        if self.ids.is_empty() {
            return String::new();
        }
        let cluster = self.clusters.as_deref();
        let mut scancel = Command::new("scancel");
        scancel.args(cluster_argument(cluster)).args(&self.ids);
        // These are filters, with which scancel would pass over the jobs and still succeed.
        for (variable, _) in std::env::vars_os() {
            if variable.as_encoded_bytes().starts_with(b"SCANCEL_") {
                scancel.env_remove(variable);
            }
        }
        // On any other cluster, the same ids are other jobs.
        let is_cancelled = !cluster.is_some_and(names_several) && call(&mut scancel, b"").is_ok();
        let fate = if is_cancelled { "were" } else { "could not be" };
        let place = cluster.map(|name| format!(" on {name}")).unwrap_or_default();
        format!("; the jobs submitted before it ({}{place}) {fate} cancelled", self.ids.join(", "))
    }
}

fn cluster_argument(cluster: Option<&str>) -> Option<String> {
    cluster.map(|name| format!("--clusters={name}"))
}

/// Reads `ID` or `ID;CLUSTER`, or the sentence that a wrapper prints if it drops `--parsable`.
fn parse_job_id(line: &str) -> Option<(&str, Option<&str>)> {
    let line = line.trim().trim_start_matches("Submitted batch job ");
    let (id, cluster) =
        line.split_once(';').or(line.split_once(" on cluster ")).unwrap_or((line, ""));
    id.parse::<u64>().is_ok().then_some((id, Some(cluster).filter(|name| !name.is_empty())))
}

fn array_size_on(cluster: Option<&str>) -> usize {
    let mut scontrol = Command::new("scontrol");
    scontrol.args(cluster_argument(cluster)).args(["show", "config"]);
    let config = call(&mut scontrol, b"").unwrap_or_default();
    let number_after = |label: &str| {
        let value = config.split_once(label)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let size = number_after("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE);
    size.min(number_after("max_array_tasks").unwrap_or(size))
}

/// Runs one of Slurm's commands and returns what it prints.
fn call(command: &mut Command, input: &[u8]) -> Result<String> {
    let program = command.get_program().display().to_string();
    let failure = |cause: String| Error::Scheduler(format!("{program} {cause}"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command
        .spawn()
        .map_err(|error| failure(format!("cannot be run: {error}; is this a Slurm login node?")))?;
    if let Some(mut stdin) = child.stdin.take() {
        // A command that stops reading says why itself.
        let _ = stdin.write_all(input);
    }
    let output = child.wait_with_output().map_err(|error| failure(format!("was lost: {error}")))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(failure(format!("failed ({}): {}", output.status, complaint.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
