//! Tunes the C library's heap, for this workspace's programs only.

/// Keeps freed memory for the next map. By default it goes back to the system, and every layer of
/// every map then pays for fresh pages.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these change only which memory later allocations get.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}
