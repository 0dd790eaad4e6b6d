//! The regions that a merge leaves in its node's file, for the regions stage to solve.
//!
//! A *region* is an enclosed face that is not a simple polygon, such as a void or a face with inner
//! points. Most are tiny, so the node's summary lists them in batches.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::solver::kernel::PendingRegion;
use crate::solver::region::Region;
use crate::store::{Reader, Writer};

/// A region with more vertices keeps all threads busy by itself.
const MAX_SMALL_VERTICES: u64 = 4000;
/// Small regions are batched up to this many vertices, since fewer are not worth a task's file.
pub(crate) const BATCH_VERTICES: u64 = 500;
/// The arrays that [`write_region`] writes.
const RECORDS_PER_REGION: usize = 5;

/// Consecutive regions in a node's file: small ones, or a single large one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RegionBatch {
    first_record: usize,
    pub regions: usize,
    pub vertices: u64,
    pub is_large: bool,
}

impl RegionBatch {
    /// Reads the regions from their node's file, one at a time.
    pub fn read(self, reader: &Reader) -> impl Iterator<Item = Result<PendingRegion>> {
        let starts = (self.first_record..).step_by(RECORDS_PER_REGION).take(self.regions);
        starts.map(move |record| read_region(reader, record))
    }
}

/// Whether the region is solved beside others, instead of alone on all threads.
pub(crate) fn is_small(region: &PendingRegion) -> bool {
    region.ids.len() as u64 <= MAX_SMALL_VERTICES
}

/// Adds regions to a node's file, and their batches to its list.
pub(crate) fn append(
    writer: &mut Writer,
    regions: &[PendingRegion],
    batches: &mut Vec<RegionBatch>,
) -> Result<()> {
    // A batch is consecutive records, and other records lie after those of an earlier call.
    let known = batches.len();
    for region in regions {
        let vertices = region.ids.len() as u64;
        let is_large = !is_small(region);
        match batches[known..].last_mut() {
            Some(batch) if batch.vertices + vertices <= BATCH_VERTICES => {
                batch.regions += 1;
                batch.vertices += vertices;
            }
            _ => batches.push(RegionBatch {
                first_record: writer.next_record(),
                regions: 1,
                vertices,
                is_large,
            }),
        }
        write_region(writer, region)?;
    }
    Ok(())
}

fn write_region(writer: &mut Writer, pending: &PendingRegion) -> Result<()> {
    let Region { points, complete, fixed_edges, candidates } = &pending.region;
    writer.push_array(&pending.ids)?;
    writer.push_array(points)?;
    writer.push_array::<u8>(bytemuck::cast_slice(complete))?;
    writer.push_array(fixed_edges)?;
    writer.push_array(candidates).map(drop)
}

fn read_region(reader: &Reader, first_record: usize) -> Result<PendingRegion> {
    let region = Region {
        points: reader.read_array(first_record + 1)?,
        complete: reader
            .read_array::<u8>(first_record + 2)?
            .iter()
            .map(|&flag| flag != 0)
            .collect(),
        fixed_edges: reader.read_array(first_record + 3)?,
        candidates: reader.read_array(first_record + 4)?,
    };
    Ok(PendingRegion { ids: reader.read_array(first_record)?, region })
}
