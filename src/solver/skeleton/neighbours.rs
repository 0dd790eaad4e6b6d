//! Finds the common neighbours of two vertices without a search.
//!
//! Each neighbour of the first vertex gets its own bit, in a table over all vertices. OR-ing the
//! table along the second vertex's row then gives their common neighbours, as one word.

use super::graph::{LocalVertex, ROW_STEP, View};

/// Up to this many neighbours are marked with a bit each, and more with their position.
const MASKED_NEIGHBOURS: usize = 64;

/// For each vertex of a graph, a mark that is zero unless it is a neighbour.
pub(super) struct Marks(Vec<u64>);

impl Marks {
    pub fn new(graph: &View) -> Self {
        // The length is a power of two, so that a mask can stand in for the bounds check.
        Self(vec![0; (graph.no_vertex().index() + 1).next_power_of_two()])
    }

    #[inline(always)]
    pub fn set(&mut self, neighbours: &[LocalVertex]) {
        let mask = self.0.len() - 1;
        let marks = &mut self.0[..=mask];
        if neighbours.len() <= MASKED_NEIGHBOURS {
            let mut bit = 1;
            for vertex in neighbours {
                marks[vertex.index() & mask] = bit;
                bit <<= 1;
            }
        } else {
            (1..).zip(neighbours).for_each(|(position, vertex)| marks[vertex.index()] = position);
        }
    }

    #[inline(always)]
    pub fn clear_row(&mut self, graph: &View, vertex: LocalVertex) {
        let mask = self.0.len() - 1;
        let marks = &mut self.0[..=mask];
        for step in steps(graph, vertex) {
            step.iter().for_each(|target| marks[target.index() & mask] = 0);
        }
    }

    /// The index of `vertex` among the `count` neighbours that were set.
    #[inline(always)]
    pub fn index_of(&self, vertex: LocalVertex, count: usize) -> Option<usize> {
        let mark = self.0[vertex.index()];
        let index = if count <= MASKED_NEIGHBOURS {
            mark.trailing_zeros().into()
        } else {
            mark.wrapping_sub(1)
        };
        (mark != 0).then_some(index as usize)
    }

    /// A bit for each of at most `MASKED_NEIGHBOURS` neighbours to which `vertex` has an edge.
    #[inline(always)]
    pub fn shared_with(&self, graph: &View, vertex: LocalVertex) -> u64 {
        let mask = self.0.len() - 1;
        let marks = &self.0[..=mask];
        let mut shared = 0;
        for step in steps(graph, vertex) {
            // The marks have no bit in common, so both operations are unions. Mixing them keeps the
            // compiler from using gather instructions, which are several times slower.
            for [first, second] in step.as_chunks().0 {
                shared = (shared | marks[first.index() & mask]) ^ marks[second.index() & mask];
            }
        }
        shared
    }
}

#[inline(always)]
fn steps<'a>(graph: &'a View, vertex: LocalVertex) -> &'a [[LocalVertex; ROW_STEP]] {
    let row = graph.rows[vertex.index()];
    let first = row.start as usize / ROW_STEP;
    &graph.targets.as_chunks().0[first..first + (row.len as usize).div_ceil(ROW_STEP)]
}
