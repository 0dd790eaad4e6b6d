//! Prints the seconds that one thread of `delaunator` needs for the points of an `.f64` file.

use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let bytes = std::fs::read(std::env::args().nth(1).ok_or("usage: yardstick POINTS.f64")?)?;
    let numbers: Vec<_> = bytes.as_chunks().0.iter().map(|&raw| f64::from_le_bytes(raw)).collect();
    let points: Vec<_> =
        numbers.as_chunks().0.iter().map(|&[x, y]| delaunator::Point { x, y }).collect();
    let start = Instant::now();
    std::hint::black_box(delaunator::triangulate(&points));
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
