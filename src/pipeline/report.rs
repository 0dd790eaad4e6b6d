//! What a job has found, and what it has cost.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Stage;
use super::ledger::Ledger;
use super::tree::Tree;
use crate::formats::meshes::{MeshHeader, UnprovenRegion};
use crate::formats::points::Summary;
use crate::remedy::Warning;
use crate::solver::kernel::EdgeCounts;
use crate::store::{WorkDir, memory};

/// The result of a [`Job`](super::Job). Lengths are in the units of the input.
///
/// The costs are those of this run, without the earlier ones that it resumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The points in the inputs, withheld and filtered ones included.
    pub points_read: u64,
    /// The LAS points that were skipped because they are marked as withheld.
    pub withheld: u64,
    /// The points that the reading options left out.
    pub filtered: u64,
    /// The points that were merged into another with the same x and y.
    pub duplicates: u64,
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
    /// What the largest merge claimed of the budget. It grows with the root of the point count.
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

impl Report {
    pub(super) fn new(read: &Summary, header: &MeshHeader, ledger: &Ledger, tree: &Tree) -> Self {
        Self {
            tiles: tree.tile_count(),
            tile_points: tree.tile_points,
            regions: ledger.region_count,
            edge_counts: ledger.totals.edge_counts,
            largest_merge_bytes: ledger.largest_merge_bytes,
            threads: rayon::current_num_threads(),
            ..Self::of_mesh(read, header)
        }
    }

    /// All that does not depend on how the mesh was found.
    pub(crate) fn of_mesh(read: &Summary, header: &MeshHeader) -> Self {
        let mut report = Self {
            points_read: read.read,
            withheld: read.withheld,
            filtered: read.filtered,
            duplicates: read.kept() - header.vertices,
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

    pub(super) fn account(&mut self, tally: &Tally, total_seconds: f64) {
        let of_stage = |stage: Stage| (stage.to_string(), tally.seconds[stage as usize]);
        self.seconds = Stage::ALL.into_iter().map(of_stage).collect();
        self.seconds.extend([("plan".into(), tally.plan_seconds), ("total".into(), total_seconds)]);
        self.serial_seconds = tally.serial_seconds;
        self.peak_rss_bytes = tally.peak_rss_bytes;
        self.peak_scratch_bytes = tally.peak_file_bytes + tally.buffer_bytes;
    }

    /// The report as a JSON object, with the names of the fields as keys.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only text for keys") + "\n"
    }
}

/// The costs of one process.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub plan_seconds: f64,
    pub seconds: [f64; Stage::ALL.len()],
    pub serial_seconds: f64,
    pub buffer_bytes: u64,
    pub peak_file_bytes: u64,
    pub peak_rss_bytes: u64,
}

impl Tally {
    pub fn add_plan(&mut self, seconds: f64) {
        self.plan_seconds += seconds;
        self.serial_seconds += seconds;
    }

    pub fn add(&mut self, stage: Stage, seconds: f64) {
        self.seconds[stage as usize] += seconds;
        // Writing counts its own serial part, since it may also encode.
        if stage.is_serial() && stage != Stage::Write {
            self.serial_seconds += seconds;
        }
    }

    /// Shares the wall time of overlapping stages by the time that their tasks were `busy`.
    pub fn share_out(&mut self, wall_seconds: f64, busy: &[(Stage, f64)]) {
        let all: f64 = busy.iter().map(|(_, seconds)| seconds).sum();
        for &(stage, seconds) in busy.iter().filter(|(_, seconds)| *seconds > 0.0) {
            self.seconds[stage as usize] += wall_seconds * seconds / all;
            if stage.is_serial() {
                self.serial_seconds += seconds.min(wall_seconds);
            }
        }
    }

    /// With the peaks so far.
    pub fn closed(&self, directory: &WorkDir) -> Self {
        let (peak_file_bytes, peak_rss_bytes) = (directory.peak_bytes(), memory::peak_rss_bytes());
        Self { peak_file_bytes, peak_rss_bytes, ..self.clone() }
    }
}
