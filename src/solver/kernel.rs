//! The geometric work of a tile, a merge and a region, each as one call.
//!
//! A tile turns a range of points into triangles, the regions that it encloses, and a residual. A
//! merge does the same with residuals: those of adjacent ranges, or the parts of all that lie in a
//! window. Nothing here knows of files or tasks.

mod region;
#[cfg(test)]
mod tests;
mod windows;

use std::ops::Range;
use std::path::Path;

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

pub(crate) use self::region::{RegionOutcome, solve_region};
pub(crate) use self::windows::TileResiduals;
use crate::collections::csr::Csr;
use crate::error::{Error, Result};
use crate::geometry::{ExactSum, Point, VertexId};
use crate::solver::SmallPolygons;
pub(crate) use crate::solver::region::PendingRegion;
use crate::solver::skeleton::{
    self, Faces, Graph, Joined, LocalVertex, POINT_TREE_BYTES, PointBlocks, PointTree, Scope,
};
pub(crate) use crate::solver::skeleton::{Hull, Residual};
use crate::solver::skeleton::{ResidualEdge, ResidualVertex};

/// Evenly spread points have 12 edges each. A tile with more than this is taken in several pieces,
/// so that its buffers keep their size whatever the data.
const EDGES_PER_POINT: usize = 14;
/// Spares the smallest tiles from being cut up.
const MIN_EDGE_LIMIT: usize = 1 << 14;
/// The cache of blocks, and the arrays of the search with its cache of constraints.
const FIXED_BYTES: usize = POINT_TREE_BYTES + (2 << 20);
/// Besides the graph: the loops' marks, and two triangles in local and in global ids.
const WORK_BYTES_PER_VERTEX: usize = 24 + 2 * (2 * 12 + 4 + 24);

/// The peak memory of `Kernel::solve_tile`, with its outcome.
pub(crate) fn tile_bytes(points: usize) -> usize {
    let per_point = Graph::BYTES_PER_VERTEX + WORK_BYTES_PER_VERTEX;
    FIXED_BYTES + points * (per_point + EDGES_PER_POINT * (Graph::BYTES_PER_EDGE + 1))
}

/// The peak memory of `Kernel::merge`, with its parts and its outcome.
pub(crate) fn merge_bytes(vertices: usize, edges: usize) -> usize {
    let per_vertex =
        Graph::BYTES_PER_VERTEX + WORK_BYTES_PER_VERTEX + 2 * size_of::<ResidualVertex>();
    // The residual is held twice while it is sorted into faces, with rings and a tree of its fixed edges.
    let per_edge = Graph::BYTES_PER_EDGE + 2 * size_of::<ResidualEdge>() + 48;
    FIXED_BYTES + vertices * per_vertex + edges * per_edge
}

/// How far the filter and the LMT loop came. Regions are left out, and the counts vary a little
/// with the tile size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EdgeCounts {
    /// Twice the edges that passed the diamond filter.
    pub diamond_half_edges: u64,
    /// Edges that the LMT loop left undecided in polygons.
    pub undecided_edges: u64,
    /// Polygons with more than three corners.
    pub polygons: u64,
    /// The undecided edges that the dynamic program chose. The mesh's other edges were certain.
    pub chosen_edges: u64,
    pub deferred_vertices: u64,
}

impl EdgeCounts {
    pub fn merge(&mut self, other: &Self) {
        self.diamond_half_edges += other.diamond_half_edges;
        self.undecided_edges += other.undecided_edges;
        self.polygons += other.polygons;
        self.chosen_edges += other.chosen_edges;
        self.deferred_vertices += other.deferred_vertices;
    }
}

#[derive(Debug, Default)]
pub(crate) struct Outcome {
    /// Each counter-clockwise from its lowest id, which is in the range; sorted.
    pub triangles: Vec<[VertexId; 3]>,
    pub perimeters: ExactSum,
    pub residual: Residual,
    pub regions: Vec<PendingRegion>,
    /// At the root, unless there are constraints.
    pub hull: Option<Hull>,
    pub counts: EdgeCounts,
    /// What `merge_bytes` says of a merge's parts.
    pub merge_bytes: usize,
}

impl Outcome {
    /// Sorts a residual into the regions that it encloses, and the rest.
    fn with_faces_of(mut self, residual: Residual, tree: &mut PointTree) -> Result<Self> {
        let faces = Faces::of(residual, tree)?;
        self.regions = faces.regions();
        self.residual = faces.rest();
        Ok(self)
    }
}

/// One worker's buffers.
pub(crate) struct Kernel {
    level: Level,
    graph: Graph,
    polygons: SmallPolygons,
}

impl Kernel {
    /// The edge buffers are unlinked files in `scratch`, or else plain memory.
    pub fn new(scratch: Option<&Path>) -> Self {
        Self {
            level: crate::simd::level(),
            graph: Graph::new(scratch),
            polygons: SmallPolygons::default(),
        }
    }

    /// `ranks` starts at a multiple of 16, and ends at one or at the last point.
    pub fn solve_tile(&mut self, store: &dyn PointBlocks, ranks: Range<u64>) -> Result<Outcome> {
        let mut tree = PointTree::new(store);
        let max_edges = MIN_EDGE_LIMIT.max((ranks.end - ranks.start) as usize * EDGES_PER_POINT);
        let mut outcome = Outcome::default();
        let mut pieces = Vec::new();
        let mut start = ranks.start;
        while start < ranks.end {
            skeleton::filter(self.level, &mut tree, start..ranks.end, max_edges, &mut self.graph)?;
            self.graph.link()?;
            outcome.counts.diamond_half_edges += self.graph.half_edges();
            outcome.counts.deferred_vertices += self.graph.deferred_vertices() as u64;
            start = self.graph.ranks().end;
            self.reduce(&mut tree, &mut outcome)?;
            pieces.push(Residual::of(&self.graph));
        }
        let residual = match <[Residual; 1]>::try_from(pieces) {
            Ok([whole]) => whole,
            Err(pieces) => self.join(&mut tree, Scope::of_ranks(ranks), pieces, &mut outcome)?,
        };
        outcome.with_faces_of(residual, &mut tree)
    }

    /// Joins adjacent ranges. The merge of all ranks closes the hull, and leaves no residual.
    pub fn merge(&mut self, store: &dyn PointBlocks, mut parts: Vec<Residual>) -> Result<Outcome> {
        let scope = Residual::scope_of_all(&parts);
        if scope.ranks != (0..store.point_count()) {
            return self.merge_within(store, scope, parts);
        }
        // The border of a constrained area is among its constraints.
        let close = || Residual::close_hull(&mut parts, store.point_count());
        let hull = store.constraints().is_none().then(close).transpose()?;
        let outcome = self.merge_within(store, scope, parts)?;
        if outcome.residual.has_unfinished_side() {
            return Err(Error::Internal("a face is still open at the root".into()));
        }
        Ok(Outcome { hull, residual: Residual::default(), ..outcome })
    }

    /// Joins the residuals of all vertices in `scope`.
    pub fn merge_within(
        &mut self,
        store: &dyn PointBlocks,
        scope: Scope,
        parts: Vec<Residual>,
    ) -> Result<Outcome> {
        let vertices = parts.iter().map(|part| part.vertices.len()).sum();
        let merge_bytes = merge_bytes(vertices, parts.iter().map(|part| part.edges.len()).sum());
        let mut outcome = Outcome { merge_bytes, ..Outcome::default() };
        let mut tree = PointTree::new(store);
        let residual = self.join(&mut tree, scope, parts, &mut outcome)?;
        outcome.with_faces_of(residual, &mut tree)
    }

    fn join(
        &mut self,
        tree: &mut PointTree,
        scope: Scope,
        parts: Vec<Residual>,
        outcome: &mut Outcome,
    ) -> Result<Residual> {
        let mut joined = Joined::new(scope, parts);
        joined.lend_seams(&mut self.graph)?;
        self.graph.link()?;
        self.reduce(tree, outcome)?;
        Ok(joined.take_back(&self.graph))
    }

    fn reduce(&mut self, tree: &mut PointTree, outcome: &mut Outcome) -> Result<()> {
        skeleton::reduce(self.level, tree, &mut self.graph)?;
        #[cfg(test)]
        self.graph.sanity_check();
        self.solve_polygons(outcome)
    }

    /// Solves the graph's polygons, and returns what is left of it.
    fn finish_polygons(&mut self, outcome: &mut Outcome) -> Result<Residual> {
        self.solve_polygons(outcome).map(|()| Residual::of(&self.graph))
    }

    fn solve_polygons(&mut self, outcome: &mut Outcome) -> Result<()> {
        let mut triangles = Vec::with_capacity(2 * self.graph.ids().len());
        let Outcome { counts, perimeters, .. } = outcome;
        skeleton::finish_polygons(&mut self.graph, |polygon| {
            let known = triangles.len();
            self.polygons.solve(polygon, &mut triangles)?;
            for triangle in &triangles[known..] {
                add_perimeter(perimeters, triangle.map(|corner| polygon.points[corner.index()]));
            }
            counts.undecided_edges += polygon.chords.len() as u64;
            counts.polygons += u64::from(polygon.corners.len() > 3);
            counts.chosen_edges += polygon.corners.len() as u64 - 3;
            Ok(())
        })?;
        append_sorted(&mut outcome.triangles, &mut triangles, self.graph.ids());
        Ok(())
    }
}

#[cfg(feature = "cli")]
type RankPairs = Vec<[u32; 2]>;

/// The certain and the undecided edges of a small input. Edges across a void are not among them.
#[cfg(feature = "cli")]
pub(crate) fn skeleton(store: &dyn PointBlocks) -> Result<(RankPairs, RankPairs)> {
    let Kernel { level, mut graph, .. } = Kernel::new(None);
    let mut tree = PointTree::new(store);
    skeleton::filter(level, &mut tree, 0..store.point_count(), usize::MAX, &mut graph)?;
    graph.link()?;
    skeleton::reduce(level, &mut tree, &mut graph)?;
    let edges = |wanted: bool| {
        let chosen = graph.live_edges().filter(|&(_, is_certain)| is_certain == wanted);
        chosen.map(|(ends, _)| ends.map(|end| end.0)).collect()
    };
    Ok((edges(true), edges(false)))
}

#[inline]
pub(super) fn add_perimeter(sum: &mut ExactSum, [a, b, c]: [Point; 3]) {
    [a.distance(b), b.distance(c), c.distance(a)].into_iter().for_each(|side| sum.add(side));
}

/// Turns each triangle to start at its lowest vertex, and adds them to a sorted list. The vertices
/// that triangles use have `ids` in rising order.
fn append_sorted(
    sorted: &mut Vec<[VertexId; 3]>,
    triangles: &mut [[LocalVertex; 3]],
    ids: &[VertexId],
) {
    let known = sorted.len();
    for triangle in triangles.iter_mut() {
        let [a, b, c] = *triangle;
        *triangle =
            [[b, c, a], [c, a, b], [a, b, c]][if a < b.min(c) { 2 } else { usize::from(c < b) }];
    }
    let by_lowest =
        Csr::grouped(ids.len(), triangles.iter().map(|&corners| (corners[0].0, corners)));
    sorted.extend(by_lowest.items.iter().map(|corners| corners.map(|corner| ids[corner.index()])));
    let added = &mut sorted[known..];
    for fan in added.chunk_by_mut(|a, b| a[0] == b[0]) {
        fan.sort_unstable_by_key(|triangle| triangle[1]);
    }
    if known > 0 {
        sorted.sort();
    }
}
