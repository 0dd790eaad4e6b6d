//! The same tiles, merges and regions for a slice of points, without files.
//!
//! The points are sorted in one piece, and ranges of tiles are merged by recursion on the rayon pool.
//! There is no memory budget for the tiles, and nothing to resume.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::plan::task_graph::TaskGraph;
use super::plan::tiling::Tiling;
use super::progress::{Observer, ProgressCounter, Stage};
use super::solve_options::SolveOptions;
use super::stages::index::require_a_triangle;
use super::totals::Totals;
use crate::collections::lock::lock;
use crate::error::{Error, Result};
use crate::formats::meshes::{MeshHeader, UnprovenRegion};
use crate::geometry::frame::Frame;
use crate::geometry::{MAX_COORDINATE, MIN_COORDINATE, Point, hilbert, in_exact_range};
use crate::solver::constraints::ConstraintBlocks;
use crate::solver::kernel::{self, Kernel, Outcome, PendingRegion, RegionOutcome, Residual};
use crate::solver::skeleton::{Constrained, PointBlocks, SliceBlocks};
use crate::solver::{Effort, Limits};

/// A larger region keeps all threads busy by itself, and may take much memory.
const MAX_SMALL_VERTICES: u64 = 4000;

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
    triangulate_with(points, &SolveOptions::new().effort(effort))
}

/// Like [`triangulate`], with an effort, a progress callback and a stop flag.
pub fn triangulate_with(points: &[[f64; 2]], options: &SolveOptions) -> Result<Mesh> {
    triangulate_in(Frame::IDENTITY, points, options)
}

/// Like [`triangulate_with`], for real coordinates that stand for points of the `frame`'s lattice.
pub(crate) fn triangulate_in(
    frame: Frame,
    points: &[[f64; 2]],
    options: &SolveOptions,
) -> Result<Mesh> {
    require_exact_range(points)?;
    let progress = options.observer.begin(Stage::Sort, points.len() as u64)?;
    let (order, vertices) = distinct_vertices(points, frame);
    require_a_triangle(order.len() as u64)?;
    progress.advance(points.len() as u64)?;

    let (triangles, totals) =
        solve_sorted(&vertices, None, &options.limits(), Some(&options.observer))?;
    let header = totals.header(order.len() as u64, frame)?;
    Ok(Mesh::new(header, triangles, &order))
}

/// The distinct points in Hilbert order: the index of each one's first copy, and its working
/// coordinates.
pub(super) fn distinct_vertices(points: &[[f64; 2]], frame: Frame) -> (Vec<u64>, Vec<Point>) {
    let mut order = Vec::new();
    hilbert::sort(points, &mut order);
    order.dedup_by_key(|index| points[*index as usize]);
    // Adding zero turns -0.0 into 0.0.
    let position = |[x, y]: [f64; 2]| frame.to_working(x + 0.0, y + 0.0);
    let vertices = order.iter().map(|&index| position(points[index as usize])).collect();
    (order, vertices)
}

/// Triangulates distinct working points that are in Hilbert order, on the current rayon pool.
///
/// The triangles are sorted, each from its lowest rank. Under constraints the totals lack the
/// border, which the caller adds.
pub(super) fn solve_sorted(
    vertices: &[Point],
    constraints: Option<&dyn ConstraintBlocks>,
    limits: &Limits,
    observer: Option<&Observer>,
) -> Result<(Vec<[u64; 3]>, Totals)> {
    let (points, unobserved) = (SliceBlocks::new(vertices), Observer::default());
    let constrained = constraints.map(|constraints| Constrained { points: &points, constraints });
    let blocks: &dyn PointBlocks = match &constrained {
        Some(constrained) => constrained,
        None => &points,
    };
    let observer = observer.unwrap_or(&unobserved);
    let PartialMesh { mut triangles, mut totals, regions } = solve_tiles(blocks, limits, observer)?;
    for outcome in solve_regions(blocks, &regions, limits, observer)? {
        totals.add_region(&outcome);
        triangles.extend(outcome.triangles);
    }
    triangles.par_sort();
    Ok((triangles, totals))
}

/// Runs all tiles and merges.
fn solve_tiles(
    blocks: &dyn PointBlocks,
    limits: &Limits,
    observer: &Observer,
) -> Result<PartialMesh> {
    let count = blocks.point_count();
    let solver = TileSolver {
        blocks,
        limits,
        graph: Tiling::balanced(rayon::current_num_threads()).task_graph(count),
        progress: observer.begin(Stage::Tiles, count)?,
        mesh: Mutex::default(),
        idle_kernels: Mutex::default(),
    };
    solver.merge(0..count)?;
    Ok(std::mem::take(&mut *lock(&solver.mesh)))
}

/// Solves the small regions side by side, and then each large one on all threads.
fn solve_regions(
    blocks: &dyn PointBlocks,
    regions: &[PendingRegion],
    limits: &Limits,
    observer: &Observer,
) -> Result<Vec<RegionOutcome>> {
    let size = |region: &PendingRegion| region.ids.len() as u64;
    let progress = observer.begin(Stage::Regions, regions.iter().map(size).sum())?;
    let solve = |region| {
        let outcome = kernel::solve_region(blocks, region, limits)?;
        progress.advance(size(region)).map(|()| outcome)
    };
    let (small, large): (Vec<_>, Vec<_>) =
        regions.iter().partition(|region| size(region) <= MAX_SMALL_VERTICES);
    let outcomes: Vec<_> = small.into_par_iter().map(solve).collect();
    outcomes.into_iter().chain(large.into_iter().map(solve)).collect()
}

/// Refuses coordinates for which the exact predicates could overflow or underflow.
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

/// What the tiles and merges have finished, and the regions that they have left.
#[derive(Default)]
struct PartialMesh {
    triangles: Vec<[u64; 3]>,
    totals: Totals,
    regions: Vec<PendingRegion>,
}

/// What the threads share while they solve tiles and merge them.
struct TileSolver<'a> {
    blocks: &'a dyn PointBlocks,
    limits: &'a Limits<'a>,
    graph: TaskGraph,
    progress: ProgressCounter<'a>,
    mesh: Mutex<PartialMesh>,
    /// The buffers of finished tasks, which the next ones reuse.
    idle_kernels: Mutex<Vec<Kernel>>,
}

impl TileSolver<'_> {
    /// Solves the parts of a range of ranks in parallel, merges them, and returns what is left.
    fn merge(&self, ranks: Range<u64>) -> Result<Residual> {
        let solve = |part: Range<u64>| {
            let points = part.end - part.start;
            if points > self.graph.tile_points {
                return self.merge(part);
            }
            let residual = self.with_kernel(|kernel| kernel.solve_tile(self.blocks, part))?;
            self.progress.advance(points).map(|()| residual)
        };
        let parts =
            self.graph.subranges(ranks).into_par_iter().map(solve).collect::<Result<_>>()?;
        self.with_kernel(|kernel| kernel.merge(self.blocks, parts))
    }

    /// Runs a tile or a merge, and adds what it has finished to the mesh.
    fn with_kernel(&self, work: impl FnOnce(&mut Kernel) -> Result<Outcome>) -> Result<Residual> {
        self.limits.check_stop()?;
        let idle = lock(&self.idle_kernels).pop();
        let mut kernel = idle.unwrap_or_else(|| Kernel::new(None));
        let outcome = work(&mut kernel)?;
        lock(&self.idle_kernels).push(kernel);
        let mut mesh = lock(&self.mesh);
        mesh.totals.add_outcome(&outcome);
        mesh.triangles.extend(outcome.triangles);
        mesh.regions.extend(outcome.regions);
        Ok(outcome.residual)
    }
}
