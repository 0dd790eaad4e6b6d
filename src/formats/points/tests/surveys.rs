//! LAS and LAZ as they occur.

use super::*;
use crate::formats::scalar::field;

const LEGACY_COUNT: std::ops::Range<usize> = 107..111;
const WIDE_COUNT: std::ops::Range<usize> = 247..255;

#[test]
fn every_point_format_gives_the_same_points() {
    let stored = scattered(60);
    let kept: Vec<_> = stored
        .iter()
        .enumerate()
        .filter(|(index, _)| index % 5 != 0)
        .map(|(_, point)| *point)
        .collect();
    for (format, compressed, extra_bytes) in
        (0..44).map(|case| (case / 4, case % 2 == 1, u16::from(case & 2)))
    {
        let extended_records = vec![projection_record(1, vec![7; 70_000])];
        let survey = Survey { extra_bytes, extended_records, ..Survey::new(format, compressed) };
        let (points, summary) =
            read("a.LAZ", survey.write(&stored, |index| index % 5 == 0)).unwrap();
        assert_eq!(points, metres(&kept), "format {format}");
        assert_eq!((summary.read, summary.withheld, summary.warnings()), (60, 12, vec![]));
    }
    for minor_version in 0..4 {
        let file = Survey { minor_version, ..Survey::new(1, minor_version == 2) }.of(&stored);
        assert_eq!(read("no-extension", file).unwrap().0, metres(&stored));
    }
}

#[test]
fn chunks_decode_by_themselves() {
    let stored: Vec<_> = (0..100_010).map(|index| [index, index % 300, 7]).collect();
    for format in [0, 6] {
        let file = Survey::new(format, true).of(&stored);
        let (points, _) = read_files(&[("a.laz", &file)], &ReadOptions::default(), 1).unwrap();
        assert!(points == metres(&stored));
    }
}

#[test]
fn filters_keep_what_they_name() {
    let stored: Vec<_> = (0..12).map(|index| [100 * index, 0, 0]).collect();
    let all = ReadOptions::default;
    for format in [1, 7] {
        let file = Survey::new(format, true).of(&stored);
        for (options, kept) in [
            (ReadOptions { classes: vec![2, 9], ..all() }, &[2, 6, 10][..]),
            (ReadOptions { drop_classes: vec![0, 1, 2], ..all() }, &[3, 7, 11]),
            (ReadOptions { returns: Some(Returns::First), ..all() }, &[0, 3, 6, 9]),
            (ReadOptions { returns: Some(Returns::Last), classes: vec![1, 2], ..all() }, &[2, 5]),
            (ReadOptions { bounds: Some([3.0, 0.0, 5.0, 0.0]), ..all() }, &[3, 4, 5]),
            (ReadOptions { classes: vec![9], ..all() }, &[]),
        ] {
            let (points, summary) = read_with("a.laz", &file, &options).unwrap();
            assert_eq!(points.iter().map(|point| point[0] as i32).collect::<Vec<_>>(), kept);
            assert_eq!(
                summary.explain_empty().is_some_and(|cause| cause.contains("filters")),
                kept.is_empty()
            );
        }
    }
    assert_refused(
        read_with("a.xy", "1 2", &ReadOptions { classes: vec![2], ..all() }),
        &["a.xy", "Filters"],
    );
}

#[test]
fn wrong_counts_and_bounds_lose_no_points() {
    let stored = scattered(50);
    for (format, compressed) in [(1, false), (1, true), (6, false), (6, true)] {
        for (legacy, wide) in [(0u32, 50u64), (7, 50), (9999, 50), (50, 0)] {
            let mut file = Survey::new(format, compressed).of(&stored);
            file[LEGACY_COUNT].copy_from_slice(&legacy.to_le_bytes());
            file[WIDE_COUNT].copy_from_slice(&wide.to_le_bytes());
            file[179..227].fill(0xff);
            assert_eq!(read("a.las", file).unwrap().0, metres(&stored));
        }
    }
    let mut unfinished = Survey { minor_version: 2, ..Survey::new(0, false) }.of(&stored);
    unfinished[LEGACY_COUNT].fill(0);
    let (points, summary) = read("a.las", unfinished).unwrap();
    assert!(points == metres(&stored) && summary.warnings()[0].text.contains("counts 0 points"));
}

#[test]
fn one_point_fewer_than_the_header_counts_is_refused() {
    for (format, compressed) in [(1, false), (1, true), (6, false), (6, true)] {
        for legacy in [0u32, 50, 51] {
            let mut file = Survey::new(format, compressed).of(&scattered(50));
            file[LEGACY_COUNT].copy_from_slice(&legacy.to_le_bytes());
            file[WIDE_COUNT].copy_from_slice(&51u64.to_le_bytes());
            assert_refused(read("short.las", file), &["short.las"]);
        }
    }
}

/// Makes a file of LAS 1.4 into one of 1.5, whose header is 18 bytes longer.
fn as_version_1_5(mut file: Vec<u8>, compressed: bool) -> Vec<u8> {
    let first_point = u32::from_le_bytes(field(&file, 96)) as usize;
    // The header's size, and the offsets of the points, the extended records and the chunk table.
    for place in [94, 96, 235].into_iter().chain(compressed.then_some(first_point)) {
        let moved = u16::from_le_bytes(field(&file, place)) + 18;
        file[place..place + 2].copy_from_slice(&moved.to_le_bytes());
    }
    file[25] = 5;
    file[LEGACY_COUNT].fill(0);
    file.splice(375..375, [0x11; 18]);
    file
}

#[test]
fn las_1_5_is_read_and_later_versions_are_refused() {
    let (stored, crs) = (scattered(20), Crs::from_epsg(26910).unwrap());
    for compressed in [false, true] {
        let extended_records = vec![projection_record(2112, crs.to_wkt().unwrap().into())];
        let survey = Survey { extended_records, ..Survey::new(6, compressed) };
        let mut file = as_version_1_5(survey.of(&stored), compressed);
        let (points, summary) = read("a.las", &file).unwrap();
        assert_eq!((points, summary.crs().unwrap().epsg()), (metres(&stored), Some(26910)));
        for (version, name) in [([1, 6], "LAS 1.6"), ([2, 0], "LAS 2.0")] {
            file[24..26].copy_from_slice(&version);
            assert_refused(read("a.las", &file), &["a.las", name]);
        }
    }
}

#[test]
fn truncated_and_absurd_files_are_refused() {
    for (format, compressed) in [(1, false), (1, true), (6, true)] {
        let file = Survey::new(format, compressed).of(&scattered(50));
        for length in [3, 100, 380, file.len() / 2, file.len() - 20] {
            assert_refused(read("cut.las", &file[..length]), &["cut.las", "truncated"]);
        }
        let mut absurd = file;
        absurd[LEGACY_COUNT].fill(0xff);
        absurd[WIDE_COUNT].fill(0xff);
        assert_refused(read("absurd.las", absurd), &["absurd.las", "18446744073709551615"]);
    }
}

#[test]
fn a_run_of_ones_in_compressed_points_is_refused() {
    let mut file = Survey::new(1, true).of(&scattered(3000));
    let end = file.len() - 40;
    let first_point = u32::from_le_bytes(field(&file, 96)) as usize + 8;
    file[first_point..end].fill(0xff);
    assert_refused(read("a.laz", file), &["a.laz", "damaged"]);
}

fn with_keys(keys: &[[u16; 2]]) -> Vec<u8> {
    let entries = keys.iter().flat_map(|&[id, value]| [id, 0, 1, value]);
    let words = [1, 1, 0, keys.len() as u16].into_iter().chain(entries);
    let records = vec![projection_record(34735, words.flat_map(u16::to_le_bytes).collect())];
    Survey { records, ..Survey::new(0, false) }.of(&scattered(3))
}

#[test]
fn coordinate_systems_must_agree_unless_overridden() {
    let wkt = r#"COMPD_CS["both",PROJCS["L93",GEOGCS["RGF93",AUTHORITY["EPSG","4171"]],AUTHORITY["EPSG","2154"]],VERT_CS["NGF",AUTHORITY["EPSG","5720"]]]"#;
    let extended_records = vec![projection_record(2112, format!("{wkt}\0").into())];
    let by_text = Survey { extended_records, ..Survey::new(6, true) }.of(&scattered(3));
    let [same, other, other_heights] =
        [&[[3072, 2154]][..], &[[3072, 32631]], &[[3072, 2154], [4096, 5703]]].map(with_keys);
    let empty = Survey::new(6, true).of(&[]);
    let plain = ReadOptions::default();

    let mut files =
        [("a.laz", &by_text[..]), ("b.las", &same), ("c.laz", &empty), ("d.xy", b"1 2")];
    for _ in 0..files.len() {
        files.rotate_left(1);
        let (_, summary) = read_files(&files, &plain, 9).unwrap();
        let crs = summary.crs().unwrap();
        assert_eq!((crs.epsg(), crs.to_wkt().as_deref()), (Some(2154), Some(wkt)));
        assert!(
            matches!(&summary.warnings()[..], [only] if only.text.contains("d.xy: names no coordinate system"))
        );
    }
    for (clashing, name) in [(&other, "EPSG:32631"), (&other_heights, "EPSG:2154+5703")] {
        let files = [("a.laz", &by_text[..]), ("b.las", clashing)];
        assert_refused(read_files(&files, &plain, 9), &["a.laz", "b.las", name, "EPSG:2154+5720"]);
        for crs in [Crs::from_epsg(25832), None] {
            let options =
                ReadOptions { crs: Some(crs.clone().unwrap_or_default()), ..plain.clone() };
            assert_eq!(read_files(&files, &options, 9).unwrap().1.crs(), crs.as_ref());
        }
    }
}

#[test]
fn keys_become_well_known_text() {
    let of = |keys: &[[u16; 2]]| read("a.las", with_keys(keys)).unwrap().1.crs().cloned();
    let utm = of(&[[3072, 32631], [3076, 9001]]).unwrap();
    assert_eq!(Crs::from_wkt(&utm.to_wkt().unwrap()).unwrap().epsg(), Some(32631));

    // The code's own unit is the metre, so its text would misplace these points.
    let in_feet = of(&[[3072, 32631], [3076, 9002]]).unwrap();
    let text = in_feet.to_wkt().unwrap();
    assert!(
        text.contains(r#""false_easting",1640419.9475"#)
            && text.ends_with(r#"UNIT["foot",0.3048]]"#),
        "{text}"
    );
    assert!(in_feet.epsg().is_none());

    let mercator = [
        [2050, 6269],
        [3072, 32767],
        [3075, 1],
        [3076, 9001],
        [3080, 9],
        [3081, 0],
        [3082, 500],
        [3083, 0],
        [3092, 1],
    ];
    let text = of(&mercator).unwrap().to_wkt().unwrap();
    assert!(
        ["NAD83", "Transverse_Mercator", r#""central_meridian",9]"#]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert_eq!(of(&mercator[..5]).unwrap().to_wkt(), None);
    assert_eq!(of(&[[3072, 65535]]), None);
}

#[test]
fn degrees_get_a_warning() {
    let warns = |summary: &Summary| {
        summary.warnings().iter().any(|warning| warning.text.contains("degrees"))
    };
    assert!(warns(&read("a.las", with_keys(&[[1024, 2], [2048, 4326]])).unwrap().1));
    assert!(warns(&read("a.csv", "lat,lon\n48.5,2.25").unwrap().1));
    assert!(!warns(
        &read("a.las", with_keys(&[[1024, 1], [2048, 4326], [3072, 32631]])).unwrap().1
    ));
    assert!(
        Crs::from_wkt(r#"GEODCRS["WGS 84",CS[ellipsoidal,2],ID["EPSG",4326]]"#)
            .unwrap()
            .is_geographic()
    );
}

#[test]
fn folders_and_lists_name_each_file_once() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    std::fs::create_dir_all(at("tiles/deep")).unwrap();
    for name in
        ["tiles/b.LAZ", "tiles/deep/a.las", "tiles/._b.LAZ", "tiles/notes.txt", "extra one.xyz"]
    {
        std::fs::write(at(name), "").unwrap();
    }
    let list = |text: &str| {
        std::fs::write(at("list.txt"), text).unwrap();
        expand(&[format!("@{}", at("list.txt").display()).into()])
    };
    let listed =
        list("\u{feff}# survey\r\ntiles\r\n\r\n\"extra one.xyz\"\r\ntiles/deep/../b.LAZ").unwrap();
    assert_eq!(listed, ["tiles/b.LAZ", "tiles/deep/a.las", "extra one.xyz"].map(at));
    assert!(
        list("tiles\nlost.laz").unwrap_err().to_string().contains("list.txt: line 2: lost.laz")
    );
}
