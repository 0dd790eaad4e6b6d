//! Triangulates a parcel with a building, a spot height and a breakline:
//! `cargo run --example polygon`.

fn main() -> mintin::Result<()> {
    let parcel = mintin::Polygon::new(&[[0.0, 0.0], [9.0, 0.0], [9.0, 9.0], [0.0, 9.0]])
        .with_hole(&[[2.0, 2.0], [2.0, 4.0], [4.0, 4.0], [4.0, 2.0]])
        .with_points(&[[6.0, 3.0]])
        .with_line(&[[1.0, 8.0], [8.0, 6.0]]);

    let mesh = parcel.triangulate()?;

    println!("weight {}, proven optimal: {}", mesh.weight, mesh.optimal);
    // The corners index all points, in the order in which they were given.
    for triangle in &mesh.triangles {
        println!("{:?}", triangle.map(|corner| parcel.points()[corner]));
    }
    Ok(())
}
