//! Looks for a certificate of an edge `ab`: empty triangles `abc` and `bad` of live edges in which
//! `ab` is locally minimal, as their quadrilateral is not convex or `cd` is the longer diagonal.
//!
//! The search here follows that definition. The one in [`lanes`] is fast, and errs toward finding one.

pub(super) mod lanes;

use super::graph::{EdgeId, LocalVertex, View};
use super::point_tree::PointTree;
use crate::error::Result;
use crate::geometry::{Segment, compare_lengths, orient};

/// An edge that needs a certificate.
#[derive(Clone, Copy, Default)]
pub(super) struct Search {
    pub edge: EdgeId,
    pub ends: [LocalVertex; 2],
}

/// The outcome of a search.
pub(super) enum Finding {
    /// The left and the right apex.
    Certificate([LocalVertex; 2]),
    /// It needs no certificate.
    HullEdge,
    Dead,
}

impl Finding {
    /// For an edge with no triangle on one side. The live edges hold a triangulation, so only a
    /// hull edge has no neighbour on one side.
    fn one_sided(graph: &View, [a, b]: [LocalVertex; 2]) -> Self {
        let (from, to) = (graph.point(a), graph.point(b));
        let (mut has_left, mut has_right) = (false, false);
        let mut others = graph.neighbours(a).iter().filter(|&&neighbour| neighbour != b);
        let has_both = others.any(|&neighbour| {
            let side = orient(from, to, graph.point(neighbour));
            (has_left, has_right) = (has_left | (side > 0.0), has_right | (side < 0.0));
            has_left & has_right
        });
        if has_both { Self::Dead } else { Self::HullEdge }
    }
}

/// The search by the definition, with triangles that are empty of all points of the input.
pub(super) fn search_exactly(
    graph: &View,
    tree: &mut PointTree,
    ends: [LocalVertex; 2],
    apexes: &[LocalVertex],
) -> Result<Finding> {
    let [a, b] = ends.map(|end| graph.point(end));
    let on_side = |sign: f64| -> Vec<_> {
        let apexes = apexes.iter().map(|&v| (v, graph.point(v), None));
        let mut apexes: Vec<_> =
            apexes.filter(|&(_, point, _)| orient(a, b, point) * sign > 0.0).collect();
        // A small triangle is more often empty, and its edges last.
        apexes.sort_unstable_by_key(|&(_, point, _)| {
            point.distance_squared(a).max(point.distance_squared(b)).to_bits()
        });
        apexes
    };
    let (mut lefts, mut rights) = (on_side(1.0), on_side(-1.0));
    if lefts.is_empty() || rights.is_empty() {
        return Ok(Finding::one_sided(graph, ends));
    }
    let mut is_empty = |known: &mut Option<bool>, corners| match *known {
        Some(answer) => Ok(answer),
        None => tree.is_triangle_empty(corners).map(|answer| *known.insert(answer)),
    };
    for (left, c, left_known) in &mut lefts {
        for (right, d, right_known) in &mut rights {
            let is_convex = orient(*c, *d, a) < 0.0 && orient(*c, *d, b) > 0.0;
            if (!is_convex || compare_lengths(Segment::new(a, b), Segment::new(*c, *d)).is_lt())
                && is_empty(left_known, [a, b, *c])?
                && is_empty(right_known, [b, a, *d])?
            {
                return Ok(Finding::Certificate([*left, *right]));
            }
        }
    }
    Ok(Finding::Dead)
}
