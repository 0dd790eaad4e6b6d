//! The pass over a mesh's triangles.

use std::collections::BTreeMap;

use super::patch::{self, Corner, Patch, Side, Sum, flip_shortens};
use super::seams::{Seams, check_boundary};
use super::{Checker, Fault};
use crate::error::{Error, Result};
use crate::formats::meshes::{Chunk, in_order, rect_of, squared_edge_limit};
use crate::geometry::Point;

/// What the triangles add up to.
#[derive(Default)]
pub(super) struct Totals {
    /// Of all edges, on the lattice.
    pub length: Sum,
    pub boundary_edges: u64,
    pub unproven_flips: u64,
    pub checksum: u64,
}

/// One of `count` shares of the edges between batches. There is only one unless the mesh's order
/// leaves more of them waiting than memory holds; then the file is read once for each.
#[derive(Clone, Copy)]
struct Share {
    index: u64,
    count: u64,
}

impl Share {
    fn holds(self, id: u64) -> bool {
        (id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % self.count == self.index
    }
}

/// With more shares than this, more memory is the better remedy.
const MAX_SHARES: u64 = 1 << 10;

impl Checker<'_> {
    pub(super) fn check_triangles(&self) -> Result<Totals> {
        let mut count = 1;
        while count <= MAX_SHARES {
            match self.check_in_shares(count) {
                Err(Error::Memory(_)) => count *= 4,
                Ok(None) => break,
                Ok(Some(totals)) => return Ok(totals),
                Err(error) => return Err(error),
            }
        }
        let path = self.mesh.path().display();
        Err(Error::Memory(format!("{path}: its boundary is too long to check; raise --memory")))
    }

    fn max_waiting(&self) -> usize {
        (self.spare_bytes / Seams::BYTES_PER_SIDE) as usize
    }

    /// `None` if the boundary alone is too long, which no number of shares mends.
    fn check_in_shares(&self, count: u64) -> Result<Option<Totals>> {
        let (mut totals, mut boundary) = (Totals::default(), Vec::new());
        for index in 0..count {
            let room = self.max_waiting() - boundary.len() / 2;
            for side in self.read_share(Share { index, count }, room, &mut totals)?.into_sides() {
                totals.length.add(side.from.at.distance(side.to.at));
                totals.boundary_edges += 1;
                if self.covers_hull() {
                    boundary.push(side);
                }
            }
            if boundary.len() > self.max_waiting() {
                return Ok(None);
            }
        }
        if self.covers_hull() {
            check_boundary(&mut boundary).map_err(|fault| self.blame(&fault))?;
        }
        Ok(Some(totals))
    }

    fn read_share(&self, share: Share, room: usize, totals: &mut Totals) -> Result<Seams> {
        let (mut seams, mut copies) = (Seams::default(), BTreeMap::new());
        let examine = |index| {
            let batch = self.mesh.triangle_batch(index)?;
            let mut patch = self.examine(&batch)?;
            patch.open.retain(|side: &Side| share.holds(side.from.id ^ side.to.id));
            Ok((patch, self.mesh.triangle_checksum(&batch), batch))
        };
        in_order(self.mesh.triangle_batches(), examine, |(patch, checksum, batch)| {
            if self.mesh.repeats_vertices() {
                self.check_copies(&batch, share, &mut copies)?;
            }
            if share.index == 0 {
                totals.length.add(patch.length.value());
                totals.checksum = totals.checksum.wrapping_add(checksum);
                patch.flippable.iter().try_for_each(|side| self.judge_flip(side, totals))?;
            }
            for side in patch.open {
                if let Some(right) = seams.add(side).map_err(|fault| self.blame(&fault))? {
                    totals.length.add(side.from.at.distance(side.to.at));
                    if flip_shortens(&side, right) {
                        self.judge_flip(&side, totals)?;
                    }
                }
                if seams.len() + copies.len() / 2 > room {
                    return Err(Error::Memory(String::new()));
                }
            }
            Ok(())
        })?;
        Ok(seams)
    }

    fn examine(&self, batch: &Chunk) -> Result<Patch> {
        let ids = batch.ids().chain(batch.foreign.iter().map(|&(id, _)| id));
        let corner = |(id, position)| Ok(Corner { id, at: self.place(id, position)? });
        let corners = ids.zip(batch.positions()).map(corner).collect::<Result<Vec<_>>>()?;
        let triangles: Vec<_> = batch.local_triangles().collect();
        if let Some(max_edge) = self.mesh.header().max_edge {
            let limit = squared_edge_limit(max_edge, &self.frame);
            let edges = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
            let mut edges = edges.map(|ends| ends.map(|end| corners[end as usize]));
            if let Some(ends) = edges.find(|[from, to]| from.at.distance_squared(to.at) > limit) {
                return Err(self.blame(&Fault::TooLong(ends)));
            }
        }
        patch::examine(&corners, &triangles).map_err(|fault| self.blame(&fault))
    }

    /// A `.mwt` chunk holds copies of later chunks' vertices, which wait in `copies` until the
    /// originals come.
    fn check_copies(
        &self,
        chunk: &Chunk,
        share: Share,
        copies: &mut BTreeMap<u64, [f64; 3]>,
    ) -> Result<()> {
        let differs = |id| self.fault(format!("two chunks disagree about where vertex {id} is"));
        while let Some(copy) = copies.first_entry().filter(|copy| *copy.key() < chunk.ids().end) {
            let (id, position) = copy.remove_entry();
            if chunk.position(id) != Some(position) {
                return Err(differs(id));
            }
        }
        for &(id, position) in chunk.foreign.iter().filter(|&&(id, _)| share.holds(id)) {
            if copies.insert(id, position).is_some_and(|earlier| earlier != position) {
                return Err(differs(id));
            }
        }
        Ok(())
    }

    /// An edge that a flip shortens is a fault, unless it may be a polygon's required edge, or
    /// lies in a region for which the file claims no minimum.
    fn judge_flip(&self, side: &Side, totals: &mut Totals) -> Result<()> {
        let header = self.mesh.header();
        if header.constrained {
            return Ok(());
        }
        let ends = [side.from, side.to].map(|end| self.frame.to_real(end.at));
        let mut regions = header.unproven_regions.iter().map(|region| rect_of(region.bounds));
        if !regions.any(|region| ends.iter().all(|&[x, y]| region.contains(Point::new(x, y)))) {
            return Err(self.blame(&Fault::Flippable(*side)));
        }
        totals.unproven_flips += 1;
        Ok(())
    }

    fn blame(&self, fault: &Fault) -> Error {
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
                Ok(())
            })?;
            if let Some(id) = ids.into_iter().find(|&id| used[bit(id).0] & bit(id).1 == 0) {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }
}
