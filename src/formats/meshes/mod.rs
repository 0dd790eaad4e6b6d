//! Mesh files: one module per format.
//!
//! A mesh is a [`MeshHeader`] and [`Chunk`]s. An [`Encoder`] turns each chunk into bytes, on any
//! thread or machine, and a [`MeshWriter`] joins them in order.

mod atomic;
mod encode;
mod format;
mod geojson;
mod mesh;
mod metadata;
mod mwt;
mod obj;
mod ordered;
mod ply;
mod prj;
#[cfg(feature = "cli")]
mod read;
#[cfg(test)]
pub(crate) mod sample;
mod text;
mod two_dm;
mod writer;

pub(crate) use atomic::{AtomicFile, folder_of};
pub(crate) use encode::{EncodedChunk, Encoder, squared_edge_limit};
pub(crate) use format::{Format, check_max_edge, check_output};
pub(crate) use mesh::{CHUNK_VERTICES, Extent, rect_of};
pub(crate) use ordered::in_order;
pub(crate) use prj::{crs_warning, crs_warnings};
#[cfg(feature = "cli")]
pub(crate) use read::{MeshFile, is_ply_mesh};
pub(crate) use writer::{MeshWriter, write_mesh};

pub use mesh::{Chunk, MeshHeader, UnprovenRegion};
pub use mwt::MwtReader;
