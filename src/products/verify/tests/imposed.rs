//! Each fault that only a mesh with imposed edges can have.

use super::*;
use crate::formats::meshes::ImposedEdge;
use crate::geometry::features::EdgeKinds;

const LISTING: [&str; 3] = ["mesh.mwt", "mesh.obj", "mesh.2dm"];

#[track_caller]
fn assert_says(outcome: Result<Verified>, words: &str) {
    let message = outcome.expect_err("a fault").to_string();
    assert!(message.contains(words), "{message}");
}

#[track_caller]
fn assert_listed_fault(sample: &Sample, words: &str) {
    LISTING.iter().for_each(|name| assert_says(outcome(sample, name), words));
}

/// A small site after `change`, with a true count of its imposed edges.
fn changed(change: impl FnOnce(&mut Sample)) -> Sample {
    let mut sample = Sample::site(7);
    change(&mut sample);
    sample.header.imposed_edges = sample.imposed_edges.len() as u64;
    sample
}

fn breakline(ends: [u64; 2]) -> ImposedEdge {
    ImposedEdge::new(ends, [true; 2], EdgeKinds::BREAKLINE)
}

#[test]
fn a_site_passes_in_every_format_and_only_a_ply_leaves_its_edges_unchecked() {
    use Unchecked::*;
    let check = |sample: &Sample, name, due: &[Unchecked]| {
        let unchecked = outcome(sample, name).unwrap().unchecked;
        assert_eq!(unchecked, [&[Outline], due, &[Points, Optimality]].concat());
    };
    let site = Sample::site(7);
    check(&site, "mesh.mwt", &[]);
    check(&site, "mesh.obj", &[Checksum]);
    check(&site, "mesh.2dm", &[Checksum]);
    check(&site, "mesh.ply", &[ImposedEdges, Flips]);
    let mut polygon = polygon_with_hole();
    polygon.impose_border();
    check(&polygon, "mesh.ply", &[ImposedEdges]);
}

#[test]
fn edges_between_batches_are_found_in_memory_that_would_not_hold_the_border() {
    let mut sample = Sample::site(SIDE);
    for cell in cells() {
        // Two cells are gone, so the triangles have moved up.
        let ends = sample.flip(cell - 4);
        sample.imposed_edges.push(breakline(ends));
    }
    sample.impose_border();
    let folder = tempfile::tempdir().unwrap();
    for name in ["mesh.mwt", "mesh.obj", "mesh.ply"] {
        sample.write(&folder.path().join(name));
        let verified = check_file(&folder.path().join(name), 60_000).unwrap();
        assert!(!verified.unchecked.contains(&Unchecked::Overlaps));
        let listed = if name == "mesh.ply" { 0 } else { sample.header.imposed_edges };
        assert_eq!(verified.imposed_edges, listed);
    }
    assert!(matches!(check_file(&folder.path().join("mesh.mwt"), 200), Err(Error::Memory(_))));
}

#[test]
fn a_listed_edge_must_be_in_the_mesh_and_only_it_may_be_flippable() {
    assert_listed_fault(
        &changed(|s| s.imposed_edges.push(breakline([3, 11]))),
        "is in no triangle",
    );
    assert_listed_fault(&changed(|s| s.imposed_edges.push(s.imposed_edges[4])), "repeated");
    let flipped = changed(|s| {
        s.flip(6);
        s.impose_border();
    });
    assert_listed_fault(&flipped, "a flip shortens the edge from vertex 3 ");
    assert_says(outcome(&flipped, "mesh.ply"), "more edges than the 3 that are imposed");
    let mut polygon = polygon_with_hole();
    polygon.flip(2);
    polygon.impose_border();
    assert_fault(&polygon, "a flip shortens the edge");
    assert_fault(&changed(|s| s.header.constrained = false), "not that it is constrained");
}

#[test]
fn the_border_must_be_the_listed_one() {
    let valid = Sample::site(7);
    for index in 0..valid.triangles.len() {
        let sample = changed(|s| _ = s.triangles.remove(index));
        assert_says(outcome(&sample, "mesh.mwt"), "is missing");
        assert_says(outcome(&sample, "mesh.ply"), "is missing");
    }
    assert_listed_fault(&changed(|s| _ = s.imposed_edges.remove(0)), "not listed as border");
    assert_listed_fault(
        &changed(|s| s.imposed_edges[0] = breakline([0, 1])),
        "not listed as border",
    );
    assert_listed_fault(
        &changed(|s| s.imposed_edges[0].ends.reverse()),
        "outside the listed border",
    );
    assert_listed_fault(&changed(|s| s.triangles.push([15, 16, 22])), "outside the listed border");
    assert_listed_fault(&changed(|s| s.header.hull_vertices += 1), "but it states");
    assert_listed_fault(&changed(|s| s.header.weight += 0.01), "states a weight");
}

#[test]
fn a_border_edge_may_not_have_two_triangles_in_different_batches() {
    let mut sample = Sample::grid(SIDE);
    sample.impose_border();
    let top_right = SIDE * SIDE - 1;
    sample.triangles.push([0, top_right, top_right - 1]);
    assert_says(outcome(&sample, "mesh.mwt"), "doubled");
}

#[test]
fn an_island_may_lie_in_a_hole_but_not_on_other_triangles() {
    // The hole is the cell from vertex 15 to vertex 23.
    let with_island = |cell: usize, width: f64| {
        changed(|s| {
            let [x, y, z] = s.vertices[cell];
            let centimetres = |value: f64| (value * 100.0).round() / 100.0;
            let corner = |[dx, dy]: [f64; 2]| [centimetres(x + dx), centimetres(y + dy), z];
            s.vertices.extend([[0.3, 0.2], [0.3 + width, 0.2], [0.3, 0.3]].map(corner));
            s.triangles.push([49, 50, 51]);
            s.impose_border();
        })
    };
    outcome(&with_island(15, 0.1), "mesh.mwt").unwrap();
    assert_fault(&with_island(17, 0.1), "triangles overlap beside");
    assert_fault(&with_island(15, 2.0), "another edge meets");
}

#[test]
fn a_text_file_must_list_what_it_states_and_other_programs_lines_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.obj");
    let edited = |sample: Sample, old: &str, new: &str| {
        sample.write(&path);
        fs::write(&path, fs::read_to_string(&path).unwrap().replacen(old, new, 1)).unwrap();
        check_file(&path, PLENTY)
    };
    let site = || Sample::site(7);
    assert_says(edited(site(), "l 1 2\n", ""), "lists 32 imposed edges, but states 33");
    assert_says(edited(site(), "l 1 2\n", "l 1 99\n"), "edge 0 names a missing vertex");
    assert_says(edited(site(), "l 1 2\n", "l 1 2 3\n"), "expected an edge");
    assert_says(edited(site(), "inner breakline", "inner kerb"), "unknown kind");
    assert_says(edited(site(), "\nv ", "\n# mintin max_edge 1.2\nv "), "longer than the limit");
    edited(Sample::grid(4), "\nf ", "\nl 1 -1 3\nf ").unwrap();
}

#[test]
fn only_ends_of_imposed_edges_and_dropped_points_may_differ_from_the_input() {
    let folder = tempfile::tempdir().unwrap();
    let compare = |name: &str, dropped, change: &dyn Fn(&mut Vec<[f64; 3]>)| {
        let sample = changed(|s| s.header.dropped_points = dropped);
        let (path, input) = (folder.path().join(name), folder.path().join("points.xyz"));
        sample.write(&path);
        let mut points = sample.vertices;
        change(&mut points);
        let lines = points.iter().map(|[x, y, z]| format!("{x} {y} {z}\n"));
        fs::write(&input, lines.collect::<String>()).unwrap();
        verify(&path, &VerifyOptions { points: vec![input], ..VerifyOptions::default() })
    };
    let outside = [649_990.0, 6_800_000.0, 1.0];
    // Vertex 0 is on the border, 25 on a breakline, and 10 on neither.
    let allowed = |points: &mut Vec<[f64; 3]>| {
        points[25][2] += 1.0;
        points[0] = outside;
        points.push(outside);
    };
    for name in ["mesh.mwt", "mesh.obj", "mesh.ply"] {
        let Verified { points, dropped_points, unchecked, .. } =
            compare(name, 1, &allowed).unwrap();
        assert_eq!((points, dropped_points), (Some(48), 2));
        let is_ply = name == "mesh.ply";
        let listed = [Unchecked::DroppedPoints, Unchecked::MergedHeights, Unchecked::NewVertices];
        assert_eq!(listed.map(|what| unchecked.contains(&what)), [is_ply, false, is_ply]);
    }
    assert_says(compare("mesh.mwt", 0, &allowed), "point at (649990, 6800000) is not a vertex");
    // Triangle 7, 0, 1 has only ends of imposed edges for corners, and so might be water.
    let with_point = |at: [f64; 3]| compare("mesh.mwt", 1, &|points| points.push(at));
    let in_water = with_point([650_000.5, 6_800_000.3, 1.0]).unwrap();
    assert!(in_water.unchecked.contains(&Unchecked::DroppedPoints));
    let in_hole = with_point([650_002.6, 6_800_002.2, 1.0]).unwrap();
    assert!(!in_hole.unchecked.contains(&Unchecked::DroppedPoints));
    assert_says(with_point([650_003.5, 6_800_000.3, 1.0]), "(650003.5, 6800000.3) is not a vertex");
    let many = |points: &mut Vec<_>| {
        points.extend((0..200).map(|i| [649_900.0 + f64::from(i), 6_799_999.0, 0.0]));
        points.push([650_003.5, 6_800_000.3, 1.0]);
    };
    assert_says(compare("mesh.obj", 201, &many), "(650003.5, 6800000.3) is not a vertex");
    let two = |points: &mut Vec<_>| points.extend([outside, [0.0; 3]]);
    assert_says(compare("mesh.mwt", 1, &two), "2 distinct input points are not vertices");
    assert_says(compare("mesh.mwt", 1, &|points| points[10][2] += 1.0), "another z");
    assert_says(compare("mesh.mwt", 1, &|points| points[10] = outside), "not among the input");

    let mut sample = Sample::grid(12);
    sample.impose_border();
    let path = folder.path().join("large.ply");
    sample.write(&path);
    let points = vec![folder.path().join("one.xyz")];
    let [x, y, z] = sample.vertices[0];
    fs::write(&points[0], format!("{x} {y} {z}\n")).unwrap();
    let options = VerifyOptions { points, ..VerifyOptions::default() };
    assert_says(verify(&path, &options), "143 vertices are not input points");
}
