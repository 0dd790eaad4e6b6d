//! One constraint as a source sees it: what it hides, and how far away it is.

use crate::geometry::{Point, on_open_segment, orient, segments_cross};
use crate::solver::skeleton::diamond::reach;

/// Directions in a point's own bin and the next are within φ = 14.5° of it. So it blocks the edges
/// that are sin(α + φ)/sin α = 1.276 times as long. This is 4% over the square of that.
const STRETCH_SQUARED: f64 = 1.7;

/// The range beyond which the visible end of a constraint blocks one side of the edges that pass it
/// within its own bin or the next.
#[inline]
pub(super) fn reach_beside(source: Point, end: Point, scale: f64) -> u8 {
    reach::range_of((source.distance_squared(end) * scale * scale * STRETCH_SQUARED) as f32)
}

/// Whether a constraint meets the line of sight anywhere but at the two ends of that.
#[inline]
pub(super) fn hides([a, b]: [Point; 2], source: Point, point: Point) -> bool {
    let is_in_line = |end| orient(source, point, end) == 0.0 && on_open_segment(source, point, end);
    match (a == point, b == point) {
        (true, _) => is_in_line(b),
        (_, true) => is_in_line(a),
        _ => segments_cross(source, point, a, b) || is_in_line(a) || is_in_line(b),
    }
}

/// All lengths are times a scale.
pub(super) struct Occluder {
    /// The right end, then the left one.
    pub ends: [Point; 2],
    pub offsets: [Point; 2],
    pub lengths: [f64; 2],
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
