//! A check of triangulations that shares no code with the solver.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

pub struct Ply {
    pub vertices: Vec<[f64; 3]>,
    pub triangles: Vec<[usize; 3]>,
}

impl Ply {
    pub fn parse(bytes: &[u8]) -> Self {
        const END: &[u8] = b"property list uchar int vertex_indices\nend_header\n";
        let length = bytes.windows(END.len()).position(|at| at == END).unwrap() + END.len();
        let header = std::str::from_utf8(&bytes[..length]).unwrap();
        assert!(header.starts_with("ply\nformat binary_little_endian 1.0\n"));
        assert!(header.contains("property double x\nproperty double y\nproperty double z\n"));
        let count = |element| -> usize {
            header.lines().find_map(|line| line.strip_prefix(element)).unwrap().parse().unwrap()
        };
        let (vertices, faces) = bytes[length..].split_at(24 * count("element vertex "));
        assert_eq!(faces.len(), 13 * count("element face "));
        let vertex =
            |record: &[u8]| std::array::from_fn(|i| f64::from_le_bytes(record.as_chunks().0[i]));
        let face = |record: &[u8]| {
            assert_eq!(record[0], 3);
            std::array::from_fn(|i| i32::from_le_bytes(record[1..].as_chunks().0[i]) as usize)
        };
        Self {
            vertices: vertices.chunks(24).map(vertex).collect(),
            triangles: faces.chunks(13).map(face).collect(),
        }
    }

    pub fn check_against(&self, report: &Value) {
        assert!(
            self.triangles.is_sorted() && self.triangles.iter().all(|[a, b, c]| a < b && a < c)
        );
        let (hull_vertices, weight) = check(&self.vertices, &self.triangles);
        assert_eq!(report["vertices"], self.vertices.len());
        assert_eq!(report["triangles"], self.triangles.len());
        assert_eq!(report["hull_vertices"], hull_vertices);
        let [reported, bound] = ["weight", "lower_bound"].map(|key| report[key].as_f64().unwrap());
        assert!((reported / weight - 1.0).abs() < 1e-12, "{reported} is not {weight}");
        assert_eq!(report["optimal"], report["unproven_regions"].as_array().unwrap().is_empty());
        assert!(if report["optimal"] == true { bound == reported } else { bound < reported });
    }
}

/// Panics unless the triangles tile the hull of the points and use them all. Returns the number of
/// hull vertices and the weight. Coordinates must be whole hundredths.
///
/// Counter-clockwise triangles whose inner edges pair up cover each place as often as their
/// boundary winds around it, so a convex boundary that winds once proves the tiling.
pub fn check(points: &[[f64; 3]], triangles: &[[usize; 3]]) -> (usize, f64) {
    let hundredths =
        |value: f64| value.trunc() as i128 * 100 + (value.fract() * 100.0).round() as i128;
    let points: Vec<_> = points.iter().map(|&[x, y, _]| [x, y].map(hundredths)).collect();
    let offset = |a: usize, b: usize| [0, 1].map(|axis| points[b][axis] - points[a][axis]);
    let cross = |[x, y]: [i128; 2], [u, v]: [i128; 2]| x * v - y * u;

    let mut edges = FxHashSet::default();
    for &[a, b, c] in triangles {
        assert!(cross(offset(a, b), offset(a, c)) > 0, "{a} {b} {c} is not counter-clockwise");
        assert!([(a, b), (b, c), (c, a)].into_iter().all(|edge| edges.insert(edge)), "an overlap");
    }
    let used: FxHashSet<_> = edges.iter().map(|&(a, _)| points[a]).collect();
    assert_eq!(used, points.iter().copied().collect());

    let is_boundary = |&(a, b): &(usize, usize)| !edges.contains(&(b, a));
    let next: FxHashMap<_, _> = edges.iter().copied().filter(is_boundary).collect();
    assert_eq!(triangles.len(), 2 * used.len() - 2 - next.len());
    let mut windings = 0;
    for (&a, &b) in &next {
        let (before, after) = (offset(a, b), offset(b, next[&b]));
        let goes_on = cross(before, after) == 0 && (before > [0, 0]) == (after > [0, 0]);
        assert!(goes_on || cross(before, after) > 0, "the boundary is not convex at {b}");
        windings += usize::from(before < [0, 0] && after > [0, 0]);
    }
    assert_eq!(windings, 1);

    let length = |&(a, b): &(usize, usize)| {
        let [x, y] = offset(a, b);
        (x as f64).hypot(y as f64) / 100.0
    };
    let mut lengths: Vec<_> =
        edges.iter().filter(|edge| edge.0 < edge.1 || is_boundary(edge)).map(length).collect();
    lengths.sort_by(f64::total_cmp);
    (next.len(), lengths.chunks(256).map(|some| some.iter().sum::<f64>()).sum())
}
