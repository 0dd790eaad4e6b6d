//! File formats: points and vector shapes come in, and meshes and rasters go out.
//!
//! [`points`], [`vectors`] and [`meshes`] each hold one file or folder for each format, and
//! [`geotiff`] writes rasters. Any of them may state a coordinate reference system, which [`crs`]
//! understands. The other files are what their readers share: [`source`] opens and decompresses,
//! [`lines`] decodes text, [`scalar`] reads binary numbers, and [`ply_header`] serves both PLY points
//! and PLY meshes.

pub(crate) mod crs;
pub(crate) mod geotiff;
pub(crate) mod lines;
pub(crate) mod meshes;
pub(crate) mod ply_header;
pub(crate) mod points;
pub(crate) mod scalar;
pub(crate) mod source;
pub(crate) mod vectors;
