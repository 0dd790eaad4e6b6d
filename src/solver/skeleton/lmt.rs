//! The LMT (locally minimal triangulation) loop, for graphs with short rows.
//!
//! Every edge of the optimum that is not on the hull has a *certificate*: two empty triangles of live
//! edges in which no flip would shorten it. The loop removes edges that have none, until every edge
//! left has one. An edge is searched again only when its certificate loses an edge.
//!
//! The order matters. Long edges go first, since they nearly all die, and their deaths leave the
//! short ones few apexes. Edges of about one length lie all over a run of vertices, and seldom
//! depend on each other. So they are searched in a [`batch`], one edge to a vector lane.
//!
//! An edge's first search takes its apexes from [`tags`], which may name too many. A removal is a
//! proof all the same, and a certificate is checked before it is kept.

mod batch;
mod tags;
#[cfg(test)]
mod tests;

use std::ops::Range;

use fearless_simd::{Level, prelude::*};

use self::batch::{BATCH, Batch};
use self::tags::Tags;
use super::by_length::LengthSort;
use super::certificate::{self, Finding, Search};
use super::edge_state::EdgeState;
use super::graph::{Graph, LocalVertex, View};
use super::point_tree::PointTree;
use crate::collections::buffer::Buffer;
use crate::error::Result;
use crate::simd::dispatch;

/// Edges are sorted in runs of this many, so that their rows stay in the cache.
const RUN: usize = 12 << 10;

/// How a certificate's triangles are tested for emptiness.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rigour {
    /// Tests a triangle's emptiness against neighbours only. What is left is a superset of what
    /// `Canonical` leaves, and may depend on the order of the work.
    Fast,
    /// Follows the definition, which has one fixed point.
    Canonical,
}

/// Runs the loop on a linked graph, and links what is left. The fast loop drops the dead edges.
/// The canonical one keeps each edge in its place and leaves a certificate in it, and `known` may
/// have those from an earlier call on the same edges.
pub(crate) fn prune(
    level: Level,
    tree: &mut PointTree,
    graph: &mut Graph,
    rigour: Rigour,
    known: &[[LocalVertex; 2]],
) -> Result<()> {
    let mut bytes = std::mem::replace(&mut graph.tag_bytes, Buffer::new(None));
    bytes.clear();
    bytes.resize(graph.points.len())?;
    LmtLoop::new(graph.view(), Tags::new(&mut bytes)).run(level, tree, rigour, known)?;
    graph.tag_bytes = bytes;
    if rigour == Rigour::Fast {
        graph.drop_gone_edges()?;
    }
    graph.link()
}

struct LmtLoop<'a> {
    graph: View<'a>,
    tags: Tags<'a>,
    /// A row gets its tags just before it is needed, so that they are in the cache.
    is_tagged: Vec<bool>,
    /// The complete vertices before this one all have tags.
    next_to_tag: u32,
    /// The edges that have been searched before, and have no certificate now.
    again: Vec<Search>,
}

impl<'a> LmtLoop<'a> {
    fn new(graph: View<'a>, tags: Tags<'a>) -> Self {
        let is_tagged = vec![false; graph.points.len()];
        Self { graph, tags, is_tagged, next_to_tag: 0, again: Vec::new() }
    }

    fn run(
        mut self,
        level: Level,
        tree: &mut PointTree,
        rigour: Rigour,
        known: &[[LocalVertex; 2]],
    ) -> Result<()> {
        let (mut by_length, mut batch) = (LengthSort::default(), Batch::new());
        let (edges, no_vertex) = (self.graph.edges.len(), self.graph.no_vertex());
        if rigour == Rigour::Canonical {
            self.graph.edges.iter_mut().for_each(|edge| edge.set_certificate([no_vertex; 2]));
        }
        for start in (0..edges).step_by(RUN) {
            let run = self.list(level, start..edges.min(start + RUN), &mut by_length);
            match rigour {
                Rigour::Fast => {
                    dispatch!(level, simd => self.search_fast(simd, tree, run, &mut batch))?
                }
                Rigour::Canonical => {
                    dispatch!(level, simd => self.search_exactly(simd, tree, run, known))?
                }
            }
        }
        Ok(())
    }

    /// Those of these edges that may die, longest first. Tags the rows of their ends.
    fn list<'b>(
        &mut self,
        level: Level,
        indices: Range<usize>,
        by_length: &'b mut LengthSort,
    ) -> &'b [Search] {
        let (graph, tags) = (&self.graph, &mut self.tags);
        let (edges, is_tagged) =
            (&graph.edges[indices.clone()], &mut self.is_tagged[..graph.points.len()]);
        // A tile's edges go by their first end, and rows that are read in order are prefetched.
        let end = self.next_to_tag.max(edges[edges.len() - 1].ends[0].0 + 1);
        tag(level, graph, tags, is_tagged, std::mem::replace(&mut self.next_to_tag, end)..end);
        by_length.sort(graph.points, (indices.start, edges), |edge| {
            let ([a, b], state) = (edge.ends, edge.state);
            !state.is_certain()
                && state != EdgeState::GONE
                && [a, b].into_iter().all(|end| {
                    is_tagged[end.index()] || {
                        tag(level, graph, tags, is_tagged, end.0..end.0 + 1);
                        is_tagged[end.index()]
                    }
                })
        })
    }

    #[inline(always)]
    fn search_fast<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        mut run: &[Search],
        batch: &mut Batch,
    ) -> Result<()> {
        while !(run.is_empty() && self.again.is_empty()) {
            let waiting = self.again.len().saturating_sub(BATCH);
            let again = &self.again[waiting..];
            let (fresh, rest) = run.split_at(run.len().min(BATCH - again.len()));
            run = rest;
            batch.fill(self.tags.of(simd, &self.graph), again, fresh);
            self.again.truncate(waiting);
            batch.search(simd, &self.graph, tree)?;
            // Certificates go first, while the edges from their first end are sure to be live.
            let mut tagged = self.tags.of(simd, &self.graph);
            for (search @ Search { ends: [a, b], .. }, [c, d]) in batch.certified() {
                if tagged.has_edge(b, c) && tagged.has_edge(b, d) {
                    tagged.certify([a, b], [c, d]);
                } else {
                    self.again.push(search);
                }
            }
            for search in batch.dead() {
                tagged.remove(search.ends, &mut self.again);
            }
            let edges = &mut *self.graph.edges;
            batch.dead().for_each(|search| edges[search.edge.index()].state = EdgeState::GONE);
        }
        Ok(())
    }

    #[inline(always)]
    fn search_exactly<S: Simd>(
        &mut self,
        simd: S,
        tree: &mut PointTree,
        run: &[Search],
        known: &[[LocalVertex; 2]],
    ) -> Result<()> {
        let (mut run, mut listed) = (run.iter().copied(), Vec::new());
        while let Some(search) = self.again.pop().or_else(|| run.next()) {
            let (Search { edge, ends }, no_vertex) = (search, self.graph.no_vertex());
            let earlier = known.get(edge.index()).copied().unwrap_or([no_vertex; 2]);
            listed.clear();
            self.tags.of(simd, &self.graph).list_shared(ends, true, &mut listed);
            let finding = if earlier.iter().all(|apex| listed.contains(apex)) {
                Finding::Certificate(earlier)
            } else {
                certificate::search_exactly(&self.graph, tree, ends, &listed)?
            };
            match finding {
                Finding::Certificate(apexes) => {
                    self.graph.edges[edge.index()].set_certificate(apexes);
                    self.tags.of(simd, &self.graph).certify(ends, apexes);
                }
                Finding::HullEdge => {}
                Finding::Dead => {
                    self.graph.edges[edge.index()].state = EdgeState::GONE;
                    self.tags.of(simd, &self.graph).remove(ends, &mut self.again);
                }
            }
        }
        Ok(())
    }
}

/// Tags the rows of those of these vertices that are complete, and have no tags yet.
#[cold]
fn tag(level: Level, graph: &View, tags: &mut Tags, is_tagged: &mut [bool], vertices: Range<u32>) {
    dispatch!(level, simd => for vertex in vertices.map(LocalVertex) {
        if graph.is_complete(vertex) && !std::mem::replace(&mut is_tagged[vertex.index()], true) {
            tags.add_row(simd, graph, vertex);
        }
    });
}
