//! What a job has found, and what it has cost.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::costs::Costs;
use super::plan::task_graph::TaskGraph;
use super::progress::Stage;
use super::result_index::ResultIndex;
use super::task_files::points::{Clipped, PointFacts};
use crate::formats::meshes::{MeshHeader, UnprovenRegion};
use crate::formats::points::Summary;
use crate::remedy::Warning;
use crate::solver::kernel::EdgeCounts;

/// The result of a [`Job`](super::Job). Lengths are in the units of the input.
///
/// The costs are those of this run, without the earlier ones that it resumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The points in the inputs, those that were left out included.
    pub points_read: u64,
    /// The LAS points that were skipped because they are marked as withheld.
    pub withheld: u64,
    /// The points that the reading options left out.
    pub filtered: u64,
    /// The points and grid cells that were skipped because their height is marked as missing.
    #[serde(default)]
    pub nodata: u64,
    /// The points that were merged into another with the same x and y.
    pub duplicates: u64,
    /// What breaklines, lakes, holes, a boundary or a limit on gaps have done, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub constraints: Option<ConstraintReport>,
    /// The vertices of the mesh.
    pub vertices: u64,
    /// The vertices on its boundary, collinear ones included.
    pub hull_vertices: u64,
    /// The triangles of the whole mesh.
    pub triangles: u64,
    /// Those in the file: fewer, if there is a limit on edges.
    pub triangles_written: u64,
    /// The length of all edges, each counted once.
    pub weight: f64,
    /// No triangulation of the same points weighs less.
    pub lower_bound: f64,
    /// Whether the mesh is proven to have the minimum weight.
    pub optimal: bool,
    /// Where it is not, with the largest gap first.
    pub unproven_regions: Vec<UnprovenRegion>,
    /// The step of the lattice that holds all points exactly. Without one, the points are the
    /// nearest `f64` values.
    pub lattice_step: Option<f64>,
    /// The number of tiles.
    pub tiles: u64,
    /// The points in a full tile.
    pub tile_points: u64,
    /// The voids and hard faces that were solved on their own.
    pub regions: u64,
    pub(crate) edge_counts: EdgeCounts,
    /// Whether finished work was found in the work directory.
    pub resumed: bool,
    /// The threads that were used.
    pub threads: usize,
    /// The peak resident memory of the process, or zero where the system does not say.
    pub peak_rss_bytes: u64,
    /// What the largest merge claimed of the budget: a window, or the shores of a void at the root.
    pub largest_merge_bytes: u64,
    /// The peak size of the task files, plus the most that the tile buffers take.
    pub peak_scratch_bytes: u64,
    /// Wall time for `plan`, for each [`Stage`] by its name, and in `total`. Stages that overlap
    /// share their time in proportion to their work.
    pub seconds: BTreeMap<String, f64>,
    /// The time of the work that more machines would not shorten.
    pub serial_seconds: f64,
    /// What the user should be told.
    pub warnings: Vec<String>,
    /// Those of the warnings that have a remedy, which a front may add to their text.
    #[serde(skip)]
    pub(crate) warnings_with_remedy: Vec<Warning>,
}

/// The part of a [`Report`] that only a job with constraints has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConstraintReport {
    /// The distinct points that were dropped because they lie outside the area or in a hole.
    pub outside: u64,
    /// Those that were dropped because they lie in a lake.
    pub in_water: u64,
    /// The vertices of the mesh that are not among the points.
    pub added_vertices: u64,
    /// The edges that the mesh had to hold, its whole border included.
    pub imposed_edges: u64,
    /// The step to which the vertices of the vector files were rounded, if there are such files.
    pub snap_step: Option<f64>,
}

impl Report {
    /// A job's report, without its costs.
    pub(super) fn new(
        PointFacts { read, clipped }: &PointFacts,
        header: &MeshHeader,
        results: &ResultIndex,
        graph: &TaskGraph,
    ) -> Self {
        let distinct = clipped.as_ref().map_or(header.vertices, |clipped| clipped.survey_points);
        let constraints = clipped.as_ref().map(|clipped| ConstraintReport {
            outside: clipped.dropped.outside,
            in_water: clipped.dropped.in_water,
            added_vertices: header.vertices - clipped.kept(),
            imposed_edges: clipped.layout.constraints,
            snap_step: clipped.layout.step,
        });
        let mut report = Self {
            constraints,
            tiles: graph.tile_count(),
            tile_points: graph.tile_points,
            regions: results.region_count,
            edge_counts: results.totals.edge_counts,
            largest_merge_bytes: results.largest_merge_bytes,
            threads: rayon::current_num_threads(),
            ..Self::of_points(read, distinct, header)
        };
        report.warn(clipped.iter().flat_map(Clipped::warnings));
        report
    }

    /// All that does not depend on how the mesh was found.
    pub(crate) fn of_mesh(read: &Summary, header: &MeshHeader) -> Self {
        Self::of_points(read, header.vertices, header)
    }

    /// Likewise for a mesh whose vertices need not be the `distinct` points that were read.
    fn of_points(read: &Summary, distinct: u64, header: &MeshHeader) -> Self {
        let mut report = Self {
            points_read: read.read,
            withheld: read.withheld,
            filtered: read.filtered,
            nodata: read.nodata,
            duplicates: read.kept() - distinct,
            vertices: header.vertices,
            hull_vertices: header.hull_vertices,
            triangles: header.triangles,
            weight: header.weight,
            lower_bound: header.lower_bound,
            optimal: header.optimal,
            unproven_regions: header.unproven_regions.clone(),
            lattice_step: header.frame.lattice().map(|_| header.frame.step()),
            ..Self::default()
        };
        report.warn(read.warnings());
        report
    }

    /// Adds warnings, and keeps their remedies for [`Self::word_remedies`].
    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            self.warnings.push(warning.text.clone());
            self.warnings_with_remedy.extend(warning.remedy.is_some().then_some(warning));
        }
    }

    /// Replaces each warning that has a remedy by a front's own wording of both.
    pub(crate) fn word_remedies(&mut self, word: fn(&Warning) -> String) {
        for warning in std::mem::take(&mut self.warnings_with_remedy) {
            if let Some(text) = self.warnings.iter_mut().find(|text| **text == warning.text) {
                *text = word(&warning);
            }
        }
    }

    pub(super) fn set_costs(&mut self, stages: &[Stage], costs: &Costs, total_seconds: f64) {
        let of_stage = |&stage: &Stage| (stage.to_string(), costs.seconds[stage as usize]);
        self.seconds = stages.iter().map(of_stage).collect();
        self.seconds.extend([("plan".into(), costs.plan_seconds), ("total".into(), total_seconds)]);
        self.serial_seconds = costs.serial_seconds;
        self.peak_rss_bytes = costs.peak_rss_bytes;
        self.peak_scratch_bytes = costs.peak_file_bytes + costs.buffer_bytes;
    }

    /// The report as a JSON object, with the names of the fields as keys.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only text for keys") + "\n"
    }
}
