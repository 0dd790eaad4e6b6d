//! Reads the user's options for sbatch the way that sbatch will.
//!
//! `submit` must know which cluster they name and how much memory they grant. sbatch parses with
//! `getopt_long`: a long option may be cut to any unambiguous start, short ones may share a dash,
//! and a value is either attached or the next word. Of two equal options the later counts, the
//! command line overrides the environment, and both override the script.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use crate::error::{Error, Result};

/// The long options that take no value, or only one after `=`.
const SWITCHES: &str = "contiguous exclusive get-user-env help hold ignore-pbs nice no-kill \
    no-requeue oom-kill-step overcommit oversubscribe parsable propagate quiet reboot requeue \
    spread-job stepmgr test-only usage use-min-nodes verbose version wait";
/// The long options that need a value: those that `submit` looks at, those that a shortened name
/// could be confused with, and those whose value may begin with a dash.
const VALUED: &str = "array cluster cluster-constraint clusters comment cpu-freq cpus-per-gpu \
    cpus-per-task error extra gpus gpus-per-node gpus-per-socket gpus-per-task gres gres-flags \
    job-name mem mem-bind mem-per-cpu mem-per-gpu nodes output qos time wait-all-nodes wrap";
/// The short options that take no value. `-k` takes one only if it is attached.
const SHORT_SWITCHES: &[u8] = b"hHkOQsvVW";
const LONG_NAMES: [(u8, &str); 5] =
    [(b'a', "array"), (b'c', "cpus-per-task"), (b'G', "gpus"), (b'M', "clusters"), (b'N', "nodes")];
/// The variables that stand for an option that `submit` looks at. The later counts.
const VARIABLES: [(&str, &str); 10] = [
    ("SBATCH_CLUSTERS", "clusters"),
    ("SLURM_CLUSTERS", "clusters"),
    ("SBATCH_CPUS_PER_GPU", "cpus-per-gpu"),
    ("SBATCH_GPUS", "gpus"),
    ("SBATCH_GPUS_PER_NODE", "gpus-per-node"),
    ("SBATCH_GPUS_PER_TASK", "gpus-per-task"),
    ("SBATCH_GRES", "gres"),
    ("SBATCH_MEM_PER_CPU", "mem-per-cpu"),
    ("SBATCH_MEM_PER_GPU", "mem-per-gpu"),
    ("SBATCH_MEM_PER_NODE", "mem"),
];

/// An option that has a value.
pub(super) struct Setting {
    /// Its full long name, without dashes.
    pub name: &'static str,
    pub value: String,
    /// The variable that set it, unless the command line did.
    pub variable: Option<&'static str>,
}

impl std::fmt::Display for Setting {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.variable {
            Some(variable) => write!(formatter, "{variable}={}", self.value),
            None => write!(formatter, "--{}={}", self.name, self.value),
        }
    }
}

/// What the user tells sbatch, after `--` and in the environment.
#[derive(Default)]
pub(super) struct SbatchOptions {
    /// The arguments to pass on: all but `--quiet`, which would hide the job's id.
    pub arguments: Vec<OsString>,
    /// Those of the environment first, then those of the command line in order.
    pub settings: Vec<Setting>,
}

impl SbatchOptions {
    /// Refuses arguments that would replace the script or its tasks, or leave no job id.
    pub fn parse(
        words: &[OsString],
        environment: impl Fn(&str) -> Option<OsString>,
    ) -> Result<Self> {
        let mut options = Self::default();
        for (variable, name) in VARIABLES {
            if let Some(value) = environment(variable).filter(|value| !value.is_empty()) {
                let value = value.to_string_lossy().into_owned();
                options.settings.push(Setting { name, value, variable: Some(variable) });
            }
        }
        let mut rest = words;
        while let [word, after @ ..] = rest {
            let next = after.first().map(OsString::as_os_str);
            let takes_next = match word.as_bytes() {
                [b'-', b'-', _, ..] => options.read_long(word, next)?,
                [b'-', letter, ..] if *letter != b'-' => options.read_short(word, next)?,
                _ => {
                    return Err(refusal(
                        word,
                        "sbatch would take this for the script, which submit makes itself",
                    ));
                }
            };
            let (value, later) = after.split_at(usize::from(takes_next));
            options.arguments.extend_from_slice(value);
            rest = later;
        }
        Ok(options)
    }

    /// The setting of this name that counts.
    pub fn get(&self, name: &str) -> Option<&Setting> {
        self.settings.iter().rfind(|setting| setting.name == name)
    }

    /// Reads `--name` or `--name=value`. Returns whether the `next` word is its value.
    fn read_long(&mut self, word: &OsStr, next: Option<&OsStr>) -> Result<bool> {
        let text = word.to_string_lossy();
        let (given, attached) = match text[2..].split_once('=') {
            Some((given, value)) => (given, Some(value)),
            None => (&text[2..], None),
        };
        let name = full_name(given);
        if name == Some("quiet") {
            return Ok(false);
        }
        self.arguments.push(word.to_owned());
        match name {
            Some("test-only") => Err(refusal(word, "sbatch would submit nothing; use --dry-run")),
            Some(name) if SWITCHES.split(' ').any(|switch| switch == name) => Ok(false),
            // Sites add options of their own, so of an unknown one only the next word can tell.
            None if attached.is_none() && next.is_some() => {
                Ok(next.is_some_and(|next| !next.as_bytes().starts_with(b"-")))
            }
            None => Ok(false),
            _ => self.read_value(word, name, attached, next),
        }
    }

    /// Reads a word such as `-H`, `-vQ`, `-c4` or `-M`. Returns whether `next` is its value.
    fn read_short(&mut self, word: &OsStr, next: Option<&OsStr>) -> Result<bool> {
        let letters = &word.as_bytes()[1..];
        let is_plain = |letter: &&u8| **letter != b'k' && SHORT_SWITCHES.contains(letter);
        let (switches, rest) = letters.split_at(letters.iter().take_while(is_plain).count());
        let kept = switches.iter().filter(|&&letter| letter != b'Q').chain(rest);
        let kept: Vec<u8> = b"-".iter().chain(kept).copied().collect();
        self.arguments.extend((kept.len() > 1).then(|| OsString::from_vec(kept)));
        match rest {
            [] | [b'k', ..] => Ok(false),
            [letter, attached @ ..] => {
                let name = LONG_NAMES.iter().find(|(short, _)| short == letter);
                let attached = String::from_utf8_lossy(attached);
                let attached = Some(&*attached).filter(|value| !value.is_empty());
                self.read_value(word, name.map(|(_, name)| *name), attached, next)
            }
        }
    }

    fn read_value(
        &mut self,
        word: &OsStr,
        name: Option<&'static str>,
        attached: Option<&str>,
        next: Option<&OsStr>,
    ) -> Result<bool> {
        if matches!(name, Some("array" | "wrap")) {
            let cause = "submit makes the script and the arrays itself; --tasks sets their size";
            return Err(refusal(word, cause));
        }
        let value = attached.map(str::to_owned).or(next.map(|next| next.to_string_lossy().into()));
        let value = value.ok_or_else(|| refusal(word, "sbatch needs a value for this"))?;
        let name = name.map(|name| if name == "cluster" { "clusters" } else { name });
        self.settings.extend(name.map(|name| Setting { name, value, variable: None }));
        Ok(attached.is_none())
    }
}

/// The known option that `given` is, or is the start of. sbatch itself refuses an ambiguous one.
fn full_name(given: &str) -> Option<&'static str> {
    let known = || SWITCHES.split(' ').chain(VALUED.split(' '));
    let longer: Vec<_> = known().filter(|name| name.starts_with(given)).collect();
    known().find(|name| *name == given).or(match longer[..] {
        [only] => Some(only),
        // Not every release of Slurm has all three.
        ["cluster", "cluster-constraint", "clusters"] => Some("clusters"),
        _ => None,
    })
}

fn refusal(word: &OsStr, cause: &str) -> Error {
    Error::Usage(format!("{}: {cause}", word.display()))
}
