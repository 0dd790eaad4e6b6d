//! Sorts each row counter-clockwise into a *ring*. A gap of π or more in a ring shows the hull.
//!
//! Most rows are short, and are sorted by a rounded angle in one vector. If the result cannot be
//! confirmed in f32, the row is sorted again with exact predicates.

use fearless_simd::{f32x16, i32x16, prelude::*};

use super::edge_state::EdgeState;
use super::graph::{EdgeId, LocalVertex, View};
use crate::geometry::{Point, compare_directions, on_open_segment, orient};

/// Rows up to this length are sorted in one vector.
pub(super) const SHORT_ROW: usize = 16;
/// With ε = 2⁻²⁴, a cross product of two offsets in f32 is off by 4ε of the product of their
/// sizes |x| + |y|: a quarter of this.
pub(super) const CROSS_ERROR: f32 = 1.0 / (1 << 20) as f32;
/// Offsets of such sizes keep that product clear of underflow and overflow.
const MODERATE_SIZES: std::ops::Range<f32> = 1e-15..1e17;

/// The offsets of a short row, counter-clockwise, each less than π from the next.
#[derive(Default)]
pub(super) struct ShortRing {
    pub x: [f32; SHORT_ROW],
    pub y: [f32; SHORT_ROW],
}

/// The sorted row of one vertex.
#[derive(Default)]
pub(super) struct Ring {
    pub short: ShortRing,
    halves: Vec<(Point, LocalVertex, EdgeId)>,
}

impl Ring {
    /// Sorts the row of `vertex`, and tells each edge where its half-edge went. Returns whether the
    /// ring is short, plain and away from the hull, in which case `short` has its offsets.
    #[inline(always)]
    pub fn sort<S: Simd>(&mut self, simd: S, graph: &mut View, vertex: LocalVertex) -> bool {
        let is_short = sort_roughly(simd, graph, vertex, &mut self.short);
        if !is_short {
            sort_exactly(simd, graph, vertex, &mut self.halves);
        }
        record_ring_indices(graph, vertex);
        is_short
    }
}

#[inline(always)]
fn record_ring_indices(graph: &mut View, vertex: LocalVertex) {
    for half_edge in graph.rows[vertex.index()].half_edges() {
        let edge = &mut graph.edges[graph.edge_ids[half_edge].index()];
        edge.set_half_edge_from(edge.side_left_from(vertex), half_edge);
    }
}

/// Sorts by a rounded angle. The order is right, and the vertex is not on the hull, if every step
/// then turns left.
#[inline(always)]
fn sort_roughly<S: Simd>(
    simd: S,
    graph: &mut View,
    vertex: LocalVertex,
    ring: &mut ShortRing,
) -> bool {
    let (centre, half_edges) = (graph.point(vertex), graph.rows[vertex.index()].half_edges());
    let (first, len) = (half_edges.start, half_edges.len());
    if !(3..=SHORT_ROW).contains(&len) {
        return false;
    }
    // Past its end a row runs on into others, which is harmless as long as those are only read.
    let targets: &mut [_; SHORT_ROW] =
        graph.targets[first..].first_chunk_mut().expect("rows are padded");
    let ids: &mut [_; SHORT_ROW] =
        graph.edge_ids[first..].first_chunk_mut().expect("rows are padded");
    let (old_targets, old_ids) = (*targets, *ids);
    let [mut xs, mut ys] = [[1.0; SHORT_ROW]; 2];
    for index in 0..len {
        let point = graph.points[old_targets[index].index()];
        (xs[index], ys[index]) = ((point.x - centre.x) as f32, (point.y - centre.y) as f32);
    }
    let (x, y) = (f32x16::load_array(simd, xs), f32x16::load_array(simd, ys));
    let size = x.abs() + y.abs();
    let angle = f32x16::splat(simd, 6.0) - (f32x16::splat(simd, 1.0) - y / size).copysign(x);
    // The bits of a positive float sort as it does, and the lane makes the keys distinct.
    let lanes = i32x16::from_fn(simd, |lane| lane as i32);
    let keys = angle.bitcast::<i32x16<S>>() & !(SHORT_ROW as i32 - 1) | lanes;
    let mut ranks = i32x16::splat(simd, 0);
    for &key in &keys.as_slice()[..len] {
        ranks -= keys.simd_gt(key).to_vector();
    }
    for (index, &rank) in ranks.as_slice()[..len].iter().enumerate() {
        let rank = rank as usize % SHORT_ROW;
        (targets[rank], ids[rank]) = (old_targets[index], old_ids[index]);
        (ring.x[rank], ring.y[rank]) = (xs[index], ys[index]);
    }

    let is_last = lanes.simd_eq(len as i32 - 1);
    let (x, y) = (f32x16::load_array_ref(simd, &ring.x), f32x16::load_array_ref(simd, &ring.y));
    let next_x = is_last.select(f32x16::splat(simd, ring.x[0]), x.rotate_elements_left::<1>());
    let next_y = is_last.select(f32x16::splat(simd, ring.y[0]), y.rotate_elements_left::<1>());
    let error = (x.abs() + y.abs()) * (next_x.abs() + next_y.abs()) * CROSS_ERROR;
    let is_sure = (x * next_y - y * next_x).simd_gt(error)
        & size.simd_gt(MODERATE_SIZES.start)
        & size.simd_lt(MODERATE_SIZES.end);
    is_sure.to_bitmask().trailing_ones() as usize >= len
}

/// Also removes edges that run through a vertex, and marks the hull edges.
fn sort_exactly<S: Simd>(
    simd: S,
    graph: &mut View,
    vertex: LocalVertex,
    ring: &mut Vec<(Point, LocalVertex, EdgeId)>,
) {
    let (centre, half_edges) = (graph.point(vertex), graph.rows[vertex.index()].half_edges());
    ring.clear();
    ring.extend(half_edges.clone().map(|half_edge| {
        (graph.point(graph.targets[half_edge]), graph.targets[half_edge], graph.edge_ids[half_edge])
    }));
    ring.sort_unstable_by(|a, b| {
        let is_between = |near, far| on_open_segment(centre, far, near);
        compare_directions(centre, a.0, b.0)
            .then_with(|| is_between(b.0, a.0).cmp(&is_between(a.0, b.0)))
    });
    // Of two edges in one direction, the longer runs through a vertex.
    ring.dedup_by(|&mut (far, target, id), &mut (near, ..)| {
        let is_dead = on_open_segment(centre, far, near);
        if is_dead {
            graph.edges[id.index()].state = EdgeState::GONE;
            remove_in_order(simd, graph, target, id);
        }
        is_dead
    });
    let no_vertex = graph.no_vertex();
    graph.targets[half_edges.clone()].fill(no_vertex);
    graph.rows[vertex.index()].len = ring.len() as u32;
    for (index, &(point, target, id)) in ring.iter().enumerate() {
        (graph.targets[half_edges.start + index], graph.edge_ids[half_edges.start + index]) =
            (target, id);
        // The live edges hold a triangulation, so an unfinished gap of π or more is the outside.
        let (next_point, _, next_id) = ring[(index + 1) % ring.len()];
        let side = graph.edges[id.index()].side_left_from(vertex);
        let next_side = 1 - graph.edges[next_id.index()].side_left_from(vertex);
        let is_open = graph.edges[id.index()].state.is_open(side)
            || graph.edges[next_id.index()].state.is_open(next_side);
        if is_open && orient(centre, point, next_point) <= 0.0 {
            graph.edges[id.index()].state.mark_hull(side);
            graph.edges[next_id.index()].state.mark_hull(next_side);
        }
    }
}

/// Takes a dead edge out of a row that may be sorted already.
fn remove_in_order<S: Simd>(simd: S, graph: &mut View, vertex: LocalVertex, id: EdgeId) {
    let half_edges = graph.rows[vertex.index()].half_edges();
    if let Some(half_edge) = half_edges.clone().find(|&half_edge| graph.edge_ids[half_edge] == id) {
        graph.targets[half_edge] = graph.no_vertex();
        graph.compact_row(simd, vertex);
        record_ring_indices(graph, vertex);
    }
}
