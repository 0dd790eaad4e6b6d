//! `mintin polygon`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use super::read_flags::parse_crs;
use super::solve::flags::{check_side_file, parse_count, parse_size};
use super::solve::{conclude, finish_report, signals};
use crate::collections::allocator::return_freed_memory;
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::meshes::{Finished, Format, check_output, write_mesh};
use crate::formats::vectors::read_drawing;
use crate::pipeline::polygon::{SolvedDrawing, solve_drawing};
use crate::pipeline::{self, Report};
use crate::solver::{Effort, Limits};
use crate::store::memory::{self, Budget};

/// The most memory that parsing takes for each byte of the file.
const BYTES_PER_FILE_BYTE: usize = 48;
/// The memory for a point in the checks, and in the triangulation that stands in for a proof.
const BYTES_PER_POINT: usize = 1000;

/// Triangulate a polygon with holes, inner points and required edges
///
/// Finds the triangulation with the least total edge length inside the polygons of a GeoJSON or WKT
/// file. Points in the file become vertices, and lines become edges.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A GeoJSON or WKT file, or - for standard input
    #[arg(value_name = "INPUT")]
    input: PathBuf,
    #[arg(help = format!("The mesh to write: {}", Format::endings()))]
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Bound on resident memory, such as 512M or 2G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The most threads [default: the cores that the process may use]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    threads: Option<usize>,
    /// How much work the polygon may take before it is left unproven
    #[arg(long, value_name = "LEVEL", value_enum, default_value_t)]
    effort: Effort,
    /// Exit with 3 if any part is unproven; the mesh is written all the same
    #[arg(long)]
    require_optimal: bool,
    /// Write counts, weight, proof status and costs as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Override the input's coordinate system, without reprojecting
    #[arg(long, value_name = "EPSG:CODE|FILE.prj|none", value_parser = parse_crs)]
    crs: Option<Crs>,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

const EXAMPLES: &str = "\
Examples:
  mintin polygon parcel.geojson -o parcel.ply --report parcel.json
  echo 'POLYGON ((0 0, 4 -3, 8 0, 4 3, 0 0)) POINT (3 0)' | mintin polygon - -o kite.geojson";

pub(super) fn run(args: Args) -> Result<ExitCode> {
    memory::limit_allocator_slack();
    let started = Instant::now();
    let budget = args.memory.map_or_else(|| Ok(Budget::by_default()), Budget::new)?;
    check_output(&args.output)?;
    check_side_file(Some(&args.output), [&args.input])?;
    check_side_file(args.report.as_deref(), [&args.input, &args.output])?;

    let most_bytes = budget.task_bytes() / BYTES_PER_FILE_BYTE;
    let file = read_drawing(&args.input, args.crs.clone(), most_bytes)?;
    return_freed_memory();
    let count = file.drawing.points.len();
    budget.admit(count * BYTES_PER_POINT, || format!("a polygon of {count} points"))?;
    // The solver leaves room for its own triangulation, but knows nothing of the drawing.
    let memory_bytes = budget.task_bytes() - count * BYTES_PER_POINT / 4;
    let limits = Limits { effort: args.effort, memory_bytes, stop: &signals::stop_flag() };
    let threads = budget.threads(args.threads.unwrap_or_else(pipeline::available_threads));
    let pool = pipeline::pool(threads)?;
    let solved = pool.install(|| solve_drawing(&file.drawing, file.summary.frame(), &limits));
    let SolvedDrawing { mut header, vertices, firsts, triangles, imposed_edges } =
        solved.map_err(|error| match error {
            Error::Geometry(cause) => Error::input(&args.input, cause),
            other => other,
        })?;
    limits.check_stop()?;

    let flat = |&first: &u64| file.drawing.points[first as usize];
    let mut positions: Vec<_> = firsts.iter().map(flat).map(|[x, y]| [x, y, 0.0]).collect();
    // Backwards, so that the first z given for a vertex stays.
    for (&vertex, z) in vertices.iter().zip(&file.heights).rev() {
        if let (Some(vertex), &Some(z)) = (vertex, z) {
            positions[vertex as usize][2] = z;
        }
    }
    header.crs = file.summary.crs().cloned();
    let Finished { triangles: triangles_written, warnings } =
        pool.install(|| write_mesh(&args.output, &header, &positions, &triangles, &imposed_edges))?;

    let mut report = Report {
        // A ring ends where it starts, and a line mostly on a ring: nothing is lost by that.
        duplicates: 0,
        triangles_written,
        regions: 1,
        threads,
        peak_rss_bytes: memory::peak_rss_bytes(),
        seconds: [("total".into(), started.elapsed().as_secs_f64())].into(),
        ..Report::of_mesh(&file.summary, &header)
    };
    report.warn(warnings);
    finish_report(&mut report, args.report.as_deref())?;
    Ok(conclude(&report, &args.output, args.quiet, args.require_optimal))
}
