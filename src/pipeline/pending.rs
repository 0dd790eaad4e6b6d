//! What is left to do, judged by the files in the work directory alone.
//!
//! A task is missing if its file is, unless a later stage has already used that file and deleted
//! it.

use super::plan::chunks::ChunkBatches;
use super::plan::manifest::Manifest;
use super::plan::task_graph::TaskGraph;
use super::progress::Stage;
use super::result_index::ResultIndex;
use super::task_files::points::{read_index, read_split};
use crate::error::{Error, Result};
use crate::store::{Kind, WorkDir};

/// The tasks of a stage, which are numbered from zero.
pub(super) struct PendingTasks {
    /// The number of all tasks, finished or not.
    pub total: usize,
    /// Those that are still needed, in order.
    pub missing: Vec<usize>,
}

impl PendingTasks {
    /// Returns nothing if the stage's tasks depend on an earlier stage that has not finished.
    pub fn of(stage: Stage, manifest: &Manifest, directory: &WorkDir) -> Result<Option<Self>> {
        let lacking = |kind: Kind, total: usize| {
            let missing = (0..total).filter(|&task| !directory.has(kind.name(task))).collect();
            Self { total, missing }
        };
        let graph = || -> Result<Option<TaskGraph>> {
            let graph = || Ok(manifest.tiling.task_graph(read_index(directory)?.vertex_count()));
            directory.has(Kind::Index.name(0)).then(graph).transpose()
        };
        let segments =
            || segment_count(directory).map(|count| Some(lacking(Kind::Segment, count?)));
        // Once all segments are gathered, the runs and their split are needed no more.
        let unless_gathered = |mut pending: Self| -> Result<Option<Self>> {
            if segments()?.is_some_and(|segments| segments.missing.is_empty()) {
                pending.missing.clear();
            }
            Ok(Some(pending))
        };
        Ok(match stage {
            Stage::Sort => unless_gathered(lacking(Kind::Runs, manifest.sort_tasks.len()))?,
            Stage::Split => unless_gathered(lacking(Kind::Split, 1))?,
            Stage::Gather => segments()?,
            Stage::Index => Some(lacking(Kind::Index, 1)),
            Stage::Tiles | Stage::Merge | Stage::Root => {
                graph()?.map(|graph| Self::of_nodes(stage, &graph, directory))
            }
            Stage::Regions => match graph()? {
                Some(graph) if lacking(Kind::Node, graph.root() + 1).missing.is_empty() => {
                    let results = ResultIndex::of_nodes(directory, &graph, 0..0)?;
                    Some(lacking(Kind::Regions, results.region_tasks.len()))
                }
                _ => None,
            },
            Stage::Encode => graph()?
                .map(|graph| lacking(Kind::Encoded, ChunkBatches::new(graph.vertices).count())),
            Stage::Write => Some(lacking(Kind::Report, 1)),
        })
    }

    /// Like [`Self::of`], for a stage whose turn it is.
    pub fn of_ready(stage: Stage, manifest: &Manifest, directory: &WorkDir) -> Result<Self> {
        Self::of(stage, manifest, directory)?
            .ok_or_else(|| Error::Internal(format!("{stage} is not ready")))
    }

    /// A node is also missing if its residual is, and a later node that needs that has yet to run.
    fn of_nodes(stage: Stage, graph: &TaskGraph, directory: &WorkDir) -> Self {
        let lacks = |kind: Kind, node| !directory.has(kind.name(node));
        let nodes = graph.nodes(stage);
        let needs_residual = (nodes.end..=graph.root()).any(|later| lacks(Kind::Node, later));
        let is_missing = |&node: &usize| {
            lacks(Kind::Node, node) || needs_residual && lacks(Kind::Residual, node)
        };
        let missing = nodes.clone().filter(is_missing).map(|node| node - nodes.start).collect();
        Self { total: nodes.len(), missing }
    }
}

/// Nothing before the split stage has finished.
fn segment_count(directory: &WorkDir) -> Result<Option<usize>> {
    if directory.has(Kind::Index.name(0)) {
        return Ok(Some(read_index(directory)?.segment_count()));
    }
    let count = || Ok(read_split(directory)?.split.segment_count());
    directory.has(Kind::Split.name(0)).then(count).transpose()
}
