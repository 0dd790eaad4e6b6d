//! Dual values of the triangle program: how they are found, and the bound that they prove.
//!
//! The program has a variable for each empty triangle. Those on a fixed edge add up to one, and
//! those on either side of a candidate have equal sums. Its dual gives each half-edge a dual value,
//! such that the two duals of a candidate add up to twice its length. A triangle's reduced cost is
//! the sum of its sides' duals. For *any* such duals, the perimeters of a triangulation add up to
//! its reduced costs plus what the fixed edges' duals fall short of their lengths. Duals are
//! integers, so this holds exactly, and nothing depends on how well they were chosen.
//!
//! To choose them, a triangle gets the mass 2^(-reduced cost / temperature), and each edge's duals
//! are shifted until its equation holds for the masses. That maximises a smoothed dual, which tends
//! to the true one as the temperature falls.

use std::f64::consts::LN_2;

use super::layout::{Layout, Triangle};
use crate::collections::csr::Csr;
use crate::solver::budget::{Allowance, Step};

/// The longest edge has at most 2⁴⁴ units, so rounding leaves each length off by less than one.
const LENGTH_BITS: i32 = 44;
/// Keeps the sum of three duals within an i64.
const MAX_DUAL: i64 = 1 << 60;
/// A triangle whose mass is below 2⁻²² sits out a round. Few remain once the temperature is low.
const ACTIVE_BITS: f64 = 22.0;
/// Keeps masses within an f32, and the product of a mass and three factors within an f64.
const MAX_BITS: f64 = 70.0;
/// Passes over the edges between two looks at the triangles that sit out.
const SWEEPS: u64 = 8;
/// Ends the balancing of a program that has no solution, whose duals grow for ever.
const MAX_ROUNDS: usize = 12;
/// The mass by which the equations may be off, for each corner, when the temperature may fall.
/// With much more, duals freeze far from their optimum.
const TOLERANCE: f64 = 0.01;
/// The operations for a look at one triangle or half-edge, and for an active one in a sweep.
const LOOK_WORK: u64 = 12;
const SWEEP_WORK: u64 = 7;

/// The side of an active triangle: its other two sides, and its mass.
type Term = (u32, u32, f32);

/// The memory for a triangle while duals are balanced.
pub(super) const BYTES_PER_TRIANGLE: usize = size_of::<Triangle>() + 3 * size_of::<Term>();

/// The half-edges' lengths as integers.
pub(super) struct Lengths {
    pub unit: f64,
    pub units: Vec<i64>,
}

impl Lengths {
    pub fn new(lengths: &[f64]) -> Self {
        let longest = lengths.iter().copied().fold(0.0, f64::max);
        let unit = power_of_two(exponent_of(longest) + 1 - LENGTH_BITS);
        Self { unit, units: lengths.iter().map(|length| (length / unit).round() as i64).collect() }
    }

    pub fn of(&self, length: f64) -> i64 {
        (length / self.unit).round() as i64
    }
}

/// A dual value for each half-edge, in the units of [`Lengths`].
#[derive(Clone)]
pub(super) struct Duals(Vec<i64>);

impl Duals {
    pub fn new(lengths: &Lengths) -> Self {
        Self(lengths.units.clone())
    }

    #[inline]
    pub fn reduced_cost(&self, [a, b, c]: Triangle) -> i64 {
        self.0[a as usize] + self.0[b as usize] + self.0[c as usize]
    }

    /// The least that the perimeters of a triangulation out of `triangles` add up to. One that
    /// holds a triangle of positive reduced cost is heavier by at least that cost.
    pub fn bound(&self, layout: &Layout, lengths: &Lengths, triangles: &[Triangle]) -> i128 {
        let fixed_edges = layout.half_edges().filter(|&side| layout.twin(side).is_none());
        let shortfalls = fixed_edges
            .map(|fixed_edge| lengths.units[fixed_edge as usize] - self.0[fixed_edge as usize]);
        let gains = triangles.iter().map(|&triangle| self.reduced_cost(triangle).min(0));
        shortfalls.chain(gains).map(i128::from).sum()
    }

    /// How much of each half-edge the program's solution uses.
    pub fn flows(&self, triangles: &[Triangle], temperature: f64) -> Vec<f64> {
        let mut flows = vec![0.0; self.0.len()];
        for &triangle in triangles {
            let mass = exp2(-self.reduced_cost(triangle) as f64 / temperature);
            triangle.into_iter().for_each(|side| flows[side as usize] += mass);
        }
        flows
    }

    /// Moves on by half the way from `earlier`. Near the optimum, duals are linear in the
    /// temperature, so this is nearly right for half of it.
    pub fn extrapolate(&mut self, layout: &Layout, earlier: &Self) {
        for edge in edges(layout) {
            self.shift(layout, edge, (self.0[edge as usize] - earlier.0[edge as usize]) / 2);
        }
    }

    /// Adds `amount` to a half-edge's dual value and takes it from its twin's, which keeps their
    /// sum.
    fn shift(&mut self, layout: &Layout, edge: u32, amount: i64) {
        let old = self.0[edge as usize];
        self.0[edge as usize] = old.saturating_add(amount).clamp(-MAX_DUAL, MAX_DUAL);
        if let Some(twin) = layout.twin(edge) {
            self.0[twin as usize] -= self.0[edge as usize] - old;
        }
    }

    /// Balances the masses at `temperature`, and returns how many triangles have any to speak of.
    pub fn balance(
        &mut self,
        layout: &Layout,
        triangles: &[Triangle],
        temperature: f64,
        allowance: &mut Allowance,
    ) -> Step<usize> {
        let mut active_count = 0;
        for _ in 0..MAX_ROUNDS {
            let most = (ACTIVE_BITS * temperature) as i64;
            let active = triangles.iter().filter(|&&triangle| self.reduced_cost(triangle) < most);
            let terms = active.flat_map(|&[a, b, c]| {
                let mass = exp2(-self.reduced_cost([a, b, c]) as f64 / temperature) as f32;
                [(a, (b, c, mass)), (b, (c, a, mass)), (c, (a, b, mass))]
            });
            let terms = Csr::grouped(self.0.len(), terms);
            active_count = terms.items.len() / 3;
            let is_active = |side: u32| !terms.of(side).is_empty();
            let moves = |&edge: &u32| is_active(edge) || layout.twin(edge).is_none_or(is_active);
            let moving: Vec<_> = edges(layout).filter(moves).collect();
            let looks = (triangles.len() + self.0.len() + 4 * active_count) as u64;
            let steps = SWEEPS * (active_count + 3 * moving.len()) as u64;
            allowance.pay_work(LOOK_WORK * looks + SWEEP_WORK * steps)?;

            let mut factors = vec![1.0; self.0.len()];
            let mut imbalance = 0.0;
            for _ in 0..SWEEPS {
                imbalance = sweep(layout, &terms, &moving, &mut factors);
            }
            for &edge in &moving {
                self.shift(layout, edge, (-temperature * log2(factors[edge as usize])) as i64);
            }
            let is_modest = |&triangle: &_| self.reduced_cost(triangle) as f64 > -1.5 * temperature;
            if imbalance < TOLERANCE * layout.graph.points.len() as f64
                && triangles.iter().all(is_modest)
            {
                break;
            }
        }
        Ok(active_count)
    }
}

/// The fixed edges, and one half-edge of each candidate.
fn edges(layout: &Layout) -> impl Iterator<Item = u32> {
    layout.half_edges().filter(|&edge| layout.twin(edge).is_none_or(|twin| edge < twin))
}

/// Scales the masses on each edge in turn, and returns by how much its equation was off in all.
fn sweep(layout: &Layout, terms: &Csr<Term>, edges: &[u32], factors: &mut [f64]) -> f64 {
    let (floor, limit) = (exp2(-ACTIVE_BITS), exp2(MAX_BITS));
    let mut imbalance = 0.0;
    for &edge in edges {
        // The floor stands for the triangles that sit out.
        let sum = |side: u32| {
            terms.of(side).iter().fold(floor, |sum, &(a, b, mass)| {
                sum + f64::from(mass) * factors[a as usize] * factors[b as usize]
            })
        };
        let factor = factors[edge as usize];
        let left = sum(edge) * factor;
        if let Some(twin) = layout.twin(edge) {
            let right = sum(twin) * factors[twin as usize];
            // The root would balance the edge. Going half as far again converges sooner.
            let root = (right / left).sqrt();
            factors[edge as usize] = (factor * root * root.sqrt()).clamp(1.0 / limit, limit);
            factors[twin as usize] = 1.0 / factors[edge as usize];
            imbalance += (left - right).abs();
        } else {
            factors[edge as usize] = (factor / left).clamp(1.0 / limit, limit);
            imbalance += (left - 1.0).abs();
        }
    }
    imbalance
}

fn exponent_of(value: f64) -> i32 {
    (value.to_bits() >> 52) as i32 - 1023
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

// The system's `exp2` and `log2` differ between machines in their last bits, and so would the work
// counted. These are good to five digits.

#[inline]
fn exp2(power: f64) -> f64 {
    let power = power.clamp(-MAX_BITS, MAX_BITS);
    let whole = (power + 100.5) as i32 - 100;
    let x = (power - f64::from(whole)) * LN_2;
    let series =
        1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0)))));
    power_of_two(whole) * series
}

fn log2(value: f64) -> f64 {
    let whole = exponent_of(value * std::f64::consts::SQRT_2);
    let mantissa = value * power_of_two(-whole);
    let x = (mantissa - 1.0) / (mantissa + 1.0);
    f64::from(whole) + 2.0 / LN_2 * x * (1.0 + x * x * (1.0 / 3.0 + x * x * 0.2))
}
