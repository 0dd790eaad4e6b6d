//! `mintin view`.

use std::path::PathBuf;
use std::process::ExitCode;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::solve::flags::{parse_count, parse_size};
use super::{note, print};
use crate::error::{Error, Result};
use crate::products::resources::Resources;
use crate::products::viewer::{Server, Viewer};
use crate::store::memory;

/// Show a mesh as a map in the browser, and try flips on its edges
///
/// Prints the map's address, and serves it until Ctrl-C. Only this machine can connect, and only
/// with the token in that address. The file never changes.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mintin view survey.mwt
  mintin view county.mwt --port 8700 --memory 256M")]
pub(super) struct Args {
    /// The mesh: .mwt
    mesh: PathBuf,
    /// The port on 127.0.0.1 [default: a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// The most memory to use, such as 256M or 2G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The most threads to draw on [default: one for each core, up to 4]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    threads: Option<usize>,
}

pub(super) fn run(Args { mesh, port, memory, threads }: Args) -> Result<ExitCode> {
    memory::limit_allocator_slack();
    let viewer = Viewer::open(&mesh, Resources { memory, threads })?;
    let server = Server::bind(port.unwrap_or(0))?;
    let (url, port) = (server.url(), server.port());
    // Once SIGXFSZ is caught, a scratch file past the limit on sizes is an error like a full disk.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ])
        .map_err(|error| Error::Internal(format!("cannot catch signals: {error}")))?;
    viewer.start(server)?;

    // No browser is started, since other users could read the token in its command line.
    note("Open this address in a browser, and keep it to yourself:");
    print(&format!("{url}\n"))?;
    let system = rustix::system::uname();
    let machine = system.nodename().to_string_lossy();
    note(&format!(
        "If the browser is on another computer, first run this there:\n  \
         ssh -N -L {port}:127.0.0.1:{port} {machine}\nCtrl-C stops the viewer."
    ));
    signals.forever().find(|&signal| signal != SIGXFSZ);
    Ok(ExitCode::SUCCESS)
}
