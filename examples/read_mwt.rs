//! Measures the ground under a mesh of any size, one chunk at a time:
//! `cargo run --example read_mwt -- tests/data/version-1.mwt`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: read_mwt MESH.mwt")?;
    let mesh = mintin::MwtReader::open(path)?;

    let mut area = 0.0;
    for chunk in mesh.chunks() {
        let chunk = chunk?;
        for triangle in &chunk.triangles {
            // A chunk also knows those corners of its triangles that belong to other chunks.
            let [a, b, c] = triangle.map(|id| chunk.position(id).expect("a corner"));
            area += ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0;
        }
    }
    println!("{} triangles cover an area of {area:.2}", mesh.header().triangles);
    Ok(())
}
