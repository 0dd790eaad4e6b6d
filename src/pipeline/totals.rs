//! The totals of a solve, from which its weight and proof status follow.
//!
//! Tiles, merges, regions and polygons each add what they find to a [`Totals`]. Lengths are summed
//! exactly, so the result is the same in whatever order the parts are added.

use serde::{Deserialize, Serialize};

use super::border::BorderTotals;
use crate::error::{Error, Result};
use crate::formats::meshes::{MeshHeader, UnprovenRegion};
use crate::geometry::ExactSum;
use crate::geometry::frame::Frame;
use crate::solver::Unproven;
use crate::solver::kernel::{EdgeCounts, Hull, Outcome, RegionOutcome};

/// Sums over a mesh or a part of one. Lengths are in the solver's working units.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub triangles: u64,
    /// The three sides of every triangle.
    pub perimeters: ExactSum,
    /// The edges that have a triangle on one side only.
    pub hull: Hull,
    pub unproven: Vec<Unproven>,
    pub edge_counts: EdgeCounts,
}

impl Totals {
    /// Adds what a tile or a merge has found.
    pub fn add_outcome(&mut self, outcome: &Outcome) {
        self.triangles += outcome.triangles.len() as u64;
        self.perimeters.merge(&outcome.perimeters);
        self.edge_counts.merge(&outcome.counts);
        outcome.hull.iter().for_each(|hull| self.add_hull(hull));
    }

    /// Adds a solved region.
    pub fn add_region(&mut self, outcome: &RegionOutcome) {
        self.triangles += outcome.triangles.len() as u64;
        self.perimeters.merge(&outcome.perimeters);
        self.unproven.extend_from_slice(&outcome.unproven);
    }

    /// Adds the totals of another part of the mesh.
    pub fn merge(&mut self, other: Self) {
        self.triangles += other.triangles;
        self.perimeters.merge(&other.perimeters);
        self.add_hull(&other.hull);
        self.unproven.extend(other.unproven);
        self.edge_counts.merge(&other.edge_counts);
    }

    fn add_hull(&mut self, hull: &Hull) {
        self.hull.vertices += hull.vertices;
        self.hull.length.merge(&hull.length);
    }

    /// The header of a mesh that must fill the convex hull. Euler's formula fixes the number of its
    /// triangles, so a lost or doubled one is caught here.
    pub fn header(&self, vertices: u64, frame: Frame) -> Result<MeshHeader> {
        self.require_triangles(2 * vertices - 2 - self.hull.vertices)?;
        Ok(self.describe(vertices, frame))
    }

    /// Like [`Self::header`], for a mesh under constraints. The solver does not count its `border`,
    /// so that is added here.
    pub fn header_within(
        &mut self,
        border: &BorderTotals,
        vertices: u64,
        frame: Frame,
    ) -> Result<MeshHeader> {
        self.require_triangles(border.triangles)?;
        self.hull = border.edges.clone();
        Ok(MeshHeader { constrained: true, ..self.describe(vertices, frame) })
    }

    fn require_triangles(&self, due: u64) -> Result<()> {
        match self.triangles {
            found if found == due => Ok(()),
            found => Err(Error::Internal(format!("{found} triangles were found, not {due}"))),
        }
    }

    /// The header, in the input's units, whatever area the triangles cover.
    fn describe(&self, vertices: u64, frame: Frame) -> MeshHeader {
        // The perimeters hold each inner edge twice, and each hull edge once.
        let mut twice = self.perimeters.clone();
        twice.merge(&self.hull.length);
        let weight = twice.value() / 2.0 * frame.step();
        let in_input_units = |face: &Unproven| {
            let [[x, y], [right, top]] =
                [face.bounds.min, face.bounds.max].map(|p| frame.to_real(p));
            let Unproven { vertices, limited_by_memory, .. } = *face;
            UnprovenRegion {
                bounds: [x, y, right, top],
                vertices,
                gap: face.gap * frame.step(),
                limited_by_memory,
            }
        };
        let mut unproven_regions: Vec<_> = self.unproven.iter().map(in_input_units).collect();
        let key =
            |face: &UnprovenRegion| (-face.gap, face.bounds, face.vertices, face.limited_by_memory);
        unproven_regions
            .sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        let optimal = unproven_regions.is_empty();
        let gap: f64 = unproven_regions.iter().rev().map(|face| face.gap).sum();
        // Each length is within 3 roundings, and the sums and the scaling add a few more.
        let rounding = f64::EPSILON * (4.0 * weight + unproven_regions.len() as f64 * gap);
        MeshHeader {
            vertices,
            triangles: self.triangles,
            hull_vertices: self.hull.vertices,
            weight,
            lower_bound: if optimal { weight } else { (weight - gap - rounding).max(0.0) },
            optimal,
            unproven_regions,
            frame,
            ..MeshHeader::default()
        }
    }
}
