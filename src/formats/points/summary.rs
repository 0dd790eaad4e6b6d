//! What reading has found: counts, extent, lattice, coordinate system and warnings.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::nodata::Sentinels;
use crate::error::Result;
use crate::formats::crs::{CommonCrs, Crs};
use crate::geometry::frame::{Evidence, Frame};
use crate::remedy::Warning;

pub(crate) const DEGREES_WARNING: &str =
    "x and y are degrees, so lengths are distorted; project the points to metres or feet first";

/// Keeps a summary of thousands of odd files small, and the terminal readable.
const MAX_WARNINGS: usize = 20;

/// What some parts of the input held. The order in which summaries merge makes no difference.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    /// The points in the files, those that were left out included.
    pub read: u64,
    /// The LAS points that their producer has marked as not to be used.
    pub withheld: u64,
    /// The points that the options left out.
    pub filtered: u64,
    /// The points and grid cells whose height is marked as missing.
    pub nodata: u64,
    /// The least and the greatest real x, y and z of the points kept.
    pub extent: Option<[[f64; 3]; 2]>,
    /// What is known of the lattice that holds the exact x and y of the points kept.
    pub(crate) evidence: Evidence,
    pub(crate) systems: CommonCrs,
    /// A file with points that names no coordinate system.
    pub(crate) without_system: Option<String>,
    /// The heights kept that look like markers for a missing value.
    pub(crate) sentinels: Sentinels,
    /// The warnings about single files. A set, since each part of a file repeats them.
    pub(crate) notes: BTreeSet<Warning>,
}

impl Summary {
    /// The points that were handed on.
    pub fn kept(&self) -> u64 {
        self.read - self.withheld - self.filtered - self.nodata
    }

    /// Why no point was kept, if none was.
    pub fn explain_empty(&self) -> Option<String> {
        let Self { read, withheld, filtered, nodata, .. } = *self;
        (self.kept() == 0).then(|| match (read, filtered) {
            (0, _) => "the input is empty: it holds no points".into(),
            _ if nodata > 0 => format!(
                "no points are left: of {read}, {nodata} have the nodata value for a height, \
                 {withheld} are withheld and the filters leave out {filtered}"
            ),
            (_, 0) => format!("no points are left: all {read} are marked as withheld"),
            _ => format!(
                "no points are left: of {read}, {withheld} are withheld and the filters leave \
                 out {filtered}"
            ),
        })
    }

    /// Fails if the two are in different coordinate systems.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.systems.merge(other.systems)?;
        self.without_system =
            self.without_system.take().into_iter().chain(other.without_system).min();
        self.read += other.read;
        self.withheld += other.withheld;
        self.filtered += other.filtered;
        self.nodata += other.nodata;
        self.sentinels.merge(other.sentinels);
        self.include(other.extent.as_ref().map_or(&[], |corners| corners));
        self.evidence = self.evidence.merge(other.evidence);
        other.notes.into_iter().for_each(|note| self.warn(note));
        Ok(())
    }

    /// The map between real coordinates and the solver's, for all points kept.
    pub fn frame(&self) -> Frame {
        let corners = self.extent.iter().flatten();
        self.evidence.frame(corners.fold(0.0, |most, [x, y, _]| x.abs().max(y.abs()).max(most)))
    }

    pub fn crs(&self) -> Option<&Crs> {
        self.systems.crs()
    }

    /// What the user should be told.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if let Some((crs, path)) = self.systems.crs_and_file() {
            if crs.is_geographic() {
                warnings.push(Warning::new(format!("{path}: {DEGREES_WARNING}")));
            }
            if let Some(path) = &self.without_system {
                let text = format!("{path}: names no coordinate system; taken to be in {crs}");
                warnings.push(Warning::new(text));
            }
        }
        warnings.extend(self.systems.warnings().into_iter().map(Warning::new));
        if let Some(heights) = self.heights() {
            warnings.extend(self.sentinels.warnings(self.kept(), heights));
        }
        warnings.extend(self.notes.iter().cloned());
        warnings
    }

    /// The lowest and the highest z of the points kept.
    pub(crate) fn heights(&self) -> Option<[f64; 2]> {
        self.extent.map(|corners| corners.map(|[_, _, z]| z))
    }

    /// Keeps the first warnings in sorted order, which are the same for any order of merging.
    pub(crate) fn warn(&mut self, note: Warning) {
        self.notes.insert(note);
        if self.notes.len() > MAX_WARNINGS {
            self.notes.pop_last();
        }
    }

    /// Widens the extent.
    pub(crate) fn include(&mut self, points: &[[f64; 3]]) {
        let Some(&first) = points.first() else { return };
        let [mut least, mut most] = self.extent.unwrap_or([first; 2]);
        for point in points {
            for (axis, &value) in point.iter().enumerate() {
                least[axis] = if value < least[axis] { value } else { least[axis] };
                most[axis] = if value > most[axis] { value } else { most[axis] };
            }
        }
        self.extent = Some([least, most]);
    }
}
