//! Breaklines, lakes, holes, boundaries and gaps: what each flag does to the mesh.

mod in_memory;
mod refusals;
mod same_bytes;

use rustc_hash::FxHashSet;
use serde_json::Value;

use crate::common::mesh::Ply;
use crate::common::{Random, Sandbox, Solved, assert_mentions, expect_exit, messages};

/// Solves to `out.ply`, and checks the report against the mesh, whatever area that covers.
fn solve(sandbox: &Sandbox, arguments: &str) -> Solved {
    let line = format!("solve {arguments} -o out.ply --report report.json");
    let output = expect_exit(&mut sandbox.command(&line), 0);
    let bytes = sandbox.read("out.ply");
    let report: Value = serde_json::from_slice(&sandbox.read("report.json")).unwrap();
    let mesh = Ply::parse(&bytes);
    let count = |value: &Value| value.as_u64().unwrap();

    let directed: FxHashSet<_> =
        mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
    assert_eq!(directed.len(), 3 * mesh.triangles.len(), "an overlap");
    assert!(mesh.triangles.iter().all(|&corners| area_of(&mesh, corners) > 0.0));
    let used: FxHashSet<_> = directed.iter().map(|edge| edge.0).collect();
    assert_eq!([used.len(), mesh.vertices.len()], [count(&report["vertices"]) as usize; 2]);
    let border = directed.iter().filter(|&&(a, b)| !directed.contains(&(b, a)));
    assert_eq!(report["hull_vertices"], border.count());
    assert_eq!(report["triangles"], mesh.triangles.len());
    assert_close(report["weight"].as_f64().unwrap(), edges(&mesh).map(length).sum());
    assert_eq!(report["optimal"], true);

    let imposed = &report["constraints"];
    let accounted =
        [&report["duplicates"], &report["vertices"], &imposed["outside"], &imposed["in_water"]];
    assert_eq!(
        accounted.map(count).iter().sum::<u64>() - count(&imposed["added_vertices"]),
        count(&report["points_read"])
    );
    Solved { bytes, mesh, report, messages: messages(&output) }
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-11, "{found} is not {expected}");
}

fn area_of(mesh: &Ply, corners: [usize; 3]) -> f64 {
    let [a, b, c] = corners.map(|corner| mesh.vertices[corner]);
    ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0
}

fn area(mesh: &Ply) -> f64 {
    mesh.triangles.iter().map(|&corners| area_of(mesh, corners)).sum()
}

/// The ends of each edge, once.
fn edges(mesh: &Ply) -> impl Iterator<Item = [[f64; 3]; 2]> {
    let sides = mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let distinct: FxHashSet<_> = sides.map(|[a, b]| [a.min(b), a.max(b)]).collect();
    distinct.into_iter().map(|ends| ends.map(|end| mesh.vertices[end]))
}

fn length([a, b]: [[f64; 3]; 2]) -> f64 {
    (b[0] - a[0]).hypot(b[1] - a[1])
}

/// The lengths of the edges that lie on the line through two positions.
fn edges_along(mesh: &Ply, [x, y]: [f64; 2], [to_x, to_y]: [f64; 2]) -> Vec<f64> {
    let is_on = |at: &[f64; 3]| (at[0] - x) * (to_y - y) == (at[1] - y) * (to_x - x);
    edges(mesh).filter(|ends| ends.iter().all(is_on)).map(length).collect()
}

fn height_at(mesh: &Ply, place: [f64; 2]) -> Option<f64> {
    mesh.vertices.iter().find(|vertex| vertex[..2] == place).map(|vertex| vertex[2])
}

/// A box's ring in well-known text. `z` is empty, or a space and a height.
fn ring([x, y, right, top]: [f64; 4], z: &str) -> String {
    format!("({x} {y}{z}, {right} {y}{z}, {right} {top}{z}, {x} {top}{z}, {x} {y}{z})")
}

fn is_within([x, y, right, top]: [f64; 4], point: &[f64; 3]) -> bool {
    x < point[0] && point[0] < right && y < point[1] && point[1] < top
}

/// Writes distinct points with odd coordinates, so that none is on a box with even ones, and the
/// corners of their square, which is 1000 across.
fn survey(sandbox: &Sandbox) -> Vec<[f64; 3]> {
    let mut points = Random(3).points(250, 500);
    points.iter_mut().for_each(|[x, y, _]| (*x, *y) = (2.0 * *x + 1.0, 2.0 * *y + 1.0));
    points.extend([[0.0, 0.0, 1.0], [1000.0, 0.0, 2.0], [1000.0, 1000.0, 3.0], [0.0, 1000.0, 4.0]]);
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points.dedup_by_key(|point| [point[0], point[1]]);
    sandbox.write_points("points.xyz", &points);
    points
}

#[test]
fn breaklines_become_edges_cross_at_a_vertex_and_keep_their_heights() {
    let sandbox = Sandbox::new();
    survey(&sandbox);
    sandbox.write("on-line.xyz", "300 250 -77\n");
    sandbox.write("ridge.wkt", "LINESTRING Z (100 100 0, 900 700 80)");
    sandbox.write("ditch.wkt", "LINESTRING Z (500 -200 40, 500 800 40)");
    let solved =
        solve(&sandbox, "points.xyz on-line.xyz --breaklines ridge.wkt --breaklines ditch.wkt");
    let mesh = &solved.mesh;
    assert_close(edges_along(mesh, [100.0, 100.0], [900.0, 700.0]).iter().sum(), 1000.0);
    assert_close(edges_along(mesh, [500.0, 0.0], [500.0, 1.0]).iter().sum(), 1000.0);
    assert_eq!(
        [[500.0, 400.0], [300.0, 250.0]].map(|at| height_at(mesh, at)),
        [Some(40.0), Some(20.0)]
    );
    // The hull takes in the ditch's far end.
    assert_close(area(mesh), 1000.0 * 1000.0 + 1000.0 * 200.0 / 2.0);
    assert_eq!(solved.report["constraints"]["added_vertices"], 5);
    assert_eq!(solved.report["constraints"]["imposed_edges"], 3 + 2 + 5);
    assert!(!solved.messages.contains("warning"), "{}", solved.messages);

    sandbox.write("ditch.wkt", "LINESTRING Z (500 -200 90, 500 800 90)");
    let solved = solve(&sandbox, "points.xyz --breaklines ridge.wkt --breaklines ditch.wkt");
    assert_mentions(&solved.report["warnings"].to_string(), &["500", "400"]);
}

#[test]
fn a_lake_drops_its_points_and_is_flat_but_its_island_keeps_them() {
    let sandbox = Sandbox::new();
    let points = survey(&sandbox);
    let (shore, island) = ([200.0, 200.0, 800.0, 800.0], [400.0, 400.0, 600.0, 600.0]);
    let is_wet = |point: &[f64; 3]| is_within(shore, point) && !is_within(island, point);
    for (tag, z) in [("Z", " 12.5"), ("", "")] {
        sandbox
            .write("lake.wkt", format!("POLYGON {tag} ({}, {})", ring(shore, z), ring(island, z)));
        let Solved { mesh, report, .. } = solve(&sandbox, "points.xyz --lakes lake.wkt");
        assert_eq!(report["constraints"]["in_water"], points.iter().filter(|p| is_wet(p)).count());
        assert!(points.iter().all(|point| is_wet(point) != mesh.vertices.contains(point)));
        assert_close(area(&mesh), 1e6);

        let level = height_at(&mesh, [200.0, 200.0]).unwrap();
        assert!(if z.is_empty() { (0.0..1000.0).contains(&level) } else { level == 12.5 });
        let is_level = |corners: &[usize; 3]| corners.iter().all(|&c| mesh.vertices[c][2] == level);
        let centre = |corners: &[usize; 3]| {
            [0, 1, 2].map(|axis| corners.iter().map(|&c| mesh.vertices[c][axis]).sum::<f64>() / 3.0)
        };
        let water =
            mesh.triangles.iter().filter(|corners| is_wet(&centre(corners)) && is_level(corners));
        assert_close(
            water.map(|&corners| area_of(&mesh, corners)).sum(),
            600.0 * 600.0 - 200.0 * 200.0,
        );
    }
}

#[test]
fn a_sloping_stream_that_touches_a_level_lake_does_not_tilt_it() {
    let sandbox = Sandbox::new();
    sandbox.write("points.xyz", "0 0 9\n100 0 9\n100 100 9\n0 100 9\n");
    let lake = ring([20.0, 20.0, 60.0, 60.0], " 5");
    let streams =
        "((60 60 4, 80 62 4, 90 90 3, 62 80 4, 60 60 4)), ((60 40 4, 90 30 3, 90 50 3, 60 40 4))";
    sandbox.write("water.wkt", format!("MULTIPOLYGON Z (({lake}), {streams})"));
    let solved = solve(&sandbox, "points.xyz --lakes water.wkt");
    let heights = [[60.0, 60.0], [60.0, 40.0], [80.0, 62.0]].map(|at| height_at(&solved.mesh, at));
    assert_eq!(heights, [5.0, 5.0, 4.0].map(Some));
    assert_mentions(&solved.messages, &["disagree"]);
}

#[test]
fn the_mesh_covers_the_union_of_the_boundaries_less_the_holes() {
    let sandbox = Sandbox::new();
    let points = survey(&sandbox);
    let parts =
        [[100.0, 100.0, 500.0, 500.0], [300.0, 300.0, 700.0, 700.0], [700.0, 700.0, 900.0, 900.0]];
    // The second hole is half outside.
    let holes = [[200.0, 200.0, 280.0, 400.0], [600.0, 400.0, 800.0, 500.0]];
    let polygons = |boxes: &[[f64; 4]]| {
        let each: Vec<_> =
            boxes.iter().map(|&corners| format!("({})", ring(corners, ""))).collect();
        format!("MULTIPOLYGON ({})", each.join(", "))
    };
    sandbox.write("first.wkt", polygons(&parts[..1]));
    sandbox.write("others.wkt", polygons(&parts[1..]));
    sandbox.write("holes.wkt", polygons(&holes));
    let flags = "--boundary first.wkt --boundary others.wkt --holes holes.wkt";
    let Solved { mesh, report, messages, .. } = solve(&sandbox, &format!("points.xyz {flags}"));
    assert_close(area(&mesh), 2.0 * 160_000.0 - 40_000.0 + 40_000.0 - 16_000.0 - 10_000.0);
    let is_in = |boxes: &[[f64; 4]], point| boxes.iter().any(|&each| is_within(each, point));
    let outside =
        points.iter().filter(|point| !is_in(&parts, point) || is_in(&holes, point)).count();
    assert_eq!(report["constraints"]["outside"], outside);
    assert_mentions(&messages, &[&format!("{outside} points outside the area")]);

    sandbox.succeed(&format!("solve points.xyz {flags} -o out.mwt"));
    sandbox.succeed("verify out.mwt --points points.xyz");
}

#[test]
fn a_limit_on_gaps_parts_the_clusters_and_drops_a_stray_point() {
    let sandbox = Sandbox::new();
    let cell = |left: f64| {
        (0..49).map(move |i| [left + f64::from(i % 7 * 10), f64::from(i / 7 * 10), 1.0])
    };
    let points: Vec<_> = cell(0.0).chain(cell(100.0)).chain([[80.0, 200.0, 1.0]]).collect();
    sandbox.write_points("points.xyz", &points);
    let Solved { mesh, report, .. } = solve(&sandbox, "points.xyz --max-gap 15");
    assert_close(area(&mesh), 2.0 * 3600.0);
    assert_eq!([&report["constraints"]["outside"], &report["hull_vertices"]], [1, 48]);
    // The cells between the clusters are 40 by 10.
    assert_close(area(&solve(&sandbox, "points.xyz --max-gap 42").mesh), 160.0 * 60.0);

    sandbox.write("strip.wkt", format!("POLYGON ({})", ring([-50.0, 15.0, 125.0, 40.0], "")));
    let both = solve(&sandbox, "points.xyz --max-gap 15 --boundary strip.wkt");
    assert_close(area(&both.mesh), (60.0 + 25.0) * 25.0);
    assert_mentions(&sandbox.fail(1, "solve points.xyz --max-gap 14 -o none.ply"), &["points.xyz"]);
}

#[test]
fn lines_are_densified_and_snapped() {
    let sandbox = Sandbox::new();
    survey(&sandbox);
    sandbox.write("line.wkt", "LINESTRING (100.1234 500, 900.1234 500)");
    let ends = |flags: &str| {
        let solved = solve(&sandbox, &format!("points.xyz --breaklines line.wkt {flags}"));
        let on_line = solved.mesh.vertices.iter().filter(|vertex| vertex[1] == 500.0);
        let mut xs: Vec<_> = on_line.map(|vertex| vertex[0]).collect();
        xs.sort_by(f64::total_cmp);
        (xs, solved.report["constraints"]["snap_step"].as_f64().unwrap())
    };
    assert_eq!(ends(""), (vec![100.12, 900.12], 0.01));
    assert_eq!(ends("--snap 0.001"), (vec![100.123, 900.123], 0.001));
    assert_eq!(ends("--snap 10 --densify 250"), (vec![100.0, 300.0, 500.0, 700.0, 900.0], 10.0));
}

#[test]
fn one_point_is_enough_within_a_boundary_and_none_gives_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("site.wkt", format!("POLYGON ({})", ring([0.0, 0.0, 8.0, 6.0], "")));
    sandbox.write("one.xyz", "4 3 7\n");
    let Solved { mesh, report, .. } = solve(&sandbox, "one.xyz --boundary site.wkt");
    assert_eq!(report["weight"], 28.0 + 20.0);
    assert!(mesh.vertices.iter().all(|vertex| vertex[2] == 7.0));
    sandbox.write("around.xyz", "-1 -1 7\n9 9 7\n");
    let solved = solve(&sandbox, "around.xyz --boundary site.wkt");
    assert_mentions(&solved.messages, &["warning: every point lies outside"]);
}

#[test]
fn a_job_without_constraints_has_no_trace_of_them() {
    let sandbox = Sandbox::new();
    survey(&sandbox);
    let (plain, idle) = (sandbox.solve("points.xyz"), sandbox.solve("points.xyz --densify 5"));
    assert!(plain.bytes == idle.bytes && plain.report.get("constraints").is_none());
    assert_eq!(plain.report["seconds"].as_object().unwrap().len(), 10 + 2);
    assert_mentions(&idle.messages, &["warning", "nothing was densified"]);
    sandbox.succeed("plan points.xyz -o steps.ply --work-dir work");
    assert_mentions(&sandbox.fail(2, "step --work-dir work --stage clip --task 0"), &["clip"]);
}
