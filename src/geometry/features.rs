//! Lines and polygons as a surveyor has drawn them: unchecked, and in real coordinates.

/// Positions in order: x, y, and z, which is NaN where the drawing has none.
pub(crate) type Polyline = Vec<[f64; 3]>;

/// The shapes of one file or argument.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Features {
    /// For messages: the file, with its layer if one was named.
    pub name: String,
    pub lines: Vec<Polyline>,
    /// The rings of each polygon, its outline first. A ring may run either way. It may be open,
    /// cross itself, or have no area.
    pub polygons: Vec<Vec<Polyline>>,
}
