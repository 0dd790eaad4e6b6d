//! Lines and polygons, and the files that hold them.
//!
//! There are two ways in. [`read_features`], in `reader`, reads breaklines, lakes, holes and outlines.
//! `file` reads GeoJSON or well-known text into a [`Drawing`], whose shapes have names for the strict
//! errors of a single polygon. Either hands the file to the parser of its format, which records shapes,
//! coordinate systems and warnings in `findings`. Only the syntax is checked here: whether the shapes
//! make sense is for the solver to say.
//!
//! | format | parser | with |
//! |---|---|---|
//! | GeoJSON | `geojson` | `json`, `text` |
//! | well-known text | `wkt` | `text` |
//! | shapefile | `shapefile` | `binary`, and `nesting` to find the holes |
//! | GeoPackage | `geopackage` | `sqlite`, `wkb`, `arcs`, `layers` |
//! | DXF | `dxf` | `arcs`, `layers`, `nesting` |

mod arcs;
mod binary;
mod dxf;
#[cfg(feature = "cli")]
mod file;
mod findings;
mod geojson;
mod geopackage;
mod json;
mod layers;
mod nesting;
mod paths;
mod reader;
mod shapefile;
mod shapes;
mod sqlite;
#[cfg(all(test, feature = "cli"))]
pub(crate) mod tests;
mod text;
mod wkb;
mod wkt;

use std::ops::Range;

use crate::geometry::features::Role;

#[cfg(feature = "cli")]
pub(crate) use file::read_drawing;
pub(crate) use paths::split_layer;
pub(crate) use reader::{VectorFile, files_of, read_features};

/// A ring, a line or some points, as a range of [`Drawing::points`].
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
