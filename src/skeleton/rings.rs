//! Sorts each row counter-clockwise, which also shows the hull edges.

use super::graph::{EdgeId, EdgeState, LocalVertex, View};
use crate::geometry::{Point, compare_directions, on_open_segment, orient};

/// Rows up to this length are ranked by comparing all pairs, without a branch.
const SHORT_ROW: usize = 16;

/// The sorted row of one vertex.
#[derive(Default)]
pub(super) struct Ring {
    /// Of the neighbours, counter-clockwise.
    pub points: Vec<Point>,
    /// Whether each neighbour is less than π from the next.
    pub is_round: bool,
    halves: Vec<(Point, LocalVertex, EdgeId)>,
}

impl Ring {
    /// Also notes, in each edge, its place in the row.
    #[inline(always)]
    pub fn sort(&mut self, graph: &mut View, vertex: LocalVertex) {
        self.is_round = sort_roughly(graph, vertex, &mut self.points);
        if !self.is_round {
            sort_exactly(graph, vertex, &mut self.halves);
            self.points.clear();
            self.points.extend(self.halves.iter().map(|half| half.0));
        }
        note_places(graph, vertex);
    }
}

#[inline(always)]
fn note_places(graph: &mut View, vertex: LocalVertex) {
    for place in graph.rows[vertex.index()].places() {
        let edge = &mut graph.edges[graph.edge_ids[place].index()];
        edge.notes[edge.side_left_from(vertex)] = place as u32;
    }
}

/// Sorts by a rounded angle. The order is right, and the vertex is not on the hull, if every step
/// then turns left.
#[inline(always)]
fn sort_roughly(graph: &mut View, vertex: LocalVertex, points: &mut Vec<Point>) -> bool {
    let (centre, places) = (graph.point(vertex), graph.rows[vertex.index()].places());
    let len = places.len();
    if !(3..=SHORT_ROW).contains(&len) {
        return false;
    }
    let mut keys = [i32::MAX; SHORT_ROW];
    let mut halves = [(graph.targets[0], graph.edge_ids[0], centre); SHORT_ROW];
    for (index, place) in places.clone().enumerate() {
        let (target, point) = (graph.targets[place], graph.point(graph.targets[place]));
        let (x, y) = (point.x - centre.x, point.y - centre.y);
        let angle = 2.0 - (1.0 - y / (x.abs() + y.abs())).copysign(x);
        // The bits of a positive float sort as it does.
        keys[index] =
            ((angle + 4.0) as f32).to_bits() as i32 & !(SHORT_ROW as i32 - 1) | index as i32;
        halves[index] = (target, graph.edge_ids[place], point);
    }
    points.resize(len, centre);
    for (key, &(target, id, point)) in keys[..len].iter().zip(&halves) {
        let rank = keys.iter().map(|other| u32::from(other < key)).sum::<u32>() as usize;
        (graph.targets[places.start + rank], graph.edge_ids[places.start + rank]) = (target, id);
        points[rank] = point;
    }
    let mut previous = points[len - 1];
    points[..len]
        .iter()
        .all(|&next| orient(centre, std::mem::replace(&mut previous, next), next) > 0.0)
}

fn sort_exactly(
    graph: &mut View,
    vertex: LocalVertex,
    ring: &mut Vec<(Point, LocalVertex, EdgeId)>,
) {
    let (centre, places) = (graph.point(vertex), graph.rows[vertex.index()].places());
    ring.clear();
    ring.extend(places.clone().map(|place| {
        (graph.point(graph.targets[place]), graph.targets[place], graph.edge_ids[place])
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
            remove_in_order(graph, target, id);
        }
        is_dead
    });
    let nobody = graph.nobody();
    graph.targets[places.clone()].fill(nobody);
    graph.rows[vertex.index()].len = ring.len() as u32;
    for (index, &(point, target, id)) in ring.iter().enumerate() {
        (graph.targets[places.start + index], graph.edge_ids[places.start + index]) = (target, id);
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

fn remove_in_order(graph: &mut View, vertex: LocalVertex, id: EdgeId) {
    let places = graph.rows[vertex.index()].places();
    if let Some(place) = places.clone().find(|&place| graph.edge_ids[place] == id) {
        graph.targets[place] = graph.nobody();
        graph.compact_row(vertex);
        note_places(graph, vertex);
    }
}
