//! Triangulates what the skeleton leaves open.

mod budget;
pub(crate) mod exact;
mod small;
pub(crate) mod voids;

pub use budget::Effort;
pub(crate) use budget::{Limits, Solution, Unproven};
pub(crate) use small::SmallPolygons;
