//! Hashes that tie a task file to the very files from which it was made.
//!
//! Processors round the solver's approximate filters differently, so two runs of one task may leave
//! different work to later tasks. Both are right, but the files of one must not be mixed with those
//! that were made from the other.

use bytemuck::Pod;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Continues a fingerprint with an array. The fingerprint of nothing is zero.
pub(crate) fn extend<T: Pod>(fingerprint: u64, items: &[T]) -> u64 {
    xxh3_64_with_seed(bytemuck::cast_slice(items), fingerprint)
}
