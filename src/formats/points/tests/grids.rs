//! ESRI ASCII grids.

use super::*;

const HEIGHTS: &str = "1.5 2 -9999\n4 5.25 6\n";

pub(super) fn sample() -> String {
    "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner -0.2\ncellsize 0.2\nNODATA_value -9999\n"
        .to_owned()
        + HEIGHTS
}

#[test]
fn every_header_gives_the_centres_of_the_cells() {
    let table =
        "500000.1 0.1 1.5\n500000.3 0.1 2\n500000.1 -0.1 4\n500000.3 -0.1 5.25\n500000.5 -0.1 6";
    let (expected, as_table) = read("a.xyz", table).unwrap();
    let grid = sample();
    for text in [
        grid.clone(),
        grid.to_uppercase().replace(' ', " \t "),
        grid.replace("corner 500000", "center 500000.1").replace("corner -0.2", "centre -0.1"),
        grid.replace("cellsize 0.2", "dx 0.2\ndy 2e-1"),
        grid.replace("ncols 3\n", "").replace("cellsize", "ncols 3\ncellsize"),
        grid.replace("NODATA_value -9999\n", ""),
        grid.replace("value -9999", "value -9999.000"),
        grid.replace("-9999", "nan"),
        grid.replace("-9999", "null"),
        grid.replace("value -9999", "value -3.40282e+38")
            .replace("-9999", "-3.4028234663852886e38"),
        grid.replace('.', ","),
        grid.replace(HEIGHTS, "1.5 2\n-9999 4\n\n5.25\n6\u{1a}"),
        grid.replace('\n', " "),
        format!("# made by hand\n{grid}"),
    ] {
        for bytes in tables::encodings(&text) {
            let (points, summary) = read("a", bytes).unwrap_or_else(|e| panic!("{e}\n{text}"));
            assert_eq!((&points, summary.frame()), (&expected, as_table.frame()), "{text}");
            assert_eq!((summary.read, summary.nodata), (6, 1));
            assert_eq!(summary.warnings().is_empty(), text.contains("NODATA"), "{text}");
        }
    }
    let oblong = grid.replace("cellsize 0.2", "dx 2\ndy 4");
    assert_eq!(read("a.asc", oblong).unwrap().0[0], [500_001.0, 5.8, 1.5]);
    let options = ReadOptions { nodata: Some(2.0), ..ReadOptions::default() };
    assert_eq!(read_with("a.asc", grid, &options).unwrap().1.nodata, 2);
}

#[test]
fn a_row_may_be_longer_than_a_line_of_a_table() {
    let header = "ncols 9000\nnrows 1\nxllcenter 0\nyllcenter 0\ncellsize 1\n";
    let (points, _) = read("a.asc", header.to_owned() + &"1234.5678 ".repeat(9000)).unwrap();
    assert!(points.into_iter().eq((0..9000).map(|x| [x.into(), 0.0, 1234.5678])));
}

#[test]
fn the_coordinate_system_is_that_of_the_prj_file() {
    let folder = tempfile::tempdir().unwrap();
    let (path, options) = (folder.path().join("a.asc"), ReadOptions::default());
    std::fs::write(&path, sample()).unwrap();
    let summary_with = |prj: &str| {
        std::fs::write(path.with_extension("prj"), prj).unwrap();
        read_part(&plan_parts(&path, &options, 9).unwrap()[0], &options, &mut |_| Ok(())).unwrap()
    };
    let wkt = Crs::from_epsg(26910).unwrap().to_wkt().unwrap();
    assert_eq!(summary_with(&wkt).crs().unwrap().epsg(), Some(26910));
    assert!(summary_with("Projection UTM").warnings()[0].text.contains("a.prj"));
}

#[test]
fn a_broken_grid_is_refused() {
    for (old, new, cause) in [
        (" 6\n", "\n", "truncated"),
        (" 6\n", " 6\r\n7", "line 9: there is more"),
        ("5.25", "5.2.5", "line 8: \"5.2.5\""),
        ("5.25", "nan", "Nodata"),
        ("ncols 3", "ncols 2.5", "ncols"),
        ("nrows 2", "nrows 99999999999", "nrows"),
        ("cellsize 0.2", "cellsize 0", "cellsize"),
        ("cellsize 0.2", "cellsize 0.2 dx 1", "contradicts"),
        ("cellsize", "xllcenter 1 cellsize", "either xllcorner or xllcenter"),
        ("yllcorner -0.2\n", "", "yllcorner"),
        ("cellsize", "rotation 30\ncellsize", "rotation"),
        ("ncols", &format!("{}ncols", "# long\n".repeat(100)), "ESRI ASCII grid"),
    ] {
        assert_refused(read("a.asc", sample().replace(old, new)), &["a.asc", cause]);
    }
}
