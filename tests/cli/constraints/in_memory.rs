//! `triangulate_constrained` gives the command's mesh, in the caller's indices.

use mintin::{Constraints, EdgeKinds, Error, SolveOptions, triangulate_constrained};

use super::{assert_close, ring, solve, survey};
use crate::common::Sandbox;

fn rectangle([x, y, right, top]: [f64; 4]) -> [[[f64; 2]; 4]; 1] {
    [[[x, y], [right, y], [right, top], [x, top]]]
}

#[test]
fn slices_give_the_triangles_and_heights_of_files() {
    let sandbox = Sandbox::new();
    let mut points = survey(&sandbox);
    // A point on the line with another height, and a duplicate.
    points.extend([[300.0, 500.0, -1.0], points[7]]);
    sandbox.write_points("points.xyz", &points);
    let [lake, hole, site] =
        [[200.0, 600.0, 400.0, 800.0], [600.0, 200.0, 800.0, 400.0], [100.0, 100.0, 900.0, 900.0]];
    for (name, corners) in [("lake", lake), ("hole", hole), ("site", site)] {
        sandbox.write(&format!("{name}.wkt"), format!("POLYGON ({})", ring(corners, "")));
    }
    sandbox.write("line.wkt", "LINESTRING Z (0 500 0, 1000 500 100)");
    let flags = "--breaklines line.wkt --lakes lake.wkt --holes hole.wkt --boundary site.wkt";
    let of_files =
        solve(&sandbox, &format!("points.xyz {flags} --max-gap 300 --densify 200 --snap 1"));

    let constraints = Constraints::new()
        .breakline(&[[0.0, 500.0, 0.0], [1000.0, 500.0, 100.0]])
        .lake(&rectangle(lake))
        .hole(&rectangle(hole))
        .boundary(&rectangle(site))
        .max_gap(300.0)
        .densify(200.0)
        .snap(1.0);
    let solved = triangulate_constrained(&points, &constraints, &SolveOptions::new()).unwrap();
    let all = [&points[..], &solved.added].concat();
    let positions = |triangles: &[[usize; 3]], vertices: &[[f64; 3]]| -> Vec<_> {
        triangles.iter().map(|corners| corners.map(|corner| vertices[corner])).collect()
    };
    let (mesh, counts) = (&of_files.mesh, &of_files.report["constraints"]);
    assert!(positions(&solved.mesh.triangles, &all) == positions(&mesh.triangles, &mesh.vertices));
    assert_close(solved.mesh.weight, of_files.report["weight"].as_f64().unwrap());
    assert_eq!([&counts["outside"], &counts["in_water"]], [solved.outside, solved.in_water]);
    assert!(solved.added.contains(&[300.0, 500.0, 30.0]));
    assert_eq!(counts["added_vertices"], solved.added.len() - 1);

    assert_eq!(counts["imposed_edges"], solved.imposed_edges.len());
    let shore = solved.imposed_edges.iter().filter(|edge| edge.kinds.contains(EdgeKinds::SHORE));
    let lengths = shore.map(|edge| super::length(edge.ends.map(|end| all[end as usize])));
    assert_close(lengths.sum(), 800.0);
}

#[test]
fn without_shapes_the_mesh_is_the_plain_one_and_bad_values_are_errors() {
    let points: Vec<_> =
        survey(&Sandbox::new()).iter().map(|&[x, y, _]| [x / 7.0, y / 7.0]).collect();
    let solve = |points: &[[f64; 2]], constraints: Constraints| {
        triangulate_constrained(points, &constraints, &SolveOptions::new())
    };
    let plain = mintin::triangulate(&points).unwrap();
    assert_eq!(solve(&points, Constraints::new()).unwrap().mesh, plain);

    assert!(matches!(solve(&points, Constraints::new().max_gap(0.0)), Err(Error::Usage(_))));
    let not_a_number = Constraints::new().breakline(&[[0.0, 0.0], [f64::NAN, 1.0]]);
    for (points, constraints) in [
        (&points[..], not_a_number),
        (&points, Constraints::new().breakline::<2>(&[])),
        (&[], Constraints::new()),
        (&points[..2], Constraints::new()),
    ] {
        assert!(matches!(solve(points, constraints), Err(Error::Geometry(_))));
    }
}
