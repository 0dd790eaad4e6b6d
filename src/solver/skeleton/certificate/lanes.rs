//! The fast search for certificates, in f32, for eight edges at a time: one to a vector lane.
//!
//! It tests a triangle's emptiness against the other apexes only. So it may take a triangle for
//! empty that is not, but it misses no certificate. Edges with about as many apexes go together,
//! and no branch depends on one edge's points, except for doubts.

use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*, u32x8};

use super::{Finding, Search};
use crate::geometry::{Point, Segment, compare_lengths, on_open_segment, orient};
use crate::simd::set_bits;
use crate::solver::skeleton::graph::{LocalVertex, View};

pub(in crate::solver::skeleton) const LANES: usize = 8;
const INDEX_BITS: u32 = 7;
const MAX_APEXES: usize = 1 << INDEX_BITS;
/// Squared offsets in this range keep the products below in the normal range of f32.
const MODERATE: std::ops::Range<f32> = 1e-30..1e34;

/// With ε = 2⁻²⁴, offsets are off by ε, so dot and cross products of `ab` and `ac` are by
/// 4ε|ab||ac|. The measure t/(|t| + |s|) of the angle at `a` is then off by 6ε, by 2ε more from its
/// own rounding, and by 8ε from the shift that tells the sides apart: half of this bound. At `b`
/// the products are off by 4ε(2|ab|² + |ab||bc|), so the bound grows by the factor 1 + |ab|/|bc|.
const ANGLE_ERROR: f32 = 1.0 / (1 << 19) as f32;
/// In a convex quadrilateral no side is longer than both diagonals together, so a squared `cd`
/// near the square of `ab` is off by under 32ε of it.
const LENGTH_ERROR: f32 = 1.0 / (1 << 17) as f32;
/// A pair whose diagonals are this near is decided exactly. It covers every pair that only
/// `LENGTH_ERROR` let through.
const NEAR_TIE: f32 = 2.0 * LENGTH_ERROR;
/// Added to one measure and taken from the other, so that no apex seems to lie inside a triangle
/// of the other side. It cancels in the sum for a left and a right apex.
const SIDE_SHIFT: f32 = 4.0;

/// An apex's *key* is one of these three, plus under 2²⁷: the top 12 bits of the square of its
/// triangle's longer side, above its index in the field of its side. So the wrapping sum of two
/// keys is below `LEFT` just if they are a left and a right apex of empty triangles. The least such
/// sum names the pair with the shortest edges, which are the likeliest to stay live.
const LEFT: u32 = 1 << 29;
const RIGHT: u32 = LEFT.wrapping_neg();
const UNUSABLE: u32 = 0b101 << 28;

/// Where an edge's apexes are: in `lanes` of the 32 targets from the half-edge `first` on, or, with
/// no lanes, from `first` on in a list.
#[derive(Clone, Copy, Default)]
pub(in crate::solver::skeleton) struct ApexList {
    pub first: u32,
    pub lanes: u32,
    pub count: u32,
}

impl ApexList {
    pub fn to_vec(self, graph: &View, list: &[LocalVertex]) -> Vec<LocalVertex> {
        let first = self.first as usize;
        match self.lanes {
            0 => list.iter().skip(first).take(self.count as usize).copied().collect(),
            lanes => set_bits(lanes.into()).map(|lane| graph.targets[first + lane]).collect(),
        }
    }
}

/// One apex of each edge. An angle's measure falls from 1 to -1 as the angle opens from 0 to π.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Apexes {
    /// The offsets from `a`. A lane without an apex holds NaN, which fails every comparison.
    x: [f32; LANES],
    y: [f32; LANES],
    at_a: [f32; LANES],
    least_at_b: [f32; LANES],
    most_at_b: [f32; LANES],
    keys: [u32; LANES],
}

/// The same as it is gathered.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Gathered {
    offsets: [[f32; 2]; LANES],
    vertices: [u32; LANES],
}

/// A bit for each lane that has an edge, in one of the three.
pub(in crate::solver::skeleton) struct Findings {
    pub certified: u8,
    pub dead: u8,
    /// These need [`Lanes::decide_doubt`].
    pub doubtful: u8,
    /// The left and the right apexes of the certificates.
    pub pairs: [[u32; LANES]; 2],
}

/// What the angles alone show, with a bit for each lane.
#[derive(Clone, Copy, Default)]
struct Sides {
    /// An apex is so near the line of `ab` that its side is in doubt.
    nearly_collinear: u8,
    /// The edge runs through an apex.
    blocked: u8,
    one_sided: u8,
    /// Too many apexes, or offsets too large or small for f32.
    out_of_range: u8,
}

pub(in crate::solver::skeleton) struct Lanes {
    gathered: [Gathered; MAX_APEXES],
    apexes: [Apexes; MAX_APEXES],
    ends: [[LocalVertex; 2]; LANES],
    counts: [u32; LANES],
    /// The offsets of the far ends `b`, and their squared lengths.
    edges: [[f32; 2]; LANES],
    squares: [f32; LANES],
    filled: u8,
    sides: Sides,
}

impl Lanes {
    pub fn new() -> Self {
        Self {
            gathered: [Gathered::default(); MAX_APEXES],
            apexes: [Apexes::default(); MAX_APEXES],
            ends: Default::default(),
            counts: [0; LANES],
            edges: [[1.0; 2]; LANES],
            squares: [0.0; LANES],
            filled: 0,
            sides: Sides::default(),
        }
    }

    /// Puts up to `LANES` edges in the lanes.
    #[inline(always)]
    pub fn gather<'a>(
        &mut self,
        graph: &View,
        searches: impl ExactSizeIterator<Item = &'a (Search, ApexList)>,
        list: &[LocalVertex],
    ) {
        let (points, targets) = (graph.points, &*graph.targets);
        (self.counts, self.filled) = ([0; LANES], ((1u32 << searches.len()) - 1) as u8);
        for (lane, &(Search { ends, .. }, apexes)) in (0..LANES).zip(searches) {
            let (a, first) = (points[ends[0].index()], apexes.first as usize);
            let offset = |point: Point| [(point.x - a.x) as f32, (point.y - a.y) as f32];
            self.edges[lane] = offset(points[ends[1].index()]);
            (self.ends[lane], self.counts[lane]) = (ends, apexes.count);
            let put = |(gathered, apex): (&mut Gathered, LocalVertex)| {
                gathered.offsets[lane] = offset(points[apex.index()]);
                gathered.vertices[lane] = apex.0;
            };
            if apexes.lanes != 0 {
                let targets = &targets[first..first + 32];
                let apexes = set_bits(apexes.lanes.into()).map(|lane| targets[lane % 32]);
                self.gathered.iter_mut().zip(apexes).for_each(put);
            } else if apexes.count != 0 {
                let apexes = list[first..first + apexes.count as usize].iter().copied();
                self.gathered.iter_mut().zip(apexes).for_each(put);
            }
        }
    }

    /// Searches the edges that were gathered.
    #[inline(always)]
    pub fn search<S: Simd>(&mut self, simd: S, graph: &View) -> Findings {
        let counts = u32x8::load_array_ref(simd, &self.counts);
        let count = MAX_APEXES.min(counts.reduce_max() as usize);
        let mut sides = self.measure_angles::<S, false>(simd, graph, count);
        if sides.nearly_collinear != 0 {
            sides = self.measure_angles::<S, true>(simd, graph, count);
        }
        sides.out_of_range |= counts.simd_gt(MAX_APEXES as u32).to_bitmask() as u8;
        self.sides = sides;
        self.drop_occupied_triangles(simd, count);
        let best = self.find_locally_minimal_pairs(simd, count);
        let (pairs, is_near_tie) = self.pick_pairs(simd, best, count);
        let has_pair = best.simd_lt(LEFT).to_bitmask() as u8;
        let doubtful =
            sides.blocked | sides.one_sided | sides.out_of_range | (has_pair & is_near_tie);
        let sure = self.filled & !doubtful;
        Findings {
            certified: sure & has_pair,
            dead: sure & !has_pair,
            doubtful: self.filled & doubtful,
            pairs,
        }
    }

    /// Gives each apex its side, its angles at both ends, and its key. An apex that is nearly on
    /// the line of `ab` gets its side from the exact predicate if `IS_EXACT`; otherwise the result
    /// is of no use. The quick copy has no call, and so keeps its values in registers.
    #[inline(always)]
    fn measure_angles<S: Simd, const IS_EXACT: bool>(
        &mut self,
        simd: S,
        graph: &View,
        count: usize,
    ) -> Sides {
        let (edge_x, edge_y) = columns(simd, &self.edges);
        let square = edge_x * edge_x + edge_y * edge_y;
        square.store_array(&mut self.squares);
        let counts = u32x8::load_array_ref(simd, &self.counts).bitcast::<i32x8<S>>();
        let mut out_of_range = square.simd_lt(MODERATE.start) | square.simd_gt(MODERATE.end);
        let [mut has_left, mut has_right, mut nearly_collinear] = [mask32x8::splat(simd, false); 3];
        let (mut blocked, mut index) = (0, i32x8::splat(simd, 0));
        for (apex, gathered) in self.apexes[..count].iter_mut().zip(&self.gathered) {
            let (x, y) = columns(simd, &gathered.offsets);
            // A float with all bits set is NaN.
            let x: f32x8<S> =
                (x.bitcast::<i32x8<S>>() | index.simd_ge(counts).to_vector()).bitcast();
            let size = x.mul_add(x, y * y);
            out_of_range |= size.simd_lt(MODERATE.start) | size.simd_gt(MODERATE.end);
            let along = x.mul_add(edge_x, y * edge_y);
            let mut side = y.mul_sub(edge_x, x * edge_y);
            let at_a = along / (along.abs() + side.abs());
            let back = square - along;
            let scale = f32x8::splat(simd, 1.0) / (back.abs() + side.abs() + square * 1e-7);
            let at_b = back * scale;
            let error = scale.mul_add(square * ANGLE_ERROR, ANGLE_ERROR);

            let is_doubtful = at_a.abs().simd_gt(1.0 - ANGLE_ERROR);
            nearly_collinear |= is_doubtful;
            let mut shift = f32x8::splat(simd, SIDE_SHIFT).copysign(side);
            if IS_EXACT && is_doubtful.any_true() {
                let (lanes, mut sides) = (is_doubtful.to_bitmask(), side.to_array());
                blocked |= decide_sides(graph, &self.ends, &gathered.vertices, lanes, &mut sides);
                side = f32x8::load_array(simd, sides);
                // Zero times NaN takes a collinear apex out of every later comparison.
                shift = f32x8::splat(simd, SIDE_SHIFT).copysign(side) + side * 0.0;
            }
            (apex.x, apex.y) = (x.to_array(), y.to_array());
            (at_a + shift).store_array(&mut apex.at_a);
            (at_b - shift - error).store_array(&mut apex.least_at_b);
            (at_b - shift + error).store_array(&mut apex.most_at_b);

            let (is_left, is_right) = (side.simd_gt(0.0), side.simd_lt(0.0));
            (has_left, has_right) = (has_left | is_left, has_right | is_right);
            let longer: u32x8<S> = size.max(size + (back - along)).bitcast();
            let length = (longer >> (19 - 2 * INDEX_BITS)) & (0xFFF << (2 * INDEX_BITS));
            let field: u32x8<S> = index.bitcast();
            let kind = is_right.select(field + RIGHT, u32x8::splat(simd, UNUSABLE));
            (is_left.select((field << INDEX_BITS) + LEFT, kind) + length)
                .store_array(&mut apex.keys);
            index += 1;
        }
        Sides {
            nearly_collinear: nearly_collinear.to_bitmask() as u8,
            blocked,
            one_sided: !((has_left & has_right).to_bitmask() as u8),
            out_of_range: out_of_range.to_bitmask() as u8,
        }
    }

    /// Drops each apex whose triangle surely holds another: one with a smaller angle at both ends.
    #[inline(always)]
    fn drop_occupied_triangles<S: Simd>(&mut self, simd: S, count: usize) {
        let apexes = &mut self.apexes[..count];
        for index in 0..count {
            let at_a = f32x8::load_array_ref(simd, &apexes[index].at_a) + 2.0 * ANGLE_ERROR;
            let at_b = f32x8::load_array_ref(simd, &apexes[index].most_at_b);
            let mut holds_point = mask32x8::splat(simd, false);
            for other in &*apexes {
                holds_point |= at_a.simd_lt(f32x8::load_array_ref(simd, &other.at_a))
                    & at_b.simd_lt(f32x8::load_array_ref(simd, &other.least_at_b));
            }
            let keys = &mut apexes[index].keys;
            holds_point
                .select(u32x8::splat(simd, UNUSABLE), u32x8::load_array_ref(simd, keys))
                .store_array(keys);
        }
    }

    /// Tries all pairs of apexes. Returns the least sum of keys among those that may be certificates.
    #[inline(always)]
    fn find_locally_minimal_pairs<S: Simd>(&self, simd: S, count: usize) -> u32x8<S> {
        let surely_shorter = f32x8::load_array_ref(simd, &self.squares) * (1.0 - LENGTH_ERROR);
        let mut best = u32x8::splat(simd, u32::MAX);
        for (index, c) in self.apexes[..count].iter().enumerate().skip(1) {
            let (x, y) = (f32x8::load_array_ref(simd, &c.x), f32x8::load_array_ref(simd, &c.y));
            // Two angles make π or more when their measures add up to zero or less.
            let at_a = f32x8::splat(simd, 2.0 * ANGLE_ERROR) - f32x8::load_array_ref(simd, &c.at_a);
            let at_b = -f32x8::load_array_ref(simd, &c.least_at_b);
            let keys = u32x8::load_array_ref(simd, &c.keys);
            for d in &self.apexes[..index] {
                let dx = x - f32x8::load_array_ref(simd, &d.x);
                let dy = y - f32x8::load_array_ref(simd, &d.y);
                let flips = dx.mul_add(dx, dy * dy).simd_lt(surely_shorter)
                    & at_a.simd_lt(f32x8::load_array_ref(simd, &d.at_a))
                    & at_b.simd_lt(f32x8::load_array_ref(simd, &d.least_at_b));
                let sum = keys + u32x8::load_array_ref(simd, &d.keys);
                best = best.min(sum | flips.to_vector().bitcast::<u32x8<S>>());
            }
        }
        best
    }

    /// The apexes that the sums of keys name, and a bit for each lane whose diagonals nearly tie.
    #[inline(always)]
    fn pick_pairs<S: Simd>(
        &self,
        simd: S,
        best: u32x8<S>,
        count: usize,
    ) -> ([[u32; LANES]; 2], u8) {
        let field = MAX_APEXES as u32 - 1;
        let mut wanted = [(best >> INDEX_BITS) & field, best & field];
        let (mut pairs, zero) = ([u32x8::splat(simd, 0); 2], f32x8::splat(simd, 0.0));
        let (mut xs, mut ys) = ([zero; 2], [zero; 2]);
        for (apex, gathered) in self.apexes[..count].iter().zip(&self.gathered) {
            for side in 0..2 {
                let is_wanted = wanted[side].simd_eq(0);
                let vertices = u32x8::load_array_ref(simd, &gathered.vertices);
                pairs[side] = is_wanted.select(vertices, pairs[side]);
                xs[side] = is_wanted.select(f32x8::load_array_ref(simd, &apex.x), xs[side]);
                ys[side] = is_wanted.select(f32x8::load_array_ref(simd, &apex.y), ys[side]);
                wanted[side] -= 1;
            }
        }
        let (dx, dy) = (xs[0] - xs[1], ys[0] - ys[1]);
        let square = f32x8::load_array_ref(simd, &self.squares);
        let is_near_tie = (dx.mul_add(dx, dy * dy) - square).abs().simd_le(square * NEAR_TIE);
        ([pairs[0].to_array(), pairs[1].to_array()], is_near_tie.to_bitmask() as u8)
    }

    /// Finishes the search of a doubtful lane, with exact comparisons where it must. None if f32
    /// cannot take the edge.
    #[inline(never)]
    pub fn decide_doubt(&self, graph: &View, lane: usize) -> Option<Finding> {
        let (has, ends) = (|lanes: u8| lanes >> lane & 1 != 0, self.ends[lane]);
        if has(self.sides.out_of_range) {
            return None;
        } else if has(self.sides.blocked) {
            return Some(Finding::Dead);
        } else if has(self.sides.one_sided) {
            return Some(Finding::one_sided(graph, ends));
        }
        let on_side = |kind: u32| {
            let apexes = self.apexes[..self.counts[lane] as usize].iter().zip(&self.gathered);
            apexes.filter(move |(apex, _)| apex.keys[lane] >> 28 == kind >> 28)
        };
        let segment = |[p, q]: [LocalVertex; 2]| Segment::new(graph.point(p), graph.point(q));
        for (c, left) in on_side(LEFT) {
            for (d, right) in on_side(RIGHT) {
                let is_convex = 2.0 * ANGLE_ERROR - c.at_a[lane] < d.at_a[lane]
                    && -c.least_at_b[lane] < d.least_at_b[lane];
                let pair = [left, right].map(|gathered| LocalVertex(gathered.vertices[lane]));
                if !is_convex || compare_lengths(segment(ends), segment(pair)).is_lt() {
                    return Some(Finding::Certificate(pair));
                }
            }
        }
        Some(Finding::Dead)
    }
}

#[inline(always)]
fn columns<S: Simd>(simd: S, offsets: &[[f32; 2]; LANES]) -> (f32x8<S>, f32x8<S>) {
    let (low, high) = offsets.as_flattened().split_at(LANES);
    f32x8::from_slice(simd, low).deinterleave(f32x8::from_slice(simd, high))
}

/// Sets the `doubtful` lanes of `sides` to ±1, or to NaN for an apex on the line. Returns a bit for
/// each edge that runs through its apex.
#[cold]
fn decide_sides(
    graph: &View,
    ends: &[[LocalVertex; 2]; LANES],
    apexes: &[u32; LANES],
    doubtful: u64,
    sides: &mut [f32; LANES],
) -> u8 {
    let mut blocked = 0;
    for lane in set_bits(doubtful) {
        let [a, b] = ends[lane].map(|end| graph.point(end));
        let apex = graph.point(LocalVertex(apexes[lane]));
        blocked |= u8::from(on_open_segment(a, b, apex)) << lane;
        let exact = orient(a, b, apex);
        sides[lane] = if exact == 0.0 { f32::NAN } else { exact.signum() as f32 };
    }
    blocked
}
