//! The regions that a node leaves in its file, for the regions stage to solve.
//!
//! A *region* is an enclosed face that is not a simple polygon, such as a void or a face with inner
//! points. Most are tiny, so they are stored in batches.

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::fingerprint;
use crate::error::Result;
use crate::solver::kernel::PendingRegion;
use crate::solver::region::Region;
use crate::store::{PackedArray, Reader, Writer};

/// Small regions are batched up to this many vertices, since fewer are not worth a task's file.
pub(crate) const BATCH_VERTICES: u64 = 500;

/// Several small regions in a node's file, or a single larger one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RegionBatch {
    first_record: usize,
    pub regions: usize,
    pub vertices: u64,
    pub edges: u64,
    pub fingerprint: u64,
}

impl RegionBatch {
    /// Reads the regions from their node's file.
    pub fn read(self, reader: &Reader) -> Result<Vec<PendingRegion>> {
        let first = self.first_record;
        let sizes: Vec<[usize; 3]> = reader.read_array(first)?;
        let mut ids = reader.read_array(first + 1)?.into_iter();
        let mut points = reader.read_array(first + 2)?.into_iter();
        let mut complete = reader.read_array::<u8>(first + 3)?.into_iter().map(|flag| flag != 0);
        let mut edges = reader.read_array(first + 4)?.into_iter();
        let region = |[vertices, fixed_edges, candidates]: [usize; 3]| PendingRegion {
            ids: ids.by_ref().take(vertices).collect(),
            region: Region {
                points: points.by_ref().take(vertices).collect(),
                complete: complete.by_ref().take(vertices).collect(),
                fixed_edges: edges.by_ref().take(fixed_edges).collect(),
                candidates: edges.by_ref().take(candidates).collect(),
            },
        };
        Ok(sizes.into_iter().map(region).collect())
    }
}

/// A batch that is compressed, so that threads which share a file hold it only briefly.
pub(crate) struct PackedBatch {
    batch: RegionBatch,
    arrays: [PackedArray; 5],
}

impl PackedBatch {
    /// Regions of like size share a batch.
    pub fn all_of(mut regions: Vec<PendingRegion>) -> Result<Vec<Self>> {
        regions.sort_by_key(|region| region.ids.len());
        let mut vertices = regions.first().map_or(0, |first| first.ids.len());
        let batches = regions.chunk_by(|_, next| {
            let fits = (vertices + next.ids.len()) as u64 <= BATCH_VERTICES;
            vertices = next.ids.len() + if fits { vertices } else { 0 };
            fits
        });
        batches.map(Self::new).collect()
    }

    fn new(regions: &[PendingRegion]) -> Result<Self> {
        fn pack<'a, T: Pod>(parts: impl Iterator<Item = &'a [T]>) -> Result<PackedArray> {
            PackedArray::new(&Vec::from_iter(parts).concat())
        }
        let all = || regions.iter().map(|pending| &pending.region);
        let size = |one: &Region| [one.points.len(), one.fixed_edges.len(), one.candidates.len()];
        let sizes: Vec<_> = all().map(size).collect();
        let batch = RegionBatch {
            first_record: 0,
            regions: regions.len(),
            vertices: sizes.iter().map(|size| size[0] as u64).sum(),
            edges: sizes.iter().map(|size| (size[1] + size[2]) as u64).sum(),
            fingerprint: regions.iter().fold(0, |hash, one| fingerprint::extend(hash, &one.ids)),
        };
        let arrays = [
            PackedArray::new(&sizes)?,
            pack(regions.iter().map(|pending| &pending.ids[..]))?,
            pack(all().map(|one| &one.points[..]))?,
            pack::<u8>(all().map(|one| bytemuck::cast_slice(&one.complete)))?,
            pack(all().flat_map(|one| [&one.fixed_edges[..], &one.candidates[..]]))?,
        ];
        Ok(Self { batch, arrays })
    }

    pub fn write(self, writer: &mut Writer) -> Result<RegionBatch> {
        let first_record = writer.next_record();
        self.arrays.iter().try_for_each(|array| writer.push_packed(array).map(drop))?;
        Ok(RegionBatch { first_record, ..self.batch })
    }
}
