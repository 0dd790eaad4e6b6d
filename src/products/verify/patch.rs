//! The checks that one batch of triangles allows by itself.

use num_bigint::BigInt;
use num_traits::Float;

use super::Fault;
use crate::geometry::{Point, orient};

/// A vertex, with its place on the lattice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Corner {
    pub id: u64,
    pub at: Point,
}

/// An edge as one triangle sees it: from the first corner to the second, with the apex on its left.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub from: Corner,
    pub to: Corner,
    pub apex: Point,
}

/// What a batch leaves for the whole.
#[derive(Default)]
pub(super) struct Patch {
    /// The sides whose other triangle is not in the batch.
    pub open: Vec<Side>,
    /// The length of the other edges.
    pub length: Sum,
    /// Those of them that a flip would shorten.
    pub flippable: Vec<Side>,
}

/// A compensated sum of positive terms, within a few rounding errors however many there are.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sum {
    sum: f64,
    lost: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let share = sum - self.sum;
        self.lost += (self.sum - (sum - share)) + (term - share);
        self.sum = sum;
    }

    pub fn value(self) -> f64 {
        self.sum + self.lost
    }
}

/// A side, filed under the lower of its ends' indices.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Twice the higher index, and one more if the side runs from there.
    key: u32,
    apex: u32,
}

/// Checks the orientation of `triangles`, which index `corners`, and the edges that they share.
pub(super) fn examine(corners: &[Corner], triangles: &[[u32; 3]]) -> Result<Patch, Fault> {
    let corner = |index: u32| corners[index as usize];
    let sides = |[a, b, c]: [u32; 3]| [(a, b, c), (b, c, a), (c, a, b)];
    let mut ends = vec![0u32; corners.len()];
    for &[a, b, c] in triangles {
        let turn = orient(corner(a).at, corner(b).at, corner(c).at);
        if turn <= 0.0 {
            let triangle = [corner(a), corner(b), corner(c)];
            return Err(if turn < 0.0 {
                Fault::Clockwise(triangle)
            } else {
                Fault::Flat(triangle)
            });
        }
        for (from, to, _) in sides([a, b, c]) {
            ends[from.min(to) as usize] += 1;
        }
    }
    let mut total = 0;
    for count in &mut ends {
        (*count, total) = (total, total + *count);
    }
    let mut entries = vec![Entry::default(); total as usize];
    for &triangle in triangles {
        for (from, to, apex) in sides(triangle) {
            let end = &mut ends[from.min(to) as usize];
            entries[*end as usize] = Entry { key: 2 * from.max(to) + u32::from(from > to), apex };
            *end += 1;
        }
    }

    let (mut patch, mut start) = (Patch::default(), 0);
    for (&lower, &end) in corners.iter().zip(&ends) {
        let filed = &mut entries[start..end as usize];
        start = end as usize;
        filed.sort_unstable_by_key(|entry| entry.key);
        let side = |entry: &Entry| {
            let higher = corner(entry.key / 2);
            let (from, to) =
                if entry.key.is_multiple_of(2) { (lower, higher) } else { (higher, lower) };
            Side { from, to, apex: corner(entry.apex).at }
        };
        for edge in filed.chunk_by(|a, b| a.key / 2 == b.key / 2) {
            match edge {
                [only] => patch.open.push(side(only)),
                [left, right] if left.key != right.key => {
                    let left = side(left);
                    if flip_shortens(&left, corner(right.apex).at) {
                        patch.flippable.push(left);
                    }
                    patch.length.add(left.from.at.distance(left.to.at));
                }
                // Sorted by direction, the middle one of three is always a repeated one.
                _ => return Err(Fault::Repeated(side(&edge[1]))),
            }
        }
    }
    Ok(patch)
}

/// Whether the other diagonal of the two triangles at `side` is possible and strictly shorter.
#[inline]
pub(super) fn flip_shortens(side: &Side, right: Point) -> bool {
    let (from, to, left) = (side.from.at, side.to.at, side.apex);
    let (present, other) = (from.distance_squared(to), left.distance_squared(right));
    // Each square is off by at most 2·EPSILON of itself.
    let margin = 4.0 * f64::EPSILON * (present + other);
    other < present + margin
        && orient(right, left, from) > 0.0
        && orient(left, right, to) > 0.0
        && (other < present - margin || is_exactly_shorter([left, right], [from, to]))
}

fn is_exactly_shorter([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let coordinates = [a.x, b.x, a.y, b.y, c.x, d.x, c.y, d.y];
    // Integers below 10¹⁸ have squared differences that add up within an i128.
    if coordinates.iter().all(|&value| value as i64 as f64 == value && value.abs() < 1e18) {
        let values = coordinates.map(|value| value as i64);
        let square = |i: usize| i128::from(values[i] - values[i + 1]).pow(2);
        return square(0) + square(2) < square(4) + square(6);
    }
    let parts = coordinates.map(Float::integer_decode);
    let unit = parts.iter().filter(|part| part.0 != 0).map(|part| part.1).min().unwrap_or(0);
    let values = parts.map(|(mantissa, exponent, sign)| {
        (BigInt::from(mantissa) * sign) << (exponent - unit).max(0)
    });
    let square = |i: usize| (&values[i] - &values[i + 1]).pow(2);
    square(0) + square(2) < square(4) + square(6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flip_counts_however_little_it_saves_and_a_tie_does_not() {
        // The other diagonal is (0, n), so the squares differ by at most one in 2¹⁰⁰.
        let n = 2f64.powi(50);
        for scale in [1.0, 0.125, 2f64.powi(40)] {
            let point = |x: f64, y: f64| Point::new(x * scale, y * scale);
            let is_flippable = |rise: f64| {
                let from = Corner { id: 0, at: point(0.0, 0.0) };
                let to = Corner { id: 1, at: point(n, rise) };
                flip_shortens(&Side { from, to, apex: point(9.0, n - 9.0) }, point(9.0, -9.0))
            };
            assert!(is_flippable(1.0) && !is_flippable(0.0));
        }
    }
}
