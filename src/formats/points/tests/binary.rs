//! Raw, PLY and NumPy files.

use super::*;

const POINTS: [[f64; 3]; 3] = [[1.0, -2.0, 3.0], [40.0, 50.0, -60.0], [700.0, 800.0, 0.0]];

fn encode<const N: usize>(
    values: impl IntoIterator<Item = f64>,
    bytes: fn(f64) -> [u8; N],
) -> Vec<u8> {
    values.into_iter().flat_map(bytes).collect()
}

fn by_row() -> impl Iterator<Item = f64> {
    POINTS.into_iter().flatten()
}

fn npy(description: &str, fortran_order: &str, shape: &str, body: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': {description}, 'fortran_order': {fortran_order}, 'shape': {shape}, }}  \n"
    );
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), body].concat()
}

fn ply(format: &str, earlier: &str, kind: &str, body: &[u8]) -> Vec<u8> {
    let properties = ["x", "y", "z"].map(|axis| format!("property {kind} {axis}\n")).concat();
    let header = format!(
        "ply\nformat {format} 1.0\ncomment é\n{earlier}element vertex 3\n{properties}end_header\n"
    );
    [header.as_bytes(), body].concat()
}

/// [`POINTS`] in each form that explains itself.
pub(crate) fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let doubles = encode(by_row(), f64::to_le_bytes);
    let big_floats = encode(by_row(), |value| (value as f32).to_be_bytes());
    let by_column = encode((0..9).map(|at| POINTS[at % 3][at / 3]), f64::to_le_bytes);
    let labelled = POINTS.map(|[x, y, z]| {
        [&[9][..], &encode([y, x, z], |value| (value as i16).to_le_bytes())].concat()
    });
    let fields = "[('id', '|u1'), ('Y', '<i2'), ('X', '<i2'), ('z', '<i2')]";
    let nested = POINTS.map(|[x, y, z]| {
        let double = |value: f64| value.to_le_bytes();
        [&[7; 9][..], &double(x), &double(y), &double(z), &[7; 12 + 24 + 8]].concat()
    });
    let members = "[(('a [title', \"it's\"), '|u1', (2, 3)), ('', '|V3'), ('x', '<f8'), \
        ('y', '<f8', (1,)), ('z', '<f8'), ('normal', [('x', '<f4'), ('y', '<f4'), ('z', '<f4')]), \
        ('pairs', [('z', '<U1'), ('t', '<M8[ns]')], (2,)), ('X', '<i8')]";
    let faces = "element face 1\nproperty list uchar short vertex_indices\n";
    vec![
        ("a.ply", ply("binary_little_endian", "", "double", &doubles)),
        (
            "a.ply",
            ply("binary_big_endian", faces, "float", &[&[1, 0, 0][..], &big_floats].concat()),
        ),
        ("a.ply", ply("ascii", faces, "float", b"3 0 1 2\n1 -2 3\r\n4e1 50 -60\n\n700.0 800 -0\n")),
        ("a.npy", npy("'<f8'", "False", "(3, 3)", &doubles)),
        ("a.npy", npy("'>f4'", "False", "(3, 3)", &big_floats)),
        ("a.npy", npy("'<f8'", "True", "(3, 3)", &by_column)),
        ("a.npy", npy(fields, "False", "(3,)", &labelled.concat())),
        ("a.npy", npy(members, "False", "(3,)", &nested.concat())),
    ]
}

#[test]
fn every_form_gives_the_same_points_whole_in_parts_and_compressed() {
    for (name, bytes) in samples() {
        assert_eq!(read("no-extension", &bytes).unwrap().0, POINTS);
        assert_eq!(read_files(&[(name, &bytes)], &ReadOptions::default(), 1).unwrap().0, POINTS);
        assert_eq!(read(&format!("{name}.gz"), gzip(&bytes)).unwrap().0, POINTS);
    }
}

#[test]
fn raw_records_follow_the_options() {
    for (kind, bytes) in [
        (RawType::F64, encode(by_row(), f64::to_le_bytes)),
        (RawType::F32, encode(by_row(), |value| (value as f32).to_le_bytes())),
        (RawType::I32, encode(by_row(), |value| (value as i32).to_le_bytes())),
    ] {
        let options = ReadOptions { raw: Some(kind), dims: Some(3), ..ReadOptions::default() };
        assert_eq!(read_files(&[("a.bin", &bytes)], &options, 2).unwrap().0, POINTS);
        assert_eq!(read_with("a.bin.gz", gzip(&bytes), &options).unwrap().0, POINTS);
        assert_refused(read_with("a.bin", &bytes[1..], &options), &["a.bin", "truncated", "Raw"]);
        assert_refused(read("a.bin", &bytes), &["a.bin", "Raw"]);
    }
    let (points, _) = read("a.F64", encode([-0.0, 0.1], f64::to_le_bytes)).unwrap();
    assert_eq!(points[0].map(f64::to_bits), [0.0, 0.1, 0.0].map(f64::to_bits));
}

#[test]
fn numbers_that_the_solver_cannot_take_are_refused() {
    for (value, cause) in
        [(f64::NAN, "NaN"), (f64::INFINITY, "infinite"), (1e41, "1e40"), (1e-41, "1e-40")]
    {
        assert_refused(
            read("a.f64", encode([1.0, 2.0, 3.0, value], f64::to_le_bytes)),
            &["a.f64: point 2: y", cause],
        );
    }
}

#[test]
fn short_files_and_absurd_headers_are_refused() {
    for (name, bytes) in samples() {
        assert_refused(read(name, &bytes[..bytes.len() - 14]), &[name, "truncated"]);
        assert_refused(read(name, gzip(&bytes[..bytes.len() - 14])), &[name, "truncated"]);
    }
    assert_refused(
        read("a.npy", npy("'<f8'", "False", "(9000000000000000000, 2)", &[])),
        &["claims"],
    );
    assert_refused(read("a.npy", npy("'<f8'", "False", "(2, 5)", &[0; 80])), &["(n, 2)"]);
    assert_refused(read("a.npy", b"\x93NUMPY\x02\0\xff\xff\xff\xff"), &["claims"]);
}

#[test]
fn coordinates_must_be_single_numbers_in_the_outermost_record() {
    let deep = format!("{}'<f8'{}", "[('a', ".repeat(5000), ")]".repeat(5000));
    for members in [
        "[('normal', [('x', '<f8'), ('y', '<f8')])]",
        "[('x', '<f8'), ('y', '<f8'), ('z', '<f8', (2,))]",
        "[('x', '<f8'), ('y', '<f8'), ('name', '|O')]",
        "[('x', '<f8'), ('y', '<f8'), ('a', '<f8', (4294967296, 4294967296))]",
        &deep,
    ] {
        assert_refused(read("a.npy", npy(members, "False", "(1,)", &[0; 64])), &["outermost"]);
    }
}
