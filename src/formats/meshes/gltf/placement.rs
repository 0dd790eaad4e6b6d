//! Where a mesh's coordinates go in a glTF model, which is in metres and has Y up and Z south.
//!
//! The model's origin is near the centre of the mesh, so that it opens in view. Within [`REACH`] of
//! an origin, f32 numbers are less than a millimetre apart. A wider mesh is therefore divided into
//! square *cells*, each with an origin of its own. Its X and Z are then rounded to multiples of
//! [`STEP`], which f32 holds exactly within that reach, so two cells put a vertex that they share in
//! the very same place.

use crate::formats::crs::{PlanUnit, Units};
use crate::formats::meshes::mesh::Extent;

/// In metres, as are the next two. A coordinate that moves further gets a warning.
pub(super) const TOLERANCE: f64 = 0.001;
const STEP: f64 = 1.0 / 1024.0;
/// The 24 bits of an f32 hold every multiple of [`STEP`] up to here. It is also the side of a cell,
/// so a triangle that is no larger than a cell is within reach of the cell that holds its middle.
const REACH: f64 = STEP * (1 << 24) as f64;
/// The most cells from the origin to the edge of the mesh. A wider mesh is hardly a survey in
/// metres, and could take a node for each triangle, so it is not divided.
const MAX_CELLS_OUTWARD: f64 = 16.0;

/// The semi-major axis of WGS 84 in metres, and the square of its eccentricity.
const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// A cell's number along X and along Z. That of the model's origin is `[0, 0]`.
pub(super) type Cell = [i32; 2];

pub(super) struct Placement {
    /// The x, y and z of the model's origin, in the mesh's own system.
    pub origin: [f64; 3],
    /// The metres east, north and up in one unit of x, y and z.
    pub metres_per_unit: [f64; 3],
    pub has_cells: bool,
}

impl Placement {
    pub fn new(Extent(extent): Extent, units: Units) -> Self {
        let centre = [0, 1, 2].map(|axis| extent[axis] / 2.0 + extent[axis + 3] / 2.0);
        let [east, north] = match units.plan {
            PlanUnit::Metres(size) => [size; 2],
            PlanUnit::Degrees(size) => metres_per_degree(centre[1] * size).map(|m| m * size),
        };
        let metres_per_unit = [east, north, units.height];
        let sides = [0, 1].map(|axis| (extent[axis + 3] - extent[axis]) * metres_per_unit[axis]);
        let width = sides[0].max(sides[1]);
        let origin =
            [0, 1, 2].map(|axis| round_near(centre[axis], width / metres_per_unit[axis].abs()));

        let whole = Self { origin, metres_per_unit, has_cells: false };
        let corners = extent.as_chunks().0.iter().map(|&corner| whole.in_model(corner));
        let reach = corners.map(|[x, _, z]| x.abs().max(z.abs())).fold(0.0, f64::max);
        Self { has_cells: reach > REACH && reach <= MAX_CELLS_OUTWARD * REACH, ..whole }
    }

    /// X, Y and Z, from the model's origin.
    pub fn in_model(&self, position: [f64; 3]) -> [f64; 3] {
        let along = |axis: usize| (position[axis] - self.origin[axis]) * self.metres_per_unit[axis];
        [along(0), along(2), -along(1)]
    }

    /// A position in the model as it is stored for `cell`.
    pub fn in_cell(&self, position: [f64; 3], cell: Cell) -> [f32; 3] {
        let origin = translation(cell);
        // Further out, the nearest f32 is better than the one nearest to a multiple of the step.
        let stepped = |axis: usize| match position[axis] - origin[axis] {
            offset if !self.has_cells || offset.abs() > REACH => offset,
            _ => (position[axis] / STEP).round() * STEP - origin[axis],
        };
        [stepped(0), position[1], stepped(2)].map(|value| value as f32)
    }
}

/// The cell that holds the middle of the box around a triangle's corners in the model.
pub(super) fn cell_of(corners: [[f64; 3]; 3]) -> Cell {
    let Extent(extent) = Extent::around(corners);
    [0, 2].map(|axis| ((extent[axis] + extent[axis + 3]) / (2.0 * REACH)).round() as i32)
}

/// The cell's origin in the model.
pub(super) fn translation([x, z]: Cell) -> [f64; 3] {
    [f64::from(x) * REACH, 0.0, f64::from(z) * REACH]
}

pub(super) fn minus(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// A number that is easy to type: `value`, rounded to the greatest power of ten that is at most a
/// tenth of `width`. Decimal text gives the same result on every processor, which `log10` need not.
fn round_near(value: f64, width: f64) -> f64 {
    let rounded = || {
        let exponent = format!("{width:e}").split_once('e')?.1.parse::<i32>().ok()? - 1;
        let step: f64 = format!("1e{exponent}").parse().ok()?;
        format!("{}e{exponent}", (value / step).round()).parse::<f64>().ok()
    };
    // Adding zero turns -0 into 0.
    rounded().unwrap_or(value) + 0.0
}

/// The lengths of a degree of longitude and of latitude. They are rounded to whole metres, so that
/// the last bit of a processor's cosine does not reach the file.
fn metres_per_degree(latitude: f64) -> [f64; 2] {
    let (sine, cosine) = latitude.to_radians().sin_cos();
    let squeeze = 1.0 - ECCENTRICITY_SQUARED * sine * sine;
    let across = EQUATORIAL_RADIUS / squeeze.sqrt();
    let radii = [across * cosine, across * (1.0 - ECCENTRICITY_SQUARED) / squeeze];
    radii.map(|radius| radius.to_radians().round().max(1.0))
}
