//! Polygons with holes, inner points and required lines, and the files that hold them.

#[cfg(feature = "cli")]
mod file;
#[cfg(feature = "cli")]
mod geojson;
#[cfg(all(test, feature = "cli"))]
mod tests;
#[cfg(feature = "cli")]
mod wkt;

use std::ops::Range;

#[cfg(feature = "cli")]
pub(crate) use file::read_drawing;

/// What a run of points stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Outline,
    /// In the last outline before it.
    Hole,
    Line,
    Points,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub role: Role,
    pub points: Range<usize>,
    /// For messages, such as "hole 2 of feature 1".
    pub name: String,
}

/// Shapes as they were given, unchecked.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Drawing {
    /// Real x and y.
    pub points: Vec<[f64; 2]>,
    pub shapes: Vec<Shape>,
}

impl Drawing {
    pub fn add(&mut self, role: Role, name: String, points: impl IntoIterator<Item = [f64; 2]>) {
        let start = self.points.len();
        self.points.extend(points);
        self.shapes.push(Shape { role, points: start..self.points.len(), name });
    }
}
