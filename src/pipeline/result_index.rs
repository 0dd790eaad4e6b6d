//! What the finished tasks have found: the totals, the regions, and where each chunk's triangles
//! are.
//!
//! The index is not stored. Each stage that needs it reads it from the summaries of the task files,
//! and checks on the way that those files belong together.

use std::ops::Range;

use super::plan::task_graph::TaskGraph;
use super::progress::Stage;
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
    /// Reads the files of all nodes. Only the triangles of `chunks` can be read later,
    /// which keeps the index small in a process that encodes a part of the mesh.
    pub fn of_nodes(directory: &WorkDir, graph: &TaskGraph, chunks: Range<u64>) -> Result<Self> {
        let mut index = Self {
            totals: Totals::default(),
            largest_merge_bytes: 0,
            region_count: 0,
            region_tasks: Vec::new(),
            fingerprint: 0,
            node_count: graph.root() + 1,
            chunks,
            triangle_records: Vec::new(),
        };
        let (mut batches, mut residuals, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        for stage in [Stage::Tiles, Stage::Merge, Stage::Root] {
            let due = if stage == Stage::Tiles { 0 } else { fingerprint::extend(0, &residuals) };
            for node in graph.nodes(stage) {
                let summary: NodeSummary = directory.summary(Kind::Node.name(node))?;
                let NodeFingerprints { inputs, residual, regions } = summary.fingerprints;
                if inputs != due {
                    outcome = Err(directory.discard_damaged(Kind::Node.name(node)));
                }
                residuals.push(residual);
                index.fingerprint = fingerprint::extend(index.fingerprint, &[regions]);
                index.list_triangles(node, summary.triangles);
                index.totals.merge(summary.totals);
                index.largest_merge_bytes =
                    index.largest_merge_bytes.max(summary.largest_merge_bytes);
                batches.extend(summary.regions.into_iter().map(|batch| (node, batch)));
            }
        }
        index.region_count = batches.iter().map(|(_, batch)| batch.regions as u64).sum();
        index.region_tasks = region_tasks::plan(batches);
        outcome.map(|()| index)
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
    fn merges_of_other_residuals_than_the_tiles_left_are_discarded() {
        let folder = tempfile::tempdir().unwrap();
        let directory = WorkDir::new(folder.path(), 1);
        let graph = TaskGraph::new(2 << 16, 1 << 16, 1 << 16);
        let write = |node: usize, inputs: u64, residual: u64| {
            let fingerprints = NodeFingerprints { inputs, residual, regions: 0 };
            let summary = NodeSummary { fingerprints, ..NodeSummary::default() };
            directory.replace(Kind::Node.name(node), &summary).unwrap();
        };
        let of = |residuals: &[u64]| fingerprint::extend(0, residuals);
        for (node, inputs) in [0, 0, of(&[10, 11]), of(&[10, 11])].into_iter().enumerate() {
            write(node, inputs, 10 + node as u64);
        }
        write(4, of(&[10, 11, 12, 13]), 0);
        assert!(ResultIndex::of_nodes(&directory, &graph, 0..0).is_ok());

        write(1, 0, 99);
        assert!(ResultIndex::of_nodes(&directory, &graph, 0..0).is_err());
        assert_eq!(directory.take_damaged(), [2, 3, 4].map(|node| Kind::Node.name(node)).into());
    }
}
