//! Takes the faces out of a paged graph, one at a time.

use super::labels::Labels;
use super::{NO_FACE, PagedGraph};
use crate::collections::paged::PagedVec;
use crate::collections::sorter::{Sorted, Sorter};
use crate::error::{Error, Result};
use crate::solver::paging::{PagedArea, Vertex};
use crate::solver::region::{PendingRegion, Region};

/// The number of a face, the kind of one of its parts, and that part's rows. Vertices sort first.
type Part = [u32; 4];
const VERTEX: u32 = 0;
const FIXED_EDGE: u32 = 1;
const CANDIDATE: u32 = 2;

pub(crate) enum PagedFace<'a> {
    /// One that can be solved in memory.
    Small(PendingRegion),
    /// Any other, with its vertices in rank order.
    Large(PagedArea<'a>),
}

impl<'a> PagedGraph<'a> {
    /// Hands over the faces in the order of their lowest ranks. No undecided edge may cross a
    /// certain one, as in the canonical form.
    pub fn for_each_face(
        mut self,
        mut take: impl FnMut(PagedFace<'a>) -> Result<()>,
    ) -> Result<()> {
        let labels = self.label_faces(|_| Ok(true))?;
        let labels = labels.ok_or_else(|| Error::Internal("a large void is open".into()))?;
        let (mut parts, mut sizes) = self.sort_by_face(labels)?;
        for (face, size) in (0..).zip(sizes.iter()) {
            let [vertices, half_edges] = size?;
            take(match self.paging.fits(vertices, half_edges / 2) {
                true => PagedFace::Small(self.read_region(face, &mut parts)?),
                false => PagedFace::Large(self.read_area(face, &mut parts)?),
            })?;
        }
        Ok(())
    }

    /// The parts of all faces, and how many vertices and half-edges each has.
    fn sort_by_face(
        &mut self,
        mut labels: Labels,
    ) -> Result<(Sorted<'a, Part>, PagedVec<'a, [u64; 2]>)> {
        let scratch = self.paging.scratch;
        let (mut parts, mut sizes) = (Sorter::new(scratch), PagedVec::<[u64; 2]>::new(scratch));
        for from in 0..self.rows.len() as u32 {
            self.paging.limits.check_stop()?;
            // The face of each half-edge that has one.
            let mut faces = Vec::new();
            let live = self.live_half_edges(from)?;
            for half in live.iter().filter(|half| half.face != NO_FACE) {
                let face = labels.face_of(half.face)?;
                faces.push(face);
                if half.state.is_certain() {
                    parts.push([face, FIXED_EDGE, from, half.to])?;
                } else if from < half.to {
                    parts.push([face, CANDIDATE, from, half.to])?;
                }
            }
            let own = self.rows.get(from as usize)?;
            if live.is_empty() && own.face != NO_FACE {
                faces.push(labels.face_of(own.face)?);
            }
            faces.sort_unstable();
            for same in faces.chunk_by(|a, b| a == b) {
                parts.push([same[0], VERTEX, from, from])?;
                if same[0] as usize == sizes.len() {
                    sizes.push([0; 2])?;
                }
                let [vertices, half_edges] = sizes.get_mut(same[0] as usize)?;
                *vertices += 1;
                *half_edges += same.len().min(live.len()) as u64;
            }
        }
        Ok((parts.into_sorted()?, sizes))
    }

    fn read_region(&mut self, face: u32, parts: &mut Sorted<Part>) -> Result<PendingRegion> {
        let (mut rows, mut ids, mut region) = (Vec::new(), Vec::new(), Region::default());
        while let Some([_, kind, a, b]) = parts.next_if(|part| part[0] == face)? {
            let ends = || [a, b].map(|end| rows.partition_point(|&row| row < end) as u32);
            match kind {
                FIXED_EDGE => region.fixed_edges.push(ends()),
                CANDIDATE => region.candidates.push(ends()),
                _ => {
                    let vertex = self.vertex(a)?;
                    rows.push(a);
                    ids.push(vertex.id());
                    region.points.push(vertex.point);
                    region.complete.push(!vertex.is_deferred());
                }
            }
        }
        Ok(PendingRegion { ids, region })
    }

    fn read_area(&mut self, face: u32, parts: &mut Sorted<Part>) -> Result<PagedArea<'a>> {
        let (mut area, limits) = (PagedArea::new(&self.paging), self.paging.limits);
        let mut vertex = |row| self.vertex(row).map(|at| Vertex { id: at.id(), point: at.point });
        while let Some([_, kind, a, b]) = parts.next_if(|part| part[0] == face)? {
            limits.check_stop()?;
            match kind {
                VERTEX => area.add_vertex(vertex(a)?)?,
                FIXED_EDGE => area.fixed_edges.push([vertex(a)?, vertex(b)?])?,
                _ => {}
            }
        }
        Ok(area)
    }
}
