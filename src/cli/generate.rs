//! `mintin generate`.

use std::path::PathBuf;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::generate::{self, Grid, Lake, Normal, Pattern, Terrain, TiledWheels, Uniform, Wheel};

/// Write a synthetic point set
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The kind of point set
    kind: Kind,
    /// The number of points in all, for every kind
    #[arg(short = 'n', long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=generate::MAX_POINTS))]
    points: u64,
    /// The file to write: .f64, .xy, .xyz, .las or .laz
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The same seed gives the same file
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The length of a lake's shore, in point spacings [default: 4 times the square root of N]
    #[arg(long, value_name = "SPACINGS", value_parser = clap::value_parser!(u64).range(..=Lake::MAX_SHORE))]
    shore: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// Random integers in a square of side 2^27
    Uniform,
    /// Normally distributed integers around the origin, with deviation 2^24
    Normal,
    /// A square grid of unit spacing, row by row
    Grid,
    /// An airborne survey of wooded hills: scan lines, overlapping strips, centimetres, 10 points per m²
    Terrain,
    /// A hub and N-1 spokes, so 227 spokes are -n 228
    Wheel,
    /// N/19 wheels of 18 spokes on a hexagonal lattice
    TiledWheels,
    /// A ring of random points around a round void
    Lake,
}

const EXAMPLES: &str = "\
Examples:
  mintin generate uniform -n 1000000 -o uniform.f64
  mintin generate terrain -n 100000 --seed 7 -o hills.laz
  mintin generate wheel -n 228 -o 227-spokes.xyz
  mintin generate lake -n 1000000 --shore 25000 -o lake.las";

pub(super) fn run(Args { kind, points, output, seed, shore }: Args) -> Result<ExitCode> {
    if shore.is_some() && kind != Kind::Lake {
        return Err(Error::Usage("--shore goes with lake only".into()));
    }
    let pattern: &dyn Pattern = match kind {
        Kind::Uniform => &Uniform { seed },
        Kind::Normal => &Normal { seed },
        Kind::Grid => &Grid::new(points),
        Kind::Terrain => &Terrain::new(points, seed),
        Kind::Wheel => &Wheel::new(points, seed),
        Kind::TiledWheels => &TiledWheels::new(points, seed),
        Kind::Lake => &Lake::new(points, seed, shore),
    };
    // The bar draws on a terminal only.
    let style = ProgressStyle::with_template("{wide_bar} {human_pos} points, {eta} left");
    let bar =
        ProgressBar::new(points).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let outcome = generate::write(pattern, points, &output, &|done| bar.set_position(done));
    bar.finish_and_clear();
    outcome.map(|()| ExitCode::SUCCESS)
}
