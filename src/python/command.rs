//! The `mintin` command, in a process that Python has started.

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use pyo3::prelude::*;

/// As for any Rust program.
const EXIT_PANIC: u8 = 101;

/// Returns the exit code. `launcher` has the words with which a script can start the command again.
#[pyfunction]
pub(super) fn run_command(py: Python<'_>, arguments: Vec<OsString>, launcher: Vec<OsString>) -> u8 {
    let run = || crate::cli::run_with(arguments, Some(launcher));
    let outcome = py.detach(|| std::panic::catch_unwind(run));
    // Rust does this when its own `main` returns.
    let _ = std::io::stdout().flush();
    // An `ExitCode` does not tell its number.
    let number = |code| (0..=u8::MAX).find(|&number| ExitCode::from(number) == code);
    outcome.ok().and_then(number).unwrap_or(EXIT_PANIC)
}
