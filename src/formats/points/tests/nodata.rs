//! Heights that are marked as missing.

use super::*;

fn skipping(value: f64) -> ReadOptions {
    ReadOptions { nodata: Some(value), ..ReadOptions::default() }
}

fn table(marker: &str) -> String {
    format!("1 2 3\n0.125 5 {marker}\n6 7 8\n9 1 {marker}\n")
}

#[test]
fn marked_points_are_skipped_and_counted_in_every_format() {
    let header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nend_header\n";
    for marker in
        ["nan", "-9999", "-9999.9", "-inf", "-3.4028235e38", "-1.7976931348623157e308", "0"]
    {
        let (text, value) = (table(marker), marker.parse::<f64>().unwrap());
        let numbers = || text.split_whitespace().map(|word| word.parse::<f64>().unwrap());
        let nodes: String = text.lines().map(|line| format!("1 {line}\n")).collect();
        let raw = |kind| ReadOptions { raw: Some(kind), dims: Some(3), ..skipping(value) };
        let mut files = vec![
            (text.clone().into_bytes(), skipping(value)),
            (format!("{header}{text}").into(), skipping(value)),
            (format!("NODE_COORD_SECTION\n{nodes}").into(), skipping(value)),
            (numbers().flat_map(f64::to_le_bytes).collect(), raw(RawType::F64)),
        ];
        if !marker.ends_with("308") {
            let singles = numbers().flat_map(|number| (number as f32).to_le_bytes());
            files.push((singles.collect(), raw(RawType::F32)));
        }
        for (bytes, options) in files {
            let (points, summary) = read_with("a", bytes, &options).unwrap();
            assert_eq!(points, [[1.0, 2.0, 3.0], [6.0, 7.0, 8.0]], "{marker}");
            // The skipped points have no say in the lattice.
            assert_eq!((summary.read, summary.nodata, summary.frame().step()), (4, 2, 1.0));
            assert_eq!(summary.warnings(), []);
        }
    }
    let file = Survey::new(6, true).of(&[[1, 2, 300], [3, 4, -999_900]]);
    assert_eq!(read_with("a.laz", file, &skipping(-9999.0)).unwrap().0, [[0.01, 0.02, 3.0]]);
}

#[test]
fn only_a_height_in_the_file_can_be_missing() {
    assert_eq!(read_with("a.xy", "1 2\n3 4\n", &skipping(0.0)).unwrap().0.len(), 2);
    assert_refused(read_with("a.xyz", "nan 2 3\n", &skipping(f64::NAN)), &["x is NaN"]);
    let (_, summary) = read_with("a.xyz", "nan nan nan\n", &skipping(f64::NAN)).unwrap();
    assert!(summary.explain_empty().unwrap().contains("nodata"));
}

#[test]
fn an_unstated_marker_is_named() {
    let remedy = |value: &str| Some(Remedy::Nodata { value: value.into() });
    for marker in ["nan", "-inf", "1e300"] {
        assert_eq!(read("a.xyz", table(marker)).unwrap_err().remedy(), remedy(marker).as_ref());
    }
    for (marker, named) in
        [("-9999.00", "-9999"), ("-32768", "-32768"), ("-3.40282e+38", "-3.4028235e38")]
    {
        // One in each file is a repeat too.
        let text = format!("1 2 3\n4 5 {marker}\n");
        let files = [("b.xyz", text.as_bytes()), ("a.xyz", text.as_bytes())];
        let warnings = read_files(&files, &ReadOptions::default(), 9).unwrap().1.warnings();
        assert!(warnings[0].text.contains("a.xyz: 2 points") && warnings[0].text.contains(named));
        assert_eq!(warnings[0].remedy, remedy(named));
        assert_eq!(read("a.xyz", &text).unwrap().1.warnings(), []);
    }
    let depths: String =
        (0..1000).map(|index| format!("{index} 0 -{}\n", 700 + index / 2)).collect();
    assert_eq!(read("a.xyz", depths).unwrap().1.warnings(), []);
}

#[test]
fn the_marker_survives_a_saved_job() {
    for value in [f64::NAN, f64::NEG_INFINITY, -9999.9] {
        let saved = serde_json::to_string(&skipping(value)).unwrap();
        let loaded: ReadOptions = serde_json::from_str(&saved).unwrap();
        assert!(loaded == skipping(value));
        assert!(loaded != skipping(1.0) && loaded != ReadOptions::default());
    }
}
