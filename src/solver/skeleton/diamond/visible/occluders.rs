//! The constraints near a source, and which nearby points they hide from it.
//!
//! They are gathered once for a group of sources. Each source takes them in as its search widens,
//! and tests its points against them in f32, eight at a time. Doubts are decided exactly.

use fearless_simd::{f32x8, i32x8, prelude::*};

use super::hidden_bins::HiddenBins;
use super::occluder::{Occluder, hides, reach_beside};
use super::wedge::Wedge;
use crate::error::Result;
use crate::geometry::{Point, Rect, orient};
use crate::simd::set_bits;
use crate::solver::constraints::{Constraint, ConstraintTree};
use crate::solver::skeleton::diamond::nearby::LocalFrame;
use crate::solver::skeleton::diamond::opened::Source;
use crate::solver::skeleton::diamond::reach::{BINS, OPEN};

/// In the frame: all constraints within this distance of a group are gathered.
const RADIUS: f64 = 1.42;
/// The sources of a group with more are deferred.
const MAX_GATHERED: usize = 4096;
pub(super) const LANES: usize = 8;
/// Offsets are off by 2⁻¹⁴ of their length, so a cross product with a unit vector is by 2⁻¹³. The
/// distance of a line has five roundings of the source's position, which is at most 500 times as
/// long as any offset, so a point's distance from it is off by under 2⁻¹² of the offset. This is twice that.
const OFFSET_ERROR: f32 = 1.0 / 2048.0;
/// Covers those errors in a squared distance.
const SQUARE_MARGIN: f32 = 1.01;
/// An end further than this from the group is drawn in, which turns no direction by even 2⁻²⁶.
const FARTHEST: f64 = (1u64 << 30) as f64;
/// The ends of a constraint that is further than 2.5 times its length close the bins between them.
const CLOSING_GAP_SQUARED: f32 = 6.0;

/// A constraint in the group's frame.
struct Gathered {
    ends: [Point; 2],
    local: [[f32; 2]; 2],
    /// The unit normal on its right, and the distance along that from the origin to its line.
    line: [f32; 3],
    length_squared: f32,
}

/// A constraint that the source has taken in.
struct Taken {
    ends: [Point; 2],
    /// Towards its right and its left end, each with |x| + |y| = 1.
    directions: [[f32; 2]; 2],
    /// The unit normal away from the source, and the distance along that to its line.
    line: [f32; 3],
}

pub(super) struct Occluders<'a> {
    pub constraints: ConstraintTree<'a>,
    frame: LocalFrame,
    bounds: Rect,
    is_gathered: bool,
    /// The constraints in `bounds`.
    gathered: Vec<Gathered>,
    /// For each: the least x and y of its box, then the greatest, then its line.
    columns: Vec<[[f32; LANES]; 7]>,
    /// The most by which f64 has misplaced any of those lines.
    line_error: f32,
    source: Source,
    /// A lower bound on the squared distance from the source to each.
    gaps: Vec<[f32; LANES]>,
    taken_below: f32,
    taken: Vec<Taken>,
    pub hidden: HiddenBins,
}

impl<'a> Occluders<'a> {
    pub fn new(constraints: ConstraintTree<'a>) -> Self {
        Self {
            constraints,
            frame: LocalFrame::default(),
            bounds: Rect::EMPTY,
            is_gathered: false,
            gathered: Vec::new(),
            columns: Vec::new(),
            line_error: 0.0,
            source: Source { id: 0, point: Point::default(), local: [0.0; 2] },
            gaps: Vec::new(),
            taken_below: 0.0,
            taken: Vec::new(),
            hidden: HiddenBins::new(),
        }
    }

    pub fn begin_group(&mut self, &Rect { min, max }: &Rect, frame: LocalFrame) {
        let margin = RADIUS / frame.scale;
        let (min, max) = (
            Point::new(min.x - margin, min.y - margin),
            Point::new(max.x + margin, max.y + margin),
        );
        (self.frame, self.bounds, self.is_gathered) = (frame, Rect { min, max }, false);
    }

    fn gather(&mut self) -> Result<()> {
        let Self { gathered, columns, bounds, frame, line_error, .. } = self;
        gathered.clear();
        columns.clear();
        (self.is_gathered, *line_error) = (true, 0.0);
        let mut add = |ends @ [a, b]: [Point; 2]| {
            let offsets = ends.map(|end| frame.offset(end));
            let sizes = offsets.map(|offset| offset.x.abs() + offset.y.abs());
            let local = [0, 1].map(|end| {
                let shrink = if sizes[end] > FARTHEST { FARTHEST / sizes[end] } else { 1.0 };
                [offsets[end].x, offsets[end].y].map(|part| (part * shrink) as f32)
            });
            let (length, nearer) = (a.distance(b), usize::from(sizes[1] < sizes[0]));
            let (x, y) = ((b.y - a.y) / length, (a.x - b.x) / length);
            let line =
                [x, y, x * offsets[nearer].x + y * offsets[nearer].y].map(|part| part as f32);
            // A product of two vectors that are each within 5·2⁻⁵³.
            *line_error = line_error.max((sizes[nearer] * 16.0 * f64::EPSILON) as f32);

            let lane = gathered.len() % LANES;
            if lane == 0 {
                // An unused lane has a box that is infinitely far.
                columns.push(std::array::from_fn(|row| {
                    [if row == 0 { f32::INFINITY } else { 0.0 }; LANES]
                }));
            }
            let Rect { min, max } = Rect::around(offsets);
            let corners = [min.x, min.y, max.x, max.y].map(|part| part as f32);
            let values = corners.into_iter().chain(line);
            let rows = &mut columns[gathered.len() / LANES];
            rows.iter_mut().zip(values).for_each(|(row, value)| row[lane] = value);
            let length_squared = (length * frame.scale).powi(2) as f32;
            gathered.push(Gathered { ends, local, line, length_squared });
            gathered.len() > MAX_GATHERED
        };
        let mut offer = |constraint: &Constraint| constraint.meets(bounds) && add(constraint.ends);
        self.constraints.any(&|node| node.intersects(bounds), &mut offer).map(drop)
    }

    /// Returns false if there are too many constraints around the source.
    #[inline(always)]
    pub fn begin_source<S: Simd>(&mut self, simd: S, source: &Source) -> Result<bool> {
        if !self.is_gathered {
            self.gather()?;
        }
        let [x, y] = source.local;
        self.gaps.resize(self.columns.len(), [0.0; LANES]);
        for (gaps, rows) in self.gaps.iter_mut().zip(&self.columns) {
            let [min_x, min_y, max_x, max_y, normal_x, normal_y, distance] = rows;
            let dx = (f32x8::load_array_ref(simd, min_x) - x)
                .max(-f32x8::load_array_ref(simd, max_x) + x);
            let dy = (f32x8::load_array_ref(simd, min_y) - y)
                .max(-f32x8::load_array_ref(simd, max_y) + y);
            let to_line = f32x8::load_array_ref(simd, normal_x) * x
                + f32x8::load_array_ref(simd, normal_y) * y
                - f32x8::load_array_ref(simd, distance);
            let (dx, dy) = (dx.max(0.0), dy.max(0.0));
            let to_line = (to_line.abs() - self.line_error).max(0.0);
            (dx * dx + dy * dy).max(to_line * to_line).store_array(gaps);
        }
        self.taken.clear();
        self.hidden.clear();
        (self.source, self.taken_below) = (*source, 0.0);
        // Lines that f64 has misplaced by more are not worth the trouble.
        Ok(self.gathered.len() <= MAX_GATHERED && self.line_error < OFFSET_ERROR)
    }

    /// Takes in all that could hide a point within `reach_squared`, but for the source's own.
    /// Returns false if one ends nearer than `closest_squared`, where offsets are too inexact.
    #[inline(always)]
    pub fn take_in<S: Simd>(&mut self, simd: S, reach_squared: f32, closest_squared: f32) -> bool {
        let (from, to) = (self.taken_below, reach_squared * SQUARE_MARGIN);
        let (Source { point: source, local: [x, y], .. }, mut is_exact) = (self.source, true);
        self.taken_below = to.max(from);
        for (first, gaps) in (0..).step_by(64).zip(self.gaps.chunks(64 / LANES)) {
            let mut new = 0;
            for (shift, gaps) in (0..).step_by(LANES).zip(gaps) {
                let gaps = f32x8::load_array_ref(simd, gaps);
                new |= (gaps.simd_ge(from) & gaps.simd_lt(to)).to_bitmask() << shift;
            }
            for index in set_bits(new) {
                let Gathered { ends, local, line, length_squared } = self.gathered[first + index];
                if ends.contains(&source) {
                    continue;
                }
                let is_reversed = orient(source, ends[0], ends[1]) < 0.0;
                let directions = [is_reversed, !is_reversed].map(|end| {
                    let (dx, dy) = (local[usize::from(end)][0] - x, local[usize::from(end)][1] - y);
                    is_exact &= dx * dx + dy * dy >= closest_squared;
                    let scale = (dx.abs() + dy.abs()).recip();
                    [dx * scale, dy * scale]
                });
                let sign = if is_reversed { -1.0 } else { 1.0 };
                let line = [line[0], line[1], line[2] - line[0] * x - line[1] * y];
                self.taken.push(Taken { ends, directions, line: line.map(|part| part * sign) });
                if gaps.as_flattened()[index] < length_squared * CLOSING_GAP_SQUARED {
                    self.hidden.add(&Occluder::new(ends, source, self.frame.scale));
                }
            }
        }
        is_exact
    }

    pub fn has_taken_any(&self) -> bool {
        !self.taken.is_empty()
    }

    /// A bit for each of eight offsets whose point is hidden by a constraint that has been taken in.
    /// NaN fills unused lanes.
    #[inline(always)]
    pub fn hide<S: Simd>(
        &self,
        simd: S,
        [x, y]: [&[f32; LANES]; 2],
        mut point_at: impl FnMut(usize) -> Result<Point>,
    ) -> Result<u64> {
        let (x, y) = (f32x8::load_array_ref(simd, x), f32x8::load_array_ref(simd, y));
        let error = (x.abs() + y.abs()) * OFFSET_ERROR + self.line_error;
        let (least, mut hidden) = (-error, 0);
        for taken in self.taken.chunks(i32::BITS as usize) {
            // How far each point is within a shadow, and a bit for each shadow that it may be in.
            let (mut deepest, mut shadows) = (least, i32x8::splat(simd, 0));
            for &Taken { directions: [right, left], line, .. } in taken.iter().rev() {
                let past_right = y.mul_sub(right[0], x * right[1]);
                let before_left = x.mul_sub(left[1], y * left[0]);
                let behind = x.mul_add(line[0], y.mul_sub(line[1], f32x8::splat(simd, line[2])));
                let depth = past_right.min(before_left).min(behind);
                deepest = deepest.max(depth);
                shadows = shadows + shadows - depth.simd_ge(least).to_vector();
            }
            hidden |= deepest.simd_gt(error).to_bitmask();
            for lane in set_bits(deepest.simd_gt(least).to_bitmask() & !hidden) {
                let (point, shadows) = (point_at(lane)?, shadows.as_slice()[lane] as u32);
                let is_hiding = |index: usize| hides(taken[index].ends, self.source.point, point);
                hidden |= u64::from(set_bits(shadows.into()).any(is_hiding)) << lane;
            }
        }
        Ok(hidden)
    }

    /// Shortens the `sides` that are still open where a constraint ends in plain view. The table
    /// cannot take that end for its own bins, not knowing on which side of it an edge passes.
    pub fn block_at_ends(&mut self, wedge: &Wedge, sides: &mut [[u8; BINS]; 2]) -> Result<()> {
        let source = self.source.point;
        for (side, reach) in sides.iter_mut().enumerate() {
            for bin in set_bits(self.hidden.has_joint[side]) {
                let joint = self.hidden.joints[side][bin];
                if joint.bins_around(side, bin).any(|bin| reach[bin] == OPEN)
                    && wedge.holds(source, bin, || Ok(joint.vertex))?
                    && self.find_hiding(joint.vertex)?.is_none()
                {
                    let range =
                        reach_beside(source, joint.vertex, self.frame.scale).max(joint.range);
                    joint.bins_around(side, bin).for_each(|bin| reach[bin] = reach[bin].min(range));
                }
            }
        }
        Ok(())
    }

    /// Any constraint that hides a point, however far that is.
    pub fn find_hiding(&mut self, point: Point) -> Result<Option<[Point; 2]>> {
        let (source, sight) = (self.source.point, Rect::around([self.source.point, point]));
        let is_hiding = |ends| Rect::around(ends).intersects(&sight) && hides(ends, source, point);
        if source.distance_squared(point) * self.frame.scale.powi(2) * f64::from(SQUARE_MARGIN)
            < self.taken_below.into()
        {
            return Ok(self.taken.iter().map(|taken| taken.ends).find(|&ends| is_hiding(ends)));
        }
        if self.bounds.contains(point) {
            return Ok(self.gathered.iter().map(|near| near.ends).find(|&ends| is_hiding(ends)));
        }
        self.constraints.find_along([source, point], is_hiding)
    }
}
