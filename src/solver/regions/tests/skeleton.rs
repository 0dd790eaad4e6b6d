//! The search, the LMT loop and the rules for certain edges, each against a plain version.

use super::*;
use crate::collections::union_find::UnionFind;
use crate::solver::regions::certain::Which;
use crate::solver::regions::graph::{Graph, HalfEdge, Side, is_locally_minimal};
use crate::solver::regions::lmt::{LmtLoop, Rule};
use crate::solver::regions::stages::FULL;

/// Tries every pair of triangles on a live edge.
fn has_certificate(graph: &Graph, a: u32, b: u32) -> bool {
    let steps = std::cell::Cell::new(0);
    let [lefts, rights] = Side::BOTH
        .map(|side| graph.apexes(a, graph.index_of(a, b), side, &steps).collect::<Vec<_>>());
    let is_minimal = |left, right| is_locally_minimal(graph.at(a), graph.at(b), left, right);
    lefts.iter().any(|&left| rights.iter().any(|&right| is_minimal(left, right)))
}

#[test]
fn the_search_finds_the_edges_of_the_plain_diamond_test() {
    let (mut kept, mut passing) = (0, 0);
    let gaps = sets_with_scale_gaps(13, 40..=40).into_iter().skip(4);
    for points in point_sets(13, 36, 20..=60).chain([lake(40, 2, 1), lake(100, 0, 1)]).chain(gaps) {
        let is_empty = |a: Point, b: Point, tangent: f64| {
            !points.iter().any(|&p| {
                let along =
                    |a: Point, b: Point| (b.x - a.x) * (p.x - a.x) + (b.y - a.y) * (p.y - a.y);
                let height = orient(a, b, p);
                height > 0.0 && height < tangent * along(a, b).min(along(b, a))
            })
        };
        let passes = |[a, b]: [u32; 2], tangent| {
            let (a, b) = (points[a as usize], points[b as usize]);
            is_empty(a, b, tangent) || is_empty(b, a, tangent)
        };
        let (region, inside) = (open_region(&points), whole_region(&points).candidates);
        let graph = search::possible_edges(&region, Plain, Estimate::Low, &mut ample()).unwrap();
        for &[a, b] in &inside {
            let is_live = graph.live.get(a, b);
            assert!(is_live || !passes([a, b], (TAU / 9.2).tan()), "lost {a} {b} of {points:?}");
            assert_eq!(is_live, graph.live.get(b, a));
            kept += usize::from(is_live);
            passing += usize::from(passes([a, b], 0.81));
        }
        let by_sight = search::by_visibility(&region, &mut ample());
        for &[a, b] in &inside {
            let is_live = by_sight.live.get(a, b);
            assert!(is_live || !passes([a, b], (TAU / 9.2).tan()), "lost {a} {b} of {points:?}");
            assert!(!is_live || passes([a, b], 0.81), "kept {a} {b} of {points:?}");
        }
        let graph = search::possible_edges(&region, Skipped, Estimate::Low, &mut ample()).unwrap();
        let half_edges =
            graph.half_edges.iter().flatten().filter(|half_edge| !half_edge.has(HalfEdge::FIXED));
        assert_eq!(half_edges.count(), 2 * inside.len());
    }
    assert!(kept < passing + passing / 8, "{kept} for {passing}");
}

#[test]
fn the_loop_keeps_what_the_plain_search_for_triangles_keeps_and_little_more() {
    let (mut left, mut least) = (0, 0);
    let gaps = sets_with_scale_gaps(14, 60..=60);
    for points in point_sets(14, 12, 50..=80).chain([lake(40, 0, 2)]).chain(gaps) {
        let region = open_region(&points);
        let mut graph =
            search::possible_edges(&region, Skipped, Estimate::Low, &mut ample()).unwrap();
        let mut plain =
            search::possible_edges(&region, Skipped, Estimate::Low, &mut ample()).unwrap();
        LmtLoop::new(&graph)
            .prune(&mut graph, FULL, &vec![true; points.len()], &mut ample())
            .unwrap();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for a in plain.vertices() {
                for b in plain.undecided(a).collect::<Vec<_>>() {
                    if !has_certificate(&plain, a, b) {
                        plain.live.clear(a, b);
                        plain.live.clear(b, a);
                        has_changed = true;
                    }
                }
            }
        }
        for a in graph.vertices() {
            assert!(plain.undecided(a).all(|b| graph.live.get(a, b)), "{points:?}");
            (left, least) = (left + graph.undecided(a).count(), least + plain.undecided(a).count());
        }
    }
    // The loop forgets dead edges, so it takes a few triangles for empty that are not.
    assert!(left <= least + least / 20, "{left} for {least}");
}

#[test]
fn every_rule_keeps_the_optimum_and_the_stronger_ones_find_more() {
    let rules = [Rule { passes: 0, ..FULL }, FULL, Rule { is_plus: true, ..FULL }];
    let (mut left, mut bridges) = ([0; 3], 0);
    for points in point_sets(15, 120, 12..=24).chain([lake(20, 2, 3)]) {
        let optimum = edges_of(&without_skeleton(&whole_region(&points)));
        let region = open_region(&points);
        let mut graph =
            search::possible_edges(&region, Plain, Estimate::Low, &mut ample()).unwrap();
        let mut lmt = LmtLoop::new(&graph);
        for (rule, left) in rules.into_iter().zip(&mut left) {
            let focus = vec![true; points.len()];
            lmt.prune(&mut graph, rule, &focus, &mut ample()).unwrap();
            *left += graph.vertices().flat_map(|vertex| graph.undecided(vertex)).count();
            assert!(optimum.iter().all(|&[a, b]| graph.live.get(a, b)), "{points:?}");

            let mut found = Vec::new();
            certain::add_uncrossed(&graph, Which::All, true, &mut found, &mut ample()).unwrap();
            let mut components = UnionFind::from_edges(points.len(), &found);
            let uncrossed = found.len();
            certain::add_bridges(&graph, &mut components, &mut found, &mut ample()).unwrap();
            certain::add_bridges(
                &graph,
                &mut UnionFind::new(points.len()),
                &mut found,
                &mut ample(),
            )
            .unwrap();
            let (uncrossed, relaxed) = found.split_at(uncrossed);
            bridges += relaxed.iter().filter(|edge| !uncrossed.contains(edge)).count();
            assert!(
                found.iter().all(|&[a, b]| optimum.contains(&[a.min(b), a.max(b)])),
                "{points:?}"
            );
        }
    }
    assert!(left.is_sorted_by(|a, b| a > b) && bridges > 0, "{left:?} {bridges}");
}

#[test]
fn long_fans_lose_no_certificate_to_samples_or_boxes() {
    let mut random = SplitMix64(19);
    let on_shore = |index: u32| {
        let (sin, cos) = (TAU * f64::from(index) / 700.0).sin_cos();
        let radius = 1e6 + if index.is_multiple_of(3) { 6000.0 } else { 300.0 } * random.unit();
        Point::new(1.5 * radius * cos, radius * sin)
    };
    let region = open_region(&in_rank_order((0..700).map(on_shore).collect()));
    let edges = || search::possible_edges(&region, Plain, Estimate::Low, &mut ample()).unwrap();
    let (mut graph, whole) = (edges(), edges());
    assert!(graph.vertices().filter(|&vertex| graph.around(vertex).len() > 512).count() > 100);
    let focus: Vec<_> = (0..700).map(|vertex| vertex % 100 < 4).collect();
    LmtLoop::new(&graph).prune(&mut graph, FULL, &focus, &mut ample()).unwrap();

    let all = whole.vertices().flat_map(|a| whole.undecided(a).map(move |b| [a, b]));
    let dead: Vec<_> = all.filter(|&[a, b]| !graph.live.get(a, b)).collect();
    // With the dead edges back in the rings, their ends show which triangles are not empty.
    graph.half_edges = whole.half_edges;
    assert!(dead.len() > 100, "{}", dead.len());
    assert!(
        dead.iter().all(|&[a, b]| !has_certificate(&graph, a, b) || !has_certificate(&graph, b, a))
    );
}

#[test]
fn a_candidate_that_crosses_a_fixed_edge_is_never_used() {
    let mut crossed = 0;
    for points in point_sets(20, 120, 7..=9) {
        let mut region = whole_region(&points);
        let optimum = brute_force(&points);
        let inner = edges_of(&optimum).into_iter().filter(|edge| region.candidates.contains(edge));
        // Every other edge of the optimum becomes fixed, and all candidates stay.
        for [a, b] in inner.step_by(2).collect::<Vec<_>>() {
            region.fixed_edges.extend([[a, b], [b, a]]);
            region.candidates.retain(|&edge| edge != [a, b]);
            let at = |vertex: u32| points[vertex as usize];
            let crosses = |&&[c, d]: &&[u32; 2]| segments_cross(at(a), at(b), at(c), at(d));
            crossed += region.candidates.iter().filter(crosses).count();
        }
        assert_eq!(proven(&region), optimum, "{region:?}");

        // Without the LMT loop, the crossing candidates reach the face solvers.
        let mut solver = Solver::new(Plain, ample());
        let graph = search::possible_edges(&region, Plain, Estimate::Low, &mut ample()).unwrap();
        let all = faces::Faces::of(&graph);
        let faces = all.list(&graph, |_| true).into_iter();
        solver
            .finish_all(faces.map(|(index, face)| (face, all.is_simple(index))).collect(), 0)
            .unwrap();
        assert_eq!(sorted_triangles(solver.solution.triangles), optimum, "{region:?}");
    }
    assert!(crossed > 300, "{crossed}");
}
