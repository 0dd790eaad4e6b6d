//! The exact solvers for one face.

use crate::error::Result;
use crate::faces::Limits;
use crate::skeleton::Region;

pub(crate) mod api {}

/// What came of trying to prove a face. Triangles are counter-clockwise indices into its points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Attempt {
    /// The lightest triangulation over the candidates, tie rule included.
    Proven(Vec<[u32; 3]>),
    GaveUp(Shortfall),
}

/// Why a face is not proven, and what is known all the same.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Shortfall {
    /// Whether the work would have sufficed to go on, had there been more memory.
    pub limited_by_memory: bool,
    pub best: Option<Vec<[u32; 3]>>,
    /// No triangulation's edges, walls left out, are shorter than this in all. Zero if unknown.
    pub lower_bound: f64,
}

/// Finds the lightest triangulation of `face` that uses only its walls and candidates.
///
/// All vertices must be complete, and all candidates inside the face, crossing no wall.
/// `work` is lowered by the operations spent, each worth about a nanosecond on one core.
/// Uses the current rayon pool.
pub(crate) fn solve_face(_face: &Region, _work: &mut u64, limits: &Limits) -> Result<Attempt> {
    limits.check_stop()?;
    Ok(Attempt::GaveUp(Shortfall::default()))
}
