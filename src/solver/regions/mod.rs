//! Solves a region of any size within the effort budget.
//!
//! A region is an area inside *fixed edges*, which are known or required to be in the optimum. It
//! is cut into ever smaller *faces*, until the exact solvers of [`polygon`] can take them:
//!
//! 1. [`search`] lists the possible edges as a [`graph`].
//! 2. [`lmt`] removes edges that are in no locally minimal triangulation (LMT).
//! 3. [`certain`] finds edges that are then sure to be in the optimum, and [`faces`] cuts along them.
//!
//! A simple polygon is cheap to solve beside the LMT loop on a dense graph. So a face goes through
//! the last two steps again, in [`stages`] with ever stronger rules, only while it has *detached
//! components*: vertices that no fixed edges connect to its border.
//!
//! Where edges must be known not to cross a fixed one, [`clean`] tests their [`visibility`] through
//! a [`mesh`], the constrained Delaunay triangulation that [`cdt`] builds.
//!
//! If the budget runs out, [`improve`] makes the face's mesh light without a proof, and [`bound`]
//! says by how much it can miss the optimum. [`rings`] makes a region of a user's polygon.
//! A face that is too large for memory is [`paged`] through scratch files.

mod bound;
mod candidates;
mod cdt;
mod certain;
mod clean;
mod faces;
mod graph;
mod improve;
mod lmt;
mod mesh;
mod paged;
mod rings;
mod search;
mod stages;
#[cfg(test)]
mod tests;
mod visibility;

use self::bound::Clearances;
use self::faces::Face;
use self::mesh::Mesh;
pub(crate) use self::paged::triangulate_paged;
pub(crate) use self::rings::{Area, Shape, enclosed_area};
use self::search::Estimate;
use self::stages::Stages;
use crate::error::{Error, Result};
use crate::geometry::{Rect, orient, rounding_margin};
use crate::solver::budget::{Allowance, Halt, Shortfall, Step};
use crate::solver::diamond_property::DiamondTest;
use crate::solver::polygon::{self, Attempt};
use crate::solver::region::Region;
use crate::solver::{Limits, Solution, Unproven};

/// Tasks that run side by side before their results are applied. It is the same for any number of
/// threads, so that the work counted is too.
const BATCH: usize = 128;
/// A vertex's number shares a `u32` with three flags.
const MAX_VERTICES: usize = 1 << 29;

/// [`prove_cheaply`] has the budget divided by this. A region's canonical form differs from it in a
/// few edges, so with that much to spare its proof fits the budget too.
const CHEAP_FRACTION: u64 = 3;

/// The peak of an unproven triangulation: the Delaunay builder, or a mesh and its rounds' lists.
const FALLBACK_BYTES_PER_VERTEX: usize = 220;

/// Triangulates a region. Uses the current rayon pool.
///
/// Fails with [`Error::Memory`] only if there is no room even for an unproven triangulation.
pub(crate) fn solve_region(
    region: &Region,
    test: DiamondTest,
    limits: &Limits,
) -> Result<Solution> {
    Solver::new(test, Allowance::new(region.points.len(), limits)).solve(region)
}

/// The optimum of a region, if a part of its budget proves it.
pub(crate) fn prove_cheaply(
    region: &Region,
    test: DiamondTest,
    limits: &Limits,
) -> Result<Option<Solution>> {
    // Without the share for each vertex, since the region may stand for several canonical ones.
    let allowance = Allowance::new(0, limits).divided_by(CHEAP_FRACTION);
    let mut solver = Solver { is_trial: true, ..Solver::new(test, allowance) };
    match solver.solve_faces(region) {
        Ok(()) => Ok(Some(solver.solution)),
        Err(Halt::Short(_)) => Ok(None),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// The tests' oracle: every edge inside the region counts as possible.
#[cfg(test)]
pub(crate) fn solve_without_diamonds(region: &Region, limits: &Limits) -> Result<Solution> {
    solve_region(region, DiamondTest::Skipped, limits)
}

/// The state of one region.
struct Solver<'a> {
    test: DiamondTest,
    /// Whether to halt at the first face that is hard or over the budget, and not go on without
    /// its proof.
    is_trial: bool,
    allowance: Allowance<'a>,
    solution: Solution,
}

impl<'a> Solver<'a> {
    fn new(test: DiamondTest, allowance: Allowance<'a>) -> Self {
        Self { test, is_trial: false, allowance, solution: Solution::default() }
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
        match self.solve_faces(region) {
            Ok(()) => {}
            Err(Halt::Short(shortfall)) => self.fall_back(region, &ids, shortfall)?,
            Err(Halt::Failed(error)) => return Err(error),
        }
        Ok(self.solution)
    }

    /// Outside a trial, this runs short only before it has added anything to the solution.
    fn solve_faces(&mut self, region: &Region) -> Step<()> {
        let memory_bytes = self.allowance.limits.memory_bytes;
        self.allowance.check_memory(region.bytes())?;
        let Face { ids, region } = Face::with_deferred_first(region);
        self.allowance.limits.memory_bytes -= region.bytes();
        let estimate = if self.is_trial { Estimate::Likely } else { Estimate::Low };
        let graph = search::possible_edges(&region, self.test, estimate, &mut self.allowance);
        self.allowance.limits.memory_bytes = memory_bytes;

        let mut stages = Stages::new(graph?, self.test.is_made(), self.is_trial);
        while let Some(mut faces) = stages.next(&mut self.allowance)? {
            for (face, _) in &mut faces {
                face.ids.iter_mut().for_each(|id| *id = ids[*id as usize]);
            }
            self.finish_all(faces, region.bytes() + stages.bytes())?;
        }
        Ok(())
    }

    /// Solves faces, each with whether it is easy, while `held_bytes` of memory are taken.
    fn finish_all(&mut self, mut faces: Vec<(Face, bool)>, held_bytes: usize) -> Step<()> {
        // Small faces go first, so that one hard face cannot leave them without work.
        faces.sort_by_key(|(face, _)| std::cmp::Reverse(face.region.candidates.len()));
        let memory_bytes = self.allowance.limits.memory_bytes;
        let mut held_bytes = held_bytes + faces.iter().map(|(face, _)| face.bytes()).sum::<usize>();
        while let Some((face, is_easy)) = faces.pop() {
            self.allowance.limits.memory_bytes = memory_bytes.saturating_sub(held_bytes);
            held_bytes -= face.bytes();
            if !(is_easy && self.finish(&face)?) {
                self.clean_and_finish(face)?;
            }
        }
        self.allowance.limits.memory_bytes = memory_bytes;
        Ok(())
    }

    /// Hands a face to the exact solvers. Returns false if their answer uses a candidate that
    /// crosses a fixed edge, which shows as a triangle that does not turn left. Otherwise it is the
    /// lightest over more edges than are valid, and so the optimum.
    fn finish(&mut self, Face { ids, region }: &Face) -> Step<bool> {
        if let [a, b, c] = region.fixed_edges[..]
            && ids.len() == 3
        {
            self.emit(&[[a[0], a[1], if b[0] == a[1] { b[1] } else { c[1] }]], ids);
            return Ok(true);
        }
        let is_valid = |triangles: &[[u32; 3]]| {
            let corners = |triangle: &[u32; 3]| triangle.map(|v| region.points[v as usize]);
            triangles.iter().map(corners).all(|[a, b, c]| orient(a, b, c) > 0.0)
        };
        match polygon::solve_face(region, &mut self.allowance)? {
            Attempt::Proven(triangles) if is_valid(&triangles) => self.emit(&triangles, ids),
            Attempt::Proven(_) => return Ok(false),
            Attempt::GaveUp(mut shortfall) => {
                shortfall.best = shortfall.best.filter(|best| is_valid(best));
                self.give_up(region, ids, shortfall)?;
            }
        }
        Ok(true)
    }

    fn clean_and_finish(&mut self, Face { ids, region }: Face) -> Step<()> {
        let (triangles, faces) = clean::clean(&region, self.test.is_made(), &mut self.allowance)?;
        drop(region);
        self.emit(&triangles, &ids);
        for mut face in faces {
            face.ids.iter_mut().for_each(|id| *id = ids[*id as usize]);
            // Branching is too erratic for a trial to foretell what it costs on the canonical form.
            let is_erratic = self.is_trial && !polygon::is_easy(&face.region);
            let withheld = if is_erratic { self.allowance.work / 16 * 15 } else { 0 };
            self.allowance.work -= withheld;
            if face.region.complete.contains(&false) {
                // The work ran out before its candidates were listed.
                self.give_up(&face.region, &face.ids, Shortfall::default())?;
            } else if !self.finish(&face)? {
                return Err(Error::Internal("a face's optimum is no triangulation".into()).into());
            }
            self.allowance.work += withheld;
        }
        Ok(())
    }

    fn give_up(&mut self, face: &Region, ids: &[u32], shortfall: Shortfall) -> Step<()> {
        if self.is_trial {
            return Err(Halt::Short(shortfall));
        }
        Ok(self.fall_back(face, ids, shortfall)?)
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
        let least = clearances.lower_bound(face, &mesh, self.test.is_made(), limits)?;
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
