//! For each direction of the reach table, the range beyond which constraints hide all of it.

use super::occluder::Occluder;
use crate::geometry::Point;
use crate::solver::skeleton::diamond::reach::{self, ANGLE_ERROR, BEARINGS_PER_BIN, BINS, OPEN};

/// `ANGLE_ERROR` in bearings, of which there are at most 64 to a radian, four times over.
const BEARING_MARGIN: f64 = 256.0 * ANGLE_ERROR;
/// A point's squared distance is off by 2⁻¹³ at most.
const SQUARE_MARGIN: f32 = 1.001;

/// Where an occluder ends within a bin, and the last border between bins that it covers.
#[derive(Clone, Copy, Default)]
pub(super) struct Joint {
    pub vertex: Point,
    border: usize,
    /// It is no further than this between the two.
    pub range: u8,
}

impl Joint {
    /// The bins from its border to the one past `bin`, for a right end (side 0) or a left one. An
    /// edge in them passes the vertex closely, or else meets the occluder.
    pub fn bins_around(&self, side: usize, bin: usize) -> impl Iterator<Item = usize> + use<> {
        let (first, end) =
            if side == 0 { (bin + BINS - 1, self.border) } else { (self.border, bin + 2) };
        (first..first + end.wrapping_sub(first) % BINS).map(|bin| bin % BINS)
    }
}

pub(super) struct HiddenBins {
    pub ranges: [u8; BINS],
    /// The nearest right end and the nearest left end in each bin, and a bit for those in use.
    pub joints: [[Joint; BINS]; 2],
    pub has_joint: [u64; 2],
}

impl HiddenBins {
    pub fn new() -> Self {
        Self { ranges: [OPEN; BINS], joints: [[Joint::default(); BINS]; 2], has_joint: [0; 2] }
    }

    pub fn clear(&mut self) {
        (self.ranges, self.has_joint) = ([OPEN; BINS], [0; 2]);
    }

    /// Enters the bins that the occluder covers, alone or with one that it joins.
    pub fn add(&mut self, occluder: &Occluder) {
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
            self.ranges[bin % BINS] = self.ranges[bin % BINS].min(range);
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
                self.ranges[bin] = self.ranges[bin].min(next.range.max(previous.range));
            }
        }
        if !has_joint[side] || joint.range < self.joints[side][bin].range {
            self.joints[side][bin] = joint;
            self.has_joint[side] |= 1 << bin;
        }
    }
}
