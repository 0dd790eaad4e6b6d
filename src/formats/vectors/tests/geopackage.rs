use super::folder::{Folder, angle_along_circle, assert_holds};
use crate::formats::crs::Crs;

const PAGE: usize = 512;

#[derive(Clone)]
enum Cell {
    Null,
    Integer(i32),
    Text(String),
    Blob(Vec<u8>),
}

fn text(text: &str) -> Cell {
    Cell::Text(text.into())
}

/// A table's name, its columns in SQL, and its rows by their ids. Without rows it is a view.
type Table<'a> = (&'a str, &'a str, Vec<(usize, Vec<Cell>)>);

fn varint(number: usize) -> Vec<u8> {
    let groups = (1..8).rev().map(|group| number >> (7 * group)).filter(|&high| high != 0);
    groups.map(|high| high as u8 | 0x80).chain([number as u8 & 0x7f]).collect()
}

fn encoded_row(cells: &[Cell]) -> Vec<u8> {
    let (mut types, mut body) = (Vec::new(), Vec::new());
    for cell in cells {
        let (kind, bytes) = match cell {
            Cell::Null => (0, Vec::new()),
            Cell::Integer(number) => (4, number.to_be_bytes().into()),
            Cell::Text(text) => (13 + 2 * text.len(), text.clone().into_bytes()),
            Cell::Blob(bytes) => (12 + 2 * bytes.len(), bytes.clone()),
        };
        types.extend(varint(kind));
        body.extend(bytes);
    }
    [varint(types.len() + 1), types, body].concat()
}

/// A page whose header starts at `start`. An interior page has a `last_child`.
fn page(start: usize, last_child: Option<u32>, cells: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = vec![0; start];
    bytes.extend([if last_child.is_some() { 5 } else { 13 }, 0, 0, 0, cells.len() as u8, 0, 0, 0]);
    bytes.extend(last_child.into_iter().flat_map(u32::to_be_bytes));
    let offset = |index: usize| (PAGE - cells[index..].concat().len()) as u16;
    bytes.extend((0..cells.len()).flat_map(|index| offset(index).to_be_bytes()));
    bytes.resize(offset(0).into(), 0);
    [bytes, cells.concat()].concat()
}

/// Adds a leaf for each row, and returns the interior page above them.
fn add_tree(pages: &mut Vec<Vec<u8>>, start: usize, rows: &[(usize, Vec<Cell>)]) -> Vec<u8> {
    let mut children = Vec::new();
    for (id, cells) in rows {
        let row = encoded_row(cells);
        let in_cell = [row.len(), 39 + row.len().saturating_sub(39) % (PAGE - 4), 39];
        let in_cell = in_cell.into_iter().find(|&length| length <= PAGE - 35).unwrap();
        let mut next = 0u32;
        for chunk in row[in_cell..].chunks(PAGE - 4).rev() {
            pages.push([&next.to_be_bytes()[..], chunk, &vec![0; PAGE - 4 - chunk.len()]].concat());
            next = pages.len() as u32;
        }
        let mut cell = [&varint(row.len()), &varint(*id), &row[..in_cell]].concat();
        cell.extend(next.to_be_bytes().into_iter().filter(|_| next != 0));
        pages.push(page(0, None, &[cell]));
        children.push([(pages.len() as u32).to_be_bytes().into(), varint(*id)].concat());
    }
    children.pop();
    page(start, Some(pages.len() as u32), &children)
}

fn database(tables: &[Table]) -> Vec<u8> {
    let (mut pages, mut schema) = (vec![Vec::new()], Vec::new());
    for (name, columns, rows) in tables {
        let (mut kind, mut root) = ("view", 0);
        if !rows.is_empty() {
            let interior = add_tree(&mut pages, 0, rows);
            pages.push(interior);
            (kind, root) = ("table", pages.len() as i32);
        }
        let statement = text(&format!("CREATE {kind} \"{name}\" ({columns})"));
        let row = vec![text(kind), text(name), text(name), Cell::Integer(root), statement];
        schema.push((schema.len() + 1, row));
    }
    pages[0] = add_tree(&mut pages, 100, &schema);
    pages[0][..18].copy_from_slice(b"SQLite format 3\0\x02\0");
    pages.concat()
}

/// Each layer has a name, a type, the id of its system, and geometries.
fn geopackage(layers: &[(&str, &str, i32, Vec<Vec<u8>>)]) -> Vec<u8> {
    let system = |id, code, definition: &str| {
        (id, vec![Cell::Null, text("EPSG"), Cell::Integer(code), text(definition)])
    };
    let lambert = Crs::from_epsg(2154).unwrap().to_wkt().unwrap();
    let mut tables: Vec<Table> = vec![
        (
            "gpkg_geometry_columns",
            "table_name, column_name, geometry_type_name, srs_id",
            Vec::new(),
        ),
        (
            "gpkg_spatial_ref_sys",
            "srs_id INTEGER PRIMARY KEY, organization, organization_coordsys_id, definition",
            vec![system(7, 7, &lambert), system(300, 26910, "undefined")],
        ),
    ];
    for (name, kind, system, geometries) in layers {
        let entry = vec![text(name), text("Shape"), text(kind), Cell::Integer(*system)];
        let id = tables.len();
        tables[0].2.push((id, entry));
        let row = |wkb: &Vec<u8>| {
            // The header announces a box of x and y.
            let blob = Cell::Blob([&b"GP\0\x03\0\0\0\0"[..], &[0; 32], wkb].concat());
            vec![Cell::Null, text("a name"), if wkb.is_empty() { Cell::Null } else { blob }]
        };
        let rows = (1..).zip(geometries.iter().map(row)).collect();
        tables.push((name, "fid INTEGER PRIMARY KEY, \"shape, name\" TEXT(9), shape", rows));
    }
    database(&tables)
}

/// A little-endian geometry of this type, with a list of positions, rings or geometries.
fn geometry(kind: u32, items: &[Vec<u8>]) -> Vec<u8> {
    [&[1][..], &kind.to_le_bytes(), &list(items)].concat()
}

fn list(items: &[Vec<u8>]) -> Vec<u8> {
    [(items.len() as u32).to_le_bytes().into(), items.concat()].concat()
}

fn positions<const N: usize>(positions: &[[i32; N]]) -> Vec<Vec<u8>> {
    positions
        .iter()
        .map(|position| position.map(|value| f64::from(value).to_le_bytes()).concat())
        .collect()
}

fn point() -> Vec<u8> {
    [&[1, 1, 0, 0, 0][..], &[0; 16]].concat()
}

fn varied_geometries() -> Vec<Vec<u8>> {
    let rings = [[[0, 0, 1], [9, 0, 2], [0, 9, 3]], [[1, 1, 4], [2, 1, 4], [1, 2, 4]]];
    let big_endian = [1.0, 2.0, 3.0, 4.0].map(f64::to_be_bytes).concat();
    vec![
        geometry(1006, &[geometry(1003, &rings.map(|ring| list(&positions(&ring))))]),
        Vec::new(),
        geometry(7, &[point(), geometry(2002, &positions(&[[0, 0, 99], [1, 1, 99]]))]),
        geometry(3002, &positions(&[[0, 0, 5, 99], [1, 1, 6, 99]])),
        geometry(0x8000_0002, &positions(&[[0, 0, 0], [1, 1, 0]])),
        [&[0, 0, 0, 0, 2, 0, 0, 0, 2][..], &big_endian].concat(),
    ]
}

#[test]
fn geometries_of_every_layout_are_read() {
    let folder = Folder::new();
    folder.write("a", geopackage(&[("all", "GEOMETRY", 7, varied_geometries())]));
    let due = "POLYGON ((0 0 1, 9 0 2, 0 9 3), (1 1 4, 2 1 4, 1 2 4)) LINESTRING (0 0, 1 1)
        LINESTRING (0 0 5, 1 1 6) LINESTRING (0 0, 1 1) LINESTRING (1 2, 3 4)";
    assert_holds(&folder.read("a"), due, &["z is 0 throughout 1 of its 6", "are used: 1"]);
}

#[test]
fn a_row_of_any_length_is_put_together_from_its_pages() {
    let folder = Folder::new();
    for count in (20..100).chain([1000]) {
        let line: Vec<_> = (0..count).map(|index| [index, -index, 1]).collect();
        folder.write(
            "a",
            geopackage(&[("a", "LINESTRING", 0, vec![geometry(1002, &positions(&line))])]),
        );
        let due: Vec<_> = line.iter().map(|position| position.map(f64::from)).collect();
        assert_eq!(folder.read("a").features.lines, [due]);
    }
}

#[test]
fn arcs_become_chords() {
    let arc = geometry(8, &positions(&[[5, 0], [4, -3], [0, 5]]));
    let shore = geometry(9, &[arc, geometry(2, &positions(&[[0, 5], [5, 0]]))]);
    let island = geometry(8, &positions(&[[-1, 0], [1, 0], [-1, 0]]));
    let bytes = geopackage(&[("a", "CURVEPOLYGON", 0, vec![geometry(10, &[shore, island])])]);
    let file = Folder::new().write("a", bytes).read("a");
    let [shore, island] = &file.features.polygons[0][..] else { panic!() };
    assert_eq!(angle_along_circle(&shore[..shore.len() - 1], [0.0; 2], 5.0), -270.0);
    assert_eq!(angle_along_circle(island, [0.0; 2], 1.0), 360.0);
    assert!(file.warnings[0].text.ends_with("arcs replaced by chords: 2"));
}

#[test]
fn a_layer_is_chosen_by_name_and_has_its_own_system() {
    let folder = Folder::new();
    let line = |x| vec![geometry(2, &positions(&[[0, 0], [x, 1]]))];
    let layers = [
        ("wells", "POINT", 0, vec![point()]),
        ("roads", "LINESTRING", 7, line(1)),
        ("Bäche", "LINESTRING", 300, line(2)),
        ("kerbs", "LINESTRING", -1, line(3)),
        ("joined", "LINESTRING", 0, Vec::new()),
    ];
    assert_holds(
        &folder.write("a", geopackage(&layers[..2])).read("a"),
        "LINESTRING (0 0, 1 1)",
        &[],
    );
    folder.write("a", geopackage(&layers));
    for (name, x, code) in
        [("a:roads", 1, Some(2154)), ("a:BÄCHE", 2, Some(26910)), ("a:kerbs", 3, None)]
    {
        let file = folder.read(name);
        assert_holds(&file, &format!("LINESTRING (0 0, {x} 1)"), &[]);
        assert!(file.features.name.ends_with(name));
        assert_eq!(file.crs.map(|crs| crs.epsg().unwrap()), code);
    }
    folder.assert_fails("a", r#"they are: "Bäche", "joined", "kerbs", "roads""#);
    folder.assert_fails("a:lakes", r#"no layer "lakes"; its layers are: "Bäche""#);
    folder.assert_fails("a:joined", "is a view");
    folder.write("a-wal", "").write("a-journal", [0; 512]).read("a:roads");
    folder.write("a-wal", b"\x37\x7f\x06\x82").assert_fails("a:roads", "close the program");
}

#[test]
fn damaged_geopackages_are_read_or_refused() {
    let folder = Folder::new();
    let deep = (0..100).fold(point(), |inner, _| geometry(7, &[inner]));
    folder.write("a", geopackage(&[("a", "GEOMETRY", 0, vec![deep])]));
    folder.assert_fails("a", "feature 1: collections are nested too deeply");
    folder.write("a", database(&[("other", "a", vec![(1, Vec::new())])]));
    folder.assert_fails("a", "no table \"gpkg_geometry_columns\"");

    let mut geometries = varied_geometries();
    geometries.push(geometry(9, &[geometry(8, &positions(&[[5, 0], [4, -3], [0, 5]]))]));
    geometries.push(geometry(2, &positions(&[[1, 2]; 40])));
    let sound = geopackage(&[("all", "GEOMETRY", 300, geometries)]);
    // Page 1 becomes its own only child.
    let mut endless = sound.clone();
    (endless[104], endless[111]) = (0, 1);
    folder.write("a", endless).assert_fails("a", "the database is damaged");
    folder.write("a", sound).assert_survives_damage("a", "a");
}
