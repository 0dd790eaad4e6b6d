//! An array of any length in a fixed amount of memory.
//!
//! Its pages wait in an unlinked file while they are out of use. Unlike those of a memory map, they
//! then do not count as resident. An array that fits its memory never touches the disk.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use bytemuck::Pod;

use crate::error::{Error, Result};

/// A page has this size, or up to twice as much.
const PAGE_BYTES: usize = 4096;

/// The memory of one container, and where it keeps what does not fit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scratch<'a> {
    pub directory: &'a Path,
    pub bytes: usize,
}

impl Scratch<'_> {
    pub fn divided_by(self, divisor: usize) -> Self {
        Self { bytes: self.bytes / divisor, ..self }
    }
}

/// An unlinked file of equal items, which is made by the first write.
pub(super) struct ScratchFile<'a> {
    directory: &'a Path,
    file: Option<File>,
}

impl<'a> ScratchFile<'a> {
    pub fn new(directory: &'a Path) -> Self {
        Self { directory, file: None }
    }

    pub fn write<T: Pod>(&mut self, first: usize, items: &[T]) -> Result<()> {
        let written = self.open()?.write_all_at(bytemuck::cast_slice(items), offset::<T>(first));
        written.map_err(Error::io("write a buffer", self.directory))
    }

    pub fn read<T: Pod>(&mut self, first: usize, items: &mut [T]) -> Result<()> {
        let read = self.open()?.read_exact_at(bytemuck::cast_slice_mut(items), offset::<T>(first));
        read.map_err(Error::io("read a buffer", self.directory))
    }

    fn open(&mut self) -> Result<&File> {
        let directory = self.directory;
        Ok(match &mut self.file {
            Some(file) => file,
            none => none.insert(
                tempfile::tempfile_in(directory)
                    .map_err(Error::io("create a buffer", directory))?,
            ),
        })
    }
}

fn offset<T>(index: usize) -> u64 {
    index as u64 * size_of::<T>() as u64
}

/// The memory for one page.
struct Slot<T> {
    page: usize,
    is_changed: bool,
    items: Vec<T>,
}

pub(crate) struct PagedVec<'a, T> {
    file: ScratchFile<'a>,
    len: usize,
    /// How many pages have been begun. Each is in its slot or in the file.
    pages: usize,
    slots: Vec<Slot<T>>,
    /// A page's slot is its number with only these bits.
    slot_mask: usize,
}

impl<'a, T: Pod> PagedVec<'a, T> {
    const PAGE_ITEMS: usize = PAGE_BYTES.div_ceil(size_of::<T>()).next_power_of_two();

    pub fn new(Scratch { directory, bytes }: Scratch<'a>) -> Self {
        let slots = (bytes / (Self::PAGE_ITEMS * size_of::<T>())).max(1);
        let (file, slot_mask) = (ScratchFile::new(directory), (1 << slots.ilog2()) - 1);
        Self { file, len: 0, pages: 0, slots: Vec::new(), slot_mask }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn get(&mut self, index: usize) -> Result<T> {
        Ok(self.slot_of(index)?.items[index % Self::PAGE_ITEMS])
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Result<&mut T> {
        let slot = self.slot_of(index)?;
        slot.is_changed = true;
        Ok(&mut slot.items[index % Self::PAGE_ITEMS])
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.len += 1;
        self.get_mut(self.len - 1).map(|last| *last = item)
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn iter(&mut self) -> impl Iterator<Item = Result<T>> {
        (0..self.len).map(|index| self.get(index))
    }

    /// The items of `range` that the array has.
    pub fn read(&mut self, range: Range<usize>) -> Result<Vec<T>> {
        let range = range.start..range.end.min(self.len);
        let mut items = Vec::with_capacity(range.len());
        for index in range {
            items.push(self.get(index)?);
        }
        Ok(items)
    }

    /// As for a slice, within `range`. The steps double from its start, so that an answer near
    /// there needs few pages.
    pub fn partition_point(
        &mut self,
        Range { mut start, mut end }: Range<usize>,
        is_before: impl Fn(T) -> bool,
    ) -> Result<usize> {
        let mut step = 0;
        while start < end {
            let probe = start + step.min((end - start) / 2);
            if is_before(self.get(probe)?) {
                (start, step) = (probe + 1, step.saturating_mul(2) | 1);
            } else {
                end = probe;
            }
        }
        Ok(start)
    }

    #[inline]
    fn slot_of(&mut self, index: usize) -> Result<&mut Slot<T>> {
        assert!(index < self.len);
        let page = index / Self::PAGE_ITEMS;
        if self.slots.get(page & self.slot_mask).is_none_or(|slot| slot.page != page) {
            self.load(page)?;
        }
        Ok(&mut self.slots[page & self.slot_mask])
    }

    #[cold]
    fn load(&mut self, page: usize) -> Result<()> {
        // Pages begin in order, so slots do too.
        if page & self.slot_mask == self.slots.len() {
            let items = bytemuck::zeroed_vec(Self::PAGE_ITEMS);
            self.slots.push(Slot { page, is_changed: false, items });
        }
        let slot = &mut self.slots[page & self.slot_mask];
        if std::mem::take(&mut slot.is_changed) {
            self.file.write(slot.page * Self::PAGE_ITEMS, &slot.items)?;
        }
        if page < self.pages {
            self.file.read(page * Self::PAGE_ITEMS, &mut slot.items)?;
        }
        (slot.page, self.pages) = (page, self.pages.max(page + 1));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;

    #[test]
    fn it_behaves_like_a_vector_in_any_memory_and_leaves_no_file() {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), SplitMix64(1));
        for bytes in [0, 3 * PAGE_BYTES, 1 << 20] {
            let mut paged = PagedVec::new(Scratch { directory: folder.path(), bytes });
            let mut plain = Vec::new();
            for item in (0..3000).map(|number| [number; 20]) {
                paged.push(item).unwrap();
                plain.push(item);
                let index = random.below(plain.len() as u64) as usize;
                assert_eq!(paged.get(index).unwrap(), plain[index]);
                let is_before = |item: [u32; 20]| item[0] < plain[index][0];
                assert_eq!(paged.partition_point(0..plain.len(), is_before).unwrap(), index);
                (paged.get_mut(index).unwrap()[1], plain[index][1]) = (item[0], item[0]);
                if random.below(700) == 0 {
                    paged.truncate(index);
                    plain.truncate(index);
                }
            }
            assert_eq!(paged.read(0..usize::MAX).unwrap(), plain);
            assert!(paged.slots.len() * PAGE_BYTES <= bytes.max(PAGE_BYTES));
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }

    #[test]
    fn only_an_array_that_outgrows_its_memory_needs_its_directory() {
        let scratch = Scratch { directory: "no-such-folder".as_ref(), bytes: PAGE_BYTES };
        let mut paged = PagedVec::new(scratch);
        (0..PAGE_BYTES).for_each(|_| paged.push(1u8).unwrap());
        let error = paged.push(1).unwrap_err();
        assert!(error.to_string().starts_with("no-such-folder: cannot create a buffer"));
    }
}
