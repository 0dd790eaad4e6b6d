//! Solves a region of any size within the effort budget.
//!
//! A region is an area inside *fixed edges*, which are known or required to be in the optimum. It
//! is cut into ever smaller *faces*, until the exact solvers of [`polygon`] can take them:
//!
//! 1. [`search`] lists the possible edges as a [`graph`]. It finds them by [`visibility`] through a
//!    [`mesh`], the constrained Delaunay triangulation that [`cdt`] builds.
//! 2. [`lmt`] removes edges that are in no locally minimal triangulation (LMT).
//! 3. [`certain`] finds edges that are then sure to be in the optimum, and [`split`] cuts along them.
//!
//! A simple polygon is cheap to solve beside the LMT loop on a dense graph. So a face goes through
//! these steps again, each time with a stronger rule, only while it has a *detached component*:
//! vertices that no fixed edges connect to its border.
//!
//! If the budget runs out, [`improve`] makes the face's mesh light without a proof, and [`bound`]
//! says by how much it can miss the optimum. [`rings`] makes a region of a user's polygon.

mod bound;
mod candidates;
mod cdt;
mod certain;
mod graph;
mod improve;
mod lmt;
mod mesh;
mod rings;
mod search;
mod split;
#[cfg(test)]
mod tests;
mod visibility;

use self::bound::Clearances;
use self::lmt::Rule;
use self::mesh::Mesh;
pub(crate) use self::rings::{Area, Role, Shape, enclosed_area};
use self::split::Face;
use crate::collections::union_find::UnionFind;
use crate::error::{Error, Result};
use crate::geometry::{Rect, rounding_margin};
use crate::solver::budget::{Allowance, Halt, Shortfall, Step};
use crate::solver::polygon::{self, Attempt};
use crate::solver::region::Region;
use crate::solver::{Limits, Solution, Unproven};

/// Tasks that run side by side before their results are applied. It is the same for any number of
/// threads, so that the work counted is too.
const BATCH: usize = 128;
/// A vertex's number shares a `u32` with three flags.
const MAX_VERTICES: usize = 1 << 29;

/// The edges that a stage examines.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Scope {
    All,
    AroundDetached,
}

/// The LMT loop without shortcuts.
const FULL: Rule = Rule { patience: usize::MAX, passes: usize::MAX, is_plus: false };
/// What is tried in turn on a face that is not yet simple.
const STAGES: [(Scope, Rule); 5] = [
    (Scope::All, Rule { patience: 4, passes: 4, ..FULL }),
    (Scope::AroundDetached, Rule { patience: 4, ..FULL }),
    (Scope::AroundDetached, FULL),
    (Scope::All, FULL),
    (Scope::AroundDetached, Rule { is_plus: true, ..FULL }),
];
/// What LMT+ and the relaxed criterion may each take. Both are cubic in the degree at worst, and
/// the solvers for inner points do better with the time.
const STRENGTHENING_WORK_PER_HALF_EDGE: u64 = 1000;

/// [`prove_cheaply`] has the budget divided by this. A region's canonical form differs from it in a
/// few edges, so with that much to spare its proof fits the budget too.
const CHEAP_FRACTION: u64 = 8;

/// The peak of an unproven triangulation: the Delaunay builder, or a mesh and its rounds' lists.
const FALLBACK_BYTES_PER_VERTEX: usize = 220;

/// Triangulates a region of the unconstrained problem. Uses the current rayon pool.
///
/// Fails with [`Error::Memory`] only if there is no room even for an unproven triangulation.
pub(crate) fn solve_region(region: &Region, limits: &Limits) -> Result<Solution> {
    Solver::new(true, Allowance::new(region.points.len(), limits)).solve(region)
}

/// The optimum of a region, if a small part of its budget proves it.
pub(crate) fn prove_cheaply(region: &Region, limits: &Limits) -> Result<Option<Solution>> {
    let mut allowance = Allowance::new(region.points.len(), limits);
    allowance.work /= CHEAP_FRACTION;
    match Solver::new(true, allowance).solve(region) {
        Err(Error::Memory(_)) => Ok(None),
        outcome => outcome.map(|solution| Some(solution).filter(|s| s.unproven.is_empty())),
    }
}

/// Like [`solve_region`], for fixed edges that are imposed rather than known to be in the optimum.
/// The diamond property does not hold then, so every edge inside the region counts as possible.
pub(crate) fn solve_constrained(region: &Region, limits: &Limits) -> Result<Solution> {
    Solver::new(false, Allowance::new(region.points.len(), limits)).solve(region)
}

/// The state of one region: the faces that are done, and those that wait.
struct Solver<'a> {
    /// Whether the diamond property holds, which it does not if edges are imposed.
    has_diamonds: bool,
    allowance: Allowance<'a>,
    solution: Solution,
    /// Each with the first of the `STAGES` that it has not been through.
    pending: Vec<(Face, usize)>,
    /// What `pending` holds, which the face in hand cannot use.
    pending_bytes: usize,
}

impl<'a> Solver<'a> {
    fn new(has_diamonds: bool, allowance: Allowance<'a>) -> Self {
        Self {
            has_diamonds,
            allowance,
            solution: Solution::default(),
            pending: Vec::new(),
            pending_bytes: 0,
        }
    }

    fn solve(mut self, region: &Region) -> Result<Solution> {
        if region.points.len() > MAX_VERTICES {
            return Err(Error::Geometry(format!(
                "a void has {} points on its shore, but at most {MAX_VERTICES} are supported",
                region.points.len()
            )));
        }
        let ids: Vec<_> = (0..region.points.len() as u32).collect();
        let memory_bytes = self.allowance.limits.memory_bytes;
        if ids.len() * FALLBACK_BYTES_PER_VERTEX > memory_bytes {
            return Err(Error::Memory(format!(
                "a void with {} points on its shore needs {} MiB, but only {} MiB of the budget are free",
                ids.len(),
                (ids.len() * FALLBACK_BYTES_PER_VERTEX).div_ceil(1 << 20),
                memory_bytes >> 20,
            )));
        }
        self.divide(region, &ids, 0)?;
        while let Some((face, stage)) = self.pending.pop() {
            self.allowance.limits.memory_bytes = memory_bytes.saturating_sub(self.pending_bytes);
            self.pending_bytes -= face.bytes();
            let Face { ids, region } = face;
            if region.complete.contains(&false) {
                // The work ran out before its candidates were listed.
                self.fall_back(&region, &ids, Shortfall::default())?;
            } else if polygon::is_easy(&region) || stage == STAGES.len() {
                self.finish(&region, &ids)?;
            } else {
                self.divide(&region, &ids, stage)?;
            }
        }
        Ok(self.solution)
    }

    /// Replaces a face by smaller ones, or by an unproven triangulation if that costs too much.
    fn divide(&mut self, face: &Region, ids: &[u32], stage: usize) -> Result<()> {
        match self.try_divide(face, ids, stage) {
            Ok(()) => Ok(()),
            Err(Halt::Short(shortfall)) => self.fall_back(face, ids, shortfall),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    /// Thins the possible edges by the rule of `stage`, and queues the faces that are left. `ids`
    /// gives the region's number for each vertex of `face`.
    fn try_divide(&mut self, face: &Region, ids: &[u32], stage: usize) -> Step<()> {
        let allowance = &mut self.allowance;
        let mut graph = search::possible_edges(face, self.has_diamonds, allowance)?;
        let (scope, rule) = STAGES[stage];
        let focus = match scope {
            Scope::All => vec![true; ids.len()],
            Scope::AroundDetached => {
                lmt::around_detached(&graph, &UnionFind::from_edges(ids.len(), &face.fixed_edges))
            }
        };
        let strengthening = graph.half_edge_count() as u64 * STRENGTHENING_WORK_PER_HALF_EDGE;
        let work = if rule.is_plus { strengthening } else { u64::MAX };
        allowance.try_with(work, |share| lmt::prune(&mut graph, rule, &focus, share))?;
        graph.sweep();

        let mut certain = Vec::new();
        allowance
            .try_with(u64::MAX, |share| certain::add_uncrossed(&graph, &mut certain, share))?;
        if rule.is_plus {
            let mut components =
                UnionFind::from_edges(ids.len(), &[&face.fixed_edges[..], &certain].concat());
            allowance.try_with(strengthening, |share| {
                certain::add_bridges(&graph, &mut components, &mut certain, share)
            })?;
        }
        let mut fixed_edges = face.fixed_edges.clone();
        fixed_edges.extend(certain.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]));

        let (triangles, mut faces) =
            split::split(&graph, &fixed_edges, self.has_diamonds, allowance)?;
        self.emit(&triangles, ids);
        // Small faces go first, so that one hard face cannot leave them without work.
        faces.sort_by_key(|face| std::cmp::Reverse(face.region.candidates.len()));
        for mut face in faces {
            face.ids.iter_mut().for_each(|id| *id = ids[*id as usize]);
            self.pending_bytes += face.bytes();
            self.pending.push((face, stage + 1));
        }
        Ok(())
    }

    /// Hands a face to the exact solvers.
    fn finish(&mut self, face: &Region, ids: &[u32]) -> Result<()> {
        match polygon::solve_face(face, &mut self.allowance)? {
            Attempt::Proven(triangles) => self.emit(&triangles, ids),
            Attempt::GaveUp(shortfall) => self.fall_back(face, ids, shortfall)?,
        }
        Ok(())
    }

    /// Gives a face that cannot be proven a light triangulation and a lower bound.
    fn fall_back(&mut self, face: &Region, ids: &[u32], shortfall: Shortfall) -> Result<()> {
        let (points, limits) = (&face.points, &self.allowance.limits);
        let mut mesh = Mesh::delaunay(points, &face.fixed_edges, limits)?;
        let clearances = Clearances::new(points, &mesh);
        mesh = improve::improve(face, mesh, limits)?;
        if let Some(best) = shortfall.best.map(|best| Mesh::new(best, &face.fixed_edges))
            && best.inner_weight(points) < mesh.inner_weight(points)
        {
            mesh = improve::improve(face, best, limits)?;
        }
        let least = clearances.lower_bound(face, &mesh, self.has_diamonds, limits)?;
        let weight = mesh.inner_weight(points);
        let margin = rounding_margin(weight, mesh.half_edges().len());
        self.solution.unproven.push(Unproven {
            bounds: Rect::around(points.iter().copied()),
            vertices: points.len() as u64,
            gap: (weight - least.max(shortfall.lower_bound)).max(0.0) + margin,
            limited_by_memory: shortfall.limited_by_memory,
        });
        self.emit(&mesh.triangles, ids);
        Ok(())
    }

    /// Adds a face's triangles to the solution, with the region's numbers for their vertices.
    fn emit(&mut self, triangles: &[[u32; 3]], ids: &[u32]) {
        let renumber = |triangle: &[u32; 3]| triangle.map(|corner| ids[corner as usize]);
        self.solution.triangles.extend(triangles.iter().map(renumber));
    }
}
