//! What is left to do, judged by the files in the work directory alone.
//!
//! A task is missing if its file is, unless a later stage has already used that file and deleted
//! it.

use super::plan::chunks::ChunkBatches;
use super::plan::manifest::Manifest;
use super::plan::tree::{Node, Tree};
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
        let tree = || -> Result<Option<Tree>> {
            let tree = || Ok(manifest.tiling.tree(read_index(directory)?.vertex_count()));
            directory.has(Kind::Index.name(0)).then(tree).transpose()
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
                tree()?.map(|tree| Self::in_tree(stage, &tree, directory))
            }
            Stage::Regions => match tree()? {
                Some(tree) if missing_nodes(&tree, directory).is_empty() => {
                    let results = ResultIndex::of_tree(directory, &tree, 0..0)?;
                    Some(lacking(Kind::Regions, results.region_tasks.len()))
                }
                _ => None,
            },
            Stage::Encode => {
                tree()?.map(|tree| lacking(Kind::Encoded, ChunkBatches::new(tree.vertices).count()))
            }
            Stage::Write => Some(lacking(Kind::Report, 1)),
        })
    }

    /// Like [`Self::of`], for a stage whose turn it is.
    pub fn of_ready(stage: Stage, manifest: &Manifest, directory: &WorkDir) -> Result<Self> {
        Self::of(stage, manifest, directory)?
            .ok_or_else(|| Error::Internal(format!("{stage} is not ready")))
    }

    fn in_tree(stage: Stage, tree: &Tree, directory: &WorkDir) -> Self {
        let total = match stage {
            Stage::Tiles => tree.width(0),
            Stage::Merge => tree.width(tree.branch_level()),
            _ => 1,
        };
        let nodes = missing_nodes(tree, directory).into_iter();
        let mut missing: Vec<_> =
            nodes.filter(|&node| tree.stage(node) == stage).map(|node| tree.task(node)).collect();
        missing.dedup();
        Self { total, missing }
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

/// The nodes without a file, and those whose residual such a node needs and does not find.
/// Children come before their parents, and lower ranks first.
pub(super) fn missing_nodes(tree: &Tree, directory: &WorkDir) -> Vec<Node> {
    let mut missing = Vec::new();
    let mut open = vec![(tree.root(), false)];
    while let Some((node, parent_is_missing)) = open.pop() {
        let lacks = |kind: Kind| !directory.has(kind.name(tree.number(node)));
        let is_missing = lacks(Kind::Node) || parent_is_missing && lacks(Kind::Residual);
        missing.extend(is_missing.then_some(node));
        open.extend(tree.children(node).into_iter().map(|child| (child, is_missing)));
    }
    missing.reverse();
    missing
}
