//! How much more memory this process can have, and how many cores.

use sysinfo::System;

/// The bytes left, within the machine's memory, its container's or job's, and the limit of `ulimit -v`.
pub fn available_memory() -> u64 {
    let Ok(mut system) = System::new() else {
        return u64::MAX;
    };
    system.refresh_memory();
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let container = crate::cgroup::memory_left(std::path::Path::new("/"));
    [machine, container, address_space_left(&mut system)]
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
    Some(
        limit.saturating_sub(
            system
                .process(pid)
                .map_or(0, sysinfo::Process::virtual_memory),
        ),
    )
}

#[cfg(not(all(unix, not(target_os = "openbsd"))))]
fn address_space_left(_: &mut System) -> Option<u64> {
    None
}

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

pub(crate) fn size(bytes: u64) -> String {
    if bytes < 1_000_000_000 {
        format!("{:.0} MB", bytes as f64 / 1e6)
    } else {
        format!("{:.1} GB", bytes as f64 / 1e9)
    }
}

/// The cores that Slurm has given this job. Unless the cluster binds jobs to cores, nothing else shows that.
pub fn allotted_cores() -> Option<usize> {
    std::env::var("SLURM_CPUS_PER_TASK")
        .ok()?
        .parse()
        .ok()
        .filter(|&cores| cores > 0)
}
