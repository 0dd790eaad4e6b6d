//! `mintin export`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::note;
use super::read_flags::parse_bounds;
use super::remedies::explain_warning;
use super::resources::Resources;
use crate::error::{Error, Result};
use crate::formats::meshes::{self, Encoder, Format, MwtReader};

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
    #[arg(long, value_name = "LENGTH")]
    max_edge: Option<f64>,
    #[command(flatten)]
    resources: Resources,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Args { mesh: source, output: path, bounds, max_edge, .. } = &args;
    meshes::check_max_edge(*max_edge)?;
    let format = meshes::check_output(path)?;
    if source.canonicalize().is_ok_and(|source| path.canonicalize().is_ok_and(|p| p == source)) {
        return Err(Error::Usage(format!("{}: the output would replace the mesh", path.display())));
    }
    let mesh = MwtReader::open(source)?;
    let per_chunk = Encoder::new(format, mesh.header().frame, *max_edge).bytes_per_chunk();
    let per_thread = per_chunk * mesh.largest_chunk().div_ceil(2 * meshes::CHUNK_VERTICES).max(1);
    let export = |_| crate::products::export::export(&mesh, path, *bounds, *max_edge);
    let header = args.resources.run("this mesh's largest chunk", 0, per_thread, export)?;

    let empty = (header.triangles == 0).then(|| format!("{}: no triangle is left", path.display()));
    for warning in meshes::crs_warnings(path, &header).iter().map(explain_warning).chain(empty) {
        note(&format!("warning: {warning}"));
    }
    if !args.quiet {
        let (vertices, triangles) = (header.vertices, header.triangles);
        note(&format!("{}: {vertices} vertices, {triangles} triangles", path.display()));
    }
    Ok(ExitCode::SUCCESS)
}
