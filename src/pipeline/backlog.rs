//! What is left to do, judged by the files in the work directory alone.

use super::Stage;
use super::ingest::Cut;
use super::ledger::Ledger;
use super::run::Run;
use super::tree::{Node, Tree};
use super::write::Batches;
use crate::error::Result;
use crate::store::Kind;

/// The tasks of a stage are numbered from zero.
pub(super) struct Backlog {
    pub tasks: usize,
    /// Those that are still needed, in order.
    pub missing: Vec<usize>,
}

impl Backlog {
    fn new(tasks: usize, is_missing: impl Fn(usize) -> bool) -> Self {
        Self { tasks, missing: (0..tasks).filter(|&task| is_missing(task)).collect() }
    }
}

impl Tree {
    /// The task of its stage that solves a node: a leaf, a branch, or all above the branches.
    pub fn task(&self, node: Node) -> usize {
        match self.stage(node) {
            Stage::Tiles => node.index,
            Stage::Merge => node.ancestor(self.branch_level()).index,
            _ => 0,
        }
    }
}

impl Run<'_> {
    /// Nothing if that depends on a stage that has not finished.
    pub fn backlog(&self, stage: Stage) -> Result<Option<Backlog>> {
        let lacks = |kind: Kind| move |number| !self.directory.has(kind.name(number));
        Ok(match stage {
            Stage::Sort | Stage::Split => {
                let gathered =
                    self.backlog(Stage::Gather)?.is_some_and(|left| left.missing.is_empty());

                Some(if stage == Stage::Sort {
                    Backlog::new(self.manifest.readings.len(), |n| {
                        !gathered && lacks(Kind::Runs)(n)
                    })
                } else {
                    Backlog::new(1, |n| !gathered && lacks(Kind::Split)(n))
                })
            }
            Stage::Gather => {
                self.segment_count()?.map(|count| Backlog::new(count, lacks(Kind::Segment)))
            }
            Stage::Index => Some(Backlog::new(1, lacks(Kind::Index))),
            Stage::Tiles | Stage::Merge | Stage::Root => self.tree()?.map(|tree| {
                let tasks = match stage {
                    Stage::Tiles => tree.width(0),
                    Stage::Merge => tree.width(tree.branch_level()),
                    _ => 1,
                };
                let nodes = self.missing_nodes(&tree).into_iter();
                let mut missing: Vec<_> = nodes
                    .filter(|&node| tree.stage(node) == stage)
                    .map(|node| tree.task(node))
                    .collect();
                missing.dedup();
                Backlog { tasks, missing }
            }),
            Stage::Regions => match self.tree()? {
                Some(tree) if self.missing_nodes(&tree).is_empty() => {
                    let ledger = Ledger::of_tree(self.directory, &tree, 0..0)?;
                    Some(Backlog::new(ledger.region_tasks.len(), lacks(Kind::Regions)))
                }
                _ => None,
            },
            Stage::Encode => self.tree()?.map(|tree| {
                Backlog::new(Batches::new(tree.vertices).count(), lacks(Kind::Encoded))
            }),
            Stage::Write => Some(Backlog::new(1, lacks(Kind::Report))),
        })
    }

    fn segment_count(&self) -> Result<Option<usize>> {
        if self.directory.has(Kind::Index.name(0)) {
            return Ok(Some(self.read_index()?.segment_count()));
        }
        let name = Kind::Split.name(0);
        let count = || self.directory.summary(name).map(|cut: Cut| cut.split.segment_count());
        self.directory.has(name).then(count).transpose()
    }

    pub fn tree(&self) -> Result<Option<Tree>> {
        let tree = || Ok(self.manifest.tiling.tree(self.read_index()?.vertex_count()));
        self.directory.has(Kind::Index.name(0)).then(tree).transpose()
    }

    /// The nodes without a file, and those whose residual such a node needs and does not find.
    /// Children come before their parents, and lower ranks first.
    pub fn missing_nodes(&self, tree: &Tree) -> Vec<Node> {
        let mut missing = Vec::new();
        let mut open = vec![(tree.root(), false)];
        while let Some((node, parent_is_missing)) = open.pop() {
            let lacks = |kind: Kind| !self.directory.has(kind.name(tree.number(node)));
            let is_missing = lacks(Kind::Node) || parent_is_missing && lacks(Kind::Residual);
            missing.extend(is_missing.then_some(node));
            open.extend(tree.children(node).into_iter().map(|child| (child, is_missing)));
        }
        missing.reverse();
        missing
    }
}
