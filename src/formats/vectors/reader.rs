//! Reads a file of breaklines, lakes, holes or outlines: tells its format, and runs that parser.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::findings::Findings;
use super::shapes::{Shapes, ZeroHeights};
use super::{geojson, text, wkt};
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::{lines, source};
use crate::geometry::features::Features;
use crate::remedy::Warning;

const MAX_BYTES: u64 = 1 << 30;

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

/// Reads the lines and polygons of a file, whose format is told by its content.
pub(crate) fn read_features(path: &Path, layer: Option<&str>) -> Result<VectorFile> {
    let source = source::open(path)?;
    if layer.is_some() {
        return Err(Error::input(path, "it has no layers, so name only the file"));
    }
    let mut found = Findings::<Shapes>::new(false);
    let is_json = text::is_json(&text::decode(&source.head));
    let mut utf8 = lines::as_utf8(path, source)?.take(MAX_BYTES);
    let parsed = if is_json {
        geojson::read_stream(&mut utf8, &mut found)
    } else {
        let mut bytes = Vec::new();
        utf8.read_to_end(&mut bytes).map(|_| wkt::read(&text::decode(&bytes), &mut found))
    };
    if utf8.limit() == 0 {
        return Err(Error::input(path, "it holds 1 GiB or more; clip it to the survey"));
    }
    parsed.map_err(source::read_error(path))?.map_err(|cause| Error::input(path, cause))?;

    let name = path.display().to_string();
    let Findings { shapes, systems, mut warnings, .. } = found;
    let features = shapes.finish(ZeroHeights::AsGiven, &mut warnings);
    let warnings = warnings.iter().map(|text| Warning::new(format!("{name}: {text}"))).collect();
    Ok(VectorFile {
        features: Features { name, ..features },
        crs: systems.crs().cloned(),
        warnings,
    })
}

/// The file, and those beside it that exist and that [`read_features`] reads.
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    vec![path.to_owned()]
}
