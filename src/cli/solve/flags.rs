//! The flags that `solve`, `plan` and `submit` share.

pub(super) mod constraints;

use std::path::{Path, PathBuf};

use self::constraints::ConstraintFlags;
use crate::cli::read_flags::ReadFlags;
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::formats::meshes::Format;
use crate::pipeline::Job;
use crate::solver::Effort;
use crate::store::Duplicates;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(in crate::cli) struct JobFlags {
    /// Point files, folders of LAS and LAZ files, @list.txt, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[arg(help = format!("The mesh to write: {}", Format::endings()))]
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Bound on a process's resident memory, such as 512M or 2G [default: half of what it may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// The most threads in a process [default: the cores that it may use]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub threads: Option<usize>,
    /// The points in a tile, at least 16; it never changes the result [default: by the budget]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(16..))]
    tile_points: Option<u64>,
    /// The z of points that share x and y
    #[arg(long, value_name = "RULE", value_enum, default_value_t)]
    duplicates: Duplicates,
    /// How much work a void or a hard face may take before it is left unproven
    #[arg(long, value_name = "LEVEL", value_enum, default_value_t)]
    effort: Effort,
    /// Exit with 3 if any region is unproven; the mesh is written all the same
    #[arg(long)]
    pub require_optimal: bool,
    /// Leave triangles with a longer edge out of the mesh
    #[arg(long, value_name = "LENGTH", value_parser = parse_length)]
    max_edge: Option<f64>,
    /// Write counts, weight, proof status and costs as JSON
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Discard what the work directory holds
    #[arg(long)]
    restart: bool,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    constraints: ConstraintFlags,
}

impl JobFlags {
    pub fn job(&self, read: &ReadFlags) -> Job {
        let mut job = Job::new(&self.inputs, &self.output)
            .read_options(read.options())
            .duplicates(self.duplicates)
            .effort(self.effort)
            .restart(self.restart);
        job = self.constraints.apply(job);
        job = self.memory.into_iter().fold(job, Job::memory);
        job = self.threads.into_iter().fold(job, Job::threads);
        job = self.tile_points.into_iter().fold(job, Job::tile_points);
        self.max_edge.into_iter().fold(job, Job::max_edge)
    }

    /// Checks, before any work, that a further output can be written and would replace no other file
    /// of the job.
    pub fn check_side_file(&self, path: Option<&Path>) -> Result<()> {
        let vectors = self.constraints.files();
        check_side_file(path, self.inputs.iter().chain(&vectors).chain([&self.output]))
    }
}

/// Checks that `path` can be written, and is none of `others`.
pub(crate) fn check_side_file<'a>(
    path: Option<&Path>,
    others: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    let resolve = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    if others.into_iter().any(|other| resolve(other) == resolve(path)) {
        return Err(Error::Usage(format!("{}: is also an input or the output", path.display())));
    }
    AtomicFile::create(path).map(drop)
}

/// Parses a number of bytes with an optional binary unit: `512M`, `1.5G`, `2GiB`.
pub(crate) fn parse_size(text: &str) -> std::result::Result<u64, &'static str> {
    let lower = text.trim().to_ascii_lowercase();
    let unit_start = lower.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(lower.len());
    let (number, unit) = lower.split_at(unit_start);
    let prefix = unit.strip_suffix("ib").or_else(|| unit.strip_suffix('b')).unwrap_or(unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix);
    let bytes = power
        .zip(number.trim().parse::<f64>().ok())
        .map(|(power, n)| n * 1024f64.powi(power as i32));
    let bytes = bytes.filter(|bytes| (0.0..2f64.powi(62)).contains(bytes));
    bytes.map(|bytes| bytes as u64).ok_or("expected a size such as 512M or 2G")
}

pub(in crate::cli) fn parse_count(text: &str) -> std::result::Result<usize, &'static str> {
    /// Far beyond any machine or job array, and safe to multiply.
    const MAX_COUNT: usize = 1_000_000;
    let count = text.parse().ok().filter(|count| (1..=MAX_COUNT).contains(count));
    count.ok_or("expected a whole number from 1 to 1000000")
}

/// Parses a length that is positive and finite.
pub(in crate::cli) fn parse_length(text: &str) -> std::result::Result<f64, &'static str> {
    let length = text.parse().ok().filter(|&length: &f64| length > 0.0 && length.is_finite());
    length.ok_or("expected a positive length")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_binary_units_in_any_spelling() {
        for text in ["1536M", "1.5G", "1.5 GiB", "1.5gb", "1572864k", "1610612736"] {
            assert_eq!(parse_size(text), Ok(3 << 29), "{text}");
        }
        for text in ["", "G", "-1G", "2X", "1e9", "nan", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
