//! Replaces circular arcs by chords.
//!
//! An arc is given as in DXF, by its ends and its *bulge*: the tangent of a quarter of its angle,
//! positive if it runs counter-clockwise. Only arithmetic and square roots are used, whose results,
//! unlike those of the system's sine and cosine, are the same on every processor.

use super::findings::Position;

/// How far an arc may stray from a chord, in the file's units.
const MAX_SAGITTA: f64 = 0.01;
/// Just above the bulge of 45°, so that a small circle still becomes an octagon.
const MAX_BULGE: f64 = 0.2;
/// An arc becomes at most 256 chords.
const MAX_HALVINGS: u32 = 8;

/// Appends the end of each chord, the last of which is `to`. z changes evenly along the arc. The
/// reverse arc gets the same vertices, so polygons that share an arc still adjoin.
pub(super) fn append(line: &mut Vec<Position>, from: Position, to: Position, bulge: f64) {
    halve(line, from, to, bulge, MAX_HALVINGS);
}

fn halve(line: &mut Vec<Position>, from: Position, to: Position, bulge: f64, halvings: u32) {
    let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
    let sagitta = bulge.abs() * (dx * dx + dy * dy).sqrt() / 2.0;
    if halvings == 0 || sagitta == 0.0 || sagitta <= MAX_SAGITTA && bulge.abs() <= MAX_BULGE {
        return line.push(to);
    }
    let [x, y, z] = [0, 1, 2].map(|axis| from[axis].midpoint(to[axis]));
    let middle = [x + bulge * dy / 2.0, y - bulge * dx / 2.0, z];
    // The tangent of half the angle.
    let half = bulge / (1.0 + (1.0 + bulge * bulge).sqrt());
    halve(line, from, middle, half, halvings - 1);
    halve(line, middle, to, half, halvings - 1);
}

/// The bulges from `a` to `b` and from `b` to `c`, on the arc through all three. If `a` is `c`, the arc
/// is a whole circle. Points in a line make none.
pub(super) fn bulges_through(a: Position, b: Position, c: Position) -> [f64; 2] {
    if a[..2] == c[..2] {
        return [1.0; 2];
    }
    // Seen from a third point of its circle, an arc spans half its angle.
    [[a, b, c], [b, c, a]].map(|[from, to, third]| {
        let [[ux, uy], [vx, vy]] = [from, to].map(|end| [end[0] - third[0], end[1] - third[1]]);
        let (cross, dot) = (ux * vy - uy * vx, ux * vx + uy * vy);
        let lengths = (cross * cross + dot * dot).sqrt();
        match cross {
            0.0 => 0.0,
            _ if dot >= 0.0 => cross / (lengths + dot),
            _ => (lengths - dot) / cross,
        }
    })
}

/// The cosine and sine of an angle in degrees. They are exact at right angles.
pub(super) fn cos_sin(degrees: f64) -> [f64; 2] {
    let degrees = degrees.rem_euclid(360.0);
    let quarters = (degrees / 90.0).round();
    let x = (degrees - 90.0 * quarters).to_radians();
    // Taylor's series by Horner's rule. For |x| ≤ π/4, the first term left out is below 10⁻²⁰.
    let series = |first: u32| {
        let divisors =
            (0..9).rev().map(|term| f64::from((2 * term + first) * (2 * term + first + 1)));
        divisors.fold(1.0, |rest, divisor| 1.0 - rest * x * x / divisor)
    };
    let (cos, sin) = (series(1), x * series(2));
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][quarters as usize % 4]
}
