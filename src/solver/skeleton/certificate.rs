//! Looks for a certificate of an edge `ab`: empty triangles `abc` and `bad` of live edges in which
//! `ab` is locally minimal, as their quadrilateral is not convex or `cd` is the longer diagonal.

use fearless_simd::{f32x8, mask32x8, prelude::*, u64x4};

use super::graph::{LocalVertex, View};
use super::point_tree::PointTree;
use crate::error::Result;
use crate::geometry::{Segment, compare_lengths, on_open_segment, orient};
use crate::simd::set_bits;

/// A neighbour's offset from `a`.
pub(super) type Offset = [f32; 2];
/// The offsets of all neighbours, by their index in the row.
pub(super) type Offsets = [Offset; 256];
/// Fills the lanes that have no apex. NaN fails every comparison.
pub(super) const NO_OFFSET: Offset = [f32::NAN; 2];
/// Squared offsets in this range keep the products below in the normal range of f32.
pub(super) const MODERATE: std::ops::Range<f32> = 1e-30..1e34;

/// The outcome of a search.
pub(super) enum Finding {
    /// The left and the right apex.
    Certificate([LocalVertex; 2]),
    /// The edge is dead, unless it is on the hull.
    NoTriangleOnOneSide,
    Dead,
}

/// With ε = 2⁻²⁴, offsets are off by ε, so dot and cross products of `ab` and `ac` are by
/// 4ε|ab||ac|. The measure t/(|t| + |s|) of the angle at `a` is then off by 6ε, by 2ε more from its
/// own rounding, and by 8ε from the shift that tells the sides apart: half of this bound. At `b`
/// the products are off by 4ε(2|ab|² + |ab||bc|), so the bound grows by the factor 1 + |ab|/|bc|.
const ANGLE_ERROR: f32 = 1.0 / (1 << 19) as f32;
/// In a convex quadrilateral no side is longer than both diagonals together, so a squared `cd`
/// near the square of `ab` is off by under 32ε of it.
const LENGTH_ERROR: f32 = 1.0 / (1 << 17) as f32;
/// Added to one measure and taken from the other, so that no apex seems to lie inside a triangle
/// of the other side. It cancels in the sum for a left and a right apex.
const SIDE_SHIFT: f32 = 4.0;

/// Eight apexes. An angle's measure falls from 1 to -1 as the angle opens from 0 to π.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Lanes {
    x: [f32; 8],
    y: [f32; 8],
    at_a: [f32; 8],
    least_at_b: [f32; 8],
    most_at_b: [f32; 8],
    /// Which neighbour of `a` each is.
    indices: [u8; 8],
    /// A bit for each apex on that side of `ab` that is still in question.
    left: u8,
    right: u8,
}

impl Lanes {
    #[inline(always)]
    fn apex(&self, graph: &View, a: LocalVertex, lane: usize) -> LocalVertex {
        graph.neighbours(a)[usize::from(self.indices[lane])]
    }

    /// Whether the last apex comes after this neighbour of `a`.
    #[inline(always)]
    pub fn reaches_past(&self, index: usize) -> bool {
        usize::from(self.indices[7]) > index
    }

    /// `next_index` names a neighbour of `a` each time, or an offset that is `NO_OFFSET`.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &mut self,
        simd: S,
        offsets: &Offsets,
        mut next_index: impl FnMut() -> u8,
    ) {
        let mut halves = [[0u64; 4]; 2];
        for (pair, index) in halves.as_flattened_mut().iter_mut().zip(&mut self.indices) {
            *index = next_index();
            *pair = bytemuck::cast(offsets[usize::from(*index)]);
        }
        let low: f32x8<S> = u64x4::load_array(simd, halves[0]).bitcast();
        let (x, y) = low.deinterleave(u64x4::load_array(simd, halves[1]).bitcast::<f32x8<S>>());
        (self.x, self.y) = (x.to_array(), y.to_array());
    }
}

/// The fast search among the common neighbours in `vectors`. It may take a triangle for empty
/// that is not, but it misses no certificate.
#[inline(always)]
pub(super) fn search<S: Simd>(
    simd: S,
    graph: &View,
    ends: [LocalVertex; 2],
    edge: Offset,
    vectors: &mut [Lanes],
) -> Finding {
    if let Some(finding) = measure_angles(simd, graph, ends, edge, vectors) {
        return finding;
    }
    drop_occupied_triangles(simd, vectors);
    find_locally_minimal_pair(simd, graph, ends, edge, vectors)
}

/// Gives each apex its side and its angles at both ends. Returns a finding if that decides it.
#[inline(always)]
fn measure_angles<S: Simd>(
    simd: S,
    graph: &View,
    [a, b]: [LocalVertex; 2],
    [edge_x, edge_y]: Offset,
    vectors: &mut [Lanes],
) -> Option<Finding> {
    let square = edge_x * edge_x + edge_y * edge_y;
    let (mut any_left, mut any_right) = (0, 0);
    for lanes in vectors.iter_mut() {
        let (x, y) = (f32x8::load_array_ref(simd, &lanes.x), f32x8::load_array_ref(simd, &lanes.y));
        let along = x.mul_add(edge_x, y * edge_y);
        let mut side = y.mul_sub(edge_x, x * edge_y);
        let at_a = along / (along.abs() + side.abs());
        let back = f32x8::splat(simd, square) - along;
        let scale = f32x8::splat(simd, 1.0) / (back.abs() + side.abs() + square * 1e-7);
        let at_b = back * scale;
        let error = scale.mul_add(square * ANGLE_ERROR, ANGLE_ERROR);

        // An apex that is nearly on the line of `ab` gets its side from the exact predicate.
        let doubtful = at_a.abs().simd_gt(1.0 - ANGLE_ERROR).to_bitmask();
        if doubtful != 0 {
            let mut sides = side.to_array();
            for lane in set_bits(doubtful) {
                let [a, b, apex] = [a, b, lanes.apex(graph, a, lane)].map(|v| graph.point(v));
                if on_open_segment(a, b, apex) {
                    return Some(Finding::Dead);
                }
                let exact = orient(a, b, apex);
                sides[lane] = if exact == 0.0 { f32::NAN } else { exact.signum() as f32 };
            }
            side = f32x8::load_array(simd, sides);
        }
        // Zero times NaN takes a collinear apex out of every later comparison.
        let shift = f32x8::splat(simd, SIDE_SHIFT).copysign(side) + side * 0.0;
        (at_a + shift).store_array(&mut lanes.at_a);
        (at_b - shift - error).store_array(&mut lanes.least_at_b);
        (at_b - shift + error).store_array(&mut lanes.most_at_b);
        lanes.left = side.simd_gt(0.0).to_bitmask() as u8;
        lanes.right = side.simd_lt(0.0).to_bitmask() as u8;
        (any_left, any_right) = (any_left | lanes.left, any_right | lanes.right);
    }
    (any_left == 0 || any_right == 0).then_some(Finding::NoTriangleOnOneSide)
}

/// Drops each apex whose triangle surely holds another: one with a smaller angle at both ends.
#[inline(always)]
fn drop_occupied_triangles<S: Simd>(simd: S, vectors: &mut [Lanes]) {
    for index in 0..vectors.len() {
        let at_a = f32x8::load_array_ref(simd, &vectors[index].at_a) + 2.0 * ANGLE_ERROR;
        let at_b = f32x8::load_array_ref(simd, &vectors[index].most_at_b);
        let mut holds_point = mask32x8::splat(simd, false);
        for others in &*vectors {
            for (&other_a, &other_b) in others.at_a.iter().zip(&others.least_at_b) {
                holds_point |= at_a.simd_lt(other_a) & at_b.simd_lt(other_b);
            }
        }
        let empty = !(holds_point.to_bitmask() as u8);
        vectors[index].left &= empty;
        vectors[index].right &= empty;
    }
}

/// Tries each left apex `c` against eight right ones `d` at a time. Near-ties are decided exactly.
#[inline(always)]
fn find_locally_minimal_pair<S: Simd>(
    simd: S,
    graph: &View,
    [a, b]: [LocalVertex; 2],
    [edge_x, edge_y]: Offset,
    vectors: &[Lanes],
) -> Finding {
    let square = edge_x * edge_x + edge_y * edge_y;
    for lefts in vectors {
        for c in set_bits(lefts.left.into()).map(|lane| lane % 8) {
            for rights in vectors {
                let dx = f32x8::load_array_ref(simd, &rights.x) - lefts.x[c];
                let dy = f32x8::load_array_ref(simd, &rights.y) - lefts.y[c];
                let diagonal = dx.mul_add(dx, dy * dy);
                // Two angles make π or more when their measures add up to zero or less.
                let at_a = f32x8::load_array_ref(simd, &rights.at_a);
                let at_b = f32x8::load_array_ref(simd, &rights.least_at_b);
                let is_reflex = at_a.simd_le(2.0 * ANGLE_ERROR - lefts.at_a[c])
                    | at_b.simd_le(-lefts.least_at_b[c]);
                let may_hold = is_reflex | diagonal.simd_ge(square * (1.0 - LENGTH_ERROR));
                let may_hold = may_hold.to_bitmask() & u64::from(rights.right);
                if may_hold == 0 {
                    continue;
                }
                let holds = is_reflex | diagonal.simd_gt(square * (1.0 + LENGTH_ERROR));
                for d in set_bits(may_hold) {
                    let pair = [lefts.apex(graph, a, c), rights.apex(graph, a, d)];
                    let diagonal = |[p, q]: [_; 2]| Segment::new(graph.point(p), graph.point(q));
                    if holds.to_bitmask() >> d & 1 != 0
                        || compare_lengths(diagonal([a, b]), diagonal(pair)).is_lt()
                    {
                        return Finding::Certificate(pair);
                    }
                }
            }
        }
    }
    Finding::Dead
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
        apexes.filter(|&(_, point, _)| orient(a, b, point) * sign > 0.0).collect()
    };
    let (mut lefts, mut rights) = (on_side(1.0), on_side(-1.0));
    if lefts.is_empty() || rights.is_empty() {
        return Ok(Finding::NoTriangleOnOneSide);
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
