//! Each kind of fault, planted in a valid mesh.

mod imposed;

use std::fs;

use super::*;
use crate::formats::meshes::sample::Sample;
use crate::formats::meshes::{CHUNK_VERTICES, UnprovenRegion};
use crate::random::SplitMix64;

const PLENTY: u64 = 64 << 20;
/// Enough for two chunks.
const SIDE: u64 = 135;

fn check_file(path: &Path, spare_bytes: u64) -> Result<Verified> {
    let folder = path.parent().unwrap();
    let progress = Progress::new(&|_, _| Ok(()), 0);
    check_mesh(&MeshFile::open(path, folder)?, None, spare_bytes, folder, &progress)
}

fn outcome(sample: &Sample, name: &str) -> Result<Verified> {
    let folder = tempfile::tempdir().unwrap();
    sample.write(&folder.path().join(name));
    check_file(&folder.path().join(name), PLENTY)
}

#[track_caller]
fn assert_fault(sample: &Sample, words: &str) {
    for name in ["mesh.mwt", "mesh.ply"] {
        let message = outcome(sample, name).expect_err("a fault").to_string();
        assert!(message.contains(name) && message.contains(words), "{message}");
    }
}

/// The first triangles of three cells: within a batch, across two chunks, and across two batches
/// of a PLY.
fn cells() -> [usize; 3] {
    let last_of_chunk = CHUNK_VERTICES - 1;
    [5000, 2 * (last_of_chunk - last_of_chunk / SIDE) as usize, 2 * CHUNK_VERTICES as usize - 2]
}

#[test]
fn a_valid_mesh_passes_in_every_format_with_its_weight() {
    let sample = Sample::grid(SIDE);
    for name in ["mesh.mwt", "mesh.ply", "mesh.obj", "mesh.2dm"] {
        let weight = outcome(&sample, name).unwrap().weight;
        assert!((weight / sample.header.weight - 1.0).abs() < 1e-15, "{name}: {weight}");
    }
}

#[test]
fn a_missing_doubled_turned_or_overlapping_triangle_is_named() {
    let valid = Sample::grid(SIDE);
    let changed = |change: &dyn Fn(&mut Vec<[u64; 3]>)| {
        let mut sample = valid.clone();
        change(&mut sample.triangles);
        sample
    };
    for cell in cells() {
        let [a, b, c] = valid.triangles[cell];
        assert_fault(&changed(&|all| _ = all.remove(cell)), "a triangle is missing");
        assert_fault(&changed(&|all| all.push([a, b, c])), "doubled");
        assert_fault(&changed(&|all| all[cell] = [a, c, b]), "clockwise");
        assert_fault(&changed(&|all| all[cell] = [a, b, b]), "no area");
        // It shares no edge with the mesh.
        assert_fault(&changed(&|all| all.push([a, b + 2, c + 2 * SIDE])), "overlaps");
    }
    assert_fault(&changed(&|all| _ = all.remove(0)), "vertex 0 is in none");
    assert_fault(&changed(&|all| _ = all.remove(2)), "not convex");
    assert_fault(
        &changed(&|all| _ = all.remove(3)),
        "passes vertex 2 (650002.06, 6800000.04) twice",
    );
}

#[test]
fn a_flipped_edge_is_a_fault_unless_the_file_claims_no_minimum_there() {
    for cell in cells() {
        let mut sample = Sample::grid(SIDE);
        sample.flip(cell);
        let corner = sample.triangles[cell][0];
        assert_fault(&sample, "a flip shortens the edge");
        assert_fault(&sample, &format!("vertex {corner} "));
    }
    let mut sample = Sample::grid(9);
    sample.flip(0);
    let region = |right| {
        let bounds = [650_000.0, 6_800_000.0, right, 6_800_002.0];
        vec![UnprovenRegion { bounds, vertices: 4, gap: 1.0, limited_by_memory: false }]
    };
    // The limit cuts nothing, but spares the test the new weight.
    (sample.header.optimal, sample.header.max_edge) = (false, Some(9.0));
    sample.header.unproven_regions = region(650_001.0);
    assert_fault(&sample, "a flip shortens the edge");
    sample.header.unproven_regions = region(650_002.0);
    assert_eq!(outcome(&sample, "mesh.ply").unwrap().unproven_flips, 1);
}

#[test]
fn false_claims_and_stray_vertices_are_named() {
    let changed = |change: fn(&mut Sample)| {
        let mut sample = Sample::grid(9);
        change(&mut sample);
        sample
    };
    assert_fault(&changed(|s| s.header.weight *= 1.0 + 1e-12), "states a weight");
    assert_fault(&changed(|s| s.header.lower_bound += 1.0), "lower bound");
    assert_fault(&changed(|s| s.header.hull_vertices = 4), "hull has 32");
    assert_fault(&changed(|s| s.vertices.push(s.vertices[40])), "vertex 81 is in none");
    assert_fault(&changed(|s| s.vertices[40][0] += 0.001), "off the lattice");
    assert_fault(&changed(|s| s.vertices[40][2] = f64::INFINITY), "out of range");
    assert_fault(&changed(|s| s.triangles.clear()), "no triangles");
}

#[test]
fn chunks_must_agree_about_a_vertex() {
    let (sample, folder) = (Sample::grid(SIDE), tempfile::tempdir().unwrap());
    let path = folder.path().join("mesh.mwt");
    sample.write(&path);
    let valid = crate::formats::meshes::MwtReader::open(&path).unwrap();
    let mut writer = crate::formats::meshes::MeshWriter::create(&path, &sample.header).unwrap();
    let with_wrong_copy = |index| {
        let mut chunk = valid.read_chunk(index)?;
        chunk.foreign.iter_mut().take(1).for_each(|(_, position)| position[2] += 1.0);
        Ok(chunk)
    };
    writer.append_all(2, with_wrong_copy).unwrap();
    writer.finish(&|| Ok(())).unwrap();
    let message = check_file(&path, PLENTY).unwrap_err().to_string();
    assert!(message.contains("disagree about where vertex 16384 is"), "{message}");
}

#[test]
fn a_shuffled_mesh_is_checked_in_several_passes_when_memory_is_short() {
    let (sample, folder) = (Sample::grid(SIDE), tempfile::tempdir().unwrap());
    let path = folder.path().join("mesh.ply");
    sample.write(&path);
    let mut bytes = fs::read(&path).unwrap();
    let start = bytes.len() - 13 * sample.triangles.len();
    let (faces, mut random) = (bytes[start..].as_chunks_mut::<13>().0, SplitMix64(1));
    (1..faces.len()).for_each(|i| faces.swap(i, random.below(i as u64 + 1) as usize));
    fs::write(&path, bytes).unwrap();

    let weight = check_file(&path, 400_000).unwrap().weight;
    assert!((weight / sample.header.weight - 1.0).abs() < 1e-15);
    assert!(matches!(check_file(&path, 100_000), Err(Error::Memory(_))));
}

#[test]
fn every_flipped_bit_of_a_mwt_file_and_of_a_ply_body_is_caught() {
    let (sample, folder) = (Sample::grid(3), tempfile::tempdir().unwrap());
    for (name, checked_bytes) in [("mesh.mwt", usize::MAX), ("mesh.ply", 9 * 24 + 8 * 13)] {
        let path = folder.path().join(name);
        sample.write(&path);
        let bytes = fs::read(&path).unwrap();
        let file = fs::File::options().write(true).open(&path).unwrap();
        for (offset, &byte) in bytes.iter().enumerate().rev().take(checked_bytes) {
            for bit in (0..8).map(|shift| 1 << shift).chain([0]) {
                std::os::unix::fs::FileExt::write_at(&file, &[byte ^ bit], offset as u64).unwrap();
                assert_eq!(check_file(&path, PLENTY).is_ok(), bit == 0, "{name}, byte {offset}");
            }
        }
    }
}

#[test]
fn mutated_mesh_files_end_in_a_result_or_an_error() {
    mutate_files(Sample::grid(4));
    mutate_files(Sample::site(6));
}

fn mutate_files(mut sample: Sample) {
    let folder = tempfile::tempdir().unwrap();
    sample.header.optimal = false;
    let bounds = [0.0, 0.0, 1e7, 1e7];
    sample.header.unproven_regions =
        vec![UnprovenRegion { bounds, vertices: 4, gap: 0.0, limited_by_memory: true }];
    let mut random = SplitMix64(6);
    for name in ["mesh.mwt", "mesh.ply", "mesh.obj", "mesh.2dm"] {
        let path = folder.path().join(name);
        sample.write(&path);
        let (bytes, mut errors) = (fs::read(&path).unwrap(), 0);
        for _ in 0..1000 {
            fs::write(&path, crate::formats::meshes::sample::mutate(&bytes, &mut random)).unwrap();
            let outcome = check_file(&path, PLENTY);
            assert!(matches!(outcome, Ok(_) | Err(Error::Input { .. })), "{:?}", outcome.err());
            errors += usize::from(outcome.is_err());
        }
        assert!(errors > 500, "{name}: only {errors} mutations were noticed");
    }
}

/// The grid as a polygon whose hole is one cell. It keeps all edges but that cell's diagonal.
fn polygon_with_hole() -> Sample {
    let mut sample = Sample::grid(5);
    let [_, b, c] = sample.triangles[10].map(|id| sample.vertices[id as usize]);
    sample.triangles.drain(10..12);
    let [b, c] = [b, c].map(|[x, y, _]| sample.header.frame.to_working(x, y));
    let weight = sample.header.weight - b.distance(c) / 100.0;
    (sample.header.weight, sample.header.lower_bound) = (weight, weight);
    (sample.header.constrained, sample.header.hull_vertices) = (true, 16 + 4);
    sample
}

#[test]
fn a_polygon_fails_without_any_one_triangle_or_a_pair_or_with_an_unused_vertex() {
    let valid = polygon_with_hole();
    // Triangle 2 is at the border. Some pairs with it leave the count of boundary edges as it was.
    let alone = (0..valid.triangles.len()).map(|index| (index, index));
    for (first, second) in alone.chain((0..10).map(|other| (2, other))) {
        let mut sample = valid.clone();
        sample.triangles.retain(|t| ![valid.triangles[first], valid.triangles[second]].contains(t));
        if first == second {
            assert_fault(&sample, "a triangle is missing");
        }
        assert!(
            matches!(outcome(&sample, "mesh.obj"), Err(Error::Input { .. })),
            "{first}, {second}"
        );
    }
    let mut sample = valid.clone();
    sample.vertices.push([650_009.0, 6_800_009.0, 0.0]);
    assert_fault(&sample, "vertex 25 is in none");
    for name in ["mesh.mwt", "mesh.ply", "mesh.obj", "mesh.2dm"] {
        outcome(&valid, name).unwrap();
    }
    let mut undescribed = valid;
    undescribed.header.constrained = false;
    let message = outcome(&undescribed, "mesh.2dm").unwrap_err().to_string();
    assert!(message.contains("does not say that it is cut or a polygon's"), "{message}");
}

#[test]
fn each_kind_of_mesh_lists_what_was_not_checked() {
    use Unchecked::*;
    let check = |sample: &Sample, name, due: &[Unchecked]| {
        assert_eq!(outcome(sample, name).unwrap().unchecked, [due, &[Points, Optimality]].concat());
    };
    let (mut hull, mut polygon) = (Sample::grid(4), polygon_with_hole());
    check(&hull, "mesh.mwt", &[]);
    check(&hull, "mesh.obj", &[Checksum]);
    check(&hull, "mesh.2dm", &[Weight, Checksum]);
    check(&polygon, "mesh.ply", &[Overlaps, Outline, Flips]);
    polygon.header.max_edge = Some(1.05);
    check(&polygon, "mesh.ply", &[Gaps, Overlaps, Outline, Flips, Weight]);
    hull.header.clip = Some([0.0, 0.0, 1e7, 1e7]);
    check(&hull, "mesh.ply", &[Gaps, Overlaps, Weight]);
}

#[test]
fn a_cut_mesh_must_keep_to_its_cut() {
    let (mut sample, folder) = (Sample::grid(4), tempfile::tempdir().unwrap());
    let path = folder.path().join("mesh.obj");
    sample.write(&path);
    fs::write(&path, fs::read_to_string(&path).unwrap() + "# mintin max_edge 1.0\n").unwrap();
    let message = check_file(&path, PLENTY).unwrap_err().to_string();
    assert!(message.contains("longer than the limit"), "{message}");

    sample.header.clip = Some([0.0, 0.0, 650_002.0, 1e7]);
    assert_fault(&sample, "outside the box");
}

#[test]
fn an_observer_sees_the_check_advance_and_can_end_it_at_any_call() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mwt");
    Sample::grid(4).write(&path);
    let run = |calls_allowed: usize| {
        let seen = std::sync::Mutex::new(Vec::new());
        let outcome = verify_observed(&path, &VerifyOptions::default(), &|done, total| {
            let mut seen = seen.lock().unwrap();
            seen.push((done, total));
            if seen.len() > calls_allowed { Err(Error::Interrupted) } else { Ok(()) }
        });
        (outcome, seen.into_inner().unwrap())
    };
    let (outcome, seen) = run(usize::MAX);
    let Verified { vertices, triangles, .. } = outcome.unwrap();
    let total = vertices + triangles;
    assert_eq!((seen[0], seen[seen.len() - 1]), ((vertices, total), (total, total)));
    assert!((0..seen.len()).all(|calls| matches!(run(calls).0, Err(Error::Interrupted))));
}
