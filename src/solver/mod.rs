//! The minimum-weight triangulation itself, with no knowledge of files, tasks or flags.
//!
//! [`kernel`] is the way in. It runs [`skeleton`] on tiles and merges, which fixes most edges and
//! leaves small polygons for [`polygon`]. What surrounds a void comes out as a [`region`], which
//! [`regions`] solves within the [`budget`]. Both start from the [`diamond_property`].
//! A [`large_void`], which does not fit in memory, goes through scratch files instead.
//!
//! [`alpha_shape`] finds where a survey ends, for a mesh that leaves out its gaps, and [`area`] turns
//! that border and drawn shapes into [`constraints`], which all of the above honour.

pub(crate) mod alpha_shape;
pub(crate) mod area;
mod budget;
pub(crate) mod constraints;
mod diamond_property;
pub(crate) mod kernel;
pub(crate) mod large_void;
pub(crate) mod paging;
pub(crate) mod polygon;
pub(crate) mod region;
pub(crate) mod regions;
pub(crate) mod skeleton;
mod sweep_line;

pub use budget::Effort;
pub(crate) use budget::{Limits, Solution, Unproven};
pub(crate) use polygon::small::SmallPolygons;
