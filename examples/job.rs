//! Turns point files of any size into a mesh file, with progress and a time limit:
//! `cargo run --release --example job -- sample.mwt bench-data/sample.laz`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let output = arguments.next().ok_or("usage: job OUTPUT INPUT...")?;

    // Any thread may set the flag, such as that of a cancel button.
    let stop = Arc::new(AtomicBool::new(false));
    let timer = Arc::clone(&stop);
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(60));
        timer.store(true, Ordering::Relaxed);
    });

    let job = mintin::Job::new(arguments, output)
        .memory(512 << 20)
        .on_progress(|now| eprintln!("{}: {} of {}", now.stage, now.done, now.total))
        .stop_flag(stop);
    match job.run() {
        Ok(report) => {
            report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            println!("{} triangles, proven optimal: {}", report.triangles, report.optimal);
        }
        Err(mintin::Error::Interrupted) => println!("stopped after a minute; run again to resume"),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}
