//! Checks a mesh's triangles: each batch by itself, on any thread, and then the edges between the
//! batches, in the order of the file.

use std::collections::BTreeMap;

use super::Checker;
use super::batch::{self, CompensatedSum, Examined};
use super::boundary::{Unpaired, check_boundary};
use super::fault::Fault;
use super::half_edge::{HalfEdge, Vertex, flip_shortens};
use super::imposed::{ImposedSides, ImposedTable, Listed, Seen};
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::formats::meshes::{Chunk, in_order, rect_of, squared_edge_limit};
use crate::geometry::Point;

/// What the triangles add up to.
pub(super) struct Totals {
    /// Of all edges, on the lattice.
    pub length: CompensatedSum,
    /// The edges that have one triangle.
    pub boundary_edges: u64,
    /// Those edges, if they are to be swept for overlaps.
    pub border: Spool<[Point; 2]>,
    /// The listed imposed edges that are in a triangle.
    pub seen: Seen,
    pub unproven_flips: u64,
    /// The edges that a flip shortens, but that may be imposed, in a file that does not list them.
    pub excused_flips: u64,
    /// The triangles' term of the file's checksum.
    pub checksum: u64,
}

/// One of `count` readings of the file, each of which pairs its share of the edges between batches.
/// One is enough unless the file's order leaves more half-edges waiting than memory holds.
#[derive(Clone, Copy)]
struct Pass {
    index: u64,
    count: u64,
}

impl Pass {
    /// Whether `id` falls to this pass. The multiplication spreads neighbouring ids evenly.
    fn holds(self, id: u64) -> bool {
        (id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % self.count == self.index
    }
}

/// With more passes than this, more memory is the better remedy.
const MAX_PASSES: u64 = 1 << 10;

impl Checker<'_> {
    /// Starts again with more passes whenever the waiting half-edges outgrow the memory.
    pub(super) fn check_triangles(&self) -> Result<Totals> {
        let mut count = 1;
        while count <= MAX_PASSES {
            match self.check_in_passes(count) {
                Err(Error::Memory(_)) => count *= 4,
                Ok(None) => break,
                Ok(Some(totals)) => return Ok(totals),
                Err(error) => return Err(error),
            }
        }
        let path = self.mesh.path().display();
        Err(Error::Memory(format!("{path}: its boundary is too long to check")))
    }

    /// The unpaired half-edges that fit in memory.
    fn max_waiting(&self) -> usize {
        (self.spare_bytes / Unpaired::BYTES_PER_HALF_EDGE) as usize
    }

    /// `None` if the boundary alone is too long, which no number of passes mends.
    fn check_in_passes(&self, count: u64) -> Result<Option<Totals>> {
        let mut totals = Totals {
            length: CompensatedSum::default(),
            boundary_edges: 0,
            border: Spool::new(self.scratch),
            seen: Seen::new(self.imposed.as_ref().map_or(0, ImposedTable::len)),
            unproven_flips: 0,
            excused_flips: 0,
            checksum: 0,
        };
        let mut boundary = Vec::new();
        for index in 0..count {
            let room = self.max_waiting() - boundary.len() / 2;
            for half_edge in
                self.run_pass(Pass { index, count }, room, &mut totals)?.into_half_edges()
            {
                if self.imposed.is_some() && self.has_imposed_border() {
                    return Err(self.error_for(&Fault::OffBorder(half_edge)));
                }
                self.add_boundary_edge(&half_edge, &mut totals)?;
                if self.covers_hull() {
                    boundary.push(half_edge);
                }
            }
            if boundary.len() > self.max_waiting() {
                return Ok(None);
            }
        }
        if self.covers_hull() {
            check_boundary(&mut boundary).map_err(|fault| self.error_for(&fault))?;
        }
        Ok(Some(totals))
    }

    pub(super) fn add_boundary_edge(&self, edge: &HalfEdge, totals: &mut Totals) -> Result<()> {
        totals.length.add(edge.from.at.distance(edge.to.at));
        totals.boundary_edges += 1;
        if self.has_imposed_border() {
            totals.border.push([edge.from.at, edge.to.at])?;
        }
        Ok(())
    }

    /// Reads all triangles, and returns the pass's share of the boundary, as far as the file does
    /// not list it. Fails with [`Error::Memory`] if more than `room` half-edges wait at once.
    fn run_pass(&self, pass: Pass, room: usize, totals: &mut Totals) -> Result<Unpaired> {
        let (mut unpaired, mut copies) = (Unpaired::default(), BTreeMap::new());
        let examine = |index| {
            let batch = self.mesh.triangle_batch(index)?;
            self.progress.advance(batch.triangles.len())?;
            let (mut examined, imposed) = self.examine(&batch)?;
            examined.open.retain(|half_edge: &HalfEdge| {
                pass.holds(half_edge.from.id ^ half_edge.to.id)
                    && imposed.listed(half_edge) != Some(Listed::Border)
            });
            examined.flippable.retain(|half_edge| imposed.listed(half_edge).is_none());
            Ok((examined, imposed, self.mesh.triangle_checksum(&batch), batch))
        };
        in_order(self.mesh.triangle_batches(), examine, |(examined, imposed, checksum, batch)| {
            if self.mesh.repeats_vertices() {
                self.check_copies(&batch, pass, &mut copies)?;
            }
            // What lies within a batch is seen by every pass, and counts once.
            if pass.index == 0 {
                self.count_imposed(&imposed, totals)?;
                totals.length.add(examined.length.value());
                totals.checksum = totals.checksum.wrapping_add(checksum);
                examined
                    .flippable
                    .iter()
                    .try_for_each(|half_edge| self.judge_flip(half_edge, totals))?;
            }
            for half_edge in examined.open {
                if let Some(right) =
                    unpaired.add(half_edge).map_err(|fault| self.error_for(&fault))?
                {
                    totals.length.add(half_edge.from.at.distance(half_edge.to.at));
                    if flip_shortens(&half_edge, right) && imposed.listed(&half_edge).is_none() {
                        self.judge_flip(&half_edge, totals)?;
                    }
                }
                if unpaired.len() + copies.len() / 2 > room {
                    return Err(Error::Memory(String::new()));
                }
            }
            Ok(())
        })?;
        Ok(unpaired)
    }

    /// What a batch's local triangles index.
    pub(super) fn corners_of(&self, batch: &Chunk) -> Result<Vec<Vertex>> {
        let ids = batch.ids().chain(batch.foreign.iter().map(|&(id, _)| id));
        let corner = |(id, position)| Ok(Vertex { id, at: self.to_working(id, position)? });
        ids.zip(batch.positions()).map(corner).collect()
    }

    /// All that can be checked without the other batches.
    fn examine(&self, batch: &Chunk) -> Result<(Examined, ImposedSides)> {
        let corners = self.corners_of(batch)?;
        let triangles: Vec<_> = batch.local_triangles().collect();
        if let Some(max_edge) = self.mesh.header().max_edge {
            let limit = squared_edge_limit(max_edge, &self.frame);
            let edges = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
            let mut edges = edges.map(|ends| ends.map(|end| corners[end as usize]));
            if let Some(ends) = edges.find(|[from, to]| from.at.distance_squared(to.at) > limit) {
                return Err(self.error_for(&Fault::TooLong(ends)));
            }
        }
        let examined = batch::examine(&corners, &triangles).map_err(|f| self.error_for(&f))?;
        let imposed =
            self.imposed.as_ref().map(|table| table.sides_of(batch, &corners, &triangles));
        Ok((examined, imposed.transpose()?.unwrap_or_default()))
    }

    /// A `.mwt` chunk holds copies of later chunks' vertices, which wait in `copies` until the
    /// originals come.
    fn check_copies(
        &self,
        chunk: &Chunk,
        pass: Pass,
        copies: &mut BTreeMap<u64, [f64; 3]>,
    ) -> Result<()> {
        let differs = |id| self.fault(format!("two chunks disagree about where vertex {id} is"));
        while let Some(copy) = copies.first_entry().filter(|copy| *copy.key() < chunk.ids().end) {
            let (id, position) = copy.remove_entry();
            if chunk.position(id) != Some(position) {
                return Err(differs(id));
            }
        }
        for &(id, position) in chunk.foreign.iter().filter(|&&(id, _)| pass.holds(id)) {
            if copies.insert(id, position).is_some_and(|earlier| earlier != position) {
                return Err(differs(id));
            }
        }
        Ok(())
    }

    /// An edge that a flip shortens, and that is not listed as imposed, is a fault unless it lies in
    /// a region for which the file claims no minimum, or may be imposed all the same.
    fn judge_flip(&self, half_edge: &HalfEdge, totals: &mut Totals) -> Result<()> {
        let header = self.mesh.header();
        if header.constrained && header.imposed_edges == 0 {
            return Ok(());
        }
        let ends = [half_edge.from, half_edge.to].map(|end| self.frame.to_real(end.at));
        let mut regions = header.unproven_regions.iter().map(|region| rect_of(region.bounds));
        if regions.any(|region| ends.iter().all(|&[x, y]| region.contains(Point::new(x, y)))) {
            totals.unproven_flips += 1;
            return Ok(());
        }
        let inner = header.imposed_edges.saturating_sub(header.hull_vertices);
        if self.imposed.is_some() || inner == 0 {
            return Err(self.error_for(&Fault::Flippable(*half_edge)));
        }
        totals.excused_flips += 1;
        if totals.excused_flips > inner {
            return Err(self.fault(format!(
                "not minimal: a flip shortens more edges than the {inner} that are imposed inside \
                 its border"
            )));
        }
        Ok(())
    }

    pub(super) fn error_for(&self, fault: &Fault) -> Error {
        let mut cause = fault.describe(&self.frame);
        if !self.mesh.is_described() && fault.is_normal_in_a_polygon() {
            cause += "; the file does not say that it is cut or a polygon's, so it must \
                      triangulate its whole convex hull";
        }
        self.fault(cause)
    }

    /// Looks for a vertex that no triangle uses, with one bit for each that memory holds.
    pub(super) fn find_unused_vertex(&self) -> Result<Option<u64>> {
        let (vertices, window) = (self.mesh.header().vertices, 8 * self.spare_bytes);
        for start in (0..vertices).step_by(window as usize) {
            let ids = start..vertices.min(start + window);
            let mut used = vec![0u8; (ids.end - start).div_ceil(8) as usize];
            let bit = |id: u64| (((id - start) / 8) as usize, 1 << (id % 8));
            let read = |index| self.mesh.triangle_batch(index);
            in_order(self.mesh.triangle_batches(), read, |batch| {
                let corners = batch.triangles.as_flattened().iter().filter(|id| ids.contains(id));
                corners.map(|&id| bit(id)).for_each(|(byte, mask)| used[byte] |= mask);
                self.progress.check_stop()
            })?;
            if let Some(id) = ids.into_iter().find(|&id| used[bit(id).0] & bit(id).1 == 0) {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }
}
