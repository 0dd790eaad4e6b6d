//! Coordinates land exactly on one lattice, which depends on the points alone.

use super::*;
use crate::geometry::Point;
use crate::geometry::frame::{Frame, Lattice};
use crate::random::SplitMix64;

/// Checks that the frame loses nothing, also after a trip through JSON.
fn working((points, summary): &(Points, Summary)) -> Vec<Point> {
    let frame: Frame =
        serde_json::from_str(&serde_json::to_string(&summary.frame()).unwrap()).unwrap();
    let convert = |&[x, y, _]: &[f64; 3]| {
        let point = frame.to_working(x, y);
        assert_eq!(frame.to_real(point).map(f64::to_bits), [x, y].map(f64::to_bits));
        point
    };
    points.iter().map(convert).collect()
}

#[test]
fn scales_offsets_formats_and_splits_make_no_difference() {
    let stored = scattered(90);
    let whole = read("all.las", Survey::new(0, false).of(&stored)).unwrap();
    let finer: Vec<_> =
        stored[..30].iter().map(|[x, y, z]| [x * 40 - 2000, y * 10 + 7000, *z]).collect();
    let finer =
        Survey { scale: [0.00025, 0.001, 0.01], offset: [0.5, -7.0, 0.0], ..Survey::new(6, true) }
            .of(&finer);
    let shifted: Vec<_> =
        stored[30..60].iter().map(|[x, y, z]| [x - 123_456_789, *y, *z]).collect();
    let shifted = Survey { offset: [1_234_567.89, 0.0, 0.0], ..Survey::new(1, false) }.of(&shifted);
    let text: String =
        metres(&stored[60..]).iter().map(|[x, y, z]| format!("{x:e} {y:.6} {z}\n")).collect();
    let files = [("a.laz", &finer[..]), ("b.las", &shifted), ("c.xyz", text.as_bytes())];
    let expected: Vec<_> = stored.iter().map(|&[x, y, _]| Point::new(x.into(), y.into())).collect();
    for target in [1, 7, u64::MAX] {
        let split = read_files(&files, &ReadOptions::default(), target).unwrap();
        assert_eq!((&split.0, split.1.frame()), (&metres(&stored), whole.1.frame()));
        assert_eq!((working(&split), split.1.frame().step()), (expected.clone(), 0.01));
    }
}

#[test]
fn long_offsets_and_odd_scales_keep_their_lattice() {
    let stored = scattered(200);
    for (scale, offset) in [
        (0.01, [674_521.920_013_427_7, 1_206_740.080_017_089_8, 0.0]),
        (1.0 / 3.0, [0.0; 3]),
        (f64::from(0.01f32), [5e5, -4e6, 0.0]),
    ] {
        let file = Survey { scale: [scale; 3], offset, ..Survey::new(0, false) }.of(&stored);
        let read = read_files(&[("a.las", &file)], &ReadOptions::default(), 3).unwrap();
        assert_eq!(read.1.frame().step(), scale);
        let points = working(&read);
        for (point, [x, y, _]) in points.iter().zip(&stored) {
            let from_first = [x - stored[0][0], y - stored[0][1]].map(f64::from);
            assert_eq!([point.x - points[0].x, point.y - points[0].y], from_first);
        }
    }
}

#[test]
fn the_lattice_is_as_fine_as_the_finest_digit() {
    for (text, exponent) in [
        ("100 200\n0 -300", 0),
        ("9007199254740991 0\n1 1", 0),
        ("1.50000 2.5e-3\n4 5", -4),
        ("1.25E+2 3\n7 8", 0),
        ("1e30 2.5e31\n0 3e30", 30),
        ("1e-30 2.5e-31\n0 3e-30", -32),
        ("999999.999999999 0.5\n1 1", -9),
        ("1.500000000000000000000000 2\n1 1", -1),
    ] {
        let read = read("a.xy", text).unwrap();
        assert_eq!(read.1.frame().lattice(), Some(Lattice::decimal(exponent)), "{text}");
        assert!(
            working(&read).iter().all(|point| point.x.fract() == 0.0 && point.y.fract() == 0.0)
        );
    }
}

#[test]
fn long_decimals_floats_and_unrelated_scales_have_no_lattice() {
    let unrelated = Survey {
        scale: [1.16451354e-6, 1.164510015e-6, 1.0],
        offset: [1.7e6; 3],
        ..Survey::new(0, false)
    };
    for (name, bytes) in [
        ("a.xy", b"0.10000000000000001 0.30000000000000004\n1 2".to_vec()),
        ("a.xy", b"9007199254740993 0\n1 2".to_vec()),
        ("a.xy", b"1e-30 1e30\n1 2".to_vec()),
        ("a.f64", [0.1f64, 0.2].map(f64::to_le_bytes).concat()),
        ("a.las", unrelated.of(&scattered(9))),
    ] {
        assert_eq!(read(name, bytes).unwrap().1.frame(), Frame::IDENTITY, "{name}");
    }
}

#[test]
fn text_is_rounded_correctly_and_finds_its_lattice_point() {
    let mut random = SplitMix64(11);
    for digits in 1..=19 {
        let exponent = random.below(50) as i32 - 35;
        let integers: Vec<u64> = (0..200).map(|_| random.below(10u64.pow(digits)) | 1).collect();
        let text: String =
            integers.iter().map(|n| format!("{n}e{exponent} -{n}.0E{exponent}\n")).collect();
        let read = read("a.xy", text).unwrap();
        for ((integer, point), working) in integers.iter().zip(&read.0).zip(working(&read)) {
            let value: f64 = format!("{integer}e{exponent}").parse().unwrap();
            assert_eq!(point[..2], [value, -value]);
            assert!(
                digits > 15
                    || exponent > 0
                    || working == Point::new(*integer as f64, -(*integer as f64))
            );
        }
    }
}
