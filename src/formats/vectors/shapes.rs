//! Gathers a file's lines and polygons into [`Features`], and counts what the user should hear of.

use std::fmt::Display;

use super::findings::{Parsed, Part, Position, Sink, check_vertex_count};
use crate::geometry::features::{Features, Polyline};

/// What a z of 0 at every vertex of a line or ring means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ZeroHeights {
    /// The format lets each shape leave out z, so 0 is a height.
    AsGiven,
    /// The format gives a z to every shape of a layer, and writers fill in 0 where they have none.
    Missing,
}

#[derive(Default)]
pub(super) struct Shapes {
    features: Features,
    vertices: usize,
    /// The rings that follow an empty outline belong to no polygon.
    is_outline_empty: bool,
    pub points: usize,
    /// The circular arcs that were replaced by chords.
    pub arcs: usize,
    /// The rings that were dropped as copies of others.
    pub repeated_rings: usize,
}

impl Shapes {
    /// Counts vertices against the limit, for a parser that holds them before it adds them.
    pub fn count_vertices(&mut self, count: usize) -> Parsed<()> {
        self.vertices += count;
        check_vertex_count(self.vertices)
    }

    /// Adds polygons whose vertices have been counted.
    pub fn add_polygons(&mut self, polygons: Vec<Vec<Polyline>>) {
        self.features.polygons.extend(polygons);
    }

    pub fn push(&mut self, part: Part, positions: &[Position]) -> Parsed<()> {
        if part == Part::Point {
            self.points += 1;
            return Ok(());
        }
        self.count_vertices(positions.len())?;
        if part == Part::Ring(0) {
            self.is_outline_empty = positions.is_empty();
        }
        match (part, self.features.polygons.last_mut()) {
            _ if positions.is_empty() => {}
            (Part::Ring(0), _) => self.features.polygons.push(vec![positions.to_vec()]),
            (Part::Ring(_), Some(rings)) if !self.is_outline_empty => {
                rings.push(positions.to_vec())
            }
            (Part::Ring(_), _) => return Err("a polygon has holes but no outline".into()),
            _ => self.features.lines.push(positions.to_vec()),
        }
        Ok(())
    }

    /// The features, without a name. Adds to `warnings`.
    pub fn finish(mut self, zero_heights: ZeroHeights, warnings: &mut Vec<String>) -> Features {
        let Features { lines, polygons, .. } = &mut self.features;
        let (mut all, mut at_zero) = (0, 0);
        for shape in lines.iter_mut().chain(polygons.iter_mut().flatten()) {
            all += 1;
            if shape.iter().all(|position| position[2] == 0.0) {
                at_zero += 1;
                if zero_heights == ZeroHeights::Missing {
                    shape.iter_mut().for_each(|position| position[2] = f64::NAN);
                }
            }
        }
        match zero_heights {
            ZeroHeights::Missing if at_zero > 0 => warnings.push(format!(
                "z is 0 throughout {at_zero} of its {all} lines and rings, which is taken to mean \
                 that they have no heights"
            )),
            ZeroHeights::AsGiven if at_zero > 0 && at_zero == all => warnings
                .push("every z is 0, and is used as a height; leave z out if it is none".into()),
            _ => {}
        }
        for (count, what) in [
            (self.points, "points ignored, since only lines and polygons are used"),
            (self.arcs, "circular arcs replaced by chords"),
            (self.repeated_rings, "rings ignored, since they repeat another"),
        ] {
            warnings.extend((count > 0).then(|| format!("{what}: {count}")));
        }
        self.features
    }
}

impl Sink for Shapes {
    fn add(&mut self, part: Part, _: &dyn Display, positions: &[Position]) -> Parsed<()> {
        self.push(part, positions)
    }
}
