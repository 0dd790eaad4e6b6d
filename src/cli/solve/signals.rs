//! Stopping on request.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::cli::note;

/// A task that waits for a pipe or a dead disk never sees the flag. The work directory survives an
/// exit at any moment, so it only costs the tasks in hand.
const PATIENCE: Duration = Duration::from_secs(3);

/// A flag that SIGINT and SIGTERM set. If the process has not ended soon after, it is ended.
pub(in crate::cli) fn stop_flag() -> Arc<AtomicBool> {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stop);
    // Once SIGXFSZ is caught, a write past the limit on file sizes is an error like a full disk.
    // Without handlers the signals simply kill the process, which is as safe.
    if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) {
        std::thread::spawn(move || {
            signals.forever().find(|&signal| signal != SIGXFSZ);
            flag.store(true, Ordering::Relaxed);
            std::thread::sleep(PATIENCE);
            note("error: interrupted\nTo resume, run the same command again.");
            std::process::exit(1);
        });
    }
    stop
}
