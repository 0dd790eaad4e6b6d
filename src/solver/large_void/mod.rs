//! Finishes voids that are too large for memory, through scratch files.
//!
//! Their [`PagedGraph`] is brought to its canonical form, and falls into faces that depend on the
//! points alone. A face that fits in memory is handed on as a region like any other. One that does
//! not gets an unproven mesh from [`triangulate_paged`], and a bound from [`least_weight`]. So the
//! result depends on the budget, but not on the tiles, nor on whether a face came this way.

#[cfg(test)]
mod tests;

use crate::error::{Error, Result};
use crate::geometry::{ExactSum, rounding_margin};
use crate::solver::budget::Unproven;
use crate::solver::kernel::{Outcome, add_perimeter};
use crate::solver::paging::{PagedArea, Paging, Vertex};
use crate::solver::region::PendingRegion;
use crate::solver::regions::triangulate_paged;
use crate::solver::skeleton::{PagedFace, PagedGraph, PointBlocks, Residual, least_weight};

/// Triangles and the vertices of regions are handed on when they are this many.
const OUTCOME_SIZE: usize = 1 << 15;

/// Gives `keep` triangles and regions, a few at a time, and returns the faces that were too large.
/// Runs on the current rayon pool.
pub(crate) fn finish<'a>(
    store: &dyn PointBlocks,
    mut graph: PagedGraph<'a>,
    paging: &Paging<'a>,
    keep: &mut dyn FnMut(Outcome) -> Result<()>,
) -> Result<Vec<Unproven>> {
    graph.canonicalise(store)?;
    let (mut output, mut unproven) =
        (Output { outcome: Outcome::default(), size: 0, keep }, Vec::new());
    graph.for_each_face(|face| match face {
        PagedFace::Small(region) => output.add_region(region),
        PagedFace::Large(area) => {
            triangulate(store, area, paging, &mut output).map(|face| unproven.push(face))
        }
    })?;
    output.flush().map(|()| unproven)
}

/// [`finish`], for a region that a tile or a merge has enclosed. It is read twice, and not held.
pub(crate) fn finish_region(
    store: &dyn PointBlocks,
    read: impl Fn() -> Result<PendingRegion>,
    paging: &Paging,
    keep: &mut dyn FnMut(Outcome) -> Result<()>,
) -> Result<Vec<Unproven>> {
    let read = |_| Ok(Residual::of_region(&read()?, store.point_count()));
    finish(store, PagedGraph::join(1, read, *paging)?, paging, keep)
}

fn triangulate<'a>(
    store: &dyn PointBlocks,
    mut area: PagedArea<'a>,
    paging: &Paging<'a>,
    output: &mut Output,
) -> Result<Unproven> {
    let (bounds, fixed_edges) = (area.bounds, area.fixed_edges.len() as u64);
    let (mut vertices, mut border) = (PagedArea::new(paging).vertices, ExactSum::default());
    area.vertices.iter().try_for_each(|vertex| vertices.push(vertex?))?;
    for edge in area.fixed_edges.iter() {
        edge.map(|[a, b]| border.add(a.point.distance(b.point)))?;
    }
    let (mut triangles, mut perimeters) = (0u64, ExactSum::default());
    triangulate_paged(area, paging, &mut |triangle| {
        triangles += 1;
        add_perimeter(&mut perimeters, triangle.map(|corner| corner.point));
        output.add_triangle(triangle)
    })?;

    // The triangles' sides are each fixed edge once, and each other edge twice.
    let is_open = || Error::Internal("a large void lacks triangles".into());
    let inner_edges = (3 * triangles).checked_sub(fixed_edges).ok_or_else(is_open)? / 2;
    let weight = (perimeters.value() - border.value()) / 2.0;
    let least = least_weight(store, &mut vertices, inner_edges, paging)?;
    let gap = (weight - least).max(0.0) + rounding_margin(perimeters.value(), 2);
    Ok(Unproven { bounds, vertices: vertices.len() as u64, gap, limited_by_memory: true })
}

/// What has not been handed on yet.
struct Output<'k> {
    outcome: Outcome,
    size: usize,
    keep: &'k mut dyn FnMut(Outcome) -> Result<()>,
}

impl Output<'_> {
    fn add_region(&mut self, pending: PendingRegion) -> Result<()> {
        let PendingRegion { ids, region } = &pending;
        // Most faces of the canonical form are triangles. Their first edge starts at vertex 0.
        if let [[_, second], _, _] = region.fixed_edges[..]
            && ids.len() == 3
        {
            let vertex = |index: usize| Vertex { id: ids[index], point: region.points[index] };
            return self.add_triangle([0, second as usize, 3 - second as usize].map(vertex));
        }
        let size = ids.len();
        self.outcome.regions.push(pending);
        self.grow_by(size)
    }

    fn add_triangle(&mut self, triangle: [Vertex; 3]) -> Result<()> {
        add_perimeter(&mut self.outcome.perimeters, triangle.map(|corner| corner.point));
        let [a, b, c] = triangle.map(|corner| corner.id);
        self.outcome.triangles.push([a, b, c].min([b, c, a]).min([c, a, b]));
        self.grow_by(1)
    }

    fn grow_by(&mut self, size: usize) -> Result<()> {
        self.size += size;
        if self.size < OUTCOME_SIZE { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.size = 0;
        self.outcome.triangles.sort_unstable();
        (self.keep)(std::mem::take(&mut self.outcome))
    }
}
