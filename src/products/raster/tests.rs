//! Rasters of made-up meshes, read back with the `tiff` crate.

use std::fs::{self, File};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::*;
use crate::formats::meshes::sample::Sample;
use crate::formats::meshes::{MeshHeader, write_mesh};
use crate::geometry::frame::{Frame, Lattice};
use crate::random::SplitMix64;
use crate::remedy::Remedy;

/// A mesh file and its raster, in a folder of their own.
struct Site {
    folder: tempfile::TempDir,
    mesh: PathBuf,
    raster: PathBuf,
}

impl Site {
    /// The vertices are in centimetres.
    fn new(name: &str, vertices: &[[f64; 3]], triangles: &[[u64; 3]]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [mesh, raster] = [name, "dem.tif"].map(|name| folder.path().join(name));
        let header = MeshHeader {
            vertices: vertices.len() as u64,
            triangles: triangles.len() as u64,
            frame: Frame::on(Lattice::decimal(-2)).unwrap(),
            ..MeshHeader::default()
        };
        write_mesh(&mesh, &header, vertices, triangles, &[]).unwrap();
        Self { folder, mesh, raster }
    }

    fn run(&self, options: &RasterOptions) -> Result<Rastered> {
        raster(&self.mesh, &self.raster, options)
    }

    fn open(&self, level: usize) -> Decoder<File> {
        let mut decoder = Decoder::new(File::open(&self.raster).unwrap()).unwrap();
        decoder.seek_to_image(level).unwrap();
        decoder
    }

    /// A level's rows, from the north.
    fn rows(&self, level: usize) -> Vec<Vec<f32>> {
        let mut decoder = self.open(level);
        let DecodingResult::F32(cells) = decoder.read_image().unwrap() else { panic!("not f32") };
        cells.chunks(decoder.dimensions().unwrap().0 as usize).map(Vec::from).collect()
    }
}

fn cells_of(cell: f64) -> RasterOptions {
    RasterOptions { cell: Some(cell), ..Default::default() }
}

/// The position of a point in centimetres from a far origin.
fn at([x, y]: [i64; 2], height: f64) -> [f64; 3] {
    [(65_000_000 + x) as f64 / 100.0, (680_000_000 + y) as f64 / 100.0, height]
}

/// A square of `side` metres whose corners have these heights.
fn square(side: i64, heights: [f64; 4]) -> Site {
    let corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|corner| corner.map(|v| 100 * v * side));
    let vertices: Vec<_> = corners.into_iter().zip(heights).map(|(p, z)| at(p, z)).collect();
    Site::new("a.mwt", &vertices, &[[0, 1, 2], [0, 2, 3]])
}

/// Overlapping triangles of every size and either orientation, with corners on cell centres and
/// edges through them, against integer arithmetic.
#[test]
fn just_the_centres_in_or_on_a_triangle_get_its_height() {
    let mut random = SplitMix64(7);
    let (mut corners, mut vertices, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    for (index, reach) in (0..).zip([2, 3, 5, 9, 30].repeat(12).into_iter().chain([150, 250])) {
        let mut draw = |bound: u64| 5 * random.below(2 * bound) as i64;
        let [x, y] = [draw(300 - reach), draw(300 - reach)];
        let triangle = [(); 3].map(|()| ([x + draw(reach), y + draw(reach)], draw(900) as f64));
        corners.push(triangle);
        vertices.extend(triangle.map(|(point, height)| at(point, height)));
        triangles.push([0, 1, 2].map(|corner| 3 * index + corner));
    }
    // A sliver across tiles, whose long edge passes through centres.
    let sliver = [([5, 5], 0.0), ([2995, 2995], 9000.0), ([1500, 1501], 1.0)];
    triangles.push([0, 1, 2].map(|corner| vertices.len() as u64 + corner));
    vertices.extend(sliver.map(|(point, height)| at(point, height)));
    corners.push(sliver);

    let (mut due, mut on_edges) = (vec![vec![-9999.0f64; 300]; 300], 0);
    for [a, b, c] in corners {
        let cells = |axis: usize| {
            let ends = [a.0[axis], b.0[axis], c.0[axis]];
            ends.iter().min().unwrap() / 10..=ends.iter().max().unwrap() / 10
        };
        for (column, row) in cells(0).flat_map(|column| cells(1).map(move |row| (column, row))) {
            let [x, y] = [10 * column + 5, 10 * row + 5];
            let area = |p: [i64; 2], q: [i64; 2]| (p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x);
            let areas = [area(b.0, c.0), area(c.0, a.0), area(a.0, b.0)];
            let whole: i64 = areas.iter().sum();
            if whole != 0 && areas.iter().all(|area| area * whole >= 0) {
                let sum = areas[0] as f64 * a.1 + areas[1] as f64 * b.1 + areas[2] as f64 * c.1;
                let cell = &mut due[299 - row as usize][column as usize];
                *cell = cell.max(sum / whole as f64);
                on_edges += usize::from(areas.contains(&0));
            }
        }
    }
    assert!(on_edges > 350);
    let bounds = Some([650_000.0, 6_800_000.0, 650_030.0, 6_800_030.0]);
    for name in ["a.mwt", "a.2dm"] {
        let site = Site::new(name, &vertices, &triangles);
        let rastered = site.run(&RasterOptions { bounds, ..cells_of(0.1) }).unwrap();
        assert_eq!((rastered.columns, rastered.rows, Some(rastered.bounds)), (300, 300, bounds));
        let found = site.rows(0).concat();
        for (index, (&found, due)) in found.iter().zip(due.concat()).enumerate() {
            assert!((f64::from(found) - due).abs() < 1e-3, "{name}, {index}: {found}, not {due}");
        }
        assert_eq!(rastered.filled_cells, found.iter().filter(|&&z| z >= 0.0).count() as u64);
    }
}

#[test]
fn overviews_average_the_cells_that_have_a_height() {
    let vertices = [at([0, 0], 10.0), at([51_500, 700], 80.0), at([9_000, 2_100], -30.0)];
    let site = Site::new("a.ply", &vertices, &[[0, 1, 2]]);
    site.run(&cells_of(1.0)).unwrap();
    let levels = [0, 1, 2].map(|level| site.rows(level));
    assert!(!site.open(2).more_images());
    assert_eq!(
        levels.each_ref().map(|rows| [rows[0].len(), rows.len()]),
        [[515, 21], [258, 11], [129, 6]]
    );
    for pair in levels.windows(2) {
        for (row, cells) in pair[1].iter().enumerate() {
            for (column, &found) in cells.iter().enumerate() {
                let rows = pair[0].iter().skip(2 * row).take(2);
                let block = rows.flat_map(|cells| cells.iter().skip(2 * column).take(2));
                let known: Vec<_> = block.filter(|&&z| z != -9999.0).collect();
                let mean = known.iter().copied().sum::<f32>() / known.len() as f32;
                assert!((found - if known.is_empty() { -9999.0 } else { mean }).abs() < 1e-4);
            }
        }
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory_and_a_bigtiff_has_the_same_cells() {
    let Sample { vertices, triangles, .. } = Sample::grid(135);
    let site = Site::new("a.mwt", &vertices, &triangles);
    let bytes = |threads, memory| {
        site.run(&RasterOptions { threads, memory, ..cells_of(0.5) }).unwrap();
        fs::read(&site.raster).unwrap()
    };
    let classic = bytes(Some(1), Some(64 << 20));
    assert!(classic == bytes(Some(5), None) && classic.starts_with(b"II*"));
    let levels = [0, 1].map(|level| site.rows(level));

    let limit = classic.len() as u32 - 1;
    write_raster(&site.mesh, &site.raster, &cells_of(0.5), &|_, _| Ok(()), limit).unwrap();
    assert!(fs::read(&site.raster).unwrap().starts_with(b"II+"));
    assert!(levels == [0, 1].map(|level| site.rows(level)));
}

#[test]
fn a_large_box_that_is_mostly_empty_stores_only_the_tiles_with_data() {
    let far = 10_000_000;
    let corners = [[0, 0], [900, 0], [0, 900], [far, far], [far - 900, far], [far, far - 900]];
    let vertices = corners.map(|corner| at(corner, 5.0));
    let site = Site::new("a.mwt", &vertices, &[[0, 1, 2], [3, 4, 5], [1, 5, 2]]);
    let rastered = site.run(&RasterOptions { max_edge: Some(13.0), ..cells_of(1.0) }).unwrap();
    assert_eq!((rastered.columns, rastered.rows, rastered.filled_cells), (100_000, 100_000, 90));
    let lengths = site.open(0).get_tag_u64_vec(Tag::TileByteCounts).unwrap();
    let stored: Vec<_> = (0..lengths.len()).filter(|&tile| lengths[tile] > 0).collect();
    assert_eq!(stored, [390, 390 * 391]);
    assert!(site.raster.metadata().unwrap().len() < 2 << 20);
}

#[test]
fn no_height_is_taken_for_nodata() {
    let options = RasterOptions {
        bounds: Some([650_000.0, 6_800_000.0, 650_002.0, 6_800_001.0]),
        ..cells_of(1.0)
    };
    for (height, text) in [(-9998.999, "-9999"), (-9998.9999, "nan"), (-10_900.0, "nan")] {
        let site = square(1, [height; 4]);
        let nodata = site.run(&options).unwrap().nodata;
        let found: Vec<_> = site.rows(0)[0].iter().map(|z| z.to_bits()).collect();
        assert_eq!(found, [(height as f32).to_bits(), nodata.to_bits()]);
        assert_eq!(site.open(0).get_tag_ascii_string(Tag::GdalNodata).unwrap(), text);
    }
    let rastered = square(1, [0.0, 1.0, 40_000.0, 2.0]).run(&options).unwrap();
    assert!(rastered.warnings().any(|text| text.ends_with("rounded by up to 2.0e-3")));
    let refusal = square(1, [0.0, 1.0, 1e39, 2.0]).run(&options).unwrap_err();
    assert!(refusal.to_string().contains("1e39 is beyond a 32-bit float"));
}

#[test]
fn a_refusal_or_an_interruption_leaves_nothing() {
    let site = square(1000, [1.0; 4]);
    let elsewhere = RasterOptions { bounds: Some([0.0, 0.0, 9.0, 9.0]), ..Default::default() };
    let endless = RasterOptions { bounds: Some([-1e300, 0.0, 1e300, 1e300]), ..cells_of(1.0) };
    for (options, remedy) in [
        (cells_of(0.01), Some(Remedy::LargerCell)),
        (cells_of(0.001), Some(Remedy::LargerCell)),
        (cells_of(5e-324), Some(Remedy::LargerCell)),
        (endless, Some(Remedy::LargerCell)),
        (cells_of(1e5), Some(Remedy::SmallerCell)),
        (cells_of(f64::MAX), Some(Remedy::SmallerCell)),
        (elsewhere, Some(Remedy::Bounds)),
        (cells_of(f64::NAN), None),
        (cells_of(0.0), None),
    ] {
        assert_eq!(site.run(&options).unwrap_err().remedy(), remedy.as_ref(), "{options:?}");
    }
    let calls = AtomicU64::new(0);
    let stop_at = |last| {
        calls.store(0, Ordering::Relaxed);
        raster_observed(&site.mesh, &site.raster, &cells_of(100.0), &|done, total| {
            assert!(done <= total);
            let is_last = calls.fetch_add(1, Ordering::Relaxed) == last;
            if is_last { Err(Error::Interrupted) } else { Ok(()) }
        })
    };
    let mut last = 0;
    while let Err(error) = stop_at(last) {
        assert!(matches!(error, Error::Interrupted));
        assert_eq!(fs::read_dir(site.folder.path()).unwrap().count(), 1);
        last += 1;
    }
    assert!(last >= 4);
}

#[test]
fn the_chosen_cell_follows_the_spacing_unless_most_of_the_area_has_no_points() {
    let Sample { mut vertices, mut triangles, .. } = Sample::grid(12);
    let chosen = |vertices: &[_], triangles: &[_], max_edge| {
        let bounds = Some([650_000.0, 6_800_000.0, 650_100.0, 6_800_100.0]);
        let options = RasterOptions { max_edge, bounds, ..Default::default() };
        Site::new("a.mwt", vertices, triangles).run(&options).unwrap().cell
    };
    assert_eq!(chosen(&vertices, &triangles, None), 1.0);
    vertices.extend([at([200_000, 0], 0.0), at([200_000, 200_000], 0.0)]);
    triangles.push([11, 144, 145]);
    assert_eq!(chosen(&vertices, &triangles, None), 10.0);
    assert_eq!(chosen(&vertices, &triangles, Some(5.0)), 1.0);
}
