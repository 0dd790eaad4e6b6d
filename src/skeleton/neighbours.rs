//! The neighbours of the vertex in hand, numbered so that sets of them fit a word.

use super::graph::{LocalVertex, ROW_STEP, View};

/// Positions from 1 up to this fit a mask. Bit 0 collects the vertices that are no neighbours.
pub(super) const MASK_POSITIONS: usize = 63;

/// For each vertex of a graph, its position among the neighbours counted from 1, or 0.
pub(super) struct Positions(Vec<u32>);

impl Positions {
    /// With room for `View::nobody` and `View::everybody`.
    pub fn new(graph: &View) -> Self {
        let mut positions = vec![0; graph.everybody().index() + 1];
        positions[graph.everybody().index()] = u32::MAX;
        Self(positions)
    }

    #[inline(always)]
    pub fn number(&mut self, neighbours: &[LocalVertex]) {
        (1..).zip(neighbours).for_each(|(position, vertex)| self.0[vertex.index()] = position);
    }

    #[inline(always)]
    pub fn forget(&mut self, neighbours: &[LocalVertex]) {
        neighbours.iter().for_each(|vertex| self.0[vertex.index()] = 0);
    }

    #[inline(always)]
    pub fn of(&self, vertex: LocalVertex) -> u32 {
        self.0[vertex.index()]
    }

    /// Bit p - 1 is set if `vertex` has an edge to the neighbour at position p. There must be at
    /// most `MASK_POSITIONS` neighbours.
    #[inline(always)]
    pub fn shared_with(&self, graph: &View, vertex: LocalVertex) -> u64 {
        let row = graph.rows[vertex.index()];
        let padded = (row.len as usize).next_multiple_of(ROW_STEP);
        let steps = graph.targets[row.start as usize..][..padded].as_chunks::<ROW_STEP>().0;
        let mut mask = 0;
        for step in steps {
            for target in step {
                mask |= 1u64.wrapping_shl(self.0[target.index()]);
            }
        }
        mask >> 1
    }
}
