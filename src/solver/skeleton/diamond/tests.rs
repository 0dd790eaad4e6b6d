use std::collections::BTreeSet;

use super::*;
use crate::geometry::{Point, on_open_segment};
use crate::random::SplitMix64;
use crate::solver::skeleton::SliceBlocks;
use crate::testing::{Family, in_rank_order};

/// The textbook test, by angles. `slack` is added to the base angle.
fn is_blocked(points: &[Point], a: Point, b: Point, slack: f64) -> bool {
    let angle = |from: Point, to: Point, p: Point| {
        let (edge, offset) = ((to.x - from.x, to.y - from.y), (p.x - from.x, p.y - from.y));
        (edge.0 * offset.1 - edge.1 * offset.0).atan2(edge.0 * offset.0 + edge.1 * offset.1)
    };
    let limit = std::f64::consts::PI / 4.6 + slack;
    let (mut left, mut right) = (false, false);
    points.iter().filter(|&&p| p != a && p != b).any(|&p| {
        if angle(a, b, p).abs() < limit && angle(b, a, p).abs() < limit {
            let side = crate::geometry::orient(a, b, p);
            (left, right) = (left || side > 0.0, right || side < 0.0);
        }
        (left && right) || on_open_segment(a, b, p)
    })
}

fn sample(family: Family, count: usize, seed: u64) -> Vec<Point> {
    in_rank_order(family.points(count, &mut SplitMix64(seed)))
}

/// Tight clusters of many sizes, which strain the precision of a shared frame.
fn clusters(seed: u64) -> Vec<Point> {
    let mut random = SplitMix64(seed);
    let mut points = vec![Point::new(1.0, 1.0)];
    for _ in 0..700 {
        let parent = points[random.below(points.len() as u64) as usize];
        let spread = 0.25f64.powi(random.below(3).pow(4) as i32);
        let mut jitter = || (random.unit() - 0.5) * spread;
        points.push(Point::new(parent.x + jitter(), parent.y + jitter()));
    }
    in_rank_order(points)
}

/// Returns how many edges the filter kept, and how many the definition does.
fn compare_with_definition(points: &[Point], level: Level) -> (usize, usize) {
    let store = SliceBlocks::new(points);
    let (mut tree, mut graph) = (PointTree::new(&store), Graph::new(None));
    filter(level, &mut tree, 0..points.len() as u64, usize::MAX, &mut graph).unwrap();
    let kept: BTreeSet<_> =
        graph.live_edges().map(|([a, b], _)| (a.min(b).0, a.max(b).0)).collect();
    assert_eq!(kept.len(), graph.edges.len());
    let mut passing = 0;
    for (a, &from) in points.iter().enumerate() {
        let mut nearest_first = points.to_vec();
        nearest_first
            .sort_by(|p, q| from.distance_squared(*p).total_cmp(&from.distance_squared(*q)));
        for (b, &to) in points.iter().enumerate().skip(a + 1) {
            if [a, b].iter().all(|&end| graph.status[end] == Status::Deferred) {
                continue;
            }
            if kept.contains(&(a as u32, b as u32)) {
                let passes = definition::passes(&mut tree, None, from, to).unwrap();
                assert!(
                    is_blocked(&nearest_first, from, to, if passes { -1e-4 } else { 0.0 })
                        != passes
                );
                passing += usize::from(passes);
            } else {
                assert!(is_blocked(&nearest_first, from, to, 0.0), "lost {from:?} to {to:?}");
            }
        }
    }
    (kept.len(), passing)
}

#[test]
fn the_filter_keeps_every_edge_that_the_definition_keeps() {
    for (seed, family) in (0..).zip(Family::ALL) {
        compare_with_definition(&sample(family, 90, seed), Level::baseline());
    }
    compare_with_definition(&sample(Family::Lattice, 700, 7), Level::new());
    compare_with_definition(&clusters(8), Level::new());
}

#[test]
fn the_filter_keeps_few_edges_that_the_definition_drops() {
    let (kept, passing) = compare_with_definition(&sample(Family::Random, 900, 9), Level::new());
    assert!(passing > 9000 && kept < passing + passing / 20, "{kept} for {passing}");
}
