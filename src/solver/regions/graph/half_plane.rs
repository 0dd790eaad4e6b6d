//! Skips through a long list of half-edges, sixteen at a time.
//!
//! An edge across water has hundreds of half-edges beside it but seldom more than three empty
//! triangles. The next one's apex is the next half-edge that ends beyond a line through the edge's
//! far end.

use fearless_simd::{f32x16, prelude::*};

use super::{Graph, HalfEdge, Side};
use crate::geometry::Point;
use crate::simd::dispatch;

pub(in crate::solver::regions) const LANES: usize = 16;
/// With ε = 2⁻²⁴, offsets of at most 1 and a normal whose parts add up to 1, the two products are
/// off by 3ε together, and their sum and the threshold by ε each. This is over three times that.
///
/// Scaling is done in f64, where any coordinates in range are safe, and leaves no value above 1. So
/// nothing overflows an f32, and what underflows is off by less than 2⁻¹²⁶.
const MARGIN: f64 = 1e-6;

/// The ends of one vertex's half-edges, as scaled offsets. The list is there twice, so that a turn
/// need not wrap, between runs of padding. Fixed edges and padding are NaN, which always passes the
/// filter.
pub(in crate::solver::regions) struct HalfPlaneFilter {
    centre: Point,
    scale: f64,
    xs: Vec<f32>,
    ys: Vec<f32>,
}

impl HalfPlaneFilter {
    pub fn new(graph: &Graph, vertex: u32) -> Self {
        let (centre, half_edges) = (graph.at(vertex), graph.around(vertex));
        let offsets = half_edges.iter().map(|half_edge| {
            let end = graph.at(half_edge.to());
            [end.x - centre.x, end.y - centre.y]
        });
        let extent = offsets.clone().map(|[x, y]| x.abs() + y.abs());
        let scale = 1.0 / extent.fold(0.0, |most, size| if size > most { size } else { most });
        let [xs, ys] = [0, 1].map(|axis| {
            let mut column = Vec::with_capacity(2 * (half_edges.len() + LANES));
            column.extend([f32::NAN; LANES]);
            column.extend(offsets.clone().zip(half_edges).map(|(offset, half_edge)| {
                if half_edge.has(HalfEdge::FIXED) {
                    f32::NAN
                } else {
                    (offset[axis] * scale) as f32
                }
            }));
            column.extend_from_within(LANES..);
            column.extend([f32::NAN; LANES]);
            column
        });
        Self { centre, scale, xs, ys }
    }

    /// How many half-edges, from the one at `index` on and turning to `side`, are not fixed and
    /// surely do not end on that side of the line from `a` to `b`.
    pub fn skip(&self, index: usize, side: Side, a: Point, b: Point) -> usize {
        let sign = if side == Side::Left { 1.0 } else { -1.0 };
        let unit = sign / ((b.x - a.x).abs() + (b.y - a.y).abs());
        let normal = [(a.y - b.y) * unit, (b.x - a.x) * unit];
        let level = normal[0] * (a.x - self.centre.x) + normal[1] * (a.y - self.centre.y);
        let threshold = (level * self.scale - MARGIN) as f32;
        let normal = normal.map(|part| part as f32);
        dispatch!(crate::simd::level(), simd => self.count_below(simd, index, side, normal, threshold))
    }

    /// Counts the leading ends whose product with `normal` is below `threshold`. The padding ends
    /// the loop at the latest.
    #[inline(always)]
    fn count_below<S: Simd>(
        &self,
        simd: S,
        index: usize,
        side: Side,
        normal: [f32; 2],
        threshold: f32,
    ) -> usize {
        let second_copy = self.xs.len() / 2 - LANES;
        let mut skipped = 0;
        loop {
            let start = match side {
                Side::Left => LANES + index + skipped,
                Side::Right => second_copy + index + 1 - skipped,
            };
            let x = f32x16::from_slice(simd, &self.xs[start..start + LANES]);
            let y = f32x16::from_slice(simd, &self.ys[start..start + LANES]);
            // Not fused, so that every processor counts the same steps.
            let below = (x * normal[0] + y * normal[1]).simd_lt(threshold).to_bitmask() as u16;
            if below != u16::MAX {
                let run =
                    if side == Side::Left { below.trailing_ones() } else { below.leading_ones() };
                return skipped + run as usize;
            }
            skipped += LANES;
        }
    }
}
