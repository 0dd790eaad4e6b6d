//! The mesh formats, and the checks that come before any work.

use std::path::Path;

use super::AtomicFile;
use crate::error::{Error, Result};

/// PLY's `int`, and the integers of the programs that read OBJ and 2DM, have 32 bits and a sign.
const MAX_INDEX: u64 = i32::MAX as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Ply,
    Mwt,
    Obj,
    TwoDm,
    GeoJson,
}

impl Format {
    /// The format that a path's extension names, in any case.
    pub fn named_by(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "ply" => Self::Ply,
            "mwt" => Self::Mwt,
            "obj" => Self::Obj,
            "2dm" => Self::TwoDm,
            "geojson" | "json" => Self::GeoJson,
            _ => return None,
        })
    }

    pub fn of_output(path: &Path) -> Result<Self> {
        Self::named_by(path).ok_or_else(|| {
            let endings = ".ply, .mwt, .obj, .2dm or .geojson";
            Error::Usage(format!("{}: the output's name must end in {endings}", path.display()))
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ply => "PLY",
            Self::Mwt => "MWT",
            Self::Obj => "OBJ",
            Self::TwoDm => "2DM",
            Self::GeoJson => "GeoJSON",
        }
    }

    /// Refuses a mesh with more vertices than this format can number.
    pub fn check_size(self, path: &Path, vertices: u64) -> Result<()> {
        let limit = match self {
            Self::Ply | Self::Obj => MAX_INDEX,
            // It also numbers the triangles, of which there are up to two per vertex.
            Self::TwoDm => MAX_INDEX / 2,
            Self::Mwt | Self::GeoJson => u64::MAX,
        };
        if vertices <= limit {
            return Ok(());
        }
        let cause = format!(
            "the indices of {} hold at most {limit} vertices, and this mesh has {vertices}; \
             write .mwt, then take parts of it with `mintin export --bounds`",
            self.name()
        );
        Err(Error::output(path, cause))
    }

    /// About how many bytes a vertex and its two triangles take in a survey's mesh.
    pub fn typical_bytes_per_vertex(self) -> u64 {
        match self {
            Self::Ply => 50,
            Self::Mwt => 8,
            Self::Obj => 80,
            Self::TwoDm => 120,
            Self::GeoJson => 420,
        }
    }
}

/// Checks that `path` names a mesh format and can be written.
pub(crate) fn check_output(path: &Path) -> Result<Format> {
    let format = Format::of_output(path)?;
    AtomicFile::create(path)?;
    Ok(format)
}

/// Refuses a limit on edge length that would leave nothing.
pub(crate) fn check_max_edge(max_edge: Option<f64>) -> Result<()> {
    match max_edge {
        Some(length) if !(length > 0.0 && length.is_finite()) => {
            Err(Error::Usage(format!("--max-edge must be a positive length, not {length}")))
        }
        _ => Ok(()),
    }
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
