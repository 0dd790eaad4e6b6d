//! `mintin verify`.

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> crate::Result<std::process::ExitCode> {
    Err(crate::Error::Usage("not built yet".into()))
}
