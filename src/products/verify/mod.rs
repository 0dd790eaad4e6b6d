//! The independent checker. Of the solver's code it uses only the orientation test and the frame.

mod buckets;
mod fault;
mod patch;
mod points;
mod seams;
#[cfg(test)]
mod tests;
mod triangles;
mod unchecked;

use std::path::Path;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formats::meshes::{MeshFile, in_order, rect_of};
use crate::geometry::frame::{Frame, Lattice};
use crate::geometry::{Point, in_exact_range};
use fault::Fault;
use points::Comparison;
pub(crate) use points::{Points, read_all};
use triangles::Totals;
pub use unchecked::Unchecked;

/// Each length, the two sums and the lattice's step are rounded, which is far less than this.
const WEIGHT_TOLERANCE: f64 = 1e-13;
/// A lattice is recovered only while its indices are this small, and so unambiguous.
const MAX_RECOVERED_INDEX: f64 = (1u64 << 50) as f64;
/// 10²² is the largest power of ten that an f64 holds exactly.
const MAX_RECOVERED_DECIMALS: i32 = 22;

/// What a mesh without faults turned out to be.
pub(crate) struct Findings {
    /// Of the edges in the file, in input units.
    pub weight: f64,
    /// Edges that a flip would shorten, within regions that the file declares unproven.
    pub unproven_flips: u64,
    /// The input points, if they were compared.
    pub points: Option<u64>,
    /// What a pass does not show.
    pub unchecked: Vec<Unchecked>,
}

/// Checks `mesh` on the current rayon pool, and fails with its first fault.
///
/// Besides a batch per thread it takes `spare_bytes` of memory, and nameless files in `scratch`.
pub(crate) fn verify(
    mesh: &MeshFile,
    points: Option<&Points>,
    spare_bytes: u64,
    scratch: &Path,
) -> Result<Findings> {
    let on = |frame| Checker { mesh, frame, spare_bytes }.check(points, scratch);
    if mesh.is_described() {
        return on(mesh.header().frame);
    }
    // The file does not say whether its numbers are decimals or binary fractions, so it is valid
    // if it is valid in either reading.
    match recover_frame(mesh)? {
        Some(frame) if frame.step() == 1.0 => on(frame),
        Some(frame) => on(frame).or_else(|fault| on(Frame::IDENTITY).map_err(|_| fault)),
        None => on(Frame::IDENTITY),
    }
}

/// The coarsest decimal lattice that holds all vertices.
fn recover_frame(mesh: &MeshFile) -> Result<Option<Frame>> {
    let frames =
        (0..=MAX_RECOVERED_DECIMALS).filter_map(|places| Frame::on(Lattice::decimal(-places)));
    let frames: Vec<Frame> = frames.collect();
    let holds = |frame: &Frame, &[x, y, _]: &[f64; 3]| {
        let point = frame.to_working(x, y);
        point.x.abs().max(point.y.abs()) < MAX_RECOVERED_INDEX && frame.to_real(point) == [x, y]
    };
    let coarsest = |index| {
        let vertices = mesh.vertex_batch(index)?.vertices;
        let fitting = frames.iter().position(|frame| vertices.iter().all(|at| holds(frame, at)));
        Ok(fitting.unwrap_or(frames.len()))
    };
    let batches = (0..mesh.vertex_batches()).into_par_iter();
    Ok(frames.get(batches.map(coarsest).try_reduce(|| 0, |a, b| Ok(a.max(b)))?).copied())
}

struct Checker<'a> {
    mesh: &'a MeshFile,
    frame: Frame,
    spare_bytes: u64,
}

impl Checker<'_> {
    fn check(&self, points: Option<&Points>, scratch: &Path) -> Result<Findings> {
        let header = self.mesh.header();
        if header.triangles == 0 && !header.is_cut() {
            return Err(self.fault("it has no triangles"));
        }
        let comparison =
            points.map(|_| Comparison::new(header.vertices, self.spare_bytes, scratch));
        let vertex_checksum = self.check_vertices(comparison.as_ref())?;
        let compare = |(points, comparison)| self.check_points(&comparison, points);
        let matched = points.zip(comparison).map(compare).transpose()?;

        let totals = self.check_triangles()?;
        let weight = totals.length.value() * self.frame.step();
        if self.covers_hull() {
            self.check_hull_uses_all_vertices(&totals)?;
        } else if !header.is_cut() {
            self.check_polygon_is_whole(&totals)?;
        }
        if self.mesh.is_described() {
            self.check_claims(&totals, weight)?;
        }
        // Last, because any other fault says more about what has changed.
        let checksum = vertex_checksum.wrapping_add(totals.checksum);
        if self.mesh.stated_checksum().is_some_and(|stated| stated != checksum) {
            return Err(self.fault("its checksum is wrong: it has changed since it was written"));
        }
        Ok(Findings {
            weight,
            unproven_flips: totals.unproven_flips,
            points: matched.map(|matched| matched.points),
            unchecked: Unchecked::list(self.mesh, matched),
        })
    }

    /// Whether the mesh claims to triangulate the convex hull of its vertices.
    fn covers_hull(&self) -> bool {
        !self.mesh.header().is_cut() && !self.mesh.header().constrained
    }

    fn fault(&self, cause: impl Into<String>) -> Error {
        Error::input(self.mesh.path(), cause)
    }

    /// Where a vertex is on the lattice.
    #[inline]
    fn place(&self, id: u64, [x, y, z]: [f64; 3]) -> Result<Point> {
        let point = self.frame.to_working(x, y);
        let why = if !(in_exact_range(point.x) && in_exact_range(point.y) && z.is_finite()) {
            "is out of range"
        } else if self.frame.to_real(point) != [x, y] {
            "is off the lattice that the file states"
        } else if self
            .mesh
            .header()
            .clip
            .is_some_and(|clip| !rect_of(clip).contains(Point::new(x, y)))
        {
            "is outside the box to which the file says it was clipped"
        } else {
            return Ok(point);
        };
        Err(self.fault(format!("vertex {id} ({x:?}, {y:?}, {z:?}) {why}")))
    }

    /// Returns the vertices' term of the checksum.
    fn check_vertices(&self, comparison: Option<&Comparison>) -> Result<u64> {
        let mut checksum = 0u64;
        let check = |index| {
            let batch = self.mesh.vertex_batch(index)?;
            batch
                .ids()
                .zip(&batch.vertices)
                .try_for_each(|(id, &at)| self.place(id, at).map(drop))?;
            comparison.map_or(Ok(()), |comparison| comparison.add_vertices(&batch.vertices))?;
            Ok(self.mesh.vertex_checksum(&batch))
        };
        in_order(self.mesh.vertex_batches(), check, |term| {
            checksum = checksum.wrapping_add(term);
            Ok(())
        })?;
        Ok(checksum)
    }

    /// The triangles are known to tile a disc, so Euler's formula counts the vertices in use.
    fn check_hull_uses_all_vertices(&self, totals: &Totals) -> Result<()> {
        let header = self.mesh.header();
        if header.triangles + totals.boundary_edges + 2 == 2 * header.vertices {
            return Ok(());
        }
        let which =
            self.find_unused_vertex()?.map_or("a vertex".into(), |id| format!("vertex {id}"));
        Err(self.fault(format!("a triangle is missing: {which} is in none")))
    }

    /// A polygon's holes look like missing triangles, so only the file's own figures can tell them
    /// apart. They always do: if triangles are lost and no edge is, more edges have a triangle on
    /// one side only, and if an edge is lost too, [`Self::check_claims`] misses its weight.
    fn check_polygon_is_whole(&self, totals: &Totals) -> Result<()> {
        if let Some(id) = self.find_unused_vertex()? {
            return Err(self.fault(format!("a triangle is missing: vertex {id} is in none")));
        }
        let (found, stated) = (totals.boundary_edges, self.mesh.header().hull_vertices);
        if found == stated {
            return Ok(());
        }
        Err(self.fault(format!(
            "a triangle is missing or extra: its outline and holes have {found} edges, but it \
             states {stated}"
        )))
    }

    fn check_claims(&self, totals: &Totals, weight: f64) -> Result<()> {
        let header = self.mesh.header();
        let (stated, hull) = (header.weight, header.hull_vertices);
        // A cut mesh states the weight of the whole.
        let cause = if !header.is_cut() && (weight - stated).abs() > WEIGHT_TOLERANCE * weight {
            format!("its edges weigh {weight}, but it states a weight of {stated}")
        } else if self.covers_hull() && hull != totals.boundary_edges {
            format!("its hull has {} vertices, but it states {hull}", totals.boundary_edges)
        } else if header.lower_bound > stated {
            format!("its lower bound, {}, is above its weight", header.lower_bound)
        } else if header.optimal && !header.unproven_regions.is_empty() {
            "it states that it is optimal, but lists unproven regions".into()
        } else {
            return Ok(());
        };
        Err(self.fault(cause))
    }
}
