use std::cell::Cell;

use rustc_hash::FxHashMap;
use tempfile::TempDir;

use super::grid::TILE_PIXELS;
use super::relief::Relief;
use super::*;
use crate::formats::meshes::CHUNK_VERTICES;
use crate::formats::meshes::sample::{Sample, mutate};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, Rect, segments_cross};
use crate::random::SplitMix64;

const BARE: Style = Style { edge_width: 0, shows_imposed: true };
/// A grid with this side has two chunks.
const TWO_CHUNKS: u64 = 130;

fn open(sample: &Sample) -> (Viewer, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.mwt");
    sample.write(&path);
    (Viewer::open(&path, Resources { memory: Some(64 << 20), threads: None }).unwrap(), folder)
}

fn ask(viewer: &Viewer, path: &str) -> Value {
    let response = viewer.respond(path, &|| false);
    assert_eq!(response.status, Status::Ok, "{path}: {}", String::from_utf8_lossy(&response.body));
    serde_json::from_slice(&response.body).unwrap()
}

/// How many pixels differ by more than rounding, in any of their bytes.
fn differences(a: &Relief, b: &Relief) -> usize {
    let differ = |(a, b): &(_, _)| {
        let mut bytes = bytemuck::bytes_of(*a).iter().zip(bytemuck::bytes_of(*b));
        bytes.any(|(&a, &b)| (a.wrapping_sub(b) as i8).unsigned_abs() > 1)
    };
    a.pixels.iter().zip(&b.pixels).filter(differ).count()
}

fn plan(viewer: &Viewer, memory: u64, scratch: &Path) -> Overview {
    let TileMaker { chunks, grid, .. } = &viewer.maker;
    Overview::plan(chunks, grid, 120.0, TileStore::new(memory, scratch.into()))
}

#[test]
fn quarters_drawn_apart_show_no_seams() {
    let mut flat = Sample::site(12);
    flat.vertices.iter_mut().for_each(|vertex| vertex[2] = 0.0);
    for (sample, edge_width) in [(Sample::site(12), 0), (Sample::site(12), 3), (flat, 1)] {
        let (viewer, _folder) = open(&sample);
        let style = Style { edge_width, ..BARE };
        let draw = |tile, pixels| viewer.maker.draw(tile, pixels, style, &|| false).unwrap();
        let tile = Tile { level: 1, column: 0, row: 0 };
        let (whole, mut joined) = (draw(tile, TILE_PIXELS), Relief::blank(TILE_PIXELS));
        assert!(differences(&whole, &joined) > 30_000);
        for child in tile.children() {
            joined.paste(&draw(child, TILE_PIXELS / 2), child.offset_in(tile));
        }
        assert_eq!(differences(&whole, &joined), 0);
    }
}

#[test]
fn the_overview_of_a_plane_is_its_drawing_whether_kept_in_memory_or_on_disk() {
    let mut sample = Sample::grid(20);
    for [x, y, z] in &mut sample.vertices {
        *z = 0.25 * (*x - 650_000.0) - 0.5 * (*y - 6_800_000.0);
    }
    let (viewer, folder) = open(&sample);
    let roots = [u64::MAX, 0].map(|memory| {
        let overview = plan(&viewer, memory, folder.path());
        let root = || overview.get(&viewer.maker, Tile::ROOT).unwrap().unwrap();
        let (sketch, is_draft) = root();
        assert!(is_draft && differences(&sketch, &Relief::blank(TILE_PIXELS)) > 30_000);
        std::thread::scope(|scope| {
            scope.spawn(|| overview.build(&viewer.maker, || ()));
            overview.build(&viewer.maker, || ());
        });
        let progress = overview.progress();
        assert!(progress.planned >= 3 && progress.built == progress.planned);
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
        root()
    });
    assert!(roots[0] == roots[1] && !roots[0].1);
    let drawn = viewer.maker.draw(Tile::ROOT, TILE_PIXELS, BARE, &|| false).unwrap();
    // Only the pixels along the outline differ, of some 28,000.
    assert!(differences(&roots[0].0, &drawn) < 1500, "{}", differences(&roots[0].0, &drawn));
}

#[test]
fn a_tile_that_was_asked_for_is_built_first_and_sharpens_its_parents_draft() {
    let (viewer, folder) = open(&Sample::grid(20));
    let (overview, maker) = (plan(&viewer, u64::MAX, folder.path()), &viewer.maker);
    let is_draft = |tile| overview.get(maker, tile).unwrap().unwrap().1;
    let [first, wanted, ..] = Tile::ROOT.children();
    assert!(is_draft(wanted));
    let has_looked = Cell::new(false);
    overview.build(maker, || {
        if overview.progress().built == 1 && !has_looked.replace(true) {
            assert!(!is_draft(wanted) && is_draft(first));
            let (draft, _) = overview.get(maker, Tile::ROOT).unwrap().unwrap();
            assert!(differences(&draft, &maker.sketch(Tile::ROOT)) > 5000);
        }
    });
    assert!(has_looked.get());
}

#[test]
fn a_scratch_file_that_cannot_be_written_stops_the_overview_and_is_reported() {
    let (viewer, folder) = open(&Sample::grid(20));
    let overview = plan(&viewer, 0, &folder.path().join("gone"));
    overview.build(&viewer.maker, || ());
    assert!(overview.progress().failure.unwrap().contains("gone: cannot write a scratch file"));
    assert!(overview.get(&viewer.maker, Tile::ROOT).unwrap().unwrap().1);
}

#[test]
fn a_long_triangle_is_found_along_its_length_and_nowhere_else_in_its_box() {
    let mut sample = Sample::grid(4);
    sample.vertices.push([651_000.0, 6_801_000.0, 0.0]);
    sample.triangles.push([14, 15, 16]);
    let (viewer, _folder) = open(&sample);
    let is_found = |x, y| viewer.maker.chunks.under(Rect::around([Point::new(x, y)])).count() == 1;
    let ([left, bottom, _], [right, top, _]) = (sample.vertices[15], sample.vertices[16]);
    for share in (0..=1000).map(|step| f64::from(step) / 1000.0) {
        let (x, y) = (left + (right - left) * share, bottom + (top - bottom) * share);
        assert!(is_found(x, y) && !is_found(x, y + 200.0) && !is_found(x + 200.0, y));
    }
}

#[test]
fn edges_have_their_apexes_and_kinds_across_the_border_of_chunks() {
    let sample = Sample::site(TWO_CHUNKS);
    let (viewer, _folder) = open(&sample);
    let sides = |&[a, b, c]: &[u64; 3]| [([a, b], c), ([b, c], a), ([c, a], b)];
    let apexes: FxHashMap<_, _> = sample.triangles.iter().flat_map(sides).collect();
    let near_border =
        |ends: &&[u64; 2]| (CHUNK_VERTICES - 8..CHUNK_VERTICES + 128).contains(&ends[0]);
    let (mut imposed, mut borders) = (0, 0);
    for &[from, to] in apexes.keys().filter(near_border) {
        let edge = ask(&viewer, &format!("edge/{from}/{to}"));
        for (side, ends) in [("left", [from, to]), ("right", [to, from])] {
            assert_eq!(edge[side]["id"], json!(apexes.get(&ends).map(u64::to_string)));
        }
        let listed =
            sample.imposed_edges.iter().find(|e| e.sorted_ends() == [from.min(to), from.max(to)]);
        assert_eq!(edge["kinds"], json!(listed.map(|edge| edge.kinds.bits())));
        imposed += usize::from(listed.is_some());
        borders += usize::from(edge["right"].is_null());
    }
    assert!(imposed > borders && borders > 0);
}

#[test]
fn points_in_line_on_the_lattice_allow_no_flip_though_their_floats_would() {
    let side = 12;
    let sample = Sample::grid(side);
    let (viewer, _folder) = open(&sample);
    let mut misleading = 0;
    // Three neighbours on the slanted border, and an edge inward from the middle one.
    for middle in (1..side - 1).map(|row| row * side) {
        let corners = [middle, middle + 1, middle + side, middle - side];
        let [a, b, c, d] = corners;
        assert_eq!(ask(&viewer, &format!("flip/{a}/{b}/{c}/{d}"))["isConvex"], false);
        assert_eq!(ask(&viewer, &format!("flip/{a}/{b}/{c}/{}", d + 1))["isConvex"], true);
        let [a, b, c, d] =
            corners.map(|id| sample.vertices[id as usize]).map(|[x, y, _]| Point::new(x, y));
        misleading += usize::from(segments_cross(a, b, c, d));
    }
    assert!(misleading > 0);
}

#[test]
fn lengths_are_equal_only_for_a_true_tie() {
    let mut sample = Sample::grid(2);
    sample.header.frame = Frame::IDENTITY;
    let far = 2f64.powi(50);
    for (last_y, is_tie) in [(1.0, true), (1.0 + f64::EPSILON, false)] {
        sample.vertices =
            vec![[0.0, 0.0, 0.0], [far, 0.0, 0.0], [0.0, 1.0, 0.0], [far, last_y, 0.0]];
        let (viewer, _folder) = open(&sample);
        let (old, new) = (ask(&viewer, "edge/1/2"), ask(&viewer, "flip/1/2/0/3"));
        assert_eq!((old["length"] == new["length"], &new["isConvex"]), (is_tie, &json!(true)));
        let side = num_bigint::BigInt::from(1) << (50 + edges::LENGTH_BITS);
        assert_eq!(ask(&viewer, "edge/0/1")["length"], side.to_string());
    }
}

#[test]
fn a_dropped_request_ends_early_and_frees_its_turn() {
    let (viewer, _folder) = open(&Sample::grid(5));
    for patience in [0, 1] {
        let looks = Cell::new(0);
        let is_dropped = || looks.replace(looks.get() + 1) >= patience;
        let answer = viewer.answer(Route::Tile(Tile::ROOT, BARE), &is_dropped);
        assert!(matches!(answer, Err(Error::Interrupted)));
        viewer.turns.wait_until_idle();
    }
}

#[test]
fn mutated_paths_get_an_answer_or_a_refusal() {
    let (viewer, _folder) = open(&Sample::site(6));
    let paths = [
        "tile/9/511/0/1/true",
        "triangle/650002.5/6800002.25/1.5e0",
        "edge/14/15",
        "flip/14/15/20/9",
        "main.js",
    ];
    let (mut random, mut statuses) = (SplitMix64(1), Vec::new());
    for path in paths.iter().cycle().take(3000) {
        let mutated = mutate(path.as_bytes(), &mut random);
        statuses.push(viewer.respond(&String::from_utf8_lossy(&mutated), &|| false).status);
    }
    let expected = [Status::Ok, Status::BadRequest, Status::NotFound];
    assert!(statuses.iter().all(|status| expected.contains(status)));
    assert!(expected.iter().all(|status| statuses.contains(status)));
}
