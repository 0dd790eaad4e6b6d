//! The file of a task of the regions stage, which holds the triangles of its regions.

use serde::{Deserialize, Serialize};

use crate::pipeline::totals::Totals;
use crate::store::triangles::TriangleRecord;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct RegionsSummary {
    pub triangles: Vec<TriangleRecord>,
    pub totals: Totals,
    /// The fingerprint of the regions in all nodes, since they decide which ones this task holds.
    pub fingerprint: u64,
}
