//! Solves one region, with a result that does not depend on the tiles that left it.
//!
//! The fast rules of tiles and merges leave a few dead edges, and which ones depends on the tiles.
//! That cannot change an optimum, which is unique. But it could change whether a proof fits its
//! budget, and what a region gets if not. So a region is first tried as it is, on a small part of
//! its budget. Only if that does not prove it is it brought to its canonical form, and solved anew.

use super::{Kernel, Outcome, add_perimeter, append_sorted};
use crate::error::Result;
use crate::geometry::{ExactSum, Rect, VertexId};
use crate::solver::constraints::ConstraintTree;
use crate::solver::diamond_property::DiamondTest;
use crate::solver::region::{PendingRegion, Region};
use crate::solver::skeleton::{self, Faces, PointBlocks, PointTree, Residual};
use crate::solver::{Limits, Solution, Unproven, regions};

#[derive(Debug, Default)]
pub(crate) struct RegionOutcome {
    /// As in `Outcome`.
    pub triangles: Vec<[VertexId; 3]>,
    pub perimeters: ExactSum,
    pub unproven: Vec<Unproven>,
}

/// Runs on the current rayon pool.
pub(crate) fn solve_region(
    store: &dyn PointBlocks,
    pending: &PendingRegion,
    limits: &Limits,
) -> Result<RegionOutcome> {
    let mut outcome = RegionOutcome::default();
    if let Some(solution) =
        regions::prove_cheaply(&pending.region, test_for(store, &pending.region)?, limits)?
    {
        outcome.add(pending, solution);
        return Ok(outcome);
    }
    let Outcome { triangles, perimeters, regions, .. } = canonical_form(store, pending, limits)?;
    (outcome.triangles, outcome.perimeters) = (triangles, perimeters);
    for part in regions {
        let test = test_for(store, &part.region)?;
        outcome.add(&part, regions::solve_region(&part.region, test, limits)?);
    }
    outcome.triangles.sort_unstable();
    Ok(outcome)
}

/// Without a constraint in its box, a region's vertices see each other as far as the diamond
/// property is concerned.
fn test_for(store: &dyn PointBlocks, region: &Region) -> Result<DiamondTest> {
    let Some(constraints) = store.constraints() else { return Ok(DiamondTest::Plain) };
    let bounds = Rect::around(region.points.iter().copied());
    let is_near = ConstraintTree::new(constraints).any_in_box(&bounds)?;
    Ok(if is_near { DiamondTest::Visible } else { DiamondTest::Plain })
}

/// The triangles and the smaller regions that the rules leave when they follow their definitions.
pub(super) fn canonical_form(
    store: &dyn PointBlocks,
    pending: &PendingRegion,
    limits: &Limits,
) -> Result<Outcome> {
    let (mut kernel, mut tree) = (Kernel::new(None), PointTree::new(store));
    Residual::join(vec![Residual::of_region(pending, store.point_count())], &mut kernel.graph)?;
    skeleton::canonicalise(kernel.level, &mut tree, &mut kernel.graph, limits)?;
    let mut outcome = Outcome::default();
    let unfinished = kernel.finish_polygons(&mut outcome)?;
    drop(kernel);
    outcome.regions = Faces::of(unfinished, &mut tree)?.regions();
    Ok(outcome)
}

impl RegionOutcome {
    fn add(&mut self, pending: &PendingRegion, Solution { mut triangles, unproven }: Solution) {
        for triangle in &triangles {
            let corners = triangle.map(|corner| pending.region.points[corner as usize]);
            add_perimeter(&mut self.perimeters, corners);
        }
        let mut sorted = Vec::new();
        append_sorted(&mut sorted, bytemuck::cast_slice_mut(&mut triangles), &pending.ids);
        self.triangles.append(&mut sorted);
        self.unproven.extend(unproven);
    }
}
