//! GeoPackage: an SQLite database in which each layer is a table with a column of geometries.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::binary::{Fields, RandomAccess};
use super::findings::{Findings, Parsed};
use super::shapes::Shapes;
use super::sqlite::{Database, Value};
use super::{layers, wkb};
use crate::error::{Error, Result};
use crate::formats::lines::excerpt;
use crate::formats::source::Source;

/// What the table `gpkg_geometry_columns` says of a layer.
struct Layer {
    table: String,
    column: String,
    holds_only_points: bool,
    system_id: Option<i64>,
}

pub(super) fn read(
    path: &Path,
    source: Source,
    name: Option<&str>,
    found: &mut Findings<Shapes>,
) -> Result<()> {
    check_journals(path)?;
    let file = RandomAccess::new(path, source)?;
    let parse = || {
        let mut database = Database::new(file)?;
        let layer = choose_layer(&mut database, name)?;
        if let Some(system) = system_name(&mut database, layer.system_id)? {
            found.state_crs(&system)?;
        }
        let has_column = database.scan(&layer.table, &[&layer.column], &mut |id, row| {
            read_geometry(&row[0], &mut found.shapes)
                .map_err(|cause| format!("feature {id}: {cause}"))
        })?;
        if !has_column[0] {
            return Err(format!("its layer has no column {}", excerpt(layer.column.as_bytes())));
        }
        Ok(())
    };
    parse().map_err(|cause: String| Error::input(path, cause))
}

/// Fails if a program is changing the database, or crashed while it did. The file alone is then
/// out of date, or half written. A journal that is no longer needed is empty, or starts with zeros.
fn check_journals(path: &Path) -> Result<()> {
    let Ok(real_path) = path.canonicalize() else { return Ok(()) };
    for suffix in ["-wal", "-journal"] {
        let (mut journal, mut first) = (real_path.clone().into_os_string(), [0]);
        journal.push(suffix);
        if Path::new(&journal).is_file()
            && File::open(&journal).and_then(|mut file| file.read_exact(&mut first)).is_ok()
            && first != [0]
        {
            let cause = format!(
                "its {suffix} file may hold changes that are not in it yet; close the program that \
                 has it open, or open and close it once"
            );
            return Err(Error::input(path, cause));
        }
    }
    Ok(())
}

/// The layer with this name, or else the only one that can hold lines or polygons.
fn choose_layer(database: &mut Database, name: Option<&str>) -> Parsed<Layer> {
    let mut all = Vec::new();
    let columns = ["table_name", "column_name", "geometry_type_name", "srs_id"];
    let scanned = database.scan("gpkg_geometry_columns", &columns, &mut |_, row| {
        all.push(Layer {
            table: row[0].text().into(),
            column: row[1].text().into(),
            holds_only_points: row[2].text().to_ascii_uppercase().ends_with("POINT"),
            system_id: row[3].integer(),
        });
        Ok(())
    });
    scanned.map_err(|cause| format!("cannot list the layers of a GeoPackage: {cause}"))?;
    all.sort_by(|a, b| a.table.cmp(&b.table));
    if let Some(name) = name {
        let exact = all.iter().position(|layer| layer.table == name);
        return match exact
            .or_else(|| all.iter().position(|layer| layers::is_same(&layer.table, name)))
        {
            Some(index) => Ok(all.swap_remove(index)),
            None => Err(layers::not_found(name, all.iter().map(|layer| &layer.table))),
        };
    }
    if all.iter().any(|layer| !layer.holds_only_points) {
        all.retain(|layer| !layer.holds_only_points);
    }
    if all.len() > 1 {
        let names = layers::list(all.iter().map(|layer| &layer.table));
        return Err(format!("it has several layers, so name one as FILE:LAYER; they are: {names}"));
    }
    all.pop().ok_or_else(|| "it has no layer of features".into())
}

/// The well-known text of a coordinate system, or else its code.
fn system_name(database: &mut Database, wanted: Option<i64>) -> Parsed<Option<String>> {
    // The standard keeps 0 and -1 for undefined systems.
    let Some(wanted) = wanted.filter(|id| !matches!(id, -1 | 0)) else { return Ok(None) };
    let mut name = format!("number {wanted}");
    let columns =
        ["srs_id", "definition", "definition_12_063", "organization", "organization_coordsys_id"];
    database.scan("gpkg_spatial_ref_sys", &columns, &mut |id, row| {
        if row[0].integer().unwrap_or(id) == wanted {
            let text = row[1..3].iter().map(Value::text).find(|text| text.contains(['[', '(']));
            let code = format!("{}:{}", row[3].text(), row[4].integer().unwrap_or(wanted));
            name = text.map_or(code, String::from);
        }
        Ok(())
    })?;
    // GDAL writes this for a layer that has none.
    Ok((!name.contains("[\"Undefined SRS\"")).then_some(name))
}

/// A geometry is a header, perhaps a box, and well-known binary.
fn read_geometry(value: &Value, shapes: &mut Shapes) -> Parsed<()> {
    const IS_EMPTY: u8 = 1 << 4;
    const IS_EXTENDED: u8 = 1 << 5;
    match value {
        Value::Null => Ok(()),
        Value::Blob([b'G', b'P', 0, flags, _, _, _, _, rest @ ..]) if flags & IS_EXTENDED == 0 => {
            let box_bytes = [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7));
            let mut fields = Fields::little_endian(rest);
            fields.take(*box_bytes.ok_or("the data is damaged: its box has no valid size")?)?;
            if flags & IS_EMPTY == 0 { wkb::read(fields.rest, shapes) } else { Ok(()) }
        }
        _ => Err("it is no standard GeoPackage geometry".into()),
    }
}
