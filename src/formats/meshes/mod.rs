//! Writes and reads mesh files.
//!
//! A mesh is a [`MeshHeader`] and a sequence of [`Chunk`]s ([`mesh`]), so it need never be in memory
//! whole. A chunk also lists the [`imposed`] edges that start in it.
//!
//! - **Formats.** [`ply`], [`mwt`], [`obj`], [`two_dm`], [`geojson`], [`landxml`] and [`mod@gltf`]
//!   each implement the trait in [`mod@format`], and have one line in [`registry`]. That is all that
//!   a new format needs.
//! - **Writing.** An [`Encoder`] turns each chunk into bytes, on any thread or machine. A
//!   [`MeshWriter`] joins them in order in an [`AtomicFile`], and [`prj`] adds the coordinate system.
//! - **Reading.** A [`MeshFile`] hands out the vertices and triangles of any readable format in
//!   [`batches`]. All formats but `.mwt` are read as [`tables`] of fixed-size [`records`].

mod atomic;
mod batches;
mod edge_lines;
mod encode;
mod format;
mod geojson;
mod gltf;
mod imposed;
mod landxml;
mod mesh;
mod metadata;
mod mwt;
mod obj;
mod ordered;
mod ply;
mod prj;
mod reader;
mod records;
mod registry;
#[cfg(test)]
pub(crate) mod sample;
mod tables;
mod text;
mod text_tables;
mod two_dm;
mod writer;

pub(crate) use atomic::{AtomicFile, folder_of};
pub(crate) use encode::{EncodedChunk, Encoder, check_max_edge, squared_edge_limit};
pub(crate) use mesh::{CHUNK_VERTICES, Extent, rect_of};
pub(crate) use ordered::in_order;
pub(crate) use reader::MeshFile;
pub(crate) use registry::{Format, check_output};
pub(crate) use writer::{Finished, MeshWriter, write_mesh};

pub use imposed::ImposedEdge;
pub use mesh::{Chunk, MeshHeader, UnprovenRegion};
pub use mwt::MwtReader;
