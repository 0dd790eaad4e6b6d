//! Damaged files end in points or in an error that names them.

use super::*;
use crate::geometry::in_exact_range;
use crate::random::SplitMix64;

const ROUNDS: usize = 250;

fn mutate(bytes: &mut Vec<u8>, random: &mut SplitMix64) {
    const SNIPPETS: [&[u8]; 12] = [
        b"\xff\xff\xff\xff\xff\xff\xff\xff",
        b"\0\0\0\0",
        b"\xff\xff\xff\x7f",
        b"\n",
        b"\"",
        b",",
        b" ",
        b"#",
        b"e9999",
        b"9999999999999999999",
        b"[",
        b"\xc3",
    ];
    let at = random.below(bytes.len() as u64) as usize;
    let snippet = SNIPPETS[random.below(SNIPPETS.len() as u64) as usize];
    let end = bytes.len().min(at + snippet.len());
    match random.below(8) {
        0 => bytes.truncate(at + 1),
        1 => drop(bytes.splice(at..at, snippet.iter().copied())),
        2 => drop(bytes.drain(at + 1..end)),
        3 | 4 => bytes[at..end].copy_from_slice(&snippet[..end - at]),
        _ => bytes[at] ^= 1 << random.below(8),
    }
}

fn survive(name: &str, original: &[u8], random: &mut SplitMix64) {
    let (mut refusals, mut readings) = (0, 0);
    for _ in 0..ROUNDS {
        let mut bytes = original.to_vec();
        (0..=random.below(3)).for_each(|_| mutate(&mut bytes, random));
        match read_files(&[(name, &bytes)], &ReadOptions::default(), 20) {
            Ok((points, summary)) => {
                readings += 1;
                let frame = summary.frame();
                for [x, y, z] in points {
                    assert!(in_exact_range(x) && in_exact_range(y) && z.is_finite());
                    assert_eq!(frame.to_real(frame.to_working(x, y)), [x, y], "{bytes:?}");
                }
                let wkt = summary.crs().and_then(Crs::to_wkt);
                assert!(wkt.is_none_or(|text| Crs::from_wkt(&text).is_some()));
                assert!(summary.warnings().iter().all(|warning| warning.text.contains(name)));
            }
            Err(error) => {
                assert!(error.to_string().contains(name), "{error}");
                refusals += 1;
            }
        }
    }
    assert!(refusals > 0 && readings > 0, "{name}: {refusals} refused, {readings} read");
}

#[test]
fn las_and_laz() {
    let wkt = br#"PROJCS["a",GEOGCS["b"],AUTHORITY["EPSG","2154"]]"#;
    let keys = [1u16, 1, 0, 1, 3072, 0, 1, 2154].map(u16::to_le_bytes).concat();
    for (format, compressed) in [(1, false), (3, true), (8, true)] {
        let records = vec![projection_record(34735, keys.clone())];
        let extended_records = vec![projection_record(2112, wkt.into())];
        let survey =
            Survey { records, extended_records, extra_bytes: 1, ..Survey::new(format, compressed) };
        survive("a.laz", &survey.of(&scattered(12)), &mut SplitMix64(format.into()));
        if compressed {
            let file = chunks::without_table(&Survey::new(format, true).of(&scattered(12)));
            survive("b.laz", &file, &mut SplitMix64(format.into()));
        }
    }
}

#[test]
fn binary_tables() {
    let mut random = SplitMix64(1);
    for (name, bytes) in binary::samples() {
        survive(name, &bytes, &mut random);
    }
    survive("a.f64", &[1.5f64, 2.0, 3.0, 4.0].map(f64::to_le_bytes).concat(), &mut random);
}

#[test]
fn text() {
    let mut random = SplitMix64(2);
    let table = "Title\n# y x\nid;\"X (m)\";y;z\n\"a\nb\";1.234,5;2;3\nc;4;5e1;6\nd;7;8,25;9\n";
    let utf16: Vec<u8> = table.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let zstd = zstd::encode_all(table.as_bytes(), 1).unwrap();
    for bytes in [
        table.as_bytes(),
        b"1 2 3\n4.5 5 6\n7 8 9\n1 5 2",
        b"1,2\n3,4\n",
        &utf16,
        &gzip(&utf16),
        &zstd,
    ] {
        survive("a.txt", bytes, &mut random);
    }
    survive("a.asc", grids::sample().as_bytes(), &mut random);
    for (name, text) in tables::structured() {
        survive(name, text.as_bytes(), &mut random);
    }
}
