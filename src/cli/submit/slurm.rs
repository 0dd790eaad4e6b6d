//! Slurm's scripts and commands.
//!
//! No path goes into an `#SBATCH` line, whose quoting is Slurm's own. Paths are either arguments of
//! sbatch, which no shell sees, or quoted words of the script.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::cli::status::ranges;
use crate::error::{Error, Result};
use crate::pipeline::Stage;

/// Slurm's default for `MaxArraySize`, which every index must be below.
pub(super) const DEFAULT_ARRAY_SIZE: usize = 1001;

/// Tasks of one stage that fit one job array.
pub(super) struct Array<'a> {
    pub stage: Stage,
    pub tasks: &'a [usize],
    /// The task that the index zero stands for.
    offset: usize,
}

impl<'a> Array<'a> {
    pub fn new(stage: Stage, tasks: &'a [usize], max_size: usize) -> Self {
        Self { stage, tasks, offset: tasks[0] / max_size * max_size }
    }
}

/// What all arrays of a job have in common. The paths are absolute.
pub(super) struct Site {
    pub program: PathBuf,
    pub work_dir: PathBuf,
    pub local_dir: Option<PathBuf>,
    pub memory_bytes: u64,
    pub threads: usize,
    pub sbatch_args: Vec<OsString>,
}

impl Site {
    pub fn log_folder(&self) -> PathBuf {
        self.work_dir.join("logs")
    }

    /// A task's log has this name, with its index and `.log` added.
    fn log_stem(&self, array: &Array) -> PathBuf {
        self.log_folder().join(match array.offset {
            0 => format!("{}-", array.stage),
            offset => format!("{}-{offset}+", array.stage),
        })
    }

    /// The defaults are directives, so that the user's arguments override them.
    fn script(&self, array: &Array) -> Vec<u8> {
        let Array { stage, offset, .. } = array;
        let (megabytes, threads) = (self.memory_bytes.div_ceil(1 << 20), self.threads);
        let directives = format!(
            "#!/bin/sh\n\
             #SBATCH --job-name=mintin-{stage}\n\
             #SBATCH --nodes=1\n\
             #SBATCH --ntasks=1\n\
             #SBATCH --cpus-per-task={threads}\n\
             #SBATCH --mem={megabytes}M\n\
             #SBATCH --requeue\n\
             #SBATCH --open-mode=append\n\
             #SBATCH --kill-on-invalid-dep=yes\n"
        );
        let local_dir =
            self.local_dir.as_ref().map(|folder| [b" --local-dir ", &*quote(folder)].concat());
        // With exec, Slurm's signals reach the step and not a shell.
        [
            directives.as_bytes(),
            b"log=",
            &quote(self.log_stem(array)),
            b"\"$SLURM_ARRAY_TASK_ID\".log\nexec ",
            &quote(&self.program),
            b" step --work-dir ",
            &quote(&self.work_dir),
            format!(" --stage {stage} --task $((SLURM_ARRAY_TASK_ID + {offset}))").as_bytes(),
            &local_dir.unwrap_or_default(),
            b" --log-name \"$log\" >>\"$log\" 2>&1\n",
        ]
        .concat()
    }

    /// Of two equal options the later counts, so a user's `--dependency` holds back the first stage.
    fn arguments(&self, array: &Array, after: &[String]) -> Vec<OsString> {
        let indices: Vec<_> = array.tasks.iter().map(|task| task - array.offset).collect();
        let mut arguments = vec![output_argument(&self.log_stem(array))];
        arguments.extend(self.sbatch_args.iter().cloned());
        arguments.extend(["--parsable".into(), format!("--array={}", ranges(&indices)).into()]);
        if !after.is_empty() {
            arguments.push(format!("--dependency=afterok:{}", after.join(":")).into());
        }
        arguments
    }

    /// The submission as a shell command.
    pub fn describe(&self, array: &Array, after: &[String]) -> Vec<u8> {
        let words: Vec<_> = self.arguments(array, after).iter().map(quote).collect();
        [b"sbatch ", &*words.join(&b' '), b" <<'SCRIPT'\n", &self.script(array), b"SCRIPT\n\n"]
            .concat()
    }

    /// Returns the array's job id.
    pub fn submit(&self, array: &Array, after: &[String]) -> Result<String> {
        let printed = call("sbatch", &self.arguments(array, after), &self.script(array))?;
        // The line is `ID` or `ID;CLUSTER`. A site's wrapper may print others around it.
        let mut ids = printed.lines().filter_map(|line| line.trim().split(';').next());
        let id = ids.rfind(|id| id.parse::<u64>().is_ok());
        let no_id = || Error::Scheduler(format!("sbatch printed no job id, but {printed:?}"));
        id.map(str::to_owned).ok_or_else(no_id)
    }
}

/// Sends Slurm's own messages, such as that of a time limit, to the task's log.
fn output_argument(log_stem: &Path) -> OsString {
    let stem = log_stem.as_os_str().as_bytes();
    // A backslash anywhere in a pattern turns off all replacement, that of the index too.
    if stem.contains(&b'\\') {
        return "--output=/dev/null".into();
    }
    let escaped = stem.split(|&byte| byte == b'%').collect::<Vec<_>>().join(&b"%%"[..]);
    OsString::from_vec([b"--output=", &*escaped, b"%a.log"].concat())
}

/// One word for `sh`.
fn quote(word: impl AsRef<std::ffi::OsStr>) -> Vec<u8> {
    let quoted = shlex::bytes::try_quote(word.as_ref().as_bytes());
    quoted.expect("neither arguments nor paths hold a NUL").into_owned()
}

pub(super) fn quote_lossy(path: &Path) -> String {
    String::from_utf8_lossy(&quote(path)).into_owned()
}

/// Refuses the arguments that would replace the script or its tasks.
pub(super) fn check_arguments(arguments: &[OsString]) -> Result<()> {
    let is_ours = |argument: &&OsString| {
        ["--array", "-a", "--wrap"]
            .iter()
            .any(|flag| argument.as_bytes().starts_with(flag.as_bytes()))
    };
    match arguments.iter().find(is_ours) {
        Some(argument) => Err(Error::Usage(format!(
            "{}: submit makes the script and the arrays itself; --tasks sets their size",
            argument.display()
        ))),
        None => Ok(()),
    }
}

/// The cluster's limit on arrays, or Slurm's default if it does not tell.
pub(super) fn max_array_size() -> Result<usize> {
    let config = call("scontrol", &["show".into(), "config".into()], b"").unwrap_or_default();
    let number_after = |label: &str| {
        let value = config.split_once(label)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let size = number_after("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE);
    match size.min(number_after("max_array_tasks").unwrap_or(size)) {
        0 => Err(Error::Scheduler(
            "this cluster allows no job arrays; `mintin plan` and `mintin step` work without"
                .into(),
        )),
        size => Ok(size),
    }
}

/// Takes back a chain that could not be completed. Returns what the user must be told.
pub(super) fn cancel(ids: &[String]) -> String {
    if ids.is_empty() {
        return String::new();
    }
    let arguments: Vec<_> = ids.iter().map(OsString::from).collect();
    let fate = if call("scancel", &arguments, b"").is_ok() { "were" } else { "could not be" };
    format!("; the jobs submitted before it ({}) {fate} cancelled", ids.join(", "))
}

/// Runs one of Slurm's commands and returns what it prints.
fn call(program: &str, arguments: &[OsString], input: &[u8]) -> Result<String> {
    let failure = |cause: String| Error::Scheduler(format!("{program} {cause}"));
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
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
