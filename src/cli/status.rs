//! `mintin status`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::print;
use crate::error::{Error, Result};
use crate::pipeline::steps::{self, Status};

/// Of a thousand failed tasks, a few tell the story. The JSON has all.
const MAX_LISTED_ATTEMPTS: usize = 10;

/// Show which tasks of a job are done, missing or failed
///
/// A task is missing until its files are there, so a queued, running or killed one is missing too.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The job's work directory
    #[arg(value_name = "DIR")]
    work_dir: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  mintin status /shared/work
  mintin status /shared/work --json | jq .complete";

pub(super) fn run(Args { work_dir, json }: Args) -> Result<ExitCode> {
    show(&steps::status(&work_dir)?, json)?;
    Ok(ExitCode::SUCCESS)
}

pub(super) fn show(status: &Status, json: bool) -> Result<()> {
    let text = if json {
        serde_json::to_string_pretty(status).map_err(|error| Error::Internal(error.to_string()))?
    } else {
        table(status).join("\n")
    };
    print(&(text + "\n"))
}

fn table(status: &Status) -> Vec<String> {
    let state = if status.complete { "complete" } else { "not complete" };
    let mut lines = vec![
        format!("{}: {state}", status.output),
        "stage     tasks    done missing  failed  to run".to_owned(),
    ];
    let mut attempts = Vec::new();
    for stage in &status.stages {
        let counts = [stage.tasks, stage.done, stage.missing.len(), stage.failed.len()];
        let counts = counts.map(|count| format!("{count:8}")).concat();
        let row = format!("{:7}{counts}  {}", stage.stage, ranges(&stage.unfinished()));
        lines.push(row.trim_end().to_owned());
        for attempt in stage.failed.iter().chain(&stage.started) {
            let outcome = attempt.error.as_ref().map(|error| format!("failed: {error}"));
            let outcome = outcome.unwrap_or_else(|| "is running, or was killed".into());
            let log = attempt.log.as_ref().map(|log| format!("\n  log: {log}")).unwrap_or_default();
            attempts.push(format!("{} {} {outcome}{log}", stage.stage, attempt.task));
        }
    }
    let unlisted = attempts.len().saturating_sub(MAX_LISTED_ATTEMPTS);
    lines.extend(attempts.into_iter().take(MAX_LISTED_ATTEMPTS));
    lines.extend((unlisted > 0).then(|| format!("and {unlisted} more, which --json lists")));
    lines
}

/// Rising numbers as in `0-3,7`, which is also how Slurm takes them.
pub(super) fn ranges(numbers: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}
