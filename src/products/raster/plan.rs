//! Chooses the cells, and refuses a raster that is too large for its mesh or for the disk.

use std::path::Path;

use super::grid::{Grid, Unfit};
use super::measure::{Measurer, Spacing};
use crate::error::{Error, Result};
use crate::formats::meshes::{Extent, MeshHeader, folder_of, rect_of};
use crate::geometry::Rect;
use crate::geometry::frame::Decimal;
use crate::remedy::Remedy;
use crate::store::memory::describe_bytes;

/// What most programs expect in a cell without data.
const USUAL_NODATA: f32 = -9999.0;
/// The leading digits of a round cell size. Each divides the next power of ten.
const ROUND_DIGITS: [i128; 4] = [10, 20, 25, 50];
/// A chosen size gives at most this many cells with data for each vertex, however unevenly the
/// vertices are spread.
const CHOSEN_CELLS_PER_VERTEX: f64 = 100.0;
/// More cells with data than this for each vertex, and than [`ALWAYS_ALLOWED_CELLS`], are taken for
/// a slip, such as a size in the wrong unit.
const MAX_CELLS_PER_VERTEX: f64 = 1000.0;
const ALWAYS_ALLOWED_CELLS: f64 = 1e9;
/// Even an empty tile has an entry in the file's index. A raster may have a tile for each vertex,
/// and always this many.
const ALWAYS_ALLOWED_TILES: u64 = 1 << 22;
/// Keeps a level's index within what readers take.
const MAX_TILES: u64 = 1 << 27;
/// About what a cell with data takes on disk at the peak, if it is far finer than the mesh: in the
/// scratch file of compressed tiles, and again in the output.
const BYTES_PER_CELL: f64 = 3.0;
/// About what a triangle adds to that in the first pass, unless there are fewer cells.
const BYTES_PER_TRIANGLE: f64 = 5.0;

/// What the caller has asked for.
pub(super) struct Request<'a> {
    pub output: &'a Path,
    pub cell: Option<f64>,
    pub bounds: Option<[f64; 4]>,
    pub max_edge: Option<f64>,
}

pub(super) struct Plan {
    pub grid: Grid,
    /// Of the whole mesh.
    pub extent: Extent,
    /// The power of ten of which the vertices' x and y are multiples, if there is one.
    pub exponent: Option<i32>,
    pub nodata: f32,
    /// About how many cells have data, or more.
    pub covered_cells: f64,
}

impl Plan {
    pub fn new(measurer: &Measurer, request: &Request) -> Result<Self> {
        let (mesh, &Request { output, max_edge, .. }) = (measurer.mesh, request);
        if mesh.header().triangles == 0 {
            return Err(Error::input(mesh.path(), "it has no triangles"));
        }
        let (extent, exponent) = measurer.extent()?;
        let [west, south, lowest, east, north, highest] = extent.0;
        if let Some(height) = [lowest, highest].into_iter().find(|&z| !(z as f32).is_finite()) {
            let cause = format!("not written: the height {height:e} is beyond a 32-bit float");
            return Err(Error::output(output, cause));
        }
        let area = request.bounds.map_or(extent.rect(), rect_of);
        if !area.intersects(&extent.rect()) {
            let cause =
                format!("the box misses the mesh, at {west:?},{south:?},{east:?},{north:?}");
            return Err(Error::input(mesh.path(), cause).with_remedy(Remedy::Bounds));
        }
        let cell =
            request.cell.map_or_else(|| choose_cell(measurer, extent.rect(), max_edge), Ok)?;

        let refuse = |cause: String, remedy| {
            let cause = format!("not written: with cells of {cell:?}, {cause}");
            Error::output(output, cause).with_remedy(remedy)
        };
        let max_tiles = mesh.header().vertices.clamp(ALWAYS_ALLOWED_TILES, MAX_TILES);
        let grid = match Grid::within(area, cell) {
            Ok(grid) if grid.size.tile_count() <= max_tiles => grid,
            Err(Unfit::TooCoarse) => {
                return Err(refuse(
                    "no cell has its centre in the box".into(),
                    Remedy::SmallerCell,
                ));
            }
            Ok(_) | Err(Unfit::TooFine) => {
                let [across, up] = [area.max.x - area.min.x, area.max.y - area.min.y];
                let size = format!("{:.1e} by {:.1e} cells", across / cell, up / cell);
                let cause = format!("a raster of {size} is too large or too fine for this mesh");
                return Err(refuse(cause, Remedy::LargerCell));
            }
        };
        let free_bytes = free_bytes(folder_of(output));
        let objection = |cells| objection(cells, mesh.header(), free_bytes);
        let mut covered_cells = grid.cell_count();
        // The box may be mostly empty, as around a road or a coast, and empty tiles cost little.
        if objection(covered_cells).is_some() {
            let cells_in = |area: f64| grid.cell_count().min(area / cell / cell);
            let is_enough = |area| objection(cells_in(area)).is_some();
            covered_cells = cells_in(measurer.covered_area(area, max_edge, is_enough)?);
        }
        if let Some(cause) = objection(covered_cells) {
            let size = format!("{} by {} cells", grid.size.columns, grid.size.rows);
            return Err(refuse(format!("a raster of {size} {cause}"), Remedy::LargerCell));
        }
        // Every cell is at least as high as the lowest vertex.
        let nodata = if lowest as f32 > USUAL_NODATA { USUAL_NODATA } else { f32::NAN };
        Ok(Self { grid, extent, exponent, nodata, covered_cells })
    }
}

/// Why there cannot be so many cells with data.
fn objection(cells: f64, header: &MeshHeader, free_bytes: Option<u64>) -> Option<String> {
    let allowed = ALWAYS_ALLOWED_CELLS.max(MAX_CELLS_PER_VERTEX * header.vertices as f64);
    if cells > allowed {
        return Some(format!(
            "is too large for a mesh of {} vertices, which may fill {allowed} cells",
            header.vertices
        ));
    }
    let needed = BYTES_PER_CELL * cells + BYTES_PER_TRIANGLE * cells.min(header.triangles as f64);
    let free = describe_bytes(free_bytes.filter(|&free| needed > free as f64)?);
    Some(format!("needs more disk space than the {free} that are free"))
}

/// `None` where the file system does not say, as some on networks do not.
fn free_bytes(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// A size near the spacing of the vertices. It does not depend on the bounds, so that the rasters of
/// a mesh's parts fit together.
fn choose_cell(measurer: &Measurer, extent: Rect, max_edge: Option<f64>) -> Result<f64> {
    let no_area = || Error::input(measurer.mesh.path(), "its triangles have no area");
    let Spacing { mut length, is_even } = measurer.spacing()?.ok_or_else(no_area)?;
    let [across, up] = [extent.max.x - extent.min.x, extent.max.y - extent.min.y];
    // A grid keeps its own size, such as 3 or 30, if that has two digits at most.
    let two_digits: f64 = format!("{length:.1e}").parse().unwrap_or(length);
    if is_even && (two_digits - length).abs() <= 1e-5 * length {
        return Ok(two_digits);
    }
    let most_cells = CHOSEN_CELLS_PER_VERTEX * measurer.mesh.header().vertices as f64;
    if across * up > most_cells * length * length {
        let covered = measurer.covered_area(extent, max_edge, |_| false)?;
        length = length.max((covered / most_cells).sqrt());
    }
    // Rounding enlarges it by half at most, so even a narrow strip has a row of centres.
    Ok(nearest_round(length.min(across.min(up) / 1.5)))
}

/// The round size whose ratio to `length` is nearest to 1.
fn nearest_round(length: f64) -> f64 {
    let exponent = length.log10().floor().clamp(-300.0, 300.0) as i32;
    let sizes = (exponent - 1..=exponent)
        .flat_map(|exponent| ROUND_DIGITS.map(|digits| Decimal::round(digits, exponent)));
    let ratio = |size: &f64| (size / length).max(length / size);
    sizes.min_by(|a, b| ratio(a).total_cmp(&ratio(b))).unwrap_or(length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_sizes_are_exact_decimals() {
        let lengths = [0.28, 0.36, 0.8, 1.0, 1.5, 7.2, 2600.0, 9e-6];
        assert_eq!(lengths.map(nearest_round), [0.25, 0.5, 1.0, 1.0, 2.0, 10.0, 2500.0, 1e-5]);
    }

    #[test]
    fn a_raster_must_suit_its_mesh_and_its_disk() {
        let header =
            |vertices| MeshHeader { vertices, triangles: 2 * vertices, ..Default::default() };
        let (small, large) = (header(4), header(100_000_000));
        assert_eq!(objection(1e9, &small, None), None);
        assert!(objection(2e9, &small, None).unwrap().contains("a mesh of 4 vertices"));
        assert_eq!(objection(2e9, &large, Some(10 << 30)), None);
        assert!(objection(2e9, &large, Some(5 << 30)).unwrap().contains("5.0 GiB"));
    }
}
