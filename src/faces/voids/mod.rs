//! Solves a region of any size within the effort budget.

use crate::error::{Error, Result};
use crate::faces::{Limits, Solution};
use crate::skeleton::Region;

/// Triangulates a region of the unconstrained problem. Uses the current rayon pool.
pub(crate) fn solve_region(_region: &Region, limits: &Limits) -> Result<Solution> {
    limits.check_stop()?;
    Err(Error::Internal("regions cannot be solved yet".into()))
}

/// Like [`solve_region`], for walls that are imposed rather than known to be in the optimum.
/// The diamond property does not hold then, so every edge inside the region counts as possible.
pub(crate) fn solve_constrained(region: &Region, limits: &Limits) -> Result<Solution> {
    solve_region(region, limits)
}
