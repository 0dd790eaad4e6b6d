//! Points, boxes and exact arithmetic on them.
//!
//! [`frame`] maps input coordinates to the *working* coordinates that everything else here takes.
//! [`hilbert`] gives points their order. [`predicates`] decide orientation, and [`lengths`] compares
//! sums of square roots, both exactly. [`sum`] adds up a mesh's weight in any order.

pub(crate) mod features;
pub(crate) mod frame;
pub(crate) mod hilbert;
mod hull;
mod lengths;
mod point;
mod predicates;
mod rect;
mod sum;

pub(crate) use hull::convex_hull;
pub(crate) use lengths::{Segment, compare_edge_sets, compare_lengths, rounding_margin};
pub(crate) use point::{MAX_COORDINATE, MIN_COORDINATE, Point, VertexId, in_exact_range};
pub(crate) use predicates::{compare_directions, on_open_segment, orient, segments_cross};
pub(crate) use rect::Rect;
pub(crate) use sum::ExactSum;
