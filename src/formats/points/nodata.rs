//! Heights that mean "no measurement here".
//!
//! Rasters, and tables made from them, mark a gap with an impossible height. [`Nodata`] matches the
//! marker that the user or a grid's header states. [`Sentinels`] watches for the usual markers that
//! nobody has stated, since they would put deep pits into the mesh.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::remedy::{Remedy, Warning};

/// The largest `f32`, as programs print it with anything from 2 to 39 digits.
const LARGEST_F32: RangeInclusive<f64> = 3.4e38..=3.403e38;

/// The usual markers. The long ones are Surfer's, netCDF's and the ends of the range of `f32`.
const WELL_KNOWN: [f64; 21] = [
    -999.0,
    -999.25,
    -999.9,
    -999.99,
    -9999.0,
    -9999.9,
    -9999.99,
    -32767.0,
    -32768.0,
    -99999.0,
    -999_999.0,
    -2_147_483_648.0,
    -1e30,
    9999.0,
    32767.0,
    65535.0,
    99999.0,
    1.70141e38,
    9.96921e36,
    -3.402_823_5e38,
    3.402_823_5e38,
];

/// A well-known value among other heights is suspect if one point in this many has it.
const SUSPECT_SHARE: u64 = 100;

/// A marker for a missing height.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nodata {
    value: f64,
    /// The value after a trip through `f32`, in which most rasters are stored.
    as_single: f64,
}

impl Nodata {
    pub fn new(value: f64) -> Self {
        let single = value as f32;
        Self { value, as_single: if single.is_normal() { single.into() } else { value } }
    }

    #[inline]
    pub fn matches(self, z: f64) -> bool {
        z == self.value
            || z == self.as_single
            || z.is_nan() && self.value.is_nan()
            || LARGEST_F32.contains(&self.value.abs())
                && LARGEST_F32.contains(&(z * self.value.signum()))
    }

    /// Whether a height between the two could match.
    fn may_lie_in(self, [lowest, highest]: [f64; 2]) -> bool {
        (lowest..=highest).contains(&self.value) || self.matches(lowest) || self.matches(highest)
    }
}

/// The remedy that skips the points with this height.
pub(crate) fn skipping(z: f64) -> Remedy {
    Remedy::Nodata { value: as_typed(z) }
}

fn as_typed(z: f64) -> String {
    if z.abs() < 1e10 { z.to_string() } else { format!("{z:e}").to_lowercase() }
}

/// How often each well-known marker has come, by its index in [`WELL_KNOWN`], and a file with it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sentinels(BTreeMap<usize, (u64, String)>);

impl Sentinels {
    /// Counts the markers among `points`, whose z lie within `heights`. Mostly no marker lies in
    /// that range, and the points are not looked at.
    pub fn count(&mut self, path: &Path, points: &[[f64; 3]], heights: [f64; 2]) {
        let markers = WELL_KNOWN.into_iter().map(Nodata::new).enumerate();
        for (index, marker) in markers.filter(|(_, marker)| marker.may_lie_in(heights)) {
            let count = points.iter().filter(|point| marker.matches(point[2])).count() as u64;
            if count > 0 {
                self.add(index, count, path.display().to_string());
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|(index, (count, path))| self.add(index, count, path));
    }

    fn add(&mut self, index: usize, count: u64, path: String) {
        let (total, named) = self.0.entry(index).or_insert_with(|| (0, path.clone()));
        *total += count;
        // The first name in order, so that the order of merging makes no difference.
        if path < *named {
            *named = path;
        }
    }

    /// A warning for each marker that repeats among `kept` points. Heights in millimetres pass
    /// through these values by chance, so it must also be frequent, or the lowest or highest.
    pub fn warnings(&self, kept: u64, heights: [f64; 2]) -> impl Iterator<Item = Warning> {
        self.0.iter().filter_map(move |(&index, (count, path))| {
            let value = *WELL_KNOWN.get(index)?;
            let is_extreme = heights.iter().any(|&z| Nodata::new(value).matches(z));
            (*count > 1 && (is_extreme || *count >= kept / SUSPECT_SHARE)).then(|| {
                let text = format!(
                    "{path}: {count} points of the input have the height {}, which usually marks \
                     a missing value",
                    as_typed(value)
                );
                Warning::new(text).with_remedy(skipping(value))
            })
        })
    }
}
