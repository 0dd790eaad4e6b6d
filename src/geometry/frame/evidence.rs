//! Finding the lattice that all inputs share.

use serde::{Deserialize, Serialize};

use super::{Decimal, Frame, Lattice};

/// Coordinates that span more decimal digits than this get no lattice. It is below the range of
/// `i128`, so whether a merge overflows, which depends on its order, never decides.
const MAX_DIGITS: i32 = 37;

/// What is known of the exact values of some points. Merging is commutative and associative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Evidence {
    #[default]
    NoPoints,
    /// All lie on this lattice. Its step is zero if they are one point.
    On(Lattice),
    /// Some are binary fractions, or have too many digits.
    NoLattice,
}

impl Evidence {
    pub fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::NoPoints, only) | (only, Self::NoPoints) => only,
            (Self::On(a), Self::On(b)) => common_lattice(a, b).map_or(Self::NoLattice, Self::On),
            _ => Self::NoLattice,
        }
    }

    /// The frame for points whose largest |x| or |y| is `magnitude`.
    ///
    /// A plain decimal lattice comes first, because text and LAS agree on it.
    pub fn frame(self, magnitude: f64) -> Frame {
        let Self::On(found) = self.merge(self) else { return Frame::IDENTITY };
        let Some((_, exponent)) = Decimal::align([found.origin[0], found.origin[1], found.step])
        else {
            return Frame::IDENTITY;
        };
        if magnitude >= Decimal::round(1, exponent + MAX_DIGITS) {
            return Frame::IDENTITY;
        }
        [Lattice::decimal(exponent.min(0)), Lattice::decimal(exponent), found]
            .into_iter()
            .find(|lattice| lattice.resolves(magnitude))
            .and_then(Frame::on)
            .unwrap_or(Frame::IDENTITY)
    }
}

/// The coarsest lattice that holds both, with its origin within one step above zero.
fn common_lattice(a: Lattice, b: Lattice) -> Option<Lattice> {
    let ([ax, ay, a_step, bx, by, b_step], exponent) =
        Decimal::align([a.origin[0], a.origin[1], a.step, b.origin[0], b.origin[1], b.step])?;
    let gaps = [a_step.unsigned_abs(), b_step.unsigned_abs(), ax.abs_diff(bx), ay.abs_diff(by)];
    let step = i128::try_from(gaps.into_iter().fold(0, gcd)).ok()?;
    let reduce = |value: i128| value.checked_rem_euclid(step).unwrap_or(value);
    Some(Lattice {
        origin: [ax, ay].map(|value| Decimal::new(reduce(value), exponent)),
        step: Decimal::new(step, exponent),
    })
}

pub(crate) fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
