//! Sorts any number of plain records in a fixed amount of memory, by merging runs in an unlinked
//! file. Records that fit the memory never touch the disk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use bytemuck::Pod;

use super::paged::{Scratch, ScratchFile};
use crate::error::Result;

pub(crate) struct Sorter<'a, T> {
    file: ScratchFile<'a>,
    /// The records in the file. Each `run_len` of them are sorted.
    stored: usize,
    run_len: usize,
    unsorted: Vec<T>,
}

impl<'a, T: Pod + Ord> Sorter<'a, T> {
    pub fn new(Scratch { directory, bytes }: Scratch<'a>) -> Self {
        let run_len = (bytes / size_of::<T>()).max(1);
        Self { file: ScratchFile::new(directory), stored: 0, run_len, unsorted: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.unsorted.len() == self.run_len {
            self.store_run()?;
        }
        self.unsorted.push(record);
        Ok(())
    }

    pub fn into_sorted(mut self) -> Result<Sorted<'a, T>> {
        if self.stored > 0 {
            self.store_run()?;
            self.unsorted = Vec::new();
        }
        let Self { file, stored, run_len, mut unsorted } = self;
        unsorted.sort_unstable_by(|a, b| b.cmp(a));
        let in_file =
            |start: usize| Run { at_hand: Vec::new(), rest: start..stored.min(start + run_len) };
        let mut runs: Vec<_> = (0..stored).step_by(run_len).map(in_file).collect();
        runs.push(Run { at_hand: unsorted, rest: 0..0 });
        let read_len = run_len.div_ceil(runs.len());
        let mut sorted = Sorted { file, runs, read_len, heads: BinaryHeap::new() };
        (0..sorted.runs.len()).try_for_each(|run| sorted.advance(run))?;
        Ok(sorted)
    }

    fn store_run(&mut self) -> Result<()> {
        self.unsorted.sort_unstable();
        self.file.write(self.stored, &self.unsorted)?;
        self.stored += self.unsorted.len();
        self.unsorted.clear();
        Ok(())
    }
}

struct Run<T> {
    /// Falling.
    at_hand: Vec<T>,
    /// Where its later records are in the file.
    rest: Range<usize>,
}

/// The records of a [`Sorter`], rising.
pub(crate) struct Sorted<'a, T> {
    file: ScratchFile<'a>,
    runs: Vec<Run<T>>,
    /// Each run's share of the memory, in records.
    read_len: usize,
    /// The next record of each run.
    heads: BinaryHeap<Reverse<(T, usize)>>,
}

impl<T: Pod + Ord> Sorted<'_, T> {
    pub fn peek(&self) -> Option<T> {
        self.heads.peek().map(|head| head.0.0)
    }

    /// Takes the next record, if there is one and it `is_wanted`.
    pub fn next_if(&mut self, is_wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let wanted = self.peek().filter(is_wanted).and_then(|_| self.heads.pop());
        wanted.map(|Reverse((record, run))| self.advance(run).map(|()| record)).transpose()
    }

    fn advance(&mut self, run: usize) -> Result<()> {
        let Run { at_hand, rest } = &mut self.runs[run];
        if at_hand.is_empty() && rest.start < rest.end {
            *at_hand = bytemuck::zeroed_vec(self.read_len.min(rest.len()));
            self.file.read(rest.start, at_hand)?;
            rest.start += at_hand.len();
            at_hand.reverse();
        }
        self.heads.extend(at_hand.pop().map(|record| Reverse((record, run))));
        Ok(())
    }
}

impl<T: Pod + Ord> Iterator for Sorted<'_, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.next_if(|_| true).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;

    #[test]
    fn any_number_of_records_come_back_sorted_in_any_memory() {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), SplitMix64(1));
        for (count, bytes) in [(0, 80), (10, 80), (11, 80), (20, 80), (50, 0), (3000, 800)] {
            let mut records: Vec<_> = (0..count).map(|_| random.below(500)).collect();
            let mut sorter = Sorter::new(Scratch { directory: folder.path(), bytes });
            records.iter().for_each(|&record| sorter.push(record).unwrap());
            records.sort_unstable();
            assert_eq!(sorter.into_sorted().unwrap().collect::<Result<Vec<_>>>().unwrap(), records);
        }
    }
}
