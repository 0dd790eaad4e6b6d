//! Inputs large enough for the trees and divisions, against brute force.

use std::sync::atomic::{AtomicU64, Ordering};

use super::*;
use crate::geometry::{Rect, convex_hull};
use crate::random::SplitMix64;
use crate::solver::skeleton::PointBlocks;

#[test]
fn all_contacts_are_found_among_short_edges_bundles_and_stars() {
    let mut random = SplitMix64(1);
    let mut below = |bound: u64| random.below(bound) as f64;
    let mut edges = Vec::new();
    for index in 0..150 {
        let (x, y, shift) = (below(100), below(100), f64::from(index));
        edges.push([[x, y], [x + 1.0 + below(5), y + below(9) - 4.0]]);
        edges.push([[x, y], [x, y + 1.0 + below(9)]]);
        edges.push([[shift, 0.0], [shift + 200.0 + below(3), 200.0]]);
        edges.push([[-50.0, 50.0], [below(40) - 49.0, below(100)]]);
    }
    edges.sort_by(|a, b| a.partial_cmp(b).unwrap());
    edges.dedup();
    let edges: &[[Point; 2]] = bytemuck::cast_slice(&edges);
    let pairs = (0..edges.len()).flat_map(|a| (a + 1..edges.len()).map(move |b| [a, b]));
    let all: Vec<_> =
        pairs.filter(|&[a, b]| contacts::are_in_contact(edges[a], edges[b])).collect();
    for every in [1, 20] {
        let is_new: Vec<_> = (0..edges.len()).map(|edge| edge % every == 0).collect();
        let found = contacts::find(edges, &is_new, Limits::new(u64::MAX, 0, &|| Ok(()))).unwrap();
        let expected = all.iter().filter(|[a, b]| is_new[*a] || is_new[*b]);
        assert!(found.len() > 20);
        assert!(found.iter().map(|pair| pair.map(|edge| edge as usize)).eq(expected.copied()));
    }
}

struct CountedReads<'a>(SliceBlocks<'a>, AtomicU64);

impl PointBlocks for CountedReads<'_> {
    fn point_count(&self) -> u64 {
        self.0.point_count()
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        self.0.bounds(level, index)
    }

    fn read_block(&self, block: u64, points: &mut [Point]) -> Result<()> {
        self.1.fetch_add(1, Ordering::Relaxed);
        self.0.read_block(block, points)
    }
}

#[test]
fn the_hull_is_found_without_reading_all_blocks() {
    let mut random = SplitMix64(4);
    let point = |_| Point::new(random.below(1024) as f64, random.below(1024) as f64);
    let drawn: Vec<_> = (0..170_000).map(point).collect();
    let mut order = Vec::new();
    hilbert::sort::<2>(bytemuck::cast_slice(&drawn), &mut order);
    let mut points: Vec<_> = order.iter().map(|&index| drawn[index as usize]).collect();
    points.dedup();
    let store = CountedReads(SliceBlocks::new(&points), AtomicU64::new(0));
    let survey = Survey { points: &store, frame: Frame::IDENTITY, read_heights: &|_, _| Ok(()) };
    let limits = Limits::new(u64::MAX, 0, &|| Ok(()));
    let edges = hull::edges(&SurveyPoints::new(survey, survey.frame), [].into_iter(), limits);
    let near_rim = |point: &&Point| [point.x, point.y].iter().any(|c| !(60.0..960.0).contains(c));
    let rim: Vec<_> = points.iter().filter(near_rim).copied().collect();
    let expected = convex_hull(&rim).into_iter().map(|index| rim[index as usize]);
    assert!(edges.unwrap().iter().map(|edge| edge[0]).eq(expected));
    assert!(store.1.into_inner() < (points.len() / BLOCK_POINTS) as u64);
}

#[test]
fn selection_among_many_blocks_of_points_and_constraints_matches_brute_force() {
    let mut random = SplitMix64(6);
    let point = |_| [random.below(200) as f64, random.below(200) as f64, 0.0];
    let mut site = Site::new((0..2500).map(point).collect(), decimal_frame(0));
    site.max_gap = Some(9.0);
    let mut squares = || {
        let corners = (0..8).map(|_| [0; 2].map(|_| random.below(1800) as f64 / 10.0));
        lines(corners.map(|[x, y]| rectangle([x, y], [x + 25.0, y + 25.0])).collect())
    };
    (site.drawing.lakes, site.drawing.holes) = (squares(), squares());
    let laid = site.checked();
    assert!(laid.constraints.len() > 600 && laid.dropped.in_water > 100);
    for point in site.points.iter().filter(|p| laid.height_at(p[0], p[1]).is_none()) {
        assert_ne!(laid.ground_at(laid.working(point)), Ground::Land);
    }
    assert_eq!(Site { range: 333, ..site }.lay_out().unwrap(), laid);
}
