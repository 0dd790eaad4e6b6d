//! More 64-bit records than memory holds, grouped by bucket.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::spool::no_scratch;
use crate::collections::csr::Csr;
use crate::collections::lock::lock;
use crate::error::Result;

/// Each bucket holds one block in memory. Full blocks go to a nameless file, each with the offset
/// of the bucket's previous block as its last word.
pub(super) struct Buckets {
    buckets: Vec<Mutex<Bucket>>,
    block_records: usize,
    folder: PathBuf,
    file: Mutex<Option<Arc<File>>>,
    file_bytes: AtomicU64,
}

#[derive(Default)]
struct Bucket {
    /// The records in memory, less than a block.
    held: Vec<u64>,
    /// The offset of the newest of its `blocks` in the file.
    last_block: u64,
    blocks: usize,
}

impl Buckets {
    /// Takes at most `bytes` of memory. The file is made in `folder`, if ever it is needed.
    pub fn new(count: usize, bytes: u64, folder: &Path) -> Self {
        Self {
            buckets: (0..count).map(|_| Mutex::default()).collect(),
            // Larger blocks would make the disk no faster.
            block_records: (bytes as usize / count / 8).clamp(16, 1 << 16) - 1,
            folder: folder.to_owned(),
            file: Mutex::default(),
            file_bytes: AtomicU64::new(0),
        }
    }

    /// Adds pairs of a bucket and a record.
    pub fn add(&self, pairs: &[(usize, u64)]) -> Result<()> {
        // Grouped first, so that each bucket is locked once.
        let entries = pairs.iter().map(|&(bucket, record)| (bucket as u32, record));
        let groups = Csr::grouped(self.buckets.len(), entries);
        for (index, bucket) in (0..).zip(&self.buckets) {
            let records = groups.of(index);
            if !records.is_empty() {
                self.extend(&mut lock(bucket), records)?;
            }
        }
        Ok(())
    }

    /// Appends `records`, and writes out each block that they fill.
    fn extend(&self, bucket: &mut Bucket, mut records: &[u64]) -> Result<()> {
        bucket.held.reserve_exact(self.block_records + 1 - bucket.held.len());
        while let Some(fitting) = records.split_off(..self.block_records - bucket.held.len()) {
            bucket.held.extend_from_slice(fitting);
            bucket.held.push(bucket.last_block);
            let block: &[u8] = bytemuck::cast_slice(&bucket.held);
            let offset = self.file_bytes.fetch_add(block.len() as u64, Ordering::Relaxed);
            self.file()?.write_all_at(block, offset).map_err(no_scratch(&self.folder))?;
            (bucket.last_block, bucket.blocks) = (offset, bucket.blocks + 1);
            bucket.held.clear();
        }
        bucket.held.extend_from_slice(records);
        Ok(())
    }

    /// Empties a bucket, and returns its records in any order.
    pub fn take(&self, bucket: usize) -> Result<Vec<u64>> {
        let Bucket { held, mut last_block, blocks } =
            std::mem::take(&mut *lock(&self.buckets[bucket]));
        let spilled = blocks * self.block_records;
        let mut records = vec![0; spilled + held.len() + 1];
        for start in (0..spilled).step_by(self.block_records) {
            let block = &mut records[start..=start + self.block_records];
            let read = self.file()?.read_exact_at(bytemuck::cast_slice_mut(block), last_block);
            read.map_err(no_scratch(&self.folder))?;
            last_block = block[self.block_records];
        }
        records.truncate(spilled);
        records.extend(held);
        Ok(records)
    }

    fn file(&self) -> Result<Arc<File>> {
        let mut file = lock(&self.file);
        if let Some(file) = &*file {
            return Ok(file.clone());
        }
        let created = tempfile::tempfile_in(&self.folder).map_err(no_scratch(&self.folder))?;
        Ok(file.insert(created.into()).clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spilled_records_come_back_in_their_buckets() {
        let folder = tempfile::tempdir().unwrap();
        let buckets = Buckets::new(7, 0, folder.path());
        for range in [0..1, 1..105, 105..1000] {
            buckets
                .add(&range.map(|record| (record as usize % 7, record)).collect::<Vec<_>>())
                .unwrap();
        }
        assert!(buckets.file_bytes.load(Ordering::Relaxed) > 7000);
        for bucket in 0..7 {
            let mut records = buckets.take(bucket).unwrap();
            records.sort_unstable();
            assert_eq!(records, (bucket as u64..1000).step_by(7).collect::<Vec<_>>());
        }
    }
}
