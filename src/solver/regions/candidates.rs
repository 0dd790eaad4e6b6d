//! Looks up which edges a region's list of candidates leaves possible.

use crate::collections::csr::Csr;
use crate::solver::region::Region;

/// A region's candidates, by vertex. The list binds only edges with a complete end: two incomplete
/// vertices may have any edge.
pub(super) struct CandidateEdges<'a> {
    region: &'a Region,
    targets: Csr<u32>,
}

impl<'a> CandidateEdges<'a> {
    pub fn new(region: &'a Region) -> Self {
        let pairs = region.candidates.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        Self { region, targets: Csr::sorted(region.points.len(), pairs) }
    }

    /// Whether the region leaves open that `ab`, which is not fixed, is in the optimum.
    #[inline]
    pub fn allows(&self, a: u32, b: u32) -> bool {
        let is_complete = |vertex: u32| self.region.complete[vertex as usize];
        !(is_complete(a) || is_complete(b)) || self.targets.position(a, b).is_some()
    }

    /// An upper bound on the squared length of the edges that are allowed at `vertex`.
    pub fn reach_squared(&self, vertex: u32) -> f64 {
        let at = |vertex: u32| self.region.points[vertex as usize];
        if self.region.complete[vertex as usize] {
            self.targets
                .of(vertex)
                .iter()
                .map(|&to| at(vertex).distance_squared(at(to)))
                .fold(0.0, f64::max)
        } else {
            f64::INFINITY
        }
    }
}
