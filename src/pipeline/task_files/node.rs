//! The file of a node of the merge tree: the triangles that it has finished, and the regions that
//! it has enclosed.

use serde::{Deserialize, Serialize};

use super::pending_regions::{self, RegionBatch};
use super::{fingerprint, residual};
use crate::error::Result;
use crate::formats::meshes::CHUNK_VERTICES;
use crate::pipeline::totals::Totals;
use crate::solver::kernel::{Outcome, Residual};
use crate::store::triangles::{TriangleRecord, TriangleSpill};
use crate::store::{Kind, WorkDir, Writer};

/// The [`fingerprint`]s of what a node has taken from its children, and of what it has left.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct NodeFingerprints {
    pub child_residuals: Vec<u64>,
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
        let NodeSummary { regions, totals, fingerprints, .. } = &mut self.summary;
        self.triangles.extend(&mut self.writer, &outcome.triangles)?;
        pending_regions::append(&mut self.writer, &outcome.regions, regions)?;
        for region in &outcome.regions {
            fingerprints.regions = fingerprint::extend(fingerprints.regions, &region.ids);
        }
        totals.add_outcome(&outcome);
        Ok(outcome.residual)
    }

    /// Publishes the node's file, after that of its residual. The root leaves no residual.
    pub fn publish(self, residual: Option<&Residual>) -> Result<()> {
        let Self { directory, number, mut writer, triangles, mut summary } = self;
        if let Some(residual) = residual {
            let writer = directory.create(Kind::Residual.name(number))?;
            summary.fingerprints.residual = residual::publish(writer, residual)?;
        }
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
