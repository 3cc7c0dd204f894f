//! How much more memory this process can have.

use std::path::Path;

use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

use crate::{allotment, cgroup};

const MEGABYTE: f64 = 1e6;
const GIGABYTE: f64 = 1e9;

/// The bytes left, within the machine's memory, its container's or job's, and the limit of `ulimit -v`.
pub fn available_memory() -> u64 {
    let Ok(mut system) = System::new() else {
        return u64::MAX;
    };
    system.refresh_memory();

    // A system that cannot tell reports zero.
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let container = cgroup::memory_left(Path::new("/"));
    let job =
        allotment::allotted_memory().map(|limit| left_of(limit, &mut system, Process::memory));
    let address_space =
        address_space_limit().map(|limit| left_of(limit, &mut system, Process::virtual_memory));

    [machine, container, job, address_space]
        .into_iter()
        .flatten()
        .min()
        .unwrap_or(u64::MAX)
}

/// What remains of a limit on this process, of which `usage` tells how much it has.
fn left_of(limit: u64, system: &mut System, usage: fn(&Process) -> u64) -> u64 {
    let Ok(pid) = sysinfo::get_current_pid() else {
        return limit;
    };
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[pid]),
        false,
        ProcessRefreshKind::nothing().with_memory(),
    );
    limit.saturating_sub(system.process(pid).map_or(0, usage))
}

#[cfg(all(unix, not(target_os = "openbsd")))]
fn address_space_limit() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

#[cfg(not(all(unix, not(target_os = "openbsd"))))]
fn address_space_limit() -> Option<u64> {
    None
}

/// Checks that there is room for an allocation before it is made.
///
/// # Errors
/// A message about `what`, if it needs more `bytes` than are left.
pub fn require_memory(what: &str, bytes: u64) -> Result<(), String> {
    let left = available_memory();
    if bytes <= left {
        return Ok(());
    }
    Err(format!(
        "{what} needs about {} of memory, and {} is available",
        size(bytes),
        size(left)
    ))
}

/// A number of bytes as a message shows it.
pub(crate) fn size(bytes: u64) -> String {
    let bytes = bytes as f64;
    if bytes < GIGABYTE {
        format!("{:.0} MB", bytes / MEGABYTE)
    } else {
        format!("{:.1} GB", bytes / GIGABYTE)
    }
}
