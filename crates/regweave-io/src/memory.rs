//! How much more memory this process can have, and how many cores.

use std::path::Path;

use sysinfo::System;

use crate::cgroup;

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
    let address_space = address_space_left(&mut system);

    [machine, container, address_space]
        .into_iter()
        .flatten()
        .min()
        .unwrap_or(u64::MAX)
}

#[cfg(all(unix, not(target_os = "openbsd")))]
fn address_space_left(system: &mut System) -> Option<u64> {
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate};

    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current?;

    let pid = sysinfo::get_current_pid().ok()?;
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[pid]),
        false,
        ProcessRefreshKind::nothing().with_memory(),
    );
    let used = system
        .process(pid)
        .map_or(0, sysinfo::Process::virtual_memory);

    Some(limit.saturating_sub(used))
}

#[cfg(not(all(unix, not(target_os = "openbsd"))))]
fn address_space_left(_: &mut System) -> Option<u64> {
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

/// The cores that Slurm has given this job. Unless the cluster binds jobs to cores, nothing else shows that.
pub fn allotted_cores() -> Option<usize> {
    let cores = std::env::var("SLURM_CPUS_PER_TASK").ok()?;
    cores.parse().ok().filter(|&cores| cores > 0)
}
