//! Takes a mutex whether or not it is poisoned.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// For data that no change leaves half done, or whose work a panic ends anyway.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
