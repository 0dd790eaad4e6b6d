//! An elevation raster of a mesh, as a cloud-optimized GeoTIFF.
//!
//! A [`plan`] chooses the [`grid`] of cells from what it can [`measure`] of the mesh. Two passes
//! follow, with a scratch file between them, so that neither the mesh nor the raster is ever in
//! memory, and the order of the triangles does not matter:
//!
//! 1. [`scatter`] reads each batch once, and sorts each [`triangle`] into the [`bins`] of the tiles
//!    that it touches. A small one goes as the heights of the few cells that it covers.
//! 2. Each [`tile`] that has anything is filled from its bin and compressed. Its means go into the
//!    bins of the next overview, for which this pass is then repeated.

mod bins;
mod grid;
mod measure;
mod plan;
mod scatter;
#[cfg(test)]
mod tests;
mod tile;
mod triangle;

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::resources::{Resources, scratch_beside};
use super::{Observer, check_bounds};
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::geotiff::{CogWriter, Image};
use crate::formats::meshes::{AtomicFile, MeshFile, check_max_edge, rect_of};
use crate::remedy::Warning;
use bins::Bins;
use measure::{Measurer, lies_outside};
use plan::{Plan, Request};
use tile::TileHeights;

/// What a thread needs beside a batch: for its pending pieces, or for a tile and its compression.
const THREAD_BYTES: u64 = 4 << 20;
/// From this magnitude on, a 32-bit float can be more than 0.001 from the height that it stands for.
const COARSE_HEIGHT: f64 = 32768.0;
/// The share of the time that it takes to copy the tiles into the output.
const COPYING_SHARE: f64 = 0.05;

/// What [`raster`] makes. The default covers the whole mesh, with cells of about its spacing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RasterOptions {
    /// The side of a cell, in the unit of x and y. The cells' edges lie on its multiples. By default
    /// a round size near the spacing of the vertices.
    pub cell: Option<f64>,
    /// Make the cells whose centres lie in the closed box `[min x, min y, max x, max y]`. By default
    /// that is the box around the mesh.
    pub bounds: Option<[f64; 4]>,
    /// Leave the triangles with a longer edge without data.
    pub max_edge: Option<f64>,
    /// Bounds the resident memory, in bytes. At least 64 MiB, and by default half of what the
    /// process may use.
    pub memory: Option<u64>,
    /// The most threads to use; a small budget allows fewer. By default one for each core.
    pub threads: Option<usize>,
}

/// What [`raster`] has written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rastered {
    /// The side of a cell, as given or as chosen.
    pub cell: f64,
    /// The cells from west to east.
    pub columns: u64,
    /// The cells from north to south.
    pub rows: u64,
    /// The outer edges of the cells: `[min x, min y, max x, max y]`.
    pub bounds: [f64; 4],
    /// The cells that have a height.
    pub filled_cells: u64,
    /// The value of all others: -9999, or NaN if the mesh reaches down to that.
    pub nodata: f32,
    /// The coordinate system that the file states.
    pub(crate) crs: Option<Crs>,
    pub(crate) warnings: Vec<Warning>,
}

impl Rastered {
    /// What the user should be told, such as that GeoTIFF cannot state the height system.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|warning| warning.text.as_str())
    }
}

/// Writes the heights of the mesh file `mesh` to `output`, whose name ends in `.tif` or `.tiff`, as
/// a cloud-optimized GeoTIFF of 32-bit floats. Each cell holds the height at its centre. The output
/// appears whole or not at all, and has the same bytes for any memory and threads.
/// `examples/products.rs` shows it in use.
///
/// # Errors
///
/// [`Error::Input`] if the mesh is damaged or the bounds miss it, [`Error::Output`] if the raster
/// would have no cell, or too many for its mesh or the disk, and [`Error::Usage`] for a senseless
/// option or output name.
pub fn raster(
    mesh: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &RasterOptions,
) -> Result<Rastered> {
    raster_observed(mesh.as_ref(), output.as_ref(), options, &|_, _| Ok(()))
}

/// [`raster`], which tells `observer` its progress as a share of the mesh's vertices.
pub(crate) fn raster_observed(
    source: &Path,
    path: &Path,
    options: &RasterOptions,
    observer: &Observer,
) -> Result<Rastered> {
    write_raster(source, path, options, observer, u32::MAX)
}

/// A file of more than `classic_limit` bytes is a BigTIFF.
fn write_raster(
    source: &Path,
    path: &Path,
    options: &RasterOptions,
    observer: &Observer,
    classic_limit: u32,
) -> Result<Rastered> {
    let &RasterOptions { cell, bounds, max_edge, memory, threads } = options;
    check_request(source, path, options)?;
    let out = AtomicFile::create(path)?;
    let mesh = MeshFile::open(source, &scratch_beside(path))?;
    let progress = Progress { observer, total: mesh.header().vertices, done: Mutex::new(0.0) };
    let (resources, per_thread) =
        (Resources { memory, threads }, mesh.bytes_per_batch() + THREAD_BYTES);
    let plan = resources.run("this mesh's largest chunk", 0, per_thread, |_| {
        let measurer = Measurer { mesh: &mesh, check_stop: &|| progress.advance(0.0) };
        Plan::new(&measurer, &Request { output: path, cell, bounds, max_edge })
    })?;
    let Plan { ref grid, extent, nodata, .. } = plan;

    let (crs, about_prj) = mesh.crs();
    let (keys, about_keys) = crs.as_ref().map(Crs::to_geo_keys).unwrap_or_default();
    let crs = crs.filter(|_| keys.is_some());
    let bounds @ [west, _, _, north] = grid.bounds();
    let image = Image { size: grid.size, corner: [west, north], cell: grid.cell, nodata, keys };
    let writer = CogWriter::new(out, image)?;
    let passes = Passes { mesh: &mesh, plan: &plan, max_edge, path, progress: &progress };
    let write_tiles = |spare_bytes| passes.run(&writer, spare_bytes);
    let filled_cells =
        resources.run("this raster", grid.centres_bytes(), per_thread, write_tiles)?;
    let out = writer.finish(classic_limit, |share| progress.advance(COPYING_SHARE * share))?;
    progress.advance(1.0)?;
    out.commit()?;

    let mut warnings = Vec::from_iter(about_keys);
    if filled_cells == 0 {
        warnings.push("no cell has its centre in a triangle".into());
    }
    let magnitude = extent.0[2].abs().max(extent.0[5].abs());
    if magnitude >= COARSE_HEIGHT {
        let error = (magnitude as f32 - (magnitude as f32).next_down()) / 2.0;
        warnings.push(format!("as 32-bit floats, the heights are rounded by up to {error:.1e}"));
    }
    let named = |text| Warning::new(format!("{}: {text}", path.display()));
    Ok(Rastered {
        cell: grid.cell,
        columns: grid.size.columns.into(),
        rows: grid.size.rows.into(),
        bounds,
        filled_cells,
        nodata,
        crs,
        warnings: about_prj.into_iter().chain(warnings.into_iter().map(named)).collect(),
    })
}

fn check_request(source: &Path, path: &Path, options: &RasterOptions) -> Result<()> {
    check_bounds(options.bounds)?;
    check_max_edge(options.max_edge)?;
    if let Some(cell) = options.cell.filter(|&cell| !(cell > 0.0 && cell.is_finite())) {
        return Err(Error::Usage(format!("a cell's size must be a positive length, not {cell}")));
    }
    let ending = path.extension().map(|ending| ending.to_ascii_lowercase());
    let cause = if !ending.is_some_and(|ending| ending == "tif" || ending == "tiff") {
        "the name must end in .tif or .tiff"
    } else if source.canonicalize().is_ok_and(|mesh| path.canonicalize().is_ok_and(|p| p == mesh)) {
        "the output would replace the mesh"
    } else {
        return Ok(());
    };
    Err(Error::Usage(format!("{}: {cause}", path.display())))
}

/// Adds up the shares of the work that are done, for the observer.
struct Progress<'a> {
    observer: &'a Observer<'a>,
    total: u64,
    done: Mutex<f64>,
}

impl Progress<'_> {
    fn advance(&self, share: f64) -> Result<()> {
        // The lock is held during the call, so that the observer never sees a step back.
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += share;
        (self.observer)(self.total.min((*done * self.total as f64) as u64), self.total)
    }
}

/// The work between the plan and the layout of the file.
struct Passes<'a> {
    mesh: &'a MeshFile,
    plan: &'a Plan,
    max_edge: Option<f64>,
    path: &'a Path,
    progress: &'a Progress<'a>,
}

impl Passes<'_> {
    /// Gives `writer` the tiles of all levels, and returns the number of cells with a height. Uses
    /// the current rayon pool.
    fn run(&self, writer: &CogWriter, spare_bytes: u64) -> Result<u64> {
        let &Self { mesh, plan, max_edge, path, progress } = self;
        let centres = plan.grid.centres(plan.extent.rect(), plan.exponent);
        let window = rect_of(plan.grid.bounds());
        let batches = (0..mesh.triangle_batches()).filter(|&i| !lies_outside(mesh, i, &window));
        let batches: Vec<_> = batches.collect();
        // A vertex takes about as long in the first pass as a cell in the second.
        let read = batches.len() as f64 / mesh.triangle_batches() as f64 * progress.total as f64;
        let first_share = (1.0 - COPYING_SHARE) * read / (read + plan.covered_cells).max(1.0);

        let mut bins = Bins::new(path, spare_bytes)?;
        batches.par_iter().with_max_len(1).try_for_each(|&index| {
            scatter::scatter(&mesh.triangle_batch(index)?, &centres, max_edge, &bins)?;
            progress.advance(first_share / batches.len() as f64)
        })?;

        let (mut filled_cells, levels) = (0, plan.grid.size.levels().count());
        // Each level has a quarter of the cells of the one before.
        let mut level_share = 0.75 * (1.0 - COPYING_SHARE - first_share);
        for level in 0..levels {
            let (tiles, next_bins) = (bins.tiles(), Bins::new(path, spare_bytes)?);
            let write_tile = |&tile| {
                let mut heights = TileHeights::new(tile);
                bins.read(tile, |piece| {
                    heights.add(piece, &centres);
                    progress.advance(0.0)
                })?;
                let filled = heights.filled();
                if filled > 0 {
                    if level + 1 < levels {
                        let (parent, piece) = heights.halved();
                        next_bins.add(parent, &piece)?;
                    }
                    writer.add_tile(level, tile, &heights.into_cells(plan.nodata))?;
                }
                progress.advance(level_share / tiles.len() as f64).map(|()| filled)
            };
            let filled: u64 =
                tiles.par_iter().with_max_len(1).map(write_tile).sum::<Result<_>>()?;
            filled_cells = filled_cells.max(filled);
            (bins, level_share) = (next_bins, level_share / 4.0);
        }
        Ok(filled_cells)
    }
}
