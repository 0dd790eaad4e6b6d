//! The dynamic program for a face with one hole: an island, a tree of fixed edges, or a lone point.
//!
//! A *bridge* is an edge from the hole to the outer border. Any other edge cuts off a *pocket*,
//! a simple polygon that [`klincsek`](super::klincsek) weighs. The triangles outside all pockets
//! form a cycle around the hole, each from one bridge to the next, across the mouth of a pocket or
//! a fixed edge. In the face's universal [`cover`], three edges that meet always bound an empty
//! triangle, and the cycle is a path, which a [`sweep`] finds. It has a bridge at the hole's least
//! vertex, where the face's angle is over 180°, and [`starts`] finds out which.

mod cover;
mod starts;
mod sweep;

use self::cover::Cover;
use self::sweep::Bridges;
use super::Triangles;
use super::corners::Corners;
use super::klincsek::{Chain, PLAN_WORK, Plan};
use super::traceback::{Traceback, most_terms, rounded_optimum, trace_back};
use crate::solver::budget::{Allowance, Cost, Step};

/// The sweeps that most faces take.
const USUAL_SWEEPS: u64 = 6;
/// The operations for one entry of a row's window in a sweep, with its moves along the outer border.
const ENTRY_WORK: u64 = 4;
/// Thinning the candidates takes about this many operations for each, and this much memory.
const THINNING: Cost = Cost { work: 1000, bytes: 80 };

/// A face with one hole.
pub(super) struct Annulus<'a> {
    cover: Cover<'a>,
    /// Of the sweeps, without the tables of the pockets. The work is an estimate.
    pub cost: Cost,
}

impl<'a> Annulus<'a> {
    /// `None` unless the face has exactly one hole.
    pub fn new(corners: &'a Corners<'a>) -> Option<Self> {
        let cover = Cover::new(corners)?;
        let entries: usize = cover.windows.iter().map(|window| window.len()).sum();
        let work = USUAL_SWEEPS * (ENTRY_WORK * entries as u64 + sweep::work_along_hole(&cover));
        let bytes = 16 * entries + 64 * cover.inner_chords.len() + 160 * corners.vertices.len();
        Some(Self { cover, cost: Cost { work, bytes } })
    }

    /// Whether solving it takes less than thinning its candidates would.
    pub fn is_easy(&self) -> bool {
        let Corners { face, vertices, .. } = self.cover.corners;
        let edges = face.candidates.len() + 4 * vertices.len();
        self.cost.work <= THINNING.work * edges as u64 && self.cost.bytes <= THINNING.bytes * edges
    }

    /// The best triangulation, if the candidates hold one.
    pub fn solve(&self, allowance: &mut Allowance) -> Step<Option<Triangles>> {
        let (cover, corners) = (&self.cover, self.cover.corners);
        // The candidates are lifted for the cover, for the pockets and for the bridges.
        let lifting = 3 * PLAN_WORK * corners.face.candidates.len() as u64;
        allowance.check(Cost { work: lifting + self.cost.work, ..self.cost })?;
        allowance.pay_work(lifting)?;
        let points = (0..corners.outer).map(|corner| corners.point(corner)).collect();
        let ring = Chain::ring(points);
        let outer = Plan::new(ring, cover.outer_chords(), cover.outer_chord_count);
        let points = cover.row_corners.iter().map(|&corner| corners.point(corner)).collect();
        let (chain, chords) = (Chain::open(points), &cover.inner_chords);
        let inner = Plan::new(chain, chords.iter().copied(), chords.len());
        allowance.holding(self.cost.bytes, |allowance| {
            outer.with_table(allowance, |outer, allowance| {
                inner.with_table(allowance, |inner, allowance| {
                    best_cycle(&mut Bridges::new(cover, outer, inner), corners, allowance)
                })
            })
        })
    }
}

/// The triangulation of the lightest cycle of bridges, if there is any.
fn best_cycle(
    bridges: &mut Bridges,
    corners: &Corners,
    allowance: &mut Allowance,
) -> Step<Option<Triangles>> {
    let starts = starts::lightest(bridges, most_terms(corners), allowance)?;
    let Some(&last) = starts.last() else { return Ok(None) };
    bridges.solve(last, allowance)?;
    if starts.len() == 1 {
        return trace_back(bridges, bridges.root(last), corners, allowance).map(Some);
    }
    // Rounding cannot tell these starts apart, and they share one traceback of the pockets.
    let rounded = rounded_optimum(bridges, bridges.root(last), corners);
    let mut traceback = Traceback::new(corners);
    let compared = starts.iter().rev().try_for_each(|&start| {
        bridges.solve(start, allowance)?;
        traceback.offer(bridges, bridges.root(start), allowance)
    });
    match compared {
        Ok(()) => Ok(Some(traceback.lightest_offer())),
        Err(halt) => Err(traceback.explain(halt, || rounded)),
    }
}
