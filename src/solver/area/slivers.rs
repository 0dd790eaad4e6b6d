//! Closes the slivers that rounding opens between adjoining rings.
//!
//! Where a corner of one parcel lies on a side of the next, it no longer does once both are
//! rounded, and their union would have a crack. So a side is led through a vertex of another ring
//! if that ring runs along it there, closer than rounding can part them. A ring that only comes
//! near is left alone.

use super::arrangement::{Arrangement, Piece, Stars, sort_along};
use super::limits::Limits;
use super::path::{Ends, Path};
use crate::error::Result;
use crate::geometry::{Point, orient};

/// Whether rounding to `step` could have moved `point` off the inside of the edge. The point, and
/// the edge beside it, have each moved by at most half a step along each axis.
fn is_beside([a, b]: Ends, point: Point, step: f64) -> bool {
    let is_between = (a.x - point.x) * (b.x - point.x) + (a.y - point.y) * (b.y - point.y) < 0.0;
    // The factor keeps a line that is one decimal step away from counting as nearer.
    let reach = 0.999 * step * ((b.x - a.x).abs() + (b.y - a.y).abs());
    is_between && orient(a, b, point).abs() < reach
}

/// `step` is that of the rounding, in working units.
pub(super) fn close(pieces: Vec<Piece>, step: f64, limits: Limits) -> Result<Vec<Piece>> {
    let arrangement = Arrangement::new(pieces);
    let stars = Stars::new(&arrangement);
    let at = |vertex| arrangement.origin(stars.of(vertex)[0]);
    let runs_along = |half_edge: u32, edge: u32| {
        let (ends, own) =
            (arrangement.ends[edge as usize], arrangement.ends[half_edge as usize / 2]);
        let far = arrangement.origin(half_edge ^ 1);
        let shares_ring = |piece: &Piece| {
            arrangement.pieces_of(edge).iter().any(|other| other.shape == piece.shape)
        };
        (ends.contains(&far)
            || is_beside(ends, far, step)
            || ends.iter().any(|&end| is_beside(own, end, step)))
            && !arrangement.pieces_of(half_edge / 2).iter().any(shares_ring)
    };
    let mut cuts = Vec::new();
    let path = Path::new(at(0), stars.len(), at).widened(2.0 * step);
    let all: Vec<u32> = arrangement.edges().collect();
    path.visit_runs(&arrangement.ends, &all, &mut |run, near| {
        for (vertex, point) in run.map(|vertex| (vertex, at(vertex))) {
            for &edge in near {
                if is_beside(arrangement.ends[edge as usize], point, step)
                    && stars.of(vertex).iter().any(|&half_edge| runs_along(half_edge, edge))
                {
                    cuts.push((edge, point));
                }
            }
        }
    });
    sort_along(&arrangement.ends, &mut cuts);
    arrangement.cut(&cuts, limits)
}
