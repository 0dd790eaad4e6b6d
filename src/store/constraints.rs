//! Constraints in task files, as blocks under a tree of bounding boxes.
//!
//! A file begins with a record for each block. The record before its summary holds their boxes, and
//! any records in between are the caller's. Only the boxes are kept in memory, which takes about a
//! byte for six constraints.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Name, Reader, WorkDir, Writer};
use crate::error::Result;
use crate::geometry::Rect;
use crate::solver::constraints::{BLOCK_CONSTRAINTS, BRANCHES, Constraint, ConstraintBlocks};

/// Adds constraints to a new task file.
#[derive(Default)]
pub(crate) struct ConstraintSpill {
    boxes: Vec<Rect>,
}

impl ConstraintSpill {
    /// Takes a batch that has been sorted for searching, before the file has any other record.
    pub fn extend(&mut self, writer: &mut Writer, constraints: &[Constraint]) -> Result<()> {
        for block in constraints.chunks(BLOCK_CONSTRAINTS) {
            writer.push(bytemuck::cast_slice(block))?;
            self.boxes.push(Rect::around(block.iter().flat_map(|constraint| constraint.ends)));
        }
        Ok(())
    }

    /// Writes the boxes. Only the summary may follow.
    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        writer.push_array(&self.boxes).map(drop)
    }
}

/// The constraints of some files as one set. Any number of threads may read.
pub(crate) struct ConstraintStore<'a> {
    directory: &'a WorkDir,
    /// Each with the number of its first block.
    files: Vec<(Name, u64)>,
    levels: Vec<Vec<Rect>>,
    /// There may be more files than a process can hold open.
    last_opened: Mutex<Option<(Name, Arc<Reader<'a>>)>>,
}

impl<'a> ConstraintStore<'a> {
    pub fn open(directory: &'a WorkDir, names: impl IntoIterator<Item = Name>) -> Result<Self> {
        let (mut files, mut boxes) = (Vec::new(), Vec::new());
        for name in names {
            let reader = directory.open(name)?;
            files.push((name, boxes.len() as u64));
            boxes.extend(reader.read_array::<Rect>(reader.record_count() - 1)?);
        }
        let levels = Rect::tree(boxes, BRANCHES);
        Ok(Self { directory, files, levels, last_opened: Mutex::default() })
    }

    fn reader(&self, name: Name) -> Result<Arc<Reader<'a>>> {
        let mut last = self.last_opened.lock().unwrap_or_else(PoisonError::into_inner);
        let reader = match last.take() {
            Some((opened, reader)) if opened == name => reader,
            _ => Arc::new(self.directory.open(name)?),
        };
        *last = Some((name, Arc::clone(&reader)));
        Ok(reader)
    }
}

impl ConstraintBlocks for ConstraintStore<'_> {
    fn block_count(&self) -> u64 {
        self.levels[0].len() as u64
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        self.levels[level as usize][index as usize]
    }

    fn read_block(&self, block: u64, constraints: &mut Vec<Constraint>) -> Result<()> {
        let (name, first) = self.files[self.files.partition_point(|file| file.1 <= block) - 1];
        let bytes = self.reader(name)?.read((block - first) as usize)?;
        let records = bytes.chunks_exact(size_of::<Constraint>());
        constraints.clear();
        constraints.extend(records.map(bytemuck::pod_read_unaligned::<Constraint>));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Point;
    use crate::random::SplitMix64;
    use crate::solver::constraints::ConstraintTree;
    use crate::store::Kind;

    #[test]
    fn a_search_finds_what_any_file_holds_among_empty_files_and_short_blocks() {
        let mut random = SplitMix64(2);
        let mut constraint = |label| {
            let [x, y, dx, dy] = [1000, 1000, 50, 50].map(|bound| random.below(bound) as f64);
            Constraint::new([Point::new(x, y), Point::new(x + dx + 1.0, y - dy)], [true; 2], label)
        };
        let all: Vec<_> = (0..2000).map(&mut constraint).collect();
        let folder = tempfile::tempdir().unwrap();
        let directory = WorkDir::new(folder.path(), 1);
        let cuts = [0, 0, 700, 700, 701, 2000, 2000];
        for (file, ends) in cuts.windows(2).enumerate() {
            let mut writer = directory.create(Kind::Border.name(file)).unwrap();
            let mut spill = ConstraintSpill::default();
            for batch in all[ends[0]..ends[1]].chunks(300) {
                spill.extend(&mut writer, batch).unwrap();
            }
            writer.push(b"the caller's").unwrap();
            spill.finish(&mut writer).unwrap();
            writer.publish(&()).unwrap();
        }
        let names = (0..cuts.len() - 1).map(|file| Kind::Border.name(file));
        let store = ConstraintStore::open(&directory, names).unwrap();
        for side in [100.0, 2000.0] {
            let bounds = Rect::around([Point::new(-9.0, -99.0), Point::new(side, side)]);
            let mut found = Vec::new();
            ConstraintTree::new(&store).in_box(&bounds, |each| found.push(*each)).unwrap();
            let expected: Vec<_> = all.iter().copied().filter(|each| each.meets(&bounds)).collect();
            assert!(!found.is_empty() && found == expected);
        }
    }
}
