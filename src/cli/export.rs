//! `mintin export`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::note;
use super::read_flags::parse_bounds;
use super::remedies::explain_warning;
use super::resources::Resources;
use super::solve::flags::parse_length;
use crate::error::Result;
use crate::formats::meshes::Format;
use crate::products::export::{ExportOptions, Exported, export};

/// Write a .mwt mesh, or a part of it, in another format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mintin export survey.mwt -o survey.ply
  mintin export survey.mwt -o site.2dm --bounds 652000,6860000,652500,6860400 --max-edge 20")]
pub(super) struct Args {
    /// The .mwt file
    mesh: PathBuf,
    #[arg(help = format!("The file to write: {}", Format::endings()))]
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Keep only the vertices in this box, its border included, and the triangles between them
    #[arg(long, value_name = "MINX,MINY,MAXX,MAXY", value_parser = parse_bounds, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// Leave out triangles with a longer edge, such as those across lakes and bays
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    max_edge: Option<f64>,
    #[command(flatten)]
    resources: Resources,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Args { mesh, output, bounds, max_edge, resources: Resources { memory, threads }, quiet } =
        args;
    let Exported { vertices, triangles, warnings } =
        export(mesh, &output, &ExportOptions { bounds, max_edge, memory, threads })?;
    for warning in &warnings {
        note(&format!("warning: {}", explain_warning(warning)));
    }
    if !quiet {
        note(&format!("{}: {vertices} vertices, {triangles} triangles", output.display()));
    }
    Ok(ExitCode::SUCCESS)
}
