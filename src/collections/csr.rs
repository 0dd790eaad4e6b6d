//! Compressed sparse rows: many short lists in one allocation.

use std::ops::Range;

pub(crate) struct Csr<T> {
    starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Csr<T> {
    /// Puts each `(list, item)` in its list.
    pub fn grouped(count: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        entries.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![T::default(); starts[count + 1]];
        entries.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            items[*next] = item;
            *next += 1;
        });
        Self { starts, items }
    }

    /// Where `list` lies in `items`.
    #[inline]
    pub fn range(&self, list: u32) -> Range<usize> {
        self.starts[list as usize]..self.starts[list as usize + 1]
    }

    #[inline]
    pub fn of(&self, list: u32) -> &[T] {
        &self.items[self.range(list)]
    }
}

impl<T: Copy + Default + Ord> Csr<T> {
    /// Like [`Self::grouped`], with every list sorted.
    pub fn sorted(count: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut lists = Self::grouped(count, entries);
        for range in lists.starts.windows(2) {
            lists.items[range[0]..range[1]].sort_unstable();
        }
        lists
    }

    /// Where `item` of `list` lies in `items`.
    #[inline]
    pub fn position(&self, list: u32, item: T) -> Option<usize> {
        self.of(list).binary_search(&item).ok().map(|offset| self.starts[list as usize] + offset)
    }
}
