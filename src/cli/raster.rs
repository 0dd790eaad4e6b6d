//! `mintin raster`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use indicatif::HumanCount;

use super::note;
use super::read_flags::parse_bounds;
use super::remedies::explain_warning;
use super::resources::Resources;
use super::solve::display::Display;
use super::solve::flags::parse_length;
use super::solve::signals;
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::meshes::Format;
use crate::pipeline::{Progress, Stage};
use crate::products::raster::{RasterOptions, Rastered, raster_observed};
use crate::store::memory;

/// Make an elevation raster of a mesh, as a cloud-optimized GeoTIFF
///
/// Each cell holds the mesh's height at its centre, or nodata where there is no triangle. The cells'
/// edges lie on multiples of their size, so neighbouring rasters line up.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mintin raster survey.mwt -o dem.tif
  mintin raster survey.mwt -o site.tif --cell 0.5 --bounds 652000,6860000,653000,6861000 --max-edge 20")]
pub(super) struct Args {
    #[arg(help = format!("The mesh: {}", Format::readable_endings()))]
    mesh: PathBuf,
    /// The raster to write: .tif or .tiff
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The side of a cell, in the unit of x and y [default: a round size near the point spacing]
    #[arg(long, value_name = "SIZE", value_parser = parse_length)]
    cell: Option<f64>,
    /// Make the cells whose centres lie in this box [default: the box around the mesh]
    #[arg(long, value_name = "MINX,MINY,MAXX,MAXY", value_parser = parse_bounds, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// Leave triangles with a longer edge without data, such as those across lakes and bays
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    max_edge: Option<f64>,
    #[command(flatten)]
    resources: Resources,
    /// Print no progress and no summary
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    memory::limit_allocator_slack();
    let Args { mesh, output, cell, bounds, max_edge, resources, quiet } = args;
    let Resources { memory, threads } = resources;
    let options = RasterOptions { cell, bounds, max_edge, memory, threads };
    let (display, stop) = (Display::new(quiet), signals::stop_flag());
    let show = display.callback();
    let outcome = raster_observed(&mesh, &output, &options, &|done, total| {
        show(Progress { stage: Stage::Write, done, total });
        if stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    });
    display.finish();
    let rastered = outcome?;
    for warning in &rastered.warnings {
        note(&format!("warning: {}", explain_warning(warning)));
    }
    if !quiet {
        note(&summary(&rastered, &output, cell.is_none()));
    }
    Ok(ExitCode::SUCCESS)
}

fn summary(rastered: &Rastered, output: &Path, is_chosen: bool) -> String {
    let &Rastered { cell, columns, rows, filled_cells, nodata, .. } = rastered;
    let [columns, rows, filled_cells] = [columns, rows, filled_cells].map(HumanCount);
    let chosen = if is_chosen { ", chosen from the point spacing" } else { "" };
    let bounds = rastered.bounds.map(|edge| edge.to_string()).join(",");
    let system = rastered.crs.as_ref().map_or("no known coordinate system".into(), Crs::to_string);
    format!(
        "{}: {columns} by {rows} cells of {cell}{chosen}\n  {filled_cells} have a height, and nodata \
         is {nodata}\n  bounds {bounds} in {system}",
        output.display()
    )
}
