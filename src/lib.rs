//! Exact minimum-weight triangulation of planar point sets far larger than memory.

#![warn(missing_docs)]
#![deny(unsafe_code)]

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
pub use input::api::*;
pub use output::api::*;
pub use pipeline::api::*;
