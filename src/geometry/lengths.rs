//! Exact comparison of lengths and of sums of lengths, and the tie rule.
//!
//! Points are ordered by (x, y) and edges by (smaller end, larger end). Of two edge sets of equal
//! weight, the one that holds the smallest edge which the other lacks counts as lighter.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{Float, Zero};

use super::Point;

/// An undirected edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    smaller: Point,
    larger: Point,
}

impl Segment {
    #[inline]
    pub fn new(a: Point, b: Point) -> Self {
        let (smaller, larger) = if a.compare(b).is_le() { (a, b) } else { (b, a) };
        Self { smaller, larger }
    }

    #[inline]
    fn rounded_square(&self) -> f64 {
        self.smaller.distance_squared(self.larger)
    }

    #[inline]
    fn tie_order(&self, other: &Self) -> Ordering {
        self.smaller.compare(other.smaller).then(self.larger.compare(other.larger))
    }

    #[inline]
    fn coordinates(&self) -> [f64; 4] {
        [self.smaller.x, self.smaller.y, self.larger.x, self.larger.y]
    }

    /// Whether `rounded_square` is exact: integers whose squares add up to less than 2⁵³.
    #[inline]
    fn has_exact_square(&self) -> bool {
        self.rounded_square() < (1u64 << 52) as f64
            && self.coordinates().iter().all(|&c| c as i64 as f64 == c)
    }
}

/// How far apart two f64 sums of at most `terms` lengths, each about `sum`, must be for their
/// order to be certain. With ε = 2⁻⁵³, a length is off by 3ε and each addition adds ε of the
/// sum, so the two sums are off by 2(terms + 2)ε together; the margin is twice that.
#[inline]
pub(crate) fn rounding_margin(sum: f64, terms: usize) -> f64 {
    sum * (terms + 2) as f64 * (2.0 * f64::EPSILON)
}

/// Compares two edges by length, then by the tie rule. `Equal` only for the same edge.
#[inline]
pub(crate) fn compare_lengths(a: Segment, b: Segment) -> Ordering {
    let (square_a, square_b) = (a.rounded_square(), b.rounded_square());
    // Each square is off by at most 4·2⁻⁵³ of itself.
    let is_clear = (square_a - square_b).abs() > 4.0 * f64::EPSILON * (square_a + square_b);
    if is_clear || (a.has_exact_square() && b.has_exact_square()) {
        square_a.total_cmp(&square_b).then_with(|| a.tie_order(&b))
    } else {
        compare_edge_sets(&mut vec![a], &mut vec![b])
    }
}

/// Compares two edge sets by weight, then by the tie rule. `Equal` only for the same set.
/// Both vectors are used as scratch.
pub(crate) fn compare_edge_sets(a: &mut Vec<Segment>, b: &mut Vec<Segment>) -> Ordering {
    cancel_common(a, b, Segment::tie_order);
    let (Some(first_a), Some(first_b)) = (a.first(), b.first()) else {
        return a.len().cmp(&b.len());
    };
    let tie = first_a.tie_order(first_b);

    let weigh = |edges: &[Segment]| edges.iter().map(|e| e.rounded_square().sqrt()).sum::<f64>();
    let (sum_a, sum_b) = (weigh(a), weigh(b));
    if (sum_a - sum_b).abs() > rounding_margin(sum_a.max(sum_b), a.len().max(b.len())) {
        return sum_a.total_cmp(&sum_b);
    }
    // Nearly all ties on a lattice are the same lengths in another place.
    if a.iter().chain(b.iter()).all(Segment::has_exact_square) {
        cancel_common(a, b, |s, t| s.rounded_square().total_cmp(&t.rounded_square()));
    }
    sign_of_root_sum(signed_squares(a, b)).then(tie)
}

/// Sorts both lists and takes out what they share, as multisets.
fn cancel_common<T: Copy>(a: &mut Vec<T>, b: &mut Vec<T>, order: impl Fn(&T, &T) -> Ordering) {
    a.sort_unstable_by(&order);
    b.sort_unstable_by(&order);
    let (mut next_b, mut kept_b) = (0, 0);
    a.retain(|item| {
        while next_b < b.len() && order(&b[next_b], item).is_lt() {
            b[kept_b] = b[next_b];
            (next_b, kept_b) = (next_b + 1, kept_b + 1);
        }
        let is_shared = next_b < b.len() && order(&b[next_b], item).is_eq();
        next_b += usize::from(is_shared);
        !is_shared
    });
    b.drain(kept_b..next_b);
}

/// A sum of terms `coefficient · √radicand`, as pairs.
type RootSum = Vec<(BigInt, BigUint)>;

/// The weight of `added` less that of `subtracted`, scaled by a power of two onto integers.
fn signed_squares(added: &[Segment], subtracted: &[Segment]) -> RootSum {
    let decode = |coordinate: f64| {
        let (mantissa, exponent, sign) = coordinate.integer_decode();
        let zeros = mantissa.trailing_zeros().min(63);
        (i64::from(sign) * (mantissa >> zeros) as i64, i32::from(exponent) + zeros as i32)
    };
    let coordinates = added.iter().chain(subtracted).flat_map(Segment::coordinates);
    let unit = coordinates.filter(|&c| c != 0.0).map(|c| decode(c).1).min().unwrap_or(0);
    let square = |edge: &Segment| {
        let [ax, ay, bx, by] = edge.coordinates().map(|coordinate| {
            let (mantissa, exponent) = decode(coordinate);
            BigInt::from(mantissa) << (exponent - unit).max(0)
        });
        ((bx - ax).pow(2) + (by - ay).pow(2)).into_parts().1
    };
    let term = |sign: i32| move |edge| (BigInt::from(sign), square(edge));
    added.iter().map(term(1)).chain(subtracted.iter().map(term(-1))).collect()
}

fn sign_of_root_sum(mut terms: RootSum) -> Ordering {
    terms.sort_unstable_by(|s, t| s.1.cmp(&t.1));
    terms.dedup_by(|later, kept| {
        let is_same = later.1 == kept.1;
        if is_same {
            kept.0 += &later.0;
        }
        is_same
    });
    terms.retain(|(coefficient, _)| !coefficient.is_zero());
    let mut bits = 64;
    loop {
        if let Some(sign) = sign_at_precision(&terms, bits) {
            return sign;
        }
        // The test for zero is quadratic, so it waits until one evaluation has failed.
        if bits == 64 && is_zero(&terms) {
            return Ordering::Equal;
        }
        bits *= 2;
    }
}

/// The sign, if roots with `bits` fractional bits show it. Each is short by less than one unit.
fn sign_at_precision(terms: &RootSum, bits: usize) -> Option<Ordering> {
    let (mut sum, mut error) = (BigInt::zero(), BigUint::zero());
    for (coefficient, radicand) in terms {
        sum += coefficient * BigInt::from((radicand << (2 * bits)).sqrt());
        error += coefficient.magnitude();
    }
    (*sum.magnitude() > error).then(|| sum.sign().cmp(&Sign::NoSign))
}

/// Roots whose radicands multiply to a square are rational multiples of each other, and roots of
/// different such classes are linearly independent. So the sum is zero only if every class is.
fn is_zero(terms: &RootSum) -> bool {
    // A class (s, r) stands for s/√r, since √n = √(n·r)/√r.
    let mut classes = RootSum::new();
    'terms: for (coefficient, radicand) in terms {
        for (sum, representative) in &mut classes {
            let product = radicand * &*representative;
            let root = product.sqrt();
            if &root * &root == product {
                *sum += coefficient * BigInt::from(root);
                continue 'terms;
            }
        }
        classes.push((coefficient * BigInt::from(radicand.clone()), radicand.clone()));
    }
    classes.iter().all(|(sum, _)| sum.is_zero())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edge(x: f64, dx: f64, dy: f64) -> Segment {
        Segment::new(Point::new(x, 0.0), Point::new(x + dx, dy))
    }

    #[test]
    fn equal_sums_of_different_roots_fall_to_the_tie_rule() {
        for scale in [1.0, 0.125, 2f64.powi(70)] {
            let diagonal = |x: f64, side: f64| edge(x * scale, side * scale, side * scale);
            // √2 + √18 = 2√8, so the set that starts further left wins.
            let unequal = |x| vec![diagonal(x, 1.0), diagonal(50.0, 3.0)];
            let equal = |x| vec![diagonal(x, 2.0), diagonal(60.0, 2.0)];
            assert!(compare_edge_sets(&mut unequal(0.0), &mut equal(1.0)).is_lt());
            assert!(compare_edge_sets(&mut unequal(1.0), &mut equal(0.0)).is_gt());
        }
    }

    #[test]
    fn a_difference_far_below_rounding_decides() {
        // √(n² + 1) is convex in n, so the uneven pair is heavier, by about n⁻³.
        let n = 2f64.powi(50);
        let uneven = vec![edge(0.0, n - 1.0, 1.0), edge(1.0, n + 1.0, 1.0)];
        let even = vec![edge(2.0, n, 1.0), edge(3.0, n, 1.0)];
        assert!(compare_edge_sets(&mut uneven.clone(), &mut even.clone()).is_gt());
        assert!(compare_edge_sets(&mut even.clone(), &mut uneven.clone()).is_lt());
        assert!(compare_edge_sets(&mut even.clone(), &mut even.clone()).is_eq());
        assert!(compare_lengths(edge(0.0, n, 1.0), edge(1.0, n, 0.0)).is_gt());
    }
}
