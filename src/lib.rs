//! Exact minimum-weight triangulation of planar point sets far larger than memory.
//!
//! [`triangulate`] takes a slice of points, [`triangulate_constrained`] also breaklines, lakes and
//! a boundary, and [`Polygon`] an outline with holes. A [`Job`] goes from point files to a mesh
//! file within a memory budget, and [`MwtReader`] reads the native format back, chunk by chunk.
//!
//! A finished mesh file can be checked with [`verify`], converted or cut with [`export`], drawn with
//! [`render`], and turned into an elevation GeoTIFF with [`raster`]. The folder `examples` has a
//! short program for each use.

#![warn(missing_docs)]
#![deny(unsafe_code)]
// Some internals serve only the command. The build that has it finds what is truly unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod collections;
mod error;
mod formats;
#[cfg(feature = "cli")]
mod generate;
mod geometry;
mod pipeline;
mod products;
#[cfg(feature = "python")]
mod python;
mod random;
mod remedy;
mod simd;
mod solver;
mod store;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use formats::crs::Crs;
pub use formats::meshes::{Chunk, ImposedEdge, MeshHeader, MwtReader, UnprovenRegion};
pub use formats::points::{RawType, ReadOptions, Returns};
pub use geometry::features::EdgeKinds;
pub use pipeline::{
    ConstrainedMesh, ConstraintReport, Constraints, Job, Mesh, Polygon, Progress, Report,
    SolveOptions, Stage, triangulate, triangulate_constrained, triangulate_with,
    triangulate_with_effort,
};
pub use products::export::{ExportOptions, Exported, export};
pub use products::raster::{RasterOptions, Rastered, raster};
pub use products::render::{RenderOptions, RenderStyle, render};
pub use products::verify::{Unchecked, Verified, VerifyOptions, verify};
pub use remedy::Remedy;
pub use solver::Effort;
pub use store::Duplicates;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
