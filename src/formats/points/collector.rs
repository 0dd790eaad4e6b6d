//! What every reader does with a point: check it, filter it, count it and hand it on.

use std::fmt::Display;
use std::path::Path;

use super::{ReadOptions, Sink, Summary};
use crate::error::Result;
use crate::geometry::frame::{Evidence, Lattice};
use crate::geometry::{MAX_COORDINATE, MIN_COORDINATE, in_exact_range};
use crate::remedy::Warning;

/// A batch stays in the second-level cache.
const BATCH_POINTS: usize = 4096;
/// No lattice is this fine, and a `Decimal` can still be saved with it.
const FINEST_EXPONENT: i32 = -200;
/// The last digit of zero, which is on every lattice.
pub(crate) const NO_DIGIT: i32 = i32::MAX;

pub(crate) struct Collector<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub summary: Summary,
    sink: Sink<'a>,
    batch: Vec<[f64; 3]>,
    /// The power of ten of the finest digit in any x or y kept by [`Self::add_decimal`].
    last_digit: Option<i32>,
}

impl<'a> Collector<'a> {
    pub fn new(path: &'a Path, options: &'a ReadOptions, sink: Sink<'a>) -> Self {
        let batch = Vec::with_capacity(BATCH_POINTS);
        Self { path, options, summary: Summary::default(), sink, batch, last_digit: None }
    }

    /// Takes a point that has passed [`check`], and tells whether it is kept. The caller sees to
    /// the evidence about the lattice.
    #[inline]
    pub fn add(&mut self, [x, y, z]: [f64; 3]) -> Result<bool> {
        self.summary.read += 1;
        if let Some([left, bottom, right, top]) = self.options.bounds
            && (x < left || x > right || y < bottom || y > top)
        {
            self.summary.filtered += 1;
            return Ok(false);
        }
        // Adding zero turns -0.0 into 0.0.
        self.batch.push([x + 0.0, y + 0.0, z + 0.0]);
        if self.batch.len() == BATCH_POINTS {
            self.flush()?;
        }
        Ok(true)
    }

    /// Takes a checked point whose exact x and y are multiples of 10^`last_digit`.
    #[inline]
    pub fn add_decimal(&mut self, point: [f64; 3], last_digit: i32) -> Result<()> {
        if self.add(point)? {
            self.last_digit = Some(self.last_digit.unwrap_or(NO_DIGIT).min(last_digit));
        }
        Ok(())
    }

    pub fn warn(&mut self, note: impl Display) {
        self.summary.warn(Warning::new(format!("{}: {note}", self.path.display())));
    }

    pub fn flush(&mut self) -> Result<()> {
        if !self.batch.is_empty() {
            self.summary.include(&self.batch);
            (self.sink)(&self.batch)?;
            self.batch.clear();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Summary> {
        self.flush()?;
        if let Some(last_digit) = self.last_digit {
            self.summary.evidence = Evidence::On(match last_digit {
                NO_DIGIT => Lattice::ORIGIN,
                _ => Lattice::decimal(last_digit.max(FINEST_EXPONENT)),
            });
        }
        Ok(self.summary)
    }
}

/// Why the solver cannot take a point, if it cannot.
#[inline]
pub(crate) fn check(point @ [x, y, z]: [f64; 3]) -> std::result::Result<(), String> {
    if in_exact_range(x) && in_exact_range(y) && z.abs() <= MAX_COORDINATE {
        Ok(())
    } else {
        Err(refusal(point))
    }
}

#[cold]
fn refusal([x, y, z]: [f64; 3]) -> String {
    let faulty = [("x", x), ("y", y)].into_iter().find(|&(_, value)| !in_exact_range(value));
    match faulty.unwrap_or(("z", z)) {
        (axis, value) if value.is_nan() => format!("{axis} is NaN, and must be a finite number"),
        (axis, value) if value.is_infinite() => {
            format!("{axis} is infinite, and must be a finite number")
        }
        (axis, value) => format!(
            "{axis} is {value:e}, out of range: exact arithmetic takes 0 and magnitudes from \
             {MIN_COORDINATE:e} to {MAX_COORDINATE:e}"
        ),
    }
}
