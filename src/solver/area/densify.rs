//! Splits long pieces into equal parts, with their ends on the grid.

use super::arrangement::{Arrangement, Piece, sort_along};
use super::noding::Noder;
use super::path::Ends;
use super::rounding::Grid;
use crate::error::Result;
use crate::geometry::{Point, orient};

/// A length that is a whole number of parts in decimals may be a little more in binary.
const LENGTH_SLACK: f64 = 1.0 + 1e-12;
/// Rounding both of its ends lengthens a part by less than this many steps.
const ROUNDING_STEPS: f64 = 1.5;

/// `most` is the greatest length of a part, in input units.
pub(super) fn densify(pieces: Vec<Piece>, most: f64, noder: &Noder) -> Result<Vec<Piece>> {
    let arrangement = Arrangement::new(pieces);
    let most = most / noder.rounding.frame.step() * LENGTH_SLACK;
    let (mut cuts, mut bent) = (Vec::new(), Vec::new());
    for (edge, &[a, b]) in (0..).zip(&arrangement.ends).filter(|(_, [a, b])| a.distance(*b) > most)
    {
        let points = divide([a, b], most, &noder.rounding.grid);
        bent.extend(points.iter().any(|&point| orient(a, b, point) != 0.0).then_some(edge));
        cuts.extend(points.into_iter().filter(|point| ![a, b].contains(point)).map(|p| (edge, p)));
    }
    // A line that is bent stays on the survey points that it passes through.
    cuts.extend(noder.points.on_edges(&arrangement.ends, &bent, noder.limits)?);
    sort_along(&arrangement.ends, &mut cuts);
    arrangement.cut(&cuts, noder.limits)
}

/// The ends of the fewest equal parts, or of more if rounding would make one of those too long.
/// That cannot be helped where a part is only a few steps long.
fn divide([a, b]: Ends, most: f64, grid: &Grid) -> Vec<Point> {
    let ends_of_parts = |most: f64| -> Vec<Point> {
        let count = (a.distance(b) / most).ceil();
        let along = |from: f64, to: f64, part: u64| from + (to - from) * part as f64 / count;
        let at = |part| grid.round(Point::new(along(a.x, b.x, part), along(a.y, b.y, part)));
        [a].into_iter().chain((1..count as u64).map(at)).chain([b]).collect()
    };
    let (points, margin) = (ends_of_parts(most), ROUNDING_STEPS * grid.step());
    let is_too_long = points.windows(2).any(|part| part[0].distance(part[1]) > most);
    if is_too_long && most >= 2.0 * margin { ends_of_parts(most - margin) } else { points }
}
