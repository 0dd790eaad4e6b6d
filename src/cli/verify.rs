//! `mintin verify`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::print;
use super::read_flags::ReadFlags;
use super::resources::Resources;
use crate::error::{Error, Result};
use crate::formats::meshes::Format;
use crate::formats::points::ReadOptions;
use crate::products::verify::{Unchecked, Verified, VerifyOptions, verify};

/// Check that a mesh is valid and locally minimal; this does not show global optimality
///
/// It checks the checksums, each triangle's orientation, that each inner edge is shared once each
/// way, that the boundary is convex or is the one that the file lists, that all points and imposed
/// edges are present, the weight, and that no flip shortens any other edge. It exits 1 and names the
/// first fault, or else lists what this kind of mesh left unchecked.
///
/// This shows validity and local minimality, not global optimality: only the solver proves that.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mintin verify survey.ply
  mintin verify ground.mwt --points survey/ --class 2 --memory 256M")]
pub(super) struct Args {
    #[arg(help = format!("The mesh: {}", Format::readable_endings()))]
    mesh: PathBuf,
    /// Also check that the vertices are exactly the points of these inputs
    #[arg(long, value_name = "INPUT", num_args = 1..)]
    points: Vec<PathBuf>,
    /// The folder for scratch files, 16 bytes a point with --points [default: beside the mesh]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    #[command(flatten)]
    resources: Resources,
    /// Print nothing unless there is a fault
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    read: ReadFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Args { mesh, points, work_dir, resources: Resources { memory, threads }, quiet, read } =
        args;
    let read_options = read.options();
    if points.is_empty() && read_options != ReadOptions::default() {
        return Err(Error::Usage("the flags for reading points need --points".into()));
    }
    let verified =
        verify(&mesh, &VerifyOptions { points, read_options, work_dir, memory, threads })?;
    if !quiet {
        print(&describe(&mesh, &verified))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Says what was shown, and what could not be.
fn describe(path: &Path, verified: &Verified) -> String {
    let Verified { vertices, triangles, weight, unproven_flips, points, unchecked, .. } = verified;
    let verdict = match unproven_flips {
        _ if unchecked.contains(&Unchecked::Overlaps) => "no fault found",
        0 if !unchecked.contains(&Unchecked::Flips) => "valid and locally minimal",
        _ => "valid",
    };
    let path = path.display();
    let mut text =
        format!("{path}: {verdict}: {vertices} vertices, {triangles} triangles, weight {weight}\n");
    if verified.imposed_edges > 0 {
        text += &format!("  it lists {} imposed edges\n", verified.imposed_edges);
    }
    if let Some(points) = points {
        text += &format!("  its vertices match the {points} input points");
        text += &match verified.dropped_points {
            0 => "\n".into(),
            dropped => format!(" that were kept; {dropped} were dropped\n"),
        };
    }
    if *unproven_flips > 0 {
        text += &format!(
            "  a flip would shorten {unproven_flips} edges in regions listed as unproven\n"
        );
    }
    for unchecked in unchecked {
        let flags = match unchecked {
            Unchecked::Gaps => " by --max-edge or --bounds",
            Unchecked::Points => " with --points",
            _ => "",
        };
        text += &format!("  not checked: {unchecked}{flags}\n");
    }
    text
}
