//! `mintin verify`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::print;
use super::read_flags::ReadFlags;
use super::resources::{POINT_READER_BYTES, Resources, scratch_beside};
use crate::error::{Error, Result};
use crate::formats::meshes::{Format, MeshFile};
use crate::formats::points::ReadOptions;
use crate::products::verify::{Findings, Points, Unchecked, verify};

/// Check that a mesh is valid and locally minimal; this does not show global optimality
///
/// It checks the checksums, each triangle's orientation, that each inner edge is shared once each
/// way, that the boundary is convex, that all points are present, the weight, and that no flip
/// shortens an edge. It exits 1 and names the first fault.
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
    let options = args.read.options();
    options.check()?;
    if args.points.is_empty() && options != ReadOptions::default() {
        return Err(Error::Usage("the flags for reading points need --points".into()));
    }
    let points = Points { paths: &args.points, options: &options };
    let points = (!args.points.is_empty()).then_some(&points);
    if let Some(folder) = &args.work_dir {
        std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
    }
    let scratch = args.work_dir.clone().unwrap_or_else(|| scratch_beside(&args.mesh));
    let mesh = MeshFile::open(&args.mesh, &scratch)?;
    let per_thread = mesh.bytes_per_batch().max(points.map_or(0, |_| POINT_READER_BYTES));
    let check = |spare_bytes| verify(&mesh, points, spare_bytes, &scratch);
    let findings = args.resources.run("this mesh's largest chunk", 0, per_thread, check)?;
    if !args.quiet {
        print(&describe(&mesh, &findings))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Says what was shown, and what could not be.
fn describe(mesh: &MeshFile, findings: &Findings) -> String {
    let header = mesh.header();
    let is_polygon = header.constrained;
    let verdict = match findings.unproven_flips {
        _ if header.is_cut() || is_polygon => "no fault found",
        0 => "valid and locally minimal",
        _ => "valid",
    };
    let (path, vertices, triangles) = (mesh.path().display(), header.vertices, header.triangles);
    let weight = findings.weight;
    let mut text =
        format!("{path}: {verdict}: {vertices} vertices, {triangles} triangles, weight {weight}\n");
    let mut add = |applies: bool, line: &str| {
        if applies {
            text += &format!("  {line}\n");
        }
    };
    let points = findings.points.unwrap_or(0);
    add(findings.points.is_some(), &format!("its vertices match the {points} input points"));
    let flips = findings.unproven_flips;
    add(flips > 0, &format!("a flip would shorten {flips} edges in regions listed as unproven"));
    for unchecked in &findings.unchecked {
        let flags = match unchecked {
            Unchecked::Gaps => " by --max-edge or --bounds",
            Unchecked::Points => " with --points",
            _ => "",
        };
        add(true, &format!("not checked: {unchecked}{flags}"));
    }
    text
}
