//! The exact solvers for one face: an area inside fixed edges, with a list of candidate edges.
//!
//! | face | solver |
//! |---|---|
//! | simple, or with one inner point | [`klincsek`], the dynamic program over chords |
//! | a few inner points | [`grantson`], a dynamic program over paths, if its estimate is the lower |
//! | any other | [`lp`], branch and bound on a linear program over triangles |
//!
//! They work on [`corners`], not vertices, since a border may pass a vertex more than once. The
//! last two share a [`graph`] of half-edges. The dynamic programs run in f64, and [`traceback`]
//! makes their result exact, with the help of [`fine`]. The many tiny polygons of a tile go to
//! [`small`] instead, which allocates nothing and has no budget.

mod corners;
mod fine;
mod grantson;
mod graph;
mod klincsek;
mod lp;
pub(crate) mod small;
#[cfg(test)]
mod tests;
mod traceback;

use crate::solver::budget::{Allowance, Cost, Halt, Shortfall, Step};
use corners::Corners;
use graph::Graph;
pub(super) use klincsek::ChordRows;

use crate::error::{Error, Result};
use crate::solver::region::Region;

/// Around an inner point the polygon program takes four times the memory: 66 MB at this size.
const MAX_EASY_RIM: u32 = 2000;

/// What came of trying to prove a face. Triangles are counter-clockwise indices into its points.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Attempt {
    /// The lightest triangulation over the candidates, tie rule included.
    Proven(Vec<[u32; 3]>),
    GaveUp(Shortfall),
}

/// Finds the lightest triangulation of `face` that uses only its fixed edges and candidates.
///
/// All vertices must be complete, and all candidates inside the face, crossing no fixed edge.
/// Uses the current rayon pool.
pub(super) fn solve_face(face: &Region, allowance: &mut Allowance) -> Result<Attempt> {
    match solve(face, 0, allowance) {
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

/// The best triangulation, if the candidates hold one. `nesting` counts the calls of this function
/// that wait for the result.
fn solve(face: &Region, nesting: u32, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let corners = Corners::new(face)?;
    if corners.is_simple() {
        return klincsek::solve(&corners, allowance);
    }
    if corners.has_one_inner_point() {
        return klincsek::hub::solve(&corners, allowance);
    }
    let lp_work = lp::expected_work(&corners);
    match grantson::solve_within(&corners, lp_work, allowance)? {
        Some(outcome) => Ok(outcome),
        None => {
            allowance.check(Cost { work: lp_work, bytes: 0 })?;
            Graph::with(&corners, allowance, |graph, allowance| {
                lp::solve(graph, nesting, allowance)
            })
        }
    }
}

/// Counter-clockwise, as indices into the face's points.
type Triangles = Vec<[u32; 3]>;

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn total_length(face: &Region, edges: impl Iterator<Item = [u32; 2]>) -> f64 {
    edges.map(|[a, b]| face.points[a as usize].distance(face.points[b as usize])).sum()
}

/// The rounded length of the fixed edges. One with the face on both sides counts twice.
fn fixed_length(face: &Region) -> f64 {
    total_length(face, face.fixed_edges.iter().copied())
}

/// The rounded length of the edges of `triangles` that are not fixed.
fn inner_weight(face: &Region, triangles: &[[u32; 3]]) -> f64 {
    (total_length(face, triangles.iter().copied().flat_map(sides)) - fixed_length(face)) / 2.0
}
