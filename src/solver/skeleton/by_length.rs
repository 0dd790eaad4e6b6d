//! Sorts a row by the length of its edges, roughly, so that the LMT loop can take long edges first.
//! Only its speed depends on the order.

use bytemuck::Zeroable;
use fearless_simd::{i32x16, prelude::*};

use super::graph::{EdgeId, LocalVertex, View};

/// A longer row is left as it is.
const LONGEST: usize = 64;

pub(super) struct LengthSort {
    keys: [i32; LONGEST],
    ranks: [i32; LONGEST],
    halves: [(LocalVertex, EdgeId); LONGEST],
}

impl LengthSort {
    pub fn new() -> Self {
        let halves = [(LocalVertex(0), EdgeId::zeroed()); LONGEST];
        Self { keys: [0; LONGEST], ranks: [0; LONGEST], halves }
    }

    /// Ranks each half-edge by counting the shorter ones, which needs no branch.
    #[inline(always)]
    pub fn sort<S: Simd>(&mut self, simd: S, graph: &mut View, vertex: LocalVertex) {
        let (centre, half_edges) = (graph.point(vertex), graph.rows[vertex.index()].half_edges());
        let len = half_edges.len();
        if len > LONGEST {
            return;
        }
        let (targets, ids) =
            (&mut graph.targets[half_edges.clone()], &mut graph.edge_ids[half_edges]);
        let Self { keys, ranks, halves } = self;
        for index in 0..len {
            let square = centre.distance_squared(graph.points[targets[index].index()]);
            // The bits of a positive float sort as it does, and the index makes the keys distinct.
            keys[index] = (square.to_bits() >> 32) as i32 & !(LONGEST as i32 - 1) | index as i32;
            halves[index] = (targets[index], ids[index]);
        }
        for start in (0..len).step_by(32) {
            let low = i32x16::from_slice(simd, &keys[start..start + 16]);
            let high = i32x16::from_slice(simd, &keys[start + 16..start + 32]);
            let [mut low_ranks, mut high_ranks] = [i32x16::splat(simd, 0); 2];
            for &other in &keys[..len] {
                low_ranks -= low.simd_gt(other).to_vector();
                high_ranks -= high.simd_gt(other).to_vector();
            }
            low_ranks.store_slice(&mut ranks[start..start + 16]);
            high_ranks.store_slice(&mut ranks[start + 16..start + 32]);
        }
        for (&rank, &half) in ranks.iter().zip(&halves[..len]) {
            (targets[rank as usize], ids[rank as usize]) = half;
        }
    }
}
