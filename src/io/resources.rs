//! The threads and the address space that loading may use.

/// Caps the threads that read and generate data, and glibc's arenas under `ulimit -v`. Call it
/// before any data is touched: the pool, once started, keeps its size.
pub(crate) fn limit_resources(threads: Option<usize>) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    limit_arenas();
    // Readers free and take a few megabytes for every page or block.
    crate::linalg::memory::keep_freed_memory();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if let Some(threads) = threads.filter(|threads| (1..cores).contains(threads)) {
        // This fails if the pool exists, or if no thread can start, which loading copes with.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    }
}

/// glibc reserves 64 MiB of address space for each thread that allocates, and an address-space
/// limit counts that although it is never used.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
fn limit_arenas() {
    /// The arenas beyond the first then reserve at most 1/32 of the limit.
    const BYTES_PER_ARENA: u64 = 2 << 30;
    if let Some(limit) = crate::memory::address_space_limit() {
        let arenas = i32::try_from(1 + limit / BYTES_PER_ARENA).unwrap_or(i32::MAX);
        // SAFETY: mallopt takes two integers, and holds the allocator's lock while it stores one.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
    }
}
