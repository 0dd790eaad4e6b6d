//! Reads the files back with the `gltf` crate.

use std::path::Path;

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::start_of_file;
use crate::formats::crs::{Crs, US_SURVEY_FOOT};
use crate::formats::meshes::sample::{Sample, assert_warnings};
use crate::formats::meshes::{Extent, MeshHeader, MeshWriter};
use crate::remedy::Remedy;

type Corners = [[f64; 3]; 3];

struct Model {
    extras: Value,
    cells: usize,
    /// From the model's origin.
    triangles: Vec<Corners>,
    warnings: Vec<String>,
}

impl Model {
    /// Also checks the file's length, and each accessor's box.
    fn of(sample: &Sample, crs: &str) -> Self {
        let (bytes, warnings) = sample.written_as("mesh.glb", crs.parse::<Crs>().ok()).unwrap();
        assert_eq!(bytes[8..12], (bytes.len() as u32).to_le_bytes());
        let file = ::gltf::Gltf::from_slice(&bytes).unwrap();
        let root = file.default_scene().unwrap().nodes().next().unwrap();
        let mut triangles = Vec::new();
        for cell in root.children() {
            let shift = cell.transform().decomposed().0.map(f64::from);
            for primitive in cell.mesh().unwrap().primitives() {
                let reader = primitive.reader(|_| file.blob.as_deref());
                let stored: Vec<_> =
                    reader.read_positions().unwrap().map(|at| at.map(f64::from)).collect();
                let accessor = primitive.get(&::gltf::Semantic::Positions).unwrap();
                let stated = [accessor.min(), accessor.max()]
                    .map(|end| serde_json::from_value::<[f64; 3]>(end.unwrap()).unwrap());
                assert_eq!(stated.as_flattened(), Extent::around(stored.iter().copied()).0);
                let place = |index: u32| [0, 1, 2].map(|i| stored[index as usize][i] + shift[i]);
                let corners: Vec<_> =
                    reader.read_indices().unwrap().into_u32().map(place).collect();
                triangles.extend_from_slice(corners.as_chunks().0);
            }
        }
        let extras = serde_json::from_str(root.extras().as_ref().unwrap().get()).unwrap();
        Self { extras, cells: root.children().count(), triangles, warnings }
    }

    fn numbers(&self, key: &str) -> [f64; 3] {
        serde_json::from_value(self.extras[key].clone()).unwrap()
    }

    /// Checks that the triangles are the sample's, face up, and keep each coordinate to `tolerance`
    /// metres. Returns the number of vertices that lie in more than one place.
    fn check_against(&self, sample: &Sample, tolerance: f64) -> usize {
        let (origin, metres) = (self.numbers("origin"), self.numbers("metres_per_unit"));
        // The sample's rows are level, and its columns slanted.
        let side = sample.vertices.len().isqrt();
        let [first, east, north] = [0, side - 1, side * (side - 1)].map(|id| sample.vertices[id]);
        let (mut places, mut split) = (FxHashMap::default(), Vec::new());
        let mut id_of = |place @ [x, y, z]: [f64; 3]| {
            let at = [0, 1, 2].map(|axis| origin[axis] + [x, -z, y][axis] / metres[axis]);
            let row = (at[1] - first[1]) / (north[1] - first[1]);
            let column = (at[0] - first[0] - row * (north[0] - first[0])) / (east[0] - first[0]);
            let [row, column] =
                [row, column].map(|part| (part * (side - 1) as f64).round() as usize);
            let (id, due) = (row * side + column, sample.vertices[row * side + column]);
            let errors = [0, 1, 2].map(|axis| ((at[axis] - due[axis]) * metres[axis]).abs());
            assert!(errors.iter().all(|&error| error <= tolerance), "{at:?} is not {due:?}");
            split.extend((*places.entry(id).or_insert(place) != place).then_some(id));
            id as u64
        };
        let mut found: Vec<_> = self.triangles.iter().map(|each| each.map(&mut id_of)).collect();
        let mut due = sample.triangles.clone();
        due.sort_unstable();
        found.sort_unstable();
        assert!(found == due);
        let is_up =
            |[a, b, c]: &Corners| (b[2] - a[2]) * (c[0] - a[0]) > (b[0] - a[0]) * (c[2] - a[2]);
        assert!(self.triangles.iter().all(is_up));
        split.len()
    }
}

/// The grid, with x and y multiplied by `factor` and then moved to start at `start`.
fn stretched(side: u64, factor: f64, start: [f64; 2]) -> Sample {
    let mut sample = Sample::grid(side);
    for [x, y, _] in &mut sample.vertices {
        (*x, *y) = (start[0] + (*x - 650_000.0) * factor, start[1] + (*y - 6_800_000.0) * factor);
    }
    sample
}

#[test]
fn a_site_of_two_chunks_opens_near_the_origin_and_tells_its_true_place() {
    let sample = Sample::site(130);
    let model = Model::of(&sample, "EPSG:2154");
    assert_eq!((model.check_against(&sample, 1e-5), model.cells), (0, 1));
    assert_eq!(model.numbers("origin"), [650_090.0, 6_800_060.0, 120.0]);
    assert!(model.extras["epsg"] == 2154 && model.extras["mintin"]["optimal"] == true);
    assert_warnings(&model.warnings, &[]);
}

#[test]
fn a_wide_survey_keeps_half_a_millimetre_without_a_crack() {
    // Some 100 km and 450 km wide, with sides of up to 12 km.
    for (side, factor) in [(10, 7_777.77), (35, 9_111.11)] {
        let sample = stretched(side, factor, [400_000.0, 6_300_000.0]);
        let model = Model::of(&sample, "EPSG:2154");
        assert_eq!(model.check_against(&sample, 0.000_49), 0);
        assert!(model.cells > 10);
        assert_warnings(&model.warnings, &[]);
    }
}

#[test]
fn a_tiny_mesh_keeps_its_digits_and_a_huge_one_gets_a_warning_or_a_refusal() {
    let tiny = stretched(5, 1e-6, [0.0; 2]);
    let flat =
        Sample { vertices: tiny.vertices.iter().map(|&[x, y, _]| [x, y, 0.0]).collect(), ..tiny };
    Model::of(&flat, "EPSG:2154").check_against(&flat, 1e-12);

    // The first has triangles of 200 km, and the second is 6,000 km wide.
    for (side, factor) in [(3, 155_555.55), (40, 111_111.11)] {
        let sample = stretched(side, factor, [0.0; 2]);
        let model = Model::of(&sample, "EPSG:2154");
        model.check_against(&sample, 0.125);
        assert_warnings(&model.warnings, &["move a coordinate by"]);
    }
    let refusal = stretched(3, 1e60, [0.0; 2]).written_as("mesh.glb", None).unwrap_err();
    assert!(refusal.to_string().contains("too large for the 32-bit numbers"));
}

#[test]
fn feet_depths_and_degrees_become_metres_upward() {
    let (site, foot) = (Sample::grid(4), US_SURVEY_FOOT);
    // At 45 degrees north, a degree of longitude is 78,847 m and one of latitude 111,132 m.
    let degrees = stretched(4, 1e-5, [3.0, 45.0]);
    let cases: [(_, _, _, &[&str]); 6] = [
        (&site, "EPSG:2263+6360", [foot; 3], &[]),
        (&site, "EPSG:2263", [foot; 3], &["no unit for heights"]),
        (&site, "EPSG:26910+6360", [1.0, 1.0, foot], &[]),
        (&site, "EPSG:32631+5715", [1.0, 1.0, -1.0], &[]),
        (&site, "none", [1.0; 3], &["no unit for x, y and z"]),
        (&degrees, "EPSG:4326", [78_847.0, 111_132.0, 1.0], &["in metres", "are angles"]),
    ];
    for (sample, crs, metres, words) in cases {
        let model = Model::of(sample, crs);
        assert_eq!(model.numbers("metres_per_unit"), metres, "{crs}");
        model.check_against(sample, 1e-6);
        assert_warnings(&model.warnings, words);
    }
}

#[test]
fn a_mesh_without_triangles_is_an_empty_scene() {
    let mut sample = Sample::grid(3);
    sample.header.max_edge = Some(0.1);
    let model = Model::of(&sample, "EPSG:2154");
    assert!(model.cells == 0 && model.extras["mintin"]["max_edge"] == 0.1);
}

#[test]
fn a_primitive_of_more_than_65535_vertices_has_wide_indices() {
    use super::{Draft, Placement, primitive};
    let placement = Placement { origin: [0.0; 3], metres_per_unit: [1.0; 3], has_cells: false };
    for (count, last_bytes) in [(21_845, [0xfe, 0xff, 0, 0]), (21_846, [1, 0, 1, 0])] {
        let triangles = (0..count).map(|index| [0, 1, 2].map(|corner| 3 * index + corner));
        let draft = Draft { positions: vec![[0.0; 3]; 70_000], triangles: triangles.collect() };
        assert!(primitive::split(draft, &placement)[0].to_bytes().ends_with(&last_bytes));
    }
}

#[test]
fn four_gibibytes_are_refused_by_the_count_of_vertices_and_to_the_byte() {
    let header = MeshHeader { vertices: 170_000_001, ..MeshHeader::default() };
    let refusal = MeshWriter::create(Path::new("county.glb"), &header).err().unwrap();
    assert!(refusal.to_string().contains("county.glb: the 4 GiB of binary glTF hold at most"));
    assert_eq!(refusal.remedy(), Some(&Remedy::ExportParts));

    let start = |buffer_bytes| start_of_file("{}".into(), buffer_bytes);
    assert_eq!(start((1 << 32) - 36).unwrap()[8..12], (u32::MAX - 3).to_le_bytes());
    assert_eq!(start((1 << 32) - 32), Err(1 << 32));
}
