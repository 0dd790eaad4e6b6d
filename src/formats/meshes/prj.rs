//! The `.prj` file that tells a mesh's coordinate system where its format cannot.
//!
//! A `.prj` is found by name alone, so `site.2dm` and `site.shp` share `site.prj`. It is therefore
//! replaced only if no other dataset may depend on it, and it is never deleted.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::atomic::{AtomicFile, folder_of};
use super::mesh::MeshHeader;
use super::registry::Format;
use crate::error::{Error, Result};
use crate::formats::crs::{CommonCrs, Crs};
use crate::remedy::{Remedy, Warning};

/// Files that no program pairs with a `.prj`: `.mwt`, reports, pictures and notes. Any other kind
/// may be a dataset. (A georeferenced PNG has a world file beside it, which counts.)
const WITHOUT_PRJ: [&str; 8] = ["prj", "mwt", "json", "png", "svg", "pdf", "log", "md"];
/// `site.asc.gz` has the same `.prj` as `site.asc`.
const COMPRESSED: [&str; 2] = ["gz", "zst"];

/// Writes the `.prj` of the mesh at `mesh`, if it gets one, without publishing it.
pub(super) fn prepare(
    mesh: &Path,
    format: Format,
    header: &MeshHeader,
) -> Result<Option<AtomicFile>> {
    let wkt = header.crs.as_ref().and_then(Crs::to_wkt);
    let Some(wkt) = wkt.filter(|_| format.uses_prj()) else { return Ok(None) };
    let namesakes = Namesakes::of(mesh);
    // A file that holds this text already keeps its layout. It may be the user's own.
    let is_current =
        namesakes.stated_system().is_some_and(|crs| crs.to_wkt().as_ref() == Some(&wkt));
    if is_current || namesakes.other_owner().is_some() {
        return Ok(None);
    }
    let path = mesh.with_extension("prj");
    let mut file = AtomicFile::create(&path)?;
    file.write_all(wkt.as_bytes()).map_err(Error::io("write", &path))?;
    Ok(Some(file))
}

/// Says so if the `.prj` beside `mesh` is missing, or does not state `crs`.
pub(super) fn warning(mesh: &Path, crs: Option<&Crs>) -> Option<Warning> {
    let namesakes = Namesakes::of(mesh);
    let prj = namesakes.prj.clone().unwrap_or_else(|| mesh.with_extension("prj"));
    let warning = |text: String| Warning::new(format!("{}: {text}", prj.display()));
    let Some(crs) = crs else {
        let text = "left as it was, though the mesh names no coordinate system";
        return namesakes.prj.is_some().then(|| warning(text.into()));
    };
    if crs.to_wkt().is_none() {
        let text = format!(
            "not written, since no well-known text is known for {crs}; .mwt keeps its GeoTIFF keys"
        );
        return Some(warning(text).with_remedy(Remedy::Crs));
    }
    let owner = namesakes.other_owner()?;
    let is_right = |stated: Crs| {
        stated.to_wkt() == crs.to_wkt()
            || CommonCrs::of(&stated, &prj).merge(CommonCrs::of(crs, mesh)).is_ok()
    };
    if namesakes.stated_system().is_some_and(is_right) {
        return None;
    }
    let outcome = if namesakes.prj.is_some() { "left as it was" } else { "not written" };
    Some(warning(format!(
        "{outcome}, since it also serves {}; programs will not see that {} is in {crs}, so give \
         the mesh another name",
        owner.display(),
        mesh.display()
    )))
}

/// The files beside a mesh that have its name with another extension. Case is ignored, as some
/// file systems and most GIS do.
struct Namesakes {
    prj: Option<PathBuf>,
    /// Those that may be datasets, sorted.
    datasets: Vec<PathBuf>,
}

impl Namesakes {
    fn of(mesh: &Path) -> Self {
        let stem = mesh.file_stem().unwrap_or_default();
        let is_namesake = |name: &Path| {
            let plain = if has_extension(name, &COMPRESSED) {
                name.with_extension("")
            } else {
                name.into()
            };
            Some(name.as_os_str()) != mesh.file_name()
                && plain.extension().is_some()
                && plain.file_stem().is_some_and(|other| other.eq_ignore_ascii_case(stem))
        };
        let entries = fs::read_dir(folder_of(mesh)).into_iter().flatten().flatten();
        let names =
            entries.map(|entry| entry.file_name()).filter(|name| is_namesake(name.as_ref()));
        let mut paths: Vec<_> = names.map(|name| mesh.with_file_name(name)).collect();
        paths.sort();

        let exact = Some(mesh.with_extension("prj")).filter(|prj| prj.symlink_metadata().is_ok());
        let in_other_case =
            |path: &&PathBuf| has_extension(path, &["prj"]) && path.file_stem() == Some(stem);
        let prj = exact.or_else(|| paths.iter().find(in_other_case).cloned());
        paths.retain(|path| !has_extension(path, &WITHOUT_PRJ));
        Self { prj, datasets: paths }
    }

    fn stated_system(&self) -> Option<Crs> {
        Crs::from_file(self.prj.as_ref().filter(|prj| prj.is_file())?).ok()
    }

    /// A file whose coordinate system would change if the mesh's `.prj` were written.
    fn other_owner(&self) -> Option<PathBuf> {
        match &self.prj {
            // Writing through a link would change the `.prj` at its far end.
            Some(prj) => self.datasets.first().cloned().or_else(|| fs::read_link(prj).ok()),
            // Other namesakes are mostly the mesh's own input or exports, which a shapefile never is.
            None => self.datasets.iter().find(|path| has_extension(path, &["shp"])).cloned(),
        }
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let is_listed = |own: &OsStr| extensions.iter().any(|listed| own.eq_ignore_ascii_case(listed));
    path.extension().is_some_and(is_listed)
}
