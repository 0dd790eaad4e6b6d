//! The half-edges of a face that is not simple, and the empty triangles that they form.

use std::ops::Range;

use super::corners::Corners;
use crate::collections::csr::Csr;
use crate::geometry::{Point, orient};
use crate::solver::budget::{Allowance, Cost, Halt, Step};

/// The operations for listing, sorting and measuring one half-edge.
const HALF_EDGE_WORK: u64 = 50;
/// The inner vertices in a half-edge's span of x that cost nothing extra. Looking at them takes
/// about as long as a solver is charged for the half-edge anyway.
const FREE_SPAN: u64 = 1200;

/// Every fixed edge, and every candidate in both directions. A half-edge is its index in
/// `leaving.items`.
pub(super) struct Graph<'a> {
    pub corners: &'a Corners<'a>,
    pub points: Vec<Point>,
    /// Each corner's index in the order by x, then y.
    ranks: Vec<u32>,
    /// The corners that each one's half-edges lead to.
    pub leaving: Csr<u32>,
    /// The half-edges into each corner, after the corners that they come from.
    arriving: Csr<(u32, u32)>,
    pub lengths: Vec<f64>,
    /// The number of inner vertices straight below each half-edge, negated if it runs leftwards.
    /// These add up around a triangle to minus the number inside it.
    shadows: Vec<i32>,
}

impl<'a> Graph<'a> {
    /// Pays for the graph of `corners`, and runs `task` on it.
    pub fn with<T>(
        corners: &Corners,
        allowance: &mut Allowance,
        task: impl FnOnce(&Graph, &mut Allowance) -> Step<T>,
    ) -> Step<T> {
        let half_edges = 2 * corners.face.candidates.len() + corners.vertices.len();
        if half_edges >= u32::MAX as usize {
            return Err(Halt::out_of_memory());
        }
        // Few edges have more inner vertices in their span of x than this.
        let shadowed = u64::from(corners.count() - corners.outer).isqrt() * 8;
        let bytes = 24 * half_edges + 64 * corners.vertices.len();
        allowance.pay(Cost { work: half_edges as u64 * (HALF_EDGE_WORK + shadowed), bytes })?;
        allowance.holding(bytes, |allowance| task(&Graph::new(corners, allowance)?, allowance))
    }

    fn new(corners: &'a Corners<'a>, allowance: &mut Allowance) -> Step<Self> {
        let count = corners.count();
        let points: Vec<_> = (0..count).map(|corner| corners.point(corner)).collect();
        let mut order: Vec<_> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a].compare(points[b]));
        let mut ranks = vec![0; points.len()];
        order.into_iter().zip(0..).for_each(|(corner, rank)| ranks[corner] = rank);
        let fixed_edges =
            (0..count).zip(corners.next.iter().copied()).filter(|(from, to)| from != to);
        let chords = corners.chords().flat_map(|(low, high)| [(low, high), (high, low)]);
        let leaving = Csr::sorted(points.len(), fixed_edges.chain(chords));
        let half_edges = (0..count).flat_map(|from| {
            leaving
                .of(from)
                .iter()
                .zip(leaving.range(from))
                .map(move |(&to, h)| (from, to, h as u32))
        });
        let arriving = half_edges.clone().map(|(from, to, half_edge)| (to, (from, half_edge)));
        let arriving = Csr::sorted(points.len(), arriving);

        let ends = half_edges.map(|(from, to, _)| (points[from as usize], points[to as usize]));
        let lengths = ends.clone().map(|(a, b)| a.distance(b)).collect();
        let shadows = shadows(&points[corners.outer as usize..], ends, allowance)?;
        Ok(Self { corners, points, ranks, leaving, arriving, lengths, shadows })
    }

    #[inline]
    pub fn half_edge(&self, from: u32, to: u32) -> Option<u32> {
        self.leaving.position(from, to).map(|position| position as u32)
    }

    /// Whether `a` comes before `b` by x, then y.
    #[inline]
    pub fn precedes(&self, a: u32, b: u32) -> bool {
        self.ranks[a as usize] < self.ranks[b as usize]
    }

    /// Calls `visit` with the tip and the three half-edges of each empty triangle left of the
    /// half-edge `base` from `a` to `b`, if the tip is among `tips`. Returns the steps taken.
    #[inline(always)]
    pub fn triangles_on(
        &self,
        [a, b]: [u32; 2],
        base: u32,
        tips: Range<u32>,
        mut visit: impl FnMut(u32, [u32; 3]),
    ) -> u64 {
        let (onward, back) = (self.leaving.of(b), self.arriving.of(a));
        let mut i = onward.partition_point(|&tip| tip < tips.start);
        let mut j = back.partition_point(|&(tip, _)| tip < tips.start);
        let (first, skipped) = (self.leaving.range(b).start, i + j);
        while let (Some(&tip), Some(&(other, closing))) = (onward.get(i), back.get(j))
            && tip.max(other) < tips.end
        {
            let half_edges = [base, (first + i) as u32, closing];
            if tip == other && self.is_empty([a, b, tip], half_edges) {
                visit(tip, half_edges);
            }
            i += usize::from(tip <= other);
            j += usize::from(other <= tip);
        }
        (i + j - skipped) as u64
    }

    /// Whether three half-edges run counter-clockwise around no vertex. The outer border cannot
    /// reach into them, because they meet at corners, not just at vertices.
    #[inline(always)]
    fn is_empty(&self, [a, b, c]: [u32; 3], half_edges: [u32; 3]) -> bool {
        let shadow = |i: usize| self.shadows[half_edges[i] as usize];
        let shadow = shadow(0) + shadow(1) + shadow(2);
        // An inner vertex at the bottom of the triangle lies below the opposite side.
        let is_low_inner_corner = |before: u32, corner: u32, after: u32| {
            corner >= self.corners.outer
                && self.precedes(before, corner)
                && self.precedes(corner, after)
        };
        let at = |corner: u32| self.points[corner as usize];
        let has_no_vertex = shadow == 0
            || shadow == -1
                && (is_low_inner_corner(a, b, c)
                    || is_low_inner_corner(b, c, a)
                    || is_low_inner_corner(c, a, b));
        has_no_vertex && orient(at(a), at(b), at(c)) > 0.0
    }
}

/// For each of `edges`, the number of `inner` points straight below it, negated if it runs
/// leftwards.
fn shadows(
    inner: &[Point],
    edges: impl Iterator<Item = (Point, Point)>,
    allowance: &mut Allowance,
) -> Step<Vec<i32>> {
    let mut inner = inner.to_vec();
    inner.sort_unstable_by(|a, b| a.compare(*b));
    inner.dedup();
    let mut unused_credit = 0;
    let shadow = |(from, to): (Point, Point)| {
        let (left, right, sign) =
            if from.compare(to).is_lt() { (from, to, 1) } else { (to, from, -1) };
        let after_left = &inner[inner.partition_point(|p| p.compare(left).is_le())..];
        let span = &after_left[..after_left.partition_point(|p| p.compare(right).is_lt())];
        let credit = unused_credit + FREE_SPAN;
        unused_credit = credit.saturating_sub(span.len() as u64);
        allowance.pay_work((span.len() as u64).saturating_sub(credit))?;
        Ok(sign * span.iter().filter(|&&p| orient(left, right, p) < 0.0).count() as i32)
    };
    edges.map(shadow).collect()
}
