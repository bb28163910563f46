//! Gives freed memory back to the system.

/// Hands this thread's empty pages to the allocator, which otherwise keeps them for it.
pub fn release_thread_memory() {
    mimalloc::collect(false);
}

/// Gives back at once what is free, but for the pages that other threads keep.
pub fn release_memory() {
    mimalloc::collect(true);
    // The decoders of zstd and xz allocate from the C library.
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes no pointer, and touches only memory that has been freed.
    unsafe {
        libc::malloc_trim(0);
    }
}
