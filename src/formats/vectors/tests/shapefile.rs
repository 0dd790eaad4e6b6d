use super::folder::{Folder, assert_holds};
use crate::formats::crs::Crs;
use crate::formats::vectors::files_of;

type Part<'a> = &'a [[f64; 3]];

const LINE: Part = &[[0.0, 0.0, 7.0], [4.0, 1.0, 0.0]];
const OUTLINE: Part = &[[0.0, 0.0, 1.0], [0.0, 9.0, 2.0], [9.0, 0.0, 3.0], [0.0, 0.0, 1.0]];
/// It runs the same way as the outline, which a hole should not.
const HOLE: Part = &[[1.0, 1.0, 4.0], [1.0, 2.0, 4.0], [2.0, 1.0, 4.0], [1.0, 1.0, 4.0]];

/// A line or polygon. Types from 10 have z, and `measures` adds those.
fn record(kind: u32, parts: &[Part], measures: bool) -> Vec<u8> {
    let positions = parts.concat();
    let starts = (0..parts.len()).map(|index| parts[..index].concat().len());
    let counts = [parts.len(), positions.len()].into_iter().chain(starts);
    let mut numbers: Vec<f64> = positions.iter().flat_map(|&[x, y, _]| [x, y]).collect();
    if kind / 10 == 1 {
        numbers.extend([0.0; 2].into_iter().chain(positions.iter().map(|position| position[2])));
    }
    if measures {
        numbers.extend(vec![99.0; 2 + positions.len()]);
    }
    let mut bytes = [&kind.to_le_bytes()[..], &[0; 32]].concat();
    bytes.extend(counts.flat_map(|count| (count as u32).to_le_bytes()));
    bytes.extend(numbers.into_iter().flat_map(f64::to_le_bytes));
    bytes
}

/// The `.shp` file, and an `.shx` file that lists the records with these indices.
fn files(records: &[Vec<u8>], listed: &[usize]) -> [Vec<u8>; 2] {
    let words = |bytes: usize| (bytes as u32 / 2).to_be_bytes();
    let (mut shapes, mut entries) = (Vec::new(), Vec::new());
    for (record, number) in records.iter().zip(1u32..) {
        entries.push([words(100 + shapes.len()), words(record.len())].concat());
        shapes.extend([&number.to_be_bytes()[..], &words(record.len()), record].concat());
    }
    let index = listed.iter().flat_map(|&record| entries[record].clone()).collect();
    [shapes, index].map(|body| {
        [&9994u32.to_be_bytes()[..], &[0; 20], &words(100 + body.len()), &[0; 72], &body].concat()
    })
}

/// A dBASE table without columns: each row is just its mark, `*` if it is deleted.
fn table(marks: &str) -> Vec<u8> {
    let header = [3, 0, 0, 0, marks.len() as u8, 0, 0, 0, 33, 0, 1, 0];
    [&header[..], &[0; 20], b"\r", marks.as_bytes()].concat()
}

#[test]
fn z_is_a_height_and_a_measure_is_none() {
    let folder = Folder::new();
    for (kind, measures, due) in [
        (3, false, "LINESTRING (0 0, 4 1)"),
        (23, true, "LINESTRING (0 0, 4 1)"),
        (13, false, "LINESTRING (0 0 7, 4 1 0)"),
        (13, true, "LINESTRING (0 0 7, 4 1 0)"),
    ] {
        let [shapes, _] = files(&[vec![0; 4], record(kind, &[LINE, &[], LINE], measures)], &[]);
        assert_holds(&folder.write("a.shp", shapes).read("a.shp"), &due.repeat(2), &[]);
    }
    let at = |z| [[0.0, 0.0, z], [1.0, 1.0, z]];
    let point = [&1u32.to_le_bytes()[..], &[0; 16]].concat();
    let [shapes, _] =
        files(&[record(13, &[&at(0.0), &at(f64::MIN), &at(f64::NAN)], false), point], &[]);
    let file = folder.write("a.shp", shapes).read("a.shp");
    assert_holds(
        &file,
        &"LINESTRING (0 0, 1 1)".repeat(3),
        &["z is 0 throughout 1 of its 3", "points"],
    );
}

#[test]
fn holes_are_found_within_a_record_whatever_their_order_and_winding() {
    let records = [record(15, &[HOLE, OUTLINE], true), record(25, &[HOLE], true)];
    let [shapes, _] = files(&records, &[]);
    let due = "POLYGON ((0 0 1, 0 9 2, 9 0 3, 0 0 1), (1 1 4, 1 2 4, 2 1 4, 1 1 4))
        POLYGON ((1 1, 1 2, 2 1, 1 1))";
    assert_holds(&Folder::new().write("a", shapes).read("a"), due, &[]);
}

#[test]
fn sidecars_in_either_case_say_which_shapes_count_and_where_they_are() {
    let line = |x| record(3, &[&[[0.0; 3], [x, 1.0, 0.0]]], false);
    let [shapes, index] = files(&[1.0, 2.0, 3.0, 4.0].map(line), &[3, 1, 2]);
    let prj = Crs::from_epsg(2154).unwrap().to_wkt().unwrap();
    for names in [["a.shp", "a.shx", "a.dbf", "a.prj"], ["A.SHP", "A.SHX", "A.DBF", "A.PRJ"]] {
        let folder = Folder::new();
        folder.write(names[0], &shapes).write(names[1], &index);
        let file = folder.write(names[2], table(" * ")).write(names[3], &prj).read(names[0]);
        let due = "MULTILINESTRING ((0 0, 4 1), (0 0, 3 1))";
        assert_holds(&file, due, &[]);
        assert_eq!(file.crs.unwrap().epsg(), Some(2154));
        assert_eq!(files_of(&folder.path(names[0])), names.map(|name| folder.path(name)));
        folder.assert_fails(names[1], "name the .shp file");
        let file = folder.write(names[3], "Projection UTM").read(names[0]);
        assert_holds(&file, due, &["coordinate system is unknown"]);
    }
}

#[test]
fn damaged_shapefiles_are_read_or_refused() {
    let folder = Folder::new();
    let records = [record(15, &[HOLE, OUTLINE], true), record(13, &[LINE, LINE], false)];
    let [shapes, index] = files(&records, &[0, 1]);
    folder.write("a.shp", &shapes[..shapes.len() - 2]).assert_fails("a.shp", "truncated");
    let mut countless = shapes.clone();
    countless[148..152].fill(0xff);
    folder.write("a.shp", countless).assert_fails("a.shp", "shape 1: the data is damaged");
    folder.write("a.shp", &shapes).assert_survives_damage("a.shp", "a.shp");
    folder.write("a.shx", &files(&records, &[0; 9])[1]).assert_fails("a.shp", "twice");
    folder.write("a.shx", &index[..108]).assert_fails("a.shp", "a.shx: the file is truncated");
    folder.write("a.shx", index).write("a.dbf", table(" *"));
    for name in ["a.shp", "a.shx", "a.dbf"] {
        folder.assert_survives_damage(name, "a.shp");
    }
}
