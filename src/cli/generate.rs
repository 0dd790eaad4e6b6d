//! `mintin generate`.

use std::path::PathBuf;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::generate::{
    self, County, Grid, Lake, Normal, PointSet, Terrain, TiledWheels, Uniform, Wheel,
};

/// Write a synthetic point set
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The kind of point set
    kind: Kind,
    /// The number of points in all, for every kind
    #[arg(short = 'n', long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=generate::MAX_POINTS))]
    points: u64,
    /// The file to write: .f64, .xy, .xyz, .las or .laz. A county can also go to a new or empty
    /// FOLDER/, as LAZ tiles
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
    /// Ground returns with voids: buildings, lakes, a river, a stepped outline, centimetres, 8 points per m²
    County,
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
  mintin generate county -n 100000000 -o county/
  mintin generate wheel -n 228 -o 227-spokes.xyz
  mintin generate lake -n 1000000 --shore 25000 -o lake.las";

pub(super) fn run(Args { kind, points, output, seed, shore }: Args) -> Result<ExitCode> {
    if shore.is_some() && kind != Kind::Lake {
        return Err(Error::Usage("--shore goes with lake only".into()));
    }
    // The bar draws on a terminal only.
    let style = ProgressStyle::with_template("{wide_bar} {human_pos} points, {eta} left");
    let bar =
        ProgressBar::new(points).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let progress = |done| bar.inc(done);
    let write = |set: &dyn PointSet| generate::write(set, points, &output, &progress);
    let outcome = match kind {
        Kind::Uniform => write(&Uniform { seed }),
        Kind::Normal => write(&Normal { seed }),
        Kind::Grid => write(&Grid::new(points)),
        Kind::Terrain => write(&Terrain::new(points, seed)),
        Kind::County if generate::names_folder(&output) => {
            generate::write_tiles(&County::new(points, seed), &output, &progress)
        }
        Kind::County => write(&County::new(points, seed)),
        Kind::Wheel => write(&Wheel::new(points, seed)),
        Kind::TiledWheels => write(&TiledWheels::new(points, seed)),
        Kind::Lake => write(&Lake::new(points, seed, shore)),
    };
    bar.finish_and_clear();
    outcome.map(|()| ExitCode::SUCCESS)
}
