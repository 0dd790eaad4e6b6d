//! What the finished tasks have found: the totals, the regions, and where each chunk's triangles
//! are.
//!
//! The index is not stored. Each stage that needs it reads it from the summaries of the task files,
//! and checks on the way that those files belong together.

use std::collections::VecDeque;
use std::ops::Range;

use super::plan::tree::Tree;
use super::region_tasks::{self, RegionTask};
use super::task_files::fingerprint;
use super::task_files::node::{NodeFingerprints, NodeSummary};
use super::task_files::solved_regions::RegionsSummary;
use super::totals::Totals;
use crate::error::Result;
use crate::store::triangles::{self, TriangleRecord};
use crate::store::{Kind, WorkDir};

pub(super) struct ResultIndex {
    pub totals: Totals,
    pub largest_merge_bytes: u64,
    pub region_count: u64,
    pub region_tasks: Vec<RegionTask>,
    /// The fingerprint of the regions in all nodes.
    pub fingerprint: u64,
    node_count: usize,
    /// The chunks whose triangles are listed.
    chunks: Range<u64>,
    /// Sorted by chunk, each with the number of its file. The files of the regions stage are
    /// numbered after those of the nodes.
    triangle_records: Vec<(TriangleRecord, u32)>,
}

impl ResultIndex {
    /// Reads the nodes of the finished tree. Only the triangles of `chunks` can be read later,
    /// which keeps the index small in a process that encodes a part of the mesh.
    pub fn of_tree(directory: &WorkDir, tree: &Tree, chunks: Range<u64>) -> Result<Self> {
        let mut index = Self {
            totals: Totals::default(),
            largest_merge_bytes: 0,
            region_count: 0,
            region_tasks: Vec::new(),
            fingerprint: 0,
            node_count: tree.node_count(),
            chunks,
            triangle_records: Vec::new(),
        };
        let mut batches = Vec::new();
        // Nodes are numbered level by level, so their children come up in this order too.
        let mut residuals = VecDeque::new();
        for node in 0..index.node_count {
            let summary: NodeSummary = directory.summary(Kind::Node.name(node))?;
            let NodeFingerprints { child_residuals, residual, regions } = summary.fingerprints;
            if !child_residuals.into_iter().all(|part| residuals.pop_front() == Some(part)) {
                return Err(directory.discard_damaged(Kind::Node.name(node)));
            }
            residuals.push_back(residual);
            index.fingerprint = fingerprint::extend(index.fingerprint, &[regions]);
            index.list_triangles(node, summary.triangles);
            index.totals.merge(summary.totals);
            index.largest_merge_bytes = index.largest_merge_bytes.max(summary.largest_merge_bytes);
            batches.extend(summary.regions.into_iter().map(|batch| (node, batch)));
        }
        index.region_count = batches.iter().map(|(_, batch)| batch.regions as u64).sum();
        index.region_tasks = region_tasks::plan(batches);
        Ok(index)
    }

    /// Reads the solved regions too. Every file that was made from other nodes is discarded.
    pub fn with_regions(mut self, directory: &WorkDir) -> Result<Self> {
        let mut outcome = Ok(());
        for task in 0..self.region_tasks.len() {
            let solved: RegionsSummary = directory.summary(Kind::Regions.name(task))?;
            if solved.fingerprint != self.fingerprint {
                outcome = Err(directory.discard_damaged(Kind::Regions.name(task)));
            }
            self.list_triangles(self.node_count + task, solved.triangles);
            self.totals.merge(solved.totals);
        }
        self.triangle_records
            .sort_unstable_by_key(|&(entry, file)| (entry.chunk, file, entry.record));
        outcome.map(|()| self)
    }

    fn list_triangles(&mut self, file: usize, records: Vec<TriangleRecord>) {
        let wanted = records.into_iter().filter(|entry| self.chunks.contains(&entry.chunk.into()));
        self.triangle_records.extend(wanted.map(|entry| (entry, file as u32)));
    }

    /// Appends the triangles of a chunk, sorted.
    pub fn read_triangles(
        &self,
        directory: &WorkDir,
        chunk: u64,
        found: &mut Vec<[u64; 3]>,
    ) -> Result<()> {
        let before = |chunk| {
            self.triangle_records.partition_point(|(entry, _)| u64::from(entry.chunk) < chunk)
        };
        for of_file in
            self.triangle_records[before(chunk)..before(chunk + 1)].chunk_by(|a, b| a.1 == b.1)
        {
            let file = of_file[0].1 as usize;
            let reader = directory.open(match file.checked_sub(self.node_count) {
                None => Kind::Node.name(file),
                Some(task) => Kind::Regions.name(task),
            })?;
            for (entry, _) in of_file {
                triangles::read(&reader, entry.record, found)?;
            }
        }
        // The stable sort merges the sorted stretches. A directed edge has one triangle.
        found.sort_by_key(|&[a, b, _]| u128::from(a) << 64 | u128::from(b));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_merge_of_another_residual_than_its_child_left_is_discarded() {
        let folder = tempfile::tempdir().unwrap();
        let directory = WorkDir::new(folder.path(), 1);
        let tree = Tree::new(5 << 16, 1 << 16);
        let write = |node: usize, parts: &[u64], residual: u64| {
            let fingerprints =
                NodeFingerprints { child_residuals: parts.to_vec(), residual, regions: 0 };
            directory
                .replace(
                    Kind::Node.name(node),
                    &NodeSummary { fingerprints, ..NodeSummary::default() },
                )
                .unwrap();
        };
        (0..5).for_each(|leaf| write(leaf, &[], 10 + leaf as u64));
        write(5, &[10, 11, 12, 13], 15);
        write(6, &[14], 16);
        write(7, &[15, 16], 0);
        assert!(ResultIndex::of_tree(&directory, &tree, 0..0).is_ok());

        write(4, &[], 99);
        assert!(ResultIndex::of_tree(&directory, &tree, 0..0).is_err());
        assert_eq!(directory.take_damaged(), [Kind::Node.name(6)].into());
    }
}
