//! What every reader does with a point: check it, filter it, count it and hand it on.
//!
//! The collector also finds the *last digit* of x and y: the power of ten of the finest decimal that
//! is not zero, as -2 for 1.25. All points lie exactly on the lattice with that step, on which the
//! solver can work in integers.

use std::fmt::Display;
use std::path::Path;

use super::fault::Fault;
use super::nodata::{self, Nodata};
use super::options::ReadOptions;
use super::summary::Summary;
use crate::error::Result;
use crate::geometry::frame::{Evidence, Lattice};
use crate::geometry::{MAX_COORDINATE, MIN_COORDINATE, in_exact_range};
use crate::remedy::Warning;

/// A batch stays in the second-level cache.
const BATCH_POINTS: usize = 4096;
/// Finer digits count as this one. It is too fine for any lattice, but within the range that a
/// `Decimal` can be saved in.
const FINEST_EXPONENT: i32 = -200;
/// The last digit of zero, which is on every lattice.
pub(crate) const NO_DIGIT: i32 = i32::MAX;

/// Takes batches of real x, y and z.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[[f64; 3]]) -> Result<()>;

/// Takes the points of one part of one file.
pub(crate) struct Collector<'a> {
    pub path: &'a Path,
    pub options: &'a ReadOptions,
    pub summary: Summary,
    nodata: Option<Nodata>,
    sink: Sink<'a>,
    batch: Vec<[f64; 3]>,
    /// The power of ten of the finest digit in any x or y kept by [`Self::add_decimal`].
    last_digit: Option<i32>,
}

impl<'a> Collector<'a> {
    pub fn new(path: &'a Path, options: &'a ReadOptions, sink: Sink<'a>) -> Self {
        let batch = Vec::with_capacity(BATCH_POINTS);
        let nodata = options.nodata.map(Nodata::new);
        Self { path, options, summary: Summary::default(), nodata, sink, batch, last_digit: None }
    }

    /// Says how many coordinates the file has for a point. With two, z is 0 and is never nodata.
    pub fn set_dimensions(&mut self, dimensions: usize) {
        self.nodata = self.nodata.filter(|_| dimensions > 2);
    }

    /// Why the solver cannot take a point, if it cannot. A point that will be skipped as nodata
    /// may hold anything.
    #[inline]
    pub fn check(&self, point: [f64; 3]) -> std::result::Result<(), Fault> {
        if is_in_range(point) || self.is_nodata(point[2]) {
            return Ok(());
        }
        let fault = Fault::new(refusal(point));
        let is_height_bad = !is_in_range([0.0, 0.0, point[2]]);
        Err(if is_height_bad { fault.with_remedy(nodata::skipping(point[2])) } else { fault })
    }

    #[inline]
    fn is_nodata(&self, z: f64) -> bool {
        self.nodata.is_some_and(|marker| marker.matches(z))
    }

    /// Counts a point that has no height.
    pub fn skip_nodata(&mut self) {
        self.summary.read += 1;
        self.summary.nodata += 1;
    }

    /// Takes a point that has passed [`Self::check`], and tells whether it is kept. The caller must
    /// set [`Summary::evidence`] itself, as LAS does from its scale and offset.
    #[inline]
    pub fn add(&mut self, [x, y, z]: [f64; 3]) -> Result<bool> {
        if self.is_nodata(z) {
            self.skip_nodata();
            return Ok(false);
        }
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

    /// Adds a warning about this file that has no remedy.
    pub fn warn(&mut self, note: impl Display) {
        self.add_warning(Warning::new(note.to_string()));
    }

    /// Adds a warning, with this file's name before it.
    pub fn add_warning(&mut self, warning: Warning) {
        let text = format!("{}: {}", self.path.display(), warning.text);
        self.summary.warn(Warning { text, ..warning });
    }

    /// Hands on the points that wait in the batch, and brings the extent up to date.
    pub fn flush(&mut self) -> Result<()> {
        if !self.batch.is_empty() {
            self.summary.include(&self.batch);
            if let Some(heights) = self.summary.heights() {
                self.summary.sentinels.count(self.path, &self.batch, heights);
            }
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
pub(crate) fn check(point: [f64; 3]) -> std::result::Result<(), String> {
    if is_in_range(point) { Ok(()) } else { Err(refusal(point)) }
}

#[inline]
fn is_in_range([x, y, z]: [f64; 3]) -> bool {
    in_exact_range(x) && in_exact_range(y) && z.abs() <= MAX_COORDINATE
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
