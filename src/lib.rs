//! Exact minimum-weight triangulation of planar point sets far larger than memory.
//!
//! [`triangulate`] takes a slice of points, and [`Polygon`] an outline with holes. A [`Job`] goes
//! from point files to a mesh file within a memory budget, and [`MwtReader`] reads the native format
//! back, chunk by chunk.

#![warn(missing_docs)]
#![deny(unsafe_code)]
// Some internals serve only the command. The build that has it finds what is truly unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod buffer;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
mod faces;
#[cfg(feature = "cli")]
mod generate;
mod geometry;
mod input;
mod output;
mod pipeline;
mod random;
#[cfg(feature = "cli")]
mod render;
mod simd;
mod skeleton;
mod store;
#[cfg(test)]
mod testing;
#[cfg(feature = "cli")]
mod verify;

pub use error::{Error, Result};
pub use faces::Effort;
pub use input::{Crs, RawType, ReadOptions, Returns};
pub use output::{Chunk, MeshHeader, MwtReader, UnprovenRegion};
pub use pipeline::{
    Job, Mesh, Polygon, Progress, Report, Stage, triangulate, triangulate_with_effort,
};
pub use store::Duplicates;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
