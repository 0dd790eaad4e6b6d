//! `mintin render`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::read_flags::parse_bounds;
use super::resources::Resources;
use crate::error::{Error, Result};
use crate::formats::meshes::Format;
use crate::products::render::{DEFAULT_SIZE, RenderOptions, RenderStyle, SIZES, render};

/// Draw a mesh as a wireframe or a hill shade, with unproven regions in red boxes
///
/// Breaklines are orange, shores blue, and the rest of an imposed border purple.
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
    #[arg(long, value_name = "PIXELS", default_value_t = DEFAULT_SIZE, value_parser = clap::value_parser!(u32).range(i64::from(*SIZES.start())..=i64::from(*SIZES.end())))]
    size: u32,
    /// What to draw [default: a wireframe, unless its lines would run together]
    #[arg(long)]
    style: Option<RenderStyle>,
    #[command(flatten)]
    resources: Resources,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Args { mesh, output, bounds, size, style, resources: Resources { memory, threads } } = args;
    match render(mesh, output, &RenderOptions { bounds, size, style, memory, threads }) {
        // The size decides what a picture takes, so a smaller one is the other remedy.
        Err(Error::Memory(cause)) => Err(Error::Memory(format!("at --size {size}, {cause}"))),
        outcome => outcome.map(|()| ExitCode::SUCCESS),
    }
}
