//! The file of a batch of tiles, a window or the root: the triangles that it has finished, and the
//! regions that it has enclosed.

use serde::{Deserialize, Serialize};

use super::fingerprint;
use super::pending_regions::{PackedBatch, RegionBatch};
use crate::error::Result;
use crate::formats::meshes::CHUNK_VERTICES;
use crate::pipeline::totals::Totals;
use crate::solver::kernel::{Outcome, Residual};
use crate::store::triangles::{TriangleRecord, TriangleSpill};
use crate::store::{Kind, WorkDir, Writer};

/// The [`fingerprint`]s of what a node has read, and of what it has left.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct NodeFingerprints {
    /// Of the `residual` fingerprints of all nodes in earlier stages.
    pub inputs: u64,
    pub residual: u64,
    pub regions: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct NodeSummary {
    pub triangles: Vec<TriangleRecord>,
    pub regions: Vec<RegionBatch>,
    pub totals: Totals,
    pub largest_merge_bytes: u64,
    pub fingerprints: NodeFingerprints,
}

/// A node's file while it is written. Dropping it leaves nothing behind.
pub(crate) struct NodeWriter<'a> {
    directory: &'a WorkDir,
    number: usize,
    writer: Writer<'a>,
    triangles: TriangleSpill,
    pub summary: NodeSummary,
}

impl<'a> NodeWriter<'a> {
    pub fn create(directory: &'a WorkDir, number: usize) -> Result<Self> {
        let writer = directory.create(Kind::Node.name(number))?;
        let triangles = TriangleSpill::new(CHUNK_VERTICES);
        Ok(Self { directory, number, writer, triangles, summary: NodeSummary::default() })
    }

    /// Writes what a tile or a merge has finished, and hands back what it has not.
    pub fn add(&mut self, outcome: Outcome) -> Result<Residual> {
        self.triangles.extend(&mut self.writer, &outcome.triangles)?;
        self.summary.totals.add_outcome(&outcome);
        self.claim(outcome.merge_bytes);
        let batches = self.write_regions(PackedBatch::all_of(outcome.regions)?)?;
        self.summary.regions.extend(batches);
        Ok(outcome.residual)
    }

    /// Notes the memory of a merge.
    pub fn claim(&mut self, bytes: usize) {
        self.summary.largest_merge_bytes = self.summary.largest_merge_bytes.max(bytes as u64);
    }

    /// They count only once the summary lists them.
    pub fn write_regions(&mut self, batches: Vec<PackedBatch>) -> Result<Vec<RegionBatch>> {
        batches.into_iter().map(|batch| batch.write(&mut self.writer)).collect()
    }

    /// Publishes the file, with the fingerprints of its `inputs` and of its published `residual`.
    pub fn publish(self, inputs: u64, residual: u64) -> Result<()> {
        let Self { directory, number, mut writer, triangles, mut summary } = self;
        let of_regions: Vec<_> = summary.regions.iter().map(|batch| batch.fingerprint).collect();
        let regions = fingerprint::extend(0, &of_regions);
        summary.fingerprints = NodeFingerprints { inputs, residual, regions };
        summary.triangles = triangles.finish(&mut writer)?;
        // The node may be running again only because its residual was lost. Its earlier file would
        // then stay, which is wrong if this run has left other work.
        let name = Kind::Node.name(number);
        if directory.has(name)
            && directory.summary::<NodeSummary>(name)?.fingerprints != summary.fingerprints
        {
            directory.release(name)?;
        }
        writer.publish(&summary)
    }
}
