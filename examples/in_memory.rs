//! Triangulates points that are in memory, with progress and a way to stop:
//! `cargo run --example in_memory`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

fn main() -> mintin::Result<()> {
    // A sunflower's spiral.
    let spiral = |index: u32| {
        let (radius, angle) = (f64::from(index).sqrt(), 2.4 * f64::from(index));
        [radius * angle.cos(), radius * angle.sin()]
    };
    let points: Vec<[f64; 2]> = (0..1000).map(spiral).collect();

    // `mintin::triangulate(&points)` does the same without options. Setting the flag, from any
    // thread, ends the work with `Error::Interrupted`.
    let stop = Arc::new(AtomicBool::new(false));
    let options = mintin::SolveOptions::new()
        .on_progress(|now| eprintln!("{}: {} of {}", now.stage, now.done, now.total))
        .stop_flag(Arc::clone(&stop));
    let mesh = mintin::triangulate_with(&points, &options)?;

    println!("{} triangles of weight {}", mesh.triangles.len(), mesh.weight);
    println!("proven optimal: {}", mesh.optimal);
    // A triangle's corners are indices into the points.
    println!("the first: {:?}", mesh.triangles[0].map(|corner| points[corner]));
    Ok(())
}
