//! The diamond filter: finds the edges of a tile's vertices that have the diamond property.
//!
//! Each vertex in turn is the *source* of a [`search`] around the full circle:
//!
//! 1. [`nearby`] gathers the leaves around the source's own leaf, in f32, once for all its points.
//! 2. The source opens them, nearest first ([`opened`]). Their points become [`blockers`], and each
//!    shortens the [`reach`] table, until the table rules out all that is not yet opened.
//! 3. A source that sees past those leaves, on the hull or beside a void, goes on in [`far`].
//! 4. The points within the table are [`candidates`], and are tested against each other.
//!
//! Near constraints, only what a source sees counts, and the [`visible`] search takes over.
//!
//! A source whose search passes a cap is *deferred*: it lists no edges, and is left to the region
//! solver. Every shortcut errs toward keeping an edge. Whether a vertex is deferred depends on the
//! points alone, never on the tile or the instruction set.

mod blockers;
mod boxes;
mod candidates;
pub(super) mod definition;
mod far;
mod nearby;
mod opened;
mod reach;
mod search;
#[cfg(test)]
mod tests;
mod visible;

use std::ops::Range;

use fearless_simd::{Level, Simd};
use rustc_hash::FxHashMap;

use self::opened::Source;
use self::search::{Search, Verdict};
use self::visible::VisibleSearch;
use super::edge_state::EdgeState;
use super::graph::{Edge, Graph, LocalVertex, Status};
use super::point_tree::{LEAF_POINTS, PointTree};
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::simd::dispatch;

/// Fills `graph` with the vertices from `ranks.start` on and their edges. It stops early, at a
/// whole leaf, once there are `max_edges`; the graph's ranks tell how far it came.
pub(crate) fn filter(
    level: Level,
    tree: &mut PointTree,
    ranks: Range<u64>,
    max_edges: usize,
    graph: &mut Graph,
) -> Result<()> {
    let leaves = ranks.start / LEAF_POINTS as u64..ranks.end.div_ceil(LEAF_POINTS as u64);
    graph.clear(ranks.start..ranks.start);
    for leaf in leaves.clone() {
        let len = tree.leaf_len(leaf);
        for (id, &point) in (leaf * LEAF_POINTS as u64..).zip(&tree.leaf(leaf)?[..len]) {
            graph.add_vertex(id, point, Status::Foreign);
        }
    }
    let complete_lanes = vec![0; leaves.clone().count() + 1];
    let visible = tree.constraints().map(|constraints| VisibleSearch::new(level, constraints));
    let (foreign, search) = (FxHashMap::default(), Search::new());
    let mut tile = Tile { ranks, complete_lanes, foreign, search, visible, graph };
    for leaf in leaves {
        dispatch!(level, simd => tile.filter_leaf(simd, tree, leaf))?;
        if tile.graph.edges.len() >= max_edges {
            break;
        }
    }
    Ok(())
}

struct Tile<'a, 'b> {
    ranks: Range<u64>,
    foreign: FxHashMap<VertexId, LocalVertex>,
    /// For each leaf of the tile, and one more for all others, a bit for each complete vertex.
    complete_lanes: Vec<u16>,
    search: Search,
    /// If there are constraints.
    visible: Option<Box<VisibleSearch<'b>>>,
    graph: &'a mut Graph,
}

impl Tile<'_, '_> {
    #[inline(always)]
    fn filter_leaf<S: Simd>(&mut self, simd: S, tree: &mut PointTree, leaf: u64) -> Result<()> {
        let points = *tree.leaf(leaf)?;
        let home = Rect::around(points);
        // The group whose nearby leaves are at hand: the whole leaf, or one point that needs its own.
        let mut gathered = None;
        let mut can_share = true;
        let (first_id, points) = (leaf * LEAF_POINTS as u64, &points[..tree.leaf_len(leaf)]);
        self.search.begin_leaf();
        if let Some(visible) = &mut self.visible {
            visible.begin_leaf(tree, first_id, points)?;
        }
        for (id, &point) in (first_id..).zip(points) {
            let vertex = LocalVertex((id - self.ranks.start) as u32);
            let mut is_alone = !can_share;
            let verdict = loop {
                let group = if is_alone { Rect::around([point]) } else { home };
                // An earlier complete vertex of the tile has listed its edge to this one already.
                let (complete, start) = (&self.complete_lanes, self.ranks.start);
                let wanted = |first_id: VertexId| {
                    let position = first_id.wrapping_sub(start) / LEAF_POINTS as u64;
                    !complete[(position as usize).min(complete.len() - 1)]
                };
                if gathered.replace(group) != Some(group) {
                    if !self.search.nearby.gather(tree, &group, &home)? {
                        (can_share, is_alone) = (false, true);
                        continue;
                    }
                    self.search.nearby.set_wanted(first_id, wanted);
                    if let Some(visible) = &mut self.visible {
                        visible.begin_group(&self.search.nearby, &group)?;
                    }
                }
                let source = Source { id, point, local: self.search.nearby.frame.apply(point) };
                let mut verdict = Verdict::Complete;
                if self.visible.as_ref().is_none_or(|visible| visible.is_clear()) {
                    verdict = self.search.run(simd, tree, &source, wanted)?;
                }
                if let Some(visible) = &mut self.visible
                    && verdict == Verdict::Complete
                {
                    verdict = visible.correct(tree, &mut self.search, &source, &wanted)?;
                }
                match verdict {
                    Verdict::TooClose if !is_alone => is_alone = true,
                    verdict => break verdict,
                }
            };
            self.graph.ranks.end = id + 1;
            if verdict == Verdict::Complete {
                self.graph.status[vertex.index()] = Status::Complete;
                let lane = 1 << (id % LEAF_POINTS as u64);
                self.complete_lanes[vertex.index() / LEAF_POINTS] |= lane;
                if let Some(home) = self.search.nearby.home {
                    self.search.nearby.wanted[home] &= !lane;
                }
                self.add_edges(tree, vertex)?;
            } else {
                self.graph.status[vertex.index()] = Status::Deferred;
            }
            if self.visible.is_some() {
                self.add_constraints(id)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn add_edges(&mut self, tree: &mut PointTree, source: LocalVertex) -> Result<()> {
        let (first_edge, targets) = (self.graph.edges.len(), self.search.targets());
        let edges = self.graph.edges.append(targets.len())?;
        // Nearly all targets are in the tile, so all are first numbered as if they were.
        let (start, mut highest) = (self.ranks.start, 0);
        for (edge, &id) in edges.iter_mut().zip(targets) {
            let index = id.wrapping_sub(start);
            highest = index.max(highest);
            *edge = Edge::new([source, LocalVertex(index as u32)], EdgeState::UNDECIDED);
        }
        if highest >= self.ranks.end - start {
            for (edge, &id) in (first_edge..).zip(targets) {
                if !self.ranks.contains(&id) {
                    let target = foreign_vertex(&mut self.foreign, self.graph, id, tree.point(id)?);
                    self.graph.edges[edge].ends[1] = target;
                }
            }
        }
        Ok(())
    }

    /// A deferred vertex lists its constraints too, since both of their ends may be deferred.
    #[inline(never)]
    fn add_constraints(&mut self, source: VertexId) -> Result<()> {
        let Self { ranks, foreign, visible, graph, .. } = self;
        let in_tile = |id: VertexId| LocalVertex((id - ranks.start) as u32);
        let halves = visible.iter().flat_map(|visible| visible.constraints_at(source));
        for half in halves.filter(|half| !(ranks.start..source).contains(&half.to)) {
            let target = match ranks.contains(&half.to) {
                true => in_tile(half.to),
                false => foreign_vertex(foreign, graph, half.to, half.point),
            };
            let state = EdgeState::imposed(half.has_area);
            graph.edges.append(1)?[0] = Edge::new([in_tile(source), target], state);
        }
        Ok(())
    }
}

/// Adds a vertex of another tile to the graph, unless it is `known`.
#[inline(always)]
fn foreign_vertex(
    known: &mut FxHashMap<VertexId, LocalVertex>,
    graph: &mut Graph,
    id: VertexId,
    point: Point,
) -> LocalVertex {
    *known.entry(id).or_insert_with(|| graph.add_vertex(id, point, Status::Foreign))
}
