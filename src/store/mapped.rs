//! Read-only maps of task files, of which only a bounded part is resident.
//!
//! Mapped pages count toward the memory budget, but the system keeps them as long as it has room.
//! So each read notes the *windows* that it has touched, and the oldest are dropped past a limit.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use memmap2::{Mmap, UncheckedAdvice};

use super::directory::records::Layout;
use super::{Name, WorkDir};
use crate::error::Result;

/// One fault may map many pages (fault-around, large folios), but only within one page table,
/// which spans this much with 4 KiB pages. So memory is counted in aligned windows of this size.
pub(super) const WINDOW_BYTES: usize = 2 << 20;

/// One mapped file, and which of its windows count as resident.
struct Mapping {
    bytes: Mmap,
    layout: Layout,
    /// How far into its first window the map begins.
    lead: usize,
    is_resident: Vec<AtomicBool>,
}

impl Mapping {
    /// The file's bytes that lie in a window.
    fn window(&self, window: usize) -> Range<usize> {
        let offset = |window: usize| (window * WINDOW_BYTES).saturating_sub(self.lead);
        offset(window)..offset(window + 1).min(self.bytes.len())
    }
}

#[derive(Default)]
struct Resident {
    /// Files and their windows, oldest first.
    windows: VecDeque<(usize, usize)>,
    bytes: usize,
}

/// Files that are mapped when first read, and hold no descriptor.
pub(super) struct MappedFiles<'a> {
    directory: &'a WorkDir,
    files: Vec<(Name, OnceLock<Mapping>)>,
    resident: Mutex<Resident>,
    max_resident_bytes: usize,
}

impl<'a> MappedFiles<'a> {
    pub fn new(
        directory: &'a WorkDir,
        names: impl Iterator<Item = Name>,
        max_resident_bytes: usize,
    ) -> Self {
        let files = names.map(|name| (name, OnceLock::new())).collect();
        Self { directory, files, resident: Mutex::default(), max_resident_bytes }
    }

    /// Maps a file on its first use.
    fn mapping(&self, file: usize) -> Result<&Mapping> {
        let (name, slot) = &self.files[file];
        if let Some(mapping) = slot.get() {
            return Ok(mapping);
        }
        let reader = self.directory.open(*name)?;
        // SAFETY: a published task file is never written again or replaced.
        #[allow(unsafe_code)]
        let bytes = unsafe { Mmap::map(&reader.file) };
        let bytes = bytes.map_err(|error| self.directory.failure("map", *name, error))?;
        let lead = bytes.as_ptr().addr() % WINDOW_BYTES;
        let windows = (lead + bytes.len()).div_ceil(WINDOW_BYTES);
        let is_resident = (0..windows).map(|_| AtomicBool::new(false)).collect();
        Ok(slot.get_or_init(|| Mapping { bytes, layout: reader.layout, lead, is_resident }))
    }

    /// Shows `look` a record whose checksum is right.
    pub fn with_record<T>(
        &self,
        file: usize,
        record: usize,
        look: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let layout = self.mapping(file)?.layout;
        let find = || {
            let entry = layout.table_entry(record)? as usize;
            let entry = self.with_bytes(file, entry..entry + 16, bytemuck::pod_read_unaligned)?;
            let extent = layout.extent(entry)?;
            let extent = extent.start as usize..extent.end as usize;
            self.with_bytes(file, extent, |bytes| layout.checked(record, bytes).map(look))?
        };
        find().ok_or_else(|| self.directory.discard_damaged(self.files[file].0))
    }

    /// Shows `look` bytes of a file that has been read before.
    #[inline]
    pub fn with_bytes<T>(
        &self,
        file: usize,
        range: Range<usize>,
        look: impl FnOnce(&[u8]) -> T,
    ) -> Option<T> {
        let mapping = self.files[file].1.get()?;
        let seen = look(mapping.bytes.get(range.clone())?);
        // Only afterwards: a window that is evicted during the read must be counted again.
        let first = (mapping.lead + range.start) / WINDOW_BYTES;
        for window in first..(mapping.lead + range.end).div_ceil(WINDOW_BYTES) {
            if !mapping.is_resident[window].load(Ordering::SeqCst) {
                self.mark_resident(mapping, file, window);
            }
        }
        Some(seen)
    }

    /// Counts a window as resident, and drops the oldest ones until all fit the limit.
    #[cold]
    fn mark_resident(&self, mapping: &Mapping, file: usize, window: usize) {
        let mut resident = self.resident.lock().unwrap_or_else(PoisonError::into_inner);
        if mapping.is_resident[window].swap(true, Ordering::SeqCst) {
            return;
        }
        resident.windows.push_back((file, window));
        resident.bytes += mapping.window(window).len();
        while resident.bytes > self.max_resident_bytes
            && let Some((file, window)) = resident.windows.pop_front()
            && let Some(oldest) = self.files[file].1.get()
        {
            let range = oldest.window(window);
            resident.bytes -= range.len();
            oldest.is_resident[window].store(false, Ordering::SeqCst);
            // SAFETY: dropping pages of a shared, read-only map of a file that never changes does
            // not change what any reader sees.
            #[allow(unsafe_code)]
            let _ = unsafe {
                oldest.bytes.unchecked_advise_range(
                    UncheckedAdvice::DontNeed,
                    range.start,
                    range.len(),
                )
            };
        }
    }
}
