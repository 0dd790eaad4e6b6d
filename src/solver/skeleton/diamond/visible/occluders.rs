//! The constraints near a source, and what they hide from it.
//!
//! They are gathered once for a group of sources. Each source takes them in as its search widens.
//! It tests a point against eight at a time, and enters in a table the range beyond which they hide
//! all of a bin.

use fearless_simd::{f32x8, prelude::*};

use crate::error::Result;
use crate::geometry::{Point, Rect, on_open_segment, orient, segments_cross};
use crate::simd::set_bits;
use crate::solver::constraints::ConstraintTree;
use crate::solver::skeleton::diamond::nearby::LocalFrame;
use crate::solver::skeleton::diamond::opened::Source;
use crate::solver::skeleton::diamond::reach::{self, ANGLE_ERROR, BEARINGS_PER_BIN, BINS, OPEN};

/// In the frame: all constraints within this distance of a group are gathered.
const RADIUS: f64 = 1.42;
/// The sources of a group with more are deferred.
const MAX_GATHERED: usize = 4096;
const LANES: usize = 8;
/// An offset is off by 2⁻¹⁴ of its length. So is its product with a unit vector, and by a few 2⁻²⁴.
const OFFSET_ERROR: f32 = 1.0 / 8192.0;
/// Covers an offset's error in a squared distance, 2⁻¹³, and the rounding of a box to f32.
const SQUARE_MARGIN: f32 = 1.01;
/// `ANGLE_ERROR` in bearings, of which there are at most 64 to a radian, four times over.
const BEARING_MARGIN: f64 = 256.0 * ANGLE_ERROR;

/// Whether a constraint meets the line of sight anywhere but at the two ends of that.
#[inline]
pub(super) fn hides([a, b]: [Point; 2], source: Point, point: Point) -> bool {
    let is_in_line = |end| on_open_segment(source, point, end);
    a != point && b != point && segments_cross(source, point, a, b)
        || is_in_line(a)
        || is_in_line(b)
}

/// A constraint as a source sees it, with all lengths times a scale.
pub(super) struct Occluder {
    /// The right end, then the left one.
    pub ends: [Point; 2],
    offsets: [Point; 2],
    lengths: [f64; 2],
    /// The unit normal of its line, away from the source, and the distance of that line.
    normal: Point,
    distance: f64,
}

impl Occluder {
    #[inline]
    pub fn new([a, b]: [Point; 2], source: Point, scale: f64) -> Self {
        let ends = if orient(source, a, b) > 0.0 { [a, b] } else { [b, a] };
        let offset =
            |end: Point| Point::new((end.x - source.x) * scale, (end.y - source.y) * scale);
        let offsets = ends.map(offset);
        let lengths = offsets.map(|offset| offset.distance(Point::default()));
        let ([right, left], inverse) = (ends, a.distance(b).recip());
        let normal = Point::new((left.y - right.y) * inverse, (right.x - left.x) * inverse);
        let nearer = offsets[usize::from(lengths[1] < lengths[0])];
        let distance = normal.x * nearer.x + normal.y * nearer.y;
        Self { ends, offsets, lengths, normal, distance }
    }

    /// `distance` is the product of two vectors that are each within 5·2⁻⁵³, so it is off by less.
    #[inline]
    fn distance_error(&self) -> f64 {
        self.lengths[0].min(self.lengths[1]) * 16.0 * f64::EPSILON
    }

    /// No ray that meets it within `angle` of a unit `direction` does so further away than this.
    #[inline]
    pub fn distance_towards(&self, direction: Point, angle: f64) -> f64 {
        let cosine = self.normal.x * direction.x + self.normal.y * direction.y - angle;
        let (farthest, distance) =
            (self.lengths[0].max(self.lengths[1]), self.distance + self.distance_error());
        if distance < farthest * cosine { distance / cosine } else { farthest }
    }
}

/// Where an occluder ends within a bin, and the last border between bins that it covers.
#[derive(Clone, Copy, Default)]
struct Joint {
    vertex: Point,
    border: usize,
    /// It is no further than this between the two.
    range: u8,
}

pub(super) struct Occluders<'a> {
    pub constraints: ConstraintTree<'a>,
    frame: LocalFrame,
    bounds: Rect,
    is_gathered: bool,
    /// The constraints in `bounds`, and their boxes in the frame.
    gathered: Vec<[Point; 2]>,
    boxes: Vec<[f32; 4]>,
    source: Point,
    /// The squared gap from the source to each box, and the gap below which all are taken in.
    gaps: Vec<f32>,
    taken_below: f32,
    taken: Vec<[Point; 2]>,
    /// For each: the unit vectors to its right and left end, its normal, and its distance.
    columns: Vec<[[f32; LANES]; 7]>,
    distance_error: f32,
    /// The range beyond which each bin is hidden.
    hidden: [u8; BINS],
    /// The nearest right end and the nearest left end in each bin, and a bit for those in use.
    joints: [[Joint; BINS]; 2],
    has_joint: [u64; 2],
}

impl<'a> Occluders<'a> {
    pub fn new(constraints: ConstraintTree<'a>) -> Self {
        Self {
            constraints,
            frame: LocalFrame::default(),
            bounds: Rect::EMPTY,
            is_gathered: false,
            gathered: Vec::new(),
            boxes: Vec::new(),
            source: Point::default(),
            gaps: Vec::new(),
            taken_below: 0.0,
            taken: Vec::new(),
            columns: Vec::new(),
            distance_error: 0.0,
            hidden: [OPEN; BINS],
            joints: [[Joint::default(); BINS]; 2],
            has_joint: [0; 2],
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

    /// Returns false if there are too many constraints around the source.
    pub fn begin_source(&mut self, source: &Source) -> Result<bool> {
        let Self { gathered, boxes, bounds, frame, .. } = self;
        if !std::mem::replace(&mut self.is_gathered, true) {
            gathered.clear();
            self.constraints.any(&|node| node.intersects(bounds), &mut |constraint| {
                gathered.extend(constraint.meets(bounds).then_some(constraint.ends));
                gathered.len() > MAX_GATHERED
            })?;
            boxes.clear();
            boxes.extend(gathered.iter().map(|&ends| {
                let Rect { min, max } = Rect::around(ends);
                let ([min_x, min_y], [max_x, max_y]) = (frame.apply(min), frame.apply(max));
                [min_x, min_y, max_x, max_y]
            }));
        }
        if gathered.len() > MAX_GATHERED {
            return Ok(false);
        }
        let [x, y] = source.local;
        self.gaps.clear();
        self.gaps.extend(boxes.iter().map(|&[min_x, min_y, max_x, max_y]| {
            let greater = |a: f32, b: f32| if a > b { a } else { b };
            let dx = greater(greater(min_x - x, x - max_x), 0.0);
            let dy = greater(greater(min_y - y, y - max_y), 0.0);
            dx * dx + dy * dy
        }));
        self.taken.clear();
        self.columns.clear();
        (self.source, self.taken_below, self.distance_error) = (source.point, 0.0, 0.0);
        (self.hidden, self.has_joint) = ([OPEN; BINS], [0; 2]);
        Ok(true)
    }

    /// Takes in all that could hide a point within this squared distance, but for the source's own.
    /// Returns the range beyond which each bin is hidden.
    #[inline(always)]
    pub fn take_in(&mut self, distance_squared: f32) -> [u8; BINS] {
        let new = self.taken_below..distance_squared * SQUARE_MARGIN;
        self.taken_below = new.end.max(new.start);
        for first in (0..self.gaps.len()).step_by(64) {
            let gaps = self.gaps[first..].iter().take(64).enumerate();
            let is_new = |gap: f32| (gap >= new.start) & (gap < new.end);
            let bits = gaps.fold(0, |bits, (bit, &gap)| bits | u64::from(is_new(gap)) << bit);
            for ends in set_bits(bits).map(|bit| first + bit) {
                let ends = self.gathered[ends];
                if !ends.contains(&self.source) {
                    let occluder = Occluder::new(ends, self.source, self.frame.scale);
                    self.add_lane(&occluder);
                    self.close_bins(&occluder);
                }
            }
        }
        self.hidden
    }

    fn add_lane(&mut self, occluder: &Occluder) {
        let Occluder { ends, offsets: [right, left], lengths, normal, distance } = *occluder;
        let lane = self.taken.len() % LANES;
        if lane == 0 {
            // A line that is infinitely far hides nothing.
            let unused = |row| [if row == 6 { f32::INFINITY } else { 0.0 }; LANES];
            self.columns.push(std::array::from_fn(unused));
        }
        let [a, b] = lengths.map(f64::recip);
        let values =
            [right.x * a, right.y * a, left.x * b, left.y * b, normal.x, normal.y, distance];
        let columns = &mut self.columns[self.taken.len() / LANES];
        columns.iter_mut().zip(values).for_each(|(column, value)| column[lane] = value as f32);
        self.taken.push(ends);
        self.distance_error = self.distance_error.max(occluder.distance_error() as f32);
    }

    /// Enters the bins that the occluder covers, alone or with one that it joins.
    fn close_bins(&mut self, occluder: &Occluder) {
        let per_bin = BEARINGS_PER_BIN as f64;
        let bearings = occluder.offsets.map(|offset| reach::bearing_of(offset.x, offset.y));
        let [start, end] = bearings;
        let end = if end < start { end + per_bin * BINS as f64 } else { end };
        // The borders between bins that it covers with room for the error of a point's bearing.
        let first = ((start + BEARING_MARGIN) / per_bin) as usize + 1;
        let last = ((end - BEARING_MARGIN) / per_bin) as usize;
        // It spans less than half a turn, unless rounding has swapped the ends of one seen edge-on.
        if last < first || last - first > BINS / 2 {
            return;
        }
        let range_of =
            |distance: f64| reach::range_of((distance * distance) as f32 * SQUARE_MARGIN);
        let borders = &*reach::BIN_BORDERS;
        let range_at = |border: usize| {
            range_of(occluder.distance_towards(borders[border % BINS], 2.0 * ANGLE_ERROR))
        };
        let at_first = range_at(first);
        let mut at_last = at_first;
        for bin in first..last {
            let range = std::mem::replace(&mut at_last, range_at(bin + 1)).max(at_last);
            self.hidden[bin % BINS] = self.hidden[bin % BINS].min(range);
        }
        for (side, border, range) in [(0, first, at_first), (1, last, at_last)] {
            let range = range.max(range_of(occluder.lengths[side]));
            let joint = Joint { vertex: occluder.ends[side], border, range };
            self.join(side, (bearings[side] / per_bin) as usize % BINS, joint);
        }
    }

    fn join(&mut self, side: usize, bin: usize, joint: Joint) {
        let has_joint = self.has_joint.map(|bits| bits >> bin & 1 != 0);
        let other = self.joints[1 - side][bin];
        if has_joint[1 - side] && other.vertex == joint.vertex {
            let [next, previous] = if side == 0 { [joint, other] } else { [other, joint] };
            let bins = next.border.wrapping_sub(previous.border) % BINS;
            for bin in (previous.border..previous.border + bins).map(|bin| bin % BINS) {
                self.hidden[bin] = self.hidden[bin].min(next.range.max(previous.range));
            }
        }
        if !has_joint[side] || joint.range < self.joints[side][bin].range {
            self.joints[side][bin] = joint;
            self.has_joint[side] |= 1 << bin;
        }
    }

    /// Whether those taken in hide the point with this offset. Doubts are decided exactly.
    #[inline(always)]
    pub fn hide<S: Simd>(
        &self,
        simd: S,
        [x, y]: [f32; 2],
        mut point: impl FnMut() -> Result<Point>,
    ) -> Result<bool> {
        let error = (x.abs() + y.abs()) * OFFSET_ERROR + self.distance_error;
        for (columns, taken) in self.columns.iter().zip(self.taken.chunks(LANES)) {
            let [right_x, right_y, left_x, left_y, normal_x, normal_y, distance] = columns;
            let past_right =
                f32x8::load_array_ref(simd, right_x) * y - f32x8::load_array_ref(simd, right_y) * x;
            let before_left =
                f32x8::load_array_ref(simd, left_y) * x - f32x8::load_array_ref(simd, left_x) * y;
            let behind = f32x8::load_array_ref(simd, normal_x) * x
                + f32x8::load_array_ref(simd, normal_y) * y
                - f32x8::load_array_ref(simd, distance);
            let depth = past_right.min(before_left).min(behind);
            let doubts = depth.simd_ge(-error).to_bitmask() & ((1 << taken.len()) - 1);
            if doubts == 0 {
                continue;
            }
            if depth.simd_gt(error).any_true() {
                return Ok(true);
            }
            let point = point()?;
            if set_bits(doubts).any(|lane| hides(taken[lane], self.source, point)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Any constraint that hides a point, however far that is.
    pub fn find_hiding(&mut self, point: Point) -> Result<Option<[Point; 2]>> {
        let (source, sight) = (self.source, Rect::around([self.source, point]));
        let is_hiding = |ends| Rect::around(ends).intersects(&sight) && hides(ends, source, point);
        if self.bounds.contains(point) {
            return Ok(self.gathered.iter().copied().find(|&ends| is_hiding(ends)));
        }
        self.constraints.find_along([source, point], is_hiding)
    }
}
