//! Triangulates a file of bare x and y, writes the bare triangles, and prints how long the solve
//! took: `cargo run --release --example raw_points points.f64 triangles.u64`.
//!
//! Both files are little-endian. `tools/bench-python.py` compares the Python module with this.

use std::time::Instant;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (Some(input), Some(output)) = (env::args_os().nth(1), env::args_os().nth(2)) else {
        return Err("name a file of points, and one for the triangles".into());
    };
    let bytes = fs::read(input)?;
    let numbers: Vec<_> = bytes.as_chunks().0.iter().map(|&raw| f64::from_le_bytes(raw)).collect();

    let start = Instant::now();
    let mesh = mintin::triangulate(numbers.as_chunks().0)?;
    println!("{}", start.elapsed().as_secs_f64());

    let corners = mesh.triangles.as_flattened().iter();
    let bytes: Vec<u8> = corners.flat_map(|&corner| (corner as u64).to_le_bytes()).collect();
    Ok(fs::write(output, bytes)?)
}
