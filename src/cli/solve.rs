//! `mintin solve`.

pub(super) mod display;
pub(super) mod flags;
pub(super) mod signals;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use self::display::Display;
use self::flags::JobFlags;
use super::note;
use super::read_flags::ReadFlags;
use super::remedies::{explain_error, explain_warning};
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::geometry::Point;
use crate::pipeline::{self, Report};
use crate::solver::skeleton::{BLOCK_POINTS, PointBlocks};
use crate::store::memory;

/// A drawing of more could not be read, and would not fit the least memory budget.
const MAX_SKELETON_VERTICES: u64 = 50_000;
const EXIT_UNPROVEN: u8 = 3;

/// Triangulate point files into one mesh
///
/// Finds the triangulation with the least total edge length, in tiles, within a memory budget.
/// After a kill, a power cut or a full disk, the same command resumes from the finished work.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    job: JobFlags,
    /// The folder for scratch files [default: OUT.mintin-work]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    /// Also draw the certain edges of a small input, and the faces that they leave
    #[arg(long, value_name = "FILE.svg", conflicts_with_all = flags::constraints::IMPOSING)]
    skeleton: Option<PathBuf>,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  mintin solve survey/ -o survey.mwt --memory 2G
  mintin solve tile.laz --class 2 --max-edge 50 -o ground.ply --report ground.json
  mintin solve survey/ --class 2 --breaklines roads.shp --lakes water.gpkg:lakes \\
    --boundary site.geojson -o site.mwt
  mintin solve survey/ --class 2 --max-gap 30 -o ground.mwt
  mintin solve berlin52.tsp -o berlin.obj --skeleton berlin.svg --require-optimal";

pub(super) fn run(args: Args) -> Result<ExitCode> {
    memory::limit_allocator_slack();
    let Args { job: flags, work_dir, skeleton, read } = args;
    if let Some(path) = &skeleton
        && !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"))
    {
        return Err(Error::Usage(format!(
            "{}: --skeleton needs a name that ends in .svg",
            path.display()
        )));
    }
    flags.check_side_file(flags.report.as_deref())?;
    flags.check_side_file(skeleton.as_deref())?;
    let display = Display::new(flags.quiet);
    let mut job = flags.job(&read).stop_flag(signals::stop_flag()).on_progress(display.callback());
    if let Some(folder) = work_dir {
        job = job.work_dir(folder);
    }

    let outcome = pipeline::solve(&job.options, |store| {
        skeleton
            .as_ref()
            .map_or(Ok(()), |path| draw_skeleton(path, store, ["--skeleton", "--bounds"]))
    });
    display.finish();
    let mut report = match outcome {
        Ok(report) => report,
        Err(error) => {
            note(&format!("error: {}", explain_error(&error)));
            advise_on_resuming(&error, &job.options.work_folder());
            return Ok(ExitCode::from(if matches!(error, Error::Usage(_)) { 2 } else { 1 }));
        }
    };
    finish_report(&mut report, flags.report.as_deref())?;
    Ok(conclude(&report, &flags.output, flags.quiet, flags.require_optimal))
}

/// Adds the flags that would help to the report's warnings, and writes it if there is a `path`.
pub(super) fn finish_report(report: &mut Report, path: Option<&Path>) -> Result<()> {
    report.word_remedies(explain_warning);
    path.map_or(Ok(()), |path| AtomicFile::write(path, report.to_json().as_bytes()))
}

fn advise_on_resuming(error: &Error, folder: &Path) {
    let remedy = match error {
        Error::Interrupted => "run the same command again",
        Error::Memory(_) => "run the command again with more --memory",
        Error::Io { .. } => "remove the cause and run the same command again",
        _ => return,
    };
    if pipeline::holds_work(folder) {
        note(&format!("The finished work is kept in {}. To resume, {remedy}.", folder.display()));
    } else if matches!(error, Error::Interrupted) {
        note(&format!("There is no finished work to resume from yet; {remedy}."));
    }
}

/// Tells the user how a job has ended.
pub(super) fn conclude(
    report: &Report,
    output: &Path,
    quiet: bool,
    require_optimal: bool,
) -> ExitCode {
    report.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    if !quiet {
        note(&display::summary(report, output));
    }
    if require_optimal && !report.optimal {
        note(&format!("error: {}: written, but not proven optimal", output.display()));
        return ExitCode::from(EXIT_UNPROVEN);
    }
    ExitCode::SUCCESS
}

/// The last argument has the front's names for the two settings that a refusal mentions.
pub(crate) fn draw_skeleton(
    path: &Path,
    store: &dyn PointBlocks,
    [skeleton, bounds]: [&str; 2],
) -> Result<()> {
    let count = store.point_count();
    if count > MAX_SKELETON_VERTICES {
        let cause = format!(
            "{skeleton} draws at most {MAX_SKELETON_VERTICES} vertices, and there are {count}; \
             choose some with {bounds}"
        );
        return Err(Error::output(path, cause));
    }
    let mut points = vec![Point::default(); count as usize];
    (0..)
        .zip(points.chunks_mut(BLOCK_POINTS))
        .try_for_each(|(block, into)| store.read_block(block, into))?;
    let (certain, undecided) = crate::solver::kernel::skeleton(store)?;
    crate::products::render::write_skeleton(path, &points, &certain, &undecided)
}
