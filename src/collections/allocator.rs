//! Makes freed memory count as free, as a budget on resident memory needs.

/// Has the allocator give back the pages of freed memory, before a step that needs them elsewhere.
pub(crate) fn return_freed_memory() {
    // SAFETY: the call takes no pointer, and glibc allows it from any thread at any time.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    unsafe {
        libc::malloc_trim(0);
    }
}
