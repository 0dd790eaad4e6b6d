//! How much memory the layout may take, and when it must stop.

use crate::error::{Error, Result};

/// The most that a segment takes at any time, with both of its vertices.
const SEGMENT_BYTES: u64 = 180;
/// Batches of constraints, and caches of their blocks.
const FIXED_BYTES: u64 = 14 << 20;
/// Caches of the survey's blocks.
const THREAD_BYTES: u64 = 3 << 20;
/// Half-edges are numbered in 32 bits.
const MAX_SEGMENTS: u64 = 1 << 30;

/// The bytes that the layout takes besides the drawing.
pub(super) fn bytes_for(segments: u64) -> u64 {
    let caches = FIXED_BYTES + THREAD_BYTES * rayon::current_num_threads() as u64;
    segments.saturating_mul(SEGMENT_BYTES).saturating_add(caches)
}

#[derive(Clone, Copy)]
pub(super) struct Limits<'a> {
    max_bytes: u64,
    /// The drawing counts throughout, since the allocator may keep its many small blocks.
    drawing_bytes: u64,
    pub check_stop: &'a (dyn Fn() -> Result<()> + Sync),
}

impl<'a> Limits<'a> {
    pub fn new(
        max_bytes: u64,
        drawing_bytes: u64,
        check_stop: &'a (dyn Fn() -> Result<()> + Sync),
    ) -> Self {
        Self { max_bytes, drawing_bytes, check_stop }
    }

    /// Fails if the work should stop, or if there is no room for this many segments.
    pub fn check(&self, segments: u64) -> Result<()> {
        (self.check_stop)()?;
        let needed = bytes_for(segments).saturating_add(self.drawing_bytes);
        if segments > MAX_SEGMENTS {
            Err(Error::Geometry(format!(
                "the lines and rings come to {segments} segments, and the limit is {MAX_SEGMENTS}"
            )))
        } else if needed > self.max_bytes {
            Err(Error::Memory(format!(
                "the lines and rings come to at least {segments} segments, which need {} MiB, but \
                 only {} MiB are free for them",
                needed.div_ceil(1 << 20),
                self.max_bytes >> 20
            )))
        } else {
            Ok(())
        }
    }
}
