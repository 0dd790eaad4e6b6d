//! The calls that go from files to files. Each returns its findings as JSON.

use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;

use super::errors::explain_warning;
use super::options::{ReadKeywords, choice};
use super::worker::{self, Link};
use crate::cli::{check_side_file, draw_skeleton};
use crate::error::Result;
use crate::formats::meshes::AtomicFile;
use crate::formats::vectors;
use crate::pipeline::{self, Job};
use crate::products::export::{ExportOptions, export_observed};
use crate::products::raster::{RasterOptions, raster_observed};
use crate::products::verify::{VerifyOptions, verify_observed};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct SolveKeywords {
    inputs: Vec<PathBuf>,
    output: PathBuf,
    memory: Option<u64>,
    threads: Option<usize>,
    work_dir: Option<PathBuf>,
    tile_points: Option<u64>,
    restart: bool,
    duplicates: String,
    effort: String,
    max_edge: Option<f64>,
    report: Option<PathBuf>,
    skeleton: Option<PathBuf>,
    breaklines: Vec<PathBuf>,
    lakes: Vec<PathBuf>,
    holes: Vec<PathBuf>,
    boundary: Vec<PathBuf>,
    max_gap: Option<f64>,
    densify: Option<f64>,
    snap: Option<f64>,
    read: ReadKeywords,
}

impl SolveKeywords {
    fn job(self) -> Result<Job> {
        let mut job = Job::new(self.inputs, self.output)
            .read_options(self.read.options()?)
            .duplicates(choice("duplicates", &self.duplicates)?)
            .effort(choice("effort", &self.effort)?)
            .restart(self.restart);
        job = self.memory.into_iter().fold(job, Job::memory);
        job = self.threads.into_iter().fold(job, Job::threads);
        job = self.work_dir.into_iter().fold(job, Job::work_dir);
        job = self.tile_points.into_iter().fold(job, Job::tile_points);
        job = self.max_edge.into_iter().fold(job, Job::max_edge);
        job = self.breaklines.into_iter().fold(job, Job::breaklines);
        job = self.lakes.into_iter().fold(job, Job::lakes);
        job = self.holes.into_iter().fold(job, Job::holes);
        job = self.boundary.into_iter().fold(job, Job::boundary);
        job = self.max_gap.into_iter().fold(job, Job::max_gap);
        job = self.densify.into_iter().fold(job, Job::densify);
        Ok(self.snap.into_iter().fold(job, Job::snap))
    }

    fn solve(mut self, link: &Link) -> Result<String> {
        let (report_file, skeleton) = (self.report.take(), self.skeleton.take());
        let job = self.job()?.stop_flag(link.stop.clone()).on_progress(link.on_progress()).options;
        let layers = job.vectors.iter().map(|(_, layer)| vectors::split_layer(layer).0);
        let vector_files: Vec<_> = layers.flat_map(|file| vectors::files_of(&file)).collect();
        let files = job.inputs.iter().chain(&vector_files).chain([&job.output]);
        check_side_file(report_file.as_deref(), files.clone())?;
        check_side_file(skeleton.as_deref(), files)?;

        let mut report = pipeline::solve(&job, |store| match &skeleton {
            Some(path) => draw_skeleton(path, store, ["skeleton", "bounds"]),
            None => Ok(()),
        })?;
        report.word_remedies(explain_warning);
        let json = report.to_json();
        report_file.map_or(Ok(()), |path| AtomicFile::write(&path, json.as_bytes()))?;
        Ok(json)
    }
}

#[pyfunction]
pub(super) fn solve(
    py: Python<'_>,
    keywords: SolveKeywords,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<String> {
    worker::run(py, progress, |link| keywords.solve(link))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct VerifyKeywords {
    mesh: PathBuf,
    points: Vec<PathBuf>,
    work_dir: Option<PathBuf>,
    memory: Option<u64>,
    threads: Option<usize>,
    read: ReadKeywords,
}

#[pyfunction]
pub(super) fn verify(
    py: Python<'_>,
    keywords: VerifyKeywords,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<String> {
    let VerifyKeywords { mesh, points, work_dir, memory, threads, read } = keywords;
    worker::run(py, progress, move |link| {
        let options =
            VerifyOptions { points, read_options: read.options()?, work_dir, memory, threads };
        let found = verify_observed(&mesh, &options, &link.observer("verify"))?;
        let unchecked = found.unchecked.iter().map(|what| [format!("{what:?}"), what.to_string()]);
        let json = json!({
            "vertices": found.vertices,
            "triangles": found.triangles,
            "weight": found.weight,
            "unproven_flips": found.unproven_flips,
            "points": found.points,
            "dropped_points": found.dropped_points,
            "imposed_edges": found.imposed_edges,
            "unchecked": unchecked.collect::<Vec<_>>(),
        });
        Ok(json.to_string())
    })
}

/// What `export` and `raster` share.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct ProductKeywords {
    mesh: PathBuf,
    output: PathBuf,
    bounds: Option<[f64; 4]>,
    max_edge: Option<f64>,
    memory: Option<u64>,
    threads: Option<usize>,
}

#[pyfunction]
pub(super) fn export(
    py: Python<'_>,
    keywords: ProductKeywords,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<String> {
    let ProductKeywords { mesh, output, bounds, max_edge, memory, threads } = keywords;
    worker::run(py, progress, move |link| {
        let options = ExportOptions { bounds, max_edge, memory, threads };
        let written = export_observed(&mesh, &output, &options, &link.observer("export"))?;
        let json = json!({
            "vertices": written.vertices,
            "triangles": written.triangles,
            "warnings": written.warnings.iter().map(explain_warning).collect::<Vec<_>>(),
        });
        Ok(json.to_string())
    })
}

#[pyfunction]
pub(super) fn raster(
    py: Python<'_>,
    keywords: ProductKeywords,
    cell: Option<f64>,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<String> {
    let ProductKeywords { mesh, output, bounds, max_edge, memory, threads } = keywords;
    worker::run(py, progress, move |link| {
        let options = RasterOptions { cell, bounds, max_edge, memory, threads };
        let written = raster_observed(&mesh, &output, &options, &link.observer("raster"))?;
        let json = json!({
            "cell": written.cell,
            "columns": written.columns,
            "rows": written.rows,
            "bounds": written.bounds,
            "filled_cells": written.filled_cells,
            "nodata": written.nodata.to_string(),
            "warnings": written.warnings.iter().map(explain_warning).collect::<Vec<_>>(),
        });
        Ok(json.to_string())
    })
}
