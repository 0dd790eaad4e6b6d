//! The exact solvers for one face.

mod allowance;
mod corners;
mod fine;
mod graph;
mod lists;
mod paths;
mod settle;
mod simple;
#[cfg(test)]
mod tests;

use allowance::{Allowance, Halt, Step};
use corners::Corners;

use crate::error::{Error, Result};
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

fn solve(face: &Region, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let corners = Corners::new(face)?;
    if corners.outer == corners.count() {
        return simple::solve(&corners, allowance);
    }
    if corners.outer as usize == face.walls.len()
        && corners.count() - corners.outer <= paths::MAX_INNER_POINTS
    {
        allowance.pay(graph::Graph::cost(&corners))?;
        let graph = graph::Graph::new(&corners);
        let paths = paths::Paths::new(&graph);
        allowance.check(paths.cost())?;
        return paths.solve(allowance);
    }
    Err(Halt::Short(Shortfall::default()))
}

type Triangles = Vec<[u32; 3]>;

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn total_length(face: &Region, edges: impl Iterator<Item = [u32; 2]>) -> f64 {
    edges.map(|[a, b]| face.points[a as usize].distance(face.points[b as usize])).sum()
}

fn wall_length(face: &Region) -> f64 {
    total_length(face, face.walls.iter().copied())
}

/// The rounded length of the edges of `triangles` that are not walls.
fn inner_weight(face: &Region, triangles: &[[u32; 3]]) -> f64 {
    (total_length(face, triangles.iter().copied().flat_map(sides)) - wall_length(face)) / 2.0
}
