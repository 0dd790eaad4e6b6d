//! `mintin generate` makes what its help says.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::fs;

use crate::common::{Sandbox, assert_mentions, expect_exit};

fn generate(arguments: &str) -> Vec<[f64; 3]> {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("generate {arguments} -o a.xyz"));
    parse(&sandbox.read("a.xyz"))
}

fn parse(text: &[u8]) -> Vec<[f64; 3]> {
    let point = |line: &str| {
        let numbers: Vec<f64> = line.split(' ').map(|number| number.parse().unwrap()).collect();
        numbers.try_into().unwrap()
    };
    str::from_utf8(text).unwrap().lines().map(point).collect()
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

#[test]
fn uniform_follows_its_definition_across_blocks() {
    let points = generate("uniform -n 50002");
    assert_eq!(points.len(), 50002);
    assert_eq!(points[..2], [[76042607.0, 100097133.0, 0.0], [130325783.0, 59640884.0, 0.0]]);
    let mut random = crate::common::Random(1);
    let mut next = || random.below(u64::MAX) >> 37;
    assert!(points.iter().all(|point| point[..2] == [next() as f64, next() as f64]));
}

#[test]
fn every_kind_gives_as_many_points_as_asked() {
    for kind in ["uniform", "normal", "grid", "terrain", "county", "wheel", "tiled-wheels", "lake"]
    {
        for count in [1, 2, 101] {
            assert_eq!(generate(&format!("{kind} -n {count}")).len(), count, "{kind}");
        }
        let reseeded = generate(&format!("{kind} -n 50 --seed 2"));
        assert_eq!(reseeded == generate(&format!("{kind} -n 50")), kind == "grid", "{kind}");
    }
}

#[test]
fn the_flat_kinds_have_their_shapes() {
    let from_origin = |point: &[f64; 3]| distance(*point, [0.0; 3]);
    let grid: Vec<_> = generate("grid -n 5").iter().map(|&[x, y, _]| (x as u8, y as u8)).collect();
    assert_eq!(grid, [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1)]);

    let squares = generate("normal -n 10000").into_iter().map(|[x, y, _]| x * x + y * y);
    let deviation = (squares.sum::<f64>() / 20_000.0).sqrt();
    assert!((deviation / 2f64.powi(24) - 1.0).abs() < 0.03);

    let wheel = generate("wheel -n 228");
    assert_eq!(wheel.len(), 228);
    let chord = 2e9 * (TAU / 2.0 / 227.0).sin();
    assert!(wheel[1..].iter().all(|point| (distance(*point, wheel[0]) - 1e9).abs() < 1.0));
    assert!(wheel[1..].windows(2).all(|pair| (distance(pair[0], pair[1]) - chord).abs() < 2.0));

    let tiled = generate("tiled-wheels -n 76");
    let (rim, hubs) = (distance(tiled[0], tiled[1]), [tiled[0], tiled[19], tiled[38]]);
    assert!((0..3).all(|at| (distance(hubs[at], hubs[(at + 1) % 3]) / rim - 2.1).abs() < 1e-5));

    let radii: Vec<f64> = generate("lake -n 10000 --shore 700").iter().map(from_origin).collect();
    let [inner, outer] =
        [f64::min, f64::max].map(|pick| radii.iter().copied().reduce(pick).unwrap());
    let spacing = (TAU / 2.0 * (outer * outer - inner * inner) / 10_000.0).sqrt();
    assert!((TAU * inner / spacing - 700.0).abs() < 2.0);
}

#[test]
fn terrain_fills_its_square() {
    // Ten points to a square metre make a side of 100 m.
    let points = generate("terrain -n 100000");
    let cell = |offset: f64| (offset.min(99.99) / 1.25).floor() as i32;
    let cells: HashSet<_> = points.iter().map(|[x, y, _]| (cell(x - 5e5), cell(y - 5e6))).collect();
    assert_eq!(cells, (0..80 * 80).map(|index| (index / 80, index % 80)).collect());
}

#[test]
fn every_format_holds_the_same_points_on_any_number_of_threads() {
    let expected = generate("terrain -n 50100");
    assert_eq!(expected.len(), 50100);
    let sandbox = Sandbox::new();
    let write = |name: &str, threads: &str| {
        let mut command = sandbox.command(&format!("generate terrain -n 50100 -o {name}"));
        expect_exit(command.env("RAYON_NUM_THREADS", threads), 0);
        sandbox.read(name)
    };
    let pairs = expected.iter().flat_map(|&[x, y, _]| [x, y]).flat_map(f64::to_le_bytes);
    assert!(write("a.f64", "2").into_iter().eq(pairs));
    for name in ["a.las", "a.LAZ"] {
        assert!(write(name, "1") == write(name, "3"));
        let mut reader = las::Reader::from_path(sandbox.path(name)).unwrap();
        let bounds = reader.header().bounds();
        let points: Vec<_> = reader.read_all().unwrap().points().map(Result::unwrap).collect();
        assert_eq!(points.len(), expected.len());
        for (point, &[x, y, z]) in points.iter().zip(&expected) {
            assert!((point.x - x).abs() + (point.y - y).abs() + (point.z - z).abs() < 1e-8);
            assert!((bounds.min.z..=bounds.max.z).contains(&z));
        }
    }
}

#[test]
fn a_failure_leaves_an_existing_file_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xyz", "old");
    assert_mentions(&sandbox.fail(2, "generate grid -n 9 -o a.obj"), &["a.obj", ".laz"]);
    assert_mentions(&sandbox.fail(2, "generate grid -n 9 --shore 4 -o a.xyz"), &["--shore"]);
    assert_mentions(&sandbox.fail(1, "generate grid -n 9 -o lost/a.xyz"), &["lost/a.xyz"]);
    let full =
        sandbox.command_with_file_limit(4, "generate grid -n 9000 -o a.xyz").output().unwrap();
    // The limit ends it by a signal or by a failed write, and not as a wrong usage.
    assert!(matches!(full.status.code(), None | Some(1)), "{full:?}");
    assert_eq!(sandbox.read("a.xyz"), b"old");
}

#[test]
fn a_county_s_tiles_hold_the_points_of_its_one_file_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    let write = |output: &str, threads: &str| {
        let mut command = sandbox.command(&format!("generate county -n 52000 -o {output}"));
        expect_exit(command.env("RAYON_NUM_THREADS", threads), 0);
    };
    fs::create_dir(sandbox.path("empty")).unwrap();
    for (output, threads) in [("new/", "1"), ("empty", "3"), ("a.xyz", "2")] {
        write(output, threads);
    }
    // Benchmarks on different machines and versions compare only if the points stay the same.
    assert_eq!(xxhash_rust::xxh3::xxh3_64(&sandbox.read("a.xyz")), 0x87af_fe28_e26a_aaa2);

    let names = sandbox.list("new");
    assert!(names.len() > 9 && names == sandbox.list("empty"), "{names:?}");
    let mut tiled = Vec::new();
    for name in names {
        assert!(sandbox.read(&format!("new/{name}")) == sandbox.read(&format!("empty/{name}")));
        let mut reader = las::Reader::from_path(sandbox.path("new").join(name)).unwrap();
        tiled.extend(reader.read_all().unwrap().points().map(Result::unwrap));
    }
    let whole = parse(&sandbox.read("a.xyz"));
    assert_eq!((tiled.len(), whole.len()), (52000, 52000));
    for (point, &[x, y, z]) in tiled.iter().zip(&whole) {
        assert!((point.x - x).abs() + (point.y - y).abs() + (point.z - z).abs() < 1e-8);
        assert_eq!(point.classification, las::point::Classification::Ground);
    }
    assert!(whole.iter().any(|point| (point[2] - whole[0][2]).abs() > 1.0));
}

#[test]
fn a_county_s_tiles_never_mix_with_other_files() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("used")).unwrap();
    sandbox.write("used/000-000.laz", "old");
    let refusal = sandbox.fail(1, "generate county -n 900 -o used");
    assert_mentions(&refusal, &["used", "000-000.laz", "empty"]);
    assert_eq!((sandbox.list("used").len(), sandbox.read("used/000-000.laz")), (1, b"old".into()));
    assert_mentions(&sandbox.fail(2, "generate county -n 900 -o new"), &["new", "in /"]);
    assert_mentions(&sandbox.fail(2, "generate grid -n 900 -o new/"), &["county"]);
    assert_eq!(sandbox.list("."), ["used"]);
}
