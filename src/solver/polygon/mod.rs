//! The exact solvers for one face.
//!
//! | face | solver |
//! |---|---|
//! | simple, or with one inner point | [`simple`], Klincsek's program |
//! | a few inner points | [`paths`], Grantson's program, if its estimate is the lower |
//! | any other | [`linear`], branch and bound on the triangle program |

mod allowance;
mod corners;
mod fine;
mod graph;
mod linear;
mod paths;
mod settle;
mod simple;
pub(crate) mod small;
#[cfg(test)]
mod tests;

use allowance::{Allowance, Cost, Halt, Step};
use corners::Corners;
use graph::Graph;

use crate::error::{Error, Result};
use crate::solver::Limits;
use crate::solver::region::Region;

/// Around an inner point the polygon program takes four times the memory: 66 MB at this size.
const MAX_EASY_RIM: u32 = 2000;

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
pub(crate) fn solve_face(face: &Region, work: &mut u64, limits: &Limits) -> Result<Attempt> {
    let mut allowance = Allowance { work: *work, limits: *limits };
    let outcome = solve(face, &mut allowance);
    *work = allowance.work;
    match outcome {
        Ok(Some(triangles)) => Ok(Attempt::Proven(triangles)),
        Ok(None) => Err(Error::Internal("a face's candidates hold no triangulation".into())),
        Err(Halt::Short(shortfall)) => Ok(Attempt::GaveUp(shortfall)),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// Whether [`solve_face`] is likely to be quicker than any further thinning of the candidates:
/// the face is simple, or would be but for one inner point.
pub(crate) fn is_easy(face: &Region) -> bool {
    Corners::new(face).is_ok_and(|corners| {
        corners.is_simple() || (corners.has_one_inner_point() && corners.outer <= MAX_EASY_RIM)
    })
}

fn solve(face: &Region, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let corners = Corners::new(face)?;
    if corners.is_simple() {
        return simple::solve(&corners, allowance);
    }
    if corners.has_one_inner_point() {
        return simple::hub::solve(&corners, allowance);
    }
    let linear_work = linear::expected_work(&corners);
    match paths::solve_within(&corners, linear_work, allowance)? {
        Some(outcome) => Ok(outcome),
        None => {
            allowance.check(Cost { work: linear_work, bytes: 0 })?;
            Graph::with(&corners, allowance, linear::solve)
        }
    }
}

type Triangles = Vec<[u32; 3]>;

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn total_length(face: &Region, edges: impl Iterator<Item = [u32; 2]>) -> f64 {
    edges.map(|[a, b]| face.points[a as usize].distance(face.points[b as usize])).sum()
}

fn wall_length(face: &Region) -> f64 {
    total_length(face, face.fixed_edges.iter().copied())
}

/// The rounded length of the edges of `triangles` that are not walls.
fn inner_weight(face: &Region, triangles: &[[u32; 3]]) -> f64 {
    (total_length(face, triangles.iter().copied().flat_map(sides)) - wall_length(face)) / 2.0
}
