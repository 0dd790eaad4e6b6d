use std::collections::BTreeSet;

use super::*;
use crate::geometry::Point;
use crate::random::SplitMix64;
use crate::solver::skeleton::{SliceBlocks, filter};
use crate::testing::{Family, in_rank_order};

type Edges = BTreeSet<[LocalVertex; 2]>;

/// The loop without tags, batches or certificates: sweeps over all edges until none dies.
fn prune_by_sweeps(tree: &mut PointTree, graph: &mut Graph) {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        graph.link().unwrap();
        let graph = graph.view();
        for index in 0..graph.edges.len() {
            let (ends @ [a, b], state) = (graph.edges[index].ends, graph.edges[index].state);
            if state == EdgeState::GONE || !graph.is_complete(a) || !graph.is_complete(b) {
                continue;
            }
            let mut apexes = graph.neighbours(a).to_vec();
            apexes.retain(|apex| graph.neighbours(b).contains(apex));
            if let Finding::Dead = certificate::search_exactly(&graph, tree, ends, &apexes).unwrap()
            {
                (graph.edges[index].state, has_changed) = (EdgeState::GONE, true);
            }
        }
    }
}

/// The longest row after the filter, and what the loop leaves: with no rigour, by sweeps.
fn live_edges(points: &[Point], level: Level, rigour: Option<Rigour>) -> (u32, Edges) {
    let store = SliceBlocks::new(points);
    let (mut tree, mut graph) = (PointTree::new(&store), Graph::new(None));
    filter(level, &mut tree, 0..points.len() as u64, usize::MAX, &mut graph).unwrap();
    graph.link().unwrap();
    let longest = graph.rows.iter().map(|row| row.len).max().unwrap();
    match rigour {
        Some(rigour) => prune(level, &mut tree, &mut graph, rigour, &[]).unwrap(),
        None => prune_by_sweeps(&mut tree, &mut graph),
    }
    graph.sanity_check();
    (longest, graph.live_edges().map(|(ends, _)| ends).collect())
}

#[test]
fn the_loop_ends_at_the_fixed_point_of_the_definition() {
    let mut random = SplitMix64(1);
    // Small ponds give long rows, and many more points than tags give rows with a tag twice.
    let mut ponds: Vec<_> =
        (0..1500).map(|_| Point::new(40.0 * random.unit(), 40.0 * random.unit())).collect();
    ponds.retain(|p| (p.x % 10.0 - 5.0).hypot(p.y % 10.0 - 5.0) > 3.0);
    let lattice = Family::Lattice.points(500, &mut random);
    for (points, least_row) in [(ponds, tags::CHUNK as u32 + 1), (lattice, 0)] {
        let points = in_rank_order(points);
        for level in [Level::new(), Level::baseline()] {
            let (longest, expected) = live_edges(&points, level, None);
            assert!(longest >= least_row);
            assert!(live_edges(&points, level, Some(Rigour::Canonical)).1 == expected);
            let fast = live_edges(&points, level, Some(Rigour::Fast)).1;
            assert!(fast.is_superset(&expected) && fast.len() <= expected.len() * 101 / 100);
        }
    }
}
