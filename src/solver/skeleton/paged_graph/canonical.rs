//! Brings a paged graph to its canonical form, a piece at a time.
//!
//! The rules have one fixed point, in whatever order they are applied. Those at a vertex read only
//! its own edges, its neighbours' edges, and the certain edges across its own. So a *piece* is some
//! *blocks* of consecutive rows with just these edges, and the rules do for its blocks all that they
//! would do in the whole graph. A block is due again when another piece changes one of those edges.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::PagedGraph;
use crate::error::Result;
use crate::geometry::{Point, Rect};
use crate::solver::budget::Limits;
use crate::solver::skeleton::blocks::PointBlocks;
use crate::solver::skeleton::canonical::canonicalise;
use crate::solver::skeleton::edge_state::EdgeState;
use crate::solver::skeleton::graph::{Edge, Graph, LocalVertex, Status};
use crate::solver::skeleton::point_tree::PointTree;
use crate::solver::skeleton::residual::ResidualVertex;
use crate::solver::skeleton::segment_tree::SegmentTree;

/// A block has this many times fewer rows than a piece has edges.
const EDGES_PER_BLOCK_ROW: usize = 128;

/// The rows of an edge's ends, and its state.
type RowEdge = ([u32; 2], EdgeState);

struct Piece {
    /// Rising.
    blocks: Vec<usize>,
    edges: Vec<RowEdge>,
    /// The ends of the edges, by rising row.
    vertices: Vec<(u32, ResidualVertex, Status)>,
}

struct Blocks<'g, 'a> {
    graph: &'g mut PagedGraph<'a>,
    rows_each: usize,
    /// The box of each block's edges, as its diagonal.
    tree: SegmentTree,
    due: BTreeSet<usize>,
}

impl PagedGraph<'_> {
    /// Every undecided edge must start in an unfinished face. Runs on the current rayon pool.
    pub fn canonicalise(&mut self, store: &dyn PointBlocks) -> Result<()> {
        let paging = self.paging;
        let work = |piece: Piece| piece.apply_rules(store, &paging.limits);
        paging.work_through(&mut Blocks::of(self)?, Blocks::next_piece, work, Blocks::keep)
    }
}

impl<'g, 'a> Blocks<'g, 'a> {
    fn of(graph: &'g mut PagedGraph<'a>) -> Result<Self> {
        let rows_each = graph.paging.piece_size.div_ceil(EDGES_PER_BLOCK_ROW);
        let mut bounds = vec![Rect::EMPTY; graph.rows.len().div_ceil(rows_each)];
        let mut due = BTreeSet::new();
        for row in 0..graph.rows.len() as u32 {
            graph.paging.limits.check_stop()?;
            let block = row as usize / rows_each;
            bounds[block] = bounds[block].including(graph.point(row)?);
            for half in graph.live_half_edges(row)? {
                bounds[block] = bounds[block].including(graph.point(half.to)?);
                due.extend((!half.state.is_certain()).then_some(block));
            }
        }
        let tree = SegmentTree::new(bounds.iter().map(|rect| [rect.min, rect.max]).collect());
        Ok(Self { graph, rows_each, tree, due })
    }

    fn rows_of(&self, block: usize) -> Range<u32> {
        let [start, end] =
            [block, block + 1].map(|block| self.graph.rows.len().min(block * self.rows_each));
        start as u32..end as u32
    }

    /// Adds the blocks whose box `is_near`.
    fn find_near(&self, is_near: impl Fn(&Rect) -> bool, found: &mut BTreeSet<usize>) {
        self.tree.search(|bounds, block| {
            let is_near = is_near(bounds);
            found.extend(block.filter(|_| is_near));
            is_near
        });
    }

    /// A complete vertex and its neighbours. Nothing for a deferred one, where no rule is applied.
    fn neighbourhood(&mut self, row: u32) -> Result<Vec<u32>> {
        if self.graph.vertex(row)?.is_deferred() {
            return Ok(Vec::new());
        }
        Ok(self.graph.live_half_edges(row)?.iter().map(|half| half.to).chain([row]).collect())
    }

    fn next_piece(&mut self) -> Result<Option<Piece>> {
        let (mut blocks, mut edges, mut complete) = (Vec::new(), Vec::new(), FxHashSet::default());
        while edges.len() + complete.len() < self.graph.paging.piece_size
            && let Some(block) = self.due.pop_first()
        {
            blocks.push(block);
            for own in self.rows_of(block) {
                for row in self.neighbourhood(own)? {
                    if !self.graph.vertex(row)?.is_deferred() && complete.insert(row) {
                        let live = self.graph.live_half_edges(row)?.into_iter();
                        let new = live.filter(|half| !complete.contains(&half.to));
                        edges.extend(new.map(|half| ([row, half.to], half.state)));
                    }
                }
            }
        }
        if blocks.is_empty() {
            return Ok(None);
        }
        self.add_crossing_edges(&complete, &mut edges)?;

        let mut rows: Vec<_> = edges.iter().flat_map(|edge| edge.0).collect();
        rows.sort_unstable();
        rows.dedup();
        let describe = |row| {
            let vertex = self.graph.vertex(row)?;
            let lesser = if vertex.is_deferred() { Status::Deferred } else { Status::Foreign };
            Ok((row, vertex, if complete.contains(&row) { Status::Complete } else { lesser }))
        };
        let vertices = rows.into_iter().map(describe).collect::<Result<_>>()?;
        Ok(Some(Piece { blocks, edges, vertices }))
    }

    /// Adds the certain edges without a `complete` end that cross an undecided one of `edges`.
    fn add_crossing_edges(
        &mut self,
        complete: &FxHashSet<u32>,
        edges: &mut Vec<RowEdge>,
    ) -> Result<()> {
        let undecided = edges.iter().filter(|edge| !edge.1.is_certain());
        let undecided = undecided.map(|edge| self.segment(edge.0)).collect::<Result<_>>()?;
        let (undecided, mut near) = (SegmentTree::new(undecided), BTreeSet::new());
        // A piece's own box would be far too large where the Hilbert curve leaps across the void.
        let meets_undecided = |bounds: &Rect| {
            let mut meets = false;
            undecided.search(|node, edge| {
                let is_near = !meets && node.intersects(bounds);
                meets |= is_near && edge.is_some();
                is_near
            });
            meets
        };
        self.find_near(meets_undecided, &mut near);
        for block in near {
            for row in self.rows_of(block).filter(|row| !complete.contains(row)) {
                for half in self.graph.live_half_edges(row)? {
                    if half.state.is_certain() && row < half.to && !complete.contains(&half.to) {
                        let [a, b] = self.segment([row, half.to])?;
                        edges.extend(
                            undecided.crosses(a, b).then_some(([row, half.to], half.state)),
                        );
                    }
                }
            }
        }
        Ok(())
    }

    fn segment(&mut self, [a, b]: [u32; 2]) -> Result<[Point; 2]> {
        Ok([self.graph.point(a)?, self.graph.point(b)?])
    }

    /// Takes over the edges that a piece of these `blocks` has decided.
    fn keep(&mut self, (blocks, decided): (Vec<usize>, Vec<RowEdge>)) -> Result<()> {
        let (mut affected, rows_each) = (BTreeSet::new(), self.rows_each);
        for (ends, state) in decided {
            if self.graph.decide(ends, state)? {
                for end in ends {
                    let rows = self.neighbourhood(end)?;
                    affected.extend(rows.into_iter().map(|row| row as usize / rows_each));
                }
                if state.is_certain() {
                    let bounds = Rect::around(self.segment(ends)?);
                    self.find_near(|block| block.intersects(&bounds), &mut affected);
                }
            }
        }
        self.due.extend(affected.into_iter().filter(|block| blocks.binary_search(block).is_err()));
        Ok(())
    }
}

impl Piece {
    /// Returns its blocks, and the edges that have been decided.
    fn apply_rules(
        self,
        store: &dyn PointBlocks,
        limits: &Limits,
    ) -> Result<(Vec<usize>, Vec<RowEdge>)> {
        let Self { blocks, edges, vertices } = self;
        if edges.iter().all(|edge| edge.1.is_certain()) {
            return Ok((blocks, Vec::new()));
        }
        let mut graph = Graph::new(None);
        graph.clear(0..store.point_count());
        for &(_, vertex, status) in &vertices {
            graph.add_vertex(vertex.id(), vertex.point, status);
        }
        let local = |row| LocalVertex(vertices.partition_point(|vertex| vertex.0 < row) as u32);
        for (edge, &(ends, state)) in graph.edges.append(edges.len())?.iter_mut().zip(&edges) {
            *edge = Edge::new(ends.map(local), state);
        }
        canonicalise(crate::simd::level(), &mut PointTree::new(store), &mut graph, limits)?;
        let changed = edges.iter().zip(graph.edges.iter()).filter(|(old, new)| old.1 != new.state);
        Ok((blocks, changed.map(|(old, new)| (old.0, new.state)).collect()))
    }
}
