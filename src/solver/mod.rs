//! Triangulates what the skeleton leaves open.

mod budget;
mod diamond_property;
pub(crate) mod kernel;
pub(crate) mod polygon;
pub(crate) mod region;
pub(crate) mod regions;
pub(crate) mod skeleton;

pub use budget::Effort;
pub(crate) use budget::{Limits, Solution, Unproven};
pub(crate) use polygon::small::SmallPolygons;
