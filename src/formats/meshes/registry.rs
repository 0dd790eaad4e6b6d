//! The list of mesh formats, and the checks of an output that come before any work.

use std::path::Path;

use super::atomic::AtomicFile;
use super::format::{MeshFormat, Properties};
use crate::error::{Error, Result};
use crate::remedy::Remedy;

/// Every format, in the order in which help texts and messages list them.
const FORMATS: &[&dyn MeshFormat] = &[
    &super::ply::Ply,
    &super::mwt::Mwt,
    &super::obj::Obj,
    &super::two_dm::TwoDm,
    &super::geojson::GeoJson,
    &super::landxml::LandXml,
    &super::gltf::Gltf,
];

/// One of the mesh formats, as the rest of the crate sees it.
#[derive(Clone, Copy)]
pub(crate) struct Format(pub(super) &'static dyn MeshFormat);

impl Format {
    /// The format that a path's extension names, in any case.
    pub fn named_by(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_ascii_lowercase();
        let is_named = |format: &Self| format.properties().extensions.contains(&extension.as_str());
        FORMATS.iter().copied().map(Self).find(is_named)
    }

    /// Like [`Self::named_by`], with an error that lists the choices.
    pub fn of_output(path: &Path) -> Result<Self> {
        Self::named_by(path).ok_or_else(|| {
            let (path, endings) = (path.display(), Self::endings());
            Error::Usage(format!("{path}: the output's name must end in {endings}"))
        })
    }

    /// The formats that can be written, as in `.ply, .mwt or .obj`.
    pub fn endings() -> String {
        list_endings(|_| true)
    }

    /// The formats that can be read, in the same form.
    pub fn readable_endings() -> String {
        list_endings(|properties| properties.open.is_some())
    }

    pub(super) fn properties(self) -> &'static Properties {
        self.0.properties()
    }

    pub fn name(self) -> &'static str {
        self.properties().name
    }

    /// About how many bytes a vertex and its two triangles take in a survey's mesh.
    pub fn typical_bytes_per_vertex(self) -> u64 {
        self.properties().typical_bytes_per_vertex
    }

    /// Whether the coordinate system is kept in a `.prj` file beside the mesh.
    pub fn uses_prj(self) -> bool {
        self.properties().uses_prj
    }

    /// Whether `path`, which has this format's extension, is a mesh and not a point file.
    pub fn holds_mesh(self, path: &Path) -> bool {
        self.0.holds_mesh(path)
    }

    /// Refuses a mesh with more vertices than this format can number.
    pub fn check_size(self, path: &Path, vertices: u64) -> Result<()> {
        let Properties { name, max_vertices, .. } = *self.properties();
        if vertices <= max_vertices {
            return Ok(());
        }
        let part = self.0.limited_part();
        let cause = format!(
            "the {part} of {name} hold at most {max_vertices} vertices, and this mesh has {vertices}"
        );
        Err(Error::output(path, cause).with_remedy(Remedy::ExportParts))
    }
}

fn list_endings(is_listed: fn(&Properties) -> bool) -> String {
    let listed = FORMATS.iter().map(|format| format.properties()).filter(|p| is_listed(p));
    let mut endings: Vec<_> = listed.map(|listed| format!(".{}", listed.extensions[0])).collect();
    let last = endings.pop().unwrap_or_default();
    format!("{} or {last}", endings.join(", "))
}

/// Checks that `path` names a mesh format and can be written.
pub(crate) fn check_output(path: &Path) -> Result<Format> {
    let format = Format::of_output(path)?;
    AtomicFile::create(path)?;
    Ok(format)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_formats_with_wide_indices_take_three_billion_vertices() {
        let fits = |name: &str, vertices| {
            let path = Path::new(name);
            Format::of_output(path).unwrap().check_size(path, vertices).is_ok()
        };
        assert!(fits("a.PLY", 2_147_483_647) && !fits("a.ply", 2_147_483_648));
        assert!(!fits("a.2dm", 1_500_000_000) && fits("a.mwt", 3_000_000_000));
    }
}
