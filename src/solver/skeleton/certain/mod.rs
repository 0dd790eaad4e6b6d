//! Finds the edges that must be in the optimum.
//!
//! The live edges hold the optimum. If `ab` is not in it, then one of its triangles `acd` has `cd`
//! crossing `ab`. So `ab` is certain if `a` is complete and has no such pair of neighbours. An edge
//! between two vertices that are not complete is unknown, and counts as live.

mod any;
mod short;

use fearless_simd::Simd;

use self::any::AnyRing;
use super::graph::{Graph, LocalVertex, Status};
use super::rings::Ring;
use crate::error::Result;
use crate::geometry::Point;

/// A vertex with more is costly to look at and has few certain edges yet, so it waits for a merge.
/// Likewise one on a shore waits for the region solver, which knows the edges between its neighbours.
const MAX_FOREIGN_NEIGHBOURS: usize = 3;

/// Sorts all rings, and marks most of the edges that `mark_exactly` would.
#[inline(always)]
pub(super) fn mark_quickly<S: Simd>(simd: S, graph: &mut Graph) -> Result<()> {
    let mut graph = graph.view();
    let (mut ring, mut any_ring) = (Ring::default(), AnyRing::new(&graph));
    for a in (0..graph.rows.len() as u32).map(LocalVertex) {
        let is_short = ring.sort(simd, &mut graph, a);
        if is_short && short::mark(simd, &mut graph, &mut any_ring.marks, a, &ring.short) {
            continue;
        }
        let count = |status: Status| {
            graph
                .neighbours(a)
                .iter()
                .filter(|vertex| graph.status[vertex.index()] == status)
                .count()
        };
        let (foreign, deferred) = (count(Status::Foreign), count(Status::Deferred));
        if foreign <= MAX_FOREIGN_NEIGHBOURS && (deferred == 0 || foreign + deferred == 1) {
            any_ring.mark(&mut graph, a, |_| Ok(true))?;
        }
    }
    Ok(())
}

/// Sorts all rings, and looks at the vertices that are `chosen`. `is_empty` may rule out a
/// counter-clockwise triangle of live edges. Returns whether any edge became certain.
#[inline(always)]
pub(super) fn mark_exactly<S: Simd>(
    simd: S,
    graph: &mut Graph,
    chosen: impl Fn(LocalVertex) -> bool,
    mut is_empty: impl FnMut([Point; 3]) -> Result<bool>,
) -> Result<bool> {
    let mut graph = graph.view();
    let (mut ring, mut any_ring) = (Ring::default(), AnyRing::new(&graph));
    let mut has_changed = false;
    for a in (0..graph.rows.len() as u32).map(LocalVertex) {
        ring.sort(simd, &mut graph, a);
        has_changed |= chosen(a) && any_ring.mark(&mut graph, a, &mut is_empty)?;
    }
    Ok(has_changed)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use fearless_simd::Level;

    use super::*;
    use crate::random::SplitMix64;
    use crate::simd::dispatch;
    use crate::solver::skeleton::lmt::{Rigour, prune};
    use crate::solver::skeleton::{PointTree, SliceBlocks, filter};
    use crate::testing::{Family, in_rank_order};

    /// The certain edges by `mark_quickly`, then by `mark_exactly`.
    fn certain_edges(points: Vec<Point>, level: Level) -> [BTreeSet<[LocalVertex; 2]>; 2] {
        let points = in_rank_order(points);
        let store = SliceBlocks::new(&points);
        [true, false].map(|is_quick| {
            let (mut tree, mut graph) = (PointTree::new(&store), Graph::new(None));
            filter(level, &mut tree, 0..points.len() as u64, usize::MAX, &mut graph).unwrap();
            graph.link().unwrap();
            prune(level, &mut tree, &mut graph, Rigour::Fast, &[]).unwrap();
            if is_quick {
                dispatch!(level, simd => mark_quickly(simd, &mut graph)).unwrap();
            } else {
                dispatch!(level, simd => mark_exactly(simd, &mut graph, |_| true, |_| Ok(true)))
                    .unwrap();
            }
            graph.live_edges().filter_map(|(ends, is_certain)| is_certain.then_some(ends)).collect()
        })
    }

    /// Rows so close together that f32 cannot tell which side of a chord a point is on.
    fn flattened(count: usize, random: &mut SplitMix64) -> Vec<Point> {
        let point = |index: usize| {
            let (column, row) = ((index / 4) as f64, (index % 4) as f64);
            let along = (4.0 * column + row * row + random.unit()) * 1e9;
            Point::new(along, along + 3e9 * (row / 2.0).floor() + 100.0 * random.unit())
        };
        (0..count).map(point).collect()
    }

    #[test]
    fn the_quick_rule_marks_no_edge_that_the_exact_one_doubts() {
        let mut random = SplitMix64(1);
        for (family, level) in
            Family::ALL.into_iter().cycle().zip([Level::new(), Level::baseline()].repeat(10))
        {
            for points in [family.points(80, &mut random), flattened(200, &mut random)] {
                let [quick, exact] = certain_edges(points, level);
                assert!(quick.is_subset(&exact));
            }
        }
    }

    #[test]
    fn the_quick_rule_misses_no_edge_among_random_points() {
        let points = Family::Random.points(2000, &mut SplitMix64(2));
        let [quick, exact] = certain_edges(points, Level::new());
        assert!(exact.len() > 4000);
        assert_eq!(quick, exact);
    }
}
