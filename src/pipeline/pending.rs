//! What is left to do, judged by the files in the work directory alone.
//!
//! A task is missing if its file is, unless a later stage has already used that file and deleted
//! it.

use super::plan::border_tasks::BorderTasks;
use super::plan::chunks::ChunkBatches;
use super::plan::manifest::Manifest;
use super::plan::task_graph::TaskGraph;
use super::progress::Stage;
use super::result_index::ResultIndex;
use super::task_files::layout::LAYOUT;
use super::task_files::points::{read_index, read_split};
use crate::error::{Error, Result};
use crate::store::{Kind, StoreKind, WorkDir};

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
        let vertices = |store: StoreKind| {
            let count = || Ok::<_, Error>(read_index(directory, store)?.vertex_count());
            directory.has(store.index()).then(count).transpose()
        };
        let graph = || -> Result<Option<TaskGraph>> {
            Ok(vertices(manifest.mesh_store())?.map(|count| manifest.tiling.task_graph(count)))
        };
        let segments = |kind| -> Result<Option<Self>> {
            Ok(segment_count(directory)?.map(|count| lacking(kind, count)))
        };
        let has_all =
            |kind| Ok::<_, Error>(segments(kind)?.is_some_and(|left| left.missing.is_empty()));
        let nothing = || Some(Self { total: 0, missing: Vec::new() });
        Ok(match stage {
            // The survey's store has served once the mesh's has all its segments.
            Stage::Sort | Stage::Split | Stage::Gather | Stage::Index
                if directory.has(LAYOUT) && has_all(Kind::Clipped)? =>
            {
                nothing()
            }
            // Once all segments are gathered, the runs and their split are needed no more.
            Stage::Sort | Stage::Split if has_all(Kind::Segment)? => nothing(),
            Stage::Sort => Some(lacking(Kind::Runs, manifest.sort_tasks.len())),
            Stage::Split => Some(lacking(Kind::Split, 1)),
            Stage::Gather => segments(Kind::Segment)?,
            Stage::Index => Some(lacking(Kind::Index, 1)),
            Stage::Border if directory.has(LAYOUT) => nothing(),
            Stage::Border => vertices(StoreKind::Survey)?
                .map(|points| lacking(Kind::Border, BorderTasks::new(points).count())),
            Stage::Layout => Some(lacking(Kind::Layout, 1)),
            Stage::Clip => segments(Kind::Clipped)?,
            Stage::Reindex => Some(lacking(Kind::Reindex, 1)),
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

/// The same in both stores. Nothing before the split stage has finished.
fn segment_count(directory: &WorkDir) -> Result<Option<usize>> {
    let mut stores = [StoreKind::Survey, StoreKind::Clipped].into_iter();
    if let Some(store) = stores.find(|store| directory.has(store.index())) {
        return Ok(Some(read_index(directory, store)?.segment_count()));
    }
    let count = || Ok(read_split(directory)?.split.segment_count());
    directory.has(Kind::Split.name(0)).then(count).transpose()
}
