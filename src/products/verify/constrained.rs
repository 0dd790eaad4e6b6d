//! The steps of a check that only a constrained mesh needs.

use super::Checker;
use super::fault::Fault;
use super::half_edge::Vertex;
use super::imposed::{ImposedSides, ImposedTable, Listed};
use super::overlaps::{Overlaps, find_overlaps};
use super::points::Comparison;
use super::triangles::Totals;
use crate::error::{Error, Result};
use crate::formats::meshes::{Chunk, in_order, squared_edge_limit};

impl Checker<'_> {
    /// Checks the list of imposed edges by itself, and tells `comparison` their ends. `None` if the
    /// file has no list.
    pub(super) fn read_imposed_edges(
        &self,
        comparison: Option<&Comparison>,
    ) -> Result<Option<ImposedTable>> {
        let header = self.mesh.header();
        if header.imposed_edges > 0 && !header.constrained {
            return Err(self.fault("it states imposed edges, but not that it is constrained"));
        }
        let Some(listed) = self.mesh.listed_edges() else { return Ok(None) };
        if !header.may_list(listed) {
            let stated = header.imposed_edges;
            return Err(self.fault(format!("it lists {listed} imposed edges, but states {stated}")));
        }
        let bytes = ImposedTable::bytes(listed);
        if bytes > self.spare_bytes / 2 {
            let (path, more) = (self.mesh.path().display(), (4 * bytes).div_ceil(1 << 20));
            let cause = format!("{path}: its {listed} imposed edges need {more} MiB more to check");
            return Err(Error::Memory(cause));
        }
        let mut table = ImposedTable::new(self.scratch);
        let read = |index| self.ends_in(&self.mesh.edge_batch(index)?, comparison);
        in_order(self.mesh.edge_batches(), read, |edges| {
            self.progress.check_stop()?;
            edges.into_iter().try_for_each(|(ends, is_border)| {
                let is_in_order = table.push(ends, is_border)?;
                is_in_order.then_some(()).ok_or_else(|| self.error_for(&Fault::OutOfOrder(ends)))
            })
        })?;
        Ok(Some(table))
    }

    /// The ends of each imposed edge of `batch`, and whether it is on the border.
    fn ends_in(
        &self,
        batch: &Chunk,
        comparison: Option<&Comparison>,
    ) -> Result<Vec<([Vertex; 2], bool)>> {
        let limit = self.mesh.header().max_edge.map(|edge| squared_edge_limit(edge, &self.frame));
        let (mut edges, mut positions) = (Vec::new(), Vec::new());
        for edge in &batch.imposed_edges {
            let at = batch.end_positions(edge.ends);
            let [from, to] = [0, 1].map(|end| {
                self.to_working(edge.ends[end], at[end]).map(|at| Vertex { id: edge.ends[end], at })
            });
            let ends = [from?, to?];
            if limit.is_some_and(|limit| ends[0].at.distance_squared(ends[1].at) > limit) {
                return Err(self.error_for(&Fault::TooLong(ends)));
            }
            edges.push((ends, edge.is_border));
            positions.extend(at);
        }
        comparison.map_or(Ok(()), |comparison| comparison.add_imposed_ends(&positions))?;
        Ok(edges)
    }

    /// Notes the imposed edges that a batch holds. Those of the border are done with at once, so
    /// that however long it is, they do not wait for twins.
    pub(super) fn count_imposed(&self, sides: &ImposedSides, totals: &mut Totals) -> Result<()> {
        for side in &sides.0 {
            let is_first = totals.seen.insert(side.number);
            match side.listed {
                Listed::Inner => {}
                Listed::Border if is_first => self.add_boundary_edge(&side.half_edge, totals)?,
                Listed::Border => return Err(self.error_for(&Fault::Repeated(side.half_edge))),
                Listed::Outside => return Err(self.error_for(&Fault::Outside(side.half_edge))),
            }
        }
        Ok(())
    }

    /// Whether the mesh is whole and its border is imposed, so that it is swept for overlaps.
    pub(super) fn has_imposed_border(&self) -> bool {
        self.mesh.header().imposed_edges > 0 && !self.mesh.header().is_cut()
    }

    /// Checks a constrained mesh that is not cut. Returns whether overlaps have been ruled out.
    pub(super) fn check_area(&self, totals: &Totals) -> Result<bool> {
        if let Some(table) = &self.imposed
            && let Some(ends) = table.first_missing(&totals.seen)?
        {
            return Err(self.error_for(&Fault::Absent(ends)));
        }
        self.check_polygon_is_whole(totals)?;
        if !self.has_imposed_border() {
            return Ok(false);
        }
        match find_overlaps(&totals.border, self.spare_bytes, &|| self.progress.check_stop())? {
            Overlaps::None => Ok(true),
            Overlaps::Found(fault) => Err(self.error_for(&fault)),
            Overlaps::Unknown => Ok(false),
        }
    }

    /// A polygon's holes look like missing triangles, so without a list of the border only the
    /// file's own figures can tell them apart.
    ///
    /// A lost triangle changes one of two figures. If all of its edges survive in other
    /// triangles, the boundary has more edges than the file states. If not, the edges weigh less
    /// than it states, which [`Self::check_claims`] finds.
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
}
