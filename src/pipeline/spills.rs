//! How residuals and regions lie in task files.

use std::ops::Range;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Result;
use crate::solver::kernel::{PendingRegion, Residual};
use crate::solver::region::Region;
use crate::store::{Reader, Writer};

/// The summary of a residual's file.
#[derive(Serialize, Deserialize)]
pub(super) struct ResidualSummary {
    ranks: Range<u64>,
    pub vertices: usize,
    pub edges: usize,
    pub fingerprint: u64,
}

impl ResidualSummary {
    pub fn of(residual: &Residual) -> Self {
        let Residual { ranks, vertices, edges } = residual;
        let fingerprint = fold_in(fold_in(0, vertices), edges);
        Self { ranks: ranks.clone(), vertices: vertices.len(), edges: edges.len(), fingerprint }
    }
}

/// Continues a fingerprint with an array.
pub(super) fn fold_in<T: Pod>(fingerprint: u64, items: &[T]) -> u64 {
    xxh3_64_with_seed(bytemuck::cast_slice(items), fingerprint)
}

/// Returns the residual's fingerprint.
pub(super) fn publish_residual(mut writer: Writer, residual: &Residual) -> Result<u64> {
    writer.push_array(&residual.vertices)?;
    writer.push_array(&residual.edges)?;
    let summary = ResidualSummary::of(residual);
    writer.publish(&summary).map(|()| summary.fingerprint)
}

pub(super) fn read_residual(reader: &Reader) -> Result<Residual> {
    let ResidualSummary { ranks, .. } = reader.summary()?;
    Ok(Residual { ranks, vertices: reader.read_array(0)?, edges: reader.read_array(1)? })
}

pub(super) const RECORDS_PER_REGION: usize = 5;

pub(super) fn write_region(writer: &mut Writer, pending: &PendingRegion) -> Result<()> {
    let Region { points, complete, fixed_edges, candidates } = &pending.region;
    writer.push_array(&pending.ids)?;
    writer.push_array(points)?;
    writer.push_array::<u8>(bytemuck::cast_slice(complete))?;
    writer.push_array(fixed_edges)?;
    writer.push_array(candidates).map(drop)
}

pub(super) fn read_region(reader: &Reader, first_record: usize) -> Result<PendingRegion> {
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
