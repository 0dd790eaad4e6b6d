//! `mintin render`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::read_flags::parse_bounds;
use super::resources::{Resources, scratch_beside};
use crate::error::Result;
use crate::formats::meshes::{Format, MeshFile};
use crate::products::render::{DEFAULT_SIZE, Picture, Style, render};

/// Most viewers refuse a larger picture.
const MAX_SIZE: i64 = 1 << 15;

/// Draw a mesh as a wireframe or a hill shade, with unproven regions in red boxes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mintin render survey.mwt -o survey.png
  mintin render survey.mwt -o detail.svg --bounds 652000,6860000,652040,6860030")]
pub(super) struct Args {
    #[arg(help = format!("The mesh: {}", Format::readable_endings()))]
    mesh: PathBuf,
    /// The picture to write: .png or .svg
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Draw only this box
    #[arg(long, value_name = "MINX,MINY,MAXX,MAXY", value_parser = parse_bounds, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// The longer side of the picture
    #[arg(long, value_name = "PIXELS", default_value_t = DEFAULT_SIZE, value_parser = clap::value_parser!(u32).range(16..=MAX_SIZE))]
    size: u32,
    /// What to draw [default: a wireframe, unless its lines would run together]
    #[arg(long)]
    style: Option<Style>,
    #[command(flatten)]
    resources: Resources,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Args { output: path, bounds, size, style, .. } = &args;
    let picture = Picture { path, bounds: *bounds, size: *size, style: *style };
    let bytes = picture.bytes()?;
    let mesh = MeshFile::open(&args.mesh, &scratch_beside(path))?;
    let task = format!("a picture of --size {size}");
    args.resources.run(&task, bytes, mesh.bytes_per_batch(), |_| render(&mesh, &picture))?;
    Ok(ExitCode::SUCCESS)
}
