//! The sums over the files of the tree and the regions, and where their triangles are.

use std::collections::VecDeque;
use std::ops::Range;

use super::nodes::{Findings, Lineage};
use super::regions::{self, Solved};
use super::spills::fold_in;
use super::totals::Totals;
use super::tree::Tree;
use crate::error::Result;
use crate::store::triangles::{self, Filed};
use crate::store::{Kind, WorkDir};

pub(super) struct Ledger {
    pub totals: Totals,
    pub largest_merge_bytes: u64,
    pub region_count: u64,
    pub region_tasks: Vec<regions::Task>,
    /// Of the regions in all nodes.
    pub fingerprint: u64,
    node_count: usize,
    /// The chunks whose triangles are listed.
    chunks: Range<u64>,
    /// By chunk. The files of the regions are numbered after those of the nodes.
    shelves: Vec<(Filed, u32)>,
}

impl Ledger {
    /// Reads the finished tree.
    pub fn of_tree(directory: &WorkDir, tree: &Tree, chunks: Range<u64>) -> Result<Self> {
        let mut ledger = Self {
            totals: Totals::default(),
            largest_merge_bytes: 0,
            region_count: 0,
            region_tasks: Vec::new(),
            fingerprint: 0,
            node_count: tree.node_count(),
            chunks,
            shelves: Vec::new(),
        };
        let mut batches = Vec::new();
        // Nodes are numbered level by level, so their children come up in this order too.
        let mut residuals = VecDeque::new();
        for node in 0..ledger.node_count {
            let findings: Findings = directory.summary(Kind::Node.name(node))?;
            let Lineage { parts, residual, regions } = findings.lineage;
            if !parts.into_iter().all(|part| residuals.pop_front() == Some(part)) {
                return Err(directory.discard_damaged(Kind::Node.name(node)));
            }
            residuals.push_back(residual);
            ledger.fingerprint = fold_in(ledger.fingerprint, &[regions]);
            ledger.shelve(node, findings.triangles);
            ledger.totals.merge(findings.totals);
            ledger.largest_merge_bytes =
                ledger.largest_merge_bytes.max(findings.largest_merge_bytes);
            batches.extend(findings.regions.into_iter().map(|batch| (node, batch)));
        }
        ledger.region_count = batches.iter().map(|(_, batch)| batch.regions as u64).sum();
        ledger.region_tasks = regions::plan(batches);
        Ok(ledger)
    }

    /// Reads the solved regions too.
    pub fn with_regions(mut self, directory: &WorkDir) -> Result<Self> {
        let mut outcome = Ok(());
        for task in 0..self.region_tasks.len() {
            let solved: Solved = directory.summary(Kind::Regions.name(task))?;
            if solved.fingerprint != self.fingerprint {
                outcome = Err(directory.discard_damaged(Kind::Regions.name(task)));
            }
            self.shelve(self.node_count + task, solved.triangles);
            self.totals.merge(solved.totals);
        }
        self.shelves.sort_unstable_by_key(|&(filed, file)| (filed.chunk, file, filed.record));
        outcome.map(|()| self)
    }

    fn shelve(&mut self, file: usize, records: Vec<Filed>) {
        let wanted = records.into_iter().filter(|filed| self.chunks.contains(&filed.chunk.into()));
        self.shelves.extend(wanted.map(|filed| (filed, file as u32)));
    }

    /// Appends the triangles of a chunk, sorted.
    pub fn read_triangles(
        &self,
        directory: &WorkDir,
        chunk: u64,
        found: &mut Vec<[u64; 3]>,
    ) -> Result<()> {
        let before =
            |chunk| self.shelves.partition_point(|(filed, _)| u64::from(filed.chunk) < chunk);
        for of_file in self.shelves[before(chunk)..before(chunk + 1)].chunk_by(|a, b| a.1 == b.1) {
            let file = of_file[0].1 as usize;
            let reader = directory.open(match file.checked_sub(self.node_count) {
                None => Kind::Node.name(file),
                Some(task) => Kind::Regions.name(task),
            })?;
            for (filed, _) in of_file {
                triangles::read(&reader, filed.record, found)?;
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
            let lineage = Lineage { parts: parts.to_vec(), residual, regions: 0 };
            directory
                .replace(Kind::Node.name(node), &Findings { lineage, ..Findings::default() })
                .unwrap();
        };
        (0..5).for_each(|leaf| write(leaf, &[], 10 + leaf as u64));
        write(5, &[10, 11, 12, 13], 15);
        write(6, &[14], 16);
        write(7, &[15, 16], 0);
        assert!(Ledger::of_tree(&directory, &tree, 0..0).is_ok());

        write(4, &[], 99);
        assert!(Ledger::of_tree(&directory, &tree, 0..0).is_err());
        assert_eq!(directory.take_damaged(), [Kind::Node.name(6)].into());
    }
}
