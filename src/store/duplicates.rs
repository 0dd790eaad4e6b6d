//! Makes one vertex of the points that share x and y.

use num_bigint::BigInt;
use num_traits::{Float, ToPrimitive};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::remedy::Remedy;

/// The z of a vertex that stands for several points with equal x and y.
///
/// The choice never depends on the order of the points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Duplicates {
    /// The least z.
    #[default]
    Lowest,
    /// The greatest z.
    Highest,
    /// The mean of all.
    Mean,
    /// None: the job fails.
    Error,
}

/// Takes points in sorted order, where equal ones are adjacent, and gives back vertices.
pub(super) struct DuplicateMerger {
    rule: Duplicates,
    current: Option<[f64; 3]>,
    /// Of the current vertex, once it has a second point.
    mean: Option<Mean>,
}

impl DuplicateMerger {
    pub fn new(rule: Duplicates) -> Self {
        Self { rule, current: None, mean: None }
    }

    /// Returns the vertex before `point`, if that is now complete.
    #[inline]
    pub fn push(&mut self, point: [f64; 3]) -> Result<Option<[f64; 3]>> {
        match &mut self.current {
            Some([x, y, z]) if *x == point[0] && *y == point[1] => {
                match self.rule {
                    Duplicates::Lowest => *z = z.min(point[2]),
                    Duplicates::Highest => *z = z.max(point[2]),
                    Duplicates::Mean => self.mean.get_or_insert_with(|| Mean::of(*z)).add(point[2]),
                    Duplicates::Error => return Err(refusal(*x, *y)),
                }
                Ok(None)
            }
            _ => {
                let vertex = self.finish();
                self.current = Some(point);
                Ok(vertex)
            }
        }
    }

    /// Returns the last vertex, if there was any point.
    #[inline]
    pub fn finish(&mut self) -> Option<[f64; 3]> {
        let [x, y, z] = self.current.take()?;
        Some([x, y, self.mean.take().map_or(z, |mean| mean.value())])
    }
}

#[cold]
fn refusal(x: f64, y: f64) -> Error {
    Error::Geometry(format!("duplicate points at x = {x}, y = {y}"))
        .with_remedy(Remedy::MergeDuplicates)
}

/// An exact sum, `units · 2^exponent`, and the number of its terms. A sum in f64 would depend
/// on the order of the points.
struct Mean {
    units: BigInt,
    exponent: i32,
    count: u64,
}

impl Mean {
    fn of(value: f64) -> Self {
        let mut mean = Self { units: BigInt::ZERO, exponent: 0, count: 0 };
        mean.add(value);
        mean
    }

    fn add(&mut self, value: f64) {
        self.count += 1;
        if value != 0.0 {
            let (mantissa, exponent, sign) = value.integer_decode();
            let lowest = self.exponent.min(exponent.into());
            self.units <<= self.exponent - lowest;
            self.units +=
                BigInt::from(mantissa as i64 * i64::from(sign)) << (i32::from(exponent) - lowest);
            self.exponent = lowest;
        }
    }

    fn value(&self) -> f64 {
        // The quotient has between 64 and 128 bits, more than an f64 keeps.
        let spare = 128 - self.units.bits() as i32;
        let scaled = if spare < 0 { &self.units >> -spare } else { &self.units << spare };
        let quotient = (scaled / self.count).to_f64().unwrap_or(0.0);
        // In two steps, since the whole factor need not be an f64.
        let exponent = self.exponent - spare;
        quotient * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2) + 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(rule: Duplicates, heights: &[f64]) -> Result<f64> {
        let mut merger = DuplicateMerger::new(rule);
        for &z in heights {
            assert_eq!(merger.push([1.0, 2.0, z])?, None);
        }
        Ok(merger.push([1.0, 3.0, 0.0])?.unwrap()[2])
    }

    #[test]
    fn each_rule_picks_its_height() {
        let heights = [3.0, -1.0, 0.0, 8.0];
        assert_eq!(merged(Duplicates::Lowest, &heights).unwrap(), -1.0);
        assert_eq!(merged(Duplicates::Highest, &heights).unwrap(), 8.0);
        assert_eq!(merged(Duplicates::Mean, &heights).unwrap(), 2.5);
        let refusal = merged(Duplicates::Error, &heights).unwrap_err();
        assert!(refusal.to_string().contains("x = 1, y = 2"));
    }

    #[test]
    fn the_mean_is_exact_in_any_order() {
        let mean = |heights: &[f64]| merged(Duplicates::Mean, heights).unwrap();
        assert_eq!(mean(&[1e30, 3.0, -1e30]), 1.0);
        assert_eq!(mean(&[3.0, -1e30, 1e30]), 1.0);
        assert_eq!(mean(&[5.0, -5.0]).to_bits(), 0);
        for height in [0.1, -412.37, f64::MAX, 5e-324] {
            assert_eq!(mean(&[height; 7]), height);
        }
    }
}
