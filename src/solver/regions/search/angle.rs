//! Directions as approximate angles, in 256ths of a turn from the positive x axis.
//!
//! A cubic stands in for the arctangent on each eighth of the circle. It rises strictly and is exact
//! at both ends, so it orders directions truly, up to rounding. It uses no fused operation, so every
//! processor gives the same bits.

/// The units in a turn.
pub(super) const TURN: usize = 256;
/// The most by which the cubic is off, in those units: 0.0016 radians.
pub(super) const ANGLE_ERROR: f64 = 0.066;
/// The diamond's base angle π/4.6 in those units, rounded down.
pub(super) const BASE_ANGLE: f64 = 27.82;

macro_rules! angle_in {
    ($name:ident, $float:ty) => {
        /// Between 0 and `TURN`, or NaN for no direction. It has no branch, so loops vectorise.
        #[inline(always)]
        pub(super) fn $name(x: $float, y: $float) -> $float {
            let is_steep = y.abs() > x.abs();
            let (low, high) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
            let slope = low / high;
            let angle = slope * (32.0 + (1.0 - slope) * (9.970 + 2.701 * slope));
            let angle = if is_steep { 64.0 - angle } else { angle };
            let angle = if x < 0.0 { 128.0 - angle } else { angle };
            if y < 0.0 { 256.0 - angle } else { angle }
        }
    };
}
angle_in!(rough_angle, f32);
angle_in!(angle, f64);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::diamond_property::TAN_BASE_ANGLE;

    #[test]
    fn angles_rise_and_stay_within_their_error() {
        let unit = std::f64::consts::TAU / TURN as f64;
        let mut last = -1.0;
        for truth in (0..TURN * 1000).map(|step| step as f64 / 1000.0) {
            let (y, x) = (truth * unit).sin_cos();
            let (fine, rough) = (angle(x, y), f64::from(rough_angle(x as f32, y as f32)));
            assert!(fine > last && (fine - truth).abs().max((rough - truth).abs()) < ANGLE_ERROR);
            last = fine;
        }
        assert!(BASE_ANGLE * unit < TAN_BASE_ANGLE.atan());
    }
}
