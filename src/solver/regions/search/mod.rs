//! Finds the possible edges of a region: those that it allows and that have the diamond property.
//!
//! A triangle of the diamond is the union of two sectors, one about each end of the edge, with its
//! leg as the radius. So each vertex tests only the sectors at its own end, and an edge stays if
//! one side is empty at both ends. There are two searches:
//!
//! - [`sectors`] compares deferred vertices in vectors, and [`sorting`] puts the edges in order.
//!   It is the quicker by far, but knows nothing of visibility: a few of its edges cross a fixed
//!   one, and a view along a straight shore costs it the whole shore.
//! - [`visible`] follows lines of sight through a triangulation. It serves where that is cheaper,
//!   and near constraints, where a point that is out of sight blocks nothing.
//!
//! A sample of the vertices goes first, so that a region far beyond the budget wastes little of it.

mod angle;
mod sectors;
mod sorting;
mod visible;

use self::sectors::SectorSearch;
use super::graph::Graph;
use super::mesh::Mesh;
use crate::solver::budget::{Allowance, Cost, Halt, Step};
use crate::solver::diamond_property::DiamondTest;
use crate::solver::region::Region;

/// The deferred vertices whose edges foretell the cost of a proof.
const SAMPLE: usize = 64;
/// A region with fewer deferred vertices is searched without a sample.
const MIN_SAMPLED: usize = 8 * SAMPLE;
/// Below this work for each source, no search by visibility could be cheaper.
const CHEAP_SOURCE_WORK: f64 = 30_000.0;
/// If a vertex's own end passes d edges, the dynamic program takes at least d² operations divided
/// by this.
const PAIRS_PER_OPERATION: f64 = 128.0;
/// The least memory for each of those edges. About half of them fail at their other end.
const LATER_BYTES_PER_EDGE: f64 = 3.0;

/// How to reckon the work of the LMT loop in a forecast.
#[derive(Clone, Copy)]
pub(super) enum Estimate {
    /// For when a refusal is final.
    Low,
    /// For when running out of work halfway is the greater loss.
    Likely,
}

/// Builds the graph of `region`.
pub(super) fn possible_edges<'a>(
    region: &'a Region,
    test: DiamondTest,
    estimate: Estimate,
    allowance: &mut Allowance,
) -> Step<Graph<'a>> {
    let deferred: Vec<u32> =
        (0..).zip(&region.complete).filter(|(_, complete)| !**complete).map(|(v, _)| v).collect();
    let sample: Vec<_> = (0..SAMPLE * usize::from(deferred.len() >= MIN_SAMPLED))
        .map(|index| (2 * index + 1) * deferred.len() / (2 * SAMPLE))
        .collect();
    let mut by_sectors = None;
    if test == DiamondTest::Plain {
        let search = SectorSearch::new(region, &deferred, allowance)?;
        by_sectors = Some((Forecast::of(search.sample(&sample, allowance)?), search));
    }
    let rival_work = by_sectors.as_ref().map_or(f64::INFINITY, |(forecast, _)| forecast.work);
    let setup = Cost {
        work: region.points.len() as u64 * Mesh::WORK_PER_VERTEX,
        bytes: visible::bytes(region),
    };
    if rival_work > CHEAP_SOURCE_WORK && (by_sectors.is_none() || setup.work <= allowance.work) {
        allowance.pay(setup)?;
        let mesh = Mesh::delaunay(&region.points, &region.fixed_edges, &allowance.limits)?;
        let search = visible::Search::new(region, &mesh, test);
        let sample: Vec<_> = sample.iter().map(|&index| deferred[index]).collect();
        let forecast = Forecast::of(search.sample(&sample, allowance)?);
        if forecast.work < rival_work {
            drop(by_sectors);
            forecast.check(deferred.len(), estimate, allowance)?;
            return search.run(allowance);
        }
    }
    let (forecast, search) = by_sectors.ok_or_else(Halt::out_of_work)?;
    forecast.check(deferred.len(), estimate, allowance)?;
    search.run(allowance)
}

/// The mean over a sample of sources.
#[derive(Clone, Copy, Default)]
struct Forecast {
    /// The edges that pass the test at the source's own end.
    degree: f64,
    /// The operations for finding them.
    work: f64,
}

impl Forecast {
    /// Takes each source's degree and work.
    fn of(mut costs: Vec<(usize, u64)>) -> Self {
        // The hub of a fan must not speak for the rest.
        costs.sort_unstable();
        costs.pop();
        let mean = |sum: f64| sum / costs.len().max(1) as f64;
        Self {
            degree: mean(costs.iter().map(|cost| cost.0 as f64).sum()),
            work: mean(costs.iter().map(|cost| cost.1 as f64).sum()),
        }
    }

    /// Halts if a proof with this many such sources is hopeless.
    fn check(self, sources: usize, estimate: Estimate, allowance: &Allowance) -> Step<()> {
        let per_edge = match estimate {
            Estimate::Low => 50.0,
            Estimate::Likely => 120.0,
        };
        let later = self.degree * (per_edge + self.degree / PAIRS_PER_OPERATION);
        allowance.check(Cost {
            work: ((self.work + later) * sources as f64) as u64,
            bytes: (self.degree * LATER_BYTES_PER_EDGE * sources as f64) as usize,
        })
    }
}

/// The search by visibility with the diamond test, whatever it costs.
#[cfg(test)]
pub(super) fn by_visibility<'a>(region: &'a Region, allowance: &mut Allowance) -> Graph<'a> {
    let mesh = Mesh::delaunay(&region.points, &region.fixed_edges, &allowance.limits).unwrap();
    visible::Search::new(region, &mesh, DiamondTest::Plain).run(allowance).unwrap()
}
