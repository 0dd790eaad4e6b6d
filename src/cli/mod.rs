//! The command line: a thin front over the library, with one file per subcommand.
//!
//! Only this module knows the names of flags. A subcommand checks its flags, calls the library, and
//! prints the outcome; `remedies` turns the library's advice into flags. Results go to standard
//! output, and progress, warnings and errors to standard error.

mod export;
mod generate;
mod info;
mod local_dir;
mod panics;
mod plan;
mod polygon;
mod raster;
mod read_flags;
mod remedies;
mod render;
mod resources;
mod solve;
mod status;
mod step;
mod submit;
mod verify;
mod view;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::error::{Error, Result};
// The Python module's keywords take the same values as the flags.
#[cfg(feature = "python")]
pub(crate) use {
    panics::silence_laz_decoder,
    read_flags::parse_mark,
    solve::draw_skeleton,
    solve::flags::{check_side_file, parse_size},
};

/// Exact minimum-weight triangulation of point sets larger than memory
#[derive(Parser)]
#[command(name = "mintin", version, after_help = EXAMPLES)]
enum Command {
    Solve(solve::Args),
    Polygon(polygon::Args),
    Generate(generate::Args),
    Info(info::Args),
    Export(export::Args),
    Raster(raster::Args),
    Verify(verify::Args),
    Render(render::Args),
    View(view::Args),
    Submit(submit::Args),
    Status(status::Args),
    Plan(plan::Args),
    Step(step::Args),
    /// Print a shell's completion script
    #[command(
        after_help = "Examples:\n  mintin completions bash > ~/.local/share/bash-completion/completions/mintin"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

const EXAMPLES: &str = "\
Examples:
  mintin solve survey/ -o survey.ply --memory 2G
  mintin generate terrain -n 100000 -o hills.laz

Exit codes: 0 success, 1 failure, 2 wrong usage, 3 unproven under --require-optimal.";

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    run_with(std::env::args_os().collect(), None)
}

/// Runs the command that `arguments` name, of which the first is the program's name. It may end the
/// process, and sets its signal handlers and its allocator.
///
/// `launcher` has the words that start the command again, unless the process's executable does.
pub(crate) fn run_with(arguments: Vec<OsString>, launcher: Option<Vec<OsString>>) -> ExitCode {
    panics::silence_laz_decoder();
    let command = Command::parse_from(arguments);
    if let Some(refusal) = crate::simd::refusal() {
        note(&format!("warning: {refusal}"));
    }
    let outcome = match command {
        Command::Solve(args) => solve::run(args),
        Command::Polygon(args) => polygon::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Info(args) => info::run(args),
        Command::Export(args) => export::run(args),
        Command::Raster(args) => raster::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Render(args) => render::run(args),
        Command::View(args) => view::run(args),
        Command::Submit(args) => submit::run(args, launcher),
        Command::Status(args) => status::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Step(args) => step::run(args),
        Command::Completions { shell } => print_completions(shell),
    };
    outcome.unwrap_or_else(|error| {
        note(&format!("error: {}", remedies::explain_error(&error)));
        ExitCode::from(if matches!(error, Error::Usage(_)) { 2 } else { 1 })
    })
}

fn print_completions(shell: clap_complete::Shell) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "mintin", &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(ExitCode::SUCCESS)
}

/// Writes to standard output. A reader that has gone, like `head`, is no failure.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.map_err(Error::io("write", "standard output".as_ref())),
    }
}

/// Writes a line to standard error. A closed log must not end a long job, as `eprintln!` would.
fn note(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
