//! The flags that impose edges and an area on the mesh.

use std::path::PathBuf;

use super::parse_length;
use crate::formats::vectors;
use crate::pipeline::Job;

const HEADING: &str = "Breaklines and area";

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct ConstraintFlags {
    /// Make every line and ring in this file edges. A FILE is a Shapefile, GeoPackage, GeoJSON, WKT or DXF, or FILE:LAYER; each such flag can be repeated
    #[arg(long, help_heading = HEADING, value_name = "FILE")]
    breaklines: Vec<PathBuf>,
    /// Make the shores of these polygons edges, and drop the points in the water
    #[arg(long, help_heading = HEADING, value_name = "FILE")]
    lakes: Vec<PathBuf>,
    /// Leave these polygons out of the mesh
    #[arg(long, help_heading = HEADING, value_name = "FILE")]
    holes: Vec<PathBuf>,
    /// Cover exactly the union of these polygons [default: the convex hull]
    #[arg(long, help_heading = HEADING, value_name = "FILE")]
    boundary: Vec<PathBuf>,
    /// Cover only the points' Delaunay triangles whose circumcircle is at most this far across
    #[arg(long, help_heading = HEADING, value_name = "D", value_parser = parse_length)]
    max_gap: Option<f64>,
    /// First split each segment of the files into pieces of at most this length
    #[arg(long, help_heading = HEADING, value_name = "L", value_parser = parse_length)]
    densify: Option<f64>,
    /// Round the files' vertices to multiples of this [default: the points' step or 0.01, whichever is finer]
    #[arg(long, help_heading = HEADING, value_name = "STEP", value_parser = parse_length)]
    snap: Option<f64>,
}

/// The ids of the flags above with which any edge is imposed.
pub(in crate::cli) const IMPOSING: [&str; 5] =
    ["breaklines", "lakes", "holes", "boundary", "max_gap"];

impl ConstraintFlags {
    pub fn apply(&self, mut job: Job) -> Job {
        job = self.breaklines.iter().fold(job, Job::breaklines);
        job = self.lakes.iter().fold(job, Job::lakes);
        job = self.holes.iter().fold(job, Job::holes);
        job = self.boundary.iter().fold(job, Job::boundary);
        job = self.max_gap.into_iter().fold(job, Job::max_gap);
        job = self.densify.into_iter().fold(job, Job::densify);
        self.snap.into_iter().fold(job, Job::snap)
    }

    /// The files that the flags name, with their sidecars.
    pub fn files(&self) -> Vec<PathBuf> {
        let arguments = [&self.breaklines, &self.lakes, &self.holes, &self.boundary];
        let files = |argument: &PathBuf| vectors::files_of(&vectors::split_layer(argument).0);
        arguments.into_iter().flatten().flat_map(files).collect()
    }
}
