//! File formats: points and vector shapes come in, meshes go out, and all may state a coordinate
//! reference system.

pub(crate) mod crs;
pub(crate) mod meshes;
pub(crate) mod points;
pub(crate) mod vectors;
