//! `mintin raster`, whose files are read back with the `tiff` crate.

use std::fmt::Write;
use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::common::{Random, Sandbox, assert_mentions, expect_exit, messages};

struct Raster {
    columns: usize,
    cells: Vec<f32>,
    /// The x and y of the north-western corner.
    corner: [f64; 2],
    /// The GeoTIFF keys' ids and values.
    keys: Vec<(u16, u16)>,
    messages: String,
}

fn raster(sandbox: &Sandbox, arguments: &str) -> Raster {
    let output = expect_exit(&mut sandbox.command(&format!("raster {arguments} -o dem.tif")), 0);
    let mut decoder = Decoder::new(Cursor::new(sandbox.read("dem.tif"))).unwrap();
    let DecodingResult::F32(cells) = decoder.read_image().unwrap() else { panic!("not f32") };
    let tie_point = decoder.get_tag_f64_vec(Tag::ModelTiepointTag).unwrap();
    let keys = decoder.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    Raster {
        columns: decoder.dimensions().unwrap().0 as usize,
        cells,
        corner: [tie_point[3], tie_point[4]],
        keys: keys.chunks(4).skip(1).map(|key| (key[0], key[3])).collect(),
        messages: messages(&output),
    }
}

#[test]
fn a_grid_comes_back_whole_from_every_format() {
    let (sandbox, mut random) = (Sandbox::new(), Random(3));
    let heights: Vec<f64> = (0..63).map(|_| random.below(90_000) as f64 / 100.0).collect();
    for (west, south, cell, north) in
        [(652_000.2, 6_860_000.7, 0.1, 6_860_001.4), (-0.9, -1.2, 0.3, 0.9)]
    {
        let mut grid =
            format!("ncols 9\nnrows 7\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\n");
        heights.iter().for_each(|height| writeln!(grid, "{height}").unwrap());
        sandbox.write("grid.asc", grid);
        for mesh in ["a.mwt", "b.ply", "c.obj", "d.2dm"] {
            sandbox.succeed(&format!("solve grid.asc -o {mesh} --crs EPSG:2154+5720"));
            let found = raster(&sandbox, mesh);
            assert_eq!((found.columns, found.corner), (9, [west, north]));
            assert_eq!(found.cells, heights.iter().map(|&z| z as f32).collect::<Vec<_>>());
            assert!(found.keys.contains(&(3072, 2154)) && found.keys.contains(&(4096, 5720)));
            assert_mentions(&found.messages, &[&format!("9 by 7 cells of {cell}, chosen"), "2154"]);
        }
    }
}

#[test]
fn a_plane_is_reproduced_and_long_triangles_leave_the_gaps_that_an_export_has() {
    let sandbox = Sandbox::new();
    let plane = |x: f64, y: f64| 100.0 + 0.25 * x - 0.125 * y;
    let mut points = Random(5).points(200, 100);
    points.extend([[0.0, 0.0, 0.0], [100.0, 0.0, 0.0], [0.0, 100.0, 0.0], [100.0, 100.0, 0.0]]);
    points.iter_mut().for_each(|[x, y, z]| *z = plane(*x, *y));
    sandbox.write_points("points.xyz", &points);
    sandbox.succeed("solve points.xyz -o whole.mwt");
    let whole = raster(&sandbox, "whole.mwt --cell 2 --quiet");
    assert_eq!((whole.cells.len(), whole.keys.len(), &*whole.messages), (2500, 0, ""));
    for (index, &height) in whole.cells.iter().enumerate() {
        let (x, y) = ((index % 50 * 2 + 1) as f64, (99 - index / 50 * 2) as f64);
        assert_eq!(f64::from(height), plane(x, y));
    }
    let part = raster(&sandbox, "whole.mwt --cell 2 --bounds -3.5,96,4,100");
    assert_eq!((part.corner, part.columns), ([-4.0, 100.0], 4));
    assert_eq!(part.cells[4..], [-9999.0, -9999.0, whole.cells[50], whole.cells[51]]);

    sandbox.succeed("export whole.mwt -o cut.mwt --max-edge 13");
    let with_gaps = raster(&sandbox, "whole.mwt --cell 2 --max-edge 13").cells;
    assert!((200..2300).contains(&with_gaps.iter().filter(|&&z| z == -9999.0).count()));
    assert_eq!(with_gaps, raster(&sandbox, "cut.mwt --cell 2").cells);
}

#[test]
fn refusals_name_their_flags_and_keep_the_old_file() {
    let sandbox = Sandbox::new();
    sandbox.write_points("points.xyz", &Random(1).points(30, 1000));
    sandbox.succeed("solve points.xyz -o mesh.mwt");
    sandbox.write("dem.tif", "old");
    sandbox.write("wild.obj", "v 0 0 0\nv 1e300 0 0\nv 0 1 0\nf 1 2 3\n");
    std::os::unix::fs::symlink("mesh.mwt", sandbox.path("link.tif")).unwrap();
    let (files, mesh) = (sandbox.list("."), sandbox.read("mesh.mwt"));
    for (code, arguments, words) in [
        (1, "mesh.mwt -o dem.tif --cell 0.01", &["30 vertices", "larger --cell"][..]),
        (1, "mesh.mwt -o dem.tif --cell 5000", &["smaller --cell"]),
        (1, "mesh.mwt -o dem.tif --bounds 2000,0,3000,10", &["misses", "--bounds"]),
        (1, "mesh.mwt -o dem.tif --memory 1M", &["--memory"]),
        (1, "mesh.mwt -o missing/dem.tif", &["missing/dem.tif"]),
        (1, "points.xyz -o dem.tif", &["points.xyz", ".mwt"]),
        (1, "wild.obj -o dem.tif", &["wild.obj", "out of range"]),
        (2, "mesh.mwt -o dem.tif --cell 0", &["--cell"]),
        (2, "mesh.mwt -o dem.png", &[".tif"]),
        (2, "mesh.mwt -o link.tif", &["replace the mesh"]),
    ] {
        assert_mentions(&sandbox.fail(code, &format!("raster {arguments}")), words);
    }
    let mut on_full_disk =
        sandbox.command_with_file_limit(8, "raster mesh.mwt -o dem.tif --cell 9");
    assert_mentions(&messages(&expect_exit(&mut on_full_disk, 1)), &["dem.tif", "cannot write"]);
    assert_eq!((sandbox.list("."), sandbox.read("mesh.mwt")), (files, mesh));
    assert_eq!(sandbox.read("dem.tif"), b"old");
}
