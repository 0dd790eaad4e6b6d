//! Reads a file of breaklines, lakes, holes or outlines: tells its format, and runs that parser.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::binary::{MAX_BYTES, TOO_LONG};
use super::findings::Findings;
use super::paths::sidecar;
use super::shapes::{Shapes, ZeroHeights};
use super::{dxf, geojson, geopackage, shapefile, sqlite, text, wkt};
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::lines;
use crate::formats::source::{self, Source};
use crate::geometry::features::Features;
use crate::remedy::Warning;

/// A damaged file could otherwise earn a warning for each of its shapes.
const MAX_WARNINGS: usize = 20;

/// The first bytes of formats that are recognised only to be refused, with what to do instead.
const REFUSED: [(&[u8], &str); 7] = [
    (b"AutoCAD Binary DXF", "binary DXF; save it as text (ASCII) DXF"),
    (b"AC10", "a DWG drawing; save it as DXF"),
    (b"PK\x03\x04", "a zip archive; unpack it and name the file in it"),
    (b"fgb\x03", "FlatGeobuf; convert it, as with `ogr2ogr out.gpkg IN`"),
    (b"PAR1", "a Parquet table; convert it, as with `ogr2ogr out.gpkg IN`"),
    (b"<", "XML, such as KML or GML; convert it, as with `ogr2ogr out.gpkg IN`"),
    (b"LASF", "a LAS or LAZ file, which holds only points"),
];

/// The contents of a vector file, or of one of its layers.
#[derive(Debug)]
pub(crate) struct VectorFile {
    /// Every x and y is in the solver's range, and no line or ring is empty. There may be no shape
    /// at all, and then the warnings tell what the file holds instead.
    pub features: Features,
    pub crs: Option<Crs>,
    /// Each starts with the name of the file.
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Shapefile,
    GeoPackage,
    Dxf,
    GeoJson,
    /// Also whatever no other format claims.
    Wkt,
}

impl Format {
    /// The format of a file that starts with `head`.
    fn of(head: &[u8]) -> Self {
        let utf8 = lines::head_as_utf8(head);
        let start = lines::decode(&utf8);
        match head {
            _ if head.starts_with(shapefile::MAGIC) => Self::Shapefile,
            _ if head.starts_with(sqlite::MAGIC) => Self::GeoPackage,
            _ if dxf::is_dxf(&start) => Self::Dxf,
            _ if text::is_json(&start) => Self::GeoJson,
            _ => Self::Wkt,
        }
    }

    /// The extensions of the files beside it that are read.
    fn sidecars(self) -> &'static [&'static str] {
        match self {
            Self::Shapefile => &["shx", "dbf", "prj"],
            Self::Dxf => &["prj"],
            _ => &[],
        }
    }
}

/// Reads the lines and polygons of a file, whose format is told by its content. Without a `layer`, a
/// GeoPackage must have only one of lines or polygons, and all of a DXF drawing is read.
pub(crate) fn read_features(path: &Path, layer: Option<&str>) -> Result<VectorFile> {
    let source = source::open(path)?;
    refuse_other_formats(path, &source.head)?;
    let (format, mut found) = (Format::of(&source.head), Findings::<Shapes>::new(false));
    match format {
        Format::GeoPackage => geopackage::read(path, source, layer, &mut found),
        Format::Dxf => dxf::read(path, source, layer, &mut found),
        _ if layer.is_some() => Err(Error::input(path, "it has no layers, so name only the file")),
        Format::Shapefile => shapefile::read(path, source, &mut found),
        Format::GeoJson => read_geojson(path, source, &mut found),
        Format::Wkt => read_wkt(path, source, &mut found),
    }?;
    let Findings { shapes, systems, mut warnings, .. } = found;
    warnings.truncate(MAX_WARNINGS);

    let mut crs = systems.crs().cloned();
    if let Some(prj) = sidecar(path, "prj").filter(|_| format.sidecars().contains(&"prj")) {
        match Crs::from_file(&prj) {
            Ok(stated) => crs = Some(stated).filter(|crs| !crs.is_empty()),
            Err(error @ Error::Input { .. }) => {
                warnings.push(format!("its coordinate system is unknown: {error}"));
            }
            Err(error) => return Err(error),
        }
    }
    let zero_heights = match format {
        Format::GeoJson | Format::Wkt => ZeroHeights::AsGiven,
        _ => ZeroHeights::Missing,
    };
    let features = shapes.finish(zero_heights, &mut warnings);
    let name =
        path.display().to_string() + &layer.map_or(String::new(), |layer| format!(":{layer}"));
    let warnings = warnings.iter().map(|text| Warning::new(format!("{name}: {text}"))).collect();
    Ok(VectorFile { features: Features { name, ..features }, crs, warnings })
}

/// The file, and those beside it that exist and that [`read_features`] reads.
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    // Looking into a pipe would use it up.
    let source = (!source::is_stream(path)).then(|| source::open(path).ok()).flatten();
    let extensions = source.map_or(&[][..], |source| Format::of(&source.head).sidecars());
    let sidecars = extensions.iter().filter_map(|extension| sidecar(path, extension));
    [path.to_owned()].into_iter().chain(sidecars).collect()
}

fn refuse_other_formats(path: &Path, head: &[u8]) -> Result<()> {
    // An index starts just as its shapefile does, so only the name tells it.
    if ["shx", "dbf", "prj"].contains(&source::extension(path).as_str()) {
        return Err(Error::input(path, "this goes with a shapefile; name the .shp file"));
    }
    let start = lines::head_as_utf8(head);
    match REFUSED.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, what)) => Err(Error::input(path, format!("this is {what}"))),
        None => Ok(()),
    }
}

fn read_geojson(path: &Path, source: Source, found: &mut Findings) -> Result<()> {
    let parsed = within_limit(path, source, |utf8| geojson::read_stream(utf8, found))?;
    parsed.map_err(|cause| Error::input(path, cause))
}

fn read_wkt(path: &Path, source: Source, found: &mut Findings) -> Result<()> {
    let mut bytes = Vec::new();
    within_limit(path, source, |utf8| utf8.read_to_end(&mut bytes))?;
    let text = text::decode(&bytes);
    // Much space at its start can hide that a text is GeoJSON.
    let read = if text::is_json(&text) { geojson::read } else { wkt::read };
    read(&text, found).map_err(|cause| Error::input(path, cause))
}

/// Gives `read` the text of a file, and fails if that is too long.
fn within_limit<T>(
    path: &Path,
    source: Source,
    read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
) -> Result<T> {
    if source.length.is_none_or(|length| length < MAX_BYTES) {
        let mut utf8 = lines::as_utf8(path, source)?.take(MAX_BYTES);
        let outcome = read(&mut utf8);
        if utf8.limit() > 0 {
            return outcome.map_err(source::read_error(path));
        }
    }
    Err(Error::input(path, TOO_LONG))
}
