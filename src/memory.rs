//! The memory that this process may still take.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::error::{Error, ErrorKind, Result};

/// Smaller allocations are not checked, since a check reads several files in `/proc`.
pub(crate) const MIN_CHECKED_BYTES: u128 = 4 << 20;

/// Kept free under a limit for the small allocations that nothing checks.
const HEADROOM: u64 = 32 << 20;

/// Refuses an allocation beyond what the machine, the control group or `ulimit` still allows.
pub(crate) fn require_memory(bytes: u128, what: &str) -> Result<()> {
    if bytes <= MIN_CHECKED_BYTES {
        return Ok(());
    }
    match available_memory() {
        available if bytes <= available.into() => Ok(()),
        available => Err(Error::of(
            ErrorKind::Memory,
            format!(
                "{what} would take {} of memory, and {} is available",
                size(bytes),
                size(available.into())
            ),
        )),
    }
}

/// A byte count as people write it.
pub(crate) fn size(bytes: u128) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    match units.into_iter().find(|(unit, _)| bytes as f64 >= *unit) {
        Some((unit, name)) => format!("{:.1} {name}", bytes as f64 / unit),
        None => format!("{bytes} bytes"),
    }
}

/// The bytes that this process can still allocate and use. Unbounded where `/proc` is absent.
pub(crate) fn available_memory() -> u64 {
    #[cfg(test)]
    if let Some(bytes) = MEMORY_OVERRIDE.get() {
        return bytes;
    }
    let (machine, limits, own) =
        (read("/proc/meminfo"), read("/proc/self/limits"), read("/proc/self/status"));
    let kilobytes = |text: &str, key: &str| number_after(text, key).map(|value| value << 10);
    let left = |limit: Option<u64>, used: &str| {
        limit.map(|limit| limit.saturating_sub(kilobytes(&own, used).unwrap_or(0) + HEADROOM))
    };
    let swap = kilobytes(&machine, "SwapFree:").unwrap_or(0);
    let bounds = [
        kilobytes(&machine, "MemAvailable:").map(|memory| memory + swap),
        left(number_after(&limits, "Max address space"), "VmSize:"),
        left(number_after(&limits, "Max data size"), "VmData:"),
        left_in_control_group(),
    ];
    bounds.into_iter().flatten().min().unwrap_or(isize::MAX as u64)
}

/// The least limit of the process's control group and its ancestors, less what the group holds.
/// File cache is reclaimed on demand, so it does not count.
fn left_in_control_group() -> Option<u64> {
    let (own, mut system) = (sysinfo::get_current_pid().ok()?, System::new().ok()?);
    let nothing = ProcessRefreshKind::nothing().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, nothing);
    let group = system.process(own)?.cgroup_limits()?;
    Some(group.total_memory.saturating_sub(group.rss + HEADROOM))
}

/// The limit of `ulimit -v` in bytes, if there is one.
#[cfg(all(feature = "cli", target_os = "linux", target_env = "gnu"))]
pub(crate) fn address_space_limit() -> Option<u64> {
    number_after(&read("/proc/self/limits"), "Max address space")
}

fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

#[cfg(test)]
thread_local! {
    static MEMORY_OVERRIDE: std::cell::Cell<Option<u64>> = const { std::cell::Cell::new(None) };
}

/// Makes [`available_memory`] return `bytes` on this thread.
#[cfg(all(test, feature = "cli"))]
pub(crate) fn override_available_memory(bytes: u64) {
    MEMORY_OVERRIDE.set(Some(bytes));
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
