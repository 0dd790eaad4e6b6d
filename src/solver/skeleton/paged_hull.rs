//! Closes the convex hull in a fixed amount of memory, even if every vertex is on it.

use super::residual::{Hull, HullCandidates, ResidualVertex};
use crate::collections::paged::{PagedVec, Scratch};
use crate::collections::sorter::Sorter;
use crate::error::{Error, Result};
use crate::geometry::orient;
use crate::solver::sweep_line::{point_of_key, sweep_key};

/// Collects the hull's candidates of all vertices.
pub(crate) struct PagedHull<'a> {
    scratch: Scratch<'a>,
    /// The key of each one's point, and then its own.
    candidates: Sorter<'a, [u64; 3]>,
}

impl<'a> PagedHull<'a> {
    pub fn new(scratch: Scratch<'a>) -> Self {
        Self { scratch, candidates: Sorter::new(scratch) }
    }

    pub fn add(&mut self, candidates: &HullCandidates) -> Result<()> {
        candidates.0.iter().try_for_each(|vertex| {
            let [x, y] = sweep_key(vertex.point);
            self.candidates.push([x, y, vertex.key])
        })
    }

    /// The hull, and those of its edges that no tile lists, because both ends are deferred. These
    /// are directed counter-clockwise.
    pub(super) fn close(self) -> Result<(Hull, PagedVec<'a, [ResidualVertex; 2]>)> {
        // The lower chain and the upper one, both from west to east, with their collinear vertices.
        let mut chains = [(); 2].map(|()| PagedVec::<ResidualVertex>::new(self.scratch));
        let mut has_area = false;
        for candidate in self.candidates.into_sorted()? {
            let [x, y, key] = candidate?;
            let point = point_of_key([x, y]);
            for (chain, inward) in chains.iter_mut().zip([1.0, -1.0]) {
                while let Some(first) = chain.len().checked_sub(2)
                    && inward * orient(chain.get(first)?.point, chain.get(first + 1)?.point, point)
                        < 0.0
                {
                    chain.truncate(first + 1);
                    has_area = true;
                }
                chain.push(ResidualVertex { key, point })?;
            }
        }
        if !has_area {
            return Err(Error::Geometry("all points are on one line".into()));
        }
        let (mut hull, mut unlisted) = (Hull::default(), PagedVec::new(self.scratch));
        for (is_upper, chain) in chains.iter_mut().enumerate() {
            for east in 1..chain.len() {
                let [a, b] = [chain.get(east - 1 + is_upper)?, chain.get(east - is_upper)?];
                hull.vertices += 1;
                hull.length.add(a.point.distance(b.point));
                if a.is_deferred() && b.is_deferred() {
                    unlisted.push([a, b])?;
                }
            }
        }
        Ok((hull, unlisted))
    }
}
