//! The exact solvers for one face: an area inside fixed edges, with a list of candidate edges.
//!
//! | face | solver |
//! |---|---|
//! | simple | [`klincsek`], the dynamic program over chords |
//! | one hole or inner point | [`annulus`], the same for both borders, and a shortest cycle between them |
//! | large, with a few holes near the border | [`bridged`], the same for all ways of tying them to it |
//! | a few inner points | [`grantson`], a dynamic program over paths, if its estimate is the lower |
//! | any other | [`lp`], branch and bound on a linear program over triangles |
//!
//! They work on [`corners`], not vertices, since a border may pass a vertex more than once. The
//! last two share a [`graph`] of half-edges. The dynamic programs run in f64, and [`traceback`]
//! makes their result exact, with the help of [`fine`]. The many tiny polygons of a tile go to
//! [`small`] instead, which allocates nothing and has no budget.

mod annulus;
mod bridged;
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
use annulus::Annulus;
use bridged::Bridged;
use corners::Corners;
use graph::Graph;
pub(super) use klincsek::ChordRows;

use crate::error::{Error, Result};
use crate::solver::region::Region;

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
///
/// A face that [`is_easy`] may also have candidates that cross fixed edges or run through vertices.
/// The result is then the lightest of a larger set, which holds every true triangulation and others
/// that only fit together by their corners. If all its triangles turn left, it covers the face once,
/// and so is the optimum. A shortfall's triangulation and bound are true in any case.
pub(super) fn solve_face(face: &Region, allowance: &mut Allowance) -> Result<Attempt> {
    match solve(face, 0, allowance) {
        Ok(Some(triangles)) => Ok(Attempt::Proven(triangles)),
        Ok(None) => Err(Error::Internal("a face's candidates hold no triangulation".into())),
        Err(Halt::Short(shortfall)) => Ok(Attempt::GaveUp(shortfall)),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// Whether a face with so many holes and candidates can be one that [`is_easy`].
pub(super) fn may_be_easy(holes: usize, candidates: usize) -> bool {
    holes <= 1 || holes <= bridged::MAX_HOLES && candidates >= bridged::MIN_CANDIDATES
}

/// Whether [`solve_face`] is likely to be quicker than any further thinning of the candidates:
/// the face is simple, or has few holes and not too costly a program.
pub(crate) fn is_easy(face: &Region) -> bool {
    Corners::new(face).is_ok_and(|corners| {
        corners.is_simple()
            || Bridged::if_easy(&corners).is_some()
            || Annulus::new(&corners).is_some_and(|annulus| annulus.is_easy())
    })
}

/// The best triangulation, if the candidates hold one. `nesting` counts the calls of this function
/// that wait for the result.
fn solve(face: &Region, nesting: u32, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let corners = Corners::new(face)?;
    // The LP's parts are not the last step of a proof, so they leave the reserve alone.
    let is_last = nesting == 0;
    if corners.is_simple() {
        return allowance.with_reserve(is_last, |allowance| klincsek::solve(&corners, allowance));
    }
    if let Some(bridged) = Bridged::if_easy(&corners) {
        return allowance.with_reserve(is_last, |allowance| bridged.solve(allowance));
    }
    if let Some(annulus) = Annulus::new(&corners)
        && (annulus.is_easy() || annulus.cost.work <= lp::expected_work(&corners))
    {
        return allowance.with_reserve(is_last, |allowance| annulus.solve(allowance));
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
