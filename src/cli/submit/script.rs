//! The script and the arguments of sbatch for each job array.
//!
//! No path goes into an `#SBATCH` line, whose quoting is Slurm's own. Paths are either arguments of
//! sbatch, which no shell sees, or quoted words of the script.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::cli::status::ranges;
use crate::pipeline::Stage;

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
    /// The words that start mintin.
    pub launcher: Vec<OsString>,
    pub work_dir: PathBuf,
    /// With its variables still in it, for each step to look up.
    pub local_dir: Option<PathBuf>,
    /// The `#SBATCH` lines that ask for processors and memory.
    pub allocation: String,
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
    pub fn script(&self, array: &Array) -> Vec<u8> {
        let Array { stage, offset, .. } = array;
        let allocation = &self.allocation;
        let directives = format!(
            "#!/bin/sh\n\
             #SBATCH --job-name=mintin-{stage}\n\
             #SBATCH --nodes=1\n\
             #SBATCH --ntasks=1\n\
             {allocation}\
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
            &self.launcher.iter().map(quote).collect::<Vec<_>>().join(&b' '),
            b" step --work-dir ",
            &quote(&self.work_dir),
            format!(" --stage {stage} --task $((SLURM_ARRAY_TASK_ID + {offset}))").as_bytes(),
            &local_dir.unwrap_or_default(),
            b" --log-name \"$log\" >>\"$log\" 2>&1\n",
        ]
        .concat()
    }

    /// Of two equal options the later counts, so a user's `--dependency` holds back the first
    /// stage.
    pub fn arguments(&self, array: &Array, after: &[String]) -> Vec<OsString> {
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
