//! The `mintin` command.

fn main() -> std::process::ExitCode {
    mintin::cli::run()
}
