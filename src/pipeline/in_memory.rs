//! The same tiles, merges and regions for a slice of points, without files.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::plan::tiling::Tiling;
use super::plan::tree::Tree;
use super::stages::index::require_a_triangle;
use super::task_files::pending_regions::is_small;
use super::totals::Totals;
use crate::error::{Error, Result};
use crate::formats::meshes::{MeshHeader, UnprovenRegion};
use crate::geometry::frame::Frame;
use crate::geometry::{MAX_COORDINATE, MIN_COORDINATE, Point, hilbert, in_exact_range};
use crate::solver::kernel::{self, Kernel, Outcome, PendingRegion, Residual};
use crate::solver::skeleton::SliceBlocks;
use crate::solver::{Effort, Limits};
use crate::store::memory::Budget;

/// The triangulation of a slice of points.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// Counter-clockwise corners, as indices into the slice. Of equal points, the first stands for
    /// all. The triangles and their corners are in the same order as in a mesh file.
    pub triangles: Vec<[usize; 3]>,
    /// The number of distinct points.
    pub vertices: usize,
    /// Those on the boundary, collinear ones included.
    pub hull_vertices: usize,
    /// The length of all edges, each counted once.
    pub weight: f64,
    /// No triangulation of the same points weighs less.
    pub lower_bound: f64,
    /// Whether the mesh is proven to have the minimum weight.
    pub optimal: bool,
    /// Where it is not, with the largest gap first.
    pub unproven_regions: Vec<UnprovenRegion>,
}

/// Finds the minimum-weight triangulation of points in memory, on the current rayon pool.
///
/// The points are exactly their `f64` values. Since 0.1 is not one of those, scale decimal
/// coordinates to integers to keep straight lines straight. For files, see [`Job`](super::Job).
///
/// ```
/// let kite = [[0.0, 0.0], [4.0, -3.0], [8.0, 0.0], [4.0, 3.0]];
/// let mesh = mintin::triangulate(&kite)?;
/// assert_eq!((mesh.triangles.len(), mesh.weight, mesh.optimal), (2, 26.0, true));
/// assert!(mesh.triangles.iter().all(|corners| corners.contains(&1) && corners.contains(&3)));
/// # Ok::<(), mintin::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Geometry`] if there are fewer than three distinct points, if all are on one line, or if
/// a coordinate is neither zero nor between 10⁻⁴⁰ and 10⁴⁰ in magnitude.
pub fn triangulate(points: &[[f64; 2]]) -> Result<Mesh> {
    triangulate_with_effort(points, Effort::default())
}

/// Like [`triangulate`], with another limit on the work for each void or hard face.
pub fn triangulate_with_effort(points: &[[f64; 2]], effort: Effort) -> Result<Mesh> {
    require_exact_range(points)?;
    let mut order = Vec::new();
    hilbert::sort(points, &mut order);
    order.dedup_by_key(|index| points[*index as usize]);
    require_a_triangle(order.len() as u64)?;
    // Adding zero turns -0.0 into 0.0.
    let position = |[x, y]: [f64; 2]| Point::new(x + 0.0, y + 0.0);
    let vertices: Vec<_> = order.iter().map(|&index| position(points[index as usize])).collect();

    let tree = Tiling::balanced(rayon::current_num_threads()).tree(order.len() as u64);
    let solver = Solver { blocks: SliceBlocks::new(&vertices), tree, found: Mutex::default() };
    solver.merge(0..order.len() as u64)?;
    let Found { mut triangles, mut totals, regions, .. } = std::mem::take(&mut *solver.found());

    let memory_bytes = Budget::by_default().task_bytes();
    let limits = Limits { effort, memory_bytes, stop: &AtomicBool::new(false) };
    let (small, large): (Vec<_>, Vec<_>) = regions.iter().partition(|region| is_small(region));
    let solve = |region| kernel::solve_region(region, &limits);
    let outcomes: Vec<_> = small.into_par_iter().map(solve).collect();
    for outcome in outcomes.into_iter().chain(large.into_iter().map(solve)) {
        let outcome = outcome?;
        totals.add_region(&outcome);
        triangles.extend(outcome.triangles);
    }

    triangles.par_sort();
    let header = totals.header(order.len() as u64, Frame::IDENTITY)?;
    Ok(Mesh::new(header, triangles, &order))
}

pub(super) fn require_exact_range(points: &[[f64; 2]]) -> Result<()> {
    if let Some(index) = points.iter().position(|point| !point.iter().all(|&c| in_exact_range(c))) {
        return Err(Error::Geometry(format!(
            "point {index} is {:?}, but a coordinate must be zero, or between {MIN_COORDINATE:e} \
             and {MAX_COORDINATE:e} in magnitude",
            points[index]
        )));
    }
    Ok(())
}

impl Mesh {
    /// Vertex `i` of `triangles` is point `order[i]` of the caller's slice.
    pub(super) fn new(header: MeshHeader, triangles: Vec<[u64; 3]>, order: &[u64]) -> Self {
        let in_slice = |corners: [u64; 3]| corners.map(|rank| order[rank as usize] as usize);
        Self {
            triangles: triangles.into_iter().map(in_slice).collect(),
            vertices: order.len(),
            hull_vertices: header.hull_vertices as usize,
            weight: header.weight,
            lower_bound: header.lower_bound,
            optimal: header.optimal,
            unproven_regions: header.unproven_regions,
        }
    }
}

#[derive(Default)]
struct Found {
    triangles: Vec<[u64; 3]>,
    totals: Totals,
    regions: Vec<PendingRegion>,
    idle_kernels: Vec<Kernel>,
}

struct Solver<'a> {
    blocks: SliceBlocks<'a>,
    tree: Tree,
    found: Mutex<Found>,
}

impl Solver<'_> {
    fn found(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn merge(&self, ranks: Range<u64>) -> Result<Residual> {
        let solve = |part: Range<u64>| {
            if part.end - part.start > self.tree.tile_points {
                return self.merge(part);
            }
            self.with_kernel(|kernel| kernel.solve_tile(&self.blocks, part))
        };
        let parts = self.tree.subranges(ranks).into_par_iter().map(solve).collect::<Result<_>>()?;
        self.with_kernel(|kernel| kernel.merge(&self.blocks, parts))
    }

    fn with_kernel(&self, work: impl FnOnce(&mut Kernel) -> Result<Outcome>) -> Result<Residual> {
        let idle = self.found().idle_kernels.pop();
        let mut kernel = idle.unwrap_or_else(|| Kernel::new(None));
        let outcome = work(&mut kernel)?;
        let mut found = self.found();
        found.idle_kernels.push(kernel);
        found.totals.add_outcome(&outcome);
        found.triangles.extend(outcome.triangles);
        found.regions.extend(outcome.regions);
        Ok(outcome.residual)
    }
}
