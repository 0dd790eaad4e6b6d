//! Triangulates what the skeleton leaves open.

mod budget;
pub(crate) mod exact;
pub(crate) mod voids;

pub use budget::Effort;
pub(crate) use budget::{Limits, Solution, Unproven};
