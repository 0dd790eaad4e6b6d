//! The `.prj` file that tells a mesh's coordinate system where its format cannot.

use std::io::Write;
use std::path::Path;

use super::{AtomicFile, Format, MeshHeader};
use crate::error::{Error, Result};
use crate::formats::crs::Crs;

/// Writes the `.prj` of the mesh at `mesh`, if it has one, without publishing it.
pub(crate) fn prepare(
    mesh: &Path,
    format: Format,
    header: &MeshHeader,
) -> Result<Option<AtomicFile>> {
    let wkt = header.crs.as_ref().and_then(Crs::to_wkt);
    let Some(wkt) = wkt.filter(|_| format != Format::Mwt) else { return Ok(None) };
    let path = mesh.with_extension("prj");
    let mut file = AtomicFile::create(&path)?;
    file.write_all(wkt.as_bytes()).map_err(Error::io("write", &path))?;
    Ok(Some(file))
}

/// What to tell the user if the mesh written to `mesh` has no `.prj` of its own, and that matters.
pub(crate) fn crs_warning(mesh: &Path, header: &MeshHeader) -> Option<String> {
    let prj = mesh.with_extension("prj");
    match &header.crs {
        _ if Format::named_by(mesh) == Some(Format::Mwt) => None,
        Some(crs) if crs.to_wkt().is_some() => None,
        Some(crs) => Some(format!(
            "{}: not written, since no well-known text is known for {crs}; .mwt keeps its GeoTIFF \
             keys, and solve takes the text as --crs FILE.prj",
            prj.display()
        )),
        None => prj.exists().then(|| {
            format!("{}: left as it was, though the mesh names no coordinate system", prj.display())
        }),
    }
}
