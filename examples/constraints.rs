//! Triangulates points in memory within a boundary, with a ridge and a pond:
//! `cargo run --example constraints`.

use mintin::{Constraints, SolveOptions, triangulate_constrained};

fn main() -> mintin::Result<()> {
    // A sunflower's spiral on a slope.
    let spiral = |index: u32| {
        let (radius, angle) = (f64::from(index).sqrt(), 2.4 * f64::from(index));
        [radius * angle.cos(), radius * angle.sin(), 100.0 + radius * angle.cos() / 10.0]
    };
    let points: Vec<[f64; 3]> = (0..1000).map(spiral).collect();

    // The ridge has its own heights. The pond and the boundary take theirs from the points.
    let constraints = Constraints::new()
        .breakline(&[[-25.0, -10.0, 103.0], [0.0, -8.0, 105.0], [25.0, -12.0, 104.0]])
        .lake(&[[[-5.0, 2.0], [6.0, 1.0], [8.0, 9.0], [-3.0, 11.0]]])
        .boundary(&[[[-20.0, -20.0], [20.0, -20.0], [20.0, 20.0], [-20.0, 20.0]]])
        .densify(2.0);
    let solved = triangulate_constrained(&points, &constraints, &SolveOptions::new())?;

    let mesh = &solved.mesh;
    println!(
        "{} triangles of weight {}, proven: {}",
        mesh.triangles.len(),
        mesh.weight,
        mesh.optimal
    );
    println!("dropped: {} points outside, {} in the pond", solved.outside, solved.in_water);
    solved.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    // The added vertices are numbered after the points.
    let vertices = [points, solved.added].concat();
    println!("the first: {:?}", mesh.triangles[0].map(|corner| vertices[corner]));
    Ok(())
}
