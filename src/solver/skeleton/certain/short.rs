//! The rule for certain edges on a ring of up to 16 complete neighbours, in one vector of f32.
//! Wherever rounding leaves a doubt, the edge counts as crossed, and so stays undecided.

use fearless_simd::{f32x16, prelude::*};

use crate::simd::set_bits;
use crate::solver::skeleton::graph::{LocalVertex, View};
use crate::solver::skeleton::neighbours::Marks;
use crate::solver::skeleton::rings::{CROSS_ERROR, SHORT_ROW, ShortRing};

/// Marks the certain edges of `a`. Returns false, with nothing marked, if a neighbour is not complete.
#[inline(always)]
pub(super) fn mark<S: Simd>(
    simd: S,
    graph: &mut View,
    marks: &mut Marks,
    a: LocalVertex,
    ring: &ShortRing,
) -> bool {
    let neighbours = graph.neighbours(a);
    let len = neighbours.len();
    if !neighbours.iter().fold(true, |all, &vertex| all & graph.is_complete(vertex)) {
        return false;
    }
    // A chord is a live edge between two neighbours. They form a bit matrix, four rows to a word.
    // Each pair is needed once, and a chord to the next neighbour in the ring crosses nothing.
    let mut chords = [0; SHORT_ROW / 4];
    marks.set(neighbours);
    for (c, &vertex) in neighbours[..len - 2].iter().enumerate() {
        let later = marks.shared_with(graph, vertex) & !0 << (c + 2);
        chords[c / 4 % (SHORT_ROW / 4)] |= later << (c % 4 * SHORT_ROW);
    }
    chords[0] &= !(1 << (len - 1));
    marks.clear_row(graph, a);

    let (x, y) = (f32x16::load_array_ref(simd, &ring.x), f32x16::load_array_ref(simd, &ring.y));
    let (sizes, all) = (x.abs() + y.abs(), (1u64 << len) - 1);
    let mut crossed = 0;
    for (word, &bits) in chords[..(len - 2).div_ceil(4)].iter().enumerate() {
        for bit in set_bits(bits) {
            let (c, d) = ((4 * word + bit / SHORT_ROW) % SHORT_ROW, bit % SHORT_ROW);
            let ([c_x, c_y], [d_x, d_y]) = ([ring.x[c], ring.y[c]], [ring.x[d], ring.y[d]]);
            // How far left of `cd` the centre is, and each neighbour. The second is a sum of three
            // cross products, each with 2ε more from the sums, which `CROSS_ERROR` has room for.
            let centre = c_x * d_y - c_y * d_x;
            let left = y * (d_x - c_x) - x * (d_y - c_y) + centre;
            let span = sizes.as_slice()[c] + sizes.as_slice()[d];
            let centre_error = sizes.as_slice()[c] * sizes.as_slice()[d] * CROSS_ERROR;
            let error = sizes * (span * CROSS_ERROR) + centre_error;
            // A neighbour in between that is not crossed lies in the triangle, which rules it out.
            let (inner, outer) = ((1 << d) - (2 << c), all & !((2 << d) - (1 << c)));
            let crosses_inner =
                (centre >= -centre_error) & (inner & left.simd_gt(error).to_bitmask() == 0);
            let crosses_outer =
                (centre <= centre_error) & (outer & left.simd_lt(-error).to_bitmask() == 0);
            crossed |= (u64::from(crosses_inner) * inner) | (u64::from(crosses_outer) * outer);
        }
    }
    for (index, id) in graph.edge_ids[graph.rows[a.index()].half_edges()].iter().enumerate() {
        graph.edges[id.index()].state.mark_certain_if(crossed >> index & 1 == 0);
    }
    true
}
